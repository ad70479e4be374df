"""The sweep: the factoring recursion with equal sub-networks merged, repeated until it is tight.

Each attempt drops the least likely states and adds up their chance, which bounds its error.
Attempts grow until the bound meets the tolerance or the work allowed is spent. Work is counted
in pairs of states, not read from a clock, so the same input always gives the same numbers.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.progress import Progress
from ...network.arrays import Bools, Floats
from ..blocks import Blocks, Reach, Survival
from ..options import StructureOptions
from .backward import Outcomes, harm, outcomes, stranding
from .forward import MOST_PAIRS, Trace, sweep_forward
from .ordering import dissect, line_up
from .pairing import ALWAYS, Effort
from .plan import Plan, make_plan
from .reductions import reduce_graph

_PAIRS_PER_SECOND = 120_000  # of each of the two sweeps, all passes included
_LARGEST_CAP = 600_000
_FIRST_CAP = 3000
_FIRST_THRESHOLD = 1e-6  # times the tolerance; at real failure rates, often the only attempt
_FEW_HUBS = 30  # so few that no state is worth dropping for its rarity
_IMPORTANCE_SLACK = 1e3  # the error with one link down may be this many times the tolerance
_GROWTH = 6  # of the cap, from one attempt to the next
_LOOSE = 1e-3  # while the bound is wider, a small network is tried in both orders
_MOST_HUBS_IN_LINE = 400
_RIVALRY_CAP = 150_000

_Bound = Callable[[Floats], float]  # from each block's dropped chance to the bound on the result


@dataclass(frozen=True, eq=False)
class _Attempt:
    plan: Plan
    effort: Effort
    trace: Trace
    up: Outcomes
    down: Outcomes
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
        self._dissected = make_plan(dissect(self._reduced, progress), blocks.edges)

    def reach(self, progress: Progress) -> Reach:
        """Each vertex's chance of having no path to its head: one pass forward, one back."""
        blocks = self._blocks
        best = self._tighten(
            np.zeros(len(blocks), dtype=bool),
            lambda dropped: float(blocks.along_path(dropped[blocks.block]).max()),
            progress.part(0, 0.85),
        )
        trace = best.trace
        stranded, unsure = stranding(trace, progress.part(0.85, 1))
        return Reach(
            np.minimum(stranded[trace.own_group], 1.0),
            np.where(blocks.fed, 0.0, unsure),
            lambda weight, progress: harm(trace, stranded, weight * (1 - blocks.q), progress),
        )

    def survival(self, needy: Bools, progress: Progress) -> Survival:
        """The chance that all ``needy`` vertices are fed, and how it falls with each other one."""
        asked = np.bincount(self._blocks.block, needy) > 0
        best = self._tighten(needy, lambda dropped: _either(dropped[asked]), progress)
        idle = ~asked[self._blocks.block]
        drop = (np.where(idle, 0.0, value) for value in _drop(self._blocks.q, best.up, best.down))
        return Survival(float(best.trace.log_survival.sum()), best.error, *drop)

    def _tighten(self, needy: Bools, bound: _Bound, progress: Progress) -> _Attempt:
        """Make ever larger attempts, until one is tight enough or no more work is allowed."""
        options, hubs = self._options, len(self._reduced.between)
        allowed = int(options.sweep_time * _PAIRS_PER_SECOND)
        largest = min(options.sweep_states or _LARGEST_CAP, _LARGEST_CAP)
        room = min(allowed, MOST_PAIRS)
        cap = min(max(2 * ALWAYS, room // (3 * hubs + 1)), _FIRST_CAP, largest)
        threshold = options.tolerance * _FIRST_THRESHOLD if hubs > _FEW_HUBS else 0.0
        effort, plans, shown = Effort(threshold, cap), [self._dissected], 0.0
        while True:
            share = (1 - shown) / 3 / len(plans)
            tried = []
            for plan in plans:
                part, shown = progress.part(shown, shown + share), shown + share
                tried.append(self._attempt(plan, effort, needy, bound, part))
                allowed -= tried[-1].work
            best = min(tried, key=lambda attempt: attempt.error)
            following = _next_effort(best, options.tolerance, largest, allowed)
            if following is None:
                return best
            effort, plans = following, [best.plan]
            if best.error > _LOOSE and hubs <= _MOST_HUBS_IN_LINE and effort.cap <= _RIVALRY_CAP:
                plans = [self._dissected, self._in_line]
            del best  # its record is the bulk of the memory

    def _attempt(
        self, plan: Plan, effort: Effort, needy: Bools, bound: _Bound, progress: Progress
    ) -> _Attempt:
        blocks = self._blocks
        trace = sweep_forward(blocks, plan, needy, effort, progress.part(0, 0.9))
        up, down = outcomes(trace, progress.part(0.9, 1))
        dropped = np.zeros(blocks.block.max() + 1)
        np.maximum.at(dropped, blocks.block[plan.member], trace.dropped)
        worst = np.maximum(up.dropped, down.dropped)[blocks.watched & ~needy].max(initial=0)
        return _Attempt(plan, effort, trace, up, down, bound(dropped), float(worst))

    @cached_property
    def _in_line(self) -> Plan:
        return make_plan(line_up(self._reduced), self._blocks.edges)


def _next_effort(last: _Attempt, tolerance: float, largest: int, allowed: int) -> Effort | None:
    """Choose the next attempt; None if none is needed, or none is allowed that would help."""
    room, cap = min(allowed, MOST_PAIRS), last.effort.cap
    full = int((last.trace.pairs >= 0.9 * cap).sum())
    tight = max(last.error, last.down_error / _IMPORTANCE_SLACK) <= tolerance
    stuck = cap >= largest if full else last.effort.threshold == 0
    if tight or stuck or room < 2.5 * last.work:
        return None
    # Joins that were full may grow by the same factor as the cap; the others hardly grow.
    affordable = 1 + (room - last.work) / max(full * cap, 1)
    limited = affordable < 1.5 * _GROWTH
    # When failures are rare, the threshold holds most joins far below the cap.
    growth = _GROWTH if last.error > _LOOSE and not limited else min(affordable, _GROWTH**2)
    cap = int(min(cap * growth, largest))
    # The pairs dropped near the threshold are about as many as those kept.
    aim = max(tolerance, last.error / 100 if limited else 0) / 10
    threshold = aim / (last.work + full * cap)
    if not full:
        threshold = min(threshold, last.effort.threshold / 1000)
    return Effort(threshold, cap)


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
