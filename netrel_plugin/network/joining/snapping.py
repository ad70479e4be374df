"""Joining pipe ends that nearly meet, without chaining nodes or collapsing short pipes."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints
from ..segments import components
from .proximity import SLACK_M

SHORT = 4.0  # a pipe no longer than this many tolerances never has its ends joined
_NEIGHBOURS = 8


def snap_ends(
    ends: Floats, given: Ints, lengths: Floats, nodes: Floats, tolerance: float
) -> tuple[Ints, Ints]:
    """Give every end a node. Return those nodes, and for each new node the end that places it.

    ``ends`` holds the start and then the end of each part, in metres, and ``given`` the node of
    those that already have one. New nodes are numbered after ``nodes``, from west to east.

    Nearest pairs join first, and ends go to existing nodes before they go to each other. An end
    is within the tolerance of its node, or of all ends in its group, so gaps do not add up. Two
    existing nodes never merge, and nor do ends that short pipes already connect.
    """
    free = np.flatnonzero(given < 0)
    spots, end_of_spot, spot = _distinct(ends[free])
    place = given.copy()
    place[free] = len(nodes) + spot
    start, end = place.reshape(-1, 2)[lengths <= SHORT * tolerance].T
    groups = _Groups(components(len(nodes) + len(spots), start, end), np.vstack([nodes, spots]))

    placed = np.flatnonzero(np.isfinite(nodes).all(axis=1))
    for near, node in _near(spots, nodes[placed], tolerance):
        groups.attach(len(nodes) + near, int(placed[node]))
    for first, second in _near(spots, spots, tolerance, distinct=True):
        groups.merge(len(nodes) + first, len(nodes) + second, len(nodes), tolerance)

    leader = np.array(groups.leader, dtype=np.int64)
    # A new node stands where most of its ends are.
    weight = np.bincount(spot, minlength=len(spots))
    new = np.flatnonzero(leader[len(nodes) :] >= len(nodes))
    new = new[np.argsort(-weight[new], kind="stable")]
    chosen = np.sort(new[np.unique(leader[len(nodes) + new], return_index=True)[1]])
    number = np.arange(len(leader))
    number[leader[len(nodes) + chosen]] = len(nodes) + np.arange(len(chosen))
    return number[leader[place]], free[end_of_spot[chosen]]


class _Groups:
    """Places that have been joined. ``tied`` labels those that short pipes connect."""

    def __init__(self, tied: Ints, xy: Floats) -> None:
        self.leader = list(range(len(xy)))
        self._tied, self._xy = tied.tolist(), xy.tolist()
        self._members: dict[int, list[int]] = {}

    def attach(self, spot: int, node: int) -> None:
        """Put a spot on an existing node, unless it has one or a short pipe would collapse."""
        members = self._members.setdefault(node, [node])
        if self.leader[spot] == spot and all(self._tied[m] != self._tied[spot] for m in members):
            self.leader[spot] = node
            members.append(spot)

    def merge(self, first: int, second: int, first_spot: int, tolerance: float) -> None:
        """Join the groups of two spots, if all their members may be joined."""
        keep, other = self.leader[first], self.leader[second]
        if keep == other or min(keep, other) < first_spot:
            return
        kept, others = self._members.get(keep, [keep]), self._members.get(other, [other])
        if all(
            self._tied[a] != self._tied[b]
            and math.dist(self._xy[a], self._xy[b]) <= tolerance + SLACK_M
            for a in kept
            for b in others
        ):
            self._members[keep] = kept + others
            for member in others:
                self.leader[member] = keep


def _distinct(xy: Floats) -> tuple[Floats, Ints, Ints]:
    """Find the distinct places, a row at each, and the place of each row."""
    exact, row, inverse = np.unique(xy @ [1, 1j], return_index=True, return_inverse=True)
    pairs = cKDTree(xy[row]).query_pairs(SLACK_M, output_type="ndarray")
    label = components(len(exact), pairs[:, 0], pairs[:, 1])
    row = row[np.unique(label, return_index=True)[1]]
    return xy[row], row, label[inverse]


def _near(xy: Floats, targets: Floats, radius: float, distinct: bool = False) -> list[list[int]]:
    """List the pairs of a point and a target within ``radius``, the nearest first."""
    if not len(xy) or not len(targets):
        return []
    distance, target = cKDTree(targets).query(
        xy, _NEIGHBOURS, distance_upper_bound=radius + SLACK_M
    )
    point = np.broadcast_to(np.arange(len(xy))[:, None], target.shape)
    found = np.isfinite(distance) & ((point < target) if distinct else True)
    order = np.argsort(np.round(distance[found], 6), kind="stable")
    pairs: list[list[int]] = np.column_stack([point[found], target[found]])[order].tolist()
    return pairs
