"""The links through which each segment exchanges water with the part that keeps its supply."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...network.arrays import Bools, Ints
from ...reliability.cuts import Cuts
from ..solver.codes import LinkType
from ..solver.simulator import Simulator
from .linear import Closings

_WIDEST = 12  # a segment with more links on its boundary is simply run
_CHUNK_VALUES = 100_000  # so that the arrays of one chunk of outages stay in the processor's cache


class Boundaries:
    """Describes outages to `Linearised`, in the engine's numbers.

    ``describable`` leaves out what only a run can tell: the loss of a tank or source, and of a
    pump, control valve or controlled link other than the way into a dead end.
    """

    def __init__(self, simulator: Simulator, cuts: Cuts) -> None:
        closures, segments = simulator.closures, cuts.segments
        self._cuts, self._ends = cuts, closures.ends
        self._node_place = np.full(len(closures.sensors), -1)
        fed = simulator.supplied
        self._node_place[simulator.nodes[fed]] = cuts.place[segments.of_node[fed]]
        self.describable: Bools = np.ones(segments.count, dtype=bool)
        self.describable[segments.of_node[simulator.layout.sources]] = False

        plain = (closures.kinds <= LinkType.PIPE) | (closures.kinds == LinkType.TCV)
        plain &= ~closures.controlled
        by_width = defaultdict(list)
        for segment, boundary in self._find(simulator).items():
            links, first = list(boundary), next(iter(boundary.values()))
            dead_end = len(links) == 1 and not all(first)
            if len(links) > _WIDEST or not (dead_end or plain[links].all()):
                self.describable[segment] = False
            else:
                # In the equations the area cut off stays attached by its first link, or it would
                # have no head. What flows through that link is handed back on the outside alone.
                outside = [first] + [[True, True]] * (len(links) - 1)
                by_width[len(links)].append((segment, links, outside))
        self._groups = [
            [np.array(column) for column in zip(*group, strict=True)] for group in by_width.values()
        ]

    def _find(self, simulator: Simulator) -> dict[int, dict[int, list[bool]]]:
        """For each segment, its boundary links and which of their two ends keep their supply."""
        layout, segments = simulator.layout, self._cuts.segments
        links = np.flatnonzero(layout.usable & simulator.supplied[layout.start])
        owners = (segments.of_link, segments.of_node[layout.start], segments.of_node[layout.end])
        owner = np.concatenate([of_link[links] for of_link in owners])
        link = np.tile(simulator.links[links], len(owners))
        live = ~self._dry(owner[:, None], self._ends[link])
        found: dict[int, dict[int, list[bool]]] = defaultdict(dict)
        for segment, number, ends in zip(owner.tolist(), link.tolist(), live.tolist(), strict=True):
            if any(ends):
                found[segment][number] = ends
        return found

    def _dry(self, segments: Ints, nodes: Ints) -> Bools:
        first = self._cuts.place[segments]
        place = self._node_place[nodes]
        dry: Bools = (place >= first) & (place < first + self._cuts.size[segments])
        return dry

    def chunks(self, chosen: Bools) -> Iterator[tuple[Ints, Ints, Bools]]:
        """Divide the chosen segments into chunks for `closings`."""
        for segments, links, outside in self._groups:
            left = np.flatnonzero(chosen[segments])
            size = max(_CHUNK_VALUES // len(self._ends) // links.shape[1], 8)
            for first in range(0, len(left), size):
                rows = left[first : first + size]
                yield segments[rows], links[rows], outside[rows]

    def closings(self, segments: Ints, links: Ints, outside: Bools) -> Closings:
        """Add to a chunk the nodes and links that each of its outages leaves without water."""
        dry = self._dry(segments[:, None], np.arange(len(self._node_place)))
        gone = dry.take(self._ends[:, 0], axis=1) | dry.take(self._ends[:, 1], axis=1)
        gone[np.arange(len(segments))[:, None], links] = True
        return Closings(links, outside, gone, dry)
