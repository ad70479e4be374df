"""Tables of states, and the vectorised join of two tables.

A state of a piece says which of its ports are connected inside it. It is a list of groups, each a
bit mask of ports with the flags `FED` and `NEEDY`. The tables of many pieces lie end to end in
the same arrays, so that one call joins thousands of small pieces, or two large ones.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...network.arrays import Bools, Floats, Ints
from .plan import FED, NEEDY, Masks

FAILED = -1  # in place of a pair's state: a needy group has lost its last port
SUPPLIED, STRANDED = -2, -1  # in place of a group that is fed, or unfed with no port left

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXING = list(
    map(tuple, np.array([(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)], np.uint64))
)


@dataclass(frozen=True, eq=False)
class Tables:
    """The states of several pieces, each piece's by falling priority.

    A table's weights and its ``dropped`` add up to 1: they are chances given that no needy group
    is stranded inside the piece. Priorities are the weights under slightly different failure
    chances, and only decide which states are kept.
    """

    size: Ints  # per table: its states
    dropped: Floats  # per table: the chance of the states left out
    weight: Floats
    priority: Floats
    groups: Ints  # per state: its groups
    mask: Masks  # per group


@dataclass(frozen=True, eq=False)
class Joined:
    """The states that pairs of states lead to, in no particular order."""

    state: Ints  # per pair, or FAILED
    example: Ints  # per state: a pair that leads to it
    groups: Ints  # per pair: the groups that it leaves open
    mask: Masks  # of those groups, pair after pair, each pair's in a canonical order
    slot: Ints  # per group of the left states, then the right: its new place, SUPPLIED or STRANDED


def starts(counts: Ints) -> Ints:
    """Where each run begins, when runs of these lengths lie end to end."""
    found: Ints = counts.cumsum() - counts
    return found


def runs(first: Ints, counts: Ints) -> Ints:
    """Concatenate the ranges that begin at ``first`` and have these lengths."""
    found: Ints = (first - starts(counts)).repeat(counts)
    found += np.arange(len(found))
    return found


def members(groups: Ints, states: Ints) -> tuple[Ints, Ints]:
    """List the groups of these states, and for each the place of its state in ``states``."""
    counts = groups[states]
    side = np.arange(len(states)).repeat(counts)
    return (starts(groups)[states] - starts(counts))[side] + np.arange(len(side)), side


def join_states(tables: Tables, kept: Masks, left: Ints, right: Ints, join: Ints) -> Joined:
    """Glue each left state to its right state at their common ports, and merge equal results.

    ``kept`` has, for each table, the ports that stay open. ``join`` numbers the join of each pair.
    """
    pairs = len(left)
    group, side = members(tables.groups, np.concatenate([left, right]))
    pair = np.where(side < pairs, side, side - pairs)
    table = np.arange(len(tables.size)).repeat(tables.size).repeat(tables.groups)
    outer = tables.mask & kept.take(table, axis=1)
    inner = tables.mask ^ outer
    inner[0] &= ~NEEDY
    count, union = _unite(inner, group, side, pairs)

    mask = np.array([_either_bits(count, union, word, group) for word in outer])
    fed, needy = (_any(count, union, (tables.mask[0] & flag > 0)[group]) for flag in (FED, NEEDY))
    needy &= ~fed
    owner = np.empty(count, dtype=np.int64)
    owner[union] = pair
    is_open = mask.any(axis=0)
    failed = _any(pairs, owner, needy & ~is_open)

    opened = np.flatnonzero(is_open)
    mask, owner = mask.take(opened, axis=1), owner[opened]
    order = np.argsort(owner * (64 * len(mask) + 1) + _lowest_bit(mask), kind="stable")
    opened, mask, owner = opened[order], mask.take(order, axis=1), owner[order]
    mask[0] |= fed[opened] * FED | needy[opened] * NEEDY
    groups = np.bincount(owner, minlength=pairs)
    slot = np.full(count, STRANDED)
    slot[opened] = np.arange(len(opened)) - starts(groups)[owner]
    slot[fed] = SUPPLIED

    alive = np.flatnonzero(~failed)
    distinct, inverse = np.unique(_hashes(mask, groups, join)[alive], return_inverse=True)
    state, example = np.full(pairs, FAILED), np.empty(len(distinct), dtype=np.int64)
    state[alive], example[inverse] = inverse, alive
    return Joined(state, example, groups, mask, slot[union])


def _unite(inner: Masks, group: Ints, side: Ints, pairs: int) -> tuple[int, Ints]:
    """Label the groups of each pair that are connected through common ports or the source."""
    inner = inner[inner.any(axis=1)]
    touching = np.flatnonzero(inner.any(axis=0)[group])
    per_side = np.bincount(side[touching], minlength=2 * pairs)
    lefts = touching[: per_side[:pairs].sum()]
    opposite = side[lefts] + pairs
    first = lefts.repeat(per_side[opposite])
    second = touching[runs(starts(per_side)[opposite], per_side[opposite])]
    one, other = group[first], group[second]
    meet = np.zeros(len(first), dtype=bool)
    for word in inner:
        meet |= word[one] & word[other] > 0
    return _label(len(group), first[meet], second[meet])


def _label(size: int, first: Ints, second: Ints) -> tuple[int, Ints]:
    """Connected components by hooking and shortcutting; on such tiny ones it outruns SciPy."""
    root = np.arange(size)
    while len(first):
        low, high = np.minimum(first, second), np.maximum(first, second)
        root[high] = low
        while (jumped := root[root[high]] != root[high]).any():
            high = high[jumped]
            root[high] = root[root[high]]
        root = root[root]
        first, second = root[first], root[second]
        apart = first != second
        first, second = first[apart], second[apart]
    number = (root == np.arange(size)).cumsum()
    return int(number[-1]) if size else 0, number[root] - 1


def _either_bits(count: int, union: Ints, word: Masks, group: Ints) -> Masks:
    """OR the masks of each union. No open port is in two groups, so adding half words does it."""
    half = np.uint64(32)
    high, low = (
        np.bincount(union, part.astype(np.float64)[group], count).astype(np.uint64)
        for part in (word >> half, word << half >> half)
    )
    found: Masks = high << half | low
    return found


def _any(count: int, owner: Ints, marked: Bools) -> Bools:
    found = np.zeros(count, dtype=bool)
    found[owner[marked]] = True
    return found


def _lowest_bit(mask: Masks) -> Ints:
    """A port that identifies each group, as the groups of a state have no port in common."""
    found = np.zeros(mask.shape[1], dtype=np.int64)
    for index, word in enumerate(mask):
        place = np.frexp((word & (~word + np.uint64(1))).astype(np.float64))[1]
        found = np.where(word > 0, place + 64 * index, found)
    return found


def _hashes(mask: Masks, groups: Ints, join: Ints) -> Masks:
    """Give each state 64 bits that differ from any other's, short of a chance of 2 ** -64."""
    mixed = np.zeros(mask.shape[1] + 1, dtype=np.uint64)
    for word in mask:
        mixed[1:] ^= word
        _mix(mixed)
    running, ends = mixed.cumsum(), groups.cumsum()
    found: Masks = running[ends] - running[ends - groups] + join.astype(np.uint64) * _GOLDEN
    return found


def _mix(value: Masks) -> None:
    """Apply the output function of SplitMix64 (Steele, Lea and Flood, 2014) in place."""
    value += _GOLDEN
    for shift, factor in _MIXING:
        value ^= value >> shift
        value *= factor
    value ^= value >> np.uint64(31)
