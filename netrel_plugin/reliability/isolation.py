"""Shutting off a break: the valves to close, who is left dry, and the harm of a stuck valve."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import shortest_path

from ..core.progress import Progress
from ..network.arrays import Bools, Floats, Ints
from ..network.model import Network, Valves
from ..network.segments import Segments, supplied
from .cuts import Cuts


@dataclass(frozen=True, eq=False)
class Shutoff:
    """What shutting some segments does. Stranded is outside them, but fed only through them."""

    shut_links: Bools
    shut_nodes: Bools
    stranded_links: Bools
    stranded_nodes: Bools
    to_close: Bools  # per valve: on the edge of the shut segments
    holds_supply: Bools  # per valve: to close, and still fed on its far side


def valve_sides(valves: Valves, segments: Segments) -> Ints:
    """The two segments that each valve parts, which are the same for one that parts nothing."""
    return np.column_stack([segments.of_link[valves.link], segments.of_node[valves.node]])


def shut_off(
    network: Network,
    valves: Valves,
    segments: Segments,
    sources: Bools,
    broken: Bools,
    broken_nodes: Bools | None = None,
) -> Shutoff:
    """Shut the segments that hold the ``broken`` links, or the ``broken_nodes``."""
    links = network.links
    shut = np.isin(np.arange(segments.count), segments.of_link[broken])
    if broken_nodes is not None:
        shut[segments.of_node[broken_nodes]] = True
    shut_links, shut_nodes = shut[segments.of_link], shut[segments.of_node]
    before, after = supplied(network, sources), supplied(network, sources, shut_links, shut_nodes)
    wet_links = (after[links.start] | after[links.end]) & ~shut_links & ~links.closed
    sides = shut[valve_sides(valves, segments)]
    to_close = sides[:, 0] != sides[:, 1]
    return Shutoff(
        shut_links,
        shut_nodes,
        before[links.start] & ~links.closed & ~shut_links & ~wet_links,
        before & ~after & ~shut_nodes,
        to_close,
        to_close & (wet_links[valves.link] | after[valves.node]),
    )


def extra_loss(
    cuts: Cuts, sources: Bools, sides: Ints, node_values: list[Floats], progress: Progress
) -> list[Floats]:
    """Find what more is cut off if a valve fails to close, for a break on each of its sides.

    The shut-off then grows by the segment beyond the valve. For each array of ``node_values``
    the result has the shape of ``sides``, and sums it over the nodes that are dry only because
    of that. Where neither segment feeds the other, a short search finds what they cut off
    together, so the cost does not grow with the square of the network's size.
    """
    totals = np.array([cuts.total(values) for values in node_values])
    pairs, pair = np.unique(np.sort(sides, axis=1), axis=0, return_inverse=True)
    search = _Search(cuts, sources)
    together = np.zeros((len(node_values), len(pairs)))
    for index, (first, second) in enumerate(pairs.tolist()):
        if index % 512 == 0:
            progress.update(index / len(pairs))
        together[:, index] = totals[:, search.cut_by(first, second)].sum(axis=1)
    return [
        np.maximum(both[pair.ravel(), None] - alone[sides], 0.0)
        for both, alone in zip(together, totals, strict=True)
    ]


class _Search:
    """Finds what two neighbouring segments cut off together."""

    def __init__(self, cuts: Cuts, sources: Bools) -> None:
        segments = cuts.segments
        root, fed = segments.count, np.unique(segments.of_node[sources])
        first = np.concatenate([segments.borders[:, 0], np.full(len(fed), root)]).astype(np.int32)
        second = np.concatenate([segments.borders[:, 1], fed]).astype(np.int32)
        graph = coo_matrix((np.ones(len(first)), (first, second)), shape=(root + 1, root + 1))
        graph = (graph + graph.T).tocsr()
        self._depth = shortest_path(graph, unweighted=True, indices=root).tolist()
        self._neighbours = [row.tolist() for row in np.split(graph.indices, graph.indptr[1:-1])]
        self._dominator = [*cuts.dominator.tolist(), -1]

    def cut_by(self, first: int, second: int) -> list[int]:
        """List segments whose own cut-off areas make up the whole, without overlap."""
        if first == second or self._dominator[second] == first:
            return [first]
        if self._dominator[first] == second:
            return [second]
        cut, safe = {first, second}, set[int]()
        shallow = min(self._depth[first], self._depth[second])
        for start in self._neighbours[first] + self._neighbours[second]:
            if start in cut or start in safe or self._dominator[start] in (first, second):
                continue
            # A segment no deeper than both has a shortest path to a source that avoids them.
            seen, waiting = {start}, [(self._depth[start], start)]
            while waiting and waiting[0][0] > shallow and waiting[0][1] not in safe:
                here = heapq.heappop(waiting)[1]
                for other in self._neighbours[here]:
                    if other not in seen and other not in cut and self._dominator[other] != here:
                        seen.add(other)
                        heapq.heappush(waiting, (self._depth[other], other))
            (safe if waiting else cut).update(seen)
        return sorted(cut)
