"""The sewer tool: each manhole's chance of draining, and each reach's load at risk."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..core.progress import Progress
from ..core.text import mark, tr
from ..network.build import plain_network
from ..network.columns.fields import InputField, match_fields
from ..network.options import DrawingOptions
from ..output.by_tool import sewer as tables
from ..output.problems import PROBLEMS, problem_table
from ..output.result import Result
from ..planning.sewer import DrainOptions, analyze_sewer
from .tool import Input, Inputs, Tool

_LOAD = InputField("load_ls", mark("load"), "load dwf dry_weather_flow inflow base_flow", "flow")


@dataclass(frozen=True, kw_only=True)
class SewerOptions(DrainOptions, DrawingOptions):
    """How a sewer network is read and analysed."""


def _run(inputs: Inputs, options: SewerOptions, progress: Progress) -> Result:
    network = plain_network(inputs.layers, _with_load(inputs, options), progress.part(0, 0.3))
    sewer = analyze_sewer(network, options, progress.part(0.3, 0.9))
    return Result(
        "sewer",
        tr("Sewer reliability: {name}").format(name=network.name),
        {
            "reaches": tables.reach_table(sewer),
            "manholes": tables.manhole_table(sewer),
            "problems": problem_table(network),
        },
        tables.summary(sewer, options.flushing_days),
        (*network.notes, *sewer.notes),
        (tables.chart(sewer),),
        tables.headlines(sewer),
    )


def _with_load(inputs: Inputs, options: SewerOptions) -> SewerOptions:
    """Have the nodes' load read as their demand. The user's own choice comes later, and wins."""
    if "nodes" not in inputs.layers:
        return options
    own = tuple(text.replace("nodes.load_ls", "nodes.demand_ls") for text in options.fields)
    match = match_fields(inputs.layers["nodes"], "nodes", [_LOAD]).get(_LOAD.name)
    found = [f"nodes.demand_ls={match.column}:{match.unit}".rstrip(":")] if match else []
    return replace(options, fields=(*found, *own))


TOOL = Tool(
    name="sewer",
    title="Sewer reliability",
    group="Facilities",
    help="On a sewer network with loops and pump stations: each manhole's probability of "
    "draining to an outfall, and each reach's upstream load at risk.",
    inputs=(
        Input(
            "pipes",
            "table",
            "Reaches",
            "Lines drawn in the direction of flow, or with from_node upstream and to_node "
            "downstream.",
            required=True,
        ),
        Input(
            "nodes",
            "table",
            "Manholes",
            "With node_type outfall or pump where that applies, and load_ls if known.",
        ),
    ),
    options=SewerOptions,
    outputs=(tables.REACHES, tables.MANHOLES, PROBLEMS),
    figures=tables.FIGURES,
    run=_run,
)
