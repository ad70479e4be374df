"""Which points lie near which lines, and where lines cross. All distances are in metres."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints
from .lines import Lines

SLACK_M = 1e-4  # rounding, so that a tolerance of 0 still joins what was drawn as joined


@dataclass(frozen=True, eq=False)
class Contacts:
    """Places on lines that are near points, ordered by point and then by distance."""

    point: Ints
    part: Ints
    along: Floats
    distance: Floats

    def select(self, rows: Bools | Ints) -> Contacts:
        """Keep some contacts."""
        return Contacts(self.point[rows], self.part[rows], self.along[rows], self.distance[rows])

    def nearest(self) -> Contacts:
        """Keep the nearest contact of each point."""
        return self.select(np.unique(self.point, return_index=True)[1])

    def one_per_part(self) -> Contacts:
        """Keep the nearest contact of each point with each part."""
        key = self.point * (self.part.max(initial=0) + 1) + self.part
        return self.select(np.sort(np.unique(key, return_index=True)[1]))


class LineIndex:
    """A spatial index of the straight stretches of some parts.

    Stretches are cut into chunks and grouped by length, with a k-d tree of midpoints for each
    group, so that neither a very long stretch nor a densely drawn curve slows a search.
    """

    def __init__(self, lines: Lines, parts: Bools | None = None) -> None:
        self.lines = lines
        edges = lines.edges
        if parts is not None:
            edges = edges[parts[lines.shapes.part_of_vertex[edges]]]
        vectors = lines.xy[edges + 1] - lines.xy[edges]
        lengths = np.hypot(*vectors.T)
        longest = max(float(lengths.sum()) / max(len(edges), 1), 1.0)
        counts = np.maximum(np.ceil(lengths / longest), 1).astype(np.int64)
        edge = np.repeat(np.arange(len(edges)), counts)
        share = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge] + 0.5) / counts[edge]
        middles = lines.xy[edges[edge]] + share[:, None] * vectors[edge]
        sizes = (lengths / counts)[edge]
        group = np.floor(np.log(longest / np.maximum(sizes, 0.5)) / np.log(4))
        self._groups = [
            (cKDTree(middles[chosen]), edges[edge[chosen]], float(sizes[chosen].max()) / 2)
            for chosen in (group == value for value in np.unique(group))
        ]

    def contacts(self, xy: Floats, radius: float) -> Contacts:
        """Find each straight stretch within ``radius`` of each point. NaN points have none."""
        placed = np.flatnonzero(np.isfinite(xy).all(axis=1))
        tree = cKDTree(xy[placed])
        found = [np.empty((2, 0), dtype=np.int64)]
        for chunks, edges, half in self._groups:
            pairs = _pairs(tree, chunks, half + radius + SLACK_M)
            found.append(np.array([placed[pairs[0]], edges[pairs[1]]]))
        point, edge = np.concatenate(found, axis=1)
        start = self.lines.xy[edge]
        vector, offset = self.lines.xy[edge + 1] - start, xy[point] - start
        length = np.hypot(*vector.T)
        share = np.clip((offset * vector).sum(axis=1) / np.maximum(length**2, 1e-30), 0, 1)
        distance = np.hypot(*(offset - share[:, None] * vector).T)
        near = np.flatnonzero(distance <= radius + SLACK_M)
        # Where lines overlap, the shorter comes first, whatever their order in the layer.
        whole = self.lines.length[self.lines.shapes.part_of_vertex[edge[near]]]
        near = near[np.lexsort((whole, np.round(distance[near], 6), point[near]))]
        along = self.lines.along(edge[near]) + share[near] * length[near]
        part = self.lines.shapes.part_of_vertex[edge[near]]
        return Contacts(point[near], part, along, distance[near])

    def crossings(self) -> tuple[Ints, Ints, Floats]:
        """Find pairs of different parts that cross or touch, and where, in metres."""
        first, second = np.concatenate(
            [np.empty((2, 0), np.int64), *self._crossing_edges()], axis=1
        )
        xy, part = self.lines.xy, self.lines.shapes.part_of_vertex
        share = _meeting(xy, first, second)[0]
        where = xy[first] + share[:, None] * (xy[first + 1] - xy[first])
        pair = np.sort(np.column_stack([part[first], part[second]]), axis=1)
        once = np.unique(np.column_stack([pair, np.round(where, 2)]), axis=0, return_index=True)[1]
        return pair[once, 0], pair[once, 1], where[once]

    def _crossing_edges(self) -> Iterator[Ints]:
        part = self.lines.shapes.part_of_vertex
        for index, (tree, edges, half) in enumerate(self._groups):
            for other, other_edges, other_half in self._groups[index:]:
                pairs = _pairs(tree, other, half + other_half + SLACK_M)
                if other is tree:
                    pairs = pairs[:, pairs[0] < pairs[1]]
                both = np.array([edges[pairs[0]], other_edges[pairs[1]]])
                both = both[:, part[both[0]] != part[both[1]]]
                shares = np.array(_meeting(self.lines.xy, *both))
                yield both[:, (np.abs(shares - 0.5) <= 0.5 + 1e-9).all(axis=0)]


def nearest_point(targets: Floats, xy: Floats, radius: float) -> Ints:
    """Find the nearest target within ``radius`` of each point, or -1. Either may hold NaN."""
    known = np.flatnonzero(np.isfinite(targets).all(axis=1))
    placed = np.isfinite(xy).all(axis=1)
    found = np.full(len(xy), -1)
    if len(known):
        nearest = cKDTree(targets[known]).query(xy[placed], distance_upper_bound=radius + SLACK_M)
        found[placed] = np.append(known, -1)[nearest[1]]
    return found


def _pairs(first: cKDTree, second: cKDTree, radius: float) -> Ints:
    pairs = first.sparse_distance_matrix(second, radius, output_type="ndarray")
    return np.array([pairs["i"], pairs["j"]], dtype=np.int64)


def _meeting(xy: Floats, first: Ints, second: Ints) -> tuple[Floats, Floats]:
    """At what share of each stretch their lines meet; not finite where they are parallel."""
    u, v, w = (
        (xy[first + 1] - xy[first]).T,
        (xy[second + 1] - xy[second]).T,
        (xy[second] - xy[first]).T,
    )
    turn = u[0] * v[1] - u[1] * v[0]
    turn[np.abs(turn) <= 1e-6 * np.hypot(*u) * np.hypot(*v)] = np.nan
    return (w[0] * v[1] - w[1] * v[0]) / turn, (w[0] * u[1] - w[1] * u[0]) / turn
