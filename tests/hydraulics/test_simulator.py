"""The traps of closing links in EPANET, each against a value worked out by hand or a fresh run."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from netrel_plugin.hydraulics.solver.codes import LinkValue
from netrel_plugin.hydraulics.solver.layout import INTACT, Failure
from tests.support.inp_text import network_of_inp
from tests.support.outages import (
    DAY_M3,
    busy_model,
    by_link,
    by_node,
    delivered_m3,
    failure_of,
    hazen_williams_m,
    outages_of,
    simulator_of,
    steps_of,
    twin_feed,
)

OVERDRAFT_M3 = 2e-4 * 10 * DAY_M3  # the documented limit: 0.02% of a day's demand


def narrow_pipe_ls():
    """What `twin_feed` delivers without its main: 11 L/s at 25 m, less the narrow pipe's loss."""
    return brentq(lambda q: 50 - hazen_williams_m(q, 1000, 80) - 25 * (q / 11) ** 2, 0, 11)


def watched(network, ids, read, start=0, hours=24):
    seen = []
    with simulator_of(network) as simulator:
        failure = failure_of(network, *ids)
        list(simulator.steps(failure, start, hours, watch=lambda: seen.append(read(simulator))))
    return np.array(seen)


def flows(network, *ids, **period):
    def read(simulator):
        return simulator.project.link_values(LinkValue.FLOW)[simulator.links]

    return by_link(network, watched(network, ids, read, **period).T)


@pytest.mark.parametrize("start", [0, 2.25])
@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"main": "CV"},
        {"controls": "LINK main OPEN AT TIME 5"},
        {"controls": "LINK main OPEN IF NODE B BELOW 30"},
        {"rules": "RULE a|IF JUNCTION B PRESSURE BELOW 30|THEN PIPE main STATUS IS OPEN"},
        {
            "rules": "RULE a|IF NODE B HEAD ABOVE 99|THEN LINK in STATUS IS OPEN|"
            "ELSE LINK main STATUS IS OPEN"
        },
    ],
)
def test_nothing_reopens_the_failed_pipe(sections, start):
    steps = steps_of(twin_feed(**sections), "main", start=start)
    assert sum(step.length_s for step in steps) == 86400
    assert delivered_m3(steps).sum() == pytest.approx(narrow_pipe_ls() * DAY_M3, rel=1e-3)


def test_a_rule_goes_on_acting_on_its_other_links():
    rule = (
        "RULE a|IF SYSTEM TIME >= 6|THEN PIPE main STATUS IS OPEN|AND PIPE narrow STATUS IS CLOSED"
    )
    volume = delivered_m3(steps_of(twin_feed(rules=rule), "main")).sum()
    assert volume == pytest.approx(narrow_pipe_ls() * DAY_M3 / 4, rel=2e-3)


@pytest.mark.parametrize("pump", ["one", "two", "three"])
def test_a_pump_does_not_run_during_its_own_outage(pump):
    assert flows(busy_model())[pump].max() > 1
    assert not flows(busy_model(), pump)[pump].any()


@pytest.mark.parametrize("start", [0, 3.5])
def test_every_outage_equals_a_fresh_project_to_the_last_bit(start):
    network = busy_model()
    failures = [Failure((k,)) for k in range(len(network.links))]
    failures += [Failure((), (n,)) for n in range(len(network.nodes))] + [INTACT]
    with simulator_of(network) as used:
        for index in np.random.default_rng(1).permutation(len(failures)):
            next(used.steps(failures[index - 1], 0, 9, fill_tanks=index % 5 == 0))  # left midway
            again = [step.pressure_m for step in used.steps(failures[index], start, 9)]
            with simulator_of(network) as fresh:
                first = [step.pressure_m for step in fresh.steps(failures[index], start, 9)]
            np.testing.assert_array_equal(again, first)


@pytest.mark.parametrize("start", [0, 2.5])
def test_a_closed_pipe_stops_leaking_and_the_others_do_not(start):
    network = twin_feed(leakage="main 50 0|end 200 0", junctions="A 0 0|B 0 1|C 0 1")
    in_pipes = flows(network, "main", start=start)
    assert in_pipes["in"] == pytest.approx(in_pipes["narrow"], abs=5e-3)
    assert in_pipes["end"].min() > 1.5


def test_a_restart_in_mid_run_carries_on_as_if_there_had_been_none():
    """A check valve that is shut anyway can only be closed by a restart."""
    network = busy_model(shut="|shut R A 10 50 100 0 CV")
    intact, closed = (steps_of(network, *ids, start=5.5) for ids in ((), ("shut",)))
    assert [x.time_s for x in closed] == pytest.approx([x.time_s for x in intact], abs=5)
    for first, second in zip(intact, closed, strict=True):
        assert first.pressure_m == pytest.approx(second.pressure_m, abs=0.01)


def test_a_pump_of_constant_power_starts_again_after_pumping_against_a_closed_valve():
    network = network_of_inp(
        junctions="S 0 0|A 0 0|B 0 5",
        reservoirs="R 20",
        pipes="s R S 10 200 100|gate A B 100 200 100",
        pumps="P S A POWER 2",
        controls="LINK gate CLOSED AT TIME 1|LINK gate OPEN AT TIME 2",
    )
    delivered = [step.delivered_ls.sum() for step in steps_of(network, hours=4)]
    assert delivered == pytest.approx([5, 0, 5, 5], abs=0.01)


def test_a_pressure_reducing_valve_regulates_again_after_its_outage():
    network = busy_model()
    with simulator_of(network) as simulator:
        list(simulator.steps(failure_of(network, "prv"), 0, 2))
        step = next(simulator.steps(INTACT, 0, 1))
    assert by_node(network, step.pressure_m)["D"] == pytest.approx(30, abs=1e-3)


def test_a_node_that_is_cut_off_has_no_pressure_and_no_water():
    network = twin_feed()
    step = steps_of(network, "end")[0]
    assert np.isnan(by_node(network, step.pressure_m)["C"])
    assert by_node(network, step.delivered_ls) == {"A": 0, "B": pytest.approx(10), "C": 0, "R": 0}


def test_a_control_sees_no_pressure_at_a_node_that_is_cut_off():
    network = twin_feed(controls="LINK narrow CLOSED IF NODE C BELOW 1")
    assert flows(network)["narrow"].min() > 0.1
    assert not flows(network, "end")["narrow"].any()


def test_emitters_and_leaks_are_not_delivered_demand():
    network = twin_feed(emitters="B 1|A 0.5", leakage="main 20 0")
    assert flows(network)["in"][0] > 20
    assert delivered_m3(steps_of(network)).sum() == pytest.approx(11 * DAY_M3)


def test_an_emitter_feeds_no_water_in_at_negative_pressure():
    network = twin_feed(junctions="A 0 0|B 0 10|C 80 0", emitters="C 5")
    assert np.abs(flows(network)["end"]).max() < 1e-3


def test_an_inflow_is_no_consumer_and_stops_when_cut_off():
    network = twin_feed(junctions="A 0 0|B 0 10|C 0 -4")
    assert steps_of(network)[0].demand_ls.sum() == pytest.approx(10)
    assert flows(network)["in"] == pytest.approx(6, abs=1e-3)
    assert flows(network, "end")["in"] == pytest.approx(10, abs=1e-3)


def tank_fed(level):
    return network_of_inp(
        junctions="A 0 10",
        reservoirs="R 50",
        tanks=f"T 45 {level} 0 4 10 0",
        pipes="main R A 100 200 100|out T A 100 200 100",
    )


@pytest.mark.parametrize("level", np.linspace(1, 1.001, 9).tolist())
def test_a_tank_gives_what_it_holds_and_no_more(level):
    """The time to empty rounds down for some of these levels, which EPANET then overlooks."""
    volume = delivered_m3(steps_of(tank_fed(level), "main")).sum()
    assert volume == pytest.approx(25 * np.pi * level, abs=OVERDRAFT_M3)


def test_a_planned_outage_begins_with_full_tanks_and_leaves_no_trace():
    network = tank_fed(1)
    main = failure_of(network, "main")
    with simulator_of(network) as simulator:
        planned = delivered_m3(simulator.steps(main, 0, 24, fill_tanks=True)).sum()
        sudden = delivered_m3(simulator.steps(main, 0, 24)).sum()
    assert (planned, sudden) == pytest.approx((100 * np.pi, 25 * np.pi), abs=OVERDRAFT_M3)


def test_a_tank_or_source_that_is_out_gives_nothing():
    assert delivered_m3(steps_of(tank_fed(3), "R", "T")).sum() == 0
    assert delivered_m3(steps_of(tank_fed(3), "R")).sum() == pytest.approx(
        75 * np.pi, abs=OVERDRAFT_M3
    )


def test_the_models_duration_is_ignored_and_its_patterns_are_followed():
    network = twin_feed(
        junctions="A 0 0|B 0 10|C 0 1 p",
        patterns="p 1 2 3 4",
        times="Duration 0|Pattern Timestep 2:00|Pattern Start 2:00",
        options="Units LPS|Demand Multiplier 0.5",
    )
    steps = steps_of(network, start=1.5, hours=3)
    assert by_node(network, delivered_m3(steps))["C"] == pytest.approx(
        1.8 * (0.5 * 2 + 2 * 3 + 0.5 * 4)
    )


@pytest.mark.parametrize("own", [8.0, 40.0])
def test_a_nodes_own_required_pressure_shapes_the_flows(own):
    network = network_of_inp(
        junctions="A 0 10 p|B 0 10",
        reservoirs="R 20",
        pipes="a R A 1000 100 100|b R B 1000 100 100",
        patterns="p 1 0 2",
    )
    network = replace(
        network, nodes=replace(network.nodes, min_head_m=np.array([own, np.nan, np.nan]))
    )

    def expected(demand, required):
        return brentq(
            lambda q: 20 - hazen_williams_m(q, 1000, 100) - required * (q / demand) ** 2, 0, demand
        )

    wanted = np.array([[expected(10, own), 0, expected(20, own)], [expected(10, 25)] * 3])
    in_pipes = flows(network, hours=3)
    assert np.array([in_pipes["a"], in_pipes["b"]]) == pytest.approx(wanted, abs=0.01)
    delivered = np.array([step.delivered_ls[:2] for step in steps_of(network, hours=3)])
    assert pytest.approx(wanted, abs=0.01) == delivered.T
    assert not flows(network, "a", hours=3)["a"].any()


def test_an_instant_that_needs_more_trials_gets_them():
    network = twin_feed(options="Units LPS|Trials 1|Unbalanced STOP")
    assert set(outages_of(network, exhaustive=True).status) == {"ok"}


def test_an_instant_is_the_same_alone_as_within_the_run():
    network = busy_model()
    with simulator_of(network) as simulator:
        moments = []
        steps = list(
            simulator.steps(INTACT, 0, 24, watch=lambda: moments.append(simulator.moment()))
        )
        for moment, step in zip(moments, steps, strict=True):
            alone = simulator.instant(INTACT, moment)
            assert alone.pressure_m == pytest.approx(step.pressure_m, abs=0.02)
