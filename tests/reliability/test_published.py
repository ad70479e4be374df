"""Published values: the NETREL example, and counts of connected subgraphs of grids."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from netrel_plugin.network.inp import read_inp
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from netrel_plugin.reliability.connectivity import StructureOptions, connectivity
from tests.support.enumeration import availability_of
from tests.support.graphs import network_of


def grid(side):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side), ordering="sorted")
    return network_of(list(graph.edges))


@pytest.mark.parametrize("method", ["sweep", "factoring"])
@pytest.mark.parametrize("variant", [1, 2])
def test_table_3_of_the_netrel_paper(reference, variant, method):
    table = pd.read_csv(reference / "netrel_table3.csv", dtype={"node": str})
    published = table[table.variant == variant].set_index("node").r_mech
    network = read_inp(reference / f"netrel_variant{variant}.inp")
    availability = link_availability(network, AvailabilityOptions())
    found = connectivity(network, availability, StructureOptions(method=method))
    values = dict(zip(network.nodes.id, 1 - found.node_q, strict=True), system=found.system_r)
    assert len(published) == 12
    assert [values[name] for name in published.index] == pytest.approx(list(published), abs=1e-5)


@pytest.mark.parametrize(
    ("side", "method"), [*((side, "sweep") for side in range(2, 9)), (4, "factoring")]
)
def test_grids_at_one_half(reference, side, method):
    counts = json.loads((reference / "grid_counts.json").read_text())
    network = grid(side)
    states = 2 ** len(network.links)
    options = StructureOptions(terminals="all", method=method)
    found = connectivity(network, availability_of(network, 0.5), options)
    connected = int(counts["all_terminal_OEIS_A359992"][str(side)]) / states
    across = int(counts["corner_to_corner_OEIS_A373037"][str(side)]) / states
    assert found.system_r == pytest.approx(connected, rel=1e-10, abs=0)
    assert 1 - found.node_q[-1] == pytest.approx(across, rel=1e-10, abs=0)
    assert not np.isnan(found.drop).any()


def test_two_terminals_of_a_grid(reference):
    counts = json.loads((reference / "grid_counts.json").read_text())
    network = grid(6)
    options = StructureOptions(terminal_nodes=("N5", "N30"))
    found = connectivity(network, availability_of(network, 0.5), options)
    across = int(counts["corner_to_corner_OEIS_A373037"]["6"]) / 2**60
    assert found.system_r == pytest.approx(across, rel=1e-10)
