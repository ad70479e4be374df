"""What is answered without a run, against the runs themselves."""

from dataclasses import replace

import numpy as np
import pytest

from netrel_plugin.hydraulics.shortcuts.boundaries import Boundaries
from netrel_plugin.hydraulics.shortcuts.head_loss import HeadLoss
from netrel_plugin.hydraulics.shortcuts.linear import Linearised, Solved
from netrel_plugin.hydraulics.solver.layout import INTACT, Failure
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.model import Valves
from netrel_plugin.network.segments import find_segments
from netrel_plugin.reliability.cuts import find_cuts
from tests.support.inp_text import network_of_inp
from tests.support.outages import (
    busy_model,
    by_link,
    outages_of,
    random_town,
    simulator_of,
    twin_feed,
)


def assert_nothing_missed(network, **options):
    quick, full = outages_of(network, **options), outages_of(network, exhaustive=True, **options)
    answered = np.isin(quick.status, ("screened", "dead_end")) & (full.status == "ok")
    assert quick.lost_m3[answered] == pytest.approx(
        full.lost_m3[answered], rel=0.02, abs=2e-4 * full.demand_m3
    )
    assert quick.wwpw_net[answered] == pytest.approx(full.wwpw_net[answered], abs=0.005)
    assert not quick.lost_m3[quick.status == "screened"].any()
    np.testing.assert_array_equal(
        quick.lost_m3[quick.status == "ok"], full.lost_m3[quick.status == "ok"]
    )
    return answered.mean()


@pytest.mark.parametrize(
    ("seed", "valved"),
    [
        (0, False),
        (1, False),
        (2, True),
        (4, True),  # less demand fills the tank to the level that stops the pump
        (47, True),  # a detour throttles the pump, and the tank runs empty
        (163, False),  # the pump stops sooner, and a check valve keeps the tank's water back
    ],
)
def test_random_towns_lose_nothing_to_screening(seed, valved):
    assert_nothing_missed(random_town(seed, valved))


@pytest.mark.parametrize(
    "options",
    [
        {"min_pressure": 27},
        {"start_hour": 7.3, "duration": 5},
        {"peak_only": True},
        {"duration": 0.1},
    ],
)
def test_net3_loses_nothing_to_screening(public_inp, options):
    assert assert_nothing_missed(read_inp(public_inp("Net3")), **options) > 0.1


def test_controls_valves_and_leaks_lose_nothing_to_screening():
    assert_nothing_missed(busy_model())


def test_a_detour_that_carries_nothing_is_not_taken_for_free():
    """By symmetry no water crosses from B to C, so the linear estimate alone sees no loss."""
    network = network_of_inp(
        junctions="A 0 0|B 0 8|C 0 8",
        reservoirs="R 40",
        pipes="in R A 10 300 100|b A B 100 200 100|c A C 100 200 100|cross B C 600 80 100",
    )
    found = outages_of(network)
    assert by_link(network, found.lost_m3)["b"] > 10
    assert by_link(network, found.status)["cross"] == "screened"


def test_a_detour_the_wrong_way_through_a_check_valve_is_none():
    network = network_of_inp(
        junctions="A 0 0|B 0 1|C 0 5",
        reservoirs="R 60",
        pipes="in R A 10 300 100|b A B 100 200 100|c A C 100 200 100|check B C 100 200 100 0 CV",
    )
    assert by_link(network, outages_of(network).lost_m3)["b"] == pytest.approx(86.4, rel=0.01)


def test_a_pipe_whose_loss_drains_a_tank_is_run():
    network = network_of_inp(
        junctions="A 0 10",
        reservoirs="R 50",
        tanks="T 47 1 0 4 12 0",
        pipes="main R A 500 200 100|thin R A 3000 50 100|out T A 100 200 100",
    )
    assert by_link(network, outages_of(network).lost_m3)["main"] > 500


def test_a_pipe_whose_loss_trips_a_control_is_run():
    rule = "RULE a|IF LINK narrow FLOW BELOW 0.01|THEN PIPE end STATUS IS CLOSED"
    network = twin_feed(rules=rule)
    assert by_link(twin_feed(), outages_of(twin_feed()).status)["narrow"] == "screened"
    assert by_link(network, outages_of(network).lost_m3)["narrow"] > 80


@pytest.mark.parametrize(("formula", "roughness"), [("H-W", 110), ("D-W", 0.5), ("C-M", 0.012)])
@pytest.mark.parametrize(
    "curve", ["h 30 50", "h 0 70|h 30 50|h 50 20", "h 5 66|h 20 58|h 35 45|h 50 20"]
)
def test_the_estimated_heads_are_close_to_the_engines(formula, roughness, curve):
    ends = ["A B", "B C", "C D", "D A", "A C", "C F", "F G", "G D", "E H", "H I", "I E"]
    network = network_of_inp(
        junctions="A 0 0|B 0 3|C 0 6|D 0 5|E 0 1|F 0 2|G 0 4|H 0 3|I 0 4",
        reservoirs="R 0",
        pipes="|".join(f"p{k} {pair} 400 150 {roughness}" for k, pair in enumerate(ends)),
        pumps="P R A HEAD h",
        valves="V G E 150 PRV 35",
        curves=curve,
        options=f"Units LPS|Headloss {formula}|Accuracy 1e-6",
    )
    network = replace(
        network,
        valves=Valves.of(
            "abcdefghij", link=[0, 1, 1, 2, 3, 4, 4, 5, 9, 9], node=[0, 1, 2, 3, 0, 0, 2, 5, 7, 8]
        ),
    )
    segments, compared = find_segments(network), 0
    with simulator_of(network, 5) as simulator:
        intact = next(simulator.steps(INTACT, 0, 1)).pressure_m
        loss = HeadLoss(simulator.project, simulator.closures.kinds)
        linear = Linearised(
            Solved.of(simulator.project), simulator.closures, simulator.tanks.nodes, loss
        )
        boundaries = Boundaries(simulator, find_cuts(segments, network.sources()))
        for chunk in boundaries.chunks(boundaries.describable):
            estimates = linear.respond(boundaries.closings(*chunk)).heads[:, simulator.nodes]
            for segment, estimate in zip(chunk[0], estimates, strict=True):
                step = next(simulator.steps(Failure.of_segments(segments, segment), 0, 1))
                true = step.pressure_m - intact
                fed = ~np.isnan(true)
                assert estimate[fed] == pytest.approx(
                    true[fed], abs=0.4 * np.abs(true[fed]).max() + 0.005
                )
                compared += 1
    assert compared >= 4
