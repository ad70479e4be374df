from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from netrel_plugin.core.errors import Cancelled, EngineError, InputError
from netrel_plugin.core.progress import Progress
from netrel_plugin.hydraulics.outages import OutageOptions, simulate_outages
from netrel_plugin.hydraulics.solver.epanet import Project
from netrel_plugin.hydraulics.solver.simulator import Simulator
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.model import Valves
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from tests.support.graphs import network_of
from tests.support.inp_text import network_of_inp
from tests.support.outages import (
    DAY_M3,
    assert_identical,
    busy_model,
    by_link,
    by_node,
    outages_of,
    twin_feed,
)


@pytest.fixture(scope="module")
def net3(public_inp):
    return read_inp(public_inp("Net3"))


def texts(outages, kind):
    return " ".join(note.text for note in outages.notes if note.kind == kind)


@pytest.mark.parametrize("exhaustive", [False, True])
def test_net3_matches_fresh_epanet_runs(net3, reference, exhaustive):
    expected = pd.read_csv(reference / "net3_outages.csv", dtype={"link_id": str})
    found = outages_of(net3, min_pressure=20, exhaustive=exhaustive)
    rows = pd.Index(net3.links.id).get_indexer(expected["link_id"])
    assert found.lost_m3[rows] == pytest.approx(expected["lost_m3"].to_numpy(), rel=0.02, abs=10)
    assert found.wwpw_net[rows] == pytest.approx(expected["wwpw_net"].to_numpy(), abs=1e-3)
    assert set(found.status) == ({"ok"} if exhaustive else {"ok", "dead_end", "screened"})


def test_neither_workers_nor_order_change_a_bit(net3):
    one = outages_of(net3)
    assert_identical(one, outages_of(net3, workers=2))
    availability = link_availability(net3, AvailabilityOptions())
    shuffled = replace(
        availability, link_q=np.random.default_rng(0).permutation(availability.link_q)
    )
    other = simulate_outages(net3, shuffled, OutageOptions(workers=3, resume=False))
    assert_identical(one, replace(other, node_worst_link=one.node_worst_link))


def test_a_dead_end_is_answered_from_the_graph():
    network = twin_feed(junctions="A 0 0|B 0 10|C 0 1 p", patterns="p 0.5 1.5")
    found, end = outages_of(network), 3
    assert found.status[end] == "dead_end"
    assert found.lost_m3[end] == pytest.approx(DAY_M3)
    assert found.wwpw_net[end] == pytest.approx(10 / 11.5)
    assert found.wwpw_min[end] == 0
    assert found.demand_m3 == pytest.approx(11 * DAY_M3)
    assert found.worst[end].hours[[0, 1, -1]].tolist() == [0, 1, 24]
    assert found.worst[end].wwpw[:2] == pytest.approx([10 / 10.5, 10 / 11.5])


def test_a_dead_end_that_frees_pressure_for_others_is_run():
    network = twin_feed(junctions="A 0 0|B 0 10|C 0 5", main="Closed")
    found = outages_of(network)
    exhaustive = outages_of(network, exhaustive=True)
    assert found.status[3] == "ok"
    assert found.lost_m3[3] == exhaustive.lost_m3[3] < 2 * DAY_M3


def test_a_node_that_is_always_short_makes_no_pipe_look_bad():
    network = twin_feed(junctions="A 40 1|B 0 10|C 0 1")
    found = outages_of(network, exhaustive=True)
    assert by_link(network, found.wwpw_min)["narrow"] == 1
    assert by_link(network, found.wwpw_net)["narrow"] < 0.98
    assert by_link(network, found.lost_m3)["narrow"] == pytest.approx(0, abs=1e-3)
    assert by_node(network, found.node_wwpw_base)["A"] == pytest.approx(0.4**0.5, abs=1e-3)
    assert found.base_short_m3 == pytest.approx((1 - 0.4**0.5) * DAY_M3, rel=1e-3)
    assert "1 consumers lack the required pressure" in texts(found, "warning")


def test_a_node_blames_the_likeliest_of_the_pipes_that_cut_it_off():
    network = twin_feed()
    found = outages_of(network)
    worst = by_node(network, np.append(network.links.id, "none")[found.node_worst_link])
    assert worst == {"A": "none", "B": "in", "C": "end", "R": "none"}
    assert np.isnan(found.node_wwpw_min[[0, 3]]).all()


@pytest.mark.parametrize("tie", ["", "|shut C X 10 100 100 0 Closed"])
def test_an_island_is_shown_and_no_pipe_is_blamed_for_it(tie):
    network = twin_feed(
        junctions="A 0 0|B 0 10|C 0 1|X 0 3|Y 0 4|Z 0 -2",
        pipes="in R A 10 300 100|main A B 500 200 100|end B C 50 100 100|"
        "xy X Y 10 300 100|yz Y Z 10 300 100 0 CV" + tie,
    )
    for exhaustive in (False, True):
        found = outages_of(network, exhaustive=exhaustive)
        assert found.lost_m3[:5] == pytest.approx(np.array([11, 11, 1, 0, 0]) * DAY_M3, abs=1e-6)
        assert found.node_wwpw_base[1:5].tolist() == [1, 1, 0, 0]
        assert found.node_worst_link[3:5].tolist() == [-1, -1]
        assert found.intact.wwpw.min() == 1
        assert "2 consumers have no path" in texts(found, "warning")


def test_with_valves_a_break_closes_its_whole_segment():
    network = twin_feed()
    network = replace(network, valves=Valves.of(["v1", "v2", "v3"], link=[0, 2, 2], node=[0, 0, 1]))
    for exhaustive in (False, True):
        lost = by_link(network, outages_of(network, exhaustive=exhaustive).lost_m3 / DAY_M3)
        assert lost == pytest.approx({"main": 11, "end": 11, "in": 11, "narrow": 0})


def test_links_that_are_left_out_have_no_figures():
    network = twin_feed()
    chosen = outages_of(network, only_links=("main", "narrow"), min_diameter=100)
    assert chosen.status.tolist() == ["ok", "skipped", "skipped", "skipped"]
    for values in (chosen.lost_m3, chosen.wwpw_net, chosen.wwpw_min):
        assert np.isnan(values).tolist() == [False, True, True, True]
    assert "only the outages that were chosen" in texts(chosen, "assumption")


def test_with_no_pressure_required_any_water_will_do():
    network = twin_feed(junctions="A 0 0|B 49 10|C 49 1")
    assert outages_of(network, min_pressure=0).intact.wwpw.min() == 1
    assert outages_of(network, min_pressure=1).intact.wwpw.min() < 0.9


def test_wrong_choices_are_explained():
    with pytest.raises(InputError, match=r"no link_id 'mian' \(--only-links\)"):
        outages_of(twin_feed(), only_links=("mian",))
    with pytest.raises(InputError, match="no link is left"):
        outages_of(twin_feed(), min_diameter=400)
    with pytest.raises(InputError, match="no hydraulic model"):
        outages_of(network_of([(0, 1)]))


def test_the_peak_mode_solves_the_hour_of_highest_demand():
    network = twin_feed(junctions="A 0 0|B 0 10 p|C 0 1", patterns="p 0.2 1 0.4")
    peak = outages_of(network, peak_only=True)
    always = outages_of(twin_feed(), exhaustive=True)
    assert peak.lost_m3 == pytest.approx(always.lost_m3, rel=1e-3, abs=1e-3)
    assert peak.wwpw_net == pytest.approx(always.wwpw_net, abs=1e-3)
    assert "solved at hour 1 of" in texts(peak, "assumption")


def spoil(monkeypatch, network, link, solve):
    """Let ``solve`` stand in for the engine's while one link is out."""
    steps, real, number = Simulator.steps, Project.solve, list(network.links.id).index(link)

    def spoilt(simulator, failure, *arguments, **named):
        simulator.project.spoilt = number in failure.links
        return steps(simulator, failure, *arguments, **named)

    monkeypatch.setattr(Simulator, "steps", spoilt)
    monkeypatch.setattr(
        Project, "solve", lambda x: solve(x, real) if getattr(x, "spoilt", 0) else real(x)
    )


def test_one_failed_run_is_flagged_and_spoils_no_other(monkeypatch):
    network = busy_model()
    good = outages_of(network, exhaustive=True)
    spoil(monkeypatch, network, "prv", lambda project, real: real(project) + 110)
    found = outages_of(network, exhaustive=True)
    failed = found.status == "failed"
    assert network.links.id[failed].tolist() == ["prv"]
    assert np.isnan([found.lost_m3[failed], found.wwpw_net[failed], found.wwpw_min[failed]]).all()
    assert found.lost_m3[~failed].tolist() == good.lost_m3[~failed].tolist()
    assert "1 outages could not be solved (prv)" in texts(found, "warning")


def test_a_run_that_never_settles_is_flagged_and_keeps_its_figures():
    """Two controls throw a pipe open and shut for as long as the main is out."""
    network = twin_feed(
        pipes="main A B 500 200 100|in R A 10 300 100|narrow A B 1000 80 100|end B C 50 100 100|"
        "flap A C 100 200 100 0 Closed",
        controls="LINK flap OPEN IF NODE B BELOW 30|LINK flap CLOSED IF NODE B ABOVE 35",
    )
    found = outages_of(network)
    assert network.links.id[found.status == "unbalanced"].tolist() == ["main"]
    assert np.isfinite([found.lost_m3, found.wwpw_net, found.wwpw_min]).all()
    assert "1 outages did not converge" in texts(found, "warning")


def test_a_model_that_cannot_be_solved_intact_is_an_error(monkeypatch):
    monkeypatch.setattr(Project, "solve", lambda project: 110)
    with pytest.raises(EngineError, match="even with nothing out of service"):
        outages_of(twin_feed())


def test_tanks_that_fill_in_turn_do_not_stall_the_run():
    network = network_of_inp(
        junctions="A 0 0|B 0 3|C 0 3",
        reservoirs="R 60",
        tanks="T 40 3.9 0 4 8 0|U 40 3.8 0 4 8 0",
        pipes="in R A 100 300 100|t A T 100 150 100|u A U 100 150 100|"
        "b T B 100 150 100|c U C 100 150 100",
    )
    found = outages_of(network, exhaustive=True)
    assert set(found.status) == {"ok"}
    assert len(found.intact.hours) < 500
    assert by_link(network, found.lost_m3)["t"] == pytest.approx(
        3 * DAY_M3 - 3.9 * 16 * np.pi, abs=0.5
    )


def test_progress_rises_to_the_end_and_cancelling_stops_the_run(net3):
    seen = []
    outages_of(twin_feed(), Progress(lambda share, step: seen.append(share)))
    assert seen == sorted(seen)
    assert seen[-1] == pytest.approx(1)
    seen.clear()
    progress = Progress(lambda share, step: seen.append(share), None, lambda: seen[-1:] > [0.5])
    with pytest.raises(Cancelled):
        outages_of(net3, progress, workers=2)
    assert seen[-1] < 0.6


@pytest.mark.parametrize("name", ["C-Town", "Richmond"])
def test_hard_models_finish(public_data, name):
    network = read_inp(public_data(f"inp/{name}.inp"))
    pumps = tuple(network.links.id[network.links.kind == 1][:4])
    found = outages_of(network, only_links=pumps, exhaustive=True)
    ran = np.isin(network.links.id, pumps)
    assert set(found.status[ran]) <= {"ok", "unbalanced"}
    assert (found.lost_m3[ran] <= found.demand_m3).all()
