"""Passes over a recorded sweep: what becomes of each state and of each group in it.

The rest of the network is independent of a piece, so the fate of a state is the mean, over the
states of the piece that it is joined to, of the fate of the joined state. Carried down to single
vertices, that answers for all of them at once; it is reverse-mode differentiation.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.progress import Progress
from ...network.arrays import Floats, Ints
from .forward import Step, Trace
from .tables import members, starts

# Appended to the fates of what a step makes, where the negative markers index them.
_IF_FAILED = np.array([[0.0], [1.0], [0.0]])
_IF_CLOSED = np.array([0.0, 1.0])  # SUPPLIED, STRANDED


@dataclass(frozen=True, eq=False)
class Outcomes:
    """For a state of each vertex, the chances of the three ways in which later joins can end."""

    survives: Floats
    fails: Floats
    dropped: Floats


def outcomes(trace: Trace, progress: Progress) -> tuple[Outcomes, Outcomes]:
    """Follow each vertex to the end of its block's sweep: when it is up, and when it is down.

    Each chance is a sum of its own, and none a difference, so small ones keep their digits.
    """
    fate = np.zeros((3, trace.state_count))
    fate[0] = 1
    for step, sides in _each(trace, progress, backward=True):
        after = np.concatenate([fate[:, step.made_states], _IF_FAILED], axis=1)
        for row, ahead in zip(fate, after, strict=True):
            row[sides.read] = sides.total(ahead[sides.state])
        fate[2, sides.read] += step.missed
    return Outcomes(*fate[:, trace.up]), Outcomes(*fate[:, trace.down])


def stranding(trace: Trace, progress: Progress) -> tuple[Floats, Floats]:
    """For each group, the chance that it is never fed, given its state; for each vertex, a bound.

    Dropped states are taken to fare as the kept ones do. The bound is the chance of being dropped
    while still unfed: what happens after a group has found a source cannot harm it.
    """
    stranded, unsure = np.zeros(trace.group_count), np.zeros(trace.group_count)
    for step, sides in _each(trace, progress, backward=True):
        group, side, target = _moves(trace, step, sides)
        read, groups = trace.groups_of(step.read), trace.groups[sides.read]
        chance = sides.chance[side]
        fate = np.concatenate([stranded[step.made_groups], _IF_CLOSED])[target]
        doubt = np.concatenate([unsure[step.made_groups], 0 * _IF_CLOSED])[target]
        stranded[read] = np.bincount(group, chance * fate, len(read)) / sides.paired().repeat(
            groups
        )
        unsure[read] = np.bincount(group, chance * doubt, len(read)) + step.missed.repeat(groups)
    return stranded, unsure[trace.own_group]


def harm(trace: Trace, stranded: Floats, weight: Floats, progress: Progress) -> Floats:
    """The expected ``weight`` of other vertices cut off with each vertex down, less with it up.

    Each vertex's weight comes already multiplied by its chance of being up.
    """
    held = np.zeros(trace.group_count)  # per group: its weight, times the chance of its state
    held[trace.own_group] = weight
    for step, sides in _each(trace, progress.part(0, 0.5), backward=False):
        group, side, target = _moves(trace, step, sides)
        moved = held[trace.groups_of(step.read)][group] * sides.chance[side]
        made, closed = held[step.made_groups], len(_IF_CLOSED)
        made[:] = np.bincount(target + closed, moved, len(made) + closed)[closed:]

    lost = np.zeros(trace.state_count)  # per state: outside its piece, but for a constant
    for step, sides in _each(trace, progress.part(0.5, 1), backward=True):
        group, side, target = _moves(trace, step, sides)
        fate = np.concatenate([stranded[step.made_groups], _IF_CLOSED])[target]
        at_stake = held[trace.groups_of(step.read)][group] * fate
        nearby = np.bincount(sides.opposite[side], at_stake, len(sides.read))
        beyond = sides.total(lost[step.made_states][sides.state])
        lost[sides.read] = (nearby + beyond) / sides.paired()
    return np.maximum(lost[trace.down] - lost[trace.up], 0.0)


@dataclass(frozen=True, eq=False)
class _Sides:
    """Every pair of a step twice: seen from its left state, then from its right."""

    read: Ints  # the trace's numbers of the states read
    own: Ints
    opposite: Ints
    chance: Floats  # of the opposite state
    state: Ints  # the state made

    def total(self, values: Floats | float) -> Floats:
        """For each state read, sum over its pairs, weighted by the opposite state's chance."""
        sums = np.bincount(self.own, self.chance * values, len(self.read))
        return sums.astype(np.float64, copy=False)

    def paired(self) -> Floats:
        """For each state read, the chance of the states that it was paired with; never 0."""
        return np.maximum(self.total(1.0), 1e-300)


def _each(trace: Trace, progress: Progress, backward: bool) -> Iterator[tuple[Step, _Sides]]:
    for done, step in enumerate(trace.steps[::-1] if backward else trace.steps):
        progress.update(done / len(trace.steps))
        own, opposite, state = (
            np.concatenate(halves, dtype=np.int64)
            for halves in ((step.left, step.right), (step.right, step.left), (step.state,) * 2)
        )
        read = trace.states_of(step.read)
        yield step, _Sides(read, own, opposite, trace.weight[read][opposite], state)


def _moves(trace: Trace, step: Step, sides: _Sides) -> tuple[Ints, Ints, Ints]:
    """For each group on each side: its number, the side, and the group that it becomes."""
    group, side = members(trace.groups[sides.read].astype(np.int64), sides.own)
    first = starts(trace.groups[step.made_states].astype(np.int64))[sides.state]
    return group, side, first[side] * (step.slot >= 0) + step.slot
