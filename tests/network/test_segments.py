import networkx as nx
import numpy as np
import pytest

from netrel_plugin.network.segments import find_segments, supplied
from tests.support.graphs import network_of


def test_without_valves_everything_is_its_own_segment():
    segments = find_segments(network_of([(0, 1), (1, 2)]))
    assert (segments.of_link.tolist(), segments.of_node.tolist()) == ([0, 1], [2, 3, 4])
    assert segments.borders.tolist() == [[0, 2], [0, 3], [1, 3], [1, 4]]


def test_a_valve_with_a_bypass_parts_nothing():
    segments = find_segments(network_of([(0, 1), (0, 1)], valves=[(0, 0)]))
    assert (segments.count, len(segments.borders)) == (1, 0)


def test_a_closed_link_is_a_segment_that_touches_none():
    edges, closed = [(0, 1), (1, 2), (2, 3)], [False, True, False]
    segments = find_segments(network_of(edges, valves=[(1, 1)], closed=closed))
    assert len(set(segments.of_link)) == segments.count == 3
    assert not len(segments.borders)


@pytest.mark.parametrize("seed", range(10))
def test_supply_equals_networkx(seed):
    rng = np.random.default_rng(seed)
    edges = rng.integers(12, size=(16, 2))
    closed, links_out, nodes_out = rng.random(16) < 0.1, rng.random(16) < 0.2, rng.random(12) < 0.2
    network = network_of(edges, sources=(0, 1), demand=np.ones(12), closed=closed)
    graph = nx.MultiGraph(edges[~closed & ~links_out].tolist())
    graph.add_edges_from([("root", 0), ("root", 1)])
    graph.remove_nodes_from(np.flatnonzero(nodes_out))
    found = supplied(network, network.sources(), links_out, nodes_out)
    assert set(np.flatnonzero(found)) == nx.node_connected_component(graph, "root") - {"root"}
