"""Passes over a recorded sweep: what becomes of each state and of each group in it.

The rest of the network is independent of a piece, so the fate of a state is the mean, over the
states of the piece that it is joined to, of the fate of the joined state. Carried down to single
vertices, that answers for all of them at once; it is reverse-mode differentiation.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.progress import Progress
from ..network.arrays import Floats, Ints
from .forward import Step, Trace
from .tables import STRANDED, SUPPLIED, members, starts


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
    fate = np.zeros((3, trace.states.sum()))
    fate[0] = 1
    for step in _each(trace.steps[::-1], progress):
        own, opposite = _sides(step)
        made, read = trace.states_of(step.made), trace.states_of(step.read)
        weight, state = step.weight[opposite], np.tile(step.state, 2).astype(np.int64)
        for row, if_failed in zip(fate, (0.0, 1.0, 0.0), strict=True):
            row[read] = np.bincount(own, weight * np.append(row[made], if_failed)[state], len(read))
        fate[2, read] += step.missed
    return Outcomes(*fate[:, trace.up]), Outcomes(*fate[:, trace.down])


def stranding(trace: Trace, progress: Progress) -> Floats:
    """For each group, the chance that it is never fed, given its state.

    Dropped states are taken to fare as the kept ones do.
    """
    stranded = np.zeros(trace.groups.sum())
    for step in _each(trace.steps[::-1], progress):
        group, side, target = _moves(step)
        weight = step.weight[_sides(step)[1]]
        fate = _fates(stranded[trace.groups_of(step.made)])[target]
        read = trace.groups_of(step.read)
        total = np.bincount(group, weight[side] * fate, len(read))
        stranded[read] = total / np.repeat(_paired(step), step.groups)
    return stranded


def harm(trace: Trace, stranded: Floats, weight: Floats, progress: Progress) -> Floats:
    """The expected ``weight`` of other vertices cut off with each vertex down, less with it up.

    Each vertex's weight comes already multiplied by its chance of being up.
    """
    held = np.zeros(len(stranded))  # per group: its weight, times the chance of its state
    held[trace.own_group] = weight
    for step in _each(trace.steps, progress.part(0, 0.5)):
        group, side, target = _moves(step)
        made = trace.groups_of(step.made)
        moved = held[trace.groups_of(step.read)][group] * step.weight[_sides(step)[1]][side]
        held[made] = np.bincount(target - SUPPLIED, moved, len(made) - SUPPLIED)[-SUPPLIED:]

    lost = np.zeros(trace.states.sum())  # per state: outside its piece, but for a constant
    for step in _each(trace.steps[::-1], progress.part(0.5, 1)):
        group, side, target = _moves(step)
        own, opposite = _sides(step)
        read = trace.states_of(step.read)
        fate = _fates(stranded[trace.groups_of(step.made)])[target]
        nearby = np.bincount(
            opposite[side], held[trace.groups_of(step.read)][group] * fate, len(read)
        )
        beyond = np.tile(lost[trace.states_of(step.made)][step.state], 2) * step.weight[opposite]
        lost[read] = (nearby + np.bincount(own, beyond, len(read))) / _paired(step)
    return np.maximum(lost[trace.down] - lost[trace.up], 0.0)


def _each(steps: list[Step], progress: Progress) -> Iterator[Step]:
    for done, step in enumerate(steps):
        progress.update(done / len(steps))
        yield step


def _sides(step: Step) -> tuple[Ints, Ints]:
    """The state on each side of each pair, and the state opposite."""
    own = np.concatenate([step.left, step.right], dtype=np.int64)
    return own, np.roll(own, len(step.left))


def _paired(step: Step) -> Floats:
    """For each state, the chance of the states that it was paired with; never 0."""
    own, opposite = _sides(step)
    return np.maximum(np.bincount(own, step.weight[opposite], len(step.weight)), 1e-300)


def _moves(step: Step) -> tuple[Ints, Ints, Ints]:
    """For each group on each side: its number, the side, and the group that it becomes."""
    group, side = members(step.groups.astype(np.int64), step.left, step.right)
    first = np.tile(starts(step.made_groups.astype(np.int64))[step.state], 2)
    return group, side, np.where(step.slot < 0, 0, first[side]) + step.slot


def _fates(stranded: Floats) -> Floats:
    """Extend the chances of open groups, so that SUPPLIED and STRANDED can index them too."""
    fates = np.append(stranded, [0.0, 0.0])
    fates[STRANDED] = 1
    return fates
