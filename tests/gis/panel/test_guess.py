import pytest

from netrel_plugin.gis.panel.guess import Candidate, guess_layers
from netrel_plugin.tools.networks import NETWORK_INPUTS

KINDS = {item.name: item.kind for item in NETWORK_INPUTS}


def guess(lines=(), points=(), polygons=()):
    shapes = {"line": lines, "point": points, "polygon": polygons}
    return guess_layers([Candidate(x, x, k) for k, names in shapes.items() for x in names], KINDS)


def test_a_utilitys_layers():
    found = guess(
        lines=["roads", "water_mains_presplit", "water_mains", "sewer_mains"],
        points=["water_hydrant", "water_valve", "water_treatment_works", "main breaks"],
    )
    assert found == {
        "pipes": "water_mains",
        "valves": "water_valve",
        "sources": "water_treatment_works",
    }


@pytest.mark.parametrize(
    "name", ["wMain", "Wasserleitungen", "Tuberías", "Przewody", "v_edit_arc", "ky4 — pipes"]
)
def test_pipes_are_known_by_name_among_other_lines(name):
    assert guess(lines=["rivers", name]) == {"pipes": name}


def test_only_pipes_are_guessed_without_a_telling_name():
    assert guess(lines=["export3"], points=["export4"]) == {"pipes": "export3"}
    assert guess(lines=["export3", "export5"]) == {}
    assert guess(lines=["roads"]) == {}


def test_other_valves_are_not_taken_for_isolation_valves():
    found = guess(points=["Pressure reducing valves", "Air valves", "Service valves"])
    assert found == {"prvs": "Pressure reducing valves"}


def test_the_shape_must_suit():
    assert guess(points=["pipes"], polygons=["tanks", "nodes"]) == {"tanks": "tanks"}
