import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from netrel_plugin.cli import main
from netrel_plugin.core.errors import InputError
from netrel_plugin.hydraulics.total import total_reliability
from netrel_plugin.network.inp import read_inp
from netrel_plugin.reliability.availability import link_availability
from netrel_plugin.reliability.connectivity import connectivity
from netrel_plugin.tools.sensitivity import SensitivityOptions, sensitivity
from tests.support.graphs import network_of
from tests.support.inp_text import network_of_inp


@pytest.fixture(scope="module")
def paper(reference):
    return read_inp(reference / "netrel_variant1.inp")


def afresh(network, options, **changes):
    options = replace(options, **changes)
    availability = link_availability(network, options)
    structure = connectivity(network, availability, options)
    return 1 - total_reliability(network, availability, structure, options).system_q


def test_each_kind_of_case_equals_a_fresh_analysis(paper):
    options = SensitivityOptions(
        pressures=(15,),
        rate_factors=(3,),
        load_factors=(0.5,),
        availabilities=(0.999,),
        total_tolerance=1e-4,
    )
    cases = sensitivity(paper, options).tables["cases"]
    assert cases.groupby("study").size().to_dict() == {
        "ageing": 4,
        "availability": 1,
        "load": 4,  # without patterns, the three loads are one
        "pressure": 2,
    }
    for query, changes in {
        "study == 'pressure' and pressure_m == 15": {"min_pressure": 15},
        "ageing == 3 and pressure_m == 15": {"rate_factor": 3, "min_pressure": 15},
        "load_times == 0.5 and pressure_m == 25": {"load_factor": 0.5},
        "link_avail == 0.999": {"availability": 0.999},
    }.items():
        assert cases.query(query).r_total.item() == afresh(paper, options, **changes)


def test_further_pressures_cost_no_further_states(paper):
    one, five = (
        sensitivity(paper, SensitivityOptions(studies="pressure", pressures=pressures))
        for pressures in ((25,), (10, 15, 20, 25, 30))
    )
    assert five.summary["states"] == one.summary["states"]
    days = five.tables["cases"].set_index("pressure_m").days_out
    assert days[25] == pytest.approx(11.4, abs=0.05)  # as published
    assert five.tables["cases"].days_all.is_monotonic_increasing


def test_pressure_driven_demand_is_solved_again_for_each_pressure(paper):
    options = SensitivityOptions(
        studies="pressure", pressures=(15,), pressure_driven=True, total_tolerance=1e-3
    )
    cases = sensitivity(paper, options).tables["cases"]
    assert list(cases.r_total) == [afresh(paper, options, min_pressure=x) for x in (15, 25)]


def test_leaving_out_a_short_node_is_not_charted_as_a_gain():
    network = network_of_inp(
        junctions="A 0 1|High 28 1",
        reservoirs="R 50",
        pipes="1 R A 500 200 100|2 A High 900 100 100",
    )
    result = sensitivity(network, SensitivityOptions(studies="pressure"))
    cases, (days, system) = result.tables["cases"], result.charts
    assert list(cases.short) == [0, 0, 0, 1, 1]
    assert cases.r_total.iloc[-1] > cases.r_total.iloc[0]
    assert system.series[0].x == [10, 15, 20]
    assert days.series[0].y[-1] > 365 / 2
    assert any("may then look better" in note.text for note in result.notes)
    aged = sensitivity(network, SensitivityOptions(studies="ageing")).charts[1]
    assert [line.label for line in aged.series] == ["10 m", "15 m", "20 m", "Structural"]


def test_without_hydraulics_ageing_and_availability_are_studied():
    network = network_of([(0, 1), (1, 2), (2, 0)], fail_rate=0.5)
    result = sensitivity(network, SensitivityOptions())
    cases = result.tables["cases"]
    p = cases.link_avail.fillna(1 - cases.ageing * 0.5 * 72 / 8760).to_numpy()
    assert len(p) == 9
    assert cases.r_system.to_numpy() == pytest.approx(p**3 + 3 * p**2 * (1 - p), abs=1e-9)
    assert cases.days_all.to_numpy() == pytest.approx(365 * (1 - p) * (1 - p**2), abs=1e-6)
    assert np.isnan(cases.r_total).all()
    assert (result.summary["r_total"], len(result.charts)) == (None, 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"studies": "colour"}, "must be some of"),
        ({"studies": "pressure"}, "need pressures"),
        ({"availabilities": "0.9, 99"}, "at most 1"),
    ],
)
def test_impossible_studies_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        sensitivity(network_of([(0, 1)]), SensitivityOptions(**options))


def test_command(reference, tmp_path, capsys):
    out, report = tmp_path / "cases.csv", tmp_path / "report.html"
    words = ["--inp", reference / "netrel_variant2.inp", "--out", out, "--report", report]
    assert main(["sensitivity", *map(str, words), "--studies", "pressure", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["r_total"] == pytest.approx(0.98261, abs=1e-4)
    assert list(pd.read_csv(out).pressure_m) == [10, 15, 20, 25, 30]
    assert "against required pressure" in report.read_text(encoding="utf-8")
