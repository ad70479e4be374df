"""NetworkX graphs and wntr models, in and out."""

import copy
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from netrel_plugin.core.errors import InputError
from netrel_plugin.core.package import resource
from netrel_plugin.network.adapters import layers_from_networkx, to_networkx, to_wntr, wntr_file
from netrel_plugin.network.build import network_from_layers
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.model import LinkKind
from netrel_plugin.network.options import NetworkOptions
from netrel_plugin.network.reading.tables import read_layer
from tests.support.heads import heads_of, largest_difference, simulate
from tests.support.layers import build, frame

SAMPLE = Path(__file__).parent / "samples" / "everything.inp"


def network_of_graph(graph):
    return network_from_layers(layers_from_networkx(graph), {}, NetworkOptions())


def ends(network):
    links, ids = network.links, network.nodes.id
    return {
        name: (ids[a], ids[b]) for name, a, b in zip(links.id, links.start, links.end, strict=True)
    }


def test_a_plain_graph_with_any_node_names():
    graph = nx.grid_2d_graph(3, 3)
    nx.set_edge_attributes(graph, 0.9, "avail")
    graph.nodes[0, 0]["node_type"] = "reservoir"
    network = network_of_graph(graph)
    assert nx.is_isomorphic(nx.Graph(list(ends(network).values())), graph)
    assert list(network.nodes.id[network.sources()]) == ["(0, 0)"]
    assert list(network.links.avail) == [0.9] * 12


def test_parallel_edges_keys_and_places_and_the_graph_is_unchanged():
    graph = nx.MultiGraph(crs="EPSG:25832")
    graph.add_node(1, pos=(500_000, 5_500_000))
    graph.add_node(2, x=500_000, y=5_500_999.6)
    graph.add_edges_from([(1, 2, "old", {}), (1, 2, "new", {"length_m": 1100})])
    before, network = copy.deepcopy(graph), network_of_graph(graph)
    lengths = dict(zip(network.links.id, network.links.length_m, strict=True))
    assert lengths == pytest.approx({"old": 1000, "new": 1100})
    assert nx.utils.graphs_equal(graph, before)


@pytest.mark.parametrize(
    ("graph", "message"), [(nx.Graph([(1, "1")]), "read the same"), (nx.Graph(), "no features")]
)
def test_unusable_graphs_are_refused(graph, message):
    with pytest.raises(InputError, match=message):
        network_of_graph(graph)


def test_the_town_comes_back_from_a_graph_with_its_directions_and_pressures():
    layers = {
        role: read_layer(f"{resource('examples', 'town.gpkg')}|layername={role}")
        for role in ("pipes", "nodes")
    }
    town = network_from_layers(layers, {}, NetworkOptions())
    again = network_of_graph(to_networkx(town))
    assert ends(again) == ends(town)
    assert largest_difference(heads_of(again, 6), heads_of(town, 6)) < 1e-4


def test_a_split_pipe_gives_an_edge_for_each_piece_with_its_results():
    pipes = frame(
        [[(0, 0), (400, 0)], [(100, 0), (100, 50)], [(400, 0), (500, 0)]],
        avail=0.81,
        status=["open", "open", "closed"],
    )
    network = build(pipes)
    graph = to_networkx(network, network.link_table.assign(rank=[1, np.nan, 3]))
    pieces = [data for *_, data in graph.edges(data=True) if "rank" in data]
    assert graph.number_of_edges() == 3
    assert sorted(data["avail"] for data in pieces) == pytest.approx([0.81**0.75, 0.81**0.25])


def test_a_wntr_model_reads_as_its_file_does(public_inp, tmp_path):
    wntr = pytest.importorskip("wntr")
    model = wntr.network.WaterNetworkModel(str(public_inp("Net3")))
    network = read_inp(wntr_file(model, tmp_path))
    assert network.name == "Net3"
    assert largest_difference(heads_of(network), simulate(public_inp("Net3").read_text())) < 1e-3
    from_graph = network_of_graph(model.to_graph())
    assert ends(from_graph) == ends(network)
    assert (from_graph.links.kind == LinkKind.PUMP).sum() == 2


@pytest.mark.filterwarnings("ignore:Not all curves")
def test_wntrs_own_solver_agrees_on_the_town():
    wntr = pytest.importorskip("wntr")
    town = read_inp(resource("examples", "town.inp"))
    model = to_wntr(town)
    model.options.time.duration = 8 * 3600
    heads = wntr.sim.WNTRSimulator(model).run_sim().node["head"]
    assert largest_difference(heads.set_axis(heads.index // 3600), heads_of(town, 8)) < 0.02


def test_what_wntr_cannot_take_is_said():
    pytest.importorskip("wntr")
    with pytest.raises(InputError, match=r"wntr cannot take everything.*LEAKAGE"):
        to_wntr(read_inp(SAMPLE))
    with pytest.raises(InputError, match=r"not a hydraulic model.*elevations"):
        to_wntr(build([[(0, 0), (9, 0)]]))
