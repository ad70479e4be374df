"""Series and parallel reductions, as the first joins of a plan.

Nothing is computed here. A piece is a set of vertices, and a join makes one piece of two. The
sweep later gives each piece a table, so a chain needs no formula of its own, whatever it holds.
"""

from __future__ import annotations

from functools import reduce

import numpy as np

from ...network.arrays import Ints

DIRECT = -1  # in place of a chain, where two hubs touch
_LEADING = 2  # chains between two hubs that are joined to one of them beforehand
_BUNDLE = 3  # further chains that enter in one join
_TALLEST = 18  # joins that wait on one another cannot be batched: leave long ladders to dissection


class Pieces:
    """A graph of hubs and of the chains between them, and the joins that have led to it.

    Vertex ``v`` is piece ``v``, and join ``j`` makes piece ``count + j``. A chain stays out of
    every table until both its ends lie in one hub. Its failure then rarely matters, whereas at
    the edge of a hub it would double the states.
    """

    def __init__(self, count: int, edges: Ints) -> None:
        self.joins: list[tuple[int, int]] = []
        self.height = [0] * count
        self.piece = list(range(count))  # of each hub
        self.between: dict[int, dict[int, list[int]]] = {}
        for first, second in edges.tolist():
            self._connect(first, second, [DIRECT])

    def copy(self) -> Pieces:
        """Return a copy that can be joined further in another way."""
        other = Pieces(0, np.empty((0, 2), dtype=np.int64))
        other.joins, other.height, other.piece = self.joins[:], self.height[:], self.piece[:]
        other.between = {hub: dict(near) for hub, near in self.between.items()}
        return other

    def degree(self, hub: int) -> int:
        """Count the chains and edges that leave a hub."""
        return sum(map(len, self.between[hub].values()))

    def merge(self, hub: int, other: int) -> int:
        """Join two hubs and the chains between them; return the one that remains."""
        if len(self.between[hub]) < len(self.between[other]):
            hub, other = other, hub
        near = self.between.pop(other)
        self.between[hub].pop(other, None)
        height = self.height.__getitem__
        inner = sorted((chain for chain in near.pop(hub, []) if chain != DIRECT), key=height)
        low, tall = sorted((self.piece[hub], self.piece[other]), key=height)
        piece = self._join(tall, reduce(self._join, inner[:_LEADING], low))
        for start in range(_LEADING, len(inner), _BUNDLE):
            piece = self._join(piece, reduce(self._join, inner[start : start + _BUNDLE]))
        self.piece[hub] = piece
        for third, chains in near.items():
            del self.between[third][other]
            self._connect(hub, third, chains)
        return hub

    def bypass(self, hub: int) -> None:
        """Make one chain of a hub and its two chains."""
        (first, [left]), (second, [right]) = self.between.pop(hub).items()
        del self.between[first][hub], self.between[second][hub]
        left, right = min(left, right), max(left, right)
        self._connect(first, second, [self._join(self._join(self.piece[hub], left), right)])

    def _connect(self, first: int, second: int, chains: list[int]) -> None:
        near = self.between.setdefault(first, {})
        near[second] = near.get(second, []) + chains
        self.between.setdefault(second, {})[first] = near[second]

    def _join(self, piece: int, other: int) -> int:
        if other == DIRECT:
            return piece
        self.joins.append((piece, other))
        self.height.append(1 + max(self.height[piece], self.height[other]))
        return len(self.height) - 1


def reduce_graph(count: int, edges: Ints) -> Pieces:
    """Make every join that widens no piece: series, parallel, and loops on one hub.

    The lowest joins go first, so a long chain becomes a shallow tree, which takes few rounds.
    """
    pieces = Pieces(count, edges)
    between, height = pieces.between, pieces.height
    waiting: list[list[int]] = [list(between), *([] for _ in range(_TALLEST))]
    for level, hubs in enumerate(waiting):
        for hub in hubs:
            near = between.get(hub, {})
            if not 0 < len(near) <= 2:
                continue
            chains = [chain for some in near.values() for chain in some if chain != DIRECT]
            ready = max(height[piece] for piece in (pieces.piece[hub], *chains))
            others = sorted(near, key=lambda other: len(near[other]))
            if ready > level:
                if ready <= _TALLEST:
                    waiting[ready].append(hub)
            elif len(near) == pieces.degree(hub) == 2:
                pieces.bypass(hub)
                hubs.extend(other for other in others if len(between[other]) <= 2)
            elif len(near) == 1 or len(near[others[0]]) == 1:
                hubs.extend([pieces.merge(others[-1], hub), others[0]])
    pieces.between = {hub: near for hub, near in between.items() if near}
    return pieces
