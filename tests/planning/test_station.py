"""The station tool on the examples of Kosinov and Orlov, and of Đorđević and Milanović."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from netrel_plugin.cli import main
from netrel_plugin.core.errors import InputError
from netrel_plugin.core.package import resource
from netrel_plugin.network.inp import read_inp
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from tests.support.planning import run, said

WELL_FIELD = resource("examples", "planning", "well_field.csv")


def station(*rows, options=None, **row):
    rows = [{"block": f"b{n}", **x} for n, x in enumerate(rows or [row])]
    return run("station", blocks=pd.DataFrame(rows), **(options or {}))


def figure(name, *rows, **row):
    return station(*rows, **row).summary[name]


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        ({}, 0.9161),
        ({"units": 2, "needed": 1, "standby": "cold"}, 0.9964),
        ({"units": 2, "needed": 1, "standby": "cold", "switch_rate_h": 5e-5}, 0.9811),
    ],
)
def test_the_papers_booster(block, expected):
    assert figure("r_norepair", rate_h=1e-5, **block) == approx(expected, abs=5e-5)


def test_the_papers_main_with_and_without_a_tank():
    main = {"rate_h": 1e-5, "repair_h": 20}
    whole = station(**main, length_km=120).summary
    assert whole["r_repair"] == approx(2.7e-5, abs=5e-7)
    assert whole["between_h"] == approx(833, abs=0.5)
    assert whole["p_up"] == approx(0.9766, abs=5e-5)
    assert whole["readiness"] == approx(whole["p_up"] * whole["r_repair"])
    for km, expected in ((5, 0.6453), (2, 0.8393)):
        before = {**main, "length_km": 120 - km, "storage_h": 500}
        assert figure("r_repair", before, {**main, "length_km": km}) == approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("wells", "repair_h", "expected"),
    [(5, 150, 0.9263), (5, 168, 0.912), (6, 150, 0.9846), (6, 168, 0.980)],
)
def test_example_4_1_well_field(wells, repair_h, expected):
    field = {"rate_h": 2e-4, "repair_h": repair_h, "units": wells, "needed": 3}
    twin = {"rate_h": 0.8e-4, "repair_h": 25, "units": 2, "needed": 1}
    blocks = station(field, twin).tables["blocks"]
    assert blocks["r_repair"][1] == approx(0.9972, abs=5e-5)
    assert figure("r_repair", field, twin) == approx(expected, abs=5e-4 if repair_h > 150 else 5e-5)


def test_example_4_1_hours_with_wells_down():
    rounded, exact = (
        station(rate_h=2e-4, repair_h=hours, units=5, needed=3).tables["states"]["hours_y"]
        for hours in (150, 168)
    )
    assert rounded[2] == approx(134.8, abs=0.05)
    # With three down the book hurries the repair to 48 h, which shortens that state alike.
    assert (rounded[3] * 48 / 150, exact[3] * 48 / 168) == approx((3.9, 4.8), abs=0.05)


def test_example_4_1_costs_and_choice():
    stations = run("station", blocks=WELL_FIELD, target_reliability=0.94).tables["stations"]
    assert stations["capital"].tolist() == [121, 207, 138]
    assert stations["meets"].tolist() == [False, True, True]
    assert stations["chosen"].tolist() == [False, False, True]
    assert stations["cost_index"][2] == approx(0.12 * 138 / stations["r_judged"][2])
    lax = run("station", blocks=WELL_FIELD, target_reliability=0.8).summary
    out_of_reach = run("station", blocks=WELL_FIELD, target_reliability=0.9999).summary
    assert (lax["design"], out_of_reach["design"]) == ("five wells", "six wells")
    assert out_of_reach["meets"] is False


def pumps(spares, **options):
    text = (
        "block,parent,rate_h,units,needed,standby,unit_m3h\n"
        f"sets,,,{4 + spares},4,cold,150\npump,sets,2e-4,,,,\n"
        "gate valve,sets,4e-5,2,,,\ncheck valve,sets,1e-5,,,,\n"
    )
    return run("station", blocks=text, mission_time=720, repairs=False, **options)


def test_examples_7_1_and_7_2_unattended_station():
    one, two = pumps(1), pumps(2)
    assert one.summary["r_judged"] == approx(0.7961, abs=5e-5)
    assert two.summary["r_judged"] == approx(0.9474, abs=5e-5)
    one, two = one.tables["states"], two.tables["states"]
    assert one["hours_idle"][one["flow_m3h"].round() == 450].sum() == approx(47.7, abs=0.05)
    assert one["hours_idle"][one["flow_m3h"] < 420].sum() == approx(8.38, abs=0.005)
    assert two["hours_idle"][two["flow_m3h"] < 420].sum() == approx(1.31, abs=0.005)
    assert two["pumped_m3"][two["flow_m3h"] >= 420].sum() == approx(429_798, abs=1)


def test_spares_needed_are_the_fewest_that_reach_the_target():
    assert pumps(0, target_reliability=0.9).tables["blocks"]["spares_req"][0] == 2
    needed = pumps(0, category="II").tables["blocks"]["spares_req"][0]
    assert pumps(needed, category="II").summary["meets"]
    assert not pumps(needed - 1, category="II").summary["meets"]


def test_spares_by_the_norm():
    def by_norm(category, **row):
        return station(options={"category": category}, **row).tables["blocks"]["spares_std"][0]

    assert [by_norm(x, equipment="pump 6K", needed=3) for x in ("I", "II", "III")] == [2, 1, 0]
    assert [by_norm(x, rate_h=1e-4, kind="well", needed=15) for x in ("I", "II")] == [3, 2]
    assert pd.isna(by_norm("I", rate_h=1e-4, needed=1))


@pytest.mark.parametrize(("duty", "mttf_h"), [(1, 1_282_612), (2, 323_497)])
def test_table_7_6_tolerated_outage(duty, mttf_h):
    """The book leaves out that a pump still running may fail during the outage.

    That raises the share of outages over d = 6 h by lambda mu d^2 / 2, and costs 46 h.
    """
    bank = {"rate_h": 2e-4, "repair_h": 25, "units": duty + 1, "needed": duty, "standby": "cold"}
    assert figure("mttf_h", **bank, storage_h=6) == approx(mttf_h - 46 * (duty - 1), abs=10)
    judged = figure("r_judged", **bank, options={"category": "II"})
    assert judged == approx(np.exp(-8760 / mttf_h), abs=5e-6)


@pytest.mark.parametrize(
    ("days", "expected", "years"), [(3, 0.980, 48.4), (7, 0.909, 10.5), (14, 0.749, 3.5)]
)
def test_table_7_4_visits(days, expected, years):
    found = station(rate_h=2e-4, repair_h=24 * days, units=6, needed=4, standby="cold").summary
    assert found["r_repair"] == approx(expected, abs=5e-4)
    assert found["mttf_h"] / 8760 == approx(years, abs=0.05)


@pytest.mark.parametrize(
    ("rate", "expected"),
    [(0.01, [0.982, 0.993, 0.998, 0.999, 1.000]), (0.114, [0.811, 0.926, 0.972, 0.990, 0.996])],
)
def test_table_7_2_main_with_storage(rate, expected):
    main = {"fail_rate": rate, "length_km": 5, "repair_h": 24}
    found = [figure("r_repair", **main, storage_h=24 * days) for days in range(1, 6)]
    assert found == approx(expected, abs=5e-4)


def test_mean_lives_without_repair():
    pair = {"rate_h": 1e-3, "units": 2, "needed": 1}
    assert figure("life_h", pair, pair, pair) == approx(700)
    assert figure("life_h", rate_h=1e-3, units=3, needed=1) == approx(1000 * (1 + 1 / 2 + 1 / 3))
    assert figure("life_h", rate_h=1e-3, units=5, needed=2, standby="cold") == approx(4 / 2e-3)


def test_examples_8_3_to_8_5():
    parts = [{"mtbf_h": x} for x in (360 / 2, 500 / 3, 280, 280, 150 / 4)]
    assert figure("between_h", *parts) == approx(22.04, abs=0.005)
    single = station(rate_h=1.25e-4, options={"mission_time": 120}).summary
    assert (single["r_repair"], single["mttf_h"]) == approx((0.9851, 8000), abs=5e-5)
    assert single["r_repair"] / single["mttf_h"] == approx(1.23e-4, abs=5e-7)  # the density
    aged = station(rate_h=0.25e-4, options={"mission_time": 87_600}).summary
    assert aged["r_norepair"] == approx(0.112, abs=5e-4)
    assert aged["r_norepair"] / aged["mttf_h"] == approx(2.8e-6, abs=5e-8)
    assert round(100 * (1 - aged["r_norepair"])) == 89


def test_the_bridge_scheme_from_its_two_states():
    """With the cross-connection up it is two pairs in series; with it down, a pair of chains."""
    pair = {"reliability": 0.9, "units": 2, "needed": 1}
    chains = {"block": "chains", "units": 2, "needed": 1}
    up = figure("r_norepair", pair, pair)
    down = figure("r_norepair", chains, {"parent": "chains", "reliability": 0.9, "units": 2})
    assert 0.9 * up + 0.1 * down == approx(0.97848)


def test_the_headline_tells_repaired_from_unrepaired():
    pair = {"reliability": 0.9, "units": 2, "needed": 1}
    assert station(**pair).headlines[0].endswith("(0.99 without repairs).")
    assert (
        station(**pair, options={"repairs": False})
        .headlines[0]
        .endswith("0.99 over 8,760 h without repairs.")
    )


def test_a_design_without_a_cost_is_reported():
    result = run("station", blocks="design,block,fail_rate,cost\na,p,1,10\nb,p,0.1,\n")
    assert said(result, "no cost, so the most reliable design may be chosen: b.", "warning")


def test_filters_and_filter_banks():
    filters = [figure("r_norepair", reliability=0.99, units=n) for n in (5, 8, 9, 11)]
    assert filters == approx([0.9510, 0.9227, 0.9135, 0.8953], abs=5e-5)
    banks = [
        figure("r_norepair", reliability=0.9125, units=n, needed=k)
        for n in (4, 5)
        for k in (1, 2, 3)
    ]
    assert banks == approx([0.999941, 0.997496, 0.959246, 0.999995, 0.999727, 0.994149], abs=1e-6)


def test_unlike_parts_in_parallel():
    text = "block,parent,parts_needed,reliability\nfeed,,1,\nriver,feed,,0.9\nwells,FEED,,0.8\n"
    assert run("station", blocks=text).summary["r_norepair"] == approx(0.98)


def test_catalogue_levels_and_own_entries():
    def rate(**options):
        return 1 / figure("mttf_h", equipment="Pump 6k", options=options)

    assert [rate(catalogue_rates=x) for x in ("low", "mean", "high")] == approx(
        [8e-5, 2e-4, 3.5e-4]
    )
    assert rate(catalogue="equipment,rate_h,repair_h\npump 6K,0.001,5\n") == approx(1e-3)


def test_what_never_fails_has_no_mtbf():
    summary = station(fail_rate=0, units=2, needed=1).summary
    assert (summary["p_up"], summary["r_norepair"], summary["between_h"]) == (1, 1, None)


def test_defaults_and_unknown_columns_are_reported():
    result = station(fail_rate=1, units=3, neded=2)
    assert said(result, "not used: neded", "warning")
    assert said(result, "Every unit is needed") and said(result, "Repairs take 25 h")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("block,fail_rate\n", "no rows"),
        ("block,units\na,2\n", "feature 2 .a.*give it equipment"),
        ("block,equipment\na,pmup 6K\n", "nearest are: pump 6K"),
        ("block,equipment\na,well casing\n", "length_km"),
        ("block,fail_rate,rate_h\na,1,0.1\n", "already says"),
        ("block,fail_rate,units,needed\na,1,2,3\n", "more than are installed"),
        ("block,fail_rate,units\na,1,2.5\n", "whole number"),
        ("block,fail_rate\na,often\n", "must be a number"),
        ("block,fail_rate,parent\na,1,b\n", "no block is called 'b'"),
        ("block,fail_rate,parent\na,,b\nb,,a\n", "its own parent"),
        ("block,fail_rate,parent\na,1,\nb,1,a\n", "no rate of its own"),
        ("block,fail_rate,parent,repair_h\na,,,5\nb,1,a,\n", "field repair_h"),
        ("block,fail_rate\na,1\nA,2\n", "earlier block"),
        ("block,fail_rate,standby\na,1,warm\n", "running, cold"),
        ("block,fail_rate,units,standby\na,1,2,cold\n", "field needed: say how many"),
        ("block,fail_rate,start_fail\na,1,0.1\n", "standby 'cold'"),
        ("block,fail_rate,design,output\na,1,x,5\na,2,y,\n", "every design"),
    ],
)
def test_bad_tables(text, message):
    with pytest.raises(InputError, match=message):
        run("station", blocks=text)


@pytest.mark.parametrize("name", ["station.csv", "station.gpkg"])
def test_the_result_is_a_pumps_availability_in_a_model(tmp_path, public_inp, name):
    out = str(tmp_path / name)
    assert main(["station", "--blocks", str(WELL_FIELD), "--station-id", "10", "--out", out]) == 0
    chosen = run("station", blocks=WELL_FIELD).summary
    network = read_inp(public_inp("Net3"))  # which has a pump 10 and a junction 10
    found = link_availability(network, AvailabilityOptions(availability_table=out))
    pump = network.links.id == "10"
    assert 1 - found.link_q[pump] == approx(chosen["p_up"], abs=1e-12)
    assert found.link_repair_h[pump] == approx(chosen["mttr_h"])
    assert not found.node_q.any()
