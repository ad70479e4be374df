"""Reading INP files, checked against EPANET's own reading and wntr's."""

import re
from pathlib import Path

import numpy as np
import pytest

from netrel_plugin.core.errors import Cancelled, EngineError, InputError
from netrel_plugin.core.progress import Progress
from netrel_plugin.hydraulics.solver.codes import NodeValue
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.inp.read import model_of_text, network_of_model
from netrel_plugin.network.model import NodeKind
from tests.support.heads import heads_of, largest_difference, simulate
from tests.support.inp_text import inp_text, network_of_inp
from tests.support.layers import said

SAMPLE = Path(__file__).parent / "samples" / "everything.inp"
LINE = {
    "junctions": "A 10 5|B 12 3",
    "reservoirs": "R 60",
    "pipes": "P R A 500 150 120|Q A B 300 100 120",
}


def line(**changes):
    return network_of_inp(**LINE | changes)


def closed(network):
    return set(network.links.id[network.links.closed])


def test_the_engine_solves_the_cleaned_copy_exactly_as_the_original():
    network = read_inp(SAMPLE)
    assert network.model.text.isascii()
    assert largest_difference(heads_of(network), simulate(SAMPLE.read_text())) == 0


def test_demand_is_the_mean_of_what_the_engine_demands():
    text = re.sub(r"\[(EMITTERS|LEAKAGE)\]\n.*\n", "", SAMPLE.read_text())
    network = read_inp(SAMPLE)
    junctions = network.nodes.kind == NodeKind.JUNCTION
    drawn = simulate(text, 23, NodeValue.DEMAND)[network.nodes.id[junctions]].mean()
    assert network.nodes.demand_ls[junctions] == pytest.approx(drawn.to_numpy(), abs=1e-9)
    assert set(network.nodes.id[network.consumers]) == set("BCDFH")


@pytest.mark.parametrize("name", ["Net3", "ky10"])
def test_public_models_read_as_in_wntr(public_inp, name):
    wntr = pytest.importorskip("wntr")
    model, network = (
        wntr.network.WaterNetworkModel(str(public_inp(name))),
        read_inp(public_inp(name)),
    )
    nodes, links = network.node_table.set_index("node_id"), network.link_table.set_index("link_id")
    assert set(links.index) == set(model.link_name_list)
    for name, pipe in model.pipes():
        found = links.loc[name]
        assert (found.from_node, found.to_node) == (pipe.start_node_name, pipe.end_node_name)
        assert (found.length_m, found.diam_mm) == pytest.approx((pipe.length, 1000 * pipe.diameter))
        assert list(found.geometry.coords)[1:-1] == pipe.vertices
    for name, tank in model.tanks():
        assert nodes.head_m[name] == pytest.approx(tank.elevation + tank.init_level)
    expected = 1000 * wntr.metrics.average_expected_demand(model)
    assert nodes.demand_ls[expected.index].to_numpy() == pytest.approx(expected.to_numpy())


# One L/s in each unit.
FLOWS = {"LPS": 1, "SI": 1, "LPM": 60, "MLD": 0.0864, "CMH": 3.6, "CMD": 86.4, "CMS": 0.001}
US_FLOWS = {
    "GPM": 15.85032,
    "CFS": 0.03531467,
    "MGD": 0.02282447,
    "IMGD": 0.01900534,
    "AFD": 0.07004562,
}


@pytest.mark.parametrize(("formula", "roughness"), [("H-W", 120), ("D-W", 0.3), ("C-M", 0.012)])
@pytest.mark.parametrize("unit", [*FLOWS, *US_FLOWS])
def test_every_unit_system_gives_the_same_network(unit, formula, roughness):
    metre, mm = (1, 1) if unit in FLOWS else (1 / 0.3048, 1 / 25.4)
    network = network_of_inp(
        junctions=f"A {10 * metre} {20 * (FLOWS | US_FLOWS)[unit]}",
        reservoirs=f"R {60 * metre}",
        pipes=f"P R A {500 * metre} {150 * mm} {roughness * (metre if formula == 'D-W' else 1)}",
        options=f"Units {unit}|Headloss {formula}",
    )
    nodes, links = network.nodes, network.links
    found = (nodes.elev_m[0], nodes.demand_ls[0], nodes.head_m[1], *links.length_m, *links.diam_mm)
    assert found == pytest.approx((10, 20, 60, 500, 150), rel=1e-6)
    assert links.roughness == pytest.approx([roughness])
    loss = {"H-W": 5.53, "D-W": 5.39, "C-M": 7.31}[formula]  # by the textbook formulas
    assert 60 - heads_of(network, 0)["A"][0] == pytest.approx(loss, rel=0.01)


@pytest.mark.parametrize(
    ("options", "mean"),
    [("", 10), ("|Pattern Two", 15), ("|Pattern Absent", 5), ("|Demand Multiplier 3", 30)],
)
def test_the_default_pattern_is_the_engines(options, mean):
    sections = LINE | {"patterns": "1 1 3|Two 3", "options": "Units LPS" + options}
    network = network_of_inp(**sections)
    assert network.nodes.demand_ls[0] == pytest.approx(mean)
    assert simulate(inp_text(**sections), 1, NodeValue.DEMAND)["A"].mean() == pytest.approx(mean)
    assert heads_of(network, 1, NodeValue.DEMAND)["A"].mean() == pytest.approx(mean)


def test_a_pattern_longer_than_the_engines_line_is_used_whole():
    network = line(patterns="1 " + "1 " * 40 + "3 " * 8)
    assert heads_of(network, 47, NodeValue.DEMAND)["A"].mean() == pytest.approx(5 * 64 / 48)
    assert network.nodes.demand_ls[0] == pytest.approx(5 * 64 / 48)


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({}, {"Q"}),
        ({"controls": "LINK Q OPEN AT TIME 3"}, set()),
        ({"controls": "LINK Q 1 IF NODE A BELOW 20"}, set()),
        ({"controls": "LINK Q CLOSED AT TIME 3"}, {"Q"}),
        ({"controls": "LINK Q OPEN AT TIME 3 DISABLED"}, {"Q"}),
        (
            {
                "rules": "RULE 1|IF SYSTEM TIME > 2|"
                "THEN PIPE P STATUS IS OPEN|ELSE PIPE Q STATUS IS OPEN"
            },
            set(),
        ),
        ({"rules": "RULE 1|IF PIPE Q STATUS IS OPEN|THEN PIPE P STATUS IS OPEN"}, {"Q"}),
        ({"rules": "RULE 1|IF SYSTEM TIME > 2|THEN PIPE Q STATUS IS OPEN|DISABLED"}, {"Q"}),
        ({"status": "Q Closed|Q Open"}, set()),
        ({"status": "P Q Closed"}, {"P", "Q"}),
        ({"pumps": "U R A POWER 5 SPEED 0"}, {"Q", "U"}),
        ({"pumps": "U R A POWER 5 SPEED 0", "status": "U Open"}, set()),
        ({"pumps": "U R A POWER 5", "status": "U 0"}, {"U"}),
        ({"pumps": "U R A POWER 5 PATTERN S", "patterns": "S 0 1", "status": "U Closed"}, set()),
        ({"pumps": "U R A POWER 5 PATTERN S", "patterns": "S 0 0"}, {"Q", "U"}),
        ({"valves": "V A B 100 TCV 1", "status": "V Closed"}, {"V"}),
        (
            {"valves": "V A B 100 TCV 1", "status": "V Closed", "controls": "LINK V 0 AT TIME 1"},
            set(),
        ),
    ],
)
def test_a_link_is_closed_only_if_nothing_opens_it(sections, expected):
    assert closed(line(**{"status": "Q Closed"} | sections)) == expected


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((code, "Žíla水") for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        ("cp1252", "Depósito"),
        ("cp1251", "Водозабор"),
    ],
)
def test_any_encoding_and_path(tmp_path, encoding, name):
    path = tmp_path / "réseau 水.inp"
    path.write_bytes(
        inp_text(**LINE).replace("\n", "\r\n").replace("B ", name + " ").encode(encoding)
    )
    network = read_inp(path)
    assert list(network.nodes.id) == ["A", name, "R"]
    assert heads_of(network, 0)[name][0] == heads_of(line(), 0)["B"][0]


def test_chinese_comments_in_a_legacy_code_page_do_no_harm(tmp_path):
    path = tmp_path / "model.inp"
    path.write_bytes(inp_text(**LINE).replace("12 3", "12 3 ;第一水厂的出水管").encode("gbk"))
    assert largest_difference(heads_of(read_inp(path), 0), heads_of(line(), 0)) == 0


def test_long_and_spaced_ids_get_engine_ids_wherever_they_are_used():
    long = "Tower_on_the_hill_above_the_old_town_"
    names = {
        "Tower": long + "1",
        "Cone": long + "2",
        "Spare": '"spare pump"',
        "Homes": "Häuser",
        "Small": "кривая",
        "H": "N~1",
    }
    text = re.sub(r"(?<![-\w])\w+(?![-\w])", lambda m: names.get(m[0], m[0]), SAMPLE.read_text())
    network = network_of_model(model_of_text(text, "x.inp"), "x")
    assert "spare pump" in network.links.id
    assert network.model.text.isascii()
    assert (
        largest_difference(heads_of(network), heads_of(read_inp(SAMPLE)).rename(columns=names)) == 0
    )


def test_sections_in_any_order_and_unknown_ones_with_a_warning():
    network = network_of_inp(
        pipes=LINE["pipes"],
        pipe_extras="P steel",
        options="Units LPS|Colour blue",
        reservoir="R 60",
        junctions=LINE["junctions"],
        coords="A 0 0|B 1 0|R 2 2",
    )
    assert largest_difference(heads_of(network, 0), heads_of(line(), 0)) == 0
    assert said(network, "line 4: the section [PIPE_EXTRAS]", "warning")
    assert said(network, "line 8: the option 'Colour blue'", "warning")
    assert list(network.links.geometry[0].coords) == [(2, 2), (0, 0)]


def test_the_engine_is_told_of_no_other_file():
    network = line(options="Units LPS|Hydraulics Save a.hyd|Map a.map", report="File a.rpt")
    assert not re.search(r"a\.(hyd|map|rpt)", network.model.text)


def test_short_rows_mean_what_they_do_to_the_engine():
    sections = {
        "junctions": "A|B 12 3",
        "tanks": "R 160",
        "pipes": "P R A|Q A B 300 4 120 Open",
        "options": "",
    }
    network = network_of_inp(**sections)
    assert largest_difference(heads_of(network, 0), simulate(inp_text(**sections), 0)) == 0
    assert network.links.length_m[0] == pytest.approx(330 * 0.3048)
    assert network.nodes.kind[2] == NodeKind.RESERVOIR
    assert said(network, "line 7: 1 pipe(s) lack a length", "warning")
    assert said(network, "names no flow unit", "warning")


@pytest.mark.parametrize(
    ("old", "new", "curves"),
    [
        ("4.5", "POWER 4.5", ""),
        ("30 8", "HEAD C", "C 8 30"),
        ("40 30 8 10 15 20", "HEAD C", "C 0 40|C 8 30|C 15 10"),
    ],
)
def test_pumps_of_epanet_1(old, new, curves):
    first, second = (
        line(pipes="Q A B 300 100 120", pumps=f"U R A {duty}", curves=curves) for duty in (old, new)
    )
    assert largest_difference(heads_of(first, 0), heads_of(second, 0)) == 0


def test_a_model_without_coordinates_gives_tables():
    network = line()
    assert list(network.link_table["length_m"]) == [500, 300]
    assert network.link_table.geometry.isna().all()
    assert said(network, "3 of 3 nodes have no coordinates", "warning")


def test_an_island_stays_in_the_graph_but_not_in_the_engines_model():
    network = line(
        junctions="A 10 5|B 12 3|X 0 1|Y 0 1|Lone 0 1",
        pipes=LINE["pipes"] + "|I X Y 10 100 100|Loop B B 10 100 100",
        controls="LINK I CLOSED AT TIME 2",
    )
    assert list(network.model.node_ids) == ["A", "B", "", "", "", "R"]
    assert list(network.model.link_ids) == ["P", "Q", "", ""]
    assert largest_difference(heads_of(network, 3), heads_of(line(), 3)) == 0
    assert said(network, "3 node(s) have no link to any source", "warning")
    assert said(network, "this control or rule is ignored", "warning")


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("C 105 80", "C high 80", "the elevation is 'high'"),
        ("C 105 80", "C 105,5 80", "decimal point"),
        ("C 105 80", "C nan 80", "not a number"),
        ("C 105 80", "C 105 80 Summer", "no pattern 'Summer'"),
        ("G 100 0", "A 100 0", "already used at broken.inp, line 5"),
        ("P2 B C 1500 8 110", "P2 B", "incomplete"),
        ("P2 B C 1500 8 110", "P2 B Z 1500 8 110", "no node 'Z'"),
        ("P2 B C 1500 8 110", "P2 B C 0 8 110", "the length is 0"),
        ("P2 B C 1500 8 110", "P2 B C 1500 8 110 0 Ajar", "OPEN, CLOSED, CV"),
        ("Tower 230 12 2 20 30 0", "Tower 230 12 2", "incomplete"),
        ("HEAD Small", "HEAD Large", "no curve 'Large'"),
        ("Spare Closed", "P3 Closed", "check valve"),
        ("LINK Duty OPEN", "LINK Night OPEN", "no link 'Night'"),
        ("CLOCKTIME 10 PM", "CLOCKTIME 14 PM", "not a time"),
        ("THEN PUMP Spare", "ELSE PUMP Spare", "AND, OR, THEN"),
        ("Units GPM", "Units Buckets", "LPS"),
    ],
)
def test_an_error_names_the_line_and_the_cause(tmp_path, right, wrong, cause):
    text, path = SAMPLE.read_text(), tmp_path / "broken.inp"
    path.write_text(text.replace(right, wrong))
    number = text[: text.index(right)].count("\n") + 1
    with pytest.raises(InputError, match=f"^broken.inp, line {number}: .*{re.escape(cause)}"):
        read_inp(path)


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("Tower 230 12", "Tower 230 25", "initial level of tank 'Tower'"),
        ("Cone 232 8 1 18", "Cone 232 8 1 28", "volume curve of tank 'Cone'"),
        ("Pump 0 200", "Pump 0 100", "head of pump 'Duty'"),
        ("Loss 0 0", "Loss 200 0", "x values of curve 'Loss'"),
        ("Spare Lake A POWER 10", "Spare Lake A", "needs a head curve or a power"),
        ("Reducer D E", "Reducer Hill E", "touches a tank or reservoir"),
        ("Throttle B J 4 TCV", "Throttle B E 4 PRV", "share a node"),
    ],
)
def test_what_the_engine_refuses_leaves_the_graph_and_names_the_line(tmp_path, right, wrong, cause):
    text, path = SAMPLE.read_text(), tmp_path / "broken.inp"
    path.write_text(text.replace(right, wrong))
    with pytest.raises(EngineError):
        simulate(path.read_text(), 0)
    network, number = read_inp(path), text[: text.index(right)].count("\n") + 1
    assert not network.has_hydraulics
    assert len(network.links) == 21
    assert any(f"line {number}: " in note.text and cause in note.text for note in network.notes)


def test_a_head_loss_curve_of_one_point_is_not_run():
    network = line(valves="V A B 100 GPV C", curves="C 5 2")  # the engine would read past its end
    assert not network.has_hydraulics
    assert said(network, "needs at least two points", "warning")


def test_each_row_for_the_engine_names_its_line_in_the_file():
    lines = SAMPLE.read_text().splitlines()
    rows = re.findall(r"(?m)^(\S+) .*;line (\d+)$", read_inp(SAMPLE).model.text)
    assert len(rows) > 70
    assert all(lines[int(n) - 1].split()[0].upper() == word.upper() for word, n in rows)


def test_a_file_that_is_cut_short_never_passes_in_silence(tmp_path):
    text, path = SAMPLE.read_text(), tmp_path / "cut.inp"
    path.write_text(text[: text.index(" P4 B D")])
    with pytest.raises(InputError, match=r"line 27: .*cut short"):
        read_inp(path)
    for size in range(0, text.index("[END"), 23):
        path.write_text(text[:size])
        try:
            assert said(read_inp(path), "without [END]", "warning")
        except InputError as error:
            assert "cut.inp" in str(error)


@pytest.mark.parametrize("data", [b"", b"link_id,diam_mm\n1,100\n", bytes(range(256)) * 9, None])
def test_other_files_are_refused_by_name(tmp_path, data):
    path = tmp_path / "other.inp"
    if data is not None:
        path.write_bytes(data)
    with pytest.raises(InputError, match=r"other\.inp"):
        read_inp(path)


def test_reading_can_be_cancelled():
    with pytest.raises(Cancelled):
        read_inp(SAMPLE, Progress(is_cancelled=lambda: True))


def test_every_odd_public_file_reads_and_runs(public_data):
    paths = sorted(public_data("inp/odd").glob("*.inp"))
    assert paths
    for path in paths:
        assert np.isfinite(heads_of(read_inp(path), 1).to_numpy()).all(), path.name
