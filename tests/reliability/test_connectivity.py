"""What the structural analysis says in the special cases, and what it refuses."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from netrel_plugin.core.errors import Cancelled, InputError
from netrel_plugin.core.progress import Progress
from netrel_plugin.network.model import NodeKind
from netrel_plugin.reliability.connectivity import (
    StructureOptions,
    connectivity,
    node_unreliability,
)
from tests.support.enumeration import availability_of
from tests.support.graphs import network_of

TRIANGLE = [(0, 1), (1, 2), (2, 0)]


def solve(network, link_q=0.1, progress=None, **options):
    availability = availability_of(network, link_q)
    return connectivity(network, availability, StructureOptions(**options), progress or Progress())


def said(structure, words):
    return [note.kind for note in structure.notes if words in note.text]


def grid(side):
    return network_of(list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).edges))


def test_a_loop_with_two_dead_ends():
    found = solve(network_of([*TRIANGLE, (2, 3), (1, 4)], demand=[0, 1, 2, 4, 0]))
    loop = 0.9**3 + 3 * 0.1 * 0.9**2
    assert found.system_r == pytest.approx(loop * 0.9)
    assert found.node_q[3] == pytest.approx(1 - (1 - 0.1 * 0.19) * 0.9)
    assert_allclose(found.drop, [1 - 0.81 / loop] * 3 + [1, 0])
    assert found.q_if_down[3] == 1
    assert_array_equal(found.cut_nodes, [0, 0, 0, 1, 0])
    assert_array_equal(found.cut_ls, [0, 0, 0, 4, 0])
    assert found.of_consumers
    assert found.system_err == found.node_err.max() == found.drop_err.max() == 0


def test_without_demands_consumers_are_counted():
    found = solve(network_of([(0, 1), (1, 2)]))
    assert_allclose(found.loss_if_down, [1.9, 0.9])
    assert np.isnan(found.cut_ls).all()
    assert said(found, "every junction counts as a consumer")


def test_an_island_gets_zero_and_stays_out_of_the_system():
    found = solve(network_of([(0, 1), (2, 3)]))
    assert_array_equal(found.supplied, [True, True, False, False])
    assert_allclose(found.node_q, [0, 0.1, 1, 1])
    assert found.system_r == pytest.approx(0.9)
    assert (found.drop[1], found.loss_if_down[1]) == (0, 0)
    assert said(found, "2 consumers have no path") == ["warning"]


def test_terminals_in_separate_parts_are_never_connected():
    found = solve(network_of([(0, 1), (2, 3)]), terminals="all")
    assert (found.system_r, found.system_q) == (0, 1)
    assert_array_equal(found.q_if_down, 1)
    assert np.isnan(found.drop).all()
    assert said(found, "separate parts") == ["warning"]


def test_terminals_do_not_merge_the_sources():
    network = network_of([(0, 1), (1, 2)], sources=(0, 2))
    assert solve(network).system_r == pytest.approx(0.99)
    assert solve(network, terminals="all").system_r == pytest.approx(0.81)


def test_a_cut_made_in_a_pipe_is_not_one_of_all_terminals():
    network = network_of(TRIANGLE, nodes={"inserted": [False, True, False]})
    assert solve(network, terminals="all").system_q == pytest.approx(0.1 * 0.19)


def test_a_node_fed_nearby_is_not_burdened_with_errors_made_far_away():
    network = grid(12)
    found = solve(network, 0.02, sweep_states=200)
    assert found.node_err[0] == 0
    assert found.node_err[1] < found.node_err[-1] / 2


def test_tanks_can_be_left_out():
    kinds = {"kind": [NodeKind.RESERVOIR, NodeKind.JUNCTION, NodeKind.TANK]}
    network = network_of([(0, 1), (1, 2)], nodes=kinds)
    assert_allclose(solve(network).node_q, [0, 0.01, 0])
    found = solve(network, tank_sources=False)
    assert_allclose(found.node_q, [0, 0.1, 0.19])
    assert_array_equal(found.sources, [True, False, False])
    assert said(found, "1 tanks do not count")


def test_an_inflow_is_neither_source_nor_consumer():
    found = solve(network_of([(0, 1), (1, 2)], demand=[0, 1, -5]))
    assert found.system_r == pytest.approx(0.9)
    assert said(found, "negative demand")


def test_a_source_in_a_closed_segment_gives_nothing():
    network = network_of([(0, 1), (1, 2), (0, 3)], demand=[0, 0, 1, 0], valves=[(1, 1)])
    found = solve(network)
    assert found.node_q[0] == pytest.approx(0.19)
    assert found.system_r == pytest.approx(0.9**3)
    assert_array_equal(found.drop, 1)


def test_terminals_need_no_source():
    network = network_of(TRIANGLE, sources=())
    found = solve(network, terminal_nodes=("N0", "N2"))
    assert found.system_q == pytest.approx(0.1 * 0.19)
    assert not found.of_consumers
    for values in (found.node_q, found.node_err, found.cut_nodes, found.loss_if_down):
        assert np.isnan(values).all()
    with pytest.raises(InputError, match="no source"):
        node_unreliability(network, availability_of(network, 0.1), StructureOptions())


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (network_of(TRIANGLE, sources=()), {}, "has no source"),
        (network_of([(0, 1)], nodes={"kind": [2, 0]}), {"tank_sources": False}, "no reservoir"),
        (network_of([(0, 1)], sources=(0, 1)), {}, "has no consumer"),
        (network_of([(1, 2)]), {}, "no consumer has a path"),
        (network_of(TRIANGLE), {"terminal_nodes": ("N1", "X9")}, "no node 'X9'"),
        (network_of(TRIANGLE), {"terminal_nodes": ("N1", "N1")}, "two different nodes"),
        (grid(12), {"method": "factoring"}, "too large for the factoring method.*121 loops"),
        (grid(5), {"method": "factoring", "sweep_time": 1}, "--method sweep"),
    ],
)
def test_refusals_say_what_is_wrong(network, options, message):
    with pytest.raises(InputError, match=message):
        solve(network, **options)


def test_a_reached_limit_is_stated_and_unsupported_drops_are_left_out():
    found = solve(grid(7), 0.05, sweep_states=12)
    assert found.node_err.max() > 1e-3
    assert said(found, "guaranteed to within") == ["warning"]
    vague = np.isnan(found.drop)
    assert said(found, f"For {vague.sum()} links") == ["warning"]
    assert_array_equal(np.isnan(found.q_if_down), vague)
    assert (found.drop_err[vague] > 1e-3).all()
    assert not said(solve(grid(7), 0.001), "guaranteed to within")


def test_the_time_allowed_ends_a_hopeless_run_the_same_way_each_time():
    first, second = (solve(grid(25), 0.3, sweep_time=1) for _ in range(2))
    assert said(first, "--sweep-time")
    assert_array_equal(first.node_q, second.node_q)
    assert first.system_r == second.system_r


def test_a_tolerance_of_zero_ends():
    found = solve(grid(4), 1e-200, tolerance=0)
    assert found.node_err.max() < 1e-250


@pytest.mark.parametrize(("method", "side"), [("sweep", 9), ("factoring", 3)])
def test_progress_rises_and_cancelling_stops_at_any_stage(method, side):
    seen = []
    progress = Progress(on_update=lambda share, step: seen.append(share))
    solve(grid(side), 0.01, progress, method=method)
    assert (np.diff(seen) > -1e-12).all()
    assert seen[-1] == 1
    for stop in (0.05, 0.3, 0.49):
        seen.clear()
        cancelling = replace(progress, is_cancelled=lambda s=stop: bool(seen) and seen[-1] >= s)
        with pytest.raises(Cancelled):
            solve(grid(side), 0.01, cancelling, method=method)
        assert sum(share >= stop for share in seen) == 1
