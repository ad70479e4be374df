"""The first half of building a network: the layers read, and their lines joined."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.text import tr
from ..arrays import Ints
from ..columns.fields import check_overrides
from ..geometry import LINE, Shapes, join_shapes
from ..joining.graph import Graph
from ..joining.named_nodes import NamedNodes, name_nodes
from ..joining.topology import join_lines
from ..layer import Layer
from ..limits import check_size
from ..model import LinkKind, NodeKind
from ..options import DrawingOptions
from ..plane import Plane, parse_crs, unreferenced_plane
from ..problems import Findings
from .drawing import Drawn, draw_layers
from .lengths import drawn_lengths, report_disagreement, scale_from_lengths, stated_lengths
from .link_features import LINK_ROLES, read_link_features
from .node_features import NODE_ROLES, read_node_features

_DRAWN_ROLES = (*LINK_ROLES, *NODE_ROLES, "valves")


@dataclass(frozen=True, eq=False)
class Draft:
    """The layers by input name, a table each of their link and node features, and their graph."""

    drawn: dict[str, Drawn]
    links: pd.DataFrame
    features: pd.DataFrame
    named: NamedNodes
    graph: Graph
    findings: Findings

    @property
    def sources(self) -> Ints:
        """The nodes that are reservoirs or tanks."""
        node = self.named.of_feature
        return np.unique(
            node[(self.features["kind"].to_numpy() != NodeKind.JUNCTION) & (node >= 0)]
        )


def draft_network(
    layers: Mapping[str, Layer], options: DrawingOptions, progress: Progress
) -> Draft:
    """Read the layers' fields and geometry, and join the lines to each other and to the nodes."""
    _refuse_unusable(layers, options)
    findings, tolerance = Findings(), options.snap_tolerance
    given = {role: layers[role] for role in _DRAWN_ROLES if role in layers}
    drawn, crs = draw_layers(given, parse_crs(options.crs), options, findings)
    progress.update(0.4)
    links = read_link_features(drawn, findings)
    features = read_node_features(drawn, {*links["from_node"], *links["to_node"]} - {""}, findings)
    shapes, plane = _measured_lines(links, drawn, crs, findings)
    named, shapes = name_nodes(links, shapes, features, plane, tolerance, findings)
    progress.update(0.7)
    graph = join_lines(links, shapes, named, plane, tolerance)
    _report_undrawn(graph, links, findings)
    return Draft(drawn, links, features, named, graph, findings)


def _refuse_unusable(layers: Mapping[str, Layer], options: DrawingOptions) -> None:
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
