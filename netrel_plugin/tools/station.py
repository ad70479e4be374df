"""The station tool: reliability of a facility from a table of blocks."""

from __future__ import annotations

import math

from ..core.notes import Note
from ..core.progress import Progress
from ..core.text import tr
from ..network.columns.fields import check_overrides
from ..output.by_tool import station as tables
from ..output.records import record_figures, records_table
from ..output.result import Result
from ..planning.blocks import Block, Design, read_designs
from ..planning.station import Figures, StationOptions, assess_designs, behaviour
from .tool import Input, Inputs, Tool


def _run(inputs: Inputs, options: StationOptions, progress: Progress) -> Result:
    check_overrides(options.fields, inputs.layers)
    layer = inputs.layers["blocks"]
    designs, notes = read_designs(layer, inputs.layers.get("catalogue"), options)
    found = assess_designs(designs, options, progress)
    chosen = [station for station in found.stations if station.chosen]
    return Result(
        "station",
        tr("Station reliability: {name}").format(name=layer.name),
        {
            "stations": records_table(tables.STATIONS, found.stations),
            "blocks": records_table(tables.BLOCKS, found.blocks),
            "states": records_table(tables.STATES, found.states),
        },
        record_figures(tables.FIGURES, min(chosen, key=lambda station: station.r_judged)),
        (*notes, *_assumptions(designs, options), *_uncosted(found.stations)),
        tables.charts(designs, found, options),
        tables.headlines(found, options),
    )


def _assumptions(designs: list[Design], options: StationOptions) -> list[Note]:
    texts = [tr("Parts fail independently: a power cut or a flood needs a block of its own.")]
    if options.tolerated_h:
        text = tr("Outages of up to {hours:.3g} h do not count against the target.")
        texts.append(text.format(hours=options.tolerated_h))
    if any(_has_uneven_standby(design.root, options.mission_time) for design in designs):
        texts.append(
            tr(
                "A cold standby unit with spares or storage of its own is given the constant "
                "failure rate that has the same reliability over the period."
            )
        )
    if len({design.station for design in designs}) > 1:
        texts.append(tr("The summary is that of the least reliable station."))
    return [Note("assumption", text) for text in texts]


def _uncosted(designs: list[Figures]) -> list[Note]:
    costed = {x.station_id for x in designs if not math.isnan(x.cost_y)}
    names = [x.design for x in designs if math.isnan(x.cost_y) and x.station_id in costed]
    text = tr("These designs have no cost, so the most reliable design may be chosen: {names}.")
    return [Note("warning", text.format(names=", ".join(names)))] if names else []


def _has_uneven_standby(block: Block, hours: float) -> bool:
    unit = Block("", parts=block.parts, parts_needed=block.parts_needed)
    if block.cold and block.parts and not behaviour(unit, hours).constant_rate:
        return True
    return any(_has_uneven_standby(inner, hours) for inner in block.parts)


TOOL = Tool(
    name="station",
    title="Station reliability",
    group="Facilities",
    help="Reliability, availability, MTBF and readiness of a pump station, well field, intake, "
    "treatment plant or twin main, from a table of its blocks. Gives the spares that a category "
    "needs, and compares designs by cost. The result can be an analysis's table of availabilities.",
    inputs=(
        Input(
            "blocks",
            "table",
            "Blocks",
            "One row for each block: block, and equipment or fail_rate; then as needed parent, "
            "repair_h, length_km, units, needed, standby, crews, storage_h, design and cost.",
            required=True,
        ),
        Input(
            "catalogue",
            "table",
            "Own equipment catalogue",
            "Rows of equipment, rate_h and repair_h that add to the built-in catalogue, or "
            "replace its entries.",
            advanced=True,
        ),
    ),
    options=StationOptions,
    outputs=(tables.STATIONS, tables.BLOCKS, tables.STATES),
    figures=tables.FIGURES,
    run=_run,
)
