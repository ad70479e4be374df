"""The forward pass: build the table of every piece, and record how each came about."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.progress import Progress
from ...network.arrays import Bools, Floats, Ints
from ..blocks import Blocks
from .pairing import ALWAYS, Effort, Pairs, choose_pairs
from .plan import FED, NEEDY, Plan
from .tables import FAILED, Joined, Tables, join_states, runs, starts

MOST_PAIRS = 16_000_000  # to plan for in one sweep, whose record takes about 100 bytes for each
_BATCH = 60_000  # pairs joined in one call; more would fall out of the processor's cache
_GUARD = (1e-5, 1e-3)  # the range of the least failure chance that priorities assume


@dataclass(frozen=True, eq=False)
class Step:
    """One batch of joins. States and groups are counted within the tables read, or made."""

    read: Ints  # pieces, two for each join
    made_states: slice  # in the numbering of the `Trace`
    made_groups: slice
    missed: Floats  # per state read: see `Pairs`
    left: Ints  # per pair
    right: Ints
    state: Ints  # per pair: the state made, or FAILED
    slot: Ints  # see `Joined`; empty in a sweep with needy vertices


class Trace:
    """All tables of a sweep, end to end in the order of their making, and the steps between."""

    def __init__(self, plan: Plan, leaves: Tables, up: Ints, down: Ints) -> None:
        self.steps: list[Step] = []
        self.up, self.down = up, down  # each vertex's states; the same if down is not asked about
        self.own_group = starts(leaves.groups)[up]
        # Per piece. Its survival is the chance that its own join strands no needy group.
        self.log_survival, self.dropped = np.zeros((2, len(plan.member)))
        self.size, self.pairs = np.zeros((2, len(plan.member)), dtype=np.int64)
        self._first_state, self._first_group, self._groups = np.zeros((3, len(self.size)), np.int64)
        # Per state or group, with room to grow.
        self.weight, self._priority = np.empty((2, 0))
        self.groups = np.empty(0, dtype=np.min_scalar_type(-plan.width - 2))
        self._mask = leaves.mask[:, :0]
        self.state_count = self.group_count = 0
        self.put(np.arange(plan.vertices), leaves)

    def states_of(self, pieces: Ints) -> Ints:
        """The numbers of these pieces' states."""
        return runs(self._first_state[pieces], self.size[pieces])

    def groups_of(self, pieces: Ints) -> Ints:
        """The numbers of these pieces' groups."""
        return runs(self._first_group[pieces], self._groups[pieces])

    def put(self, pieces: Ints, tables: Tables) -> tuple[slice, slice]:
        """Append the tables of these pieces; return the numbers of their states and groups."""
        states = slice(self.state_count, self.state_count + len(tables.weight))
        groups = slice(self.group_count, self.group_count + tables.mask.shape[1])
        self.state_count, self.group_count = states.stop, groups.stop
        self.weight = _written(self.weight, states, tables.weight)
        self._priority = _written(self._priority, states, tables.priority)
        self.groups = _written(self.groups, states, tables.groups)
        self._mask = _written(self._mask, groups, tables.mask)
        first, ends = starts(tables.size), np.concatenate([[0], tables.groups.cumsum()])
        self.size[pieces], self.dropped[pieces] = tables.size, tables.dropped
        self._first_state[pieces] = states.start + first
        self._first_group[pieces] = groups.start + ends[first]
        self._groups[pieces] = ends[first + tables.size] - ends[first]
        return states, groups

    def take(self, pieces: Ints) -> Tables:
        """Copy the tables of these pieces."""
        states = self.states_of(pieces)
        return Tables(
            self.size[pieces],
            self.dropped[pieces],
            self.weight[states],
            self._priority[states],
            self.groups[states].astype(np.int64),
            self._mask.take(self.groups_of(pieces), axis=1),
        )

    def finish(self) -> None:
        """Free what only joins need; no table can be put or taken afterwards."""
        del self._mask, self._priority


def sweep_forward(
    blocks: Blocks, plan: Plan, needy: Bools, effort: Effort, progress: Progress
) -> Trace:
    """Join all pieces by the plan, a round at a time."""
    trace = Trace(plan, *_leaf_tables(blocks, plan, needy))
    with np.errstate(divide="ignore"):
        trace.log_survival[: plan.vertices] = np.log1p(-blocks.q * needy)
    slots, room = not needy.any(), MOST_PAIRS * 3 // 2
    for done, joins in enumerate(plan.rounds):
        batch = starts(np.minimum(trace.size[plan.joins[joins]].prod(axis=1), effort.cap)) // _BATCH
        for number in sorted(set(batch.tolist())):
            progress.update(done / len(plan.rounds))
            cap = min(effort.cap, max(room // 8, ALWAYS))  # in case the plan was far out
            _join_batch(plan, joins[batch == number], Effort(effort.threshold, cap), trace, slots)
            room -= len(trace.steps[-1].left)
    trace.finish()
    return trace


def _written(array: NDArray[Any], where: slice, values: NDArray[Any]) -> NDArray[Any]:
    """Write along the last axis, into a longer copy if need be."""
    if where.stop > array.shape[-1]:
        longer = np.empty((*array.shape[:-1], 2 * where.stop), dtype=array.dtype)
        longer[..., : where.start] = array[..., : where.start]
        array = longer
    array[..., where] = values
    return array


def _leaf_tables(blocks: Blocks, plan: Plan, needy: Bools) -> tuple[Tables, Ints, Ints]:
    """A vertex that is up connects all its ports; one that is down connects none.

    A very short pipe fails so rarely that its states would be the first to go, and with them
    all knowledge of its importance. Priorities therefore take no watched vertex to be more
    reliable than a typical one.
    """
    q, ports = blocks.q, plan.ports[:, : plan.vertices]
    fails = ~needy & (blocks.watched | (q > 0))
    least = np.clip(np.median(q[fails]) if fails.any() else 0.0, *_GUARD)
    size = 1 + fails.astype(np.int64)
    down_first = fails & (q > 0.5)
    up, down = starts(size) + down_first, starts(size) + (fails & ~down_first)
    weight, priority = np.ones((2, size.sum()))
    for values, chance in ((weight, q), (priority, np.clip(q, least, 1 - least))):
        values[up[fails]], values[down[fails]] = 1 - chance[fails], chance[fails]

    singles, rest, holder = [], ports[:, fails], down[fails]
    while (more := rest.any(axis=0)).any():  # split off each failed vertex's lowest port
        rest, holder = rest[:, more], holder[more]
        where = np.argmax(rest > 0, axis=0), np.arange(len(holder))
        single = np.zeros_like(rest)
        single[where] = rest[where] & (~rest[where] + np.uint64(1))
        rest ^= single
        singles.append((holder, single))
    whole = ports.copy()
    whole[0] |= blocks.fed * FED | (needy & ~blocks.fed) * NEEDY
    owners, masks = zip((up, whole), *singles, strict=True)
    owner = np.concatenate(owners)
    mask = np.concatenate(masks, axis=1).take(np.argsort(owner, kind="stable"), axis=1)
    groups = np.bincount(owner, minlength=len(weight))
    return Tables(size, np.zeros(len(size)), weight, priority, groups, mask), up, down


def _join_batch(plan: Plan, joins: Ints, effort: Effort, trace: Trace, slots: bool) -> None:
    made, read = plan.vertices + joins, plan.joins[joins].ravel()
    tables = trace.take(read)
    pairs = choose_pairs(tables, effort)
    kept = plan.ports.take(made.repeat(2), axis=1)
    joined = join_states(tables, kept, pairs.left, pairs.right, pairs.join)
    result, state, trace.log_survival[made] = _add_up(tables, pairs, joined)
    trace.pairs[made] = np.bincount(pairs.join, minlength=len(joins))
    left, right, state = np.array([pairs.left, pairs.right, state], dtype=np.int32)
    slot = (joined.slot if slots else joined.slot[:0]).astype(trace.groups.dtype)
    trace.steps.append(Step(read, *trace.put(made, result), pairs.missed, left, right, state, slot))


def _add_up(tables: Tables, pairs: Pairs, joined: Joined) -> tuple[Tables, Ints, Floats]:
    """Sum the pairs into sorted tables; also return each pair's state and each join's survival.

    Dropped states are taken to survive, so the survivals multiply to an upper bound.
    """
    count, states = len(tables.size) // 2, len(joined.example)
    join = pairs.join[joined.example]
    chance = tables.weight[pairs.left] * tables.weight[pairs.right]
    urgency = tables.priority[pairs.left] * tables.priority[pairs.right]
    weight, priority = (np.bincount(joined.state + 1, v, states + 1)[1:] for v in (chance, urgency))
    table = np.arange(len(tables.size)).repeat(tables.size)
    unpaired = np.bincount(table, tables.weight * pairs.missed, len(tables.size))
    dropped = (tables.dropped + unpaired)[::2]
    failure = np.bincount(pairs.join, chance * (joined.state == FAILED), count)
    survival = np.bincount(join, weight, count) + dropped
    with np.errstate(divide="ignore", invalid="ignore"):
        log_survival = np.where(failure < 0.5, np.log1p(-failure), np.log(survival))
    scale = np.where(survival > 0, survival, 1.0)
    priority = priority / np.maximum(np.bincount(join, priority, count), 1e-300)[join]

    order = np.lexsort((-priority, join))
    place = np.full(states + 1, FAILED)
    place[order] = np.arange(states)
    example = joined.example[order]
    groups = joined.groups[example]
    mask = joined.mask.take(runs(starts(joined.groups)[example], groups), axis=1)
    size = np.bincount(join, minlength=count)
    weight = (weight / scale[join])[order]
    result = Tables(size, dropped / scale, weight, priority[order], groups, mask)
    return result, place[joined.state], log_survival
