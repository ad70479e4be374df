"""Which way a pump or control valve points when it is drawn as a point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from shapely.geometry import LineString

from ...core.text import tr
from ..features.link_features import LINK_ROLES
from ..geometry import LINE, geometries, read_shapes
from ..model import Links, NodeKind
from ..segments import components
from .given import Given, named


def directed_links(given: Given) -> Links:
    """Turn such devices to point away from the sources, since pipes are drawn either way.

    Pumps and valves divide the network into zones. A device points from the zone that fewer
    devices separate from a reservoir (or, with no reservoir, from a tank).
    """
    network, links = given.network, given.network.links
    points = np.zeros(len(network.link_table) + 1, dtype=bool)
    if given.pipes.all():
        return links
    for placed in (given.layers[role] for role in LINK_ROLES if role in given.layers):
        attributes = placed.attributes
        shapes = read_shapes(geometries(attributes.layer.frame))
        undirected = (attributes.texts("from_node") == "") | (attributes.texts("to_node") == "")
        undirected[shapes.row[(shapes.kind == LINE) & shapes.has_extent()]] = False
        points[placed.element[undirected]] = True
    loose = points[links.feature] & ~given.pipes
    if not loose.any() or not network.sources().any():
        return links
    pipes, devices = given.pipes & ~links.closed, ~given.pipes
    zone = components(len(network.nodes), links.start[pipes], links.end[pipes])
    joins = (zone[links.start[devices]], zone[links.end[devices]])
    reservoirs = network.nodes.kind == NodeKind.RESERVOIR
    origins = np.unique(zone[reservoirs if reservoirs.any() else network.sources()])
    graph = coo_matrix((np.ones(len(joins[0])), joins), shape=(zone.max() + 1,) * 2).tocsr()
    depth = dijkstra(graph, directed=False, indices=origins, unweighted=True, min_only=True)[zone]
    turned = loose & (depth[links.start] > depth[links.end])
    doubtful = loose & (depth[links.start] == depth[links.end])
    if (loose & ~doubtful).any():
        text = tr("Water flows through {ids} away from the sources.")
        given.defaults.assume(text.format(ids=named(links.id[loose & ~doubtful])))
    if doubtful.any():
        text = tr(
            "Water is taken to flow through {ids} the way that the pipe is drawn. Check this; to "
            "be sure, draw each as a line in the direction of flow."
        )
        given.defaults.warn(text.format(ids=named(links.id[doubtful])))
    geometry = links.geometry.copy()
    for link in np.flatnonzero(turned):
        if geometry[link] is not None:
            geometry[link] = LineString(list(geometry[link].coords)[::-1])
    start, end = np.where(turned, links.end, links.start), np.where(turned, links.start, links.end)
    return replace(links, start=start, end=end, geometry=geometry)
