"""Which elements are down together: the likeliest states, and random ones.

Elements fail independently, element ``i`` with probability ``q[i]``.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

import numpy as np

from ...network.arrays import Bools, Floats, Ints

State = tuple[int, ...]  # the elements that are down, in rising order

# Stands for the infinite hazard of an element that is always down; exp(-40) is below rounding.
_CERTAIN = 40.0


def hazard(q: Floats) -> Floats:
    """Return -ln(1 - q), which adds up over elements in series."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-q), _CERTAIN)


def by_falling_probability(q: Floats) -> Iterator[tuple[State, float]]:
    """Yield every possible state with its probability, the likeliest first.

    Each state follows from one other by adding a departure from the likeliest state, or by
    swapping its last departure for the next less likely one, so a heap gives them in order.
    """
    usual = frozenset(np.flatnonzero(q > 0.5).tolist())
    rare = np.minimum(q, 1 - q)
    order = np.argsort(-rare, kind="stable")[: np.count_nonzero(rare)]
    elements, odds = order.tolist(), (rare / (1 - rare))[order].tolist()
    first = math.exp(math.fsum(np.log1p(-rare)))
    yield tuple(sorted(usual)), first
    heap: list[tuple[float, State, float]] = [(-first * odds[0], (0,), first)] if odds else []
    while heap:
        key, departures, before = heapq.heappop(heap)
        yield tuple(sorted(usual.symmetric_difference(elements[i] for i in departures))), -key
        following = departures[-1] + 1
        if following < len(odds):
            heapq.heappush(heap, (key * odds[following], (*departures, following), -key))
            heapq.heappush(heap, (-before * odds[following], (*departures[:-1], following), before))


def likeliest_states(q: Floats, tolerance: float, limit: int) -> tuple[list[State], Floats]:
    """List states until those left out weigh ``tolerance`` at most, or ``limit`` are listed."""
    states, chances, left = [], [], 1.0
    for state, chance in by_falling_probability(q):
        states.append(state)
        chances.append(chance)
        left -= chance
        if left <= tolerance or len(states) >= limit:
            break
    return states, np.array(chances)


def alone_down(q: Floats) -> Floats:
    """For each element, the probability that it is down and every other is up."""
    rate = hazard(q)
    alone: Floats = q * np.exp(rate - rate.sum())
    return alone


class Sampler:
    """Draws from all states but the intact one and the single failures marked ``known``.

    ``mass`` is the probability of those states. Nothing is drawn and thrown away, so the cost
    of a draw does not grow as failures become rare: it jumps from one failed element to the
    next along the running sum of hazards.
    """

    def __init__(self, q: Floats, known: Bools) -> None:
        # Rising order keeps small hazards from drowning in the running sum, and makes the
        # draws independent of the order of the input.
        self._order = np.argsort(q, kind="stable")[np.count_nonzero(q == 0) :]
        rate = hazard(q[self._order])
        self._running = np.cumsum(rate)
        self._after = np.cumsum(rate[::-1])[::-1] - rate
        self._needs_second = known[self._order]
        first = np.exp(rate - self._running) * q[self._order]
        self._first = first * np.where(self._needs_second, -np.expm1(-self._after), 1.0)
        self.mass = float(self._first.sum())

    def draw(self, count: int, generator: np.random.Generator) -> list[State]:
        """Draw ``count`` independent states."""
        size = len(self._order)
        at: Ints = generator.choice(size, count, p=self._first / self.mass)
        states = [[element] for element in self._order[at].tolist()]
        forced = self._needs_second[at]
        reach = np.where(forced, -np.expm1(-self._after[at]), 1.0)
        at_most = np.where(forced, size - 1, size)
        rows = np.arange(count)
        while len(rows):
            jump = -np.log1p(-generator.random(len(rows)) * reach)
            landing = np.searchsorted(self._running, self._running[at] + jump, side="right")
            at = np.minimum(landing, at_most)
            rows, at = rows[at < size], at[at < size]
            for row, element in zip(rows.tolist(), self._order[at].tolist(), strict=True):
                states[row].append(element)
            reach, at_most = np.ones(1), np.full(1, size)
        return [tuple(sorted(state)) for state in states]
