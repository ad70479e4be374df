"""Every pipe, pump and valve out of service in turn (Pilch, Szybka and Tuszyńska)."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.errors import EngineError, InputError
from ..core.options import option
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.arrays import Bools, Ints
from ..network.model import LinkKind, Network
from ..network.segments import Segments, find_segments
from ..reliability.availability import Availability
from .checkpoint import Checkpoint, fingerprint
from .impact import Period, Supply, measure
from .options import PeriodOptions, PressureOptions, WorkerOptions
from .outage_notes import model_notes, run_notes
from .results import Outages
from .second_opinion import second_opinion
from .shortcuts.baseline import Baseline, at_peak, run_intact
from .solver.engine import find_engine
from .solver.layout import Failure, Layout, find_links
from .solver.simulator import SimulationFailed, Simulator
from .solver.workers import Workers, thread_count
from .tally import STATUSES, Tally

WORST_COUNT = 5  # outages whose curve is kept
_MANY_OUTAGES = 5000


@dataclass(frozen=True, kw_only=True)
class OutageOptions(PressureOptions, PeriodOptions, WorkerOptions):
    """Which outages are simulated, and how."""

    only_links: tuple[str, ...] = option(
        (),
        "Simulate only these links",
        "Ids of the pipes, pumps and valves to take out. The others are marked 'skipped'.",
    )
    min_diameter: float = option(
        0.0,
        "Smallest diameter to simulate",
        "Narrower pipes are marked 'skipped'. They still carry water.",
        unit="mm",
        minimum=0,
    )
    exhaustive: bool = option(
        False,
        "Simulate every outage",
        "Also runs the outages that can be answered without a run: dead ends, and pipes whose "
        "flow has an easy way round. Much slower.",
    )
    peak_only: bool = option(
        False,
        "Peak hour only",
        "Solves each outage at the moment of highest demand alone, for very large networks. "
        "Tanks do not run empty in this mode.",
    )
    resume: bool = option(
        True,
        "Resume a stopped run",
        "Saves a long run as it goes, and takes it up again if model and options are unchanged.",
    )
    second_opinion: int = option(
        0,
        "Second opinion on the worst outages",
        "Runs this many of the worst outages again with wntr's own solver, and reports the "
        "differences. Needs the package wntr.",
        minimum=0,
    )


def simulate_outages(
    network: Network,
    availability: Availability,
    options: OutageOptions,
    progress: Progress = SILENT,
) -> Outages:
    """Close each link, or its valve segment, for the outage period under pressure-driven demand.

    Patterns, tanks and controls keep running. Unless ``exhaustive`` is set, an outage that only
    cuts off a dead end, or that can harm nobody, is answered from the intact run.
    """
    layout, segments = Layout.of(network, options.min_pressure), find_segments(network)
    wanted = _wanted_links(network, options)
    leaders = _leaders(segments, availability, wanted)
    cases = segments.of_link[leaders]
    screening, running, checking = progress.parts(
        (0.2 if options.exhaustive else 3, ""), (10, ""), (5 * bool(options.second_opinion), "")
    )

    if len(cases) > _MANY_OUTAGES and not options.peak_only:
        text = tr(
            "{n:,} outages can take hours. For a first look, choose 'Peak hour only' (--peak-only) "
            "or a smallest diameter (--min-diameter)."
        )
        progress.log(text.format(n=len(cases)))
    checkpoint = Checkpoint(_key(layout, segments, cases, options), progress)
    tally = checkpoint.load(Tally.empty(segments.count, len(network.nodes)))
    resumed = int(np.count_nonzero(tally.status))
    unscreened = cases[:0] if options.exhaustive or resumed else cases

    with closing(Simulator(layout, options.engine)) as simulator:
        baseline = _baseline(network, simulator, segments, unscreened, options, screening)
        period, intact = baseline.period, baseline.supply
        runs = _answer_without_runs(cases, baseline, tally)
        _run(layout, segments, runs, baseline, tally, checkpoint, options, running)
        worst = _worst(segments, leaders, tally, WORST_COUNT)
        curves = {link: Supply.of(period.steps(simulator, x)).curve for link, x in worst.items()}
    notes = [
        *model_notes(network, simulator, period, intact, options.min_pressure),
        *run_notes(network, period, tally, leaders, cases, resumed),
    ]

    case = np.where(wanted, segments.of_link, -1)
    lost_m3 = np.append(tally.lost_m3, np.nan)[case]
    opinions: dict[int, float] = {}
    if options.second_opinion:
        worst = _worst(segments, leaders, tally, options.second_opinion)
        opinions, compared = second_opinion(network, layout, period, worst, lost_m3, checking)
        notes += compared
    progress.update(1)

    base = np.where(network.consumers & ~simulator.supplied, 0.0, intact.lowest)
    return Outages(
        hours=options.duration,
        demand_m3=float(intact.demand_m3.sum()),
        base_short_m3=float(intact.short_m3.sum()),
        status=np.array(STATUSES, dtype=object)[np.append(tally.status, 0)[case]],
        lost_m3=lost_m3,
        wwpw_net=np.append(tally.wwpw_net, np.nan)[case],
        wwpw_min=np.append(tally.wwpw_min, np.nan)[case],
        node_wwpw_base=base,
        node_wwpw_min=np.minimum(base, tally.node_lowest),
        node_worst_link=np.append(leaders, -1)[tally.node_precedence],
        intact=intact.curve,
        worst=curves,
        notes=tuple(notes),
        wntr_lost_m3=opinions,
    )


def _leaders(segments: Segments, availability: Availability, wanted: Bools) -> Ints:
    """Name each segment after its link that is down most; list the likeliest outage first."""
    chance = availability.segment_q(segments)[segments.of_link]
    order = np.lexsort((-availability.link_q, -chance))
    order = order[wanted[order]]
    leaders: Ints = order[np.sort(np.unique(segments.of_link[order], return_index=True)[1])]
    return leaders


def _worst(segments: Segments, leaders: Ints, tally: Tally, count: int) -> dict[int, Failure]:
    """The outages that lose most, by their leading link."""
    lost_m3 = tally.lost_m3[segments.of_link[leaders]]
    order = np.argsort(-lost_m3, kind="stable")
    links = leaders[order[lost_m3[order] > 0][:count]].tolist()
    return {link: Failure.of_segments(segments, segments.of_link[link]) for link in links}


def _wanted_links(network: Network, options: OutageOptions) -> Bools:
    links = network.links
    wanted: Bools = ~((links.kind == LinkKind.PIPE) & (links.diam_mm < options.min_diameter))
    if options.only_links:
        wanted &= find_links(network, options.only_links, "--only-links")
    if not wanted.any():
        raise InputError(
            tr(
                "{name}: no link is left to simulate. Lower the smallest diameter "
                "(--min-diameter, in mm), or choose other links (--only-links)."
            ).format(name=network.name)
        )
    return wanted


def _baseline(
    network: Network,
    simulator: Simulator,
    segments: Segments,
    candidates: Ints,
    options: OutageOptions,
    progress: Progress,
) -> Baseline:
    period = Period(options.start_hour, options.duration)
    try:
        if options.peak_only:
            period = at_peak(simulator, period, progress)
        return run_intact(simulator, period, segments, candidates, thread_count(options), progress)
    except SimulationFailed as error:
        raise EngineError(
            tr(
                "{name} cannot be simulated even with nothing out of service. {reason} Check the "
                "model in EPANET, or run without hydraulics (--no-hydraulics)."
            ).format(name=network.name, reason=error)
        ) from None


def _answer_without_runs(cases: Ints, baseline: Baseline, tally: Tally) -> list[tuple[int, int]]:
    """Record what the intact run answers; list the segment and precedence of each outage left."""
    runs = []
    for precedence, segment in enumerate(cases.tolist()):
        if baseline.harmless[segment]:
            tally.add(segment, precedence, baseline.dead_ends.impact(segment, baseline.supply))
        elif not tally.status[segment]:
            runs.append((segment, precedence))
    return runs


def _run(
    layout: Layout,
    segments: Segments,
    runs: list[tuple[int, int]],
    baseline: Baseline,
    tally: Tally,
    checkpoint: Checkpoint,
    options: OutageOptions,
    progress: Progress,
) -> None:
    failures = [Failure.of_segments(segments, segment) for segment, _ in runs]
    run = partial(measure, baseline.period, baseline.supply)
    progress.log(tr("Outages to simulate: {n:,}.").format(n=len(runs)))
    try:
        checkpoint.save(tally)
        with Workers(partial(Simulator, layout, options.engine), options) as workers:
            for case, impact in zip(runs, workers.map(run, failures, progress), strict=True):
                tally.add(*case, impact)
                checkpoint.save(tally)
    finally:
        checkpoint.save(tally, final=True)


def _key(layout: Layout, segments: Segments, cases: Ints, options: OutageOptions) -> str:
    """What a saved run must share with this one; nothing is saved or resumed without a key."""
    if not options.resume:
        return ""
    graph = (layout.start, layout.end, layout.usable, layout.sources, layout.required_m)
    period = (options.start_hour, options.duration, options.peak_only, options.exhaustive)
    engine = find_engine(options.engine).version
    model = vars(layout.model).values()
    return fingerprint([*model, *graph, segments.of_link, segments.of_node, cases, period, engine])
