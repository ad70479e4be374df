"""The chance of a working path to an outfall in a directed graph whose vertices can fail.

Every path from a vertex passes its post-dominators in turn, and the stretches between them are
independent. A stretch that branches is solved by a sweep downstream over the sets of vertices
that the flow has reached. Where those are too many, the least likely sets are dropped, and their
probability is the width of a guaranteed interval.
"""

from __future__ import annotations

import heapq
from collections import defaultdict

import networkx as nx
import numpy as np

from ..core.progress import SILENT, Progress
from ..network.arrays import Bools, Floats, Ints

_TOLERANCE = 1e-12
_NEGLIGIBLE = 1e-17
_FIRST_STATES = 32
_WORK = 500  # times the most states: work after which no sweep is repeated with more

State = tuple[frozenset[int], frozenset[int]]  # reached; already tried within the present cycle


class Drainage:
    """A directed graph, reduced to the vertices that have a path to an outfall."""

    def __init__(self, count: int, edges: Ints, outfalls: Bools) -> None:
        self.count = self._root = count
        graph = nx.DiGraph(edges[~outfalls[edges[:, 0]] & (edges[:, 0] != edges[:, 1])].tolist())
        graph.add_node(self._root)
        graph.add_edges_from((int(outfall), self._root) for outfall in np.flatnonzero(outfalls))
        upstream = graph.reverse()
        self._dominator = nx.immediate_dominators(upstream, self._root)
        self._order = list(nx.dfs_preorder_nodes(upstream, self._root))[1:]  # dominators first
        self.drains = np.isin(np.arange(count), self._order)
        graph.remove_nodes_from([v for v in list(graph) if v < count and not self.drains[v]])
        self._next = {vertex: frozenset(graph[vertex]) for vertex in graph}
        cycles = nx.condensation(graph)
        rank = {cycle: at for at, cycle in enumerate(nx.topological_sort(cycles))}
        self._rank = {vertex: rank[cycle] for vertex, cycle in cycles.graph["mapping"].items()}
        steps = nx.single_source_shortest_path_length(upstream, self._root)
        self._turn = {vertex: (self._rank[vertex], steps[vertex], vertex) for vertex in graph}
        self._work = 0

    def blocked(self, q: Floats, states: int, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        """Bound each vertex's chance of having no working path, its own failure included."""
        own = q.tolist()
        low, high = [1.0] * self.count + [0.0], [1.0] * self.count + [0.0]
        self._work = 0
        for done, vertex in enumerate(self._order):
            beyond, bounds = self._dominator[vertex], (0.0, 0.0)
            if beyond not in self._next[vertex]:
                progress.update(done / len(self._order))
                bounds = self._between(vertex, beyond, own, states, progress)
            for found, between in zip((low, high), bounds, strict=True):
                ahead = between + (1 - between) * found[beyond]
                found[vertex] = own[vertex] + (1 - own[vertex]) * ahead
        return np.array(low[:-1]), np.array(high[:-1])

    def cut_off(self, load: Floats) -> Floats:
        """Sum the load that has no path while each vertex is out, its own included."""
        total = np.append(load * self.drains, 0.0).tolist()
        for vertex in reversed(self._order):
            total[self._dominator[vertex]] += total[vertex]
        return np.array(total[:-1])

    def upstream(self, load: Floats, progress: Progress = SILENT) -> Floats:
        """Sum the load that can flow to each vertex, counting every source once."""
        total = np.append(load * self.drains, 0.0)
        for vertex in reversed(self._order):
            if len(self._next[vertex]) == 1:
                total[self._dominator[vertex]] += total[vertex]
        # So far only unbranched flow is summed, and it stops at each vertex that branches.
        found = total.copy()
        for fork in (v for v in self._order if len(self._next[v]) > 1 and total[v]):
            progress.check()
            below = self._below(fork)
            found[list(below - {fork})] += total[fork]
            for vertex in below - {fork}:  # in a cycle, flow comes back to what it has passed
                found[vertex] -= total[vertex] * self._runs_into(vertex, fork)
        return found[:-1]

    def _below(self, start: int) -> set[int]:
        seen, pending = {start}, [start]
        while pending:
            new = self._next[pending.pop()] - seen
            seen |= new
            pending += new
        return seen

    def _runs_into(self, vertex: int, fork: int) -> bool:
        while self._rank[vertex] == self._rank[fork] and len(self._next[vertex]) == 1:
            vertex = self._dominator[vertex]
        return vertex == fork

    def _between(
        self, start: int, goal: int, q: list[float], most: int, progress: Progress
    ) -> tuple[float, float]:
        states = min(_FIRST_STATES, most)
        while True:
            failed, dropped = self._sweep(start, goal, q, states, progress)
            if dropped <= _TOLERANCE or states == most or self._work > _WORK * most:
                return failed, min(failed + dropped, 1.0)
            states = min(8 * states, most)

    def _sweep(
        self, start: int, goal: int, q: list[float], most: int, progress: Progress
    ) -> tuple[float, float]:
        """Return the chance that the flow never reaches ``goal``, and the chance left open."""
        levels: dict[tuple[int, int], dict[State, float]] = {}
        queue: list[tuple[int, int]] = []
        rank, failed, dropped = self._rank, 0.0, 0.0

        def add(reached: frozenset[int], tried: frozenset[int], at: int, chance: float) -> None:
            first = min(map(rank.__getitem__, reached))
            tried = tried if first == at else frozenset()
            if (level := (first, len(tried))) not in levels:
                levels[level] = defaultdict(float)
                heapq.heappush(queue, level)
            levels[level][reached, tried] += chance

        add(self._next[start], frozenset([start]), rank[start], 1.0)
        while queue:
            at = queue[0][0]
            states = list(levels.pop(heapq.heappop(queue)).items())
            kept = len(states)
            if kept > min(most, _FIRST_STATES):
                progress.check()
                states.sort(key=lambda item: -item[1])
                kept = min(most, sum(chance > _NEGLIGIBLE for _, chance in states))
                dropped += sum(chance for _, chance in states[kept:])
            self._work += kept
            for (reached, tried), chance in states[:kept]:
                vertex = min(reached, key=self._turn.__getitem__)  # in a cycle, nearest an outfall
                rest, tried = reached - {vertex}, tried | {vertex}
                onward = rest | (self._next[vertex] - tried)
                for left, share in ((rest, q[vertex]), (onward, 1 - q[vertex])):
                    if not left:
                        failed += chance * share
                    elif share and goal not in left:
                        add(left, tried, at, chance * share)
        return failed, dropped
