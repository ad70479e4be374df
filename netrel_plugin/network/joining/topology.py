"""Joining lines into a graph: by ids, by their ends, and where one ends on another."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..arrays import Bools
from ..geometry import LINE, Shapes, join_shapes
from ..model import LinkKind
from ..plane import Plane
from .graph import SAME_SPOT_M, Graph
from .lines import Lines
from .named_nodes import NamedNodes
from .snapping import snap_ends

_ON_THE_LINE_M = 1.0


def join_lines(
    links: pd.DataFrame, shapes: Shapes, nodes: NamedNodes, plane: Plane, tolerance: float
) -> Graph:
    """Make a link of each line, and of each feature that has no line but names both its nodes."""
    named = (nodes.of_link >= 0).all(axis=1)
    undrawn = np.flatnonzero(named & (np.bincount(shapes.row, minlength=len(links)) == 0))
    tips = nodes.xyz[nodes.of_link[undrawn]]
    drawable = ~np.isnan(tips[..., 0]).any(axis=1)
    count = int(drawable.sum())
    straight = Shapes(
        undrawn[drawable],
        np.full(count, LINE),
        2 * np.arange(count + 1),
        tips[drawable].reshape(-1, 3),
    )
    lines = Lines(join_shapes([shapes, straight], [0, 0]), plane)
    shapes, bare = lines.shapes, undrawn[~drawable]

    vertex = np.column_stack([shapes.first[:-1], shapes.first[1:] - 1]).ravel()
    node, placing = snap_ends(
        lines.xy[vertex],
        nodes.of_link[shapes.row].ravel(),
        lines.length,
        plane.metres(nodes.xyz),
        tolerance,
    )
    start, end = np.vstack([node.reshape(-1, 2), nodes.of_link[bare]]).T
    graph = Graph(
        lines,
        links["kind"].to_numpy() == LinkKind.PIPE,
        np.vstack([nodes.xyz, shapes.xyz[vertex[placing]]]),
        np.concatenate([shapes.row, bare]),
        np.concatenate([np.arange(len(lines)), np.full(len(bare), -1)]),
        np.zeros(len(start)),
        np.concatenate([lines.length, np.zeros(len(bare))]),
        start,
        end,
    )
    _join_tees(graph, nodes, named, tolerance)
    return graph


def _join_tees(graph: Graph, nodes: NamedNodes, named: Bools, tolerance: float) -> None:
    """Cut each pipe where a node lies on it.

    A node joins the nearest pipe, and any other that is as near. Of several nodes that short
    pipes connect, only the nearest joins a given pipe, so a stub is not tied on at both ends.
    Between a pipe and a node that are both joined by ids, only the ids count. A node of a layer
    that already joins two pipes is where it should be, so a wide tolerance does not apply to it.
    """
    found = graph.index.contacts(graph.xy, tolerance)
    by_id = np.isin(found.point, nodes.of_link) & named[graph.lines.shapes.row[found.part]]
    settled = (found.point < len(nodes.id)) & (graph.degree()[found.point] > 1)
    found = found.select(~by_id & ~(settled & (found.distance > _ON_THE_LINE_M)))
    found = found.select(graph.strangers(found, found.point, tolerance)).one_per_part()

    # Beyond a pipe's end is for snapping to decide, but a node with no pipe yet takes any place.
    alone = graph.degree()[found.point] == 0
    inside = (
        np.minimum(found.along, graph.lines.length[found.part] - found.along) > SAME_SPOT_M / 20
    )
    first = np.diff(found.point, prepend=-1) != 0
    found = found.select(inside | (alone & first))
    nearest = found.nearest()
    least = nearest.distance[np.searchsorted(nearest.point, found.point)]
    found = found.select(found.distance <= least + SAME_SPOT_M)

    found = found.select(np.argsort(np.round(found.distance, 6), kind="stable"))
    key = graph.tied(tolerance)[found.point] * len(graph.lines) + found.part
    found = found.select(np.unique(key, return_index=True)[1])
    graph.cut(found.part, found.along, found.point)
