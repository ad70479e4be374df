"""The intact run, and the outages that it answers without a run of their own."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ...core.progress import Progress
from ...network.arrays import Bools, Ints
from ...network.segments import Segments
from ...reliability.cuts import find_cuts
from ..impact import Period, Supply
from ..solver.layout import INTACT
from ..solver.simulator import Simulator
from .dead_ends import DeadEnds
from .screening import Screen


@dataclass(frozen=True, eq=False)
class Baseline:
    """The intact network's supply. ``harmless`` marks segments whose outage needs no run."""

    period: Period
    supply: Supply
    dead_ends: DeadEnds
    harmless: Bools


def run_intact(
    simulator: Simulator,
    period: Period,
    segments: Segments,
    candidates: Ints,
    thread_count: int,
    progress: Progress,
) -> Baseline:
    """Run the intact network, and find which of the candidate segments need no run."""
    cuts = find_cuts(segments, simulator.layout.sources)
    dead_ends = DeadEnds(cuts)
    threads = ThreadPoolExecutor(thread_count, "netrel")
    try:
        screen = Screen(simulator, period, cuts, candidates, threads, progress)
        steps = period.reported(period.steps(simulator, INTACT, screen.watch), progress)
        supply = Supply.of(screen.see(dead_ends.see(step)) for step in steps)
    finally:
        threads.shutdown(cancel_futures=True)
    harmless = screen.harmless(dead_ends.total(supply.demand_m3 - supply.short_m3))
    return Baseline(period, supply, dead_ends, harmless)


def at_peak(simulator: Simulator, period: Period, progress: Progress) -> Period:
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
