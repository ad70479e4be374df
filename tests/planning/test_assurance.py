import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from netrel_plugin.core.errors import InputError
from netrel_plugin.planning import hydrology
from tests.support.planning import run, said


def monthly(years=30):
    dates = pd.date_range("1990-01-01", periods=12 * years, freq="MS")
    season = 1 + 0.8 * np.sin(dates.month.to_numpy() / 12 * 2 * np.pi)
    wetness = np.random.default_rng(4).gamma(9, 1 / 9, years).repeat(12)
    return pd.DataFrame({"date": dates, "flow_m3s": 2 * season * wetness})


def ungauged(cv, percents, **options):
    return run("assurance", mean_flow=1, flow_cv=cv, exceedance=percents, **options)


def test_table_4_1_flow_factors():
    factors = ungauged(0.5, (5, 50, 75, 95)).tables["assured"]["k_flow"].tolist()
    assert factors == approx([1.938, 0.918, 0.634, 0.342], abs=5e-4)
    assert ungauged(1, (75,)).summary["q_fitted"] == approx(0.288, abs=5e-4)


@pytest.mark.parametrize(
    ("draft", "words"),
    [(0.3, "covers"), (0.5, "build storage"), (0.8, "transfers"), (0.95, "restrict demand")],
)
def test_the_balance_verdict(draft, words):
    result = ungauged(0.5, (95,), draft=draft)
    assert any(words in line for line in result.headlines)
    assert result.summary["assured"] == approx(stats.gamma.sf(draft, 4, scale=0.25))


def test_a_category_adds_its_low_and_high_flow():
    result = ungauged(0.5, (50,), category="II")
    assert result.tables["assured"]["exceed_pct"].tolist() == [2, 50, 90]
    assert result.summary["exceed_pct"] == 90


def test_annual_flows_with_a_missing_value():
    text = "year;Q\n2001;4,0\n2002;2,0\n2003;-999\n2004;6,0\n"
    result = run("assurance", flows=text, exceedance=(25, 50, 95))
    assert (result.summary["q_mean"], result.summary["cv"]) == (4, 0.5)
    assert result.tables["assured"]["q_observed"].tolist() == approx([6, 4, np.nan], nan_ok=True)
    assert said(result, "only 3 years") and said(result, "1 rows")
    with pytest.raises(InputError, match="--flow-unit"):
        run("assurance", flows=text, draft=3)


def test_months_are_weighted_and_part_years_left_out():
    record = monthly()
    days = record["date"].dt.days_in_month
    years = record["date"].dt.year
    annual = ((record["flow_m3s"] * days).groupby(years).sum() / days.groupby(years).sum())[1:]
    split = record.assign(year=years, month=record["date"].dt.month).drop(columns="date")
    for table in (record[5:], split[5:].sample(frac=1, random_state=0)):
        summary = run("assurance", flows=table).summary
        assert summary["years"] == 29
        assert (summary["q_mean"], summary["cv"]) == approx(
            (annual.mean(), annual.std() / annual.mean())
        )


def test_full_assurance_equals_the_sequent_peak():
    record = monthly()
    seconds = record["date"].dt.days_in_month.to_numpy() * 86400
    deficit = largest = 0
    for change in np.tile((1.6 - record["flow_m3s"].to_numpy()) * seconds, 2):
        deficit = max(deficit + change, 0)
        largest = max(largest, deficit)
    table = run("assurance", flows=record, draft=1.6).tables["reservoir"]
    assert table["need_m3"].iloc[-1] == approx(largest, rel=1e-6)
    assert table["need_m3"].is_monotonic_increasing
    assert (table["time_pct"] >= table["target_pct"] - 1e-9).all()
    assert (table["above_pct"] >= table["time_pct"]).all()
    litres = record.rename(columns={"flow_m3s": "flow"}).assign(flow=lambda x: 1000 * x["flow"])
    same = run("assurance", flows=litres, draft=1600, flow_unit="lps").tables["reservoir"]
    assert same["need_m3"].tolist() == approx(table["need_m3"].tolist())


def test_a_reservoir_worked_by_hand():
    steps = (np.array([0.0, 0, 0, 40]), np.full(4, 10.0), np.ones(4))
    volumes = hydrology.reservoir_volume(*steps, np.array([0.25, 0.5, 0.7, 1]))
    assert volumes == approx([0, 10, 20, 30], abs=1e-5)
    found = hydrology.simulate_reservoir(*steps, np.array([18.0]), 0.7)
    assert np.ravel(found) == approx([0.5, 28 / 40, 0.75])


def test_a_full_reservoir_at_the_start_does_not_hide_a_river_that_is_too_small():
    result = run("assurance", flows=monthly(), draft=2.5)
    assert np.isnan(result.tables["reservoir"]["need_m3"].iloc[-1])
    assert said(result, "No reservoir reaches", "warning")


def test_a_short_record_gives_its_own_curve_and_volumes_but_no_dry_year():
    record = monthly(1).assign(flow_m3s=[1.0] + [5.0] * 11)
    result = run("assurance", flows=record, draft=2, exceedance=(50,))
    assert result.tables["assured"]["q_step"].tolist() == [5]
    assert result.tables["reservoir"]["need_m3"].tolist() == approx([0, 31 * 86400])
    assert [result.summary[x] for x in ("q_fitted", "cv", "assured")] == [None] * 3
    assert result.headlines[0] == "For 50% of the recorded time the flow is at least 5 m³/s."
    assert said(result, "a dry year will be worse", "warning")


def test_numbered_years_and_hours_are_no_dates():
    result = run("assurance", flows="year,flow\n1,4\n2,2\n3,6\n", exceedance=(50,))
    assert (result.summary["q_mean"], result.summary["cv"]) == (4, 0.5)
    assert result.tables["assured"]["q_step"].isna().all()  # a year's mean is no intake's flow
    meter = pd.DataFrame({"time": range(2000), "volume_m3": np.repeat([3.0, 1.0], 1000)})
    assert run("assurance", meter=meter).tables["peaks"]["cv"][0] == approx(0.5, abs=1e-3)


def test_an_exceedance_given_as_a_fraction_is_queried():
    assert said(ungauged(0.5, (0.95,)), "is in per cent", "warning")
    assert not said(ungauged(0.5, (0.1, 95)), "is in per cent")


def test_table_5_4_logistic_demand():
    cv = 1.8 / 5.04
    assert hydrology.peak_factor(np.array([0.005]), cv) == approx([2.050], abs=5e-4)
    printed = np.array([0.03, 0.14, 0.93, 0.97])
    low, high = (hydrology.peak_factor(1 - printed + x, cv) for x in (0.005, -0.005))
    assert (low < [0.32, 0.64, 1.52, 1.68]).all() and (high > [0.32, 0.64, 1.52, 1.68]).all()


def test_peak_factors_from_flows_and_from_a_counter():
    times = pd.Timestamp("2023-01-01") + pd.to_timedelta(np.arange(24 * 60), "h")
    flows = np.random.default_rng(5).gamma(8, 2, len(times))
    daily = flows.reshape(-1, 24).mean(axis=1)
    expected = [
        1 + np.log((1 - p) / p) * x.std(ddof=1) / x.mean() / 1.8
        for x, p in ((flows, 0.005), (daily, 0.01))
    ]
    later = times.append(pd.DatetimeIndex([times[-1] + pd.Timedelta(hours=1)]))
    for meter in (
        pd.DataFrame({"timestamp": times, "demand": flows}),
        pd.DataFrame(
            {"Date": times.strftime("%d.%m.%Y"), "Time": times.strftime("%H:%M"), "Q": flows}
        ),
        pd.DataFrame({"time": later, "reading": np.append(0, flows.cumsum()) + 5000}),
    ):
        result = run("assurance", meter=meter, category="I")
        assert result.tables["peaks"]["k_peak"].tolist() == approx(expected)
        assert result.tables["peaks"]["q_design"][0] == approx(expected[0] * flows.mean())
        assert said(result, "less than a year")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "Give a flow record"),
        ({"mean_flow": 3}, "--flow-cv"),
        ({"flows": "year,level\n2001,1\n"}, "no field with values for 'flow'"),
        ({"flows": "year,flow\n2001,1\n2002,2\n"}, "at least three"),
        ({"flows": "year,flow\n2001,1\n2001,2\n2002,3\n"}, "feature 3.*earlier row"),
        ({"flows": monthly(1)[:6]}, "too short"),
        ({"flows": "date,flow\n"}, "no rows"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        run("assurance", **given)
