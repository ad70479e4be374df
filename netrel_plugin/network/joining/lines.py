"""Polylines with a measure: a place on one is a part and a distance along it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints
from ..geometry import Shapes
from ..plane import Plane


@dataclass(frozen=True, eq=False)
class Lines:
    """Line parts, each of at least two vertices. Distances are metres on the plane."""

    shapes: Shapes
    plane: Plane

    def __len__(self) -> int:
        return len(self.shapes)

    @cached_property
    def xy(self) -> Floats:
        """The vertices in metres."""
        return self.plane.metres(self.shapes.xyz)

    @cached_property
    def edges(self) -> Ints:
        """The first vertex of each straight stretch."""
        part = self.shapes.part_of_vertex
        return np.flatnonzero(part[:-1] == part[1:])

    @cached_property
    def length(self) -> Floats:
        """The length of each part."""
        first = self.shapes.first
        return self._run[first[1:] - 1] - self._run[first[:-1]]

    def along(self, vertex: Ints) -> Floats:
        """How far along its part each vertex is."""
        return self._run[vertex] - self._run[self.shapes.first[self.shapes.part_of_vertex[vertex]]]

    def point(self, part: Ints, along: Floats) -> Floats:
        """The x, y and z of places, in the CRS."""
        vertex, share = self._locate(part, along)
        start, end = self.shapes.xyz[vertex], self.shapes.xyz[vertex + 1]
        return np.where(share[:, None] == 1, end, start + share[:, None] * (end - start))

    def ground_m(self, part: Ints, along: Floats) -> Floats:
        """The distance of places from the start of their parts, on the ellipsoid."""
        vertex, share = self._locate(part, along)
        run = self._ground_run
        return run[vertex] + share * (run[vertex + 1] - run[vertex]) - run[self.shapes.first[part]]

    def stretches(self, part: Ints, start: Floats, end: Floats) -> list[Floats]:
        """The vertices from ``start`` to ``end`` along each part, in the CRS."""
        after = self._locate(part, start)[0] + 1
        last, share = self._locate(part, end)
        inner = np.maximum(last + (share > 0) - after, 0)
        first = np.concatenate([[0], np.cumsum(inner + 2)])
        vertex = np.arange(first[-1]) + np.repeat(after - 1 - first[:-1], inner + 2)
        xyz = self.shapes.xyz[vertex]
        xyz[first[:-1]], xyz[first[1:] - 1] = self.point(part, start), self.point(part, end)
        return [xyz[low:high] for low, high in pairwise(first.tolist())]

    @cached_property
    def _run(self) -> Floats:
        return self._running(np.hypot(*(self.xy[self.edges + 1] - self.xy[self.edges]).T))

    @cached_property
    def _ground_run(self) -> Floats:
        xyz = self.shapes.xyz
        return self._running(self.plane.distance_m(xyz[self.edges], xyz[self.edges + 1]))

    def _running(self, edge_lengths: Floats) -> Floats:
        steps = np.zeros(len(self.xy))
        steps[self.edges + 1] = edge_lengths
        return np.cumsum(steps)

    def _locate(self, part: Ints, along: Floats) -> tuple[Ints, Floats]:
        """Find the straight stretch that holds each place, and the share of it that lies before."""
        first, run = self.shapes.first, self._run
        target = run[first[part]] + along
        vertex = np.clip(
            np.searchsorted(run, target, "right") - 1, first[part], first[part + 1] - 2
        )
        span = run[vertex + 1] - run[vertex]
        share = np.clip((target - run[vertex]) / np.where(span > 0, span, 1.0), 0.0, 1.0)
        return vertex, np.where(along >= self.length[part], 1.0, share)
