import itertools
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from netrel_plugin.core.progress import SILENT
from netrel_plugin.hydraulics.solver.simulator import SimulationFailed
from netrel_plugin.hydraulics.states.steady import SteadySolver
from netrel_plugin.hydraulics.total import Total, TotalOptions, TotalStudy, total_reliability
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.model import Valves
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from netrel_plugin.reliability.connectivity import StructureOptions, connectivity
from tests.support.inp_text import inp_text, network_of_inp

LOOP = {
    "junctions": "A 10 6|B 14 9|C 12 12|D 16 5",
    "reservoirs": "R 50",
    "pipes": "1 R A 300 250 100|2 A B 500 150 100|3 A C 400 200 100|4 B C 400 100 100|"
    "5 C D 500 125 100|6 B D 450 100 100",
}


def prepared(network, tank_sources=True, **rates):
    availability = link_availability(network, AvailabilityOptions(**rates))
    structure = connectivity(network, availability, StructureOptions(tank_sources=tank_sources))
    return network, availability, structure


def total_of(network, availability=0.9, **options):
    options = TotalOptions(**{"total_tolerance": 0, **options})
    return total_reliability(*prepared(network, availability=availability), options)


def by_id(network, values):
    return dict(zip(network.nodes.id, values, strict=True))


def assert_same(first, second):
    for field in fields(Total):
        np.testing.assert_equal(getattr(first, field.name), getattr(second, field.name))


@pytest.fixture(scope="module")
def paper(reference):
    return [read_inp(reference / f"netrel_variant{number}.inp") for number in (1, 2)]


@pytest.mark.parametrize("variant", [1, 2])
def test_table_3_of_the_paper(paper, reference, variant):
    network = paper[variant - 1]
    total = total_reliability(*prepared(network), TotalOptions())
    found = by_id(network, 1 - total.node_q) | {"system": 1 - total.system_q}
    table = pd.read_csv(reference / "netrel_table3.csv").query("variant == @variant")
    assert [found[node] for node in table["node"]] == pytest.approx(list(table.r_total), abs=1e-4)
    assert total.interval == "guaranteed"
    assert (total.node_q_hi - total.node_q_lo).max() <= 1e-6
    means = {1: (0.97262, 0.99153, 0.991), 2: (0.98812, 0.99655, 0.9964)}[variant]
    assert 1 - np.array([total.worst_q, total.mean_q, total.weighted_q]) == pytest.approx(
        means, abs=1e-4
    )


def test_tripled_failure_rates(paper):
    usual, aged = (
        total_reliability(*prepared(paper[0], rate_factor=factor), TotalOptions())
        for factor in (1, 3)
    )
    assert aged.system_q - usual.system_q == pytest.approx(0.0599, abs=5e-5)


@pytest.fixture(scope="module")
def wntr_states(tmp_path_factory):
    """Pressures and velocities of every state of LOOP, each from a model of just what is fed."""
    import networkx as nx
    import wntr

    folder = tmp_path_factory.mktemp("states")
    (folder / "loop.inp").write_text(inp_text(**LOOP))
    found = {}
    for demand, down in itertools.product(("DD", "PDD"), itertools.product((0, 1), repeat=6)):
        model = wntr.network.WaterNetworkModel(str(folder / "loop.inp"))
        hydraulic = model.options.hydraulic
        hydraulic.demand_model, hydraulic.required_pressure = demand, 25
        for name in itertools.compress("123456", down):
            model.remove_link(name)
        fed = nx.node_connected_component(model.to_graph().to_undirected(), "R")
        for name in [name for name, link in model.links() if link.start_node_name not in fed]:
            model.remove_link(name)
        for name in set("ABCD") - fed:
            model.remove_node(name)
        pressure, velocity = pd.Series(dtype=float), 0.0
        if len(fed) > 1:
            result = wntr.sim.EpanetSimulator(model).run_sim(str(folder / "run"))
            pressure = result.node["pressure"].iloc[0]
            velocity = result.link["velocity"].iloc[0].max()
        found[demand, down] = pressure.reindex(list("ABCD")).to_numpy(float), velocity
    return found


@pytest.mark.parametrize(
    "options",
    [{}, {"pressure_driven": True}, {"max_velocity": 1.2}, {"max_pressure": 39.2}],
    ids=str,
)
def test_every_state_against_wntr(wntr_states, options):
    nodes, system = np.zeros(4), 0.0
    for (demand, down), (pressure, velocity) in wntr_states.items():
        if (demand == "PDD") == options.get("pressure_driven", False):
            met = (pressure >= 25) & (pressure <= options.get("max_pressure", np.inf))
            met &= velocity <= options.get("max_velocity", np.inf)
            chance = 0.1 ** sum(down) * 0.9 ** (6 - sum(down))
            nodes, system = nodes + chance * ~met, system + chance * ~met.all()
    network = network_of_inp(**LOOP)
    total = total_of(network, **options)
    assert total.node_q[:4] == pytest.approx(nodes, abs=1e-12)
    assert total.system_q == pytest.approx(system, abs=1e-12)
    assert total.weighted_q == pytest.approx(np.average(nodes, weights=[6, 9, 12, 5]), abs=1e-12)
    if options:
        assert not np.allclose(total.node_q, total_of(network).node_q)


def test_own_required_pressures(wntr_states):
    required = np.array([38.0, 25.0, 12.0, 25.0])
    expected = sum(
        0.1 ** sum(down) * 0.9 ** (6 - sum(down)) * ~(pressure >= required)
        for (demand, down), (pressure, _) in wntr_states.items()
        if demand == "DD"
    )
    network = network_of_inp(**LOOP)
    own = np.array([38.0, np.nan, 12.0, np.nan, np.nan])
    network = replace(network, nodes=replace(network.nodes, min_head_m=own))
    assert total_of(network).node_q[:4] == pytest.approx(expected, abs=1e-12)


def test_segments_fail_as_one(wntr_states):
    """Valves leave three segments: pipes 1 to 3 with R and A; 4 with B; 5 and 6 with C and D."""
    network = network_of_inp(**LOOP)
    valves = Valves.of(list("wxyz"), link=[1, 2, 3, 5], node=[1, 2, 2, 1])
    total = total_of(replace(network, valves=valves))
    expected = np.zeros(4)
    for main, side, end in itertools.product((0, 1), repeat=3):
        q = 1 - 0.9 ** np.array([3, 1, 2])
        chance = np.where([main, side, end], q, 1 - q).prod()
        down = (main, main | side, main | end, side | end, end, side | end)
        expected += chance * ~(wntr_states["DD", down][0] >= 25)
    assert total.node_q[:4] == pytest.approx(expected, abs=1e-12)


def test_us_units_give_the_same():
    gpm, foot, inch = 60 / 3.785411784, 1 / 0.3048, 1 / 25.4

    def scaled(rows, *factors):
        words = (row.split() for row in rows.split("|"))
        return "|".join(
            " ".join(str(float(w) * f) if f else w for w, f in zip(row, factors, strict=True))
            for row in words
        )

    us = network_of_inp(
        junctions=scaled(LOOP["junctions"], 0, foot, gpm),
        reservoirs=scaled(LOOP["reservoirs"], 0, foot),
        pipes=scaled(LOOP["pipes"], 0, 0, 0, foot, inch, 0),
        options="Units GPM",
    )
    limits = {"max_velocity": 1.2, "max_pressure": 39.2}
    metric = total_of(network_of_inp(**LOOP), **limits)
    assert total_of(us, **limits).node_q == pytest.approx(metric.node_q, abs=1e-12)


def test_sampled_intervals_cover_the_enumerated_values(paper):
    parts = prepared(paper[0], rate_factor=10)
    exact = total_reliability(*parts, TotalOptions(total_method="enumerate"))
    covered = []
    for seed in range(12):
        options = TotalOptions(total_method="sample", total_states=200, seed=seed)
        total = total_reliability(*parts, options)
        assert total.interval == "95% confidence"
        assert (total.node_q >= parts[2].node_q).all()
        assert total.system_q >= parts[2].system_q
        covered += [
            *((total.node_q_lo <= exact.node_q_hi) & (exact.node_q_lo <= total.node_q_hi))[:11],
            total.system_q_lo <= exact.system_q <= total.system_q_hi,
            total.weighted_q_lo <= exact.weighted_q <= total.weighted_q_hi,
        ]
    assert np.mean(covered) >= 0.95


@pytest.fixture(scope="module")
def net3(public_inp):
    parts = prepared(read_inp(public_inp("Net3")), rate_factor=5)
    options = TotalOptions(total_states=400, workers=1)
    return parts, options, total_reliability(*parts, options)


def test_result_does_not_depend_on_the_workers(net3):
    parts, options, alone = net3
    assert_same(total_reliability(*parts, replace(options, workers=3)), alone)


def test_dask_cluster_gives_the_local_result_though_a_worker_is_killed(net3):
    distributed = pytest.importorskip("distributed")
    import os
    import signal

    from netrel_plugin.core.progress import Progress

    parts, options, local = net3
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(fraction, step):
            if fraction > 0.1 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        options = replace(options, scheduler=cluster.scheduler_address)
        remote = total_reliability(*parts, options, Progress(kill_one))
    assert not victims
    assert_same(remote, local)


TWIN = "1 R A 1000 150 100|2 R A 1000 150 100"


def lost_head_m(flow_ls):
    """Hazen-Williams, in one of the twin pipes."""
    return 10.667 * 1000 * (flow_ls / 1000) ** 1.852 / (100**1.852 * 0.15**4.871)


@pytest.mark.parametrize(
    ("options", "demand_ls"),
    [
        ({}, 30.0),
        ({"load": "peak_day"}, 20.0),
        ({"load": "mean"}, 15.0),
        ({"load_factor": 0.6}, 18.0),
    ],
)
def test_load_cases(options, demand_ls):
    """The second day is the busier one. With one pipe down, the load decides the pressure."""
    network = network_of_inp(
        junctions="A 0 10 days",
        reservoirs="R 60",
        pipes=TWIN,
        patterns="days 0.5 1.5 1 3",
        times="Pattern Timestep 12:00",
    )
    left_m = 60 - lost_head_m(demand_ls)
    below, above = (total_of(network, min_pressure=left_m + x, **options) for x in (-0.2, 0.2))
    assert (below.system_q, above.system_q) == pytest.approx((0.01, 0.19))
    assert f"{demand_ls} L/s" in below.notes[0].text


def test_tank_stands_at_its_level_of_the_peak_hour():
    """10 L/s for 12 h lowers a tank of 10 m by 5.5 m."""
    network = network_of_inp(
        junctions="A 0 10 day",
        tanks="R 30 9 0 10 10 0",
        pipes="1 R A 10 500 130",
        patterns="day 1 1.1",
        times="Pattern Timestep 12:00",
    )
    assert not total_of(network, min_pressure=33.4).always_short.any()
    assert total_of(network, min_pressure=33.6).always_short[0]


@pytest.mark.parametrize(("step", "hour"), [("1:00", 84), ("0:02", 12)])
def test_model_with_very_many_steps_takes_the_peak_time_of_an_earlier_day(step, hour):
    network = network_of_inp(
        junctions="A 0 1 days",
        tanks="R 30 9 0 10 50 0",
        pipes="1 R A 10 500 130",
        patterns="days 1 1 1 1 1 1 1 2",
        times=f"Pattern Timestep 12:00|Hydraulic Timestep {step}",
    )
    text = total_of(network).notes[0].text
    assert "2.0 L/s" in text
    assert f"at hour {hour}," in text


def test_stopped_pump_starves_its_zone_and_draws_nothing_from_the_rest():
    """B hangs on a pump that is off at the peak. Its 40 L/s would ruin the pressure at A."""
    network = network_of_inp(
        junctions="A 0 5 day|B 0 20 day",
        reservoirs="R 40",
        tanks="T 60 5 0 10 100 0",
        pipes="1 R A 1000 150 100|2 T B 100 300 100",
        pumps="P A B HEAD c",
        curves="c 5 40",
        patterns="day 1 2",
        controls="LINK P CLOSED AT TIME 6",
        times="Pattern Timestep 12:00",
    )
    found = by_id(network, total_of(network).node_q)
    assert (found["A"], found["B"]) == pytest.approx((0.1, 0.1))


def test_control_on_pressure_starts_a_standby_feed():
    sections = {
        "junctions": "A 0 30",
        "reservoirs": "R 50",
        "pipes": TWIN + "|3 R A 100 200 100 0 Closed",
    }
    standby = network_of_inp(**sections, controls="LINK 3 OPEN IF NODE A BELOW 25")
    assert total_of(network_of_inp(**sections)).system_q == pytest.approx(0.19)
    assert total_of(standby).system_q == pytest.approx(0.19 * 0.1)


def test_nodes_short_or_cut_off_when_intact_stay_out_of_the_system():
    network = network_of_inp(
        junctions="A 0 1|High 45 1|X 0 1|Y 0 1",
        reservoirs="R 50",
        pipes="1 R A 100 200 100|2 A High 100 200 100|3 X Y 100 200 100",
    )
    total = total_of(network)
    assert by_id(network, total.node_q) == pytest.approx(
        {"A": 0.1, "High": 1, "X": 1, "Y": 1, "R": 0}
    )
    assert (total.system_q, total.worst_q, total.weighted_q) == pytest.approx((0.1, 0.1, 0.1))
    assert list(network.nodes.id[total.always_short]) == ["High"]
    assert any(note.kind == "warning" and "High" in note.text for note in total.notes)
    assert np.isnan(total_of(network, min_pressure=80).system_q)


def test_pipe_too_fast_when_intact_is_exempt_and_reported():
    total = total_of(network_of_inp(**LOOP), max_velocity=0.62)
    assert 0 < total.system_q < 1
    assert any("faster than allowed" in note.text for note in total.notes)


def test_tank_that_is_no_source_does_not_save_a_node():
    network = network_of_inp(
        junctions="A 0 1",
        reservoirs="R 50",
        tanks="T 40 5 0 10 20 0",
        pipes="1 R A 1000 100 100|2 T A 100 200 100",
    )
    options = TotalOptions(total_tolerance=0)
    found = [
        total_reliability(*prepared(network, tanks, availability=0.9), options).node_q[0]
        for tanks in (True, False)
    ]
    assert found == pytest.approx([0.01, 0.1])


def test_state_that_cannot_be_solved_is_a_failure_and_is_reported(monkeypatch):
    solve = SteadySolver.instant

    def fail_without_pipe_2(self, failure, moment):
        if failure.links == (1,):
            raise SimulationFailed("no solution")
        return solve(self, failure, moment)

    monkeypatch.setattr(SteadySolver, "instant", fail_without_pipe_2)
    total = total_of(network_of_inp(junctions="A 0 1", reservoirs="R 60", pipes=TWIN))
    assert total.system_q == pytest.approx(0.01 + 0.09)
    assert total.system_q_lo <= 0.01 + 1e-12
    assert any("did not converge" in note.text for note in total.notes)


def test_running_out_of_time_is_reported(net3):
    parts, options, full = net3
    hurried = total_reliability(*parts, replace(options, total_time=0))
    assert any("--total-time" in note.text for note in hurried.notes)
    assert hurried.weighted_q_lo <= full.weighted_q <= hurried.weighted_q_hi


@pytest.mark.parametrize("limit", [15, 20, 25, 30, 37.3])
def test_a_valve_set_to_the_very_limit_meets_it(limit):
    network = network_of_inp(
        junctions="A 10 0|B 3.3 2",
        reservoirs="R 45",
        pipes="1 R A 300 250 100",
        valves=f"V A B 150 PRV {limit}",
    )
    total = total_of(network, min_pressure=limit, max_pressure=limit)
    assert by_id(network, total.node_q)["B"] == pytest.approx(0.19)


def test_states_left_out_add_no_doubt_to_a_source():
    network = network_of_inp(**LOOP)
    total = total_of(network, availability=0.99, total_tolerance=1e-3)
    width = by_id(network, total.node_q_hi - total.node_q_lo)
    assert width["R"] == 0 < width["D"]


def test_a_pump_that_cycles_puts_only_its_own_dead_end_in_doubt(public_inp):
    """Without LINK-1830 a pump of Net6 has nowhere to deliver, and opens and shuts for ever."""
    network = read_inp(public_inp("Net6"))
    structure = connectivity(
        network, link_availability(network, AvailabilityOptions()), StructureOptions()
    )
    link = list(network.links.id).index("LINK-1830")
    with TotalStudy(network, structure, TotalOptions(workers=1)) as study:
        (verdict,) = study._judge([(link,)], SILENT)
    assert not verdict.converged
    assert len(verdict.doubtful) == 1
    assert verdict.doubtful[0] in (network.links.start[link], network.links.end[link])
