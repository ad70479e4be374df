"""Plans join every vertex once, keep pieces narrow, and give one answer in any order."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.city import generate_city
from netrel_plugin.core.progress import SILENT
from netrel_plugin.network.segments import find_segments
from netrel_plugin.reliability.blocks import split_blocks
from netrel_plugin.reliability.cuts import find_cuts
from netrel_plugin.reliability.sweeping import forward
from netrel_plugin.reliability.sweeping.backward import stranding
from netrel_plugin.reliability.sweeping.ordering import dissect, line_up
from netrel_plugin.reliability.sweeping.pairing import Effort
from netrel_plugin.reliability.sweeping.plan import make_plan
from netrel_plugin.reliability.sweeping.reductions import reduce_graph


def reduced(graph):
    edges = np.array(nx.convert_node_labels_to_integers(graph).edges)
    return reduce_graph(len(graph), edges), edges


def blocks_of(network, q):
    segments, sources = find_segments(network), network.sources()
    return split_blocks(find_cuts(segments, sources), sources, np.full(segments.count, q))


def test_series_parallel_graphs_reduce_to_nothing_in_few_rounds():
    for graph in (nx.cycle_graph(256), nx.ladder_graph(6), nx.complete_bipartite_graph(2, 9)):
        pieces, _ = reduced(graph)
        assert not pieces.between
        assert len(pieces.joins) == len(graph) - 1
        assert max(pieces.height) < 20


def test_dissection_joins_each_piece_once_and_keeps_a_grid_narrow():
    graph = nx.disjoint_union(nx.grid_2d_graph(30, 30), nx.petersen_graph())
    pieces, edges = reduced(graph)
    plan = make_plan(dissect(pieces, SILENT), edges)
    assert len(np.unique(plan.joins)) == plan.joins.size == 2 * (len(graph) - 2)
    assert plan.width <= 2 * 30
    roots = np.setdiff1d(np.arange(len(plan.member)), plan.joins)
    assert not plan.ports[:, roots].any()


@pytest.mark.parametrize("valves", [False, True])
def test_both_orders_give_the_same_values(valves):
    blocks = blocks_of(generate_city(160, valves=valves), 0.2)
    pieces, nobody = reduce_graph(len(blocks), blocks.edges), np.zeros(len(blocks), dtype=bool)
    values = []
    for joined in (dissect(pieces, SILENT), line_up(pieces)):
        plan = make_plan(joined, blocks.edges)
        trace = forward.sweep_forward(blocks, plan, nobody, Effort(0.0, 10**6), SILENT)
        assert not trace.dropped.any()
        values.append(stranding(trace, SILENT)[0][trace.own_group])
    assert values[0].max() > 0.1
    assert_allclose(*values, rtol=1e-11)


def test_a_sweep_that_outgrows_its_memory_drops_more(monkeypatch):
    monkeypatch.setattr(forward, "MOST_PAIRS", 50_000)
    blocks = blocks_of(generate_city(1500), 0.2)
    plan = make_plan(dissect(reduce_graph(len(blocks), blocks.edges), SILENT), blocks.edges)
    nobody = np.zeros(len(blocks), dtype=bool)
    trace = forward.sweep_forward(blocks, plan, nobody, Effort(0.0, 10**6), SILENT)
    assert trace.pairs.sum() < 150_000
    assert trace.dropped.max() > 0
