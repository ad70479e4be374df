import sys

import pytest

from netrel_plugin.hydraulics import second_opinion
from netrel_plugin.network.inp import read_inp
from tests.support.outages import outages_of, twin_feed


def opinions(found):
    return [note for note in found.notes if "opinion" in note.text]


def test_wntr_agrees_on_a_pump_and_a_pipe_that_empty_a_tank(public_inp):
    found = outages_of(read_inp(public_inp("Net1")), second_opinion=2, start_hour=5.5)
    assert len(found.wntr_lost_m3) == 2
    for link, volume in found.wntr_lost_m3.items():
        assert 3000 < volume == pytest.approx(found.lost_m3[link], rel=0.005)
    assert [note.kind for note in opinions(found)] == ["assumption"] * 2


@pytest.mark.parametrize(
    "sections",
    [
        {"main": "CV"},
        {"controls": "LINK main OPEN AT TIME 1"},
        {
            "rules": "RULE a|IF SYSTEM TIME >= 2|THEN PIPE main STATUS IS OPEN|"
            "AND PIPE end STATUS IS CLOSED"
        },
    ],
)
def test_wntr_keeps_the_failed_pipe_closed_too(sections):
    found = outages_of(twin_feed(**sections), second_opinion=1, only_links=("main",), duration=4)
    assert found.wntr_lost_m3 == {0: pytest.approx(found.lost_m3[0], rel=0.01)}


def test_a_difference_is_a_warning(monkeypatch):
    monkeypatch.setattr(
        second_opinion, "_delivered_m3", lambda _, __, failure: 0 if failure.links else 500
    )
    (note,) = opinions(outages_of(twin_feed(), second_opinion=1))
    assert note.kind == "warning"
    assert "500.0 m³ and EPANET 950.4 m³" in note.text


@pytest.mark.parametrize(
    ("sections", "options", "reason"),
    [
        ({"options": "Units LPS|Headloss D-W"}, {}, "D-W"),
        ({"emitters": "B 0.1"}, {}, "emitters"),
        ({"leakage": "main 1 0"}, {}, "LEAKAGE"),
        ({}, {"peak_only": True}, "peak hour"),
        ({}, {"start_hour": 0.01}, "five minutes"),
    ],
)
def test_what_wntr_cannot_take_is_said(sections, options, reason):
    found = outages_of(twin_feed(**sections), second_opinion=1, **options)
    (note,) = opinions(found)
    assert (note.kind, found.wntr_lost_m3) == ("warning", {})
    assert reason in note.text


def test_a_missing_wntr_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "wntr", None)
    assert "netrel[wntr]" in opinions(outages_of(twin_feed(), second_opinion=1))[0].text
