"""Running outages in tests, and small models for them."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from netrel_plugin.hydraulics.outages import OutageOptions, simulate_outages
from netrel_plugin.hydraulics.solver.layout import Failure, Layout
from netrel_plugin.hydraulics.solver.simulator import Simulator
from netrel_plugin.network.model import Valves
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from tests.support.inp_text import network_of_inp

DAY_M3 = 86.4  # of 1 L/s
RESULTS = (
    "lost_m3",
    "wwpw_net",
    "wwpw_min",
    "node_wwpw_base",
    "node_wwpw_min",
    "node_worst_link",
    "status",
)


def outages_of(network, *progress, **options):
    availability = link_availability(network, AvailabilityOptions())
    options = OutageOptions(**{"resume": False, "workers": 1, **options})
    return simulate_outages(network, availability, options, *progress)


def by_link(network, values):
    return dict(zip(network.links.id, values, strict=True))


def by_node(network, values):
    return dict(zip(network.nodes.id, values, strict=True))


def failure_of(network, *ids):
    """The links and nodes with these ids."""
    found = (
        np.flatnonzero(np.isin(rows.id, ids)).tolist() for rows in (network.links, network.nodes)
    )
    return Failure(*map(tuple, found))


def simulator_of(network, min_pressure=25.0):
    return closing(Simulator(Layout.of(network, min_pressure)))


def steps_of(network, *ids, start=0, hours=24, min_pressure=25.0, **more):
    with simulator_of(network, min_pressure) as simulator:
        return list(simulator.steps(failure_of(network, *ids), start, hours, **more))


def delivered_m3(steps):
    return sum(step.delivered_ls * step.length_s for step in steps) / 1000


def assert_identical(first, second):
    for name in RESULTS:
        assert str(getattr(first, name).tolist()) == str(getattr(second, name).tolist()), name


def hazen_williams_m(flow_ls, length_m, diam_mm, roughness=100):
    return 10.667 * length_m * (flow_ls / 1000 / roughness) ** 1.852 / (diam_mm / 1000) ** 4.871


def twin_feed(main="", **sections):
    """Consumer B, 10 L/s, is fed through a wide main and a narrow pipe. C is a dead end."""
    pipes = (
        f"main A B 500 200 100 0 {main}|in R A 10 300 100|narrow A B 1000 80 100|end B C 50 100 100"
    )
    parts = {"junctions": "A 0 0|B 0 10|C 0 1", "reservoirs": "R 50", "pipes": pipes}
    return network_of_inp(**{**parts, **sections})


def busy_model(shut=""):
    """One of everything that closing a link has to suspend and put back."""
    return network_of_inp(
        junctions="S 0 0|A 5 4 day|B 8 6 day|C 10 3 day|D 0 2 day|E 0 1|W 5 -1|F 6 1",
        reservoirs="R 10",
        tanks="T 45 2 0.5 4 9 0",
        pipes="rise S A 300 200 110|ab A B 400 150 110|bc B C 400 100 110|ca C A 900 80 110|"
        "up B T 200 150 110|check A F 100 80 110 0 CV|fc F C 300 80 110|de D E 200 80 110|"
        "well W C 50 80 110|spare C E 900 50 110 0 Closed" + shut,
        pumps="one R S HEAD h|two R S HEAD h PATTERN speed|three R S POWER 2",
        valves="prv B D 100 PRV 30",
        curves="h 12 45",
        patterns="day 0.5 0.6 1.4 1.5 1.2 0.8|speed 0 1 0.9 0",
        status="three Closed",
        controls="LINK one CLOSED IF NODE T ABOVE 3.5|LINK one OPEN IF NODE T BELOW 1.5|"
        "LINK spare OPEN IF NODE E BELOW 10|LINK prv 33 AT TIME 7",
        rules="RULE r|IF TANK T LEVEL BELOW 2.2|THEN PUMP three STATUS IS OPEN|"
        "AND PIPE ca STATUS IS OPEN|ELSE PUMP three STATUS IS CLOSED",
        emitters="C 0.07|E 0.03",
        leakage="ab 3 0.01|check 2 0",
    )


def random_town(seed, valved=False, side=5):
    """A hilly grid with gaps and check valves, fed by a pump that a tank's level switches."""
    rng = np.random.default_rng(seed)
    count = side * side
    pairs = [(n, n + 1) for n in range(count) if (n + 1) % side]
    pairs += [(n, n + side) for n in range(count - side) if n % side == 0 or rng.random() < 0.6]
    pairs += [(int(rng.integers(count)), count + k) for k in range(6)]
    high = rng.uniform(10, 27)
    junctions = (
        f"n{n} {rng.uniform(0, high):.2f} {rng.exponential(0.6):.3f} day" for n in range(count + 6)
    )
    pipes = (
        f"p{k} n{a} n{b} {rng.uniform(50, 400):.0f} {rng.choice([50, 80, 100, 150, 200])} 110 0 "
        + ("CV" if rng.random() < 0.05 else "Open")
        for k, (a, b) in enumerate(pairs)
    )
    network = network_of_inp(
        junctions="|".join(junctions),
        reservoirs="R 5",
        tanks=f"T 50 {rng.uniform(1, 4):.2f} 0 5 {rng.uniform(8, 20):.1f} 0",
        pipes="|".join([*pipes, f"up n{rng.integers(count)} T 100 200 110"]),
        pumps="pump R n0 HEAD h",
        curves=f"h {count} 55",
        patterns="day 0.4 0.5 1.3 1.4 1.0 1.1 1.6 0.7",
        times="Pattern Timestep 3:00",
        controls="LINK pump CLOSED IF NODE T ABOVE 4.5|LINK pump OPEN IF NODE T BELOW 2",
    )
    if not valved:
        return network
    links = network.links
    chosen = rng.random(2 * len(links)) < 0.7
    link, node = np.tile(np.arange(len(links)), 2), np.concatenate([links.start, links.end])
    valves = Valves.of(range(chosen.sum()), link=link[chosen], node=node[chosen])
    return replace(network, valves=valves)
