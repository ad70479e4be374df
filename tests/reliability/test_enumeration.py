"""The sweep and factoring against full enumeration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from netrel_plugin.reliability.connectivity import (
    StructureOptions,
    connectivity,
    node_dependence,
    node_unreliability,
)
from tests.support.enumeration import availability_of, enumerate_states, random_case

METHODS = ["sweep", "factoring"]
ROUNDING = 1e-13


def terminals_of(network, seed):
    """Consumers, all nodes, or some nodes, as the seed has it."""
    ids = network.nodes.id
    some = np.random.default_rng(seed).permutation(len(ids))[: 2 + seed % 2]
    return [
        (None, {}),
        (np.arange(len(ids)), {"terminals": "all"}),
        (some, {"terminal_nodes": tuple(ids[some])}),
    ][seed % 3]


@pytest.mark.parametrize("valves", [False, True])
@pytest.mark.parametrize("seed", range(120))
def test_both_methods_equal_enumeration(seed, valves):
    network, availability = random_case(seed, valves)
    terminals, chosen = terminals_of(network, seed)
    exact = enumerate_states(network, availability, terminals)
    for method in METHODS:
        found = connectivity(network, availability, StructureOptions(method=method, **chosen))
        # An unreliability of 1e-16 and a reliability of 1e-40 keep their digits.
        assert_allclose(found.node_q, exact.node_q, rtol=1e-7, atol=1e-30)
        assert_allclose(found.system_q, exact.system_q, rtol=1e-7, atol=1e-30)
        assert_allclose(found.system_r, exact.system_r, rtol=1e-7)
        assert_allclose(found.node_q, exact.node_q, rtol=0, atol=1e-12)
        assert_allclose(found.system_q, exact.system_q, rtol=0, atol=1e-12)
        assert_allclose(1 - found.q_if_down, exact.r_if_down, rtol=0, atol=1e-12)
        assert_allclose(found.loss_if_down, exact.loss_if_down, rtol=0, atol=1e-11)
        if exact.system_r > 0:
            assert_allclose(found.drop, 1 - exact.r_if_down / exact.system_r, rtol=0, atol=1e-10)
        else:
            assert np.isnan(found.drop).all()


@pytest.mark.parametrize("states", [1, 3, 8])
@pytest.mark.parametrize("seed", range(48))
def test_bounds_hold_the_true_values_when_states_are_dropped(seed, states):
    network, availability = random_case(seed + 1000, valves=seed % 5 == 0, most_links=13)
    terminals, chosen = terminals_of(network, seed)
    exact = enumerate_states(network, availability, terminals)
    found = connectivity(network, availability, StructureOptions(sweep_states=states, **chosen))
    assert (abs(found.node_q - exact.node_q) <= found.node_err + ROUNDING).all()
    assert abs(found.system_q - exact.system_q) <= found.system_err + ROUNDING
    known = ~np.isnan(found.q_if_down)
    assert (abs(1 - found.q_if_down - exact.r_if_down) <= found.if_down_err + ROUNDING)[known].all()
    if exact.system_r > 0:
        drop = 1 - exact.r_if_down / exact.system_r
        assert (abs(found.drop - drop) <= found.drop_err + 1e-10)[known].all()
    assert np.isfinite(found.loss_if_down).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(12))
def test_a_node_depends_on_a_link_by_what_it_gains_if_that_never_fails(seed, method):
    network, availability = random_case(seed, valves=seed % 3 == 0, most_links=9)
    options, node = StructureOptions(method=method), len(network.nodes) - 1
    before = enumerate_states(network, availability).node_q
    gains = []
    for link in range(len(network.links)):
        link_q = np.where(np.arange(len(network.links)) == link, 0, availability.link_q)
        mended = availability_of(network, link_q, availability.node_q)
        gains.append(before[node] - enumerate_states(network, mended).node_q[node])
    assert_allclose(node_dependence(network, availability, options, node), gains, atol=1e-12)
    assert_allclose(node_unreliability(network, availability, options)[0], before, atol=1e-12)
