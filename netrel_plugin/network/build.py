"""Building a `Network` from GIS layers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.progress import SILENT, Progress
from ..core.text import tr
from .arrays import Ints
from .checks import checked
from .columns.attributes import Attributes, Placed
from .columns.schemas import LAYER_FIELDS
from .columns.values import blanks
from .features.assembly import assemble
from .features.draft import Draft, draft_network
from .features.drawing import draw_layer
from .features.drawing_checks import check_drawing
from .features.earlier import without_repeats
from .features.link_features import LINK_ROLES
from .features.node_features import NODE_ROLES, note_device_nodes
from .hydraulic_data import add_hydraulics
from .joining.facilities import connect_sources, insert_devices
from .joining.valve_links import with_valve_links
from .joining.valves import Names, seat_valves
from .layer import Layer
from .model import Network
from .options import DrawingOptions, NetworkOptions
from .problems import Findings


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
    layers = {role: _with_index(layer) for role, layer in layers.items()}
    layers = without_repeats(layers, bool(options.total_demand) or "customers" in layers)
    draft = draft_network(layers, options, progress.part(0, 0.5))
    graph, findings = draft.graph, draft.findings
    connect_sources(graph, draft.features, draft.named.of_feature, draft.drawn, options, findings)
    junctions = len(graph.xyz)
    insert_devices(graph, draft.links, draft.sources, options, findings)
    check_drawing(draft, options.snap_tolerance)
    progress.update(0.6)

    if "nodes" in draft.drawn:
        note_device_nodes(draft.drawn["nodes"], findings)
        _find_valves_among_nodes(draft, options)
    seats = None
    if "valves" in draft.drawn:
        names = Names(draft.links["id"].to_numpy(dtype=object), draft.named.id, draft.sources)
        seats = seat_valves(graph, draft.drawn["valves"], names, options, True, findings)
        graph.detach(seats.link[seats.closed], seats.node[seats.closed])
    progress.update(0.65)

    network, node_of = assemble(draft, seats, junctions)
    network = with_valve_links(network, options.isolating_valves, findings)
    placed = _placed(layers, draft, node_of, options)
    network = add_hydraulics(network, placed, files, options, progress.part(0.8, 0.95))
    return checked(_annotated(network, draft, [x.attributes for x in placed.values()]), Findings())


def plain_network(
    layers: Mapping[str, Layer], options: DrawingOptions, progress: Progress = SILENT
) -> Network:
    """Join ``pipes`` and ``nodes`` without anything that belongs to a water supply.

    Each link runs from its ``from_node``, or else the way that its line was drawn.
    """
    draft = draft_network(layers, options, progress.part(0, 0.7))
    check_drawing(draft, options.snap_tolerance)
    for layer in draft.drawn.values():
        layer.attributes.unreadable.pop("node_type", None)
    network = assemble(draft, None, len(draft.graph.xyz))[0]
    return _annotated(network, draft, [layer.attributes for layer in draft.drawn.values()])


def _with_index(layer: Layer) -> Layer:
    """Make a column of a named index, which is where wntr and pandas users keep the ids."""
    frame, name = layer.frame, layer.frame.index.name
    if not isinstance(name, str) or name.casefold() == "fid" or name in frame:
        return layer
    return replace(layer, frame=frame.rename_axis(None).assign(**{name: frame.index.to_numpy()}))


def _find_valves_among_nodes(draft: Draft, options: NetworkOptions) -> None:
    """Take the nodes that say whether they are closed or broken as valves, as Giswater has them."""
    drawn, findings = draft.drawn, draft.findings
    if "valves" in drawn:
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


def _placed(
    layers: Mapping[str, Layer], draft: Draft, node_of: Ints, options: NetworkOptions
) -> dict[str, Placed]:
    """Say for each layer where its rows went."""
    row = np.full(len(draft.links), -1)
    row[draft.graph.feature] = draft.graph.feature
    placed = {}
    for role, layer in layers.items():
        if role in draft.drawn:
            attributes = draft.drawn[role].attributes
        else:
            unit = draft.drawn["pipes"].attributes.pipe_unit
            attributes = Attributes(layer, role, LAYER_FIELDS.get(role, ()), options, unit)
        element = np.full(len(attributes), -1)
        if role in LINK_ROLES:
            element = row[draft.links["role"].to_numpy() == role]
        elif role in NODE_ROLES:
            element = node_of[draft.features["role"].to_numpy() == role]
        placed[role] = Placed(attributes, element)
    return placed


def _annotated(network: Network, draft: Draft, read: list[Attributes]) -> Network:
    """Add what was matched, assumed and found, once every field has been read."""
    for layer in draft.drawn.values():
        layer.report_unreadable(draft.findings)
    matched = [note for attributes in read for note in attributes.notes]
    return replace(
        network,
        notes=(*matched, *draft.findings.notes, *network.notes),
        problems=(*draft.findings.problems, *network.problems),
    )
