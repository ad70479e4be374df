"""The intact run, and the outages that it answers without a run of their own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.progress import Progress
from ..network.arrays import Bools, Ints
from ..network.segments import Segments
from ..reliability.cuts import find_cuts
from .dead_ends import DeadEnds
from .impact import Impact, Period, Supply
from .layout import INTACT
from .options import PeriodOptions
from .simulator import Simulator


@dataclass(frozen=True, eq=False)
class Baseline:
    """The intact network's supply. ``harmless`` marks segments whose outage needs no run."""

    period: Period
    supply: Supply
    dead_ends: DeadEnds
    harmless: Bools
    cutting: Bools  # segments that cut off some node

    def answer(self, segment: int) -> Impact | None:
        """The result of an outage that needs no run: at most a dead end loses its supply."""
        if not self.harmless[segment]:
            return None
        return self.dead_ends.impact(segment, self.supply)


def run_intact(
    simulator: Simulator,
    segments: Segments,
    candidates: Ints,
    options: PeriodOptions,
    peak_only: bool,
    progress: Progress,
) -> Baseline:
    """Run the intact network, and find which of the candidate segments need no run."""
    period = Period(options.start_hour, options.duration)
    if peak_only:
        period = _at_peak(simulator, period, progress)
    dead_ends = DeadEnds(find_cuts(segments, simulator.layout.sources))
    supply = Supply.of(
        map(dead_ends.see, period.reported(period.steps(simulator, INTACT), progress))
    )
    cutting = dead_ends.total(np.ones(len(supply.lowest))) > 0
    harmless = np.zeros(segments.count, dtype=bool)
    if not supply.short_m3.any():
        harmless[candidates] = (
            cutting & (np.bincount(segments.of_node, minlength=segments.count) == 0)
        )[candidates]
    return Baseline(period, supply, dead_ends, harmless, cutting)


def _at_peak(simulator: Simulator, period: Period, progress: Progress) -> Period:
    """Find the first instant of highest demand, with tanks and pumps as they then are."""
    latest, peak, peak_ls = [], None, -1.0
    for step in simulator.steps(
        INTACT, period.start_hour, period.hours, watch=lambda: latest.append(simulator.moment())
    ):
        progress.check()
        moment = latest.pop()
        if step.demand_ls.sum() > peak_ls:
            peak, peak_ls = moment, step.demand_ls.sum()
    return Period(period.start_hour, period.hours, peak)
