"""The ``analyze`` tool: reliability of every node, and the importance of every pipe."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

from ..core.notes import Note
from ..core.options import option
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..hydraulics.compliance import ComplianceOptions, assess_compliance
from ..hydraulics.outages import OutageOptions, simulate_outages
from ..hydraulics.total import TotalOptions, total_reliability
from ..network.model import Network
from ..output.analysis import Analysis
from ..output.analysis_result import FIGURES, OUTPUTS, analysis_result
from ..output.compliance import compliance_notes
from ..output.ranking import RankingOptions, rank_links
from ..output.result import Result
from ..reliability.availability import AvailabilityOptions, link_availability
from ..reliability.connectivity import StructureOptions, connectivity
from .networks import NETWORK_INPUTS, NetworkOptions, load_network, require_source
from .parts import PartOptions, has_engine
from .sensitivity import SensitivityOptions, sensitivity
from .tool import Inputs, Tool


@dataclass(frozen=True, kw_only=True)
class AnalyzeOptions(
    PartOptions,
    AvailabilityOptions,
    StructureOptions,
    OutageOptions,
    TotalOptions,
    ComplianceOptions,
    RankingOptions,
    NetworkOptions,
):
    """All options of ``analyze``."""

    sensitivity: bool = option(
        False,
        "Add a sensitivity study to the report",
        "Charts reliability against required pressure, ageing, load and link availability, as "
        "the sensitivity tool does by default. Takes several times as long.",
    )


def analyze(network: Network, options: AnalyzeOptions, progress: Progress = SILENT) -> Analysis:
    """Join the structural and, where the data allows, the hydraulic analysis in one ranking."""
    judged = options.category != "none" or bool(options.population) or bool(options.worst_starts)
    if judged or (options.terminals == "consumers" and not options.terminal_nodes):
        require_source(network)
    notes: list[Note] = []
    wanted = network.has_hydraulics and options.hydraulics
    hydraulic = wanted and _has_load(network, notes) and has_engine(options, notes)
    steps = progress.parts(
        (1, tr("Paths to the sources")),
        (3 * hydraulic, tr("Outages")),
        (2 * (hydraulic and options.total), tr("Total reliability")),
        (judged * (5 if hydraulic else 0.2), tr("Supply category")),
    )

    availability = link_availability(network, options)
    structure = connectivity(network, availability, options, steps[0])
    outages = simulate_outages(network, availability, options, steps[1]) if hydraulic else None
    total = None
    if hydraulic and options.total:
        total = total_reliability(network, availability, structure, options, steps[2])
    compliance = assess_compliance(
        network, availability, structure, outages, total, options, steps[3]
    )
    ranking = rank_links(network, availability, structure, outages, options)

    parts = (network, availability, structure, outages, total, ranking)
    notes += [note for part in parts if part is not None for note in part.notes]
    notes += compliance_notes(compliance)
    return Analysis(*parts, compliance, options.min_pressure, tuple(dict.fromkeys(notes)))


def _has_load(network: Network, notes: list[Note]) -> bool:
    """With no demand nothing can go undelivered, and every outage would look harmless."""
    if not network.has_demand:
        text = tr("Pressure was not computed, because no junction of {name} has a demand.")
        notes.append(Note("warning", text.format(name=network.name)))
    return network.has_demand


def _run(inputs: Inputs, options: AnalyzeOptions, progress: Progress) -> Result:
    steps = progress.parts(
        (0.04, tr("Reading the network")), (1, ""), (3 * options.sensitivity, "")
    )
    network = load_network(inputs, options, steps[0])
    result = analysis_result(analyze(network, options, steps[1]))
    if not options.sensitivity:
        return result
    shared = {x.name for x in fields(SensitivityOptions)} & vars(options).keys()
    settings = SensitivityOptions(**{name: getattr(options, name) for name in shared})
    study = sensitivity(network, settings, steps[2])
    notes = tuple(dict.fromkeys(result.notes + study.notes))
    return replace(result, charts=result.charts + study.charts, notes=notes)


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
    outputs=OUTPUTS,
    figures=FIGURES,
    run=_run,
)
