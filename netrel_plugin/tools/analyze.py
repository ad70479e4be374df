"""The ``analyze`` tool: reliability of every node, and the importance of every pipe."""

from __future__ import annotations

import os
from dataclasses import dataclass

from ..core.errors import EngineError
from ..core.notes import Note
from ..core.options import OptionGroup, option
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..hydraulics.engine import VARIABLE, find_engine
from ..hydraulics.outages import OutageOptions, simulate_outages
from ..hydraulics.total import TotalOptions, total_reliability
from ..network.model import Network
from ..output.analysis import Analysis, summarize
from ..output.analysis_tables import charts, node_columns, pipe_columns
from ..output.columns import with_results
from ..output.definitions import FIGURES, NODES, PIPES
from ..output.headlines import headlines
from ..output.problems import PROBLEMS, problem_table
from ..output.ranking import RankingOptions, rank_links
from ..output.result import Result
from ..reliability.availability import AvailabilityOptions, link_availability
from ..reliability.connectivity import StructureOptions, connectivity
from .networks import NETWORK_INPUTS, NetworkOptions, load_network, require_source
from .tool import Inputs, Tool


@dataclass(frozen=True, kw_only=True)
class PartOptions(OptionGroup):
    """Which parts of the analysis run."""

    hydraulics: bool = option(
        True,
        "Compute pressures",
        "Simulates every outage, where the data allows. Without it only lost connections count.",
        advanced=False,
    )
    total: bool = option(
        True,
        "Compute total reliability",
        "Finds how often each node has the required pressure, where the data allows.",
    )


@dataclass(frozen=True, kw_only=True)
class AnalyzeOptions(
    PartOptions,
    AvailabilityOptions,
    StructureOptions,
    OutageOptions,
    TotalOptions,
    RankingOptions,
    NetworkOptions,
):
    """All options of ``analyze``."""


def analyze(network: Network, options: AnalyzeOptions, progress: Progress = SILENT) -> Analysis:
    """Join the structural and, where the data allows, the hydraulic analysis in one ranking."""
    if options.terminals == "consumers" and not options.terminal_nodes:
        require_source(network)
    notes: list[Note] = []
    hydraulic = network.has_hydraulics and options.hydraulics and _has_engine(options, notes)
    ends = (0.15, 0.65 if options.total else 1.0) if hydraulic else (1.0, 1.0)

    availability = link_availability(network, options)
    step = progress.part(0, ends[0], tr("Paths to the sources"))
    structure = connectivity(network, availability, options, step)
    outages = total = None
    if hydraulic:
        step = progress.part(*ends, tr("Outages"))
        outages = simulate_outages(network, availability, options, step)
    if hydraulic and options.total:
        step = progress.part(ends[1], 1, tr("Total reliability"))
        total = total_reliability(network, availability, structure, options, step)
    ranking = rank_links(network, availability, structure, outages, options)

    parts = (network, availability, structure, outages, total, ranking)
    notes += [note for part in parts if part is not None for note in part.notes]
    return Analysis(*parts, options.min_pressure, tuple(dict.fromkeys(notes)))


def _has_engine(options: AnalyzeOptions, notes: list[Note]) -> bool:
    """With no engine installed the structural analysis still runs; a wrong setting is an error."""
    try:
        find_engine(options.engine)
    except EngineError as error:
        if options.engine or os.environ.get(VARIABLE):
            raise
        notes.append(Note("warning", tr("Pressure was not computed. {why}").format(why=error)))
        return False
    return True


def analysis_result(analysis: Analysis) -> Result:
    """Turn an analysis into tables, figures, headlines and charts."""
    network = analysis.network
    pipes = with_results(network.link_table, PIPES.fields, pipe_columns(analysis))
    nodes = with_results(network.node_table, NODES.fields, node_columns(analysis))
    return Result(
        "analyze",
        tr("Reliability of {name}").format(name=network.name),
        {PIPES.name: pipes, NODES.name: nodes, PROBLEMS.name: problem_table(network)},
        summarize(analysis),
        analysis.notes,
        tuple(charts(analysis, pipes)),
        headlines(analysis),
        detail=analysis,
    )


def _run(inputs: Inputs, options: AnalyzeOptions, progress: Progress) -> Result:
    network = load_network(inputs, options, progress.part(0, 0.04, tr("Reading the network")))
    return analysis_result(analyze(network, options, progress.part(0.04, 1)))


TOOL = Tool(
    name="analyze",
    title="Analyze network",
    group="Analysis",
    help="Finds how reliably each node is supplied and what each pipe's failure does, and ranks "
    "the pipes. Give an EPANET model, or a pipe layer with its nodes or sources. Pressures are "
    "computed too where there are elevations, demands, diameters and a source head. With "
    "isolation valves, a break closes the whole segment between them.",
    inputs=NETWORK_INPUTS,
    options=AnalyzeOptions,
    outputs=(PIPES, NODES, PROBLEMS),
    figures=FIGURES,
    run=_run,
)
