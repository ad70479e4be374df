"""Structural reliability by brute force, sharing no code with the product."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from tests.support.graphs import network_of


@dataclass
class Exact:
    node_q: np.ndarray
    system_r: float
    system_q: float
    r_if_down: np.ndarray
    loss_if_down: np.ndarray


def availability_of(network, link_q, node_q=0.0):
    links, nodes = np.ones(len(network.links)), np.ones(len(network.nodes))
    usual = link_availability(network, AvailabilityOptions())
    return replace(usual, link_q=links * link_q, node_q=nodes * node_q)


def enumerate_states(network, availability, terminals=None, weight=None):
    """Sum over every state of the links and of the nodes that can fail."""
    links, n_links, n_nodes = network.links, len(network.links), len(network.nodes)
    q = np.concatenate([availability.link_q, availability.node_q])
    varied = np.flatnonzero((np.arange(len(q)) < n_links) | (q > 0))
    down = np.zeros((2 ** len(varied), len(q)), dtype=bool)
    down[:, varied] = list(product([False, True], repeat=len(varied)))
    touching = [
        (link, n_links + node)
        for link in np.flatnonzero(~links.closed)
        for node in (links.start[link], links.end[link])
    ]
    out = down
    if network.valves is not None:
        valved = set(zip(network.valves.link, n_links + network.valves.node, strict=True))
        out = _spread(down, [pair for pair in touching if pair not in valved], np.ones_like(down))

    def reached(starts):
        wet = np.concatenate([np.zeros(n_links, dtype=bool), starts]) & ~out
        return _spread(wet, touching, ~out)[:, n_links:]

    fed = reached(network.sources())
    if terminals is None:
        works = fed[:, network.consumers & fed[0]].all(axis=1)
    else:
        works = reached(np.arange(n_nodes) == terminals[-1])[:, terminals].all(axis=1)
    if weight is None:
        weight = network.consumer_demand_ls if network.has_demand else network.consumers
    lost = ~fed @ (weight * 1.0)
    factors = np.where(down, q, 1 - q)
    chance = factors.prod(axis=1)
    others = [np.delete(factors, link, axis=1).prod(axis=1) for link in range(n_links)]
    return Exact(
        chance @ ~fed,
        chance @ works,
        chance @ ~works,
        np.array([others[link] @ (works & down[:, link]) for link in range(n_links)]),
        np.array([others[link] @ np.where(down[:, link], lost, -lost) for link in range(n_links)]),
    )


def _spread(marked, pairs, passable):
    marked, count = marked.copy(), -1
    while count != (count := marked.sum()):
        for first, second in pairs:
            marked[:, first] |= marked[:, second] & passable[:, first]
            marked[:, second] |= marked[:, first] & passable[:, second]
    return marked


def random_case(seed, valves=False, most_links=12):
    """A multigraph with loops, islands, closed links, failing nodes and extreme availabilities."""
    random = np.random.default_rng(seed)
    n_nodes, n_links = random.integers(3, 9), random.integers(4, most_links + 1)
    edges = random.integers(0, n_nodes, (n_links, 2))
    edges[0] = 0, n_nodes - 1
    sources = {0, random.integers(0, n_nodes - 1)} if random.random() < 0.4 else {0}
    demand = random.choice([0, 0, 1, 2.5, -1], n_nodes) * 1.0
    demand[-1] = 3
    closed = random.random(n_links) < 0.05
    closed[0] = False
    ends = [(link, node) for link in range(n_links) for node in edges[link]]
    network = network_of(
        edges,
        sorted(sources),
        demand if random.random() < 0.7 else np.full(n_nodes, np.nan),
        [end for end in ends if random.random() < 0.7] if valves else None,
        closed=closed,
    )
    link_q = [
        random.random(n_links),
        10 ** random.uniform(-8, -1, n_links),
        random.choice([0, 0, 1, 1e-8, 0.3, 0.9], n_links),
        np.full(n_links, random.choice([0, 1e-8, 0.01, 0.5, 1 - 1e-8, 1])),
    ][seed % 4]
    node_q = np.zeros(n_nodes)
    if random.random() < 0.4:
        node_q[random.integers(0, n_nodes, 2)] = random.choice([1e-8, 0.1, 0.6, 1], 2)
    return network, availability_of(network, link_q, node_q)
