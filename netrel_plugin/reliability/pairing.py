"""Which pairs of states a join looks at. The chance of all the others bounds the error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..network.arrays import Floats, Ints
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


def choose_pairs(tables: Tables, sides: Ints, effort: Effort) -> Pairs:
    """Pair the likeliest states of the two tables that each row of ``sides`` names."""
    first, size = starts(tables.size), tables.size
    other = np.empty(len(size), dtype=np.int64)
    other[sides] = sides[:, ::-1]
    partners = np.repeat(size[other], size)
    missed = np.repeat(tables.dropped[other], size)
    cost = -np.log(np.maximum(tables.priority, _TINY))
    large = size[sides[:, 0]] * size[sides[:, 1]] > min(ALWAYS, effort.cap)
    for rows in sides[large].tolist():
        one, two = (slice(first[row], first[row] + size[row]) for row in rows)
        if size[rows[0]] > size[rows[1]]:
            one, two = two, one
        partners[one] = _count_partners(cost[one], cost[two], effort)
        partners[two] = np.searchsorted(-partners[one], -np.arange(two.stop - two.start))
        for own, opposite in ((one, two), (two, one)):
            tail = np.append(np.cumsum(tables.weight[opposite][::-1])[::-1], 0.0)
            missed[own] += tail[partners[own]]

    states = runs(first[sides[:, 0]], size[sides[:, 0]])
    join = np.repeat(np.arange(len(sides)), size[sides[:, 0]])
    counts = partners[states]
    right = runs(first[sides[join, 1]], counts)
    return Pairs(np.repeat(states, counts), right, np.repeat(join, counts), missed)


def _count_partners(one: Floats, two: Floats, effort: Effort) -> Ints:
    """For each of the rising costs in ``one``, count the first costs of ``two`` that it takes."""
    low = one[0] + two[0]
    high = max(low, -np.log(max(effort.threshold, _TINY)))
    counts = np.searchsorted(two, high - one, side="right")
    if counts.sum() > effort.cap:
        counts = np.zeros_like(counts)
        while high - low > 0.02 and counts.sum() < 0.9 * effort.cap:
            middle = (low + high) / 2
            tried = np.searchsorted(two, middle - one, side="right")
            if tried.sum() > effort.cap:
                high = middle
            else:
                low, counts = middle, tried
        # Equal links give many equal priorities: fill the room that is left with some of them.
        extra = np.searchsorted(two, high - one, side="right") - counts
        counts += np.clip(effort.cap - counts.sum() - starts(extra), 0, extra)
    counts[0] = max(counts[0], 1)
    return counts
