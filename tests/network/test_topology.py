from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from shapely import wkt
from shapely.geometry import LineString, MultiLineString, MultiPoint, Point

from netrel_plugin.core.errors import InputError
from netrel_plugin.network.build import plain_network
from netrel_plugin.network.options import DrawingOptions
from netrel_plugin.network.reading.tables import read_layer
from tests.support.layers import GROUND, as_layers, at, build, frame, parts, problems, said

MAIN = [(0, 0), (100, 0)]


def ends(network):
    ids, links = network.nodes.id, network.links
    return list(zip(ids[links.start], ids[links.end], strict=True))


@pytest.mark.parametrize(("gap", "joined"), [(0, True), (0.24, True), (0.26, False)])
def test_ends_snap_within_the_tolerance(gap, joined):
    network = build([MAIN, [(100 + gap, 0), (200, 0)]])
    assert parts(network) == (1 if joined else 2)
    assert len(problems(network, "near_miss")) == (0 if joined else 1)


def test_gaps_do_not_add_up():
    network = build([[(0.2 * i, 0), (0.2 * i, 50)] for i in range(10)], {"snap_tolerance": 0.25})
    for node in set(network.links.start):
        x = [line.coords[0][0] for line in network.links.geometry[network.links.start == node]]
        assert max(x) - min(x) <= 0.25


def test_short_pipes_do_not_collapse():
    xs = [0, 50, 50.1, 50.2, 50.3, 100]
    network = build([[(a, 0), (b, 0)] for a, b in pairwise(xs)])
    assert (len(network.nodes), len(network.links), parts(network)) == (6, 5, 1)
    assert not problems(network, "near_miss")


def test_distinct_nodes_stay_apart_and_take_their_nearest_ends():
    nodes = frame([(100, 0), (100.2, 0)], node_id=["a", "b"])
    network = build([[(0, 0), (99.98, 0)], [(100.15, 0), (200, 0)]], nodes=nodes)
    assert [ends(network)[0][1], ends(network)[1][0]] == ["a", "b"]


@pytest.mark.parametrize("miss", [0, 0.2, -0.2])
def test_a_tee_splits_the_main(miss):
    network = build(frame([MAIN, [(30, miss), (30, 50)]], link_id=["main", "branch"]))
    links = network.links
    assert links.id.tolist() == ["main.1", "main.2", "branch"]
    assert links.end[0] == links.start[1] == links.start[2]
    np.testing.assert_allclose(links.share, [0.3, 0.7, 1])
    np.testing.assert_allclose(links.length_m[:2], [30 * GROUND, 70 * GROUND], rtol=1e-6)
    assert [line.length for line in links.geometry[:2]] == pytest.approx([30, 70])
    assert network.link_table["link_id"].tolist() == ["main", "branch"]
    assert not problems(network, "crossing")


def test_a_short_stub_is_tied_on_once():
    network = build([MAIN, [(30, 0), (30.1, 0.15)], [(30.1, 0.15), (30, 50)]])
    assert len(network.links) == len(network.nodes) - 1 == 4


def test_a_branch_joins_only_the_nearer_of_two_mains():
    network = build(
        [MAIN, [(-9, 0.2), (0, 0.3), (50, 0.2), (100, 0.3), (109, 0.2)], [(50, 0), (50, -50)]]
    )
    assert np.bincount(network.links.feature).tolist() == [2, 1, 1]


@pytest.mark.parametrize("shared_vertex", [False, True])
def test_lines_that_merely_cross_do_not_join(shared_vertex):
    middle = [(50, 0)] * shared_vertex
    pipes = [[(0, 0), *middle, (100, 0)], [(50, -50), *middle, (50, 50)]]
    network = build(pipes)
    (crossing,) = problems(network, "crossing")
    assert parts(network) == 2
    assert (crossing.x, crossing.y) == pytest.approx(at((50, 0)), abs=1e-6)
    joined = build(pipes, nodes=[(50, 0)])
    assert (parts(joined), len(joined.links), problems(joined, "crossing")) == (1, 4, [])


def test_a_plain_network_keeps_the_direction_of_its_lines():
    lines = [MAIN[::-1], [(30, 50), (30, 0)], [(200, 0), (300, 0)]]
    pipes = frame(lines, from_node=["", "", "up"], to_node=["", "", "down"])
    nodes = frame([(300, 0)], node_id=["up"], node_type=["manhole"])
    network = plain_network(as_layers(pipes=pipes, nodes=nodes), DrawingOptions())
    x = network.node_table.geometry.x.to_numpy() - at((0, 0))[0]
    assert x[network.links.start].tolist() == [100, 30, 30, 300]
    assert x[network.links.end].tolist() == [30, 0, 30, 200]
    assert {problem.kind for problem in network.problems} == {"node_id"}


def test_rings_lollipops_and_parallel_pipes():
    ring = build([[(0, 0), (50, 0), (50, 50), (0, 0.1)]])
    assert ring.links.start[0] == ring.links.end[0]
    lollipop = build([[(0, 0), (100, 0), (100, 50), (50, 50), (50, 0)]])
    assert (len(lollipop.nodes), len(lollipop.links)) == (2, 2)
    twins = build([MAIN, [(0, 0), (50, 5), (100, 0)], MAIN[::-1]])
    assert (len(twins.nodes), len(twins.links)) == (2, 3)
    assert [problem.feature for problem in problems(twins, "duplicate")] == ["2"]


def test_multipart_lines_and_z():
    two = MultiLineString([at([(0, 0, 5), (50, 0, 7)]), at([(100, 0, 9), (50.1, 0, 7)])])
    network = build([two, [(25, 0, 6), (25, 40, 8)]])
    assert parts(network) == 1
    assert network.links.share[network.links.feature == 0].sum() == pytest.approx(1)
    assert network.link_table.geometry[0].equals(two)
    assert sorted(point.z for point in network.node_table.geometry) == [5, 6, 7, 8, 9]


def test_measured_lines_are_read():
    shape = wkt.loads("LINESTRING ZM (500000 5500000 3 77, 500100 5500000 4 88)")
    assert build([shape]).links.length_m[0] == pytest.approx(100 * GROUND)


def test_curves_are_read_from_a_file(tmp_path):
    ogr = pytest.importorskip("osgeo.ogr")
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(tmp_path / "arc.gpkg"))
    layer = file.CreateLayer("pipes", geom_type=ogr.wkbCircularString)
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetGeometry(ogr.CreateGeometryFromWkt("CIRCULARSTRING (1000 0, 1100 100, 1200 0)"))
    layer.CreateFeature(feature)
    del feature, layer, file
    network = build(read_layer(tmp_path / "arc.gpkg").frame)
    assert network.links.length_m[0] == pytest.approx(100 * np.pi, rel=1e-3)


def test_unusable_geometry_is_reported_and_keeps_its_row():
    odd = [None, LineString(), Point(at((5, 5))), [(7, 7), (7, 7)], [(0, 0), (1e38, 0)]]
    network = build([MAIN, *odd])
    assert (len(network.links), len(network.link_table)) == (1, 6)
    assert [problem.feature for problem in problems(network, "geometry")] == list("12345")


def test_a_stray_vertex_far_away_is_harmless():
    stray = LineString([(0, 0), at((100, 0))])
    assert parts(build([MAIN, stray, [(50, 0), (50, 9)]])) == 1


def test_a_feature_of_several_points_is_reported():
    nodes = [MultiPoint([at((0, 0))]), MultiPoint([at((50, 0)), at((70, 0))])]
    assert [p.feature for p in problems(build([MAIN], nodes=nodes), "geometry")] == ["1"]


def test_abandoned_pipes_join_nothing():
    lines = [MAIN, [(100, 0), (200, 0)], [(200, 0), (300, 0)]]
    network = build(frame(lines, STATUS=["Active", "Abandoned", "Active"], avail=[1, 7, 1]))
    assert network.links.feature.tolist() == [0, 2]
    assert said(network, "1 features are abandoned")


def test_ids_win_over_geometry():
    lines = [MAIN, [(100, 0), (200, 0)], [(500, 500), (600, 500)], [(50, 0), (50, 50)]]
    network = build(frame(lines, from_node=[1, 3, 2, 6], to_node=[2.0, 4.0, 5.0, 7.0]))
    assert ends(network) == [("1", "2"), ("3", "4"), ("2", "5"), ("6", "7")]
    assert len(problems(network, "node_id")) == 1
    assert len(problems(network, "near_miss")) == 2


def test_pipes_without_ids_join_those_with_them_however_they_are_drawn():
    lines = [MAIN[::-1], [(100, 0), (200, 0)], [(0, 0.1), (0, 50)], [(150, 0), (150, 50)]]
    network = build(frame(lines, from_node=["a", "b", None, ""], to_node=["b", "c", None, ""]))
    assert ends(network)[0] == ("a", "b")
    assert ends(network)[3][0] == "a"
    assert (parts(network), len(network.links)) == (1, 5)
    assert network.links.geometry[0].coords[0] == tuple(at((0, 0)))


def test_a_multipart_pipe_with_ids_is_one_link():
    pieces = MultiLineString(
        [at([(40, 0), (70, 0)]), at([(100, 0), (70, 0)]), at([(0, 0), (40, 0)])]
    )
    network = build(frame([pieces], from_node=["a"], to_node=["b"]))
    assert ends(network) == [("a", "b")]
    assert network.links.length_m[0] == pytest.approx(100 * GROUND)


def test_zero_as_unknown_node_does_not_join_the_town():
    lines = [MAIN, [(0, 500), (100, 500)]]
    assert parts(build(frame(lines, from_node=[0, 0], to_node=[1, 2]))) == 2
    star = build(frame([MAIN, [(0, 0), (0, 100)]], from_node=[0, 0], to_node=[1, 2]))
    assert ends(star) == [("0", "1"), ("0", "2")]


def test_plain_tables_without_geometry():
    pipes = pd.DataFrame(
        {"from_node": list("sab"), "to_node": list("abs"), "length_m": [10, None, 30]}
    )
    nodes = pd.DataFrame({"id": [1, 2, 3], "nr": list("sab"), "node_type": ["Reservoir", "", ""]})
    network = build(pipes, nodes=nodes)
    assert ends(network) == [("s", "a"), ("a", "b"), ("b", "s")]
    assert network.sources().tolist() == [True, False, False]
    assert network.links.length_m.tolist() == [10, 20, 30]
    assert said(network, "1 pipes have neither a length nor a line")
    assert network.link_table.geometry.isna().all()


def test_a_pipe_table_is_drawn_between_its_nodes():
    nodes = frame([(0, 0), (300, 400)], node_id=["a", "b"])
    network = build(
        pd.DataFrame({"from_node": ["a"], "to_node": ["b"]}), nodes=nodes, valves=[(30, 40)]
    )
    assert network.crs == nodes.crs
    assert network.links.length_m == pytest.approx([50 * GROUND, 450 * GROUND])
    assert network.link_table.geometry[0].length == pytest.approx(500)


def test_duplicate_and_missing_ids_lose_no_feature():
    lines = [[(100 * i, 0), (100 * i + 100, 0)] for i in range(5)]
    nodes = frame([(0, 0), (100, 0), (100, 0)], node_id=["n", "n", None], demand_ls=[1, 2, 4])
    network = build(frame(lines, LINK_ID=["a", "a", None, "a#2", "2"]), nodes=nodes)
    assert network.link_table["link_id"].tolist() == ["a", "a#3", "2#2", "a#2", "2"]
    assert network.nodes.id[:3].tolist() == ["n", "n#2", "2"]
    assert np.nansum(network.nodes.demand_ls) == 7
    assert len(problems(network, "id")) == 4
    assert not problems(network, "no_supply")
    assert [name.lower() for name in network.link_table.columns] == ["link_id", "geometry"]


@pytest.mark.parametrize(
    ("pipes", "message"),
    [
        (frame([]), "no features"),
        (frame([(0, 0)]), "no pipe that can be used"),
        (pd.DataFrame({"a": [1]}), "from_node and to_node"),
        (frame([MAIN], state=[0]), "in service"),
    ],
)
def test_layers_without_a_usable_pipe_are_refused(pipes, message):
    with pytest.raises(InputError, match=rf"pipes\.shp.*{message}"):
        build(pipes)


@pytest.mark.parametrize("seed", range(8))
def test_a_messy_drawing_of_a_grid_gives_the_grid(seed):
    """Whole streets, branches that stop a little short or long, in any order and direction."""
    rng = np.random.default_rng(seed)
    lines = [[(0, 80 * row), (400, 80 * row)] for row in range(5)]
    for x in range(0, 401, 100):
        lines += [[(x, 80 * row), (x, 80 * row + 80)] for row in range(4)]
    lines = [
        (np.array(line) + rng.uniform(-0.06, 0.06, (2, 2)))[:: rng.choice([1, -1])]
        for line in lines
    ]
    network = build([lines[index].tolist() for index in rng.permutation(len(lines))])
    spots = [
        tuple(np.round((point.coords[0] - at((0, 0))) / (100, 80)))
        for point in network.node_table.geometry
    ]
    found = sorted(
        sorted((spots[a], spots[b]))
        for a, b in zip(network.links.start, network.links.end, strict=True)
    )
    across = [[(x, y), (x + 1, y)] for x in range(4) for y in range(5)]
    assert found == sorted(across + [[a[::-1], b[::-1]] for a, b in across])
    assert len(network.nodes) == 25
