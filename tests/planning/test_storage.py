import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from netrel_plugin.core.errors import InputError
from netrel_plugin.planning.storage import balancing_share
from tests.support.planning import run, said


def zone(options=None, **row):
    table = pd.DataFrame([{"zone": "a", "demand_m3d": 8640, **row}])
    return run("storage", zones=table, **(options or {})).tables["volumes"].iloc[0]


def test_balancing_volume():
    assert zone(peak=1.5)["balance_m3"] / 8640 == approx(0.1481, abs=5e-5)
    assert zone(step_pct=5, step_h=15)["balance_m3"] == approx((5 - 4.17) * 15 * 86.4, rel=5e-3)
    assert zone(peak=1)["balance_m3"] == approx(0.5 * 360)


def test_balancing_share_equals_the_mass_curve_that_it_assumes():
    time = (np.arange(100_000) + 0.5) / 100_000
    for peak, supply in ((1.5, 1), (2.2, 1), (3, 1)):
        deficit = np.maximum(peak * time ** (peak - 1) - supply, 0).mean()
        assert balancing_share(np.array(peak), np.array(supply)) == approx(deficit, rel=1e-6)


def test_emergency_volume_at_the_end_of_a_single_main():
    found = zone(industry_ls=20, fire_ls=25, repair_h=10, feeds=1)
    assert found["emerg_m3"] == approx(3.6 * ((0.7 * 100 + 20) * 10 + 25 * 3))
    assert zone(feeds=2)["emerg_m3"] == 0


def test_example_4_1_store():
    found = zone(demand_m3d=0, industry_m3h=100 + 50, fire_ls=0, repair_h=48)
    assert found["emerg_m3"] == approx(7200)


@pytest.mark.parametrize(
    ("diam_mm", "depth_m", "category", "hours"),
    [
        (300, 2, "I", 8),
        (300, 2.5, "I", 12),
        (400, 2, "I", 8),
        (600, 1, "II", 15),
        (1000, 3, "I", 18),
        (1200, 1, "I", 18),
        (1200, 3, "III", 36),
    ],
)
def test_table_7_1_repair_times(diam_mm, depth_m, category, hours):
    assert zone(diam_mm=diam_mm, depth_m=depth_m, category=category)["mend_h"] == hours


def test_fire_volume_by_category_and_feeds():
    common = {"fire_ls": 30, "inflow_m3h": 200, "peak": 1.5}
    hourly = 3.6 * 30 - 200 + 1.5 * 360
    assert zone(**common, feeds=2, population=60_000)["fire_m3"] == approx(3 * hourly)
    assert zone(**common, feeds=2, population=6000)["fire_m3"] == approx(2 * hourly)
    assert zone({"category": "I"}, **common, feeds=1)["fire_m3"] == approx(2 * 3 * hourly)


def test_what_is_assumed_about_a_fire_is_stated():
    result = run("storage", zones="zone,demand_m3d,inflow_m3h\na,100,\nb,100,5\n")
    assert said(result, "for a: no inflow during a fire")
    assert said(result, "for a, b: peak demand throughout a fire")


def test_tower():
    found = zone(kind="tower", peak=2, fire_ls=30, indoor_ls=5, tanks=4)
    assert found["fire_m3"] == approx(0.6 * (200 + 30 + 5))
    assert (found["backup_m3"], found["emerg_m3"]) == approx((found["fire_m3"] / 4, 0))


def test_need_against_what_is_present():
    row = {"feeds": 2, "own_use_m3": 100, "fire_ls": 50, "vital_m3": 640}
    short = zone(**row, volume_m3=2000, tanks=2)
    assert (short["need_m3"], short["short_m3"]) == approx((1280 + 1000 + 100, 380))
    assert (short["meets"], short["one_out_ok"]) == (False, True)
    lopsided = zone(**row, volume_m3=3000, largest_m3=2600)
    assert (lopsided["meets"], lopsided["one_out_ok"]) == (True, False)
    assert lopsided["cover_h"] == approx((720 - 100) / (0.7 * 360))
    assert pd.isna(zone(**row)["meets"]) and pd.isna(zone(**row)["short_m3"])


def test_units_geometry_and_stated_defaults():
    sites = gpd.GeoDataFrame({"Demand (L/s)": [100]}, geometry=gpd.points_from_xy([1], [2]))
    result = run("storage", zones=sites)
    assert result.summary["need_m3"] == approx(zone()["need_m3"])
    assert result.tables["volumes"].geometry.iloc[0].x == 1
    assert all(said(result, x) for x in ("15 L/s", "category II", "single feed", "factor of 1.5"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"demand_m3d": -1}, "at least 0"),
        ({"step_pct": 5}, "both step_pct and step_h"),
        ({"category": "IV"}, "I, II, III"),
        ({"volume_m3": 5, "largest_m3": 6}, "whole volume"),
    ],
)
def test_bad_rows(row, message):
    with pytest.raises(InputError, match=message):
        zone(**row)
