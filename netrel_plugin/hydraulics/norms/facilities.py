"""The tanks, sources and pump stations of a network, each as one thing that can be out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import networkx as nx
import numpy as np

from ...network.model import LinkKind, Network, NodeKind
from ...reliability.availability import Availability
from ..solver.layout import Failure

STATION_M = 50.0  # pumps whose inlets or outlets are this close along the pipes share a station


@dataclass(frozen=True)
class Facility:
    """A tank, a source, or all pumps of a station."""

    kind: Literal["tank", "source", "pump station"]
    name: str
    failure: Failure
    repair_h: float


def find_facilities(network: Network, availability: Availability) -> list[Facility]:
    """List the sources, the tanks and the pump stations."""
    nodes, links = network.nodes, network.links
    found = [
        Facility(
            "tank" if nodes.kind[node] == NodeKind.TANK else "source",
            nodes.id[node],
            Failure(nodes=(node,)),
            float(availability.node_repair_h[node]),
        )
        for node in np.flatnonzero(network.sources()).tolist()
    ]
    return found + [
        Facility(
            "pump station",
            ", ".join(links.id[pumps]),
            Failure(links=tuple(pumps)),
            float(availability.link_repair_h[pumps].max()),
        )
        for pumps in _stations(network)
    ]


def _stations(network: Network) -> list[list[int]]:
    links = network.links
    is_pump = links.kind == LinkKind.PUMP
    pumps = np.flatnonzero(is_pump & ~links.closed).tolist()
    short = ~is_pump & ~links.closed & (links.length_m <= STATION_M)
    pipework = nx.MultiGraph()
    pipework.add_nodes_from([*links.start[pumps], *links.end[pumps]])
    pipework.add_weighted_edges_from(
        zip(links.start[short], links.end[short], links.length_m[short], strict=True)
    )
    together = nx.empty_graph(pumps)
    for side in (links.start, links.end):
        for pump in pumps:
            near = nx.single_source_dijkstra_path_length(pipework, side[pump], STATION_M)
            together.add_edges_from((pump, other) for other in pumps if side[other] in near)
    return sorted(sorted(station) for station in nx.connected_components(together))
