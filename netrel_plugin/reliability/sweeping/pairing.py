"""Which pairs of states a join looks at. The chance of all the others bounds the error."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...network.arrays import Floats, Ints
from .tables import Tables, runs, starts

ALWAYS = 32  # pairs; enough for every series and parallel reduction to be exact
_TINY = 1e-300


@dataclass(frozen=True)
class Effort:
    """A join keeps the pairs whose priority reaches ``threshold``, but at most ``cap``."""

    threshold: float
    cap: int


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of states, join after join."""

    left: Ints
    right: Ints
    join: Ints
    missed: Floats  # per state: the chance that the other piece is in no state paired with it


def choose_pairs(tables: Tables, effort: Effort) -> Pairs:
    """Pair the likeliest states of the first and second table, the third and fourth, and so on."""
    first, size = starts(tables.size), tables.size
    other = np.arange(len(size)) ^ 1
    partners, missed = size[other].repeat(size), tables.dropped[other].repeat(size)
    cost = -np.log(np.maximum(tables.priority, _TINY))
    large = size[::2] * size[1::2] > min(ALWAYS, effort.cap)
    spans = np.array([first[::2], first[1::2], first[1::2] + size[1::2]])
    for start, middle, end in spans.T[large].tolist():
        one, two = slice(start, middle), slice(middle, end)
        if middle - start > end - middle:
            one, two = two, one
        partners[one] = _count_partners(cost[one], cost[two], effort)
        partners[two] = (-partners[one]).searchsorted(np.arange(0, two.start - two.stop, -1))
        for own, opposite in ((one, two), (two, one)):
            tail = np.zeros(opposite.stop - opposite.start + 1)
            tail[-2::-1] = tables.weight[opposite][::-1].cumsum()
            missed[own] += tail[partners[own]]

    states = runs(first[::2], size[::2])
    join = np.arange(len(large)).repeat(size[::2])
    counts = partners[states]
    return Pairs(
        states.repeat(counts), runs(first[1::2][join], counts), join.repeat(counts), missed
    )


def _count_partners(one: Floats, two: Floats, effort: Effort) -> Ints:
    """For each of the rising costs in ``one``, count the first costs of ``two`` that it takes."""
    low = one[0] + two[0]
    high = max(low, -math.log(max(effort.threshold, _TINY)))
    counts = two.searchsorted(high - one, side="right")
    if counts.sum() > effort.cap:
        counts = np.zeros_like(counts)
        while high - low > 0.02 and counts.sum() < 0.9 * effort.cap:
            middle = (low + high) / 2
            tried = two.searchsorted(middle - one, side="right")
            if tried.sum() > effort.cap:
                high = middle
            else:
                low, counts = middle, tried
        # Equal links give many equal priorities: fill the room that is left with some of them.
        extra = two.searchsorted(high - one, side="right") - counts
        counts += np.clip(effort.cap - counts.sum() - starts(extra), 0, extra)
    counts[0] = max(counts[0], 1)
    return counts
