"""Compliance with a supply category, assurance of supply, and the security index.

Outages are taken one at a time, each for its own repair time. Assurance and security follow
Đorđević and Milanović (1995); the categories follow Kosinov and Orlov (2013).
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.notes import Note
from ..core.options import option
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.arrays import Bools, Floats, Ints
from ..network.model import Network
from ..network.segments import supplied
from ..reliability.availability import Availability
from ..reliability.cuts import find_cuts
from ..reliability.results import Structure
from .breaches import Breaches, Events, tally_breaches
from .categories import Category, CategoryOptions
from .facilities import Facility, find_facilities
from .layout import Failure, Layout
from .options import PeriodOptions, PressureOptions, WorkerOptions
from .results import Outages
from .shortage import Run, Shortage, ShortageMeter, Tally
from .total import Total
from .workers import Workers

_DAY_H = 24
_ANSWERED = ("dead_end", "screened")  # these harm only the consumers that they cut off


@dataclass(frozen=True, kw_only=True)
class ComplianceOptions(CategoryOptions, PressureOptions, PeriodOptions, WorkerOptions):
    """What supply is held to."""

    permitted_supply: float = option(
        0.7,
        "Lowest permitted supply",
        "For assurance and security, supply below this share of demand counts as failed: "
        "0.7 suits cities and 0.5 small towns.",
        minimum=0.01,
        maximum=0.99,
    )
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
class Assessment:
    """Supply held against a category. Node arrays are NaN where there is no consumer."""

    category: Category
    hydraulic: bool  # whether pressures count, and not only lost connections
    served: Bools  # per node: a consumer with a path to a source
    events: Events
    breaches: Breaches
    facilities: tuple[FacilityOutage, ...]
    breaks_intact: Bools  # per node: breaks a limit when nothing is out
    assurance: Floats  # rows as in `Shortage.lost`, by nodes
    security: Floats


@dataclass(frozen=True, eq=False)
class StartHours:
    """What the worst outages lose when they begin at each hour of the first day."""

    links: Ints
    lost_m3: Floats  # links by hours; NaN where the run failed or did not converge


@dataclass(frozen=True, eq=False)
class Compliance:
    """The parts that were asked for."""

    assessment: Assessment | None
    start_hours: StartHours | None
    notes: tuple[Note, ...]


def assess_compliance(
    network: Network,
    availability: Availability,
    structure: Structure,
    outages: Outages | None,
    total: Total | None,
    options: ComplianceOptions,
    progress: Progress = SILENT,
) -> Compliance | None:
    """Judge every outage against the supply category, and find the worst start hours.

    Without ``outages`` no pressures are computed, and only those cut off are short. Returns None
    if the options ask for neither.
    """
    category = Category.of(options)
    if category is None and not options.worst_starts:
        return None
    assessment = start_hours = None
    split = 0.0 if category is None else 0.8 if options.worst_starts else 1.0
    with ExitStack() as stack:
        runner = _Runner(network, structure, outages, options, stack)
        if category is not None:
            assessment = _assess(runner, availability, total, category, progress.part(0, split))
        if options.worst_starts and outages is not None:
            start_hours = runner.start_hours(outages, progress.part(split, 1))
    return Compliance(assessment, start_hours, _notes(assessment, start_hours, outages, options))


class _Runner:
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
            layout = Layout.of(network, options.min_pressure)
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
            return meter.intact(self.options.start_hour, (float(_DAY_H),))[0]

    def shortages(self, events: Events, progress: Progress) -> Iterator[tuple[int, Shortage, bool]]:
        """Yield each event with its shortage, and whether that is all of it or just the cut."""
        segments = self.structure.segments
        cuts = find_cuts(segments, self._sources)
        by_segment: dict[int, list[int]] = {}
        for event, segment in enumerate(events.segment.tolist()):
            by_segment.setdefault(segment, []).append(event)
        to_run, skipped = np.zeros((2, segments.count), dtype=bool)
        if self._outages is not None:
            to_run[:] = True
            to_run[segments.of_link] = False
            status = self._outages.status
            to_run[segments.of_link[~np.isin(status, (*_ANSWERED, "skipped"))]] = True
            skipped[segments.of_link[status == "skipped"]] = True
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
            for hour in range(_DAY_H)
        ]
        lost = [
            result[0].lost_m3 if result and result[0].converged else np.nan
            for result in self._measure(runs, progress)
        ]
        return StartHours(links, np.reshape(lost, (len(links), _DAY_H)))


def _assess(
    runner: _Runner,
    availability: Availability,
    total: Total | None,
    category: Category,
    progress: Progress,
) -> Assessment:
    network, structure, options = runner.network, runner.structure, runner.options
    events = Events.of(network, availability, structure.segments)
    shortages = runner.shortages(events, progress.part(0, 0.85))
    breaches = tally_breaches(network, events, shortages, category)
    facilities = runner.facilities(find_facilities(network, availability), progress.part(0.85, 1))

    assurance = np.where(runner.served, breaches.kept, 0.0)
    breaks_intact = np.zeros(len(network.nodes), dtype=bool)
    if (day := runner.intact_day()) is not None:
        whole = np.array(np.broadcast_arrays(_DAY_H, day.demand_m3, _DAY_H))
        assurance *= np.divide(day.kept(_DAY_H), whole, out=np.ones(whole.shape), where=whole > 0)
        all_day = _DAY_H - 1e-6
        breaks_intact = (day.deep_h > min(category.deep_h, all_day)) | (day.reduced_h > all_day)

    q = structure.node_q
    if total is not None:
        q = np.where(np.isnan(total.node_q), q, total.node_q)
    mission = np.exp(-breaches.node_failures_y * options.security_years)
    blank = np.where(network.consumers, 1.0, np.nan)
    return Assessment(
        category,
        day is not None,
        runner.served,
        events,
        breaches,
        tuple(facilities),
        breaks_intact & runner.served,
        assurance.clip(0.0, 1.0) * blank,
        options.source_assurance * mission * (1 - q) * blank,
    )


def _notes(
    assessment: Assessment | None,
    start_hours: StartHours | None,
    outages: Outages | None,
    options: ComplianceOptions,
) -> tuple[Note, ...]:
    assumptions, warnings = [], []
    if options.worst_starts and outages is None:
        warnings.append(tr("The worst start hour needs pressures, which were not computed."))
    if start_hours is not None and (unsolved := int(np.isnan(start_hours.lost_m3).sum())):
        warnings.append(
            tr("{n} runs for the worst start hour did not converge and are left out.").format(
                n=unsolved
            )
        )
    if assessment is not None:
        category, breaches = assessment.category, assessment.breaches
        assumptions += [
            tr(
                "Supply category {name} permits a cut of over 30% for {deep:.3g} h and any cut "
                "for {reduced:g} h. Outages are judged one at a time, each over its own repair "
                "time, by the hours that it adds to any shortage of the intact network."
            ).format(name=category.name, deep=category.deep_h, reduced=category.reduced_h),
            tr(
                "Security is P × R × A with a source assurance of {p:g} over {years:g} year(s); "
                "supply below {share:.0%} of demand counts as failed."
            ).format(
                p=options.source_assurance,
                years=options.security_years,
                share=options.permitted_supply,
            ),
        ]
        if outages is None:
            assumptions.append(
                tr("Without pressures, compliance and assurance count only consumers cut off.")
            )
        counted = (
            (
                ~breaches.whole,
                tr(
                    "For {n} outages that were skipped or could not be solved, compliance and "
                    "assurance count only the consumers cut off."
                ),
            ),
            (
                ~breaches.converged,
                tr("{n} outages did not converge over their repair time, so are doubtful."),
            ),
            (
                assessment.breaks_intact,
                tr("{n} consumers break the category's limits even when nothing fails."),
            ),
        )
        warnings += [text.format(n=int(found.sum())) for found, text in counted if found.any()]
    return (
        *(Note("assumption", text) for text in assumptions),
        *(Note("warning", text) for text in warnings),
    )
