import numpy as np
import pytest

from netrel_plugin.network.segments import find_segments, supplied
from netrel_plugin.reliability.cuts import find_cuts
from tests.support.graphs import network_of


@pytest.mark.parametrize("seed", range(40))
def test_cuts_equal_closing_each_segment_in_turn(seed):
    random = np.random.default_rng(seed)
    edges = random.integers(0, 12, (15, 2))
    valves = [(i, edges[i, end]) for i in range(15) for end in (0, 1) if random.random() < 0.6]
    network = network_of(
        edges, (0, 1)[: 1 + seed % 2], random.random(12), valves if seed % 3 else None
    )
    segments, sources = find_segments(network), network.sources()
    cuts = find_cuts(segments, sources)
    intact, demand = supplied(network, sources), network.consumer_demand_ls
    for segment in range(segments.count):
        left = supplied(network, sources, segments.of_link == segment, segments.of_node == segment)
        assert (cuts.cut_nodes(segment) == (intact & ~left)).all()
        assert cuts.total(demand)[segment] == pytest.approx(demand[intact & ~left].sum())
