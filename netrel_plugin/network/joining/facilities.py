"""Connecting sources, tanks, pumps and PRVs that are drawn as points or polygons."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from shapely.geometry import Point, Polygon

from ...core.text import tr
from ..arrays import Bools, Floats, Ints
from ..features.drawing import Drawn
from ..geometry import POLYGON, Shapes
from ..model import NodeKind
from ..options import NetworkOptions
from ..problems import Findings
from .graph import SAME_SPOT_M, Graph
from .lines import Lines
from .proximity import SLACK_M

_OUTLINE_POINTS = 400


def connect_sources(
    graph: Graph,
    features: pd.DataFrame,
    node_of: Ints,
    drawn: Mapping[str, Drawn],
    options: NetworkOptions,
    findings: Findings,
) -> None:
    """Give each source or tank the pipe ends in its polygon, or else the nearest pipe in reach.

    ``node_of`` holds the node of each feature, and is updated where nodes merge.
    """
    is_source = (features["kind"].to_numpy() != NodeKind.JUNCTION) & (node_of >= 0)
    order = np.lexsort((features["y"], features["x"]))  # the layers' own order must not matter
    for index in order[is_source[order]]:
        feature, node = features.iloc[index], int(node_of[index])
        shapes = drawn[feature["role"]].shapes
        outline = shapes.select(shapes.row == feature["row"])
        name = feature["id"] or feature["number"]
        if (outline.kind == POLYGON).any():
            inside = _nodes_inside(graph, outline, options.snap_tolerance)
            inside[node_of[is_source]] = False
            described = np.isin(np.arange(len(inside)), node_of)
            taken = np.flatnonzero(inside & (~described | (graph.degree() == 1)))
            graph.merge(taken, node)
            node_of[np.isin(node_of, taken)] = node
        if (graph.start == node).any() or (graph.end == node).any():
            continue
        near = graph.index.contacts(_outline_points(graph, outline), options.source_reach)
        if not len(near.point):
            message = tr("{id} has no pipe within {reach:g} m, and supplies nothing.")
            message = message.format(id=name, reach=options.source_reach)
            findings.problem("off_network", feature["layer"], name, message, graph.xyz[node])
            continue
        near = near.select(np.array([np.argmin(near.distance)]))
        target = int(graph.nodes_at(near, options.snap_tolerance)[0])
        if near.distance[0] > options.snap_tolerance + SLACK_M:
            _report_gap(feature["layer"], name, near.distance[0], graph.xyz[node], findings)
        if target in node_of[is_source]:
            message = tr("{id} reaches the same node as another source. They count as one.")
            findings.problem(
                "duplicate", feature["layer"], name, message.format(id=name), graph.xyz[node]
            )
        node_of[node_of == node] = target


def insert_devices(
    graph: Graph, links: pd.DataFrame, sources: Ints, options: NetworkOptions, findings: Findings
) -> None:
    """Make a link of each pump or control valve that is drawn as a point.

    On a pipe it points the way the pipe was drawn, and at a source away from it. In a gap it
    joins the two nearest open ends. Several at one place, or moved to one place, are parallel.
    """
    loose = links["used"].to_numpy() & ~graph.is_pipe & links["x"].notna().to_numpy()
    loose[graph.feature] = False
    placed: list[tuple[int, bool, Floats, tuple[int, int]]] = []
    for row in np.flatnonzero(loose):
        feature = links.iloc[row]
        xyz = feature[["x", "y", "z"]].to_numpy(dtype=float)
        xy = graph.lines.plane.metres(xyz)
        near = graph.index.contacts(xy[None], max(options.source_reach, options.snap_tolerance))
        near = near.nearest()
        if not len(near.point):
            message = tr("{id} has no pipe within {reach:g} m, and is left out.")
            message = message.format(id=feature["id"], reach=options.source_reach)
            findings.problem("off_network", feature["layer"], feature["id"], message, xyz)
            continue
        moved = bool(near.distance[0] > options.snap_tolerance + SLACK_M)
        twins = (
            ends
            for kind, also_moved, other, ends in placed
            if kind == feature["kind"]
            and np.hypot(*(xy - other))
            <= (options.source_reach if moved and also_moved else options.snap_tolerance + SLACK_M)
        )
        ends = next(twins, None)
        if ends is None:
            node = int(graph.nodes_at(near, options.snap_tolerance)[0])
            link = int(graph.link_at(near.part, near.along)[0])
            ends = _open_up(graph, node, link, xy, sources, options.source_reach)
        gap = float(np.hypot(*(graph.xy[list(ends)] - xy).T).max())
        if moved or gap > 2 * options.snap_tolerance + SAME_SPOT_M:
            _report_gap(feature["layer"], feature["id"], gap, xyz, findings)
        graph.add_link(int(row), *ends)
        placed.append((feature["kind"], moved, xy, ends))


def _open_up(
    graph: Graph, node: int, link: int, xy: Floats, sources: Ints, reach: float
) -> tuple[int, int]:
    """Make room for a device at a node, and return the nodes before and after it."""
    degree = graph.degree()
    if degree[node] == 1 and node not in sources:
        gaps = np.hypot(*(graph.xy - xy).T)
        gaps[[graph.start[link], graph.end[link]]] = np.nan
        open_ends = np.flatnonzero((degree == 1) & (gaps <= reach))
        if len(open_ends):
            other = int(open_ends[np.argmin(gaps[open_ends])])
            return (node, other) if graph.end[link] == node else (other, node)
    if node in sources:
        moved = int(graph.add_nodes(graph.xyz[[node]])[0])
        graph.merge(np.array([node]), moved)
        return node, moved
    leaving = np.flatnonzero((graph.start == node) & graph.is_pipe[graph.feature])
    link = int(leaving[0]) if len(leaving) == 1 else link
    outwards = graph.start[link] == node
    moved = int(graph.detach(np.array([link]), np.array([node]))[0])
    return (node, moved) if outwards else (moved, node)


def _nodes_inside(graph: Graph, outline: Shapes, tolerance: float) -> Bools:
    xy, inside = graph.xy, np.zeros(len(graph.xyz), dtype=bool)
    for part in np.flatnonzero(outline.kind == POLYGON):
        ring = graph.lines.plane.metres(outline.xyz[outline.first[part] : outline.first[part + 1]])
        boxed = (xy >= ring.min(axis=0) - tolerance) & (xy <= ring.max(axis=0) + tolerance)
        if len(ring) > 3:
            polygon = Polygon(ring)
            for node in np.flatnonzero(boxed.all(axis=1)):
                inside[node] |= polygon.distance(Point(xy[node])) <= tolerance + SLACK_M
    found: Bools = inside & (graph.degree() > 0)
    return found


def _outline_points(graph: Graph, outline: Shapes) -> Floats:
    """A feature's points, or points all along its lines and rings, in metres."""
    rings = Lines(outline.select(np.diff(outline.first) > 1), graph.lines.plane)
    part = np.repeat(np.arange(len(rings)), _OUTLINE_POINTS)
    along = np.tile(np.linspace(0, 1, _OUTLINE_POINTS), len(rings)) * rings.length[part]
    return graph.lines.plane.metres(np.vstack([outline.xyz, rings.point(part, along)]))


def _report_gap(layer: str, name: str, gap_m: float, at: Floats, findings: Findings) -> None:
    text = tr("{id} is connected across a gap of {gap:.1f} m, which counts as never failing.")
    findings.problem("moved", layer, name, text.format(id=name, gap=gap_m), at)
    findings.assume(
        tr(
            "{layer}: features that are not on a pipe are connected to the nearest one, by a link "
            "that never fails. The problems layer shows where."
        ).format(layer=layer)
    )
