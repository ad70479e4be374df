"""Data that is easily misread, on a ring of four pipes whose answers are known by hand."""

import numpy as np
import pandas as pd
import pytest

from netrel_plugin import api
from netrel_plugin.network.model import LinkKind, NodeKind
from netrel_plugin.network.segments import find_segments
from tests.support.layers import GROUND, build, frame, problems, said, supplied_m

CORNERS = [(0, 0), (100, 0), (100, 100), (0, 100)]
RING = [[CORNERS[i], CORNERS[(i + 1) % 4]] for i in range(4)]
NEAR_ENDS = [(5, 0), (95, 0), (100, 5), (100, 95), (95, 100), (5, 100), (0, 95), (0, 5)]
IDS = {"from_node": [1, 2, 3, 4], "to_node": [2, 3, 4, 1]}
TYPES = ["reservoir", "junction", "junction", "junction"]
SOURCE = CORNERS[:1]


def ring_r(p):
    return p**4 + 4 * p**3 * (1 - p)


def source_ids(network):
    return network.nodes.id[network.sources()].tolist()


def analyze(**layers):
    return api.analyze(hydraulics=False, **layers)


@pytest.mark.parametrize(
    ("column", "value", "mm"),
    [
        *[(name, 20, 20) for name in ("DIA_MM", "PIPE_DIA_MM", "DiaMM", "Dia (mm)")],
        *[("DIAMM", 150, 150), ("DIAM_M", 2.2, 2200), ("DIAM_IN", 30, 762)],
    ],
)
def test_a_unit_in_a_name_begins_with_a_word(column, value, mm):
    assert build(frame(RING, **{column: value})).links.diam_mm == pytest.approx(mm)


def test_a_pumping_main_is_a_pipe():
    types = ["Pumping main", "Valve chamber pipe", "Pump", "Control valve"]
    kinds = build(frame(RING, link_type=types)).links.kind
    assert kinds.tolist() == [LinkKind.PIPE, LinkKind.PIPE, LinkKind.PUMP, LinkKind.VALVE]


def test_grades_of_condition_are_not_giswater_states():
    network = build(frame(RING, state=[1, 2, 3, 4]))
    assert len(network.links) == 4
    assert said(network, "field state: 4 values are not understood", "warning")


def test_a_named_index_holds_the_ids():
    nodes = pd.DataFrame({"name": [3, 4, 1, 2], "node_type": TYPES}).set_index("name")
    assert source_ids(build(frame(RING, **IDS), nodes=nodes)) == ["3"]


def test_a_source_that_is_merely_numbered_feeds_where_it_lies():
    network = build(frame(RING, **IDS), sources=frame([CORNERS[2]], source_id=[1]))
    assert source_ids(network) == ["3"]


def test_a_source_far_from_the_node_that_it_names_is_reported():
    network = build(frame(RING, **IDS), sources=frame([CORNERS[2]], node_id=[1]))
    assert source_ids(network) == ["1"]
    assert "141 m" in problems(network, "node_id")[0].message


@pytest.mark.parametrize(("status", "demand"), [("abandoned", 1), ("closed", 3)])
def test_a_source_out_of_use_gives_nothing_though_pipes_name_it(status, demand):
    nodes = frame(
        CORNERS,
        node_id=[1, 2, 3, 4],
        node_type=TYPES[:2] * 2,
        demand_ls=[0, 1, 0, 2],
        status=["active", "active", status, status],
    )
    network = build(frame(RING, **IDS), nodes=nodes)
    assert source_ids(network) == ["1"]
    assert network.consumer_demand_ls.sum() == demand


def giswater_nodes():
    return frame(
        CORNERS,
        node_id=[1, 2, 3, 4],
        node_type=["ETAP", "T", "DIPOSIT", "SHUTOFF_VALVE"],
        epa_type=["RESERVOIR", "JUNCTION", "TANK", "SHORTPIPE"],
    )


def test_the_type_in_the_model_serves_where_a_local_type_is_not_understood():
    network = build(frame(RING, **IDS), nodes=giswater_nodes(), valves=giswater_nodes())
    assert network.nodes.kind.tolist() == [NodeKind.RESERVOIR, 0, NodeKind.TANK, 0]
    assert network.valves.id.tolist() == ["4"]


def test_only_the_valves_of_a_layer_of_all_nodes_isolate():
    valves = frame(CORNERS, id=list("abcd"), node_type=[*TYPES[:3], "valve"])
    assert build(RING, sources=SOURCE, valves=valves).valves.id.tolist() == ["d"]


@pytest.mark.parametrize(
    ("columns", "metres", "working"),
    [
        ({"NORMALLYOPEN": 0, "ENABLED": 0}, 50, 0),
        ({"NORMALLYOPEN": 1, "ENABLED": 0}, 100, 0),
        *[({"status": text}, 50, 0) for text in ("Stuck closed", "Broken shut", "Active, closed")],
        *[({"status": text}, 100, 0) for text in ("Open, broken", "Broken, will not shut")],
        *[({"status": text}, 100, 1) for text in ("Partly closed", "Active, to be abandoned")],
    ],
)
def test_the_state_of_a_valve(columns, metres, working):
    network = build(RING[:1], sources=SOURCE, valves=frame([(50, 0)], **columns))
    assert supplied_m(network) == pytest.approx(metres * GROUND)
    assert len(network.valves or ()) == working


def test_valves_by_link_id_and_node_id():
    valves = pd.DataFrame({"link_id": list("aab"), "node_id": [1, 2, 3], "id": list("xyz")})
    network = build(frame(RING, link_id=list("abcd"), **IDS), sources=SOURCE, valves=valves)
    assert network.links.id[network.valves.link].tolist() == list("aab")
    assert network.nodes.id[network.valves.node].tolist() == list("123")
    assert network.valves.id.tolist() == list("xyz")


@pytest.mark.parametrize("arms", [2, 3, 4])
def test_several_valves_on_a_junction_take_a_pipe_each(arms):
    star = [[(0, 0), end] for end in [(-100, 0), (100, 0), (0, 100), (0, -100)][:arms]]
    network = build(star, sources=[(-100, 0)], valves=[(0, 0)] * arms)
    assert len(set(find_segments(network).of_link)) == arms
    assert problems(network, "valve")


def test_the_cut_for_a_valve_is_no_consumer():
    result = analyze(pipes=frame(RING, avail=0.9), sources=frame(SOURCE), valves=frame(NEAR_ENDS))
    assert result.summary["consumers"] == 3
    # All 40 m beside the corners must be whole, and the four stretches of 90 m form a ring.
    assert result.summary["r_system"] == pytest.approx(0.9**0.4 * ring_r(0.9**0.9))


@pytest.mark.parametrize(
    "others",
    [
        {"sources": [(50, -10)]},
        {"sources": SOURCE, "tanks": [CORNERS[2]]},
        {"sources": SOURCE, "pumps": [(50, 0)]},
        {"sources": SOURCE, "pumps": SOURCE, "total_demand": 2},
        {"sources": [(-10, 0)], "pumps": [[(-10, 0), (0, 0)]]},
        {"sources": SOURCE, "valves": NEAR_ENDS},
        {"sources": SOURCE, "valves": NEAR_ENDS, "total_demand": 2},
    ],
)
def test_a_result_gives_the_same_answer_again(others):
    others = {name: frame(x) if isinstance(x, list) else x for name, x in others.items()}
    if "valves" in others:
        others["valves"]["closed"] = np.arange(8) == 2
    first = analyze(pipes=frame(RING, avail=0.9, link_type="pipe"), **others)
    layers = {name: first.tables[name] for name in ("pipes", "nodes")}
    needed = {name: others[name] for name in ("valves", "total_demand") if name in others}
    for again in (analyze(**layers, **others), analyze(**layers, **needed)):
        for figure in ("r_system", "r_mech_mean", "consumers", "nodes", "links"):
            assert again.summary[figure] == pytest.approx(first.summary[figure], rel=1e-12)
        assert set(again.tables["nodes"]["node_id"]) == set(layers["nodes"]["node_id"])


def test_a_new_layer_of_sources_replaces_those_of_a_result():
    first = analyze(pipes=frame(RING), sources=frame(SOURCE))
    network = build(first.tables["pipes"], nodes=first.tables["nodes"], sources=[CORNERS[2]])
    assert network.sources().sum() == 1


@pytest.mark.parametrize(
    ("heights", "tank", "field"),
    [({"ELEVATION": 30}, {}, "ELEVATION"), ({"elev_ft": 30}, {"max_level": 9}, "max_level")],
)
def test_an_open_unit_of_height_withholds_only_the_model(heights, tank, field):
    layers = {
        "nodes": frame(CORNERS, node_type=TYPES, demand_ls=1, head_m=60, **heights),
        "tanks": frame([(50, 0)], head_m=52, elev_m=50, tank_d_m=8, **tank),
    }
    network = build(frame(RING, DIAMETER=8), **layers)
    assert not network.has_hydraulics
    assert said(network, f"field {field}: it states no unit", "warning")
    assert said(network, "--height-unit", "warning")
    assert not said(network, "A hydraulic model needs")
    assert build(frame(RING, DIAMETER=8), {"height_unit": "ft"}, **layers).has_hydraulics


@pytest.mark.parametrize(
    ("diameter", "roughness", "mm"),
    [(0.2, 0.0005, 0.5), (0.2, 0.5, 0.5), (200, 0.0015, 0.0015), (8, 0.5, 0.1524)],
)
def test_roughness_heights_go_with_the_unit_of_diameters(diameter, roughness, mm):
    nodes = frame(CORNERS, node_type=TYPES, demand_ls=1, head_m=60, elev_m=0)
    network = build(frame(RING, diameter=diameter, roughness=roughness), nodes=nodes)
    assert network.links.roughness == pytest.approx(mm)
    assert f" {mm:g} 0 OPEN" in network.model.text


def test_options_for_layers_are_not_silently_ignored_with_a_model():
    def warnings(**options):
        result = api.run("check", api.example("paper_variant1.inp"), **options)
        return [note.text for note in result.notes if "apply to layers" in note.text]

    assert not warnings(crs="EPSG:25832")
    [text] = warnings(total_demand=3, flow_unit="gpm", snap_tolerance=1)
    assert all(flag in text for flag in ("--total-demand", "--flow-unit", "--snap-tolerance"))
