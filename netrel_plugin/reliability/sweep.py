"""The sweep: the factoring recursion with equal sub-networks merged, repeated until it is tight.

Each attempt drops the least likely states and adds up their chance, which bounds its error.
Attempts grow until the bound meets the tolerance or the work allowed is spent. Work is counted
in pairs of states, not read from a clock, so the same input always gives the same numbers.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.progress import Progress
from ..network.arrays import Bools, Floats
from .backward import Outcomes, harm, outcomes, stranding
from .blocks import Blocks, Reach, Survival
from .forward import Trace, sweep_forward
from .options import StructureOptions
from .ordering import dissect, line_up
from .pairing import ALWAYS, Effort
from .plan import Plan, make_plan
from .reductions import reduce_graph

_PAIRS_PER_SECOND = 120_000  # of each of the two sweeps, all passes included
_MOST_PAIRS = 20_000_000  # in one attempt, whose record takes about 70 bytes for each
_LARGEST_CAP = 600_000
_FIRST_PAIRS = 100_000
_CHEAP_PAIRS = 300_000  # below this, importances too are held to the tolerance
_IMPORTANCE_SLACK = 1e4  # above it, they may have this many times the error
_MOST_HUBS_IN_LINE = 300


@dataclass(frozen=True, eq=False)
class _Attempt:
    plan: Plan
    effort: Effort
    trace: Trace
    up: Outcomes
    down: Outcomes
    dropped: Floats  # per block
    error: float  # the bound on reliabilities
    down_error: float  # the bound with the worst single vertex down

    @property
    def work(self) -> int:
        return int(self.trace.pairs.sum())


class Sweep:
    """Solves the blocks by sweeping."""

    def __init__(self, blocks: Blocks, options: StructureOptions, progress: Progress) -> None:
        self._blocks, self._options = blocks, options
        self._reduced = reduce_graph(len(blocks), blocks.edges)
        self._plan = make_plan(dissect(self._reduced, progress), blocks.edges)

    def reach(self, progress: Progress) -> Reach:
        """Each vertex's chance of having no path to its head, from a forward and a backward pass."""
        blocks = self._blocks
        best = self._tighten(
            np.zeros(len(blocks), dtype=bool),
            lambda dropped: float(blocks.along_path(dropped[blocks.block]).max()),
            progress.part(0, 0.85),
        )
        trace = best.trace
        stranded = stranding(trace, progress.part(0.85, 1))
        return Reach(
            stranded[trace.own_group],
            np.where(blocks.fed, 0.0, best.up.dropped),
            lambda weight, progress: harm(trace, stranded, weight * (1 - blocks.q), progress),
        )

    def survival(self, needy: Bools, progress: Progress) -> Survival:
        """The chance that all ``needy`` vertices are fed, and how it falls with each other one."""
        asked = np.bincount(self._blocks.block, needy) > 0
        best = self._tighten(needy, lambda dropped: _either(dropped[asked]), progress)
        idle = ~asked[self._blocks.block]
        drop = (np.where(idle, 0.0, value) for value in _drop(self._blocks.q, best.up, best.down))
        return Survival(float(best.trace.log_survival.sum()), best.error, *drop)

    def _tighten(
        self, needy: Bools, error: Callable[[Floats], float], progress: Progress
    ) -> _Attempt:
        """Make ever larger attempts; ``error`` gives the bound from each block's dropped chance."""
        options, blocks = self._options, self._blocks
        allowed = options.sweep_time * _PAIRS_PER_SECOND
        largest = options.sweep_states or _LARGEST_CAP

        def attempt(plan: Plan, effort: Effort, part: Progress) -> _Attempt:
            trace = sweep_forward(blocks, plan, needy, effort, part.part(0, 0.9))
            up, down = outcomes(trace, part.part(0.9, 1))
            dropped = np.zeros(blocks.block.max() + 1)
            np.maximum.at(dropped, blocks.block[plan.member], trace.dropped)
            worst = np.maximum(up.dropped, down.dropped)[blocks.watched & ~needy].max(initial=0)
            return _Attempt(plan, effort, trace, up, down, dropped, error(dropped), float(worst))

        hubs = len(self._reduced.between)
        effort = Effort(0.0, min(largest, max(2 * ALWAYS, _FIRST_PAIRS // (hubs + 1))))
        best = attempt(self._plan, effort, progress.part(0, 0.1))
        if best.error > options.tolerance and 0 < hubs <= _MOST_HUBS_IN_LINE:
            in_line = make_plan(line_up(self._reduced), blocks.edges)
            other = attempt(in_line, effort, progress.part(0.1, 0.1))
            best = min(best, other, key=lambda tried: tried.error)
        spent, shown = best.work, 0.1
        while step := _next_effort(best, options.tolerance, largest, allowed - spent):
            effort, last = step
            plan, end = best.plan, 1.0 if last else shown + (1 - shown) / 3
            del best  # its record is the bulk of the memory
            best = attempt(plan, effort, progress.part(shown, end))
            spent, shown = spent + best.work, end
            if last:
                break
        return best


def _next_effort(
    last: _Attempt, tolerance: float, largest: int, allowed: float
) -> tuple[Effort, bool] | None:
    """Choose the next attempt, and say if it is the last; None if it is not worth making."""
    slack = 0.01 if last.work < _CHEAP_PAIRS else _IMPORTANCE_SLACK
    if last.error <= tolerance and last.down_error <= tolerance * slack:
        return None
    pairs, cap = last.trace.pairs, last.effort.cap
    full = int((pairs >= 0.9 * cap).sum())
    room = min(allowed, _MOST_PAIRS)
    if room < 1.5 * last.work or (full and cap >= largest):
        return None
    growth = 1 + (room - last.work) / max(full * cap, 1)
    final = growth < 16
    cap = int(min(cap * (growth if final else 6), largest))
    work = last.work + full * cap
    threshold = max(tolerance * min(slack, 1) / 100, last.error / 1e4) / work
    if not full:
        threshold = min(threshold, last.effort.threshold / 100)
    return Effort(threshold, cap), final or last.effort.threshold == threshold == 0 == full


def _either(chances: Floats) -> float:
    """The chance that at least one of these independent events happens."""
    with np.errstate(divide="ignore"):
        return float(-np.expm1(np.log1p(-np.minimum(chances, 1.0)).sum()) + 0.0)


def _drop(q: Floats, up: Outcomes, down: Outcomes) -> tuple[Floats, Floats]:
    """Estimate 1 - R(down) / R, and bound it by letting dropped states end either way."""

    def drop(up_share: Floats | float, down_share: Floats | float) -> Floats:
        """The arguments are the shares of the dropped states that survive."""
        if_up = up.survives + up.dropped * up_share
        if_down = down.survives + down.dropped * down_share
        fails = up.fails + up.dropped * (1 - up_share)
        fails_more = down.fails + down.dropped * (1 - down_share) - fails
        gain = np.where(fails < 0.5, fails_more, if_up - if_down)
        return np.clip((1 - q) * gain / ((1 - q) * if_up + q * if_down), 0, 1)

    with np.errstate(divide="ignore", invalid="ignore"):
        alike = (case.survives / (case.survives + case.fails) for case in (up, down))
        low, high = np.nan_to_num(drop(0.0, 1.0), nan=0), np.nan_to_num(drop(1.0, 0.0), nan=1)
        estimate = np.clip(np.nan_to_num(drop(*alike)), low, high)
    return estimate, np.maximum(estimate - low, high - estimate)
