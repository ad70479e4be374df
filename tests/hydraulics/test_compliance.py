import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

from netrel_plugin.hydraulics.compliance import ComplianceOptions, assess_compliance
from netrel_plugin.hydraulics.norms.facilities import find_facilities
from netrel_plugin.hydraulics.outages import OutageOptions, simulate_outages
from netrel_plugin.hydraulics.total import TotalOptions, total_reliability
from netrel_plugin.output import compliance as output
from netrel_plugin.output.compliance_fields import FIGURES, NODE_FIELDS, PIPE_FIELDS
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from netrel_plugin.reliability.connectivity import StructureOptions, connectivity
from tests.support.graphs import network_of
from tests.support.inp_text import network_of_inp

TANK_M2 = math.pi * 10**2 / 4


@dataclass(frozen=True, kw_only=True)
class Options(
    AvailabilityOptions, StructureOptions, OutageOptions, TotalOptions, ComplianceOptions
):
    pass


class Assessed:
    """Compliance as the tables show it."""

    def __init__(self, network, change_outages=lambda outages: outages, **given):
        options = Options(**given)
        self.availability = availability = link_availability(network, options)
        structure = connectivity(network, availability, options)
        outages = self.total = None
        if network.has_hydraulics:
            outages = change_outages(simulate_outages(network, availability, options))
            self.total = total_reliability(network, availability, structure, options)
        found = assess_compliance(network, availability, structure, outages, self.total, options)
        self.compliance = found
        self.pipes = output.compliance_pipe_columns(network, found)
        self.nodes = output.compliance_node_columns(network, found)
        self.tables = output.compliance_tables(network, found)
        self.figures = output.compliance_figures(network, found)
        self.charts = list(output.compliance_charts(network, found))
        notes = [note.text for note in output.compliance_notes(found)]
        self.text = " ".join([*output.compliance_headlines(network, found), *notes])


def with_links(network, **columns):
    arrays = {name: np.array(values, dtype=float) for name, values in columns.items()}
    return replace(network, links=replace(network.links, **arrays))


def test_nothing_is_assessed_unless_asked():
    found = Assessed(network_of([(0, 1)]))
    assert found.compliance is None
    assert not (found.pipes or found.nodes or found.tables or found.figures or found.text)


@pytest.mark.parametrize(
    ("population", "name"), [(4999, "III"), (5000, "II"), (50_000, "II"), (50_001, "I")]
)
def test_category_follows_the_population_unless_chosen(population, name):
    assert Options(population=population).category_name == name
    assert Options(population=population, category="I").category_name == "I"


def test_security_of_one_feed():
    network = network_of([(0, 1)], length_m=2000.0, fail_rate=0.1)
    found = Assessed(network, category="II", source_assurance=0.97)
    assert found.nodes["security"][1] == pytest.approx(0.7929, abs=5e-5)
    assert found.nodes["asr_time"][1] == pytest.approx(0.99836, abs=5e-6)
    assert np.isnan(found.nodes["security"][0])
    longer = Assessed(network, category="II", security_years=5)
    assert longer.nodes["security"][1] == pytest.approx(math.exp(-1) * 0.99836, abs=1e-5)
    assert list(found.pipes) == [field.name for field in PIPE_FIELDS]
    assert list(found.nodes) == [field.name for field in NODE_FIELDS]
    assert list(found.figures) == [field.name for field in FIGURES]


@pytest.mark.parametrize(
    ("options", "broken"),
    [
        ({"category": "I"}, [1, 1, 1]),
        ({"category": "II"}, [0, 1, 1]),
        ({"category": "III"}, [0, 0, 1]),
        ({"category": "I", "longest_outage": 100}, [0, 0, 0]),
    ],
)
def test_each_link_is_judged_over_its_own_repair_time(options, broken):
    network = network_of(
        [(0, 1), (1, 2), (2, 3), (0, 4), (0, 4)],
        demand=[0, 1, 2, 4, 8],
        fail_rate=[0.1, 0.2, 0.4, 1, 1],
        repair_h=[6, 24, 25, 72, 72],
    )
    found, per_year = Assessed(network, **options), np.array([0.1, 0.2, 0.4]) * broken
    assert list(found.pipes["breach"]) == ["depth" if x else "none" for x in [*broken, 0, 0]]
    assert found.pipes["br_ls"][:3] == pytest.approx(np.array([7, 6, 4]) * broken)
    assert found.nodes["br_year"][1:] == pytest.approx([*np.cumsum(per_year), 0])
    assert found.figures["br_year"] == pytest.approx(per_year.sum())
    assert len(found.tables["breaches"]) == np.dot([3, 2, 1], broken)
    assert ("is not met" in found.text) == any(broken)


def test_network_without_a_source_has_no_figures():
    found = Assessed(network_of([(0, 1), (1, 2)], sources=()), terminals="all", category="I")
    assert found.figures["security"] is None
    assert found.tables["facilities"].empty


def test_valves_widen_a_breach_to_the_segment():
    network = network_of([(0, 1), (1, 2), (0, 2)], demand=[0, 1, 1], fail_rate=0.1)
    assert Assessed(network, category="II").figures["br_links"] == 0
    valved = network_of(
        [(0, 1), (1, 2), (0, 2)], demand=[0, 1, 1], fail_rate=0.1, valves=[(0, 0), (1, 2), (2, 0)]
    )
    rows = Assessed(valved, category="II").tables["breaches"]
    assert sorted(zip(rows.out_id, rows.node_id, strict=True)) == [
        ("P0", "N1"),
        ("P1", "N1"),
        ("P2", "N2"),
    ]


def test_failing_source_and_unsupplied_consumer():
    nodes = {"fail_rate": [0.5, np.nan, np.nan, np.nan], "repair_h": 10.0}
    found = Assessed(network_of([(0, 1), (2, 3)], nodes=nodes, fail_rate=0.1), category="II")
    assert found.nodes["br_year"][1] == pytest.approx(0.6)
    assert sorted(found.tables["breaches"].out_kind) == ["link", "node"]
    assert np.isnan(found.nodes["br_year"][2])
    assert (found.nodes["br_intact"][2], found.nodes["security"][2]) == (1, 0)
    assert found.figures["security_min"] > 0


def test_pieces_of_a_split_pipe_are_one_row():
    network = network_of([(0, 1), (1, 2)], fail_rate=0.1)
    links = replace(network.links, feature=np.array([0, 0]))
    found = Assessed(replace(network, links=links), category="II")
    assert list(found.pipes["breach"]) == ["depth", ""]
    assert (found.pipes["br_nodes"][0], found.pipes["br_year"][0]) == pytest.approx((2, 0.2))
    assert list(found.tables["breaches"].br_year) == pytest.approx([0.1, 0.2])


def test_long_table_of_breaches_is_cut_short_and_says_so(monkeypatch):
    monkeypatch.setattr(output, "MOST_ROWS", 5)
    found = Assessed(network_of([(0, 1), (1, 2), (2, 3)], fail_rate=0.1), category="II")
    assert list(found.tables["breaches"].out_id) == ["P0"] * 3 + ["P1"] * 2
    assert "2 worst of 3" in found.text
    assert found.figures["br_links"] == 3


def behind_a_tank(level_m, pattern="1", step="1:00"):
    """A draws 2 L/s; pipe 1 is the only feed, and the tank holds 10 m."""
    return network_of_inp(
        junctions="A 0 2 day",
        reservoirs="R 45",
        tanks=f"T 40 {level_m} 0 10 10 0",
        pipes="1 R A 1000 200 100|2 T A 10 200 100",
        patterns=f"day {pattern}",
        times=f"Pattern Timestep {step}",
    )


def test_tank_that_outlasts_a_day_but_not_the_repair():
    lasts_h = 4 * TANK_M2 / 7.2
    found = Assessed(behind_a_tank(4), category="III")
    assert 24 < lasts_h < 48
    assert list(found.pipes["breach"]) == ["depth", "none"]
    assert found.tables["breaches"].deep_h[0] == pytest.approx(72 - lasts_h, abs=0.02)
    share = found.availability.link_q[0] * (72 - lasts_h) / 72
    for name in ("asr_time", "asr_volume", "asr_permit"):
        assert 1 - found.nodes[name][0] == pytest.approx(share, rel=2e-3)
    security = math.exp(-0.4) * (1 - found.total.node_q[0])
    assert found.nodes["security"][0] == pytest.approx(security)
    quick = Assessed(with_links(behind_a_tank(4), repair_h=[lasts_h + 23, 72]), category="III")
    assert list(quick.pipes["breach"]) == ["none", "none"]


def test_planned_outage_starts_with_full_tanks():
    rows = Assessed(behind_a_tank(4), category="II").tables["facilities"]
    assert list(zip(rows.out_id, rows.planned, rows.breach, strict=True)) == [
        ("R", False, "depth"),
        ("R", True, "none"),
        ("T", False, "none"),
    ]
    assert rows.lost_m3[0] == pytest.approx(72 * 7.2 - 4 * TANK_M2, abs=0.5)


def twin_mains(repair_h):
    """With one main down, A gets about 84% of its demand."""
    network = network_of_inp(
        junctions="A 0 20", reservoirs="R 30", pipes="1 R A 1000 150 100|2 R A 1000 150 100"
    )
    return with_links(network, repair_h=repair_h)


def test_shallow_cut_breaks_only_the_limit_on_duration():
    shares = np.linspace(0, 1, 100_001)
    head_m = 30 - 10.667 * 1000 * (0.02 * shares) ** 1.852 / (100**1.852 * 0.15**4.871)
    share = shares[np.argmin(np.abs(25 * shares**2 - head_m))]
    found = Assessed(twin_mains([72, 73]), category="I")
    assert list(found.pipes["breach"]) == ["none", "duration"]
    q = found.availability.link_q
    assert found.nodes["asr_time"][0] == pytest.approx(np.prod(1 - q))
    assert 1 - found.nodes["asr_volume"][0] == pytest.approx(q.sum() * (1 - share), rel=5e-3)
    assert found.nodes["asr_permit"][0] == 1
    strict = Assessed(twin_mains([72, 73]), category="I", permitted_supply=share + 0.01)
    assert strict.nodes["asr_permit"][0] == pytest.approx(np.prod(1 - q))
    assert strict.nodes["security"][0] / found.nodes["security"][0] == pytest.approx(math.exp(-1.2))


def test_skipped_outage_has_no_verdict():
    def skip_first(outages):
        return replace(outages, status=np.array(["skipped", "ok"], dtype=object))

    found = Assessed(twin_mains([73, 72]), skip_first, category="I")
    assert list(found.pipes["breach"]) == ["", "none"]
    assert np.isnan(found.pipes["br_year"][0])
    assert "that could be judged" in found.text


def test_node_that_is_always_short_blames_no_harmless_pipe():
    network = network_of_inp(
        junctions="A 0 1|High 44 0.1",
        reservoirs="R 50",
        pipes="1 R A 10 300 100|2 R A 10 300 100|3 A High 10 300 100",
    )
    found = Assessed(network, category="II", exhaustive=True)
    assert list(found.pipes["breach"]) == ["none", "none", "depth"]
    assert list(found.nodes["br_intact"][:2]) == [0, 1]
    assert found.nodes["asr_time"][1] == 0
    assert found.nodes["asr_volume"][1] == pytest.approx(math.sqrt(6 / 25), abs=1e-3)


def test_worst_start_hour_is_that_of_the_peak():
    network = network_of_inp(
        junctions="A 0 10 day",
        reservoirs="R 50",
        pipes="1 R A 100 300 100",
        patterns="day 1 1 0.5 1 3 1",
        times="Pattern Timestep 4:00",
    )
    found = Assessed(network, worst_starts=3, duration=4)
    assert found.tables["start_hours"].iloc[0].tolist() == pytest.approx(["1", 16, 432, 8, 72])
    assert (list(found.tables), len(found.charts), found.pipes) == (["start_hours"], 1, {})
    assert "needs pressures" in Assessed(network_of([(0, 1)]), worst_starts=1).text


def test_pumps_side_by_side_are_one_station():
    network = network_of_inp(
        junctions="S1 0|S2 0|D1 0|D2 0|Far 0|A 0 5|B 30 2",
        reservoirs="R 5",
        pipes="1 R S1 5 200 100|2 R S2 5 200 100|3 D1 A 200 200 100|4 D2 A 200 200 100|"
        "5 A Far 900 200 100",
        pumps="P1 S1 D1 HEAD c|P2 S2 D2 HEAD c|P3 Far B HEAD c",
        curves="c 10 40",
    )
    found = find_facilities(network, link_availability(network, AvailabilityOptions()))
    assert [item.name for item in found] == ["R", "P1, P2", "P3"]
    for model in (network, replace(network, model=None)):
        rows = Assessed(model, category="III").tables["facilities"]
        assert (list(rows.br_nodes), list(rows.out_h)) == ([2, 2, 1], [72, 25, 25])
