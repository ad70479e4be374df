"""Nodes that are known before any snapping: those that pipes name, and those of the layers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core.text import tr
from ..arrays import Bools, Floats, Ints, Objects
from ..geometry import Shapes
from ..plane import Plane
from ..problems import Findings
from .proximity import nearest_point

_PLACEHOLDERS = ("0", "-1", "-9999", "9999", "-", "?", "n/a", "na", "none", "unknown")
_FAR_M = 20.0


@dataclass(eq=False)
class NamedNodes:
    """The nodes so far, the nodes that each link feature names, and that of each node feature."""

    id: Objects
    xyz: Floats
    of_link: Ints  # a start and an end for each link feature, or -1
    of_feature: Ints  # -1 for a node feature that is left out


def name_nodes(
    links: pd.DataFrame,
    lines: Shapes,
    features: pd.DataFrame,
    plane: Plane,
    tolerance: float,
    findings: Findings,
) -> tuple[NamedNodes, Shapes]:
    """Make a node for each id that a link names and for each node feature.

    A feature takes the node of its id, or else an unclaimed one within the tolerance. Also
    returns the lines, with one part for each link that names a node, running from its start node.
    """
    names = links[["from_node", "to_node"]].to_numpy(dtype=object).copy()
    names[~links["used"].to_numpy()] = ""
    lines = _single_parts(lines, (names != "").any(axis=1))
    _drop_placeholders(names, _ends(lines, len(links)), features, plane, findings)
    codes, ids = pd.factorize(np.where(names == "", np.array(None), names).ravel())
    of_link, ids = codes.reshape(-1, 2).astype(np.int64), np.asarray(ids, dtype=object)

    xyz = _shared_ends(of_link, _ends(lines, len(links)), len(ids), plane)
    listed = features[(features["role"] == "nodes") & features["x"].notna()]
    listed = listed.sort_values("used", ascending=False, kind="stable").drop_duplicates("id")
    row = pd.Index(listed["id"]).get_indexer(ids)
    xyz[row >= 0] = listed[["x", "y", "z"]].to_numpy()[row[row >= 0]]
    lines = _oriented(lines, of_link, xyz)
    ends = _ends(lines, len(links))
    unplaced = (of_link >= 0) & np.isnan(np.append(xyz[:, 0], 0)[of_link]) & ~np.isnan(ends[..., 0])
    xyz[of_link[unplaced]] = ends[unplaced]

    nodes = NamedNodes(ids, xyz, of_link, np.full(len(features), -1))
    for _, rows in features.groupby("role", sort=False):
        _claim(nodes, rows, len(ids), plane, tolerance)
    _report(nodes, links, ends, features, plane, findings)
    return nodes, lines


def _ends(lines: Shapes, rows: int) -> Floats:
    """The first and last vertex of each row that has one part."""
    ends = np.full((rows, 2, 3), np.nan)
    ends[lines.row, 0], ends[lines.row, 1] = (
        lines.xyz[lines.first[:-1]],
        lines.xyz[lines.first[1:] - 1],
    )
    return ends


def _single_parts(lines: Shapes, chosen: Bools) -> Shapes:
    """Chain the parts of each chosen row into one line, nearest ends first."""
    follows = np.flatnonzero((np.diff(lines.row) == 0) & chosen[lines.row[1:]]) + 1
    if not len(follows):
        return lines
    xyz = lines.xyz.copy()
    for row in np.unique(lines.row[follows]):
        low, high = np.searchsorted(lines.row, [row, row + 1])
        chain, *rest = (xyz[lines.first[i] : lines.first[i + 1]] for i in range(low, high))
        while rest:
            tips = np.array([[part[0, :2], part[-1, :2]] for part in rest])
            gaps = np.linalg.norm(tips[None] - chain[[-1, 0], None, None, :2], axis=-1)
            before, index, turned = np.unravel_index(np.argmin(gaps), gaps.shape)
            part = rest.pop(int(index))[:: -1 if turned else 1]
            chain = np.vstack([part[::-1], chain] if before else [chain, part])
        xyz[lines.first[low] : lines.first[high]] = chain
    row, kind, first = (np.delete(a, follows) for a in (lines.row, lines.kind, lines.first))
    return Shapes(row, kind, first, xyz)


def _drop_placeholders(
    names: Objects, ends: Floats, features: pd.DataFrame, plane: Plane, findings: Findings
) -> None:
    """Blank ids such as 0 or -1 that stand for "not known", and would join distant pipes."""
    suspects = {name for name in set(names.ravel()) if name.casefold() in _PLACEHOLDERS}
    for name in sorted(suspects - set(features["id"])):
        tips = plane.metres(ends[(names == name).any(axis=1)])
        tips = tips[np.isfinite(tips).all(axis=(1, 2))]
        if len(tips) < 2:
            continue
        gaps = np.linalg.norm(tips[None] - tips[0][:, None, None], axis=-1)
        if gaps.min(axis=2).max(axis=1).min() > _FAR_M:
            findings.warn(
                tr(
                    "The node id '{id}' is on {n} pipe ends that lie far apart. It is read as "
                    "'not known', and those ends are joined by where they are."
                ).format(id=name, n=int((names == name).sum()))
            )
            names[names == name] = ""


def _shared_ends(of_link: Ints, ends: Floats, count: int, plane: Plane) -> Floats:
    """Place each id where the lines that name it meet, whichever way they were drawn."""
    node = np.concatenate([of_link.ravel(), of_link[:, ::-1].ravel()])
    xyz = np.tile(ends.reshape(-1, 3), (2, 1))
    known = (node >= 0) & ~np.isnan(xyz[:, 0])
    node, xyz = node[known], xyz[known]
    x, y = np.round(plane.metres(xyz), 1).T
    spots = pd.DataFrame({"node": node, "x": x, "y": y})
    votes = spots.groupby(["node", "x", "y"])["node"].transform("size").to_numpy(dtype=np.int64)
    best = np.flatnonzero(votes > 1)
    best = best[np.argsort(-votes[best], kind="stable")]
    best = best[np.unique(node[best], return_index=True)[1]]
    placed = np.full((count, 3), np.nan)
    placed[node[best]] = xyz[best]
    return placed


def _oriented(lines: Shapes, of_link: Ints, xyz: Floats) -> Shapes:
    """Turn the lines that were drawn from their end node to their start node."""
    nodes = np.vstack([xyz, np.full(3, np.nan)])[of_link[lines.row], :2]
    ends = _ends(lines, len(of_link))[lines.row, :, :2]
    straight, crossed = (
        np.nansum(np.linalg.norm(nodes - tips, axis=-1), axis=1) for tips in (ends, ends[:, ::-1])
    )
    part, vertex = lines.part_of_vertex, np.arange(len(lines.xyz))
    mirrored = lines.first[part] + lines.first[part + 1] - 1 - vertex
    return replace(lines, xyz=lines.xyz[np.where((crossed < straight)[part], mirrored, vertex)])


def _claim(nodes: NamedNodes, rows: pd.DataFrame, named: int, plane: Plane, limit: float) -> None:
    """Give one layer's features their nodes. The first ``named`` nodes are named by links."""
    rows = rows.sort_values("used", ascending=False, kind="stable")
    ids, xyz = rows["id"].to_numpy(dtype=object), rows[["x", "y", "z"]].to_numpy()
    used, is_node_layer = rows["used"].to_numpy(), rows["role"].iloc[0] == "nodes"
    number = {name: index for index, name in reversed(list(enumerate(nodes.id))) if name}
    node = np.array([number.get(name, -1) for name in ids], dtype=np.int64)
    if not is_node_layer:
        # Two layers may both count from 1, so a mere row number must also be in the right place.
        there = np.vstack([nodes.xyz, np.full(3, np.nan)])[node]
        far = np.hypot(*plane.metres(xyz - there).T) > max(limit, _FAR_M)
        node[~used | (far & ~(rows["named"].to_numpy() & (node < named)))] = -1
    node[pd.Series(node).duplicated().to_numpy()] = -1

    free = plane.metres(nodes.xyz)
    free[node[node >= 0]] = np.nan
    loose = np.flatnonzero(used & (node < 0))
    near = nearest_point(free, plane.metres(xyz[loose]), limit)
    node[loose] = np.where(pd.Series(near).duplicated().to_numpy(), -1, near)

    old = np.flatnonzero((node >= 0) & ~np.isnan(xyz[:, 0]))
    old = old[np.isnan(nodes.xyz[node[old], 0])]
    nodes.xyz[node[old]] = xyz[old]
    new = np.flatnonzero(used & (node < 0))
    node[new] = len(nodes.id) + np.arange(len(new))
    nodes.id, nodes.xyz = np.concatenate([nodes.id, ids[new]]), np.vstack([nodes.xyz, xyz[new]])
    nodes.of_feature[rows.index] = node


def _report(
    nodes: NamedNodes,
    links: pd.DataFrame,
    ends: Floats,
    features: pd.DataFrame,
    plane: Plane,
    findings: Findings,
) -> None:
    """Report ids that the node layer lacks, and those of a node far from the pipe's end."""
    ids, layers = links["id"].to_numpy(), links["layer"].to_numpy()
    gaps = np.linalg.norm(
        plane.metres(np.vstack([nodes.xyz, np.full(3, np.nan)])[nodes.of_link] - ends), axis=-1
    )
    text = tr("{id} ends {gap:.0f} m from its node {node}. It is joined to that node all the same.")
    for row, side in np.argwhere(gaps > _FAR_M):
        message = text.format(
            id=ids[row], gap=gaps[row, side], node=nodes.id[nodes.of_link[row, side]]
        )
        findings.problem("node_id", layers[row], ids[row], message, ends[row, side])
    sources = features[(features["role"] != "nodes") & (nodes.of_feature >= 0)]
    places = sources[["x", "y", "z"]].to_numpy(dtype=float)
    gaps = np.hypot(*plane.metres(places - nodes.xyz[nodes.of_feature[sources.index]]).T)
    text = tr("{id} lies {gap:.0f} m from the node with its id. It feeds that node all the same.")
    for row in np.flatnonzero(gaps > _FAR_M):
        layer, name = sources["layer"].iloc[row], sources["id"].iloc[row]
        findings.problem("node_id", layer, name, text.format(id=name, gap=gaps[row]), places[row])
    if not (features["role"] == "nodes").any():
        return
    text = tr("{id} names the node {node}, which is in no layer. It counts as a bare junction.")
    lacking = (nodes.of_link >= 0) & ~np.isin(nodes.of_link, nodes.of_feature)
    for row, side in np.argwhere(lacking):
        node = nodes.of_link[row, side]
        message = text.format(id=ids[row], node=nodes.id[node])
        findings.problem("node_id", layers[row], ids[row], message, nodes.xyz[node])
