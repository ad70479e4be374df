"""Sources, tanks, pumps and pressure-reducing valves from layers."""

import numpy as np
import pandas as pd
import pytest
from shapely.geometry import Polygon

from netrel_plugin.network.model import LinkKind, NodeKind
from netrel_plugin.network.segments import supplied
from tests.support.layers import GROUND, at, build, frame, parts, problems, said, supplied_m

MAIN = [(0, 0), (100, 0)]


def square(x, y, half):
    return Polygon(
        at([(x - half, y - half), (x + half, y - half), (x + half, y + half), (x - half, y + half)])
    )


def beyond(network, kind):
    """The x of the nodes that lose their supply without the links of one kind."""
    fed = supplied(network, network.sources(), network.links.kind == kind)
    return sorted(round(point.x - at((0, 0))[0]) for point in network.node_table.geometry[~fed])


def test_a_source_on_a_pipe_splits_it():
    network = build([MAIN], sources=frame([(40, 0.1)], name=["Works"], twl=[88], avail=[0.99]))
    (source,) = np.flatnonzero(network.sources())
    assert network.links.end[0] == network.links.start[1] == source
    nodes = network.nodes
    assert (nodes.id[source], nodes.head_m[source], nodes.avail[source]) == ("Works", 88, 0.99)
    assert not network.problems


@pytest.mark.parametrize(("reach", "fed"), [(50, True), (20, False)])
def test_a_source_off_the_network_connects_within_its_reach(reach, fed):
    network = build([MAIN], {"source_reach": reach}, sources=[(40, 30)])
    assert supplied_m(network) == pytest.approx(100 * GROUND * fed)
    assert said(network, "connected to the nearest") == fed
    (problem,) = problems(network, "moved" if fed else "off_network")
    assert ("30.0 m" if fed else "20 m") in problem.message


def test_a_polygon_takes_every_end_inside_it():
    network = build([MAIN, [(110, 0), (200, 0)], [(105, 5), (105, 90)]], tanks=[square(105, 0, 8)])
    assert (parts(network), len(network.nodes)) == (1, 4)
    assert network.nodes.kind[network.links.end[0]] == NodeKind.TANK
    assert network.node_table.geometry[0].coords[0] == pytest.approx(at((105, 0)))


@pytest.mark.parametrize("polygon", [square(50, 3, 8), square(50, 510, 500)])
def test_a_polygon_over_or_beside_a_pipe_connects(polygon):
    assert supplied_m(build([MAIN], sources=[polygon])) == pytest.approx(100 * GROUND)


def test_a_source_drawn_on_a_node_is_that_node():
    nodes = frame([(0, 0), (100, 0)], id=[1, 2], elevation=[10, 20], Name=["a", "b"])
    network = build([MAIN], nodes=nodes, sources=frame([(100, 0.1)], id=[1], head=[70], name=[5]))
    assert network.nodes.id.tolist() == ["1", "2"]
    assert network.sources().tolist() == [False, True]
    assert (network.nodes.elev_m[1], network.nodes.head_m[1]) == (20, 70)
    assert network.node_table["Name"].tolist() == ["a", "5"]


def test_sources_are_found_by_id_without_geometry():
    pipes = pd.DataFrame({"from_node": ["R"], "to_node": ["J"], "length_m": [5]})
    network = build(pipes, sources=pd.DataFrame({"node_id": ["R"]}))
    assert network.nodes.id[network.sources()].tolist() == ["R"]
    assert len(network.nodes) == 2


def test_sources_out_of_service_supply_nothing():
    network = build([MAIN], sources=frame([(0, 0), (100, 0)], status=["abandoned", "closed"]))
    assert not network.sources().any()


@pytest.mark.parametrize(("role", "kind"), [("pumps", LinkKind.PUMP), ("prvs", LinkKind.VALVE)])
def test_a_point_on_a_pipe_becomes_a_link_in_its_direction(role, kind):
    device = frame([(40, 0)], name=["D"], fail_rate=[2], repair_h=[8], size=[150])
    network = build(frame([MAIN], zone=[7]), sources=[(0, 0)], **{role: device})
    links = network.links
    assert links.kind.tolist() == [0, 0, kind]
    assert (links.start[2], links.end[2]) == (links.end[0], links.start[1])
    assert (links.id[2], links.length_m[2], links.fail_rate[2], links.repair_h[2]) == ("D", 0, 2, 8)
    assert beyond(network, kind) == [40, 100]
    assert network.link_table["zone"].dtype == "Int64"
    assert set(network.link_table.geom_type) == {"LineString"}


@pytest.mark.parametrize("pump", [(105, 1), (100, 0), [(100, 0), (110, 0)]])
def test_a_pump_bridges_a_gap(pump):
    network = build([MAIN, [(110, 0), (200, 0)]], sources=[(0, 0)], pumps=[pump])
    assert parts(network) == 1
    assert beyond(network, LinkKind.PUMP) == [110, 200]
    assert network.links.start[2] == network.links.end[0]


def test_a_pump_at_a_source_draws_from_it():
    network = build([MAIN[::-1], [(0, 0), (0, 50)]], sources=[(0, 0)], pumps=[(0, 0)])
    assert network.sources()[network.links.start[2]]
    assert beyond(network, LinkKind.PUMP) == [0, 0, 100]


@pytest.mark.parametrize("pumps", [[(40, 0), (40, 0.1)], [(40, 5), (43, 5)]])
def test_the_pumps_of_one_station_are_parallel(pumps):
    links = build([MAIN], sources=[(0, 0)], pumps=pumps).links
    assert (links.start[2], links.end[2]) == (links.start[3], links.end[3])


def test_a_pump_far_from_any_pipe_is_reported():
    network = build([MAIN], pumps=[(40, 500)])
    assert (len(network.links), len(problems(network, "off_network"))) == (1, 1)


def test_pumps_in_the_pipe_layer():
    pipes = frame(
        [MAIN, [(100, 0), (100, 0)]],
        link_type=["pipe", "Pump"],
        from_node=["a", "b"],
        to_node=["b", "c"],
        status=["open", "closed"],
    )
    links = build(pipes).links
    assert (links.kind.tolist(), links.closed.tolist()) == ([0, 1], [False, True])
    assert links.length_m[1] == 0
