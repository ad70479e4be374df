"""Orders in which to join the hubs that the reductions leave, so that tables stay small."""

from __future__ import annotations

import heapq

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import (
    breadth_first_order,
    connected_components,
    dijkstra,
    maximum_flow,
)

from ...core.progress import Progress
from ...network.arrays import Bools, Floats, Ints
from .reductions import Pieces

_SMALL_REGION = 60  # hubs; smaller regions are joined greedily
_END_SHARE = 0.25  # of a region's hubs, held on each side of its cut
_BEAM = 40


def dissect(reduced: Pieces, progress: Progress) -> Pieces:
    """Join by nested dissection: halve each region at a minimum cut, and join the halves last."""
    pieces = reduced.copy()
    hubs, graph = _hub_graph(pieces)
    done = 0

    def join(region: Ints, inner: csr_matrix) -> list[int]:
        nonlocal done
        progress.update(done / max(len(hubs), 1))
        if len(region) <= _SMALL_REGION:
            done += len(region)
            return _join_greedily(pieces, region.tolist())
        parts, part = connected_components(inner, directed=False)
        side = part < parts // 2 if parts > 1 else _halve(inner)
        halves = [join(region[half], inner[half][:, half]) for half in (side, ~side)]
        return _join_greedily(pieces, halves[0] + halves[1])

    join(hubs, graph)
    return pieces


def line_up(reduced: Pieces) -> Pieces:
    """Join one hub at a time to a single growing piece.

    This is the classic frontier order. It suits small networks of unreliable links, where no
    state is rare and the product of two large tables would be too long.
    """
    pieces = reduced.copy()
    for order in frontier_orders(reduced):
        grown = order[0]
        for hub in order[1:]:
            grown = pieces.merge(grown, hub)
    return pieces


def frontier_orders(pieces: Pieces) -> list[list[int]]:
    """For each block, an order of its hubs that keeps few of them half-joined at once."""
    hubs, graph = _hub_graph(pieces)
    parts, part = connected_components(graph, directed=False)
    orders = []
    for members in (np.flatnonzero(part == index) for index in range(parts)):
        inner = graph[members][:, members]
        near = [row.tolist() for row in np.split(inner.indices, inner.indptr[1:-1])]
        tried = [_beam_search(near, int(np.argmax(far))) for far in _compass(inner)]
        orders.append(hubs[members[min(tried)[1]]].tolist())
    return orders


def _beam_search(near: list[list[int]], start: int) -> tuple[int, list[int]]:
    """Extend the narrowest few orders by one hub at a time; return the best and its cost."""
    around = [sum(1 << other for other in others) for others in near]
    # Sets of hubs are bit masks. Each entry: cost, width, the hubs next in reach, the order.
    beam = {1 << start: (0, 1, around[start], [start])}
    for _ in range(len(near) - 1):
        options: dict[int, tuple[int, ...]] = {}
        for placed, (cost, width, reach, _) in beam.items():
            rest = reach
            while rest:
                hub = rest.bit_length() - 1
                rest ^= 1 << hub
                now = placed | 1 << hub
                finished = sum(not around[v] & ~now for v in (hub, *near[hub]) if now >> v & 1)
                wide, further = width + 1 - finished, (reach | around[hub]) & ~now
                rank = 2 * wide + further.bit_count()
                option = rank, cost + 3**wide, wide, further, placed, hub
                options[now] = min(options.get(now, option), option)
        best = heapq.nsmallest(_BEAM, options.values())
        beam = {
            placed | 1 << hub: (cost, wide, further, [*beam[placed][3], hub])
            for _, cost, wide, further, placed, hub in best
        }
    [(cost, _, _, order)] = beam.values()
    return cost, order


def _join_greedily(pieces: Pieces, hubs: list[int]) -> list[int]:
    """Join neighbours among ``hubs``, those with most in common first; return what remains."""
    degree = {hub: pieces.degree(hub) for hub in hubs}
    heap: list[tuple[float, int, int, int, int, int]] = []

    def offer(hub: int) -> None:
        for other, chains in pieces.between[hub].items():
            if other in degree:
                left = degree[hub] + degree[other] - 2 * len(chains)
                score = left - max(degree[hub], degree[other])
                heapq.heappush(heap, (score, left, hub, other, piece[hub], piece[other]))

    piece = pieces.piece
    for hub in hubs:
        offer(hub)
    while heap:
        _, left, hub, other, *known = heapq.heappop(heap)
        if hub in degree and other in degree and known == [piece[hub], piece[other]]:
            del degree[hub], degree[other]
            merged = pieces.merge(hub, other)
            degree[merged] = left
            offer(merged)
    return list(degree)


def _hub_graph(pieces: Pieces) -> tuple[Ints, csr_matrix]:
    """List the hubs, and count the chains between each two."""
    index = {hub: row for row, hub in enumerate(pieces.between)}
    entries = [
        (index[hub], index[other], len(chains))
        for hub, near in pieces.between.items()
        for other, chains in near.items()
    ]
    rows, columns, counts = np.array(entries, dtype=np.int32).reshape(-1, 3).T
    graph = coo_matrix((counts, (rows, columns)), shape=(len(index), len(index)))
    return np.array(list(index), dtype=np.int64), graph.tocsr()


def _compass(graph: csr_matrix) -> tuple[Floats, Floats, Floats, Floats]:
    """Count the steps from four hubs on the rim of a connected graph, two and two opposite."""

    def distance(start: np.intp) -> Floats:
        found: Floats = dijkstra(graph, indices=start, unweighted=True)
        return found

    west = distance(np.argmax(distance(np.intp(0))))
    east = distance(np.argmax(west))
    north = distance(np.argmax(np.minimum(west, east)))
    return west, east, north, distance(np.argmax(north + np.minimum(west, east) / 2))


def _halve(graph: csr_matrix) -> Bools:
    """Find a short, even cut of a connected graph, trying several directions across it."""
    west, east, north, south = _compass(graph)
    along, across = west - east, north - south
    entries = graph.tocoo()

    def cost(side: Bools) -> float:
        cut = entries.data[side[entries.row] & ~side[entries.col]].sum()
        return float(cut / np.sqrt(side.sum() * (~side).sum()))

    directions = (along, across, along + across, along - across)
    return min((_minimum_cut(entries, direction) for direction in directions), key=cost)


def _minimum_cut(graph: coo_matrix, position: Floats) -> Bools:
    """Separate the hubs with the lowest positions from those with the highest."""
    size = graph.shape[0]
    order, held = np.argsort(position, kind="stable"), int(size * _END_SHARE)
    source, sink = order[0], order[-1]
    merged = np.arange(size, dtype=np.int32)
    merged[order[:held]], merged[order[-held:]] = source, sink
    rows, columns = merged[graph.row], merged[graph.col]
    apart = rows != columns
    capacity = csr_matrix((graph.data[apart], (rows[apart], columns[apart])), shape=graph.shape)
    spare = capacity - maximum_flow(capacity, source, sink).flow
    spare.eliminate_zeros()
    side: Bools = np.isin(merged, breadth_first_order(spare, source, return_predecessors=False))
    return side
