import json
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from netrel_plugin.cli import main
from netrel_plugin.core.errors import InputError
from netrel_plugin.network.model import Valves
from netrel_plugin.tools.outage import TOOL, OutageToolOptions, outage
from tests.support.graphs import network_of
from tests.support.inp_text import network_of_inp
from tests.support.outages import DAY_M3, outages_of, twin_feed


def run(network, links=(), nodes=(), **options):
    return outage(network, OutageToolOptions(failed_links=links, failed_nodes=nodes, **options))


def column(result, table, name):
    frame = result.tables[table]
    return dict(zip(frame.iloc[:, 0], frame[name].fillna(""), strict=True))


def test_one_pipe_gives_the_figures_of_the_full_analysis():
    network = twin_feed(junctions="A 0 0|B 0 10 p|C 0 1", patterns="p 0.2 1 0.4")
    found, summary = outages_of(network), run(network, ["main"]).summary
    assert summary == {
        "cut_nodes": 0,
        "cut_ls": 0,
        "valves_to_close": None,
        "short_nodes": 2,
        "lost_m3": found.lost_m3[0],
        "wwpw_net": found.wwpw_net[0],
        "wwpw_min": found.wwpw_min[0],
        "converged": True,
    }
    assert set(summary) == {field.name for field in TOOL.figures}


def test_pipes_out_together_cut_off_what_neither_does_alone():
    result = run(twin_feed(), ["main", "narrow"])
    assert column(result, "shutoff", "shut_state") == {
        "main": "broken",
        "narrow": "broken",
        "end": "stranded",
    }
    assert (result.summary["cut_nodes"], result.summary["lost_m3"]) == (
        2,
        pytest.approx(11 * DAY_M3),
    )
    nodes = result.tables["nodes"].set_index("node_id")
    assert nodes.loc[["B", "C"], "wwpw_min"].tolist() == [0, 0]
    assert nodes["low_head_m"].isna().tolist() == [False, True, True, False]
    assert nodes.loc["B", "lost_m3"] == pytest.approx(10 * DAY_M3)
    assert np.isnan(nodes.loc["A", "wwpw_min"])
    out, intact = result.charts[0].series
    assert (set(out.y), set(intact.y), out.x[-1]) == ({0}, {1}, 24)
    assert "Consumers cut off: 2, with 100% of all demand." in result.headlines


def test_the_valves_around_the_segment_are_closed():
    valves = Valves.of(["v1", "v2", "v3", "v4"], link=[0, 0, 2, 3], node=[0, 1, 0, 1])
    result = run(replace(twin_feed(), valves=valves), ["narrow"])
    assert column(result, "valves", "valve_task") == {"v2": "close", "v3": "close", "v4": "drain"}
    assert column(result, "nodes", "shut_state") == {
        "A": "",
        "B": "shut",
        "C": "stranded",
        "R": "",
    }
    assert result.summary["lost_m3"] == pytest.approx(11 * DAY_M3)


def test_a_split_feature_fails_whole_by_its_id_and_in_part_by_a_pieces():
    network = network_of([(0, 1), (1, 2), (2, 3)])
    links = replace(network.links, feature=np.array([0, 0, 1]))
    table = network.link_table.iloc[:2].assign(link_id=["long", "short"])
    network = replace(network, links=links, link_table=table)
    assert [run(network, [name]).summary["cut_nodes"] for name in ("long", "P1")] == [3, 2]


def tank_town():
    return network_of_inp(
        junctions="A 0 10",
        reservoirs="R 46",
        tanks="T 45 1 0 4 10 0",
        pipes="main R A 100 200 100|out T A 100 200 100",
        times="Start ClockTime 6 am",
    )


def test_the_timeline_shows_a_tank_running_dry():
    """The tank's 78.5 m³ last for 2.18 h."""
    result = run(tank_town(), nodes=["R"], duration=4.5)
    timeline = result.tables["timeline"]
    assert timeline["wwpw"].tolist() == [1, 1, 0, 0, 0]
    assert timeline["now_head_m"].isna().tolist() == [False, False, True, True, True]
    assert timeline["time_from"].iloc[0] == pd.Timestamp("2000-01-01 06:00")
    assert timeline["time_to"].iloc[-1] == pd.Timestamp("2000-01-01 10:30")
    assert timeline["time_to"].tolist()[:-1] == timeline["time_from"].tolist()[1:]
    assert column(result, "nodes", "shut_state")["R"] == "broken"
    assert result.summary["lost_m3"] == pytest.approx(4.5 * 36 - 25 * np.pi, abs=0.2)


def test_planned_work_begins_with_full_tanks():
    summary = run(tank_town(), nodes=["R"], tanks_full=True).summary
    assert summary["lost_m3"] == pytest.approx(10 * DAY_M3 - 100 * np.pi, abs=0.2)


def test_no_pressure_is_shown_behind_a_valve_that_a_control_closes():
    network = twin_feed(junctions="A 0 0|B 0 1|C 0 1", controls="LINK end CLOSED AT TIME 2")
    timeline = run(network, ["narrow"], duration=4).tables["timeline"].query("node_id == 'C'")
    assert timeline["now_head_m"].isna().tolist() == [False, False, True, True]
    assert timeline["wwpw"].tolist() == [1, 1, 0, 0]


def test_a_long_outage_has_a_bounded_timeline():
    result = run(twin_feed(), ["main"], duration=24 * 15)
    assert len(result.detail.hours) == 90
    assert "timeline" not in run(twin_feed(), ["main"], timeline=False).tables


@pytest.mark.parametrize(
    ("network", "links", "options"),
    [
        (network_of([(0, 1), (1, 2), (1, 3)]), ["P1"], {}),
        (twin_feed(), ["end"], {"hydraulics": False}),
    ],
)
def test_without_hydraulics_the_area_cut_off_is_still_given(network, links, options):
    result = run(network, links, **options)
    assert (result.summary["cut_nodes"], result.summary["lost_m3"]) == (1, None)
    assert (result.tables["nodes"]["shut_state"] == "stranded").sum() == 1
    assert result.tables["nodes"]["wwpw_min"].isna().all()
    assert (result.charts, result.detail) == ((), None)


@pytest.mark.parametrize(
    ("links", "nodes", "message"),
    [
        ([], [], "Nothing is out"),
        (["nope"], [], r"no link_id 'nope' \(--failed-links\)"),
        ([], ["main"], r"no node_id 'main' \(--failed-nodes\)"),
    ],
)
def test_wrong_ids_are_named(links, nodes, message):
    with pytest.raises(InputError, match=message):
        run(twin_feed(), links, nodes)


def test_the_command_writes_layers_with_times(public_inp, tmp_path, capsys):
    out = tmp_path / "outage.gpkg"
    arguments = ["--inp", str(public_inp("Net3")), "--failed-links", "173", "--min-pressure", "20"]
    assert main(["outage", *arguments, "--out", str(out), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["lost_m3"] == pytest.approx(8378, rel=0.02)
    timeline = gpd.read_file(out, layer="timeline")
    assert pd.to_datetime(timeline["time_from"]).nunique() == 24
    assert timeline.geometry.notna().all()
