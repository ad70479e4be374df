"""The factoring algorithm (Pilch, Szybka and Tuszyńska), for small networks.

R(G) = p R(G with an element working) + (1 - p) R(G without it), with series and parallel
reductions between the steps. Each chance carries its derivatives by every vertex's q, so one run
gives a reliability and all importances for it. The time doubles with each further loop or so.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.text import tr
from ..network.arrays import Bools, Floats, Ints
from .blocks import Blocks, Reach, Survival
from .options import StructureOptions

_MOST_LOOPS = 40  # in one block; beyond this there is no point in starting
_MOST_VERTICES = 2000
_STEPS_PER_SECOND = 20_000
_SHARES = 5
_SOURCE = -1


@dataclass(frozen=True)
class _Chance:
    """A probability, its complement, and its derivatives by the q of each vertex."""

    p: float
    q: float
    slope: Floats | float = 0.0

    def both(self, other: _Chance) -> _Chance:
        slope = self.slope * other.p + other.slope * self.p
        return _Chance(self.p * other.p, self.q + self.p * other.q, slope)

    def either(self, other: _Chance) -> _Chance:
        slope = self.slope * other.q + other.slope * self.q
        return _Chance(self.p + self.q * other.p, self.q * other.q, slope)

    def branch(self, up: _Chance, down: _Chance) -> _Chance:
        gain = up.p - down.p if up.p < 0.5 else down.q - up.q
        slope = self.slope * gain + up.slope * self.p + down.slope * self.q
        return _Chance(self.p * up.p + self.q * down.p, self.p * up.q + self.q * down.q, slope)

    def both_given_either(self, other: _Chance) -> _Chance:
        both, either = self.both(other), self.either(other)
        p, q = both.p / either.p, (self.p * other.q + self.q * other.p) / either.p
        return _Chance(p, q, (both.slope - either.slope * p) / either.p)


_SURE, _NEVER = _Chance(1.0, 0.0), _Chance(0.0, 1.0)


@dataclass
class _Graph:
    """Edges and vertices that may fail, and the terminals, which do not."""

    near: dict[int, dict[int, _Chance]]
    failing: dict[int, _Chance]
    terminals: set[int]

    def copy(self) -> _Graph:
        near = {vertex: dict(edges) for vertex, edges in self.near.items()}
        return _Graph(near, dict(self.failing), set(self.terminals))

    def add(self, first: int, second: int, edge: _Chance) -> None:
        """Add an edge; one in parallel becomes 1 - q1 q2."""
        if first != second:
            known = self.near[first].get(second)
            self.near[first][second] = self.near[second][first] = (
                edge if known is None else edge.either(known)
            )

    def remove(self, vertex: int) -> dict[int, _Chance]:
        edges = self.near.pop(vertex)
        for other in edges:
            del self.near[other][vertex]
        self.failing.pop(vertex, None)
        self.terminals.discard(vertex)
        return edges

    def require(self, vertex: int) -> _Chance:
        """Make a vertex a terminal, and return the chance that it is up."""
        self.terminals.add(vertex)
        return self.failing.pop(vertex, _SURE)

    def drop_dead_loops(self) -> list[int]:
        """Remove the parts that touch at most one terminal; return the terminals they touched."""
        changed: list[int] = []
        unseen = self.near.keys() - self.terminals
        while unseen:
            part, touched = [unseen.pop()], set()
            for vertex in part:
                touched |= self.terminals & self.near[vertex].keys()
                found = unseen & self.near[vertex].keys()
                unseen -= found
                part.extend(found)
            if len(touched) < 2:
                changed.extend(touched)
                for vertex in part:
                    self.remove(vertex)
        return changed

    def reduce(self, waiting: list[int]) -> _Chance:
        """Remove dead ends and series vertices, starting from these; return the factor on R."""
        factor = _SURE
        while waiting and len(self.terminals) > 1:
            vertex = waiting.pop()
            if vertex not in self.near or len(self.near[vertex]) > 2:
                continue
            ends, edges = list(self.near[vertex]), list(self.near[vertex].values())
            if vertex not in self.terminals:
                if len(ends) == 2:
                    through = edges[0].both(edges[1]).both(self.failing.get(vertex, _SURE))
                    self.add(ends[0], ends[1], through)
            elif not ends:
                return _NEVER
            elif len(ends) == 1:
                factor = factor.both(edges[0]).both(self.require(ends[0]))
            elif self.terminals.issuperset(ends) and (omega := edges[0].either(edges[1])).p > 0.01:
                factor = factor.both(omega)  # a smaller one would cost the derivatives their digits
                self.add(ends[0], ends[1], edges[0].both_given_either(edges[1]))
            else:
                continue
            waiting.extend(self.remove(vertex))
        return factor


class Factoring:
    """Solves the blocks one by one, with one run for each vertex and one for the system."""

    def __init__(self, blocks: Blocks, options: StructureOptions, progress: Progress) -> None:
        self._blocks = blocks
        self._steps_left = self._stop_at = options.sweep_time * _STEPS_PER_SECOND
        size = np.bincount(blocks.block)
        edges = np.bincount(blocks.block[blocks.edges[:, 0]], minlength=len(size))
        self._loops = int((edges + np.bincount(blocks.block, blocks.fed) - size).max())
        if self._loops > _MOST_LOOPS or size.max() > _MOST_VERTICES:
            raise self._refusal()
        self._members = np.split(np.argsort(blocks.block, kind="stable"), np.cumsum(size)[:-1])
        progress.update(1)

    def reach(self, progress: Progress) -> Reach:
        """Each vertex's chance of having no path to its head: a two-terminal run for each."""
        blocks = self._blocks
        q, runs = np.zeros(len(blocks)), int((~blocks.fed).sum())
        rows: list[tuple[int, Ints, Floats | float]] = []
        for members in self._members:
            graph = self._graph(members)
            for index, vertex in enumerate(members.tolist()):
                if not blocks.fed[vertex]:
                    progress.update(len(rows) / runs)
                    pair = graph.copy()
                    pair.require(index)
                    found = self._run(pair, runs - len(rows), progress)
                    q[vertex] = found.q
                    rows.append((vertex, members, found.slope))

        def harm(weight: Floats, progress: Progress) -> Floats:
            total = np.zeros(len(blocks))
            for vertex, members, slope in rows:
                total[members] -= slope * weight[vertex] * (1 - blocks.q[vertex])
            progress.update(1)
            return total

        return Reach(q, np.zeros(len(blocks)), harm)

    def survival(self, needy: Bools, progress: Progress) -> Survival:
        """The chance that all ``needy`` vertices are fed: a K-terminal run for each block."""
        q, drop = self._blocks.q, np.zeros(len(self._blocks))
        with np.errstate(divide="ignore"):
            log_r = np.log1p(-q[needy]).sum()
        for done, members in enumerate(self._members):
            progress.update(done / len(self._members))
            graph = self._graph(members)
            for index in np.flatnonzero(needy[members]).tolist():
                graph.require(index)
            found = self._run(graph, 1, progress)
            if found.p == 0:
                return Survival(-np.inf, 0.0, drop, np.zeros(len(q)))
            log_r += np.log1p(-found.q) if found.q < 0.5 else np.log(found.p)
            drop[members] = np.clip(-found.slope * (1 - q[members]) / found.p, 0, 1)
        return Survival(float(log_r), 0.0, drop, np.zeros(len(q)))

    def _graph(self, members: Ints) -> _Graph:
        """One block with its head, its vertices numbered from 0."""
        blocks, size = self._blocks, len(members)
        graph = _Graph({index: {} for index in range(_SOURCE, size)}, {}, {_SOURCE})
        for index, vertex in enumerate(members.tolist()):
            q = float(blocks.q[vertex])
            if q > 0 or blocks.watched[vertex]:
                graph.failing[index] = _Chance(1 - q, q, -np.eye(1, size, index)[0])
            if blocks.fed[vertex]:
                graph.add(_SOURCE, index, _SURE)
        if size > 1:
            edges = blocks.edges[blocks.block[blocks.edges[:, 0]] == blocks.block[members[0]]]
            for first, second in np.searchsorted(members, edges).tolist():
                graph.add(first, second, _SURE)
        return graph

    def _run(self, graph: _Graph, runs_left: int, progress: Progress) -> _Chance:
        """Solve, but give up early on a run that takes several times its share of the steps."""
        self._stop_at = self._steps_left * max(0.0, 1 - _SHARES / runs_left)
        return self._solve(graph, list(graph.near), progress)

    def _solve(self, graph: _Graph, changed: list[int], progress: Progress) -> _Chance:
        """The chance that the terminals are connected. Uses up ``graph``."""
        progress.check()
        self._steps_left -= 1
        if self._steps_left < self._stop_at:
            raise self._refusal()
        factor = graph.reduce(changed + graph.drop_dead_loops())
        if factor is _NEVER or len(graph.terminals) < 2:
            return factor
        start = min(graph.terminals, key=lambda vertex: len(graph.near[vertex]))
        if not graph.near[start]:
            return _NEVER
        pivot = min(graph.near[start], key=lambda vertex: len(graph.near[vertex]))
        without = graph.copy()
        if pivot in graph.failing:
            element = graph.failing.pop(pivot)
            up = self._solve(graph, [], progress)
            down = self._solve(without, list(without.remove(pivot)), progress)
            return factor.both(element.branch(up, down))
        element = graph.near[start][pivot]
        edges = graph.remove(pivot)
        for other, edge in edges.items():
            graph.add(start, other, edge)
        up = self._solve(graph, list(edges), progress)
        if element.q == 0 and not np.any(element.slope):
            return factor.both(up)
        del without.near[start][pivot], without.near[pivot][start]
        return factor.both(element.branch(up, self._solve(without, [start, pivot], progress)))

    def _refusal(self) -> InputError:
        return InputError(
            tr(
                "This network is too large for the factoring method: its most meshed part has "
                "{loops} loops, and the time about doubles with each. Use the default method "
                "(--method sweep), which gives the same values."
            ).format(loops=self._loops)
        )
