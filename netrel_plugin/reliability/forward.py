"""The forward pass: build the table of every piece, and record how each came about."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.progress import Progress
from ..network.arrays import Bools, Floats, Ints
from .blocks import Blocks
from .pairing import Effort, Pairs, choose_pairs
from .plan import FED, NEEDY, Plan
from .tables import FAILED, Joined, Tables, concatenate, join_states, runs, select, starts

_BATCH = 60_000  # pairs joined in one call; more would fall out of the processor's cache
_GUARD = (1e-5, 1e-3)  # the range of the least failure chance that priorities assume


@dataclass(frozen=True, eq=False)
class Step:
    """One batch of joins. States and groups are counted within the tables read, or made."""

    read: Ints  # pieces
    made: Ints
    weight: Floats  # per state read
    missed: Floats
    groups: Ints
    made_groups: Ints  # per state made
    left: Ints  # per pair
    right: Ints
    state: Ints  # per pair: the state made, or FAILED
    slot: Ints  # see `Joined`; empty in a sweep with needy vertices


@dataclass(frozen=True, eq=False)
class Trace:
    """What a forward pass leaves for the backward passes.

    States and groups are numbered through all tables, in the order of their making.
    """

    steps: list[Step]
    first_state: Ints  # per piece
    states: Ints
    first_group: Ints
    groups: Ints
    log_survival: Floats  # per piece: no needy group is stranded by this very join
    dropped: Floats  # per piece: see `Tables`
    pairs: Ints  # per piece: those that its join looked at
    up: Ints  # per vertex: its state when up
    down: Ints  # its state when down; ``up`` where that was not asked about
    own_group: Ints  # its group when up

    def states_of(self, pieces: Ints) -> Ints:
        """The numbers of these pieces' states."""
        return runs(self.first_state[pieces], self.states[pieces])

    def groups_of(self, pieces: Ints) -> Ints:
        """The numbers of these pieces' groups."""
        return runs(self.first_group[pieces], self.groups[pieces])


def sweep_forward(
    blocks: Blocks, plan: Plan, needy: Bools, effort: Effort, progress: Progress
) -> Trace:
    """Join all pieces by the plan, a round at a time."""
    leaves, up, down = _leaf_tables(blocks, plan, needy)
    first_state, states, first_group, groups, pairs = np.zeros((5, len(plan.member)), np.int64)
    log_survival, dropped = np.zeros((2, len(plan.member)))
    with np.errstate(divide="ignore"):
        log_survival[: plan.vertices] = np.log1p(-blocks.q * needy)
    numbering = first_state, states, first_group, groups
    trace = Trace([], *numbering, log_survival, dropped, pairs, up, down, starts(leaves.groups)[up])
    shelf = _Shelf(trace)
    shelf.put(np.arange(plan.vertices), leaves)
    for done, joins in enumerate(plan.rounds):
        expected = np.minimum(states[plan.joins[joins]].prod(axis=1), effort.cap)
        for batch in np.split(joins, np.flatnonzero(np.diff(starts(expected) // _BATCH)) + 1):
            progress.update(done / len(plan.rounds))
            _join_batch(plan, batch, effort, shelf, not needy.any())
    return trace


class _Shelf:
    """Holds each table from its making until the one join that reads it."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self._batch, self._row = np.zeros((2, len(trace.states)), dtype=np.int64)
        self._tables: dict[int, Tables] = {}
        self._unread: list[int] = []
        self._states = self._groups = 0

    def put(self, pieces: Ints, tables: Tables) -> None:
        trace, first = self.trace, starts(tables.size)
        ends = np.concatenate([[0], np.cumsum(tables.groups)])
        trace.first_state[pieces], trace.states[pieces] = self._states + first, tables.size
        trace.first_group[pieces] = self._groups + ends[first]
        trace.groups[pieces] = ends[first + tables.size] - ends[first]
        self._states += len(tables.weight)
        self._groups += ends[-1]
        self._batch[pieces], self._row[pieces] = len(self._unread), np.arange(len(pieces))
        self._tables[len(self._unread)] = tables
        self._unread.append(len(pieces))

    def take(self, pieces: Ints) -> tuple[Ints, Tables]:
        """Return the order in which the tables of these pieces come, and the tables."""
        order = np.argsort(self._batch[pieces], kind="stable")
        batches, first = np.unique(self._batch[pieces[order]], return_index=True)
        parts = []
        for batch, chosen in zip(batches.tolist(), np.split(pieces[order], first[1:]), strict=True):
            parts.append(select(self._tables[batch], self._row[chosen]))
            self._unread[batch] -= len(chosen)
            if not self._unread[batch]:
                del self._tables[batch]
        return order, concatenate(parts)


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

    singles, rest = [], ports * fails
    while (holders := np.flatnonzero(rest.any(axis=0))).size:
        word = np.argmax(rest[:, holders] > 0, axis=0)
        value = rest[word, holders]
        single = np.zeros((len(ports), len(holders)), dtype=np.uint64)
        single[word, np.arange(len(holders))] = value & (~value + np.uint64(1))
        rest[:, holders] ^= single
        singles.append((down[holders], single))
    whole = ports.copy()
    whole[0] |= blocks.fed * FED | (needy & ~blocks.fed) * NEEDY
    owners, masks = zip((up, whole), *singles, strict=True)
    owner = np.concatenate(owners)
    mask = np.concatenate(masks, axis=1).take(np.argsort(owner, kind="stable"), axis=1)
    groups = np.bincount(owner, minlength=len(weight))
    return Tables(size, np.zeros(len(size)), weight, priority, groups, mask), up, down


def _join_batch(plan: Plan, joins: Ints, effort: Effort, shelf: _Shelf, slots: bool) -> None:
    made, children = plan.vertices + joins, plan.joins[joins].ravel()
    order, tables = shelf.take(children)
    sides = np.argsort(order).reshape(-1, 2)
    pairs = choose_pairs(tables, sides, effort)
    kept = plan.ports.take(made[order // 2], axis=1)
    joined = join_states(tables, kept, pairs.left, pairs.right, pairs.join)
    result, state, log_survival = _add_up(tables, sides, pairs, joined)
    shelf.put(made, result)

    trace = shelf.trace
    trace.log_survival[made], trace.dropped[made] = log_survival, result.dropped
    trace.pairs[made] = np.bincount(pairs.join, minlength=len(joins))
    small = np.min_scalar_type(-plan.width - 2)
    trace.steps.append(
        Step(
            children[order],
            made,
            tables.weight,
            pairs.missed,
            tables.groups.astype(small),
            result.groups.astype(small),
            pairs.left.astype(np.int32),
            pairs.right.astype(np.int32),
            state.astype(np.int32),
            (joined.slot if slots else joined.slot[:0]).astype(small),
        )
    )


def _add_up(
    tables: Tables, sides: Ints, pairs: Pairs, joined: Joined
) -> tuple[Tables, Ints, Floats]:
    """Sum the pairs into sorted tables; also return each pair's state and each join's survival.

    Dropped states are taken to survive, so the survivals multiply to an upper bound.
    """
    count, states = len(sides), len(joined.example)
    join = pairs.join[joined.example]
    chance = tables.weight[pairs.left] * tables.weight[pairs.right]
    urgency = tables.priority[pairs.left] * tables.priority[pairs.right]
    weight, priority = (np.bincount(joined.state + 1, v, states + 1)[1:] for v in (chance, urgency))
    table = np.repeat(np.arange(len(tables.size)), tables.size)
    unpaired = np.bincount(table, tables.weight * pairs.missed, len(tables.size))
    dropped = (tables.dropped + unpaired)[sides[:, 0]]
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
