import itertools

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from shapely.geometry import LineString

from netrel_plugin.core.errors import InputError
from netrel_plugin.planning.drainage import Drainage
from tests.support.planning import run, said


def draining(edges, outfalls, out=()):
    """The nodes with a path to an outfall while the nodes in ``out`` are down."""
    feeders = {}
    for start, end in edges:
        feeders.setdefault(end, []).append(start)
    found, pending = set(), list(outfalls)
    while pending:
        if (node := pending.pop()) not in found and node not in out:
            found.add(node)
            pending += feeders.get(node, [])
    return found


def enumerate_sewer(edges, outfalls, link_up, node_up):
    chance = np.zeros(len(node_up))
    failing = np.flatnonzero(node_up < 1)
    up = np.append(link_up, node_up[failing])
    for state in itertools.product([True, False], repeat=len(up)):
        working = list(itertools.compress(edges, state))
        out = {n for n, works in zip(failing, state[len(edges) :], strict=True) if not works}
        chance[list(draining(working, outfalls, out))] += np.where(state, up, 1 - up).prod()
    return chance


@pytest.mark.parametrize("seed", range(25))
def test_equals_enumeration(seed):
    """Random networks with splits, directed cycles, twin reaches and failing nodes."""
    rng = np.random.default_rng(seed)
    edges = [(n, int(rng.integers(n))) for n in range(1, 6)] + [(0, 6)]
    edges += [tuple(rng.choice(7, 2, replace=False).tolist()) for _ in range(4)]
    outfalls = [0, 1] if seed % 3 == 0 else [0]
    link_up, node_up = rng.uniform(0.5, 0.99, len(edges)), np.ones(7)
    node_up[rng.choice(7, 2, replace=False)] = rng.uniform(0.5, 0.99, 2)
    load = rng.integers(1, 100, 7).astype(float)
    pipes = pd.DataFrame([(f"N{a}", f"N{b}") for a, b in edges], columns=["from_node", "to_node"])
    ids = [f"N{n}" for n in range(7)]
    result = run(
        "sewer",
        pipes=pipes.assign(length_m=50, avail=link_up),
        nodes=pd.DataFrame({"node_id": ids, "avail": node_up, "load_ls": load}),
        outfalls=[ids[n] for n in outfalls],
    )
    manholes, reaches = result.tables["manholes"].set_index("node_id"), result.tables["reaches"]
    expected = enumerate_sewer(edges, outfalls, link_up, node_up)
    assert manholes["r_drain"][ids].tolist() == approx(expected, abs=1e-12)
    assert result.summary["r_drn_err"] == 0

    intact = draining(edges, outfalls)
    flow = nx.DiGraph([edge for edge in edges if edge[0] not in outfalls])
    for row, (start, end) in enumerate(edges):
        if end in intact:
            lost = intact - draining(edges[:row] + edges[row + 1 :], outfalls)
            assert reaches["risk_ls"][row] == approx(load[list(lost)].sum())
            above = set() if start in outfalls else {start} | nx.ancestors(flow, start)
            assert reaches["up_ls"][row] == approx(load[list(above)].sum())
        else:
            assert pd.isna(reaches["risk_ls"][row])


def test_too_little_effort_gives_a_true_bound():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6))
    graph = Drainage(36, np.array(grid.edges), np.arange(36) == 35)
    q = np.full(36, 0.1)
    exact, same = graph.blocked(q, 10_000)
    low, high = graph.blocked(q, 4)
    assert same == approx(exact, abs=1e-11)
    assert (low <= exact + 1e-15).all() and (exact <= high + 1e-15).all()
    assert (high - low).max() > 0.01


def test_a_tree_multiplies_along_the_path():
    pipes = (
        "link_id,from_node,to_node,length_m,fail_rate,repair_h\n1,A,PS,2000,0.5,24\n2,PS,W,500,,\n"
    )
    nodes = "node_id,type,load_m3d\nA,manhole,864\nPS,Pump station,0\nW,WWTP,0\n"
    result = run("sewer", pipes=pipes, nodes=nodes, sewer_rate=0.2, repair_time=10)
    up = [(1 - 0.5 * 24 / 8760) ** 2, 0.04 / 0.0402, (1 - 0.2 * 10 / 8760) ** 0.5]
    first = result.tables["manholes"].set_index("node_id").loc["A"]
    assert first["r_drain"] == approx(np.prod(up))
    assert first["r_period"] == approx(np.exp(-(1 + 1.752 + 0.1)))
    assert result.tables["reaches"]["risk_ls"].tolist() == approx([10, 10])
    assert result.summary["spill_m3y"] == approx(864 * 365 * (3 - sum(up)))
    assert said(result, "pump stations are: PS") and said(result, "0.2 times per km")


def test_a_rising_main_has_a_pump_at_its_start():
    pipes = "from_node,to_node,length_m,type\nA,B,1,gravity\nB,C,1,force main\nC,D,1,force main\n"
    manholes = run("sewer", pipes=pipes).tables["manholes"]
    assert manholes["node_id"][manholes["is_pump"]].tolist() == ["B"]


def test_types_that_begin_with_the_kind_of_sewage():
    pipes = "from_node,to_node,length_m,type\nA,B,1,\nB,C,1,Foul rising main\nC,D,1,\nD,E,1,\n"
    nodes = "node_id,type\nA,Sewage pumping station\nB,\nC,\nD,Sewage treatment works\nE,\n"
    manholes = run("sewer", pipes=pipes, nodes=nodes).tables["manholes"]
    assert manholes["node_id"][manholes["is_pump"]].tolist() == ["A", "B"]
    assert manholes["node_id"][manholes["is_outfall"]].tolist() == ["D"]


def test_a_valve_fails_by_the_year_and_not_by_the_km():
    pipes = "from_node,to_node,link_type,length_m,fail_rate,repair_h\nA,B,valve,,2,438\nB,O,,1,0,\n"
    assert run("sewer", pipes=pipes).summary["r_drain_min"] == approx(1 / 1.1)


def test_a_pumping_main_is_a_pipe_with_a_pump_at_its_start():
    pipes = "from_node,to_node,link_type,length_m\nA,O,pumping main,1000\n"
    expected = (1 - 0.1 * 72 / 8760) / (1 + 2e-4 * 25)
    assert run("sewer", pipes=pipes).summary["r_drain_min"] == approx(expected, abs=1e-12)


def test_the_bridge_scheme():
    pipes = "from_node,to_node,two_way\nS,A,no\nS,B,no\nA,B,yes\nA,O,no\nB,O,no\n"
    assert run("sewer", pipes=pipes, availability=0.9).summary["r_drain_min"] == approx(0.97848)


def test_a_two_way_reach_fails_once_for_both_directions():
    pipes = "from_node,to_node,length_m,two_way\nA,O,1,no\nB,O,1,no\nA,B,1,yes\n"
    manholes = run("sewer", pipes=pipes, availability=0.9).tables["manholes"].set_index("node_id")
    assert manholes["r_drain"][["A", "B"]].tolist() == approx([1 - 0.1 * 0.19] * 2)


def test_drawn_direction_a_tee_and_a_backward_reach():
    lines = [[(0, 100), (0, 0)], [(50, 50), (0, 50)], [(0, 100), (0, 150)]]
    pipes = gpd.GeoDataFrame(geometry=[LineString(x) for x in lines], crs=25832)
    guessed = run("sewer", pipes=pipes, availability=0.81)
    assert guessed.summary["outfall_count"] == 2 and said(guessed, "No node is marked", "warning")
    nodes = gpd.GeoDataFrame(
        {"type": ["outfall"]}, geometry=gpd.points_from_xy([0], [0]), crs=25832
    )
    result = run("sewer", pipes=pipes, nodes=nodes, availability=0.81)
    manholes = result.tables["manholes"]
    found = {x.coords[0]: r for x, r in zip(manholes.geometry, manholes["r_drain"], strict=True)}
    assert found == approx({(0, 0): 1, (0, 50): 0.9, (0, 100): 0.81, (50, 50): 0.729, (0, 150): 0})
    reaches = result.tables["reaches"]
    assert reaches["p_up"].tolist() == approx([0.81] * 3)
    assert reaches["risk_nodes"].fillna(-1).tolist() == [3, 1, -1]
    assert reaches["risk_ls"].isna().all() and result.summary["spill_m3y"] is None
    assert said(result, "1 nodes have no path", "warning")


def test_silting():
    def flush(**options):
        pipes = "from_node,to_node,length_m,fail_rate\nA,B,1000,0.16667\n"
        return run("sewer", pipes=pipes, **options)

    assert flush(silting_rate=1.26e-3).summary["flush_days"] == approx(83.6, abs=0.05)
    assert flush(silting_rate=-np.log(0.7) / 2190).summary["flush_days"] == approx(647, abs=0.5)
    assert flush().summary["flush_days"] is None
    assert flush(mission_time=84 * 24).tables["manholes"]["r_period"][0] == approx(0.96, abs=0.005)


def test_refusals():
    ring = "from_node,to_node,length_m\nA,B,1\nB,A,1\n"
    with pytest.raises(InputError, match="has no outfall"):
        run("sewer", pipes=ring)
    with pytest.raises(InputError, match="names Z"):
        run("sewer", pipes=ring, outfalls="Z")


def test_giswater_against_simulation(public_data):
    path = public_data("sewer/giswater_ud.gpkg")
    given = {"pipes": f"{path}|layername=arc", "nodes": f"{path}|layername=node"}
    result = run("sewer", **given, availability=0.97)
    assert (result.summary["outfall_count"], result.summary["undrained"]) == (4, 0)
    manholes, reaches = result.tables["manholes"], result.tables["reaches"].dropna(subset="p_up")
    edges = list(zip(reaches["node_1"].astype(str), reaches["node_2"].astype(str), strict=True))
    outfalls = manholes["node_id"][manholes["is_outfall"]].tolist()
    rng, runs, counts = np.random.default_rng(0), 1500, dict.fromkeys(manholes["node_id"], 0)
    for _ in range(runs):
        out = set(manholes["node_id"][rng.random(len(manholes)) > manholes["p_up"]])
        working = list(itertools.compress(edges, rng.random(len(edges)) < 0.97))
        for node in draining(working, outfalls, out):
            counts[node] += 1 / runs
    assert manholes["r_drain"].tolist() == approx(list(counts.values()), abs=0.05)
