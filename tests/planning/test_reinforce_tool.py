"""The tool as a user meets it: layers and models in, and a plan that ``analyze`` confirms."""

import numpy as np
import pandas as pd
import pytest

from netrel_plugin import api
from netrel_plugin.core.errors import InputError
from netrel_plugin.planning.reinforce.options import PriceOptions
from netrel_plugin.planning.reinforce.prices import Prices
from tests.support.inp_text import inp_text
from tests.support.layers import GROUND, frame
from tests.support.plans import M3Y_PER_LS, works_of
from tests.support.towns import random_town

# A source, and a street that bends back to 100 m from where it began.
HOOK = [[(0, 0), (200, 0)], [(200, 0), (900, 0)], [(900, 0), (900, 100), (200, 100)]]


def plan(pipes=HOOK, columns=None, **arguments):
    ids = [f"P{i}" for i in range(len(pipes))]
    layer = frame(pipes, link_id=ids, **{"diam_mm": 150, **(columns or {})})
    return api.run("reinforce", pipes=layer, sources=frame([(0, 0)]), **arguments)


def model(tmp_path, **sections):
    path = tmp_path / "model.inp"
    path.write_text(inp_text(**sections), encoding="utf-8")
    return path


def warnings(result):
    return " ".join(note.text for note in result.notes if note.kind == "warning")


def assert_confirmed(result, tmp_path, **options):
    """Save the plan, analyse its layers afresh, and compare."""
    path = tmp_path / "plan.gpkg"
    api.save(result, path)
    names = [name for name in ("pipes", "nodes", "valves") if name in result.tables]
    layers = {name: f"{path}|layername={name}" for name in names}
    simulated = result.summary["risk_new"] is not None
    fresh = api.analyze(**layers, hydraulics=simulated, total=False, **options).summary
    if fresh["demand_ls"] is None:
        left = (1 - fresh["r_mech_mean"]) * (fresh["consumers"] - fresh["unsupplied"]) * 8760
        assert result.summary["cut_new_hy"] == pytest.approx(left, rel=1e-7)
    else:
        left = (1 - fresh["r_mech_weighted"]) * fresh["demand_ls"] * M3Y_PER_LS
        assert result.summary["cut_new_m3y"] == pytest.approx(left, rel=1e-7)
    if simulated:
        assert result.summary["risk_new"] == pytest.approx(fresh["risk_m3y"], rel=1e-3)
    assert result.summary["works"] > 0


def test_the_example_town_with_valves_before_and_after(tmp_path):
    town = {x: f"{api.example('town.gpkg')}|layername={x}" for x in ("pipes", "nodes", "valves")}
    result = api.run("reinforce", **town, picks=5)
    assert_confirmed(result, tmp_path)
    before = api.analyze(**town, total=False).summary
    lost = (1 - before["r_mech_weighted"]) * before["demand_ls"] * M3Y_PER_LS
    assert result.summary["cut_old_m3y"] == pytest.approx(lost, rel=1e-7)
    assert result.summary["risk_old"] == pytest.approx(before["risk_m3y"])
    assert "pump PU1" in result.headlines[-1]
    api.save_report(result, tmp_path / "plan.html")
    assert "Gain against cost" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_a_model_in_us_units_with_pumps_tanks_and_controls(public_inp, tmp_path):
    assert_confirmed(api.run("reinforce", public_inp("Net1"), picks=4), tmp_path)


def test_ids_that_the_engine_cannot_hold(tmp_path):
    path = model(
        tmp_path,
        junctions='"Süd 1" 0 5|B 0 5',
        reservoirs="R 60",
        pipes='"Straße 1" R "Süd 1" 900 200 100|New~1 "Süd 1" B 500 150 100',
        controls='LINK "Straße 1" OPEN AT TIME 3',
    )
    result = api.run("reinforce", path, picks=2)
    assert sorted(works_of(result)) == [("renew", "Straße 1"), ("twin", "New~1-twin")]
    assert_confirmed(result, tmp_path)


@pytest.mark.parametrize(
    "options", [{}, {"rate_factor": 3, "repair_time": 24}, {"availability": 0.95}]
)
def test_availability_options_carry_over(options, tmp_path):
    pipes, nodes = random_town(3, side=3, loops=1)
    result = api.run("reinforce", pipes=pipes, nodes=nodes, picks=4, longest_link=600, **options)
    assert_confirmed(result, tmp_path, **options)


def test_a_split_feature_is_renewed_whole(tmp_path):
    tee = [[(0, 0), (1000, 0)], [(400, 0), (400, 20)]]
    result = plan(tee, {"avail": [0.99, 0.9999]}, works="renew", picks=1)
    (row,) = result.tables["plan_pipes"].itertuples()
    assert (row.work_id, row.geometry.length) == ("P0", pytest.approx(1000))
    assert row.work_cost == pytest.approx(5000 + 300 * 1000 * GROUND, rel=1e-4)
    assert result.tables["pipes"]["fail_rate"].dropna().tolist() == [0.05, 0.05]
    assert_confirmed(result, tmp_path)


def test_valves_along_pipes_a_closed_one_and_an_island(tmp_path):
    pipes = [*HOOK, [(200, 100), (0, 100), (0, 0)], [(0, 900), (300, 900)]]
    valves = frame([(100, 0), (500, 0), (100, 100)], status=["open", "open", "closed"])
    result = plan(pipes, valves=valves, picks=5)
    assert "valve" in dict(works_of(result))
    assert result.tables["valves"]["valve_new"].tolist()[:3] == [0, 0, 1]
    assert "2 consumers have no path" in warnings(result)
    assert_confirmed(result, tmp_path)


def test_a_short_link_that_closes_a_loop_is_proposed_and_a_long_one_is_not(tmp_path):
    result = plan(picks=1)
    (row,) = result.tables["plan_pipes"].itertuples()
    assert (row.work, row.work_m) == ("link", pytest.approx(100 * GROUND, rel=1e-4))
    assert result.summary["gain_m3y"] is None and result.summary["gain_hy"] > 0
    assert "not checked for pressure" in warnings(result)
    assert_confirmed(result, tmp_path)
    assert works_of(plan(works="link", longest_link=90)) == []


def test_proposed_links_are_measured_on_the_ground_in_degrees_too():
    pipes, sources = frame(HOOK, diam_mm=150).to_crs(4326), frame([(0, 0)]).to_crs(4326)
    result = api.run("reinforce", pipes=pipes, sources=sources, picks=1)
    assert result.tables["plan"]["work_m"][0] == pytest.approx(100 * GROUND, rel=1e-4)


def test_no_link_is_proposed_round_a_pump_or_to_an_island():
    types = {"link_type": ["pipe", "pump", "pipe", "pipe"]}
    result = plan([*HOOK, [(200, -50), (900, -50)]], types, works="link")
    assert result.summary["works_tried"] == 0


def test_candidates_in_another_crs_with_their_own_cost_and_size(tmp_path):
    lines = [[(203, 98), (100, 60), (1, 1)], [(0, 0), (0, 900)], [(500, 300), (500, 0)]]
    table = frame(lines, name=["good", "island", "loose"], DN=[200, 100, 100], EUR=[7, 1, 1])
    result = plan(
        [*HOOK, [(0, 900), (300, 900)]],
        candidates=table.to_crs(4326),
        fields="candidates.cost=EUR",
        works="link",
    )
    (row,) = result.tables["plan"].itertuples()
    assert (row.work_id, row.work_cost, row.work_mm) == ("good", 7, 200)
    assert "island cannot be used: each would connect a part that has no supply" in warnings(result)
    assert "loose cannot be used: each must be one line" in warnings(result)
    assert_confirmed(result, tmp_path)


def test_a_main_that_matters_by_pressure_alone_is_twinned(tmp_path):
    path = model(
        tmp_path,
        junctions="A 0 10|B 0 0.05",
        reservoirs="R 50",
        pipes="main R A 500 200 100|narrow R A 1000 50 100|end A B 500 100 100",
    )
    result = api.run("reinforce", path, picks=1, works="twin")
    assert works_of(result) == [("twin", "main-twin")]
    row, figures = result.tables["plan"].iloc[0], result.summary
    simulated = figures["risk_old"] - figures["risk_new"]
    assert row["press_m3y"] == pytest.approx(simulated, rel=0.01) and row["hyd_check"] == "ok"
    check = result.tables["plan_check"].set_index("link_id")
    assert check["lost_old"]["main"] > 500 and check["lost_new"]["main"] == 0
    blind = api.run("reinforce", path, picks=1, works="twin", pressure_gain=False)
    assert works_of(blind) == [("twin", "end-twin")]


@pytest.mark.parametrize(("diam_mm", "verdict"), [(25, "weak"), (200, "ok")])
def test_a_link_too_thin_for_the_flow_is_flagged(tmp_path, diam_mm, verdict):
    path = model(tmp_path, junctions="A 0 10", reservoirs="R 50", pipes="main R A 500 200 100")
    link = pd.DataFrame({"from_node": ["R"], "to_node": "A", "length_m": 500, "diam_mm": diam_mm})
    result = api.run("reinforce", path, candidates=link, works="link")
    row = result.tables["plan"].iloc[0]
    assert row["hyd_check"] == verdict
    assert ("for want of pressure" in warnings(result)) == (verdict == "weak")
    # Hazen-Williams: about 50 m of head drives this flow through the new pipe, with C = 130.
    flow_ls = 1000 * 130 * (50 * (diam_mm / 1000) ** 4.871 / 10.667 / 500) ** (1 / 1.852)
    assert row["arrive_pct"] == pytest.approx(min(10 * flow_ls, 100), rel=0.02)


def test_a_link_between_pressure_zones_is_never_proposed_and_flagged_if_given(tmp_path):
    def zones(low_m):
        return model(
            tmp_path,
            junctions="High 60 5|Low 0 5",
            reservoirs=f"R1 90|R2 {low_m}",
            pipes="a R1 High 1000 150 100|b R2 Low 1000 150 100|c R1 R2 100 25 100",
            coordinates="R1 0 0|High 1000 0|R2 0 100|Low 1000 100",
        )

    assert works_of(api.run("reinforce", zones(90), works="link")) == [("link", "new-High-Low")]
    assert works_of(api.run("reinforce", zones(40), works="link")) == []
    link = pd.DataFrame({"from_node": ["High"], "to_node": "Low"})
    result = api.run("reinforce", zones(40), candidates=link, works="link")
    row = result.tables["plan"].iloc[0]
    assert (row["hyd_check"], row["head_gap_m"]) == ("zones", pytest.approx(50, abs=0.01))
    assert result.summary["worse_intact"] == 1 and result.summary["pressure_rise_m"] > 15
    assert "two pressure zones" in warnings(result) and "pressure, or further" in warnings(result)
    assert "raises some pressures" in warnings(result)


def test_no_link_is_proposed_on_a_schematic_drawing(tmp_path):
    path = model(
        tmp_path,
        junctions="A 0 1|B 0 1|C 0 1",
        reservoirs="R 50",
        pipes="a R A 5000 200 100|b A B 20 200 100|c B C 900 200 100",
        coordinates="R 0 0|A 10 0|B 10 10|C 11 1",
    )
    result = api.run("reinforce", path, works="link", hydraulics=False)
    assert "not drawn to scale" in warnings(result) and result.summary["works_tried"] == 0


def test_a_pipe_with_a_check_valve_is_not_twinned(tmp_path):
    path = model(tmp_path, junctions="A 0 1", reservoirs="R 50", pipes="cv R A 500 200 100 0 CV")
    assert works_of(api.run("reinforce", path)) == [("renew", "cv")]


def test_a_budget_that_buys_nothing_gives_an_empty_plan_that_can_be_saved(tmp_path):
    result = api.run("reinforce", api.example("paper_variant1.inp"), budget=100)
    assert result.summary["gain_m3y"] == 0 and result.tables["plan"].empty
    assert "below the cost of the cheapest work" in warnings(result)
    api.save(result, tmp_path / "plan.gpkg")
    api.save_report(result, tmp_path / "plan.html")


def test_prices_between_and_beyond_the_listed_sizes():
    prices = Prices(PriceOptions(pipe_costs="200=400,100=200", valve_cost=600))
    assert prices.metre(np.array([50, 150, np.nan, 400])).tolist() == [200, 300, 300, 800]
    assert prices.valve(np.array([100, 150])).tolist() == [400, 600]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"pipe_costs": "100=abc"}, "--pipe-costs"),
        ({"pipe_costs": "6=90,8=120"}, "each diameter in mm"),
        ({"pipe_costs": "100=1,100=2"}, "--pipe-costs"),
        ({"pipe_costs": "0"}, "--pipe-costs"),
        ({"works": "pump"}, "renew, twin, link, valve"),
        ({"budget": -1}, "--budget"),
        ({"candidates": frame([[(0, 500), (0, 900)]])}, "--candidate-reach"),
        ({"candidates": frame([])}, "has no features"),
        ({"candidates": frame([HOOK[0]], cost=["dear"])}, "field cost"),
        ({"candidates": frame([HOOK[0]], from_node=["X"])}, "no node 'X'"),
        ({"candidates": frame([HOOK[0]]), "works": "twin"}, "must include link"),
    ],
)
def test_a_slip_is_explained(arguments, words):
    with pytest.raises(InputError, match=words):
        plan(**arguments)
