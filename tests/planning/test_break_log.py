"""Which breaks count, on which pipe, and against what exposure."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from shapely.geometry import LineString

from netrel_plugin.core.errors import InputError
from netrel_plugin.planning.breaks import window
from tests.support.planning import run, said

PIPES = """link_id,length_m,diam_mm,material,year
A,2000,100,CI,1960-01-01
B,1000,300,ci,2018-07-02 12:00
C,500,80,PE,
D,4000,150,PE,2024-01-01
"""
BREAKS = """link_id,date,cause,replaced
A,2013-01-01,frost,no
a,2022-12-31 23:00,corrosion,yes
A,2023-01-01,frost,
B,2018-03-01,frost,
B,2019-03-01,frost,
C,2014-03-01,digger,
X,2015-03-01,frost,
A,,frost,
"""
WINDOW = {"from_": "2013-01-01", "to": "2022-12-31"}


def statuses(result):
    return result.tables["breaks"]["brk_status"].tolist()


def test_exposure_and_the_fate_of_each_record():
    result = run("rates", pipes=PIPES, breaks=BREAKS, **WINDOW)
    assert result.tables["pipes"]["km_years"].tolist() == approx([20, 4.5, 5, 0])
    assert statuses(result) == (
        ["counted", "counted", "outside", "too_early", "counted", "counted", "unmatched", "no_date"]
    )
    summary = result.summary
    assert (summary["n_breaks"], summary["unmatched"], summary["too_early"]) == (4, 1, 1)
    assert summary["obs_rate"] == approx(4 / 29.5)
    assert (summary["first_day"], summary["last_day"]) == ("2013-01-01", "2022-12-31")
    assert said(result, "match no pipe", "warning") and said(result, "older than", "warning")
    assert result.tables["pipes"]["fail_rate"].gt(0).all()
    groups = result.tables["groups"]
    for by, rows in groups.groupby("grouped_by"):
        undated = "age" in by
        assert rows["n_breaks"].sum() == 4 - undated
        assert rows["km_years"].sum() == approx(29.5 - 5 * undated)
    assert groups[groups["grouped_by"] == "material"]["material"].tolist() == ["CI", "PE"]


@pytest.mark.parametrize(
    "span", [("2013", "2022"), ("2013-01", "2022-12"), ("1.1.2013", "31.12.2022")]
)
def test_the_window_in_other_spellings(span):
    result = run("rates", pipes=PIPES, breaks=BREAKS, from_=span[0], to=span[1])
    assert result.summary["km_years"] == approx(29.5)


def test_stray_early_records_do_not_stretch_the_default_window():
    days = [*pd.date_range("2010-01-05", "2015-06-20", freq="9D").astype(str), "1985-05-05"]
    breaks = pd.DataFrame({"link_id": "A", "date": days})
    result = run("rates", pipes=PIPES, breaks=breaks)
    assert (result.summary["first_day"], result.summary["last_day"]) == ("2010-01-01", max(days))
    assert said(result, "1 breaks lie in years with too few records", "warning")
    assert said(run("rates", pipes=PIPES, breaks=breaks, from_="2000"), "too low", "warning")


@pytest.mark.parametrize("frost", [2010, 2014, 2019])
def test_one_hard_winter_does_not_become_the_whole_window(frost):
    days = [f"{year}-{month}-11" for year in range(2010, 2020) for month in ("02", "07")]
    breaks = pd.DataFrame({"link_id": "A", "date": days + [f"{frost}-02-03"] * 200})
    summary = run("rates", pipes="link_id,length_m\nA,1000\n", breaks=breaks).summary
    assert (summary["n_breaks"], summary["km_years"]) == approx((220, 10))


def test_the_default_window_does_not_reach_into_the_future(monkeypatch):
    monkeypatch.setattr(window, "present_year", lambda: 2016.25)
    breaks = "link_id,date\nA,2015-05-01\nA,2016-02-01\n"
    summary = run("rates", pipes="link_id,length_m\nA,1000\n", breaks=breaks).summary
    assert summary["km_years"] == approx(1.25)


def test_a_quiet_decade_is_not_taken_for_missing_records():
    result = run("rates", pipes=PIPES, breaks="link_id,date\nA,2015-05-01\n", **WINDOW)
    assert not said(result, "too low")


def test_a_log_of_years_needs_a_window_of_whole_years():
    breaks = "link_id,date\nA,2013\nA,2022\n"
    assert said(run("rates", pipes=PIPES, breaks=breaks, from_="2013-06-01"), "whole years")
    assert not said(run("rates", pipes=PIPES, breaks=breaks, **WINDOW), "whole years")


@pytest.mark.parametrize("ids", [[10, 2], ["10", "2"], [10.0, 2.0], ["10.0", "2.0"], ["010", "02"]])
def test_numbers_and_text_are_one_id(ids):
    breaks = pd.DataFrame({"link_id": [*ids, ids[0]], "date": "2015-05-01"})
    result = run("rates", pipes="link_id,length_m\n1,5\n2,5\n10,5\n", breaks=breaks)
    assert result.tables["pipes"]["n_breaks"].tolist() == [0, 1, 2]


def test_link_id_is_joined_to_link_id_even_if_row_numbers_match_more():
    pipes = "fid,link_id,length_m\n1,3,5\n2,50,5\n3,60,5\n"
    breaks = "link_id,date\n1,2015-05-01\n2,2015-05-02\n3,2015-05-03\n"
    result = run("rates", pipes=pipes, breaks=breaks)
    assert result.tables["pipes"]["n_breaks"].tolist() == [1, 0, 0]
    assert result.summary["unmatched"] == 2


def test_a_log_of_years():
    result = run("rates", pipes=PIPES, breaks="pipe_id,year\nA,2013\nB,2018\nB,2017\nA,2022\n")
    assert statuses(result) == ["counted", "counted", "too_early", "counted"]
    assert result.summary["km_years"] == approx(29.5)
    assert "samples" not in result.tables


def test_removed_and_planned_pipes():
    pipes = (
        "link_id,length_m,status,removed\n"
        "A,1000,active,\nB,1000,abandoned,2016-01-01\nC,1000,planned,\nD,,active,\n"
    )
    breaks = "link_id,date\nB,2015-05-01\nB,2017-05-01\nC,2015-05-01\nD,2015-05-01\n"
    result = run("rates", pipes=pipes, breaks=breaks, **WINDOW)
    assert result.tables["pipes"]["km_years"].tolist() == approx([10, 3, 0, 0])
    assert statuses(result) == ["counted"] + ["pipe_unused"] * 3


@pytest.mark.parametrize(("column", "valve"), [("link_type", "PRV"), ("link_kind", "valve")])
def test_pumps_and_valves_among_the_pipes_get_no_rate_per_km(column, valve):
    pipes = (
        f"link_id,{column},length_m,fail_rate\nA,pumping main,1000,5\nU,pump,10,2\nV,{valve},10,\n"
    )
    result = run("rates", pipes=pipes, breaks="link_id,date,repair_h\nA,2015-05-01,6\n", **WINDOW)
    table = result.tables["pipes"]
    assert table["fail_rate"].tolist() == approx([0.1, 2, np.nan], nan_ok=True)
    assert table["repair_h"].tolist() == approx([6, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"break_filter": "cause=Frost"}, 2),
        ({"break_filter": "cause != digger|corrosion"}, 2),
        ({"failure_class": "accident"}, 2),
        ({"failure_class": "damage"}, 1),
        ({"failure_class": "minor,damage"}, 2),
        ({"failure_class": "digger", "fields": "breaks.class=cause"}, 1),
    ],
)
def test_filters(options, count):
    summary = run("rates", pipes=PIPES, breaks=BREAKS, **WINDOW, **options).summary
    assert (summary["n_breaks"], summary["km_years"]) == approx((count, 29.5))


def test_ids_are_found_by_their_values_but_never_from_row_numbers():
    pipes = "OBJECTID,MAIN_NO,length_m\n1,0071,1000\n2,0072,1000\n"
    result = run("rates", pipes=pipes, breaks="OBJECTID,Related Asset ID,date\n1,72,2015-05-01\n")
    assert result.tables["pipes"]["n_breaks"].tolist() == [0, 1]
    with pytest.raises(InputError, match="cannot be joined"):
        run("rates", pipes=pipes, breaks="OBJECTID,BREAK_ID,date\n1,2,2015-05-01\n")
    chosen = "breaks.link_id=where,pipes.link_id=OBJECTID"
    result = run("rates", pipes=pipes, breaks="where,date\n1,2015-05-01\n", fields=chosen)
    assert result.tables["pipes"]["n_breaks"].tolist() == [1, 0]


def test_columns_that_match_by_chance_do_not_win():
    pipes = "OBJECTID,ROAD_ID,MAIN_ID,length_m\n1,7,3,10\n2,8,1,10\n3,9,4,10\n"
    breaks = "ROAD_ID,ASSET_ID,date\n9,1,2015-05-01\n9,3,2015-05-02\n9,2,2015-05-03\n"
    result = run("rates", pipes=pipes, breaks=breaks)
    assert result.tables["pipes"]["n_breaks"].tolist() == [1, 1, 0]


def test_pieces_with_one_id_share_their_history():
    pipes = "link_id,length_m\nA,100\nA,900\nB,1000\n"
    breaks = "link_id,date\nA,2015-05-01\nA,2016-05-01\nA,2017-05-01\n"
    rate = run("rates", pipes=pipes, breaks=breaks).tables["pipes"]["fail_rate"]
    assert rate[2] == rate[3] > rate[4]


@pytest.mark.parametrize("crs", [25832, 4326, None])
def test_nearest_pipe(crs):
    lines = [LineString([(500_000, 5_600_000 + y), (501_000, 5_600_000 + y)]) for y in (0, 1, 20)]
    pipes = gpd.GeoDataFrame(
        {"link_id": ["old", "new", "far"], "year": [1950, 2018, 2019]}, geometry=lines, crs=25832
    )
    north = np.array([2, 2, 19, 60, 19, 19])
    breaks = gpd.GeoDataFrame(
        {
            "date": ["2020-05-01", "2015-05-01", "2015-05-01", *["2020-05-01"] * 3],
            "link_id": [None, None, None, None, "old", "gone"],
        },
        geometry=gpd.points_from_xy([500_400] * 6, 5_600_000 + north),
        crs=25832,
    ).to_crs(crs or 4326)
    if crs is None:
        breaks.geometry.array.crs = None
    table = run("rates", pipes=pipes, breaks=breaks, **WINDOW).tables["breaks"]
    assert table["pipe_ref"].fillna("").tolist() == ["new", "old", "far", "", "old", ""]
    assert table["brk_status"][2] == "too_early"
    assert table["brk_dist_m"][:2].tolist() == approx([1, 2], abs=0.01)
    ignoring_ids = run("rates", pipes=pipes, breaks=breaks, join_by="nearest", **WINDOW)
    assert ignoring_ids.tables["pipes"]["n_breaks"].tolist() == [1, 1, 2]
    assert ignoring_ids.tables["pipes"]["km_years"][0] == approx(10.004, abs=1e-3)


def test_repair_times():
    breaks = (
        "link_id,date,repair_time,repair_end\nA,2015-05-01,6,\nA,2016-05-01,8-12 hours,\n"
        "A,2017-05-01 08:00,,2017-05-01 10:00\nA,2018-05-01,1 day,\nA,2019-05-01,,2019-04-01\n"
    )
    result = run("rates", pipes=PIPES, breaks=breaks, **WINDOW)
    whole = result.tables["groups"].iloc[0]
    assert whole["mttr_h"] == approx(10.5)
    assert whole["between_h"] == approx(8760 * 29.5 / 5)
    assert whole["p_up"] == approx(1 / (1 + 10.5 / whole["between_h"]))
    assert whole["life_y"] == approx(-np.log(0.9) * 29.5 / 5)
    assert result.tables["pipes"]["repair_h"].tolist() == approx([10.5] * 4)
    assert said(result, "1 repair times are negative")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"from_": "soon"}, "--from is 'soon'"),
        ({"to": "01/02/2020"}, "--to is"),
        ({"from_": "2020", "to": "2019"}, "Correct --from or --to"),
        ({"from_": "1990", "to": "1999"}, "no break counts.*outside: 7"),
        ({"break_filter": "cause=frozt"}, "Values: corrosion, digger, frost"),
        ({"break_filter": "reason=frost"}, "COLUMN=VALUE"),
        ({"failure_class": "burst"}, "failure class"),
        ({"forecast_year": 2000}, "--forecast-year"),
        ({"breaks": "link_id,date\n"}, "no rows"),
        ({"breaks": "link_id,date\nP-A,2015\n"}, "ids such as 'P-A', and the pipes such as 'A'"),
        ({"breaks": "link_id,when\nA,2015\n"}, "date of the break"),
        ({"breaks": "link_id,date\nA,yesterday\n"}, "no value in this field is a date"),
        ({"breaks": "link_id,date\nA,01/02/2015\n"}, "--date-order"),
        ({"pipes": "link_id,material\nA,CI\n"}, "length"),
        ({"pipes": "link_id,length,diameter\nA,100,6\n"}, "--length-unit"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        run("rates", **{"pipes": PIPES, "breaks": BREAKS, **given})
