import itertools

import numpy as np
import pandas as pd
import pytest

from netrel_plugin.core.errors import InputError
from netrel_plugin.core.progress import SILENT
from netrel_plugin.network.segments import find_segments
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from netrel_plugin.reliability.connectivity import StructureOptions, connectivity
from netrel_plugin.tools.networks import NetworkOptions, load_network
from netrel_plugin.tools.tool import Inputs
from tests.support.layers import GROUND, as_layers, build, frame, problems, said, supplied_m

MAIN = [(0, 0), (100, 0)]
TEE = [MAIN, [(50, 0), (50, 80)]]
MODEL = """[JUNCTIONS]
A 0 1
B 0 1
C 0 1
[RESERVOIRS]
R 50
[PIPES]
P1 R A 100 150 120
P2 B C 100 150 120
P3 A C 200 150 120 0 {status}
[VALVES]
V1 A B 150 TCV 0
[COORDINATES]
R 500000 5500000
A 500100 5500000
B 500101 5500000
C 500200 5500000
[VERTICES]
P3 500100 5500050
P3 500200 5500050
[OPTIONS]
UNITS LPS
[END]
"""


def segment_lengths(network):
    lengths = np.bincount(find_segments(network).of_link, network.links.length_m / GROUND)
    return sorted(np.round(lengths[lengths > 0]))


def model(tmp_path, options=None, status="Open", **layers):
    path = tmp_path / "model.inp"
    path.write_text(MODEL.format(status=status))
    inputs = Inputs(as_layers(**layers), {"inp": path})
    return load_network(inputs, NetworkOptions(**options or {}), SILENT)


def test_valves_cut_pipes_into_segments():
    network = build(TEE, sources=[(0, 0)], valves=[(10, 0.1), (50, 0.2), (90, 0)])
    assert segment_lengths(network) == [10, 10, 80, 80]
    assert not network.problems


def test_a_valve_drawn_on_a_tee_goes_to_the_branch_or_the_pipe_it_names():
    guessed = build(TEE, valves=[(50, 0)])
    assert segment_lengths(guessed) == [80, 100]
    assert len(problems(guessed, "valve")) == 1
    pipes = frame([[(0, 0), (50, 0)], [(50, 0), (100, 0)], TEE[1]], id=[1, 2, 3])
    named = build(pipes, valves=frame([(50, 0)], fk_pipe=[2]))
    assert (segment_lengths(named), problems(named, "valve")) == ([50, 130], [])


@pytest.mark.parametrize("step", [1, -1])
def test_the_node_under_a_valve_stays_on_the_supplied_side(step):
    network = build(
        [MAIN[::step], [(100, 0), (130, 0)][::step]][::step], sources=[(0, 0)], valves=[(100, 0)]
    )
    assert network.links.length_m[network.valves.link[0]] == pytest.approx(30 * GROUND)


def test_nothing_is_supplied_behind_a_closed_valve():
    valves = frame([(50, 30), (100, 0), (20, 0)], STATUS=["CLOSED", "CLOSED", "OPEN"])
    network = build(TEE, sources=[(0, 0)], valves=valves)
    assert supplied_m(network) == pytest.approx(130 * GROUND)
    assert [problem.kind for problem in network.problems] == ["island"]
    assert len(network.valves) == 1


@pytest.mark.parametrize(
    "columns",
    [
        {"BROKEN": ["YES", "NO"]},
        {"FUNCTION_": ["AIR RELEASE", "MAIN"], "STATUS": ["CLOSED", "OPEN"]},
        {"FUNCTION_": ["BLOWOFF", "MAIN"]},
        {"valvetype": ["Drain", "Sluice Valve"], "closed": [1, 0]},
        {"TYPE": ["CHECK", "GATE"]},
        {"LIFECYCLESTATUS": ["Abandoned", "Active"], "closed": [1, 0]},
    ],
)
def test_some_valves_neither_isolate_nor_block(columns):
    network = build([MAIN], sources=[(0, 0)], valves=frame([(30, 0), (60, 0)], **columns))
    assert segment_lengths(network) == [40, 60]
    assert supplied_m(network) == pytest.approx(100 * GROUND)


def test_a_broken_valve_that_is_closed_stays_closed():
    network = build([MAIN], sources=[(0, 0)], valves=frame([(30, 0)], closed=[1], broken=[1]))
    assert supplied_m(network) == pytest.approx(30 * GROUND)


def test_valves_off_the_pipes_do_not_make_the_town_one_segment():
    network = build(TEE, valves=[(20, 5)])
    assert network.valves is None
    assert len(problems(network, "off_network")) == 1
    assert said(network, "no working valve", "warning")


def test_giswater_keeps_its_valves_among_the_nodes():
    nodes = frame(
        [(0, 0), (30, 0), (60, 0), (80, 0)],
        node_id=[1, 2, 3, 4],
        epa_type=["RESERVOIR", "SHORTPIPE", "JUNCTION", "SHORTPIPE"],
        closed=[None, False, None, True],
    )
    network = build([MAIN], nodes=nodes)
    assert network.valves.id.tolist() == ["2"]
    assert supplied_m(network) == pytest.approx(80 * GROUND)


@pytest.mark.parametrize("chosen", ["all", "tcv", "V1"])
def test_valve_links_isolate_only_when_named(tmp_path, chosen):
    assert model(tmp_path).valves is None
    network = model(tmp_path, {"isolating_valves": chosen}, status="Closed")
    segment = dict(zip(network.links.id, find_segments(network).of_link, strict=True))
    assert network.valves.id.tolist() == ["V1"]
    assert segment["P1"] != segment["P2"] == segment["V1"]


def test_an_unknown_valve_link_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"'PRV'.*TCV"):
        model(tmp_path, {"isolating_valves": "PRV"})


def test_valve_points_on_a_model_act_at_the_nearer_end(tmp_path):
    network = model(tmp_path, valves=frame([(90, 0), (200, 40)], id=["x", "y"]))
    valves = network.valves
    assert network.crs == "EPSG:25832"
    assert network.links.id[valves.link].tolist() == ["P1", "P3"]
    assert network.nodes.id[valves.node].tolist() == ["A", "C"]


def test_a_closed_valve_point_closes_the_link_in_the_engine_too(tmp_path):
    wntr = pytest.importorskip("wntr")
    closed = frame([(200, 40)], closed=[True])
    network = model(tmp_path, valves=closed)
    assert network.links.id[network.links.closed].tolist() == ["P3"]
    (tmp_path / "engine.inp").write_text(network.model.text)
    engine = wntr.network.WaterNetworkModel(str(tmp_path / "engine.inp"))
    assert engine.get_link("P3").initial_status.name == "Closed"
    with_check_valve = model(tmp_path, status="CV", valves=closed)
    assert not with_check_valve.links.closed.any()
    assert said(with_check_valve, "The model decides", "warning")


def test_a_model_takes_a_crs_but_no_other_layers(tmp_path):
    network = model(tmp_path, {"crs": "EPSG:25832"})
    assert network.crs == network.node_table.crs == "EPSG:25832"
    assert len(problems(model(tmp_path, {"crs": "EPSG:2263"}), "length")) == 3
    with pytest.raises(InputError, match="only valves can go with it"):
        model(tmp_path, pipes=[MAIN])


def groups(labels):
    return {frozenset(names) for names in labels.groupby(labels).groups.values()}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("given_as", ["table", "points"])
@pytest.mark.parametrize("seed", [1, 2])
def test_segments_equal_those_of_wntr_on_net3(public_inp, seed, given_as):
    wntr = pytest.importorskip("wntr")
    peer = wntr.network.WaterNetworkModel(str(public_inp("Net3")))
    valves = wntr.network.generate_valve_layer(peer, "random", 60, seed=seed).drop_duplicates()
    layer = valves
    if given_as == "points":
        from shapely.geometry import Point

        def place(link, node):
            ends = [peer.get_link(link).start_node, peer.get_link(link).end_node]
            near, far = (
                np.array(end.coordinates) for end in ends[:: 1 if ends[0].name == node else -1]
            )
            return Point(near + 0.2 * (far - near))

        valves = valves[
            valves["link"].isin(peer.pipe_name_list) & ~valves["link"].isin(["330", "333"])
        ]
        layer = frame([place(*row) for row in valves[["link", "node"]].to_numpy()], crs=None)
    inputs = Inputs(as_layers(valves=layer), {"inp": public_inp("Net3")})
    network = load_network(inputs, NetworkOptions(), SILENT)
    segments = find_segments(network)

    nodes, links, _ = wntr.metrics.valve_segments(peer.to_graph(), valves.reset_index(drop=True))
    expected = pd.concat([nodes.add_prefix("N"), links.add_prefix("L")])
    names = [*("N" + network.nodes.id), *("L" + network.links.id)]
    found = pd.Series(np.concatenate([segments.of_node, segments.of_link]), names)
    assert len(groups(found)) > 20
    assert groups(found) == groups(expected)


def test_reliability_with_valves_equals_enumeration():
    """A ring with a tail. Its segments are written down here, not taken from the builder."""
    ring = frame(
        [MAIN, [(100, 0), (100, 100), (0, 100), (0, 0)], [(100, 50), (180, 50)]],
        avail=[0.9, 0.8, 0.7],
    )
    nodes = frame([(100, 0), (0, 100), (180, 50)], node_id=["a", "b", "c"], demand_ls=1)
    valves = [(10, 0), (100, 20), (60, 100), (0, 10), (120, 50)]
    network = build(ring, nodes=nodes, sources=[(0, 0)], valves=valves)
    # The source, a, the tee, b, c: the shares of the three pipes in each segment.
    shares = np.array([[10, 10, 0], [90, 20, 0], [0, 120, 20], [0, 150, 0], [0, 0, 60]]) / [
        100,
        300,
        80,
    ]
    up = (np.array([0.9, 0.8, 0.7]) ** shares).prod(axis=1)
    expected = np.zeros(4)
    for state in itertools.product([False, True], repeat=5):
        source, a, tee, b, c = state
        fed = [source and a, source and b, source and (a or b) and tee and c]
        expected += np.where(state, up, 1 - up).prod() * np.array([*fed, all(fed)])
    availability = link_availability(network, AvailabilityOptions())
    structure = connectivity(network, availability, StructureOptions(), SILENT)
    assert [*(1 - structure.node_q[:3]), 1 - structure.system_q] == pytest.approx(
        expected, abs=1e-7
    )
