"""The tables, charts and headlines of the station tool."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.fields import Field
from ...core.text import tr
from ...planning.blocks import Design
from ...planning.station import Facilities, Figures, StationOptions, behaviour
from ..definitions import P_UP
from ..display import number
from ..result import Chart, Excerpt, Output, Series

# fmt: off
STATION_ID = Field("station_id", "text", "Station", "Id of the pump or source in the network.")
DESIGN = Field("design", "text", "Design", "One of the alternatives that are compared.")
BLOCK_ID = Field("block_id", "text", "Block", "Name of the block.")
FORMAT = Field("format", "int", "Format", "Version of this table's layout.")
MTTR_H = Field("mttr_h", "float", "Mean outage", "Mean time to restore service (MTTR).", "h")
BETWEEN_H = Field("between_h", "float", "MTBF", "Mean time in service between two failures.", "h")
MEETS = Field("meets", "bool", "Meets the target", "Whether the target or the need is met.")
_INDICATORS = (
    P_UP,
    Field("r_repair", "float", "Reliability with repair",
        "Chance of no outage in the period when failed units are repaired: exp(−period / MTTF)."),
    Field("r_norepair", "float", "Reliability without repair",
        "Chance of no outage in the period when nothing is repaired."),
    Field("r_judged", "float", "Reliability as judged",
        "Chance of no outage longer than the tolerated one; this is held against the target."),
    Field("readiness", "float", "Operational readiness", "Availability × reliability."),
    Field("fails_y", "float", "Outages a year", "In the long run, with repairs.", "1/year"),
    Field("mttf_h", "float", "MTTF",
        "Mean time from everything working to the first outage, with repairs.", "h"),
    BETWEEN_H,
    MTTR_H,
    Field("life_h", "float", "Life without repair",
        "Mean time to the first outage when nothing is repaired.", "h"),
)
CAPITAL = Field("capital", "float", "Capital cost", "Of all units and their parts.")
_COST_Y = Field("cost_y", "float", "Cost a year", "Capital charge plus yearly costs.")

STATIONS = Output("stations", "Stations", "none", (
    STATION_ID, DESIGN,
    Field("chosen", "bool", "Chosen",
        "The design with the lowest cost index that meets the target; else the most reliable."),
    MEETS, *_INDICATORS, CAPITAL, _COST_Y,
    Field("cost_index", "float", "Cost index", "Cost a year over output × reliability."),
    FORMAT,
), excerpts=(Excerpt("Designs", "The most reliable first.",
    ("station_id", "design", "chosen", "meets", "p_up", "r_judged", "between_h", "capital",
     "cost_index"), "r_judged", descending=True),))
BLOCKS = Output("blocks", "Blocks", "none", (
    STATION_ID, DESIGN, BLOCK_ID,
    Field("spares", "int", "Spares", "Units installed beyond those needed."),
    Field("spares_req", "int", "Spares needed",
        "The fewest with which this block alone reaches the target; empty if 20 are not enough."),
    Field("spares_std", "int", "Spares by the norm",
        "What the category prescribes for up to 6 pumps, or for 13 or more wells."),
    *_INDICATORS, CAPITAL,
))
STATES = Output("states", "Time with units down", "none", (
    STATION_ID, DESIGN, BLOCK_ID,
    Field("units_down", "int", "Units down", "How many of the block's units have failed."),
    Field("enough", "bool", "Enough left", "The units that are needed still work."),
    Field("flow_m3h", "float", "Flow", "Of the units that run in this state.", "m³/h"),
    Field("hours_y", "float", "Time with repair", "In this state, in the long run.", "h/year"),
    Field("hours_idle", "float", "Time without repair",
        "In this state during one period in which nothing is repaired.", "h"),
    Field("pumped_m3", "float", "Volume without repair", "Delivered in that time.", "m³"),
))
FIGURES = (STATION_ID, DESIGN, MEETS, *_INDICATORS, CAPITAL, _COST_Y)
# fmt: on


def _label(figures: Figures) -> str:
    return ", ".join(filter(None, (figures.station_id, figures.design))) or tr("The station")


def headlines(found: Facilities, options: StationOptions) -> tuple[str, ...]:
    """Say how each chosen design does, and which of its blocks lack spares."""
    lines = []
    for station in (x for x in found.stations if x.chosen):
        if sum(x.station_id == station.station_id for x in found.stations) > 1:
            lines.append(tr("The best design is {name}.").format(name=_label(station)))
        lines.append(_figures_line(station, options))
        if station.meets is not None:
            text = (
                tr("It meets the target of {r}.")
                if station.meets
                else tr("It misses the target of {r}.")
            )
            lines.append(text.format(r=number(options.target)))
        lines += [
            tr("Spares for {block}: {needed} needed, {present} installed.").format(
                block=block.block_id, needed=block.spares_req, present=block.spares
            )
            for block in _blocks_of(found, station)
            if (block.spares_req or 0) > (block.spares or 0)
        ]
    return tuple(lines)


def _figures_line(station: Figures, options: StationOptions) -> str:
    """Say whether repairs are counted, since with spares that matters more than all else."""
    text = (
        tr("{name}: availability {up}; reliability {r} over {hours} h ({idle} without repairs).")
        if options.repairs
        else tr("{name}: availability {up}; reliability {r} over {hours} h without repairs.")
    )
    return text.format(
        name=_label(station),
        up=number(station.p_up),
        hours=number(options.mission_time),
        r=number(station.r_judged),
        idle=number(station.r_norepair),
    )


def _blocks_of(found: Facilities, station: Figures) -> list[Figures]:
    key = (station.station_id, station.design)
    return [block for block in found.blocks if (block.station_id, block.design) == key]


def charts(
    designs: Sequence[Design], found: Facilities, options: StationOptions
) -> tuple[Chart, ...]:
    """Draw reliability over the period, and where the first chosen design's outages come from."""
    times = np.linspace(0, options.mission_time, 41).tolist()
    curves = []
    for design, figures in list(zip(designs, found.stations, strict=True))[:7]:
        whole = behaviour(design.root, options.mission_time)
        curves.append(
            Series(_label(figures), times, [whole.reliability(t, options.repairs) for t in times])
        )
    design, station = next(x for x in zip(designs, found.stations, strict=True) if x[1].chosen)
    top = {block.name for block in design.root.parts}
    blocks = [block for block in _blocks_of(found, station) if block.block_id in top]
    bars = Series("", [x.block_id for x in blocks], [x.fails_y for x in blocks], "bars")
    title = tr("{name}: outages by block").format(name=_label(station))
    return (
        Chart(tr("Chance of no outage"), tr("Hours"), tr("Reliability"), tuple(curves)),
        Chart(title, tr("Block"), tr("Outages a year"), (bars,)),
    )
