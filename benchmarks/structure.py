"""Time, memory and error bound of the structural analysis, and a race with Graphillion.

Graphillion is no dependency of NetRel; `make bench` installs it. Without it, the race is left out.
"""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context
from typing import Any

import networkx as nx
import numpy as np

from benchmarks.common import peak_memory_mb, public_file, table
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.model import Network
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from netrel_plugin.reliability.connectivity import StructureOptions, connectivity
from netrel_plugin.reliability.sweeping.ordering import frontier_orders
from netrel_plugin.reliability.sweeping.reductions import Pieces

MODELS = ["Net3", "ky4", "ky10", "Net6", "BWSN-2", "E-Town_BWNDMA"]
FIGURES = ["CPU s", "Peak MB", "System reliability", "Its bound", "Node bound", "Drop bound"]
_SOURCE = -1


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a process of its own, so that the peak memory is its own too."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(network: Network) -> list[object]:
    """Analyse every node and link with the default options; return the `FIGURES`."""
    availability = link_availability(network, AvailabilityOptions())
    began = time.process_time()
    found = connectivity(network, availability, StructureOptions())
    seconds = time.process_time() - began
    bounds = found.system_err, found.node_err.max(), found.drop_err.max()
    return [seconds, round(peak_memory_mb()), found.system_r, *(f"{x:.0e}" for x in bounds)]


def measure_model(name: str) -> list[object]:
    """One row of the table of public models."""
    network = read_inp(public_file(f"inp/{name}.inp"))
    return [name, len(network.links), *measure(network)]


def reduced_graph(network: Network, link_q: np.ndarray) -> nx.Graph:
    """Merge the sources; remove dead ends; reduce series and parallel links. Edges carry ``p``."""
    graph = nx.Graph()

    def add(first: int, second: int, p: float) -> None:
        if first != second:
            other = graph.get_edge_data(first, second, {"p": 0.0})["p"]
            graph.add_edge(first, second, p=1 - (1 - p) * (1 - other))

    links = network.links
    vertex = np.where(network.sources(), _SOURCE, np.arange(len(network.nodes))).tolist()
    for link in np.flatnonzero(~links.closed):
        add(vertex[links.start[link]], vertex[links.end[link]], 1 - link_q[link])
    waiting = list(graph)
    while waiting:
        node = waiting.pop()
        if node != _SOURCE and node in graph and len(graph[node]) <= 2:
            near = {other: edge["p"] for other, edge in graph[node].items()}
            graph.remove_node(node)
            if len(near) == 2:
                add(*near, float(np.prod(list(near.values()))))
            waiting.extend(near)
    return graph


def race(name: str) -> list[object]:
    """Give Graphillion the reduced graph in our best frontier order, and ask for one node."""
    from graphillion import GraphSet

    network = read_inp(public_file(f"inp/{name}.inp"))
    availability = link_availability(network, AvailabilityOptions())
    began = time.process_time()
    found = connectivity(network, availability, StructureOptions())
    ours = time.process_time() - began

    graph = reduced_graph(network, availability.link_q)
    pipework = np.array([edge for edge in graph.edges if _SOURCE not in edge])
    orders = frontier_orders(Pieces(len(network.nodes), pipework))
    order = [_SOURCE, *(node for part in orders for node in part)]
    place = {node: index for index, node in enumerate(order)}
    edges = sorted(graph.edges, key=lambda edge: sorted(map(place.get, edge), reverse=True))
    target = max(nx.shortest_path_length(graph, _SOURCE).items(), key=lambda item: item[1])[0]
    chances = {edge: graph.edges[edge]["p"] for edge in edges}
    began = time.process_time()
    GraphSet.set_universe(edges, traversal="as-is")
    value = GraphSet.reliability(chances, [_SOURCE, target])
    theirs = time.process_time() - began
    difference = abs(1 - found.node_q[target] - value)
    return [name, len(edges), ours, theirs, theirs / ours, f"{difference:.0e}"]


def main() -> None:
    """Print both tables."""
    table(["Network", "Links", *FIGURES], (alone(measure_model, name) for name in MODELS))
    if find_spec("graphillion") is None:
        print("Graphillion is not installed, so it was not raced.")
        return
    header = ["Network", "Reduced links", "NetRel, all nodes and pipes, CPU s"]
    header += ["Graphillion, one node, CPU s", "Ratio", "Difference in that node's value"]
    table(header, (alone(race, "ky10") for _ in range(3)))


if __name__ == "__main__":
    main()
