"""Where a new link could go: the user's candidates, or short links that close a loop."""

from __future__ import annotations

from dataclasses import dataclass, replace

import geopandas as gpd
import networkx as nx
import numpy as np
from scipy.spatial import cKDTree

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.text import mark, tr
from ...network.arrays import Bools, Floats, Ints, Objects
from ...network.columns import schemas
from ...network.columns.attributes import Attributes
from ...network.columns.fields import InputField
from ...network.features.lengths import drawn_lengths, scale_from_lengths
from ...network.geometry import LINE, Shapes, line, read_shapes
from ...network.joining.proximity import nearest_point
from ...network.layer import Layer
from ...network.model import LinkKind, Links, Network, NodeKind
from ...network.modelling.given import named
from ...network.plane import Plane, in_crs, layer_shapes, unreferenced_plane
from ...network.problems import Findings
from ...network.segments import components
from .options import ReinforceOptions

ROLE = "candidates"
_FIELDS = (
    schemas.LINK_ID,
    schemas.FROM_NODE,
    schemas.TO_NODE,
    InputField("length_m", mark("length"), "", "length", minimum=0),
    replace(schemas.DIAMETER, minimum=10, maximum=5000),
    InputField("cost", mark("cost"), "price total_cost", minimum=0),
)
_DETOUR = 2.0  # a link closes a loop if the way through the pipes is this many times as long
_NEIGHBOURS = 60  # nearest junctions looked at
_PER_JUNCTION = 3
_SHORTEST_M = 1.0
_LEAST_DIAMETER_MM = 100.0
_TO_SCALE = 2.0  # the most that the quartiles of stated over drawn length may differ by


@dataclass(frozen=True, eq=False)
class Routes:
    """Links that could be built, and the user's own cost for each, or NaN."""

    links: Links
    cost: Floats


NO_ROUTES = Routes(Links.of([]), np.empty(0))


def proposed_routes(
    network: Network,
    fed: Bools,
    heads: Floats | None,
    options: ReinforceOptions,
    findings: Findings,
    progress: Progress,
) -> Routes:
    """Join each supplied junction to the nearest few that are a detour away in its own zone.

    ``heads`` has a row for each instant of the intact run. Pumps and control valves part zones.
    """
    plane, to_scale = _plane(network)
    if not to_scale:
        findings.warn(
            tr(
                "No new link is proposed, since {name} is not drawn to scale. Give your own "
                "with --candidates."
            ).format(name=network.name)
        )
        return NO_ROUTES
    links, xyz = network.links, _places(network)
    pipes = (links.kind == LinkKind.PIPE) & ~links.closed
    zone = components(len(xyz), links.start[pipes], links.end[pipes])
    joinable = fed & (network.nodes.kind == NodeKind.JUNCTION) & ~np.isnan(xyz[:, 0])
    junctions, xy = np.flatnonzero(joinable), plane.metres(xyz)
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(len(xyz)))
    graph.add_weighted_edges_from(
        zip(*(x[pipes].tolist() for x in (links.start, links.end, links.length_m)), strict=True)
    )
    ends = np.sort(np.column_stack([links.start, links.end]), axis=1)
    joined, pairs = set(map(tuple, ends.tolist())), set()
    tree = cKDTree(xy[junctions])
    for done, node in enumerate(junctions.tolist()):
        progress.update(done / len(junctions))
        gaps, near = tree.query(xy[node], _NEIGHBOURS, distance_upper_bound=options.longest_link)
        found = np.isfinite(gaps) & (gaps >= _SHORTEST_M)
        gaps, near = gaps[found], junctions[near[found]]
        alike = zone[near] == zone[node]
        if heads is not None:
            alike &= head_gap(heads, np.full(len(near), node), near) <= options.zone_gap
        if not alike.any():
            continue
        way = nx.single_source_dijkstra_path_length(graph, node, _DETOUR * gaps[alike].max())
        loops = [
            (min(node, other), max(node, other))
            for gap, other in zip(gaps[alike].tolist(), near[alike].tolist(), strict=True)
            if way.get(other, np.inf) >= _DETOUR * gap
        ]
        pairs.update([pair for pair in loops if pair not in joined][:_PER_JUNCTION])
    start, end = np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2).T
    findings.assume(
        tr(
            "{n} new links were tried: straight lines of up to {m:g} m (--longest-link) within a "
            "pressure zone. Check on the ground that a chosen one can be laid."
        ).format(n=len(start), m=options.longest_link)
    )
    routes = Links.of(
        _names(network, start, end),
        start=start,
        end=end,
        length_m=plane.distance_m(xyz[start], xyz[end]),
        diam_mm=_fitting_diameter(network, start, end),
        geometry=[line(xyz[[a, b]]) for a, b in zip(start, end, strict=True)],
    )
    return Routes(routes, np.full(len(start), np.nan))


def candidate_routes(
    network: Network, fed: Bools, layer: Layer, options: ReinforceOptions, findings: Findings
) -> Routes:
    """Join each candidate to the nodes that it names, or else to those nearest its ends."""
    table, count = Attributes(layer, ROLE, _FIELDS, options), len(layer.frame)
    plane, xyz = _plane(network)[0], _places(network)
    shapes = in_crs(layer, *layer_shapes(layer, findings), network.crs, None, findings)[0]
    single = np.bincount(shapes.row, minlength=count)[shapes.row] == 1
    shapes = shapes.select((shapes.kind == LINE) & single)
    start, end = _candidate_ends(network, table, shapes, plane, options.candidate_reach)
    drawn: dict[int, Floats] = {
        row: shapes.xyz[shapes.first[part] : shapes.first[part + 1]]
        for part, row in enumerate(shapes.row.tolist())
    }
    paths = [
        _joined(drawn.get(row, xyz[:0]), xyz[start[row]], xyz[end[row]]) for row in range(count)
    ]
    measured = np.array([plane.distance_m(p[:-1], p[1:]).sum() if len(p) else 0 for p in paths])
    stated = table.numbers("length_m")
    length_m = np.where(stated > 0, stated, measured)
    diam_mm, cost = table.numbers("diam_mm"), table.numbers("cost")
    findings.notes += table.notes

    ids = np.array([table.id(row) for row in range(count)], dtype=object)
    usable, reasons = np.ones(count, dtype=bool), []
    loose = tr(
        "each must be one line, with both ends within {m:g} m of a node (--candidate-reach). "
        "Split a pipe where a candidate meets it."
    ).format(m=options.candidate_reach)
    island = tr(
        "each would connect a part that has no supply now, which is no gain in reliability. "
        "If that part is supplied in fact, correct the pipe layer."
    )
    for wrong, why in (
        ((start < 0) | (end < 0), loose),
        (start == end, tr("both ends meet the same node.")),
        (~(length_m > 0), tr("each needs a line or a field length_m.")),
        (~(fed[start] & fed[end]), island),
    ):
        if (wrong & usable).any():
            text = tr("{layer}: {ids} cannot be used: {why}")
            reasons.append(text.format(layer=layer.name, ids=named(ids[wrong & usable]), why=why))
            findings.warn(reasons[-1])
        usable &= ~wrong
    if not usable.any():
        empty = tr("{layer} has no features. Check the layer, its filter and its selection.")
        raise InputError(" ".join(reasons) or empty.format(layer=layer.name))
    rows = np.flatnonzero(usable)
    start, end = start[rows], end[rows]
    own_id = table.texts("link_id")[rows]
    routes = Links.of(
        np.where(own_id == "", _names(network, start, end), own_id),
        start=start,
        end=end,
        length_m=length_m[rows],
        diam_mm=np.where(
            np.isnan(diam_mm[rows]), _fitting_diameter(network, start, end), diam_mm[rows]
        ),
        geometry=[line(paths[row]) if len(paths[row]) else None for row in rows],
    )
    return Routes(routes, np.where(cost[rows] > 0, cost[rows], np.nan))


def head_gap(heads: Floats, start: Ints, end: Ints) -> Floats:
    """The largest difference in head between two nodes in the intact run."""
    gap: Floats = np.abs(heads[:, start] - heads[:, end]).max(axis=0)
    return gap


def _candidate_ends(
    network: Network, table: Attributes, shapes: Shapes, plane: Plane, reach_m: float
) -> list[Ints]:
    number = {name: index for index, name in enumerate(network.nodes.id)}
    nodes, ends = plane.metres(_places(network)), []
    for field, vertex in (("from_node", shapes.first[:-1]), ("to_node", shapes.first[1:] - 1)):
        node = np.full(len(table), -1)
        node[shapes.row] = nearest_point(nodes, plane.metres(shapes.xyz[vertex]), reach_m)
        for row, name in enumerate(table.texts(field)):
            if name and name not in number:
                text = tr("{network} has no node '{name}'.")
                raise table.error(row, field, text.format(network=network.name, name=name))
            node[row] = number[name] if name else node[row]
        ends.append(node)
    return ends


def _joined(drawn: Floats, start: Floats, end: Floats) -> Floats:
    """Run a line from one node to the other; it has no vertices if it has no place."""
    if len(drawn) and np.hypot(*(drawn[0] - start)[:2]) > np.hypot(*(drawn[-1] - start)[:2]):
        drawn = drawn[::-1]
    path = np.vstack([start, drawn, end])
    path = path[~np.isnan(path[:, 0])]
    path = path[np.diff(path[:, :2], axis=0, prepend=np.inf).any(axis=1)]
    return path if len(path) > 1 else path[:0]


def _places(network: Network) -> Floats:
    return read_shapes(network.node_table.geometry).places(len(network.nodes))


def _plane(network: Network) -> tuple[Plane, bool]:
    """Find the scale of the map, and whether the pipes' lengths agree with any one scale."""
    links = network.links
    shapes = read_shapes(gpd.GeoSeries(gpd.array.from_shapely(links.geometry)))
    plane = Plane.around(network.crs, shapes.xyz)
    if not len(shapes):
        return plane, False
    if network.crs is None:
        plane = unreferenced_plane(shapes)
    drawn_m = drawn_lengths(shapes, plane, len(links))
    known = (links.kind == LinkKind.PIPE) & (drawn_m > 0) & (links.length_m > 0)
    if not known.any():
        return plane, False
    if network.crs is None:
        scale = scale_from_lengths(links.length_m[known], drawn_m[known])
        plane = Plane(None, plane.scale * scale)
    low, high = np.percentile(links.length_m[known] / drawn_m[known], [25, 75])
    return plane, bool(high <= _TO_SCALE * low)


def _fitting_diameter(network: Network, start: Ints, end: Ints) -> Floats:
    """Match the widest pipe at the weaker end; NaN where neither end has a diameter."""
    links, widest = network.links, np.full(len(network.nodes), np.nan)
    pipes = (links.kind == LinkKind.PIPE) & ~links.closed
    for node in (links.start, links.end):
        np.fmax.at(widest, node[pipes], links.diam_mm[pipes])
    size: Floats = np.maximum(np.fmin(widest[start], widest[end]), _LEAST_DIAMETER_MM)
    return size


def _names(network: Network, start: Ints, end: Ints) -> Objects:
    ids = network.nodes.id
    return np.array([f"new-{ids[a]}-{ids[b]}" for a, b in zip(start, end, strict=True)], object)
