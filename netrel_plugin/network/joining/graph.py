"""The network while it is being built: links that can still be cut, and ends that can be moved."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..segments import components
from .lines import Lines
from .proximity import Contacts, LineIndex
from .snapping import SHORT

SAME_SPOT_M = 0.02


@dataclass(eq=False)
class Graph:
    """Link ``i`` is the stretch ``low[i]`` to ``high[i]`` of line ``part[i]``, or has part -1.

    Links are kept in the order of their parts, and along each part.
    """

    lines: Lines
    is_pipe: Bools  # for each feature; only pipes are cut
    xyz: Floats  # of each node, in the CRS
    feature: Ints
    part: Ints
    low: Floats
    high: Floats
    start: Ints
    end: Ints
    index: LineIndex = field(init=False)  # of the pipes

    def __post_init__(self) -> None:
        self.index = LineIndex(self.lines, self.is_pipe[self.lines.shapes.row])
        self._reorder(np.argsort(self.part, kind="stable"))

    @property
    def xy(self) -> Floats:
        """The nodes in metres."""
        return self.lines.plane.metres(self.xyz)

    def degree(self) -> Ints:
        """Count the link ends at each node."""
        return np.bincount(np.concatenate([self.start, self.end]), minlength=len(self.xyz))

    def add_nodes(self, xyz: Floats) -> Ints:
        """Add nodes, and return their numbers."""
        self.xyz = np.vstack([self.xyz, xyz])
        return np.arange(len(self.xyz) - len(xyz), len(self.xyz))

    def add_link(self, feature: int, start: int, end: int) -> None:
        """Add a link that follows no line."""
        values = {"feature": feature, "part": -1, "low": 0, "high": 0, "start": start, "end": end}
        for name, value in values.items():
            setattr(self, name, np.insert(getattr(self, name), 0, value))

    def link_at(self, part: Ints, along: Floats) -> Ints:
        """Find the link that holds each place."""
        offset = np.concatenate([[0.0], np.cumsum(self.lines.length + 1), [-1.0]])
        return np.searchsorted(offset[self.part] + self.low, offset[part] + along, "right") - 1

    def nearer_end(self, link: Ints, along: Floats) -> tuple[Ints, Floats]:
        """Find the node at the nearer end of each link, and how far along the link it is."""
        before, after = along - self.low[link], self.high[link] - along
        return np.where(before <= after, self.start[link], self.end[link]), np.minimum(
            before, after
        )

    def cut(self, part: Ints, along: Floats, node: Ints) -> None:
        """Cut links at the given places, and join both sides to the given nodes."""
        parent = np.concatenate([np.arange(len(self.part)), self.link_at(part, along)])
        low, start = np.concatenate([self.low, along]), np.concatenate([self.start, node])
        order = np.lexsort((low, parent))
        self._reorder(parent[order])
        self.low, self.start = low[order], start[order]
        followed = np.flatnonzero(np.diff(parent[order]) == 0)
        self.high[followed], self.end[followed] = self.low[followed + 1], self.start[followed + 1]

    def nodes_at(self, places: Contacts, tolerance: float) -> Ints:
        """Find the node within ``tolerance`` along the link of each place, or cut in a new one."""
        node, gap = self.nearer_end(self.link_at(places.part, places.along), places.along)
        new = np.flatnonzero(gap > max(tolerance, SAME_SPOT_M))
        new = new[np.lexsort((places.along[new], places.part[new]))]
        part, along = places.part[new], places.along[new]
        first = (np.diff(part, prepend=-1) != 0) | (np.diff(along, prepend=-1.0) > SAME_SPOT_M)
        added = self.add_nodes(self.lines.point(part[first], along[first]))
        self.cut(part[first], along[first], added)
        node[new] = added[np.cumsum(first) - 1]
        return node

    def detach(self, link: Ints, node: Ints) -> Ints:
        """Move each link's end from its node to a new node in the same place."""
        added = self.add_nodes(self.xyz[node])
        at_start = self.start[link] == node
        self.start[link[at_start]] = added[at_start]
        self.end[link[~at_start]] = added[~at_start]
        return added

    def merge(self, nodes: Ints, into: int) -> None:
        """Move all link ends from ``nodes`` to one node."""
        self.start[np.isin(self.start, nodes)] = into
        self.end[np.isin(self.end, nodes)] = into

    def tied(self, tolerance: float) -> Ints:
        """Label the nodes that links shorter than a few tolerances connect."""
        short = self.high - self.low <= SHORT * tolerance
        return components(len(self.xyz), self.start[short], self.end[short])

    def strangers(self, contacts: Contacts, node: Ints, tolerance: float) -> Bools:
        """Mark the contacts whose ``node`` is not already connected to that place close by."""
        tied, link = self.tied(tolerance), self.link_at(contacts.part, contacts.along)
        close = SHORT * tolerance + SAME_SPOT_M
        by_start = (tied[self.start[link]] == tied[node]) & (
            contacts.along - self.low[link] <= close
        )
        by_end = (tied[self.end[link]] == tied[node]) & (self.high[link] - contacts.along <= close)
        found: Bools = ~by_start & ~by_end
        return found

    def _reorder(self, order: Ints) -> None:
        for name in ("feature", "part", "low", "high", "start", "end"):
            setattr(self, name, getattr(self, name)[order])
