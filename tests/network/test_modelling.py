"""Layers as a hydraulic model, checked by hand calculation and against written INP text."""

import math

import numpy as np
import pandas as pd
import pytest

from netrel_plugin.core.errors import InputError
from netrel_plugin.hydraulics.solver.codes import NodeValue
from netrel_plugin.network.build import network_from_layers
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.options import NetworkOptions
from netrel_plugin.network.reading.tables import read_layer
from tests.support.heads import heads_of, largest_difference, simulate
from tests.support.inp_text import inp_text
from tests.support.layers import GROUND, build, frame, problems, said

STEADY = {"daily_pattern": (1,)}
PLACES = [(0, 0), (1000, 0), (1500, 0)]


def pipes(**columns):
    given = {"link_id": ["P", "Q"], "diam_mm": [150, 100], "roughness": 120} | columns
    return frame([PLACES[:2], PLACES[1:]], **{k: v for k, v in given.items() if v is not None})


def nodes(**columns):
    given = {
        "node_id": ["R", "A", "B"],
        "node_type": ["reservoir", "junction", "junction"],
        "elev_m": [50, 10, 12],
        "demand_ls": [None, 5, 3],
        "head_m": [60, None, None],
    } | columns
    return frame(PLACES, **{k: v for k, v in given.items() if v is not None})


def loss_m(flow_ls, length_m, diam_mm, c=120):
    return 10.667 * length_m * GROUND * (flow_ls / 1000 / c) ** 1.852 / (diam_mm / 1000) ** 4.871


def demands(network):
    return dict(zip(network.nodes.id, network.nodes.demand_ls, strict=True))


def test_heads_follow_hazen_williams():
    heads = heads_of(build(pipes(), STEADY, nodes=nodes()), 0).iloc[0]
    assert 60 - heads["A"] == pytest.approx(loss_m(8, 1000, 150), rel=1e-3)
    assert heads["A"] - heads["B"] == pytest.approx(loss_m(3, 500, 100), rel=1e-3)


@pytest.mark.parametrize(("pattern", "peak"), [((), 1.6), ((2, 6, 4), 1.5)])
def test_the_daily_pattern_keeps_the_mean_and_spares_inflows(pattern, peak):
    network = build(pipes(), {"daily_pattern": pattern}, nodes=nodes(demand_ls=[None, 5, -1]))
    drawn = heads_of(network, 23, NodeValue.DEMAND)
    assert (drawn["A"].mean(), drawn["A"].max()) == pytest.approx((5, 5 * peak))
    assert drawn["B"].to_numpy() == pytest.approx(-1)
    assert said(network, f"peaks at {peak:.2f} times", "assumption")


@pytest.mark.parametrize("pattern", [(1,) * 7, (0, 0)])
def test_a_pattern_that_is_no_day_is_refused(pattern):
    with pytest.raises(InputError, match="--daily-pattern"):
        NetworkOptions(daily_pattern=pattern)


@pytest.mark.parametrize(
    ("pipe_columns", "node_columns", "needed"),
    [
        ({}, {"elev_m": None}, "elevations: a node field elev_m"),
        ({}, {"demand_ls": None}, "demands: a node field demand_ls"),
        ({}, {"head_m": None}, "the head of R"),
        ({}, {"node_type": None}, "a source"),
        ({"diam_mm": None}, {}, "pipe diameters"),
        ({"diam_mm": [None, 100]}, {}, "a diameter (diam_mm) for P"),
        ({"roughness": 0.012}, {}, "the meaning of a roughness around 0.012"),
        ({"link_type": ["pump", "pipe"]}, {}, "the duty of pump P"),
        ({"link_type": ["pipe", "PRV"]}, {}, "the setting of valve Q"),
    ],
)
def test_missing_data_is_named_and_never_invented(pipe_columns, node_columns, needed):
    network = build(pipes(**pipe_columns), nodes=nodes(**node_columns))
    assert not network.has_hydraulics
    assert said(network, needed)
    assert not said(network, "residential day")


def test_a_few_missing_diameters_take_the_median_and_are_counted():
    network = build(pipes(diam_mm=[150, None]), STEADY, nodes=nodes())
    heads = heads_of(network, 0).iloc[0]
    assert heads["A"] - heads["B"] == pytest.approx(loss_m(3, 500, 150), rel=1e-3)
    assert said(network, "1 pipes with no diameter take the median, 150 mm: Q", "warning")


def test_a_source_may_take_its_head_from_its_elevation():
    network = build(pipes(), {"source_pressure": 15}, nodes=nodes(head_m=None))
    assert heads_of(network, 0)["R"][0] == pytest.approx(65)


@pytest.mark.parametrize(
    ("material", "c"),
    [("PVC", 140), ("PE100", 140), ("PELD", 140), ("CI", 100), ("Cast Iron", 100), ("DI", 120),
     ("GGG", 120), ("Fonte ductile", 120), ("AC", 130), ("Stahl", 110), ("wood", 110), (None, 110)],
)  # fmt: skip
def test_roughness_comes_from_the_material(material, c):
    network = build(pipes(roughness=[95, None], material=["PVC", material]), nodes=nodes())
    assert list(network.links.roughness) == [95, c]
    assert said(network, "1 pipes have no roughness", "assumption")


@pytest.mark.parametrize(
    ("roughness", "chosen", "formula"),
    [(0.3, "auto", "D-W"), (0.012, "C-M", "C-M"), (0.012, "D-W", "D-W")],
)
def test_other_head_loss_formulas(roughness, chosen, formula):
    table = pipes(roughness=roughness, length_m=[1000, 500])
    network = build(table, STEADY | {"headloss": chosen}, nodes=nodes())
    text = inp_text(
        junctions="A 10 5|B 12 3",
        reservoirs="R 60",
        pipes=f"P R A 1000 150 {roughness}|Q A B 500 100 {roughness}",
        options=f"Units LPS|Headloss {formula}",
    )
    assert largest_difference(heads_of(network, 0), simulate(text, 0)) < 1e-6


def test_a_roughness_of_another_formula_counts_as_missing():
    network = build(pipes(roughness=[130, 0.1], material="PVC"), nodes=nodes())
    assert list(network.links.roughness) == [130, 140]
    assert said(network, "The roughness of Q does not fit", "warning")


def test_a_total_is_spread_over_the_supplied_length():
    table = frame([PLACES[:2], PLACES[1:], [(0, 500), (900, 500)]], diam_mm=100)
    found = demands(build(table, {"total_demand": 6}, nodes=nodes(demand_ls=None)))
    assert found == pytest.approx({"R": 0, "A": 5, "B": 1, "N1": 0, "N2": 0})


def test_a_total_scales_the_demands_that_there_are():
    found = demands(build(pipes(), {"total_demand": 16}, nodes=nodes()))
    assert found == pytest.approx({"R": 0, "A": 10, "B": 6})


def test_customers_draw_at_the_nearer_end_of_the_nearest_pipe():
    places = [(10, 20), (1200, -30), (1400, 150), (1450, 5), (700, 900)]
    customers = frame(places, demand_m3d=[8.64, 17.28, 43.2, None, 86.4]).to_crs(4326)
    options = {"customer_demand": 864}
    network = build(pipes(), options, nodes=nodes(demand_ls=None), customers=customers)
    assert demands(network) == pytest.approx({"R": 0, "A": 0.3, "B": 0.51})
    assert [problem.feature for problem in problems(network, "off_network")] == ["4"]
    assert said(network, "1 customers with 1 L/s are too far", "warning")


def test_a_customer_stays_on_its_own_side_of_a_valve():
    network = build(
        pipes(),
        nodes=nodes(demand_ls=None),
        valves=frame([(1005, 0)], link_id=["Q"], at_node=["A"]),
        customers=frame([(1020, 9)], demand_ls=[2]),
    )
    assert demands(network) == {"R": 0, "A": 0, "B": 2}


def test_customers_in_the_wrong_place_are_refused():
    with pytest.raises(InputError, match=r"No customer of customers\.shp"):
        build(pipes(), nodes=nodes(), customers=[(9000, 9000)])


def test_demands_are_kept_without_a_model():
    network = build(pipes(), {"total_demand": 6}, sources=[(0, 0)])
    assert not network.has_hydraulics
    assert network.consumer_demand_ls.sum() == pytest.approx(6)


def tank_network(**columns):
    table = frame([(1500, 0)], node_id=["T"], **{name: [value] for name, value in columns.items()})
    return build(pipes(length_m=[1000, 500]), STEADY, nodes=nodes().iloc[:2], tanks=table)


@pytest.mark.parametrize(
    "columns",
    [
        {"elev_m": 50, "init_level": 2, "max_level": 4, "diameter": 10},
        {"elev_m": 50, "head_m": 52, "max_level": 4, "volume_m3": 100 * math.pi},
        {"head_m": 52, "init_level": 2, "diameter": 10, "volume_m3": 100 * math.pi},
        {"elev_m": 50, "max_level": 4, "diameter": 10},
    ],
)
def test_a_tank_from_any_fields_that_settle_its_size(columns):
    text = inp_text(
        junctions="A 10 5",
        reservoirs="R 60",
        tanks="T 50 2 0 4 10",
        pipes="P R A 1000 150 120|Q A T 500 100 120",
    )
    assert largest_difference(heads_of(tank_network(**columns), 4), simulate(text, 4)) < 1e-6


def test_a_tank_of_unknown_size_keeps_its_level_with_a_warning():
    network = tank_network(head_m=52)
    assert heads_of(network, 4)["T"].to_numpy() == pytest.approx(52)
    assert said(network, "never runs empty", "warning")


def test_levels_above_the_sea_are_not_taken_for_depths():
    assert not tank_network(elev_m=148, max_level=152, diameter=10).has_hydraulics
    assert said(tank_network(elev_m=48, max_level=52, diameter=10), "not from the sea", "warning")


def test_blank_demands_are_counted():
    assert said(build(pipes(), nodes=nodes(demand_ls=[None, 5, None])), "1 junctions have a blank")


def test_a_tank_with_impossible_levels_is_named():
    network = tank_network(elev_m=50, init_level=9, max_level=4, diameter=10)
    assert not network.has_hydraulics
    assert said(network, "the initial level of tank 'T'", "warning")


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(
    ("role", "columns", "head"),
    [
        (
            "pumps",
            {"flow_ls": [3], "lift_m": [30]},
            90 - loss_m(8, 1000, 150) - loss_m(3, 500, 100),
        ),
        ("pumps", {"power_kw": [0.883]}, 90 - loss_m(8, 1000, 150) - loss_m(3, 500, 100)),
        ("prvs", {"setting_bar": [2]}, 11 + 20.39 - loss_m(3, 250, 100)),
    ],
)
def test_a_device_drawn_as_a_point_points_away_from_the_source(role, columns, head, backwards):
    table = frame(
        [PLACES[:2], PLACES[1:][:: -1 if backwards else 1]], diam_mm=[150, 100], roughness=120
    )
    network = build(table, STEADY, nodes=nodes(), **{role: frame([(1250, 0)], **columns)})
    assert heads_of(network, 0)["B"][0] == pytest.approx(head, abs=0.05)


def test_closed_pipes_check_valves_and_awkward_ids_reach_the_engine():
    names = ["works; north", "Ünterdorf am See", "x" * 40]
    table = pd.DataFrame(
        {
            "link_id": ["main 1", "main 2", "main 3", "back"],
            "from_node": [names[0], names[0], names[1], names[2]],
            "to_node": [names[1], names[1], names[2], names[0]],
            "length_m": [1000 * GROUND, 10, 500 * GROUND, 10],
            "diam_mm": [150, 300, 100, 300],
            "roughness": 120,
            "status": ["open", "closed", "open", "open"],
            "check_valve": [0, 0, 0, 1],
        }
    )
    heads = heads_of(build(table, STEADY, nodes=nodes(node_id=names)), 0).iloc[0]
    assert 60 - heads[names[2]] == pytest.approx(
        loss_m(8, 1000, 150) + loss_m(3, 500, 100), rel=1e-3
    )


def test_ky4_from_its_layers_is_the_published_model(public_data, public_inp):
    files = {
        "pipes": "pipes",
        "nodes": "junctions",
        "sources": "reservoirs",
        "tanks": "tanks",
        "pumps": "pumps",
    }
    layers = {
        role: read_layer(public_data(f"gis/ky4/ky4_{name}.geojson")) for role, name in files.items()
    }
    network = network_from_layers(layers, {}, NetworkOptions(**STEADY))
    published = public_inp("ky4").read_text()
    original = read_inp(public_inp("ky4"))
    first = float(original.model.text.partition("[PATTERNS]\n")[2].split()[1])
    steady = published.replace("[END]", f"[OPTIONS]\nDemand Multiplier {1 / first}\n[END]")
    assert largest_difference(heads_of(network, 0), simulate(steady, 0)) < 0.01
    assert np.isfinite(heads_of(network).to_numpy()).all()
