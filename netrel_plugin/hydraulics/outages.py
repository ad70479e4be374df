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
from .baseline import Baseline, run_intact
from .checkpoint import Checkpoint, fingerprint
from .engine import find_engine
from .impact import Supply, measure
from .layout import Failure, Layout, find_links
from .options import PeriodOptions, PressureOptions, WorkerOptions
from .outage_notes import model_notes, run_notes
from .results import Curve, Outages
from .simulator import SimulationFailed, Simulator
from .tally import STATUSES, Tally
from .workers import Workers

WORST_COUNT = 5  # outages whose curve is kept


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
    # A segment is named after its link that fails most; the likeliest outage comes first.
    by_chance = np.argsort(-availability.link_q, kind="stable")
    by_chance = by_chance[wanted[by_chance]]
    leaders = by_chance[np.sort(np.unique(segments.of_link[by_chance], return_index=True)[1])]
    cases = segments.of_link[leaders]

    with closing(Simulator(layout, options.engine)) as simulator:
        baseline = _baseline(network, simulator, segments, cases, options, progress.part(0, 0.1))
        tally, resumed = _run(layout, segments, cases, baseline, options, progress.part(0.1, 0.98))
        worst = leaders[np.argsort(-tally.lost_m3[cases], kind="stable")]
        worst = worst[tally.lost_m3[segments.of_link[worst]] > 0]
        curves = {
            link: _curve(simulator, baseline, Failure.of_segments(segments, segments.of_link[link]))
            for link in worst[:WORST_COUNT].tolist()
        }
    notes = (
        *model_notes(network, simulator, baseline.period, baseline.supply, options.min_pressure),
        *run_notes(network, baseline.period, tally, leaders, cases, resumed),
    )
    progress.update(1)

    intact = baseline.supply
    base = np.where(network.consumers & ~simulator.supplied, 0.0, intact.lowest)
    case = np.where(wanted, segments.of_link, -1)
    return Outages(
        hours=options.duration,
        demand_m3=float(intact.demand_m3.sum()),
        base_short_m3=float(intact.short_m3.sum()),
        status=np.array(STATUSES, dtype=object)[np.append(tally.status, 0)[case]],
        lost_m3=np.append(tally.lost_m3, np.nan)[case],
        wwpw_net=np.append(tally.wwpw_net, np.nan)[case],
        wwpw_min=np.append(tally.wwpw_min, np.nan)[case],
        node_wwpw_base=base,
        node_wwpw_min=np.minimum(base, tally.node_lowest),
        node_worst_link=np.append(leaders, -1)[tally.node_precedence],
        intact=intact.curve,
        worst=curves,
        notes=notes,
    )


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
    cases: Ints,
    options: OutageOptions,
    progress: Progress,
) -> Baseline:
    try:
        return run_intact(
            simulator,
            segments,
            cases[:0] if options.exhaustive else cases,
            options,
            options.peak_only,
            progress,
        )
    except SimulationFailed as error:
        raise EngineError(
            tr(
                "{name} cannot be simulated even with nothing out of service. {reason} Check the "
                "model in EPANET, or run without hydraulics (--no-hydraulics)."
            ).format(name=network.name, reason=error)
        ) from None


def _run(
    layout: Layout,
    segments: Segments,
    cases: Ints,
    baseline: Baseline,
    options: OutageOptions,
    progress: Progress,
) -> tuple[Tally, int]:
    """Answer every case; also say how many runs an earlier attempt had finished."""
    tally = Tally.empty(segments.count, len(layout.sources))
    checkpoint = None
    if options.resume:
        checkpoint = Checkpoint(_key(layout, segments, cases, options), progress)
        tally = checkpoint.load(tally)
    resumed = sum(tally.count(status) for status in ("ok", "unbalanced", "failed"))

    runs = []
    for precedence, segment in enumerate(cases.tolist()):
        impact = baseline.answer(segment)
        if impact:
            tally.add(segment, precedence, impact)
        elif not tally.status[segment]:
            runs.append((precedence, segment))
    failures = [Failure.of_segments(segments, segment) for _, segment in runs]
    run = partial(measure, baseline.period, baseline.supply)
    try:
        with Workers(partial(Simulator, layout, options.engine), options) as workers:
            results = workers.map(run, failures, progress)
            for (precedence, segment), impact in zip(runs, results, strict=True):
                tally.add(segment, precedence, impact)
                if checkpoint:
                    checkpoint.save(tally)
    finally:
        if checkpoint:
            checkpoint.save(tally, final=True)
    return tally, resumed


def _key(layout: Layout, segments: Segments, cases: Ints, options: OutageOptions) -> str:
    graph = (layout.start, layout.end, layout.usable, layout.sources, layout.required_m)
    period = (options.start_hour, options.duration, options.peak_only, options.exhaustive)
    engine = find_engine(options.engine).version
    model = vars(layout.model).values()
    return fingerprint([*model, *graph, segments.of_link, segments.of_node, cases, period, engine])


def _curve(simulator: Simulator, baseline: Baseline, failure: Failure) -> Curve:
    return Supply.of(baseline.period.steps(simulator, failure)).curve
