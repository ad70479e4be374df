"""The tables, chart and sentences of the ``outage`` tool."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np

from ...core.fields import Field
from ...core.text import tr
from ...hydraulics.scenario import Scenario
from ...network.arrays import Bools
from ...network.model import Network, Valves
from ...reliability.isolation import Shutoff
from ..analysis_tables import node_kinds
from ..columns import with_results
from ..definitions import (
    BAD,
    CUT_LS,
    CUT_NODES,
    FAIR,
    LINK_ID,
    LOST_M3,
    NODE_ID,
    NODE_KIND,
    NODES,
    WORST,
    WWPW_BASE,
    WWPW_MIN,
    WWPW_NET,
)
from ..display import number
from ..result import Chart, Excerpt, MapClass, Output, Series, Theme, Value
from .isolation import SHUTOFF, VALVE_ID, VALVES, shapes_table

# The time slider needs a date; the model has only a clock.
FIRST_DAY = np.datetime64("2000-01-01T00:00:00", "ns")
_LISTED = 12

_SHUT_STATE, _VALVE_TASK = SHUTOFF.fields[1], VALVES.fields[-1]
_BY_WWPW = NODES.themes[1]

# fmt: off
_TIME_FIELDS = (
    Field("time_from", "text", "From",
        "Start of the time step: the model's clock time, with its first day as 1 January 2000."),
    Field("time_to", "text", "Until", "End of the time step."),
)

CLOSED_VALVES = Output("valves", "Valves to close", "point", (VALVE_ID, _VALVE_TASK),
    VALVES.themes[:1])
OUTAGE_NODES = Output(
    "nodes", "Nodes in the outage", "point",
    (
        NODE_ID, WWPW_MIN, WWPW_BASE, LOST_M3,
        Field("low_head_m", "float", "Lowest pressure",
            "Lowest pressure head during the outage; NULL if it is cut off at any time.", "m"),
        _SHUT_STATE, NODE_KIND,
    ),
    (
        replace(_BY_WWPW, title="Demand met at the worst moment (WWPW)"),
        Theme("state", "Nodes without water", "shut_state", (
            MapClass("Out of service", WORST, 3.0, "broken"),
            MapClass("In the shut segment", BAD, 1.8, "shut"),
            MapClass("Stranded behind it", FAIR, 1.6, "stranded"),
        ), "Still connected"),
    ),
    (
        Excerpt("The consumers that lose most", "By the water that they do not get.",
            ("node_id", "lost_m3", "wwpw_min", "wwpw_base", "low_head_m", "shut_state"),
            "lost_m3", True, 15, ("node_kind", "consumer")),
    ),
)
TIMELINE = Output(
    "timeline", "Consumers through the outage", "point",
    (
        NODE_ID, *_TIME_FIELDS,
        Field("out_hour", "float", "Time since the outage began", "At the start of the step.", "h"),
        Field("wwpw", "float", "Demand met (WWPW)",
            "Lowest share of its demand that is delivered in this step; NULL with no demand."),
        Field("now_head_m", "float", "Pressure",
            "Lowest pressure head in this step; NULL while it is cut off.", "m"),
    ),
    (Theme("wwpw", "Demand met at this time (WWPW)", "wwpw", _BY_WWPW.classes, "No demand"),),
    (
        Excerpt("The worst moments", "Consumers and time steps with least of the demand met.",
            ("node_id", "out_hour", "wwpw", "now_head_m"), "wwpw", rows=10),
    ),
)
OUTPUTS = (OUTAGE_NODES, SHUTOFF, CLOSED_VALVES, TIMELINE)

FIGURES = (
    CUT_NODES,
    CUT_LS,
    Field("valves_to_close", "int", "Valves to close", "For the chosen pipes."),
    Field("short_nodes", "int", "Consumers short of pressure",
        "Still connected, but worse off than in the intact network."),
    LOST_M3,
    WWPW_NET,
    WWPW_MIN,
    Field("converged", "bool", "Converged", "Whether every step of the simulation converged."),
)
# fmt: on


def link_table(network: Network, broken: Bools, shutoff: Shutoff) -> gpd.GeoDataFrame:
    """The pieces of pipe that have no water."""
    links = network.links
    link = np.flatnonzero(shutoff.shut_links | shutoff.stranded_links)
    columns = {
        LINK_ID.name: network.link_table["link_id"].to_numpy(dtype=object)[links.feature[link]],
        "shut_state": np.select([broken, shutoff.shut_links], ["broken", "shut"], "stranded")[link],
    }
    return shapes_table(network, SHUTOFF, links.geometry[link], columns)


def valve_table(network: Network, valves: Valves, shutoff: Shutoff) -> gpd.GeoDataFrame:
    """The valves around the closed segments."""
    chosen = shutoff.to_close
    task = np.where(shutoff.holds_supply, "close", "drain")
    columns = {"valve_id": valves.id[chosen], "valve_task": task[chosen]}
    return shapes_table(network, CLOSED_VALVES, valves.geometry[chosen], columns)


def node_table(
    network: Network, broken: Bools, shutoff: Shutoff, scenario: Scenario | None
) -> gpd.GeoDataFrame:
    """Every node, with the worst that the outage does to it."""
    states = [broken, shutoff.shut_nodes, shutoff.stranded_nodes]
    columns: dict[str, Any] = {
        "node_id": network.nodes.id,
        "node_kind": node_kinds(network),
        "shut_state": np.select(states, ["broken", "shut", "stranded"], ""),
    }
    if scenario is not None:
        supply, intact = scenario.supply, scenario.intact
        never = network.consumers & ~scenario.supplied
        lost_m3 = np.maximum(supply.short_m3 - intact.short_m3, 0.0)
        columns |= {
            "wwpw_min": np.where(never, 0.0, np.fmin.reduce(scenario.wwpw)),
            "wwpw_base": np.where(never, 0.0, intact.lowest),
            "lost_m3": np.where(supply.demand_m3 > 0, lost_m3, np.nan),
            "low_head_m": scenario.pressure_m.min(axis=0),
        }
    return with_results(network.node_table, OUTAGE_NODES.fields, columns)


def timeline_table(network: Network, scenario: Scenario) -> gpd.GeoDataFrame:
    """One row for each consumer and frame, for QGIS's time slider."""
    nodes = np.flatnonzero(network.consumers)
    frame, node = np.divmod(np.arange(len(scenario.hours) * len(nodes)), max(len(nodes), 1))
    node = nodes[node]
    seconds = np.round((scenario.clock_h + np.append(scenario.hours, scenario.end_h)) * 3600)
    times = FIRST_DAY + seconds.astype("timedelta64[s]")
    columns = {
        "node_id": network.nodes.id[node],
        "time_from": times[frame],
        "time_to": times[frame + 1],
        "out_hour": scenario.hours[frame],
        "wwpw": np.where(scenario.supplied[node], scenario.wwpw[frame, node], 0.0),
        "now_head_m": scenario.pressure_m[frame, node],
    }
    points = network.node_table.geometry.array.take(node)
    return gpd.GeoDataFrame(columns, geometry=points, crs=network.crs)


def figures(
    network: Network, shutoff: Shutoff, dry: Bools, scenario: Scenario | None
) -> dict[str, Value]:
    """The summary; ``dry`` marks the nodes that lose their supply."""
    summary: dict[str, Value] = dict.fromkeys(field.name for field in FIGURES)
    summary["cut_nodes"] = int((dry & network.consumers).sum())
    if network.has_demand:
        summary["cut_ls"] = float(network.consumer_demand_ls[dry].sum())
    if network.valves is not None:
        summary["valves_to_close"] = int(shutoff.to_close.sum())
    if scenario is not None:
        supply = scenario.supply
        worse = supply.worse_than(scenario.intact)
        summary |= {
            "short_nodes": int((~dry[worse]).sum()),
            "lost_m3": supply.lost_m3(scenario.intact),
            "wwpw_net": float(supply.curve.wwpw.min()),
            "wwpw_min": float(supply.lowest[worse].min(initial=1.0)),
            "converged": supply.converged,
        }
    return summary


def headlines(
    network: Network, shutoff: Shutoff, summary: Mapping[str, Any], scenario: Scenario | None
) -> tuple[str, ...]:
    """The answer in a few sentences."""
    lines = []
    if network.valves is not None:
        ids = network.valves.id[shutoff.to_close].tolist()
        listed = ", ".join(ids[:_LISTED] + ["…"] * (len(ids) > _LISTED)) or tr("none")
        lines.append(tr("Valves to close: {ids}.").format(ids=listed))
    if not summary["cut_nodes"]:
        lines.append(tr("Nobody is cut off."))
    elif network.has_demand:
        share = summary["cut_ls"] / network.consumer_demand_ls.sum()
        text = tr("Consumers cut off: {n:,}, with {share}% of all demand.")
        lines.append(text.format(n=summary["cut_nodes"], share=number(100 * share)))
    else:
        lines.append(tr("Consumers cut off: {n:,}.").format(n=summary["cut_nodes"]))
    if scenario is not None:
        lines += _pressure_lines(summary, scenario)
    return tuple(lines)


def _pressure_lines(summary: Mapping[str, Any], scenario: Scenario) -> list[str]:
    if summary["short_nodes"]:
        text = tr("Consumers that stay connected but run short of pressure: {n:,}.")
        lines = [text.format(n=summary["short_nodes"])]
    else:
        lines = [tr("No connected consumer loses pressure that it needs.")]
    if summary["wwpw_min"] < 1:
        curve = scenario.supply.curve
        text = tr(
            "Over {hours:g} h, {lost}% of the demand goes undelivered. At the worst moment, "
            "after {hour:.3g} h, the network gets {share}% of its demand."
        )
        lines.append(
            text.format(
                hours=scenario.end_h,
                lost=number(100 * summary["lost_m3"] / scenario.intact.demand_m3.sum()),
                hour=curve.hours[np.argmin(curve.wwpw.round(6))],
                share=f"{np.floor(1000 * summary['wwpw_net']) / 10:g}",
            )
        )
    if not summary["converged"]:
        lines.append(tr("The simulation did not converge throughout, so this is approximate."))
    return lines


def wwpw_chart(scenario: Scenario) -> Chart:
    """The network's WWPW through the outage, against the intact network's."""
    out, intact = scenario.supply.curve, scenario.intact.curve
    return Chart(
        tr("Demand met in the whole network (WWPW)"),
        tr("Hours since the outage began"),
        tr("Share of demand met"),
        (
            Series(tr("In the outage"), out.hours.tolist(), out.wwpw.tolist(), "step"),
            Series(
                tr("Intact"),
                np.repeat(intact.hours, 2)[1:].tolist(),
                np.repeat(intact.wwpw, 2)[:-1].tolist(),
                "dashed",
            ),
        ),
    )
