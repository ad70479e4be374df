"""What must hold for any network, checked end to end on seeded random towns."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from shapely.geometry import LineString

from netrel_plugin import api
from tests.support.towns import CRS, random_town

SEEDS = range(6)
NODE_VALUES = ["r_mech", "r_total", "wwpw_base", "wwpw_min"]
PIPE_VALUES = ["p_up", "cut_ls", "r_if_down", "wwpw_net", "lost_m3"]


def r_mech(pipes, nodes, **options):
    result = api.analyze(pipes=pipes, nodes=nodes, hydraulics=False, **options)
    return result.tables["nodes"].set_index("node_id").r_mech[nodes.node_id]


def lines(coordinates):
    return gpd.GeoSeries([LineString(points) for points in coordinates], crs=CRS)


def with_rows(pipes, ids, coordinates, **columns):
    rows = gpd.GeoDataFrame({"link_id": ids, **columns}, geometry=lines(coordinates))
    return pd.concat([pipes, rows], ignore_index=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_raising_an_availability_never_lowers_r_mech(seed):
    pipes, nodes = random_town(seed)
    random = np.random.default_rng(seed)
    pipes["avail"] = random.uniform(0.5, 0.95, len(pipes))
    before = r_mech(pipes, nodes)
    for pipe in random.choice(len(pipes), 3, replace=False):
        pipes.loc[pipe, "avail"] += 0.05
        after = r_mech(pipes, nodes)
        assert (after >= before - 1e-14).all()
        assert after.sum() > before.sum()
        before = after


@pytest.mark.parametrize("seed", SEEDS)
def test_adding_a_pipe_never_lowers_r_mech(seed):
    pipes, nodes = random_town(seed)
    ends = nodes.geometry.sample(2, random_state=seed)
    more = with_rows(pipes, ["new"], [[(end.x, end.y) for end in ends]], diam_mm=100.0)
    before, after = r_mech(pipes, nodes), r_mech(more, nodes)
    assert (after >= before - 1e-14).all()
    assert after.sum() > before.sum()


@pytest.mark.parametrize("seed", SEEDS)
def test_splitting_a_pipe_changes_no_other_node(seed):
    pipes, nodes = random_town(seed)
    start, end = np.array(pipes.geometry[seed].coords)
    cut = start + 0.3 * (end - start)
    halves = with_rows(
        pipes.drop(seed), ["a", "b"], [[start, cut], [cut, end]], diam_mm=pipes.diam_mm[seed]
    )
    assert_allclose(1 - r_mech(halves, nodes), 1 - r_mech(pipes, nodes), rtol=1e-6, atol=1e-15)


def reordered(pipes, nodes):
    return pipes.sample(frac=1, random_state=1), nodes.sample(frac=1, random_state=2)


def reversed_lines(pipes, nodes):
    return pipes.set_geometry(lines(line.coords[::-1] for line in pipes.geometry)), nodes


def renamed(pipes, nodes):
    pipe_ids = [f"cev č. {999 - i}" for i in range(len(pipes))]
    return pipes.assign(link_id=pipe_ids), nodes.assign(node_id=np.arange(len(nodes))[::-1])


def in_degrees(pipes, nodes):
    return pipes.to_crs(4326), nodes.to_crs(3857)


def in_feet(pipes, nodes):
    return pipes.to_crs("+proj=utm +zone=34 +datum=WGS84 +units=us-ft"), nodes


def in_other_units(pipes, nodes):
    pipes = pipes.assign(DIAMETER=pipes.diam_mm / 25.4).drop(columns="diam_mm")
    return pipes, nodes.assign(demand_m3h=nodes.demand_ls * 3.6).drop(columns="demand_ls")


@pytest.mark.parametrize("seed", SEEDS[:2])
@pytest.mark.parametrize(
    "change", [reordered, reversed_lines, renamed, in_degrees, in_feet, in_other_units]
)
def test_results_do_not_depend_on_how_the_data_is_written(seed, change):
    pipes, nodes = (layer.assign(mark=range(len(layer))) for layer in random_town(seed, 3, 3))
    expected = api.analyze(pipes=pipes, nodes=nodes).tables
    pipes, nodes = change(pipes, nodes)
    found = api.analyze(pipes=pipes, nodes=nodes).tables
    for name, columns in (("nodes", NODE_VALUES), ("pipes", PIPE_VALUES)):
        a, b = (tables[name].set_index("mark").sort_index() for tables in (found, expected))
        assert b[columns].notna().any().all()
        for column in columns:
            solved = column.startswith(("wwpw", "lost"))  # to the hydraulic solver's accuracy
            assert_allclose(a[column], b[column], atol=1e-2 if solved else 1e-6, err_msg=column)
    assert list(a.crit_class) == list(b.crit_class)


@pytest.mark.parametrize("seed", SEEDS)
def test_values_stay_in_their_ranges(seed):
    pipes, nodes = random_town(seed)
    result = api.analyze(pipes=pipes, nodes=nodes, min_pressure=30, rate_factor=5)
    pipes, nodes = result.tables["pipes"], result.tables["nodes"]
    assert (nodes.r_tot_lo <= nodes.r_total).all()
    assert (nodes.r_total <= nodes.r_tot_hi).all()
    assert (nodes.r_total <= nodes.r_mech).all()
    consumers = nodes[nodes.node_kind == "consumer"]
    for values in (pipes.wwpw_net, pipes.wwpw_min, consumers.wwpw_base, consumers.wwpw_min):
        assert values.between(0, 1).all()
    assert (consumers.wwpw_min <= consumers.wwpw_base).all()
    assert sorted(pipes["rank"]) == list(range(1, len(pipes) + 1))


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_the_bound_holds_the_enumerated_value(seed):
    pipes, nodes = random_town(seed, 3, 4)
    result = api.analyze(
        pipes=pipes, nodes=nodes, hydraulics=False, availability=0.5, sweep_states=1
    )
    ends = [(line.coords[0], line.coords[-1]) for line in pipes.geometry]
    places = [point.coords[0] for point in nodes.geometry]
    fed = np.zeros(len(nodes))
    for state in range(2 ** len(ends)):
        graph = nx.Graph(pair for bit, pair in enumerate(ends) if state >> bit & 1)
        graph.add_node(places[0])
        reached = nx.node_connected_component(graph, places[0])
        fed += [place in reached for place in places]
    found = result.tables["nodes"].set_index("node_id").loc[nodes.node_id]
    assert found.r_mech_err.max() > 1e-6
    assert (abs(found.r_mech - fed / 2 ** len(ends)) <= found.r_mech_err + 1e-14).all()
