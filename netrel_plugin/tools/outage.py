"""The ``outage`` tool: what happens while some links and nodes are out together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.notes import Note
from ..core.options import OptionGroup, option
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..hydraulics.scenario import ScenarioOptions, simulate_scenario
from ..hydraulics.solver.layout import Failure, find_links, find_nodes
from ..network.arrays import Bools
from ..network.model import Network, Valves
from ..network.segments import find_segments, supplied
from ..output.by_tool import outage as tables
from ..output.result import Result
from ..reliability.isolation import shut_off
from .networks import NETWORK_INPUTS, NetworkOptions, load_network, require_source
from .parts import has_engine
from .tool import Inputs, Tool

_NAMED = 4


@dataclass(frozen=True, kw_only=True)
class FailureOptions(OptionGroup):
    """What is out of service, and what to compute."""

    failed_links: tuple[str, ...] = option(
        (),
        "Links out of service",
        "Ids of pipes, pumps and valves, separated by commas.",
        advanced=False,
    )
    failed_nodes: tuple[str, ...] = option(
        (),
        "Nodes out of service",
        "Ids of tanks, sources or junctions, separated by commas.",
        advanced=False,
    )
    hydraulics: bool = option(
        True,
        "Compute pressures",
        "Simulates the outage, where the data allows. Without it only lost connections count.",
        advanced=False,
    )
    timeline: bool = option(
        True,
        "Make the table for the time slider",
        "One row for each consumer and time step, which is large for a large network.",
    )


@dataclass(frozen=True, kw_only=True)
class OutageToolOptions(FailureOptions, ScenarioOptions, NetworkOptions):
    """All options of ``outage``."""


def outage(network: Network, options: OutageToolOptions, progress: Progress = SILENT) -> Result:
    """Close the segments of the failed links and nodes, and simulate that where the data allows.

    The result's ``detail`` is the `Scenario`, or None without hydraulics.
    """
    require_source(network)
    links, nodes = _failed(network, options)
    valves = Valves.of([]) if network.valves is None else network.valves
    shutoff = shut_off(
        network,
        valves,
        find_segments(network),
        network.sources(),
        links,
        nodes,
    )
    dry = (shutoff.shut_nodes | shutoff.stranded_nodes) & supplied(network, network.sources())
    notes = list(network.notes)
    if network.valves is None:
        text = tr("No isolation valves were given, so each failed part is closed at its own ends.")
        notes.append(Note("assumption", text))

    scenario = None
    if network.has_hydraulics and options.hydraulics and has_engine(options, notes):
        out = (np.flatnonzero(shutoff.shut_links), np.flatnonzero(shutoff.shut_nodes))
        failure = Failure(*(tuple(numbers.tolist()) for numbers in out))
        scenario = simulate_scenario(network, failure, options, progress)
        notes += scenario.notes
    else:
        notes.append(Note("assumption", tr("Only lost connections count, not low pressure.")))

    found = {
        tables.OUTAGE_NODES.name: tables.node_table(network, nodes, shutoff, scenario),
        tables.SHUTOFF.name: tables.link_table(network, links, shutoff),
    }
    if network.valves is not None:
        found[tables.CLOSED_VALVES.name] = tables.valve_table(network, network.valves, shutoff)
    if scenario is not None and options.timeline:
        found[tables.TIMELINE.name] = tables.timeline_table(network, scenario)
    summary = tables.figures(network, shutoff, dry, scenario)
    ids = [*options.failed_links, *options.failed_nodes]
    named = ", ".join(ids[:_NAMED] + ["…"] * (len(ids) > _NAMED))
    return Result(
        "outage",
        tr("Outage of {ids} in {name}").format(ids=named, name=network.name),
        found,
        summary,
        tuple(notes),
        () if scenario is None else (tables.wwpw_chart(scenario),),
        tables.headlines(network, shutoff, summary, scenario),
        backdrop=network.link_table,
        detail=scenario,
    )


def _failed(network: Network, options: FailureOptions) -> tuple[Bools, Bools]:
    if not options.failed_links and not options.failed_nodes:
        raise InputError(
            tr(
                "Nothing is out of service. Give the ids of links (--failed-links) or of nodes "
                "(--failed-nodes)."
            )
        )
    nodes = np.zeros(len(network.nodes), dtype=bool)
    nodes[find_nodes(network, options.failed_nodes, "--failed-nodes")] = True
    return find_links(network, options.failed_links, "--failed-links"), nodes


def _run(inputs: Inputs, options: OutageToolOptions, progress: Progress) -> Result:
    network = load_network(inputs, options, progress.part(0, 0.5, tr("Reading the network")))
    return outage(network, options, progress.part(0.5, 1, tr("Simulating the outage")))


TOOL = Tool(
    name="outage",
    title="Simulate an outage",
    group="Analysis",
    help="Takes pipes, pumps, valves, tanks or sources out of service together. Maps the valves "
    "to close and the area cut off and, where there is hydraulic data, how much of its demand "
    "each consumer gets (WWPW), step by step on QGIS's time slider.",
    inputs=NETWORK_INPUTS,
    options=OutageToolOptions,
    outputs=tables.OUTPUTS,
    figures=tables.FIGURES,
    run=_run,
)
