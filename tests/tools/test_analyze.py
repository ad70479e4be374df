"""The result tables and the ranking, from inputs to fields."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely.geometry import LineString, Point

from netrel_plugin import api
from netrel_plugin.hydraulics.solver import engine
from netrel_plugin.hydraulics.solver.simulator import SimulationFailed
from netrel_plugin.hydraulics.states.steady import SteadySolver
from tests.support.inp_text import inp_text
from tests.support.towns import CRS, line_layers, random_town

# A main to a triangle, a house on a dead end, and an island.
EDGES = [(0, 1), (1, 2), (2, 3), (3, 1), (3, 4), (5, 6)]
DEMAND = [0, 40.0, 30.0, 29.9, 0.1, 1.0, 1.0]


def by_id(result):
    return result.tables["pipes"].set_index("link_id"), result.tables["nodes"].set_index("node_id")


@pytest.fixture(scope="module")
def small():
    pipes, nodes = line_layers(EDGES, DEMAND, avail=0.9, owner="city")
    return api.analyze(pipes=pipes, nodes=nodes)


def test_structural_fields_by_hand(small):
    pipes, nodes = by_id(small)
    system = 0.9 * (0.9**3 + 3 * 0.9**2 * 0.1) * 0.9
    assert small.summary["r_system"] == pytest.approx(system)
    assert nodes.r_mech["N2"] == pytest.approx(0.9 * (1 - 0.1 * 0.19))
    assert nodes.days_out["N1"] == pytest.approx(36.5)
    assert pipes.r_if_down["P1"] == pytest.approx(0.9**4)
    assert pipes.r_drop_pct["P1"] == pytest.approx(100 * (1 - 0.9**4 / system))
    assert list(pipes.loc["P0", ["cut_nodes", "cut_ls", "r_if_down"]]) == [4, 100, 0]
    assert pipes.risk_m3y["P4"] == pytest.approx(0.1 * 0.1 * 3.6 * 8760)
    assert list(pipes.owner) == ["city"] * 6


def test_classes_follow_the_demand_at_stake_and_not_every_dead_end(small):
    pipes, _ = by_id(small)
    assert list(pipes.loc["P0", ["crit_class", "crit_by", "rank"]]) == ["critical", "structure", 1]
    assert list(pipes.loc["P4", ["is_bridge", "crit_class", "rank"]]) == [True, "normal", 2]
    assert pipes.reason["P0"] == "Only feed to 4 consumers (100 L/s)"


def test_thresholds_can_be_set():
    pipes, nodes = line_layers(EDGES, DEMAND)
    result = api.analyze(pipes=pipes, nodes=nodes, critical_share=0.1)
    assert by_id(result)[0].crit_class["P4"] == "critical"
    assert any("0.1% of demand" in note.text for note in result.notes)


def test_an_island_gets_zero_and_blames_no_pipe(small):
    pipes, nodes = by_id(small)
    assert list(nodes.r_mech[["N5", "N6"]]) == [0, 0]
    assert pipes.loc["P5", ["crit_class", "rank"]].isna().all()
    assert small.summary["unsupplied"] == 2
    assert "island" in set(small.tables["problems"].problem)


def test_what_was_not_computed_is_null(small):
    pipes, nodes = by_id(small)
    assert pipes[["wwpw_net", "wwpw_min", "lost_m3", "sim_status", "segment"]].isna().all().all()
    assert nodes[["r_total", "r_tot_lo", "wwpw_base", "worst_pipe"]].isna().all().all()
    assert small.summary.get("r_total") is None


def test_a_loop_pipe_that_much_hangs_on_is_sensitive():
    """A block that is fed by two pipes, one of them poor, hangs on the other."""
    block = [(a, b) for a in range(1, 6) for b in range(a + 1, 6)]
    pipes, nodes = line_layers(
        [(0, 1), (0, 2), *block], [0] + [1.0] * 5, avail=[0.99, 0.8] + [0.99] * 10
    )
    found = by_id(api.analyze(pipes=pipes, nodes=nodes))[0]
    assert list(found.index[found.crit_class != "normal"]) == ["P0"]
    assert list(found.loc["P0", ["crit_class", "crit_by"]]) == ["sensitive", "structure"]


def test_a_main_with_a_thin_twin_is_critical_by_pressure_alone():
    pipes, nodes = line_layers([(0, 1), (0, 1)], [0, 40.0], diam_mm=[300, 50], length_m=1000.0)
    nodes = nodes.assign(elev_m=0.0, head_m=[40.0, np.nan])
    found = by_id(api.analyze(pipes=pipes, nodes=nodes))[0]
    assert list(found.crit_class) == ["critical", "normal"]
    assert found.crit_by["P0"] == "pressure"
    main = found.loc["P0"]
    assert main.risk_m3y == pytest.approx((1 - main.p_up) * 8760 * main.lost_m3 / 24)


def test_a_split_feature_returns_as_one_row_with_its_worst_piece():
    x, y = 500_000, 4_950_000
    shapes = [LineString([(x, y), (x + 300, y)]), LineString([(x + 100, y), (x + 100, y + 50)])]
    pipes = gpd.GeoDataFrame({"avail": [0.729, 0.9]}, geometry=gpd.GeoSeries(shapes), crs=CRS)
    sources = gpd.GeoDataFrame(geometry=gpd.GeoSeries([Point(x, y)]), crs=CRS)
    found = api.analyze(pipes=pipes, sources=sources).tables["pipes"]
    assert list(found.p_up) == pytest.approx([0.729, 0.9])
    assert list(found.cut_nodes) == [3, 1]
    assert found.risk_m3y.isna().all()
    assert found.geometry[0].equals(shapes[0])


def test_a_second_run_on_the_result_gives_the_same_and_leaves_the_input_alone():
    pipes, nodes = random_town(1)
    first = api.analyze(pipes=pipes, nodes=nodes, availability=0.8).tables
    copies = first["pipes"].copy(), first["nodes"].copy()
    again = api.analyze(pipes=first["pipes"], nodes=first["nodes"]).tables
    fresh = api.analyze(pipes=pipes, nodes=nodes).tables
    for name, copy in zip(("pipes", "nodes"), copies, strict=True):
        pd.testing.assert_frame_equal(first[name], copy)
        pd.testing.assert_frame_equal(again[name], fresh[name])


@pytest.mark.parametrize("variant", [1, 2])
def test_the_papers_table_from_the_example(variant, reference):
    table = pd.read_csv(reference / "netrel_table3.csv", dtype={"node": str})
    table = table[table.variant == variant].set_index("node")
    result = api.analyze(api.example(f"paper_variant{variant}.inp"))
    nodes = by_id(result)[1]
    for column, system, tolerance in (("r_mech", "r_system", 1e-5), ("r_total", "r_total", 1e-4)):
        found = [nodes[column].get(node, result.summary[system]) for node in table.index]
        assert found == pytest.approx(list(table[column]), abs=tolerance)


def test_on_ky4_the_critical_class_is_a_short_list(public_inp):
    pipes = api.analyze(public_inp("ky4"), total=False).tables["pipes"]
    assert pipes.is_bridge.sum() > 300
    assert 3 <= (pipes.crit_class == "critical").sum() <= 40
    ranked = pipes.sort_values("rank").crit_class.map({"critical": 0, "sensitive": 1, "normal": 2})
    assert ranked.is_monotonic_increasing


def test_without_an_engine_structure_still_runs_and_says_why(monkeypatch):
    monkeypatch.setattr(engine, "_candidates", lambda: iter(()))
    result = api.analyze(api.example("paper_variant1.inp"))
    assert result.summary["r_system"] > 0.99
    assert result.tables["pipes"].lost_m3.isna().all()
    assert any(note.kind == "warning" and "NetRel menu" in note.text for note in result.notes)


def test_with_no_source_what_splits_the_network_is_critical():
    pipes, _ = line_layers(EDGES[:5], DEMAND[:5], avail=0.9)
    result = api.analyze(pipes=pipes, terminals="all")
    found, nodes = by_id(result)
    assert list(found.is_bridge) == [True, False, False, False, True]
    assert list(found.crit_class) == ["critical", "normal", "normal", "normal", "critical"]
    assert found[["stake_pct", "cut_nodes", "risk_m3y"]].isna().all().all()
    assert not nodes.reason.str.contains("No path").any()
    assert result.summary["unsupplied"] is None
    assert result.summary["days_out"] is None
    assert "0.78732" in " ".join(result.headlines)  # 0.9² × (0.9³ + 3 × 0.9² × 0.1)


def test_with_no_source_no_supply_category_is_declared_met():
    pipes, _ = line_layers(EDGES[:5], DEMAND[:5])
    with pytest.raises(api.InputError, match="source"):
        api.analyze(pipes=pipes, terminals="all", category="I")


def analyze_inp(folder, junctions="A 0 5|B 0 5", **options):
    pipes = "1 R A 100 200 100|2 A B 100 200 100"
    (folder / "a.inp").write_text(inp_text(junctions=junctions, reservoirs="R 50", pipes=pipes))
    return api.analyze(folder / "a.inp", **options)


def test_a_model_without_demand_does_not_look_harmless(tmp_path):
    result = analyze_inp(tmp_path, "A 0 0|B 0 0")
    pipes, nodes = by_id(result)
    assert list(pipes.cut_nodes) == [2, 1]
    assert pipes[["wwpw_net", "wwpw_min", "lost_m3", "risk_m3y"]].isna().all().all()
    assert nodes.r_total.isna().all()
    assert any("has a demand" in note.text for note in result.notes if note.kind == "warning")


def test_the_headlines_say_what_the_volume_leaves_out(tmp_path):
    assert len(analyze_inp(tmp_path).headlines) == 4
    assert analyze_inp(tmp_path, only_links=["2"]).headlines[-1].endswith("WWPW: 1.")
    assert "50% of demand is not" in analyze_inp(tmp_path, "A 0 5|B 60 5").headlines[-1]


def test_an_intact_state_that_cannot_be_solved_gives_no_total(tmp_path, monkeypatch):
    def fail(*_):
        raise SimulationFailed("no solution")

    monkeypatch.setattr(SteadySolver, "_pressures", fail)
    result = analyze_inp(tmp_path, availability=0.9)
    assert by_id(result)[1][["r_total", "r_tot_lo", "r_tot_hi"]].isna().all().all()
    assert result.summary.get("always_short") is None
    assert result.summary["days_out"] == pytest.approx(365 * 0.19)
    assert any("no solution" in note.text for note in result.notes)


@pytest.mark.parametrize(("elevation", "own_m", "met"), [(39.9, 0, 0.9), (40.1, 0, 0), (39, 2, 0)])
def test_total_reliability_takes_a_nodes_own_pressure_as_it_is(elevation, own_m, met):
    pipes, nodes = line_layers([(0, 1)], [0, 0.1], diam_mm=300, avail=0.9)
    nodes = nodes.assign(elev_m=[40, elevation], head_m=[40, np.nan], min_head_m=[np.nan, own_m])
    result = api.analyze(pipes=pipes, nodes=nodes)
    assert by_id(result)[1].r_total["N1"] == pytest.approx(met)
    assert "25 m" not in " ".join(result.headlines)


def test_a_saved_result_returns_its_counts_as_whole_numbers(small, tmp_path):
    api.save(small, tmp_path / "a.gpkg")
    summary = api.run("export", result=tmp_path / "a.gpkg").summary
    assert summary == small.summary
    assert repr(summary["links"]) == "6"


def test_the_town_gives_the_same_figures_with_any_number_of_workers():
    town = api.example("town.gpkg")
    one, three = (
        api.analyze(pipes=town, nodes=town, valves=town, workers=workers) for workers in (1, 3)
    )
    assert one.summary == three.summary
    assert one.summary["days_out_mean"] < 2
    for name in ("pipes", "nodes"):
        pd.testing.assert_frame_equal(one.tables[name], three.tables[name], check_exact=True)
