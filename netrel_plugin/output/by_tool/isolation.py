"""The tables of the ``isolate`` tool."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import geopandas as gpd
import numpy as np

from ...core.fields import Field
from ...network.arrays import Bools, Floats, Ints, Objects
from ...network.model import Network
from ...network.segments import Segments
from ...reliability.isolation import Shutoff
from ..columns import with_results
from ..definitions import BAD, CUT_LS, CUT_NODES, FAIR, GOOD, LINK_ID, NODE_ID, POOR, SEGMENT, WORST
from ..result import Excerpt, MapClass, Output, Theme

# fmt: off
VALVE_ID = Field("valve_id", "text", "Valve", "Id of the isolation valve.")
_N_VALVES = Field("n_valves", "int", "Valves to close", "How many valves bound its segment.")
_VALVE_IDS = Field("valve_ids", "text", "Ids of the valves to close",
    "The valves that bound its segment, separated by commas.")
_SHUT_STATE = Field("shut_state", "text", "State during the repair",
    "broken; shut (in the same segment); stranded (fed only through that segment).")
_VALVE_FIELDS = (
    VALVE_ID,
    Field("stuck_rank", "int", "Rank",
        "1 does most harm if it fails to close: by water lost, or with no demand data by "
        "consumer-hours."),
    Field("stuck_n", "int", "More consumers cut off",
        "How many more lose their water if it fails to close, for a break on its worse side."),
    Field("stuck_ls", "float", "More demand cut off", "The same for their mean demand.", "L/s"),
    Field("stuck_hy", "float", "More consumer-hours without water",
        "Expected in a year if it never closes, from the breaks on both its sides.", "h/year"),
    Field("stuck_m3y", "float", "More water not delivered",
        "Expected in a year if it never closes, from the breaks on both its sides.", "m³/year"),
    Field("on_pipe", "text", "Pipe", "The link that the valve sits on."),
    Field("valve_task", "text", "Task",
        "For the chosen pipes. close: it holds back the supply; drain: no source lies behind it, "
        "so closing it only keeps the stranded pipes from draining; open: it stays open."),
)

SEGMENT_PIPES = Output(
    "pipes", "Pipes and their segments", "line",
    (LINK_ID, SEGMENT, _N_VALVES, _VALVE_IDS, CUT_NODES, CUT_LS),
    (
        Theme("valves", "Valves to close for a repair", "n_valves", (
            MapClass("8 or more valves", WORST, 1.2, low=8),
            MapClass("5 to 7 valves", POOR, 0.8, low=5, high=8),
            MapClass("Up to 4 valves", GOOD, 0.4, high=5),
        ), "Closed or left out"),
        Theme("cut", "Consumers cut off by a repair", "cut_nodes", (
            MapClass("100 or more consumers", WORST, 1.3, low=100),
            MapClass("20 to 99", BAD, 1.0, low=20, high=100),
            MapClass("5 to 19", FAIR, 0.6, low=5, high=20),
            MapClass("Under 5", GOOD, 0.35, high=5),
        ), "Closed or left out"),
    ),
    (
        Excerpt("The widest shut-offs", "Pipes whose repair cuts off most consumers.",
            ("link_id", "segment", "cut_nodes", "cut_ls", "n_valves"), "cut_nodes", True, 10),
    ),
)
VALVES = Output(
    "valves", "Valves", "point", _VALVE_FIELDS,
    (
        Theme("task", "Valves to close", "valve_task", (
            MapClass("Close", "#00795a", 4.0, "close", marker="diamond"),
            MapClass("Close to keep stranded pipes full", "#7fcbb4", 3.4, "drain",
                marker="diamond"),
            MapClass("Stays open", "#bdbdbd", 0.9, "open"),
        ), "No task"),
        Theme("stuck", "Harm if it fails to close", "stuck_rank", (
            MapClass("The worst 10", "#1a1a1a", 3.2, high=11),
            MapClass("11th to 50th", "#6a51a3", 2.2, low=11, high=51),
            MapClass("The others", "#b9b5d8", 1.0, low=51),
        )),
    ),
    (
        Excerpt("The valves to keep in working order", "Those that do most harm if they stick.",
            ("stuck_rank", "valve_id", "on_pipe", "stuck_n", "stuck_ls", "stuck_hy", "stuck_m3y"),
            "stuck_rank"),
    ),
)
SHUTOFF = Output(
    "shutoff", "Pipes without water", "line", (LINK_ID, _SHUT_STATE, SEGMENT),
    (
        Theme("state", "Pipes without water", "shut_state", (
            MapClass("Under repair", WORST, 2.0, "broken"),
            MapClass("Shut off with it", BAD, 1.4, "shut"),
            MapClass("Stranded behind it", FAIR, 1.1, "stranded"),
        )),
    ),
)
DRY_NODES = Output(
    "dry_nodes", "Consumers without water", "point", (NODE_ID, _SHUT_STATE),
    (
        Theme("state", "Consumers without water", "shut_state", (
            MapClass("In the shut segment", BAD, 1.8, "shut"),
            MapClass("Stranded behind it", FAIR, 1.6, "stranded"),
        )),
    ),
)

FIGURES = (
    Field("segments", "int", "Valve segments", "Those that hold an open link."),
    Field("valves", "int", "Working valves", "Open valves that can isolate."),
    Field("valves_to_close", "int", "Valves to close", "For the chosen pipes."),
    Field("shut_km", "float", "Length shut off", "In the chosen pipes' segments.", "km"),
    Field("stranded_km", "float", "Length stranded", "Fed only through those segments.", "km"),
    CUT_NODES,
    CUT_LS,
)
# fmt: on


def segment_pipes(
    network: Network, segments: Segments, valve_ids: Objects, sides: Ints, cut: list[Floats]
) -> gpd.GeoDataFrame:
    """One row for each feature, with the segment of its worst piece.

    ``cut`` holds the consumers and the demand that each segment cuts off.
    """
    around: defaultdict[int, list[str]] = defaultdict(list)
    for name, (first, second) in zip(valve_ids, sides.tolist(), strict=True):
        if first != second:
            around[first].append(name)
            around[second].append(name)
    links, rows = network.links, len(network.link_table)
    link = np.flatnonzero(~links.closed)
    link = link[np.lexsort([values[segments.of_link[link]] for values in cut])]
    segment = np.full(rows, -1)
    segment[links.feature[link]] = segments.of_link[link]

    def by_feature(values: Any) -> Any:
        return np.append(np.asarray(values, dtype=object), np.array([None]))[segment]

    every = range(segments.count)
    columns = {
        "link_id": network.link_table["link_id"],
        "segment": by_feature(np.arange(segments.count) + 1),
        "n_valves": by_feature([len(around[index]) for index in every]),
        "valve_ids": by_feature([", ".join(around[index]) for index in every]),
        "cut_nodes": by_feature(cut[0]),
    }
    if network.has_demand:
        columns["cut_ls"] = by_feature(cut[1])
    return with_results(network.link_table, SEGMENT_PIPES.fields, columns)


def shapes_table(
    network: Network, output: Output, geometry: Objects, columns: dict[str, Any]
) -> gpd.GeoDataFrame:
    """A table of an output's own fields alone."""
    frame = gpd.GeoDataFrame(geometry=gpd.array.from_shapely(geometry), crs=network.crs)
    return with_results(frame, output.fields, columns)


def shutoff_tables(
    network: Network, segments: Segments, broken: Bools, shutoff: Shutoff
) -> dict[str, gpd.GeoDataFrame]:
    """The pieces of pipe, and the consumers, that have no water during a repair."""
    links = network.links
    link = np.flatnonzero(shutoff.shut_links | shutoff.stranded_links)
    node = np.flatnonzero((shutoff.shut_nodes | shutoff.stranded_nodes) & network.consumers)
    link_columns = {
        "link_id": network.link_table["link_id"].to_numpy(dtype=object)[links.feature[link]],
        "shut_state": np.select([broken, shutoff.shut_links], ["broken", "shut"], "stranded")[link],
        "segment": segments.of_link[link] + 1,
    }
    node_columns = {
        "node_id": network.nodes.id[node],
        "shut_state": np.where(shutoff.shut_nodes[node], "shut", "stranded"),
    }
    nodes = network.node_table.iloc[node].reset_index(drop=True)
    return {
        SHUTOFF.name: shapes_table(network, SHUTOFF, links.geometry[link], link_columns),
        DRY_NODES.name: with_results(nodes, DRY_NODES.fields, node_columns),
    }
