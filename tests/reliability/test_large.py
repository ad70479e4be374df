"""Networks too large to enumerate, against closed forms, sampling and the sweep's own bounds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.city import generate_city
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.segments import components, find_segments, supplied
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from netrel_plugin.reliability.connectivity import (
    StructureOptions,
    connectivity,
    node_unreliability,
)
from tests.support.enumeration import availability_of
from tests.support.graphs import network_of


def solve(network, link_q, **options):
    return connectivity(network, availability_of(network, link_q), StructureOptions(**options))


def usual_q(network):
    return link_availability(network, AvailabilityOptions()).link_q


def test_a_long_ring_whose_reliability_is_too_small_to_subtract_from_one():
    n, q = 3000, 0.02
    found = solve(network_of([(i, (i + 1) % n) for i in range(n)]), q)
    steps = np.arange(1, n)
    assert_allclose(found.node_q[1:], (1 - (1 - q) ** steps) * (1 - (1 - q) ** steps[::-1]))
    assert found.system_q == 1
    assert_allclose(found.system_r, (1 - q) ** (n - 1) * (1 - q + n * q), rtol=1e-10)
    assert_allclose(found.drop, 1 - 1 / (1 - q + n * q), rtol=1e-10)


def test_a_long_ladder():
    n, p = 400, 0.97
    rails = [(i, i + 2) for i in range(2 * n - 2)]
    found = solve(network_of(rails + [(2 * i, 2 * i + 1) for i in range(n)]), 1 - p)
    whole, split = p, 1 - p  # all connected; in two parts that each reach the last rung
    for _ in range(n - 1):
        one_rail = 2 * p * (1 - p)
        whole, split = (
            whole * (p * p + one_rail * p) + split * p**3,
            whole * one_rail * (1 - p) + split * p * p * (1 - p),
        )
    assert_allclose(found.system_r, whole, rtol=1e-9)


def test_pieces_with_more_ports_than_one_word_has_bits():
    n, q = 150, 0.9
    edges = [(0, 1), (0, 2), *((hub, 3 + i) for i in range(n) for hub in (1, 2))]
    demand = np.arange(n + 3) == 2
    found = solve(network_of(edges, demand=demand), q)
    no_route = (1 - (1 - q) ** 2) ** n
    assert_allclose(found.node_q[2], q * (q + (1 - q) * no_route), rtol=1e-10)
    assert_allclose(found.system_q, found.node_q[2], rtol=1e-10)
    assert_allclose(found.q_if_down[1], q + (1 - q) * no_route, rtol=1e-10)


def test_the_sweep_equals_factoring_on_a_city_district():
    network = generate_city(70, seed=3)
    swept, factored = (solve(network, 0.03, method=method) for method in ("sweep", "factoring"))
    for name in ("node_q", "system_q", "q_if_down", "drop", "loss_if_down"):
        assert_allclose(getattr(swept, name), getattr(factored, name), rtol=0, atol=1e-12)


@pytest.mark.parametrize("valves", [False, True])
def test_a_city_against_sampling(valves):
    network, q, runs = generate_city(700, valves=valves), 0.004, 4000
    found = solve(network, q, tolerance=1e-5)
    links, segments, count = network.links, find_segments(network), len(network.nodes)
    down = np.random.default_rng(1).random((runs, len(links))) < q
    closed = np.zeros((runs, segments.count), dtype=bool)
    closed[np.nonzero(down)[0], segments.of_link[np.nonzero(down)[1]]] = True
    node_up = ~closed[:, segments.of_node]
    run, link = np.nonzero(
        ~closed[:, segments.of_link] & node_up[:, links.start] & node_up[:, links.end]
    )
    part = components(runs * count, run * count + links.start[link], run * count + links.end[link])
    part = part.reshape(runs, count)
    dry = ~np.isin(part, part[node_up & network.sources()])

    def deviations(sampled, q):
        return abs(sampled - q) / np.sqrt((q * (1 - q) + 1 / runs) / runs)

    assert deviations(dry.mean(axis=0), found.node_q).max() < 5
    assert deviations(dry[:, network.consumers].any(axis=1).mean(), found.system_q) < 4
    per_run = dry.sum(axis=1)
    assert abs(per_run.mean() - found.node_q.sum()) < 4 * per_run.std() / np.sqrt(runs)


@pytest.fixture(scope="module")
def ky4(public_inp):
    """A real network, in which some of the looped pipes are made very short or perfect."""
    network = read_inp(public_inp("ky4"))
    q = usual_q(network)
    first = solve(network, q)
    looped = np.flatnonzero((first.cut_nodes == 0) & (first.drop > 1e-9))
    chosen = looped[np.argsort(first.drop[looped])][np.linspace(0, len(looped) - 1, 6, dtype=int)]
    q[chosen] = [1e-13, 0, 1e-8, 0, 1e-13, 1e-3]
    return network, q, chosen, solve(network, q)


def test_importances_equal_a_fresh_analysis_even_for_very_short_pipes(ky4):
    network, q, chosen, found = ky4
    assert found.drop_err.max() < 1e-6
    for link in chosen:
        up, down = (np.where(np.arange(len(q)) == link, value, q) for value in (0.0, 1.0))
        without = solve(network, down)
        room = found.if_down_err[link] + without.system_err + 1e-14
        assert abs(found.q_if_down[link] - without.system_q) <= room
        with_it = node_unreliability(network, availability_of(network, up), StructureOptions())[0]
        loss = network.consumer_demand_ls @ (without.node_q - with_it)
        assert found.loss_if_down[link] == pytest.approx(loss, rel=1e-4, abs=1e-8)


@pytest.mark.parametrize("states", [4, 40])
def test_a_rough_run_holds_the_fine_one_within_its_bounds(ky4, states):
    network, q, _, fine = ky4
    rough = solve(network, q, sweep_states=states)
    assert rough.node_err.max() > 1000 * fine.node_err.max()
    assert (abs(rough.node_q - fine.node_q) <= rough.node_err + fine.node_err + 1e-15).all()
    assert 0 <= rough.system_r - fine.system_r <= rough.system_err
    assert not (abs(rough.drop - fine.drop) > rough.drop_err + fine.drop_err + 1e-14).any()


def test_single_cuts_agree_with_a_search_for_each_pipe(ky4):
    network, _, _, found = ky4
    for link in range(0, len(network.links), 23):
        fed = supplied(network, network.sources(), np.arange(len(network.links)) == link)
        cut = network.consumers & found.supplied & ~fed
        assert found.cut_nodes[link] == cut.sum()
        assert (found.drop[link] == 1) == cut.any()
