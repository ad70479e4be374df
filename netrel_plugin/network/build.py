"""Building a `Network` from GIS layers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..core.text import tr
from .arrays import Ints
from .assembly import assemble_links, assemble_nodes
from .attributes import Attributes, Placed
from .checks import checked
from .drawing import Drawn, draw_layer, draw_layers
from .drawing_checks import check_drawing
from .facilities import connect_sources, insert_devices
from .fields import check_overrides
from .geometry import LINE, Shapes, join_shapes
from .graph import Graph
from .hydraulic_data import add_hydraulics
from .layer import Layer
from .lengths import drawn_lengths, report_disagreement, scale_from_lengths, stated_lengths
from .limits import check_size
from .link_features import LINK_ROLES, read_link_features
from .model import LinkKind, Network, NodeKind
from .named_nodes import name_nodes
from .node_features import NODE_ROLES, read_node_features
from .options import NetworkOptions
from .plane import Plane, parse_crs, unreferenced_plane
from .problems import Findings
from .schemas import LAYER_FIELDS
from .topology import join_lines
from .values import blanks, texts
from .valve_links import with_valve_links
from .valves import Names, Seats, seat_valves

_DRAWN_ROLES = (*LINK_ROLES, *NODE_ROLES, "valves")


def network_from_layers(
    layers: Mapping[str, Layer],
    files: Mapping[str, Path],
    options: NetworkOptions,
    progress: Progress = SILENT,
) -> Network:
    """Build and check a network from its layers, by input name; only ``pipes`` is needed.

    Pipes join by their node ids, or else where their ends meet or lie on another pipe. What
    was matched, assumed and found wrong is in the network's notes and problems.
    """
    _refuse_unusable(layers, options)
    findings, tolerance = Findings(), options.snap_tolerance
    layers = {**layers, "pipes": _without_earlier_devices(layers)}
    given = {role: layers[role] for role in _DRAWN_ROLES if role in layers}
    drawn, crs = draw_layers(given, parse_crs(options.crs), options, findings)
    _find_valves_among_nodes(drawn, options, findings)
    progress.update(0.2)
    links = read_link_features(drawn, findings)
    features = read_node_features(drawn, {*links["from_node"], *links["to_node"]} - {""}, findings)
    shapes, plane = _measured_lines(links, drawn, crs, findings)
    named, shapes = name_nodes(links, shapes, features, plane, tolerance, findings)
    progress.update(0.35)

    graph = join_lines(links, shapes, named, plane, tolerance)
    _report_undrawn(graph, links, findings)
    node_of = named.of_feature
    connect_sources(graph, features, node_of, drawn, options, findings)
    sources = np.unique(
        node_of[(features["kind"].to_numpy() != NodeKind.JUNCTION) & (node_of >= 0)]
    )
    insert_devices(graph, links, sources, options, findings)
    progress.update(0.5)
    check_drawing(graph, links, (named.of_link >= 0).all(axis=1), tolerance, findings)
    seats = None
    if "valves" in drawn:
        names = Names(links["id"].to_numpy(dtype=object), named.id, sources)
        seats = seat_valves(graph, drawn["valves"], names, options, True, findings)
        graph.detach(seats.link[seats.closed], seats.node[seats.closed])
    progress.update(0.65)

    network, node_of = _assemble(graph, links, features, node_of, named.id, seats, drawn, findings)
    network = with_valve_links(network, options.isolating_valves, findings)
    placed = _placed(layers, drawn, links, features, node_of, network, options)
    network = add_hydraulics(network, placed, files, options, progress.part(0.8, 0.95))
    for layer in drawn.values():
        layer.report_unreadable(findings)
    read = [note for layer in placed.values() for note in layer.attributes.notes]
    notes = (*read, *findings.notes, *network.notes)
    return checked(replace(network, notes=notes), Findings(findings.problems))


def _refuse_unusable(layers: Mapping[str, Layer], options: NetworkOptions) -> None:
    if "pipes" not in layers:
        raise InputError(tr("Give a pipe layer (--pipes) or an EPANET model (--inp)."))
    for layer in layers.values():
        check_size(layer.name, len(layer.frame))
    if not len(layers["pipes"].frame):
        raise InputError(
            tr("{layer} has no features. Check the layer, its filter and its selection.").format(
                layer=layers["pipes"].name
            )
        )
    check_overrides(options.fields, layers)


def _without_earlier_devices(layers: Mapping[str, Layer]) -> Layer:
    """Drop the rows of a result layer that came from pump and PRV layers which are given again."""
    pipes, frame = layers["pipes"], layers["pipes"].frame
    kinds = [kind for role, kind in (("pumps", "pump"), ("prvs", "valve")) if role in layers]
    if not kinds or "link_kind" not in frame:
        return pipes
    added = np.isin(texts(frame["link_kind"]), kinds)
    if "link_type" in frame:
        added &= blanks(frame["link_type"])
    return replace(pipes, frame=frame[~added])


def _find_valves_among_nodes(
    drawn: dict[str, Drawn], options: NetworkOptions, findings: Findings
) -> None:
    """Take the nodes that say whether they are closed or broken as valves, as Giswater has them."""
    if "valves" in drawn or "nodes" not in drawn:
        return
    nodes = drawn["nodes"]
    marked = ~(
        blanks(nodes.attributes.column("closed")) & blanks(nodes.attributes.column("broken"))
    )
    if marked.any():
        placed = (nodes.shapes, nodes.geometry)
        drawn["valves"] = draw_layer(nodes.attributes.layer, "valves", placed, options, Findings())
        drawn["valves"].attributes.used &= marked
        findings.assume(
            tr("{layer}: nodes with a value for closed or broken are isolation valves.").format(
                layer=nodes.name
            )
        )


def _measured_lines(
    links: pd.DataFrame, drawn: Mapping[str, Drawn], crs: pyproj.CRS | None, findings: Findings
) -> tuple[Shapes, Plane]:
    """Collect the usable lines, find their scale, and add the stated lengths to ``links``."""
    layers = [drawn[role] for role in LINK_ROLES if role in drawn]
    offsets = np.cumsum([0, *(len(layer.attributes) for layer in layers)]).tolist()
    shapes = join_shapes([layer.shapes for layer in layers], offsets[:-1])
    shapes = shapes.select((shapes.kind == LINE) & links["used"].to_numpy()[shapes.row])
    named = ((links["from_node"] != "") & (links["to_node"] != "")).to_numpy()
    shapes = shapes.select(shapes.has_extent() | named[shapes.row])
    pipes, count = drawn["pipes"], offsets[1]
    lines = shapes.select(shapes.row < count)
    everything = np.vstack([layer.shapes.xyz for layer in drawn.values()])
    plane = Plane.around(crs, lines.xyz if len(lines) else everything)
    if crs is None:
        plane = unreferenced_plane(lines)

    stated = stated_lengths(pipes.attributes, lines, plane, findings)
    stated = pipes.plausible("length_m", stated, 1e-9, 1e6, findings)
    stated[links["kind"].to_numpy()[:count] != LinkKind.PIPE] = np.nan
    links["length_m"] = np.concatenate([stated, np.full(len(links) - count, np.nan)])
    drawn_m = drawn_lengths(lines, plane, count)
    if crs is None and len(everything):
        scale = scale_from_lengths(stated, drawn_m) if plane.earth is None else np.nan
        if np.isnan(scale):
            unit = tr("metres") if plane.earth is None else tr("degrees")
            text = tr(
                "{layer} has no coordinate system, so its coordinates are taken as {unit}. "
                "If that is wrong, give one with --crs."
            )
            findings.warn(text.format(layer=pipes.name, unit=unit))
        else:
            plane, drawn_m = Plane(None, np.full(2, scale)), drawn_m * scale
            text = tr("{layer} has no coordinate system. By its lengths, one unit is {m:.4g} m.")
            findings.assume(text.format(layer=pipes.name, m=scale))
    ids = links["id"].to_numpy(dtype=object)
    report_disagreement(pipes.name, ids, stated, drawn_m, pipes.places, findings)
    return shapes, plane


def _report_undrawn(graph: Graph, links: pd.DataFrame, findings: Findings) -> None:
    """Report the features that give no link, and refuse a layer that gives none at all."""
    if not len(graph.feature):
        raise InputError(
            tr(
                "{layer} has no pipe that can be used. Pipes must be in service, and be lines or "
                "name their nodes in the fields from_node and to_node."
            ).format(layer=links["layer"].iloc[0])
        )
    lost = links["used"].to_numpy() & (graph.is_pipe | links["x"].isna().to_numpy())
    lost[graph.feature] = False
    for feature in links[lost].itertuples():
        if np.isnan(feature.x):
            text = tr("{id} has no geometry and does not name both its nodes, so it is left out.")
        else:
            text = tr("{id} is not a line, or has no length, so it is left out.")
        at = (feature.x, feature.y)
        findings.problem("geometry", feature.layer, feature.id, text.format(id=feature.id), at)


def _assemble(
    graph: Graph,
    links: pd.DataFrame,
    features: pd.DataFrame,
    node_of: Ints,
    known_ids: np.ndarray,
    seats: Seats | None,
    drawn: Mapping[str, Drawn],
    findings: Findings,
) -> tuple[Network, Ints]:
    """Number the links by feature, and the nodes with those of features first."""
    present = np.concatenate([node_of[node_of >= 0], np.flatnonzero(graph.degree())])
    if seats is not None:
        present = np.concatenate([present, seats.node[seats.node < len(known_ids)]])
    kept = pd.unique(present)
    node_number = np.full(len(graph.xyz) + 1, -1)
    node_number[kept] = np.arange(len(kept))
    ids = np.concatenate([known_ids, np.full(len(graph.xyz) - len(known_ids), "", dtype=object)])
    node_of, crs = node_number[node_of], graph.lines.plane.crs
    nodes, node_table = assemble_nodes(
        graph.xyz[kept], ids[kept], node_of, features, drawn, crs, findings
    )
    order = np.argsort(graph.feature, kind="stable")
    pieces, link_table = assemble_links(graph, order, node_number, links, drawn, findings)
    valves = None if seats is None else seats.working(np.argsort(order), node_number)
    return Network(drawn["pipes"].name, nodes, pieces, node_table, link_table, valves), node_of


def _placed(
    layers: Mapping[str, Layer],
    drawn: Mapping[str, Drawn],
    links: pd.DataFrame,
    features: pd.DataFrame,
    node_of: Ints,
    network: Network,
    options: NetworkOptions,
) -> dict[str, Placed]:
    """Say for each layer where its rows went."""
    row = np.where(np.isin(np.arange(len(links)), network.links.feature), np.arange(len(links)), -1)
    placed = {}
    for role, layer in layers.items():
        if role in drawn:
            attributes = drawn[role].attributes
        else:
            unit = drawn["pipes"].attributes.pipe_unit
            attributes = Attributes(layer, role, LAYER_FIELDS.get(role, ()), options, unit)
        element = np.full(len(attributes), -1)
        if role in LINK_ROLES:
            element = row[links["role"].to_numpy() == role]
        elif role in NODE_ROLES:
            element = node_of[features["role"].to_numpy() == role]
        placed[role] = Placed(attributes, element)
    return placed
