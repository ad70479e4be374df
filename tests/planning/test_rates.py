"""Rates on simulated logs, whose true rates are known, and on Kitchener's."""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from shapely.geometry import LineString, Point

from benchmarks.rates import LOGS, hold_out, kitchener
from netrel_plugin import api
from netrel_plugin.cli import main
from netrel_plugin.network.columns.values import texts
from netrel_plugin.network.reading.tables import read_layer
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from tests.support.graphs import network_of
from tests.support.planning import run


def simulate(rate_in, count=3000, seed=0):
    """Make pipes, and twenty years of breaks at the rates that ``rate_in(pipes, year)`` gives."""
    rng = np.random.default_rng(seed)
    pipes = pd.DataFrame(
        {
            "link_id": [f"P{n}" for n in range(count)],
            "length_m": rng.uniform(100, 1000, count),
            "material": rng.choice(["CI", "PE"], count),
            "diam_mm": rng.choice([100, 200], count),
            "year": rng.integers(1950, 2000, count),
            "frailty": rng.gamma(1.5, 1 / 1.5, count),
        }
    )
    breaks = []
    for year in range(2000, 2020):
        rows = np.repeat(range(count), rng.poisson(rate_in(pipes, year) * pipes["length_m"] / 1000))
        days = np.datetime64(f"{year}-01-01") + rng.integers(0, 365, len(rows))
        breaks.append(pd.DataFrame({"link_id": pipes["link_id"][rows], "date": days.astype(str)}))
    breaks = pd.concat(breaks, ignore_index=True)
    return pipes, breaks.assign(repair_h=rng.lognormal(2, 0.5, len(breaks)))


def steady(pipes, _=None):
    return (
        np.where(pipes["material"] == "CI", 0.4, 0.05) * 100 / pipes["diam_mm"] * pipes["frailty"]
    )


@cache
def steady_result():
    return run("rates", **dict(zip(("pipes", "breaks"), simulate(steady), strict=True)))


def test_the_blend_beats_the_group_and_the_pipes_own_record():
    pipes = steady_result().tables["pipes"]
    truth = steady(pipes)
    own = pipes["n_breaks"].astype(float) / pipes["km_years"]
    errors = [((x - truth) ** 2).mean() for x in (pipes["fail_rate"], pipes["group_rate"], own)]
    assert errors[0] < 0.75 * min(errors[1:])
    assert truth.between(pipes["rate_lo"], pipes["rate_hi"]).mean() == approx(0.95, abs=0.02)
    for _, rows in pipes.groupby("material"):
        assert rows["fail_rate"] @ rows["km_years"] == approx(rows["n_breaks"].sum(), rel=0.01)
    weight = pipes["own_weight"]
    blend = weight * own + (1 - weight) * pipes["group_rate"]
    assert pipes["fail_rate"].tolist() == approx(blend.tolist(), rel=0.01)


def test_repair_times_are_recognised_as_lognormal():
    best = steady_result().tables["fits"].iloc[0]
    assert (best["sample"], best["law"]) == ("repair time, h", "lognormal")
    assert (best["param_1"], best["param_2"]) == approx((2, 0.5), abs=0.03)
    gaps = steady_result().tables["fits"].query("law == 'exponential'").iloc[1]
    assert gaps["ks_p"] > 0.01


def test_outliers_are_flagged_and_still_count():
    def rate(pipes, year):
        return np.where(pipes.index == 7, 8.0, 0.1) * (3 if year == 2010 else 1)

    pipes, breaks = simulate(rate, count=500)
    tables = run("rates", pipes=pipes, breaks=breaks.drop(columns="repair_h")).tables
    assert tables["pipes"].dropna(subset="outlier")["link_id"].tolist() == ["P7"]
    assert tables["groups"].dropna(subset="outlier")["cal_year"].tolist() == [2010]
    assert tables["groups"]["n_breaks"][0] == len(breaks)


@pytest.mark.parametrize("ages", [True, False])
def test_the_forecast_follows_ageing_but_not_the_make(ages):
    def rate(pipes, year):
        return 0.02 * np.exp(0.05 * ((year + 0.5 if ages else 2010) - pipes["year"]))

    pipes, breaks = simulate(rate)
    pipes, breaks = pipes.drop(columns="material"), breaks.drop(columns="repair_h")
    result = run("rates", pipes=pipes, breaks=breaks, forecast_year=2030)
    assert result.summary["exp_breaks"] == approx(rate(pipes, 2030) @ pipes["length_m"] / 1000, 0.1)
    assert result.tables["ageing"]["pace"][0] == approx(float(ages), abs=0.1)
    assert result.tables["forecast"]["cal_year"].tolist() == list(range(2020, 2031))


def test_example_8_9_failure_flow_and_the_life_table():
    pipes = pd.DataFrame({"link_id": range(100), "length_m": 1000})
    broken = [*range(10), *range(5, 17), *range(50, 59)]
    breaks = pd.DataFrame({"link_id": broken, "date": np.repeat([2001, 2002, 2003], [10, 12, 9])})
    table = run("rates", pipes=pipes, breaks=breaks).tables["survival"]
    assert (1 - table["flow_rate"]).tolist() == approx([0.90, 0.88, 0.91])
    assert table["survival"].tolist() == approx([0.90, 0.83, 0.74])


@pytest.mark.parametrize("name", ["rated.csv", "rated.gpkg"])
def test_both_results_feed_an_analysis(tmp_path, name):
    pipes, breaks = simulate(steady, count=200)
    pipes.to_csv(tmp_path / "pipes.csv", index=False)
    breaks.assign(repair_h=12).to_csv(tmp_path / "breaks.csv", index=False)
    out = tmp_path / name
    given = [f"--{x}={tmp_path / x}.csv" for x in ("pipes", "breaks")]
    assert main(["rates", *given, "--from", "2000", "--to", "2019", "--out", str(out)]) == 0
    rated = read_layer(out, "pipes").frame
    assert rated["link_id"].tolist() == pipes["link_id"].tolist()

    table = out if out.suffix == ".gpkg" else tmp_path / "rated_rate_table.csv"
    network = network_of([(0, 1)] * 2, material=["CI", "steel"], diam_mm=100)
    found = link_availability(network, AvailabilityOptions(rate_table=str(table)))
    for expected, rows in zip(found.link_failures_y, ("material == 'CI' and", ""), strict=True):
        group = rated.query(f"{rows} diam_mm == 100")
        assert expected == approx(group["n_breaks"].sum() / group["km_years"].sum(), rel=0.03)
    assert found.link_repair_h == approx([12, 12])


@pytest.mark.parametrize("name", ["rated.csv", "rated.gpkg", "rated.shp"])
def test_lines_keep_their_data_and_go_straight_to_analyze(tmp_path, name):
    """One pipe breaks, one does not, one is laid after the records and one has no data."""
    pipes = gpd.GeoDataFrame(
        {
            "link_id": ["007", "7a", "1.10", "x"],
            "length_m": 1000.0,
            "material": ["CI", "PE", "PVC", None],
            "year": [1960, 2015, 2024, None],
            "street": ["Żabia", "=x", "a, b", None],
        },
        geometry=[LineString([(5e5 + 1000 * n, 5e6), (501e3 + 1000 * n, 5e6)]) for n in range(4)],
        crs=32633,
    )
    pipes.to_file(tmp_path / "p.gpkg")
    (tmp_path / "b.csv").write_text("link_id,date\n007,2010-01-01\n007,2019-12-31\n")
    files = [
        "--pipes",
        tmp_path / "p.gpkg",
        "--breaks",
        tmp_path / "b.csv",
        "--out",
        tmp_path / name,
    ]
    assert main(["rates", *map(str, files), "--from", "2010-01-01", "--to", "2019-12-31"]) == 0
    rated = read_layer(tmp_path / name, "pipes").frame
    for column in ("link_id", "length_m", "material", "year", "street"):
        assert texts(rated[column]).tolist() == texts(pipes[column]).tolist()
    assert rated["km_years"].tolist() == approx([10, 5, 0, 10])
    rate = rated["fail_rate"].to_numpy()
    assert 2 / 25 < rate[0] < 2 / 10 and (rate[1:] > 0).all() and (rate[1:] < rate[0]).all()
    source = gpd.GeoDataFrame(geometry=[Point(5e5, 5e6)], crs=32633)
    found = api.analyze(pipes=tmp_path / name, sources=source)
    assert found.tables["pipes"]["p_up"].tolist() == approx(1 - rate * 72 / 8760, abs=1e-12)


def test_a_second_run_is_not_steered_by_the_first():
    pipes, breaks = simulate(steady, count=100)
    pipes = pipes.assign(fail_rate=9.0, repair_h=np.where(pipes.index == 0, 99, np.nan))
    first = run("rates", pipes=pipes, breaks=breaks.assign(repair_h=5)).tables["pipes"]
    second = run("rates", pipes=first, breaks=breaks.assign(repair_h=7)).tables["pipes"]
    assert list(second.columns) == list(first.columns)
    assert second["fail_rate"].tolist() == first["fail_rate"].tolist()
    assert second["repair_h"][:2].tolist() == [99, 7]
    assert second["in_fail_rate"].eq(9).all()


@pytest.mark.parametrize("log", LOGS)
def test_kitchener(public_data, log):
    public_data(f"breaks/kitchener/{log}")
    groups = [x for x in kitchener(log, "2013", "2022").groups if x.grouped_by == "material"][:3]
    assert [x.material for x in groups] == ["CI", "DI", "PVC"]
    assert [x.n_breaks for x in groups] == approx([548, 251, 20], rel=0.02 * (log != LOGS[0]))
    assert [x.obs_rate for x in groups] == approx([0.335, 0.079, 0.0067], rel=0.02)


def test_kitchener_hold_out(public_data):
    public_data(f"breaks/kitchener/{LOGS[0]}")
    shares = hold_out(kitchener(LOGS[0], "1997", "2017"), kitchener(LOGS[0], "2018", "2022"))
    assert shares["fail_rate"] >= 0.45
