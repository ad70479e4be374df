"""Faults in how pipes are drawn: near misses, crossings, and pipes drawn twice."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ...core.text import tr
from ..arrays import Bools, Ints, Objects
from ..joining.graph import SAME_SPOT_M, Graph
from ..problems import Findings
from ..segments import components
from .draft import Draft

NEAR_MISS_M = 2.0


def check_drawing(draft: Draft, tolerance: float) -> None:
    """Report what may have been meant to join, or not to exist.

    Two pipes that both name their nodes are taken at their word, unless joining
    them would connect separate parts of the network.
    """
    graph, links, findings = draft.graph, draft.links, draft.findings
    by_id = (draft.named.of_link >= 0).all(axis=1)
    ids, layers = links["id"].to_numpy(dtype=object), links["layer"].to_numpy(dtype=object)
    _near_misses(graph, ids, layers, by_id, max(NEAR_MISS_M, 2 * tolerance), findings)
    _crossings(graph, ids, layers, by_id, tolerance, findings)
    _duplicates(graph, ids, layers, tolerance, findings)


def _near_misses(
    graph: Graph, ids: Objects, layers: Objects, by_id: Bools, radius: float, findings: Findings
) -> None:
    """Report each open end near a pipe that it has no short path to."""
    open_ends = np.flatnonzero(graph.degree() == 1)
    found = graph.index.contacts(graph.xy[open_ends], radius)
    found = found.select(graph.strangers(found, open_ends[found.point], radius))
    feature_at = np.zeros(len(graph.xyz), dtype=np.int64)
    feature_at[graph.start], feature_at[graph.end] = graph.feature, graph.feature
    part_of = components(len(graph.xyz), graph.start, graph.end)
    node, link = open_ends[found.point], graph.link_at(found.part, found.along)
    own, other = feature_at[node], graph.feature[link]
    apart = part_of[node] != part_of[graph.start[link]]
    rows = np.flatnonzero(apart | ~(by_id[own] & by_id[other]))
    rows = rows[np.argsort(~apart[rows], kind="stable")]
    rows = rows[np.unique(node[rows], return_index=True)[1]]
    facing = np.sort(np.column_stack([node, graph.nearer_end(link, found.along)[0]]), axis=1)
    text = tr("{id} ends {gap:.2f} m from {other}, and is not joined to it.")
    for row in rows[~pd.DataFrame(facing[rows]).duplicated().to_numpy()] if len(rows) else ():
        message = text.format(id=ids[own[row]], gap=found.distance[row], other=ids[other[row]])
        findings.problem(
            "near_miss", layers[own[row]], ids[own[row]], message, graph.xyz[node[row]]
        )


def _crossings(
    graph: Graph, ids: Objects, layers: Objects, by_id: Bools, tolerance: float, findings: Findings
) -> None:
    if by_id[graph.feature].all():
        return
    first, second, xy = graph.index.crossings()
    placed = np.flatnonzero(~np.isnan(graph.xyz[:, 0]))
    radius = 4 * tolerance + SAME_SPOT_M
    near = cKDTree(graph.xy[placed]).query(xy, 4, distance_upper_bound=radius)[1]
    near = np.append(placed, len(graph.xyz))[near]
    stride = len(graph.xyz) + 1
    stops = np.concatenate([graph.part * stride + graph.start, graph.part * stride + graph.end])

    def passes(part: Ints) -> Bools:
        return np.isin(part[:, None] * stride + near, stops)

    one, other = graph.lines.shapes.row[first], graph.lines.shapes.row[second]
    joined = (passes(first) & passes(second)).any(axis=1) | (by_id[one] & by_id[other])
    text = tr("{id} crosses {other}. They are not joined.")
    for row in np.flatnonzero(~joined):
        message = text.format(id=ids[one[row]], other=ids[other[row]])
        at = xy[row] / graph.lines.plane.scale
        findings.problem("crossing", layers[one[row]], ids[one[row]], message, at)


def _duplicates(
    graph: Graph, ids: Objects, layers: Objects, tolerance: float, findings: Findings
) -> None:
    """Report links that share both nodes and their middle."""
    link = np.flatnonzero((graph.part >= 0) & graph.is_pipe[graph.feature])
    middle = graph.lines.point(graph.part[link], (graph.low[link] + graph.high[link]) / 2)
    tree = cKDTree(graph.lines.plane.metres(middle))
    pairs = tree.query_pairs(max(tolerance, SAME_SPOT_M), output_type="ndarray")
    ends = np.sort(np.column_stack([graph.start[link], graph.end[link]]), axis=1)
    pairs = pairs[(ends[pairs[:, 0]] == ends[pairs[:, 1]]).all(axis=1)]
    features = np.sort(graph.feature[link[pairs]], axis=1)
    twice = tr("{id} lies on top of {other}. Both are kept, so each backs up the other.")
    for row in np.unique(features[:, 1], return_index=True)[1]:
        other, own = features[row]
        text = twice if own != other else tr("{id} runs twice over the same stretch.")
        message = text.format(id=ids[own], other=ids[other])
        findings.problem("duplicate", layers[own], ids[own], message, middle[pairs[row, 0]])
