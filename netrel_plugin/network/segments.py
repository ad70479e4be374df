"""Valve segments, and which nodes have a path to a source."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from .arrays import Bools, Ints
from .model import Network


@dataclass(frozen=True, eq=False)
class Segments:
    """What goes out of service together, numbered from 0.

    Without isolation valves every link and every node is a segment of its own, and link ``i``
    is segment ``i``. ``borders`` has a row for each pair of segments that touch.
    """

    count: int
    of_link: Ints
    of_node: Ints
    borders: Ints


def components(count: int, first: Ints, second: Ints) -> Ints:
    """Label the connected parts of a graph with ``count`` vertices and the given edges."""
    graph = coo_matrix((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    labels: Ints = connected_components(graph, directed=False)[1].astype(np.int64)
    return labels


def find_segments(network: Network) -> Segments:
    """Group the links and nodes that lie between the same working valves.

    A closed link is absent: it joins nothing and is a segment of its own.
    """
    links, n_links, n_nodes = network.links, len(network.links), len(network.nodes)
    link = np.tile(np.flatnonzero(~links.closed), 2)
    node = np.concatenate([links.start[~links.closed], links.end[~links.closed]])
    if network.valves is None:
        valved = np.ones(len(link), dtype=bool)
    else:
        valves = network.valves
        valved = np.isin(link * n_nodes + node, valves.link * n_nodes + valves.node)
    label = components(n_links + n_nodes, link[~valved], n_links + node[~valved])
    borders = np.column_stack([label[link[valved]], label[n_links + node[valved]]])
    borders = np.unique(borders[borders[:, 0] != borders[:, 1]], axis=0)
    return Segments(int(label.max()) + 1, label[:n_links], label[n_links:], borders)


def supplied(
    network: Network,
    sources: Bools,
    links_out: Bools | None = None,
    nodes_out: Bools | None = None,
) -> Bools:
    """Find the nodes with a path to a source while the given links and nodes are out."""
    links = network.links
    usable = ~links.closed if links_out is None else ~links.closed & ~links_out
    if nodes_out is not None:
        usable = usable & ~nodes_out[links.start] & ~nodes_out[links.end]
        sources = sources & ~nodes_out
    part = components(len(network.nodes), links.start[usable], links.end[usable])
    return np.isin(part, part[sources])
