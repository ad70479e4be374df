"""The outage runs behind compliance: every failure, every facility, and every start hour."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.options import option
from ...core.progress import Progress
from ...network.arrays import Bools, Floats, Ints
from ...network.model import Network
from ...network.segments import supplied
from ...reliability.cuts import find_cuts
from ...reliability.results import Structure
from ..impact import Period
from ..options import PeriodOptions, PressureOptions, WorkerOptions
from ..results import Outages
from ..shortcuts.baseline import run_intact
from ..solver.layout import Failure, Layout
from ..solver.simulator import SimulationFailed, Simulator
from ..solver.workers import Workers, thread_count
from .breaches import Events
from .categories import CategoryOptions, PermittedSupply
from .facilities import Facility
from .shortage import Run, Shortage, ShortageMeter, Tally

DAY_H = 24
_ANSWERED = ("dead_end", "screened")  # these harm only the consumers that they cut off


@dataclass(frozen=True, kw_only=True)
class ComplianceOptions(
    CategoryOptions, PermittedSupply, PressureOptions, PeriodOptions, WorkerOptions
):
    """What supply is held to."""

    source_assurance: float = option(
        1.0,
        "Assurance of the source",
        "The probability that the source has the water; P in the security index P × R × A.",
        minimum=0,
        maximum=1,
    )
    security_years: float = option(
        1.0,
        "Period of the security index",
        "R in the security index is the chance of no failure of supply in this time.",
        unit="years",
        minimum=0,
    )
    worst_starts: int = option(
        0,
        "Find the worst start hour for this many outages",
        "Runs the outages that lose most water from each hour of the day.",
        minimum=0,
    )


@dataclass(frozen=True, eq=False)
class FacilityOutage:
    """A facility out for its repair time; ``shortage`` is None if that could not be solved."""

    facility: Facility
    planned: bool
    shortage: Shortage | None


@dataclass(frozen=True, eq=False)
class StartHours:
    """What the worst outages lose when they begin at each hour of the first day."""

    links: Ints
    lost_m3: Floats  # links by hours; NaN where the run failed or did not converge


class Runner:
    """Finds shortages: with EPANET where pressures are computed, and else from the graph."""

    def __init__(
        self,
        network: Network,
        structure: Structure,
        outages: Outages | None,
        options: ComplianceOptions,
        stack: ExitStack,
    ) -> None:
        self.network, self.structure, self.options = network, structure, options
        self.served = network.consumers & structure.supplied
        self._outages, self._demand_ls = outages, network.consumer_demand_ls
        self._sources = structure.sources if outages is None else network.sources()
        if outages is not None:
            self._layout = layout = Layout.of(network, options.min_pressure)
            self._meter = partial(
                ShortageMeter, layout, self.served, options.permitted_supply, options.engine
            )
            self._workers = stack.enter_context(Workers(self._meter, options))

    def _cut_off(self, nodes: Bools, hours: float) -> Shortage:
        return Shortage.of_cut(np.flatnonzero(nodes & self.served), hours, self._demand_ls)

    def intact_day(self) -> Tally | None:
        """The supply over a day with nothing out, if pressures are computed."""
        if self._outages is None:
            return None
        with closing(self._meter()) as meter:
            return meter.intact(self.options.start_hour, (float(DAY_H),))[0]

    def shortages(self, events: Events, progress: Progress) -> Iterator[tuple[int, Shortage, bool]]:
        """Yield each event with its shortage, and whether that is all of it or just the cut."""
        segments = self.structure.segments
        cuts = find_cuts(segments, self._sources)
        by_segment: dict[int, list[int]] = {}
        for event, segment in enumerate(events.segment.tolist()):
            by_segment.setdefault(segment, []).append(event)
        to_run, skipped = self._to_run(events, progress.part(0, 0.05))
        progress = progress.part(0.05, 1)
        runs = [
            Run(
                Failure.of_segments(segments, segment),
                self.options.start_hour,
                tuple(np.unique(events.repair_h[own]).tolist()),
            )
            for segment, own in by_segment.items()
            if to_run[segment]
        ]
        results = zip(runs, self._measure(runs, progress), strict=True)
        for segment, own in by_segment.items():
            progress.check()
            run, found = next(results) if to_run[segment] else (None, None)
            for event in own:
                hours = float(events.repair_h[event])
                if run is not None and found is not None:
                    yield event, found[run.hours.index(hours)], True
                else:
                    whole = not (to_run[segment] or skipped[segment])
                    yield event, self._cut_off(cuts.cut_nodes(segment), hours), whole

    def _to_run(self, events: Events, progress: Progress) -> tuple[Bools, Bools]:
        """Mark the segments that need a run, and those that the user left out.

        What needed no run over the outage period may need one over a longer repair, so it is
        screened again.
        """
        segments = self.structure.segments
        if self._outages is None:
            return np.zeros(segments.count, dtype=bool), np.zeros(segments.count, dtype=bool)
        status = self._outages.status
        every = np.arange(segments.count)
        wanted = segments.of_link[status != "skipped"]
        skipped = np.isin(every, segments.of_link) & ~np.isin(every, wanted)
        answered = np.unique(segments.of_link[np.isin(status, _ANSWERED)])
        longest_h = events.repair_h[np.isin(events.segment, answered)].max(initial=0.01)
        period = Period(self.options.start_hour, float(longest_h))
        try:
            with closing(Simulator(self._layout, self.options.engine)) as simulator:
                harmless = run_intact(
                    simulator, period, segments, answered, thread_count(self.options), progress
                ).harmless
        except SimulationFailed:
            harmless = np.zeros(segments.count, dtype=bool)
        return ~skipped & ~harmless, skipped

    def _measure(self, runs: list[Run], progress: Progress) -> Iterator[list[Shortage] | None]:
        if runs:
            yield from self._workers.map(ShortageMeter.measure, runs, progress)

    def facilities(self, found: list[Facility], progress: Progress) -> Iterator[FacilityOutage]:
        """Take out each facility: suddenly, and where there are tanks to fill, as planned."""
        network = self.network
        if self._outages is None:
            for facility in found:
                links_out = np.isin(np.arange(len(network.links)), facility.failure.links)
                nodes_out = np.isin(np.arange(len(network.nodes)), facility.failure.nodes)
                cut = ~supplied(network, self._sources, links_out, nodes_out)
                yield FacilityOutage(facility, False, self._cut_off(cut, facility.repair_h))
            return
        tanks = sum(facility.kind == "tank" for facility in found)
        cases = [
            (facility, planned)
            for facility in found
            for planned in (False, True)
            if not planned or tanks > (facility.kind == "tank")
        ]
        start = self.options.start_hour
        runs = [Run(item.failure, start, (item.repair_h,), planned) for item, planned in cases]
        for case, result in zip(cases, self._measure(runs, progress), strict=True):
            yield FacilityOutage(*case, result[0] if result else None)

    def start_hours(self, outages: Outages, progress: Progress) -> StartHours:
        """Run the outages that lose most, one for each segment, from each hour of the day."""
        segments = self.structure.segments
        order = np.argsort(-outages.lost_m3, kind="stable")
        order = order[outages.lost_m3[order] > 0]
        first = np.sort(np.unique(segments.of_link[order], return_index=True)[1])
        links = order[first][: self.options.worst_starts]
        runs = [
            Run(Failure.of_segments(segments, segment), float(hour), (self.options.duration,))
            for segment in segments.of_link[links].tolist()
            for hour in range(DAY_H)
        ]
        lost = [
            result[0].lost_m3 if result and result[0].converged else np.nan
            for result in self._measure(runs, progress)
        ]
        return StartHours(links, np.reshape(lost, (len(links), DAY_H)))
