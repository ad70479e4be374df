"""Turning the finished graph and the features into the arrays and tables of a `Network`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count, islice
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ...core.text import tr
from ..arrays import Bools, Floats, Ints, Objects
from ..columns.values import flags, texts
from ..geometry import LINE, POINT, line, points
from ..joining.graph import Graph
from ..joining.valves import Seats
from ..model import LinkKind, Links, Network, Nodes
from ..problems import Findings
from .draft import Draft
from .drawing import Drawn
from .ids import report_ids, unique_ids
from .link_features import LINK_ROLES
from .node_features import NODE_ROLES, NODE_VALUES

_NONE = np.array(None)
_SHORTEST_M = 1e-3
_UNKNOWN_LENGTH_M = 100.0
_COPIED = (
    "kind",
    "diam_mm",
    "roughness",
    "material",
    "year",
    "fail_rate",
    "repair_h",
    "avail",
    "closed",
)


def assemble(draft: Draft, seats: Seats | None, junctions: int) -> tuple[Network, Ints]:
    """Make the network, and give the node of each node feature.

    Links are numbered by feature, and the nodes of features come first. The graph's nodes from
    number ``junctions`` on are there only for a valve or a pump, as are those that a
    layer marks as ``inserted``.
    """
    graph, known_ids, node_of = draft.graph, draft.named.id, draft.named.of_feature
    present = [node_of[node_of >= 0], np.flatnonzero(graph.degree())]
    if seats is not None:
        present.append(seats.node[seats.node < len(known_ids)])
    kept = pd.unique(np.concatenate(present))
    node_number = np.full(len(graph.xyz) + 1, -1)
    node_number[kept] = np.arange(len(kept))
    ids = np.concatenate([known_ids, np.full(len(graph.xyz) - len(known_ids), "", dtype=object)])
    nodes, node_table = _nodes(draft, graph.xyz[kept], ids[kept], node_number[node_of])
    marked = flags(node_table["inserted"]) == 1 if "inserted" in node_table else False
    nodes = replace(nodes, inserted=(kept >= junctions) | marked)
    order = np.argsort(graph.feature, kind="stable")
    links, link_table = _links(draft, order, node_number)
    valves = None if seats is None else seats.working(np.argsort(order), node_number)
    network = Network(draft.drawn["pipes"].name, nodes, links, node_table, link_table, valves)
    return network, node_number[node_of]


def _links(draft: Draft, order: Ints, node_number: Ints) -> tuple[Links, gpd.GeoDataFrame]:
    """Make the links, in the given order, and the table of their features."""
    graph, features, drawn, findings = draft.graph, draft.links, draft.drawn, draft.findings
    feature, part = graph.feature[order], graph.part[order]
    low, high, on_line = graph.low[order], graph.high[order], part >= 0
    drawn_m = np.full(len(order), np.nan)
    drawn_m[on_line] = graph.lines.ground_m(part[on_line], high[on_line])
    drawn_m[on_line] -= graph.lines.ground_m(part[on_line], low[on_line])
    weight = np.fmax(drawn_m, _SHORTEST_M)
    share = weight / np.bincount(feature, weight)[feature]
    is_pipe = features["kind"].to_numpy()[feature] == LinkKind.PIPE
    stated = features["length_m"].to_numpy()[feature] * share
    length_m = np.where(np.isnan(stated), np.maximum(drawn_m, _SHORTEST_M), stated)
    length_m = _with_default(
        np.where(is_pipe, length_m, 0.0), is_pipe, drawn["pipes"].name, findings
    )

    ids = features["id"].to_numpy(dtype=object)
    whole = np.bincount(feature)[feature] == 1
    piece = np.arange(len(order)) - np.searchsorted(feature, feature) + 1
    names = np.array(
        [f"{name}.{n}" for name, n in zip(ids[feature], piece, strict=True)], dtype=object
    )
    own = _own_lines([drawn[role] for role in LINK_ROLES if role in drawn])
    geometry = _piece_lines(graph, order, np.where(whole, own[feature], _NONE), drawn)
    links = Links.of(
        unique_ids(np.where(whole, ids[feature], ""), names),
        start=node_number[graph.start[order]],
        end=node_number[graph.end[order]],
        length_m=length_m,
        share=share,
        feature=feature,
        geometry=geometry,
        **{name: features[name].to_numpy()[feature] for name in _COPIED},
    )
    undrawn = np.flatnonzero(pd.isna(own[feature]))
    own[feature[undrawn]] = geometry[undrawn]
    for row in np.unique(feature[undrawn[~whole[undrawn]]]):  # drawn by NetRel, and then cut
        pieces = order[feature == row]
        own[row] = line(graph.xyz[[graph.start[pieces[0]], graph.end[pieces[-1]]]])
    frames = [drawn[role].attributes.layer.frame for role in LINK_ROLES if role in drawn]
    table = _stacked(frames, np.arange(len(features)))
    return links, _with_geometry(table, "link_id", ids, own, graph.lines.plane.crs)


def _nodes(
    draft: Draft, xyz: Floats, known_ids: Objects, node_of: Ints
) -> tuple[Nodes, gpd.GeoDataFrame]:
    """Make the nodes and their table. Where features share a node, a source's values win."""
    features, drawn, findings = draft.features, draft.drawn, draft.findings
    rows = np.flatnonzero(node_of >= 0)
    rows = rows[np.argsort(features["kind"].to_numpy()[rows] > 0, kind="stable")]
    main = np.full(len(xyz), -1)
    main[node_of[rows]] = rows
    columns = {}
    for name in NODE_VALUES:
        values = features[name].to_numpy()
        given = rows[~np.isnan(values[rows])]
        columns[name] = np.full(len(xyz), np.nan)
        columns[name][node_of[given]] = values[given]
        if name == "demand_ls":
            columns[name][node_of[given]] = np.bincount(node_of[given], values[given])[
                node_of[given]
            ]

    def of_main(name: str, blank: Any) -> Objects:
        return np.append(features[name].to_numpy(dtype=object), blank)[main]

    fallback = of_main("number", "")
    wanted = np.where(known_ids == "", of_main("id", ""), known_ids)
    taken, nameless = set(wanted), (main < 0) & (wanted == "")
    fresh = (name for number in count(1) if (name := f"N{number}") not in taken)
    fallback[nameless] = list(islice(fresh, int(nameless.sum())))
    ids = unique_ids(wanted, fallback)
    roles = [role for role in NODE_ROLES if role in drawn]
    if "nodes" in drawn:
        layer = drawn["nodes"]
        node = node_of[: len(layer.attributes)]
        wanted = layer.attributes.texts("node_id")
        renamed = (node >= 0) & ((wanted == "") | pd.Series(wanted).duplicated().to_numpy())
        report_ids(
            layer.attributes,
            "node_id",
            np.where(renamed, ids[node], wanted),
            layer.places,
            findings,
        )

    geometry = _own_points([drawn[role] for role in roles])[main]
    missing = pd.isna(geometry)
    geometry[missing] = points(xyz[missing])
    table = _stacked([drawn[role].attributes.layer.frame for role in roles], main)
    nodes = Nodes.of(ids, kind=of_main("kind", 0), **columns)
    return nodes, _with_geometry(table, "node_id", ids, geometry, draft.graph.lines.plane.crs)


def _with_default(length_m: Floats, is_pipe: Bools, layer: str, findings: Findings) -> Floats:
    missing = np.isnan(length_m)
    if not missing.any():
        return length_m
    known = length_m[is_pipe & ~missing]
    default = float(np.median(known)) if len(known) else _UNKNOWN_LENGTH_M
    findings.warn(
        tr(
            "{layer}: {n} pipes have neither a length nor a line, and count as {m:.0f} m long."
        ).format(layer=layer, n=int(missing.sum()), m=default)
    )
    return np.where(missing, default, length_m)


def _own_geometry(layer: Drawn, kind: int) -> Objects:
    """The geometry of each row that consists of parts of one kind, and None for the others."""
    rows, shapes = len(layer.attributes), layer.shapes
    found = np.full(rows, None, dtype=object)
    if layer.geometry is not None:
        parts = np.bincount(shapes.row, minlength=rows)
        fits = (parts > 0) & (np.bincount(shapes.row, shapes.kind == kind, rows) == parts)
        found[fits] = np.asarray(layer.geometry.array)[fits]
    return found


def _own_lines(layers: Sequence[Drawn]) -> Objects:
    return np.concatenate([_own_geometry(layer, LINE) for layer in layers])


def _own_points(layers: Sequence[Drawn]) -> Objects:
    """Each row's point, or the middle of any other shape, with a last entry of None."""
    found = [np.full(1, None, dtype=object)]
    for layer in reversed(layers):
        own = _own_geometry(layer, POINT)
        other = np.array([shape is None or shape.geom_type != "Point" for shape in own], dtype=bool)
        own[other] = points(layer.places[other])
        found.insert(0, own)
    return np.concatenate(found)


def _piece_lines(graph: Graph, order: Ints, own: Objects, drawn: Mapping[str, Drawn]) -> Objects:
    """Draw each link, reusing its feature's line where that is the same."""
    part, shapes = graph.part[order], graph.lines.shapes
    first = np.full((len(graph.is_pipe), 2), np.nan)
    offset = 0
    for layer in (drawn[role] for role in LINK_ROLES if role in drawn):
        first[offset + layer.shapes.row] = layer.shapes.xyz[layer.shapes.first[:-1], :2]
        offset += len(layer.attributes)
    same = np.array([shape is not None and shape.geom_type == "LineString" for shape in own]) & (
        part >= 0
    )
    same[same] = (
        shapes.xyz[shapes.first[part[same]], :2] == first[graph.feature[order[same]]]
    ).all(axis=1)
    found = np.where(same, own, _NONE)
    cut = np.flatnonzero(~same & (part >= 0))
    stretches = graph.lines.stretches(part[cut], graph.low[order[cut]], graph.high[order[cut]])
    for row, xyz in zip(cut, stretches, strict=True):
        found[row] = line(xyz)
    for row in np.flatnonzero(part < 0):
        xyz = graph.xyz[[graph.start[order[row]], graph.end[order[row]]]]
        found[row] = None if np.isnan(xyz[:, 0]).any() else line(xyz)
    return found


def _stacked(frames: Sequence[pd.DataFrame], rows: Ints) -> pd.DataFrame:
    """Take rows from the attributes of several layers, one after another; -1 is a blank row.

    Columns whose names differ only in case become one, as a GeoPackage demands.
    """
    pieces: dict[str, dict[int, pd.Series]] = {}
    spelling: dict[str, Any] = {}
    for index, frame in enumerate(frames):
        for position, name in enumerate(frame.columns):
            column = frame.iloc[:, position]
            if column.dtype.name != "geometry":
                key = str(name).casefold()
                while index in pieces.get(key, ()):
                    key, name = f"{key}_2", f"{name}_2"
                spelling.setdefault(key, name)
                pieces.setdefault(key, {})[index] = column
    offsets = np.cumsum([0, *map(len, frames)])
    columns = {}
    for key, own in pieces.items():
        parts = [c.set_axis(range(offsets[i], offsets[i + 1])) for i, c in own.items() if len(c)]
        parts = parts or list(own.values())[:1]
        if len({part.dtype for part in parts}) > 1 and any(
            p.dtype.kind not in "iuf" for p in parts
        ):
            parts = [pd.Series(np.where(p.isna(), _NONE, texts(p)), p.index, object) for p in parts]
        column = pd.concat(parts)
        if column.dtype.kind in "iub" and not np.isin(rows, column.index).all():
            column = column.astype("boolean" if column.dtype.kind == "b" else "Int64")
        column = column.reindex(rows).reset_index(drop=True)
        columns[spelling[key]] = (
            column.where(column.notna(), None) if column.dtype == object else column
        )
    return pd.DataFrame(columns, index=range(len(rows)))


def _with_geometry(
    table: pd.DataFrame, id_name: str, ids: Objects, geometry: Objects, crs: Any
) -> gpd.GeoDataFrame:
    taken = [name for name in table.columns if str(name).casefold() in (id_name, "geometry")]
    table = table.drop(columns=taken)
    table.insert(0, id_name, ids)
    return gpd.GeoDataFrame(
        table, geometry=gpd.GeoSeries(gpd.array.GeometryArray(geometry)), crs=crs
    )
