"""Coordinate systems and lengths."""

import pyproj
import pytest
from shapely.geometry import LineString

from netrel_plugin.core.errors import InputError
from tests.support.layers import CRS, GROUND, build, frame, parts, problems, said, supplied_m

LINES = [[(0, 0), (1000, 0)], [(400, 0.2), (400, 500)], [(700, -0.3), (700, -500)]]
TRUE_M = [400 * GROUND, 600 * GROUND, 499.8 * GROUND, 499.7 * GROUND]
FEET = "+proj=tmerc +lon_0=9.1 +ellps=GRS80 +units=us-ft"


@pytest.mark.parametrize(
    "crs", [CRS, "EPSG:4326", "EPSG:3857", FEET, "EPSG:3035", "EPSG:31467", "EPSG:4807"]
)
def test_tolerance_and_lengths_are_metres_in_any_crs(crs):
    network = build(frame(LINES).to_crs(crs), sources=frame([(0, 0)]).to_crs("EPSG:25833"))
    assert network.crs == network.node_table.crs == pyproj.CRS(crs)
    assert parts(network) == 2
    assert network.links.length_m == pytest.approx(TRUE_M, rel=3e-4)
    assert supplied_m(network) == pytest.approx(sum(TRUE_M[:3]), rel=3e-4)


def test_a_degree_of_the_equator():
    network = build(frame([LineString([(0, 0), (1, 0)])], crs="EPSG:4326"))
    assert network.links.length_m[0] == pytest.approx(111_319.49, abs=0.01)


@pytest.mark.parametrize(("crs", "unit"), [(CRS, "metres"), ("EPSG:4326", "degrees")])
def test_no_crs_is_a_stated_assumption(crs, unit):
    network = build(frame(list(frame(LINES).to_crs(crs).geometry), crs=None))
    assert network.crs is None
    assert network.links.length_m == pytest.approx(TRUE_M, rel=1e-3)
    assert said(network, f"taken as {unit}", "warning")


def test_a_missing_crs_comes_from_the_user_or_from_a_layer_in_the_same_place():
    bare = frame(LINES, crs=None)
    assert build(bare, {"crs": CRS}).crs == CRS
    assert build(bare, sources=[(0, 0)]).crs == CRS
    assert supplied_m(build(LINES, sources=frame([(0, 0)], crs=None))) > 1000
    with pytest.raises(InputError, match="--crs"):
        build(bare, sources=frame([(0, 0)]).to_crs("EPSG:4326"))
    with pytest.raises(InputError, match="not a known coordinate system"):
        build(bare, {"crs": "EPSG:1"})


def test_projected_coordinates_marked_as_degrees():
    network = build(frame(LINES, crs="EPSG:4326"))
    assert network.crs is None
    assert network.links.length_m[0] == pytest.approx(400)
    assert build(frame(LINES, crs="EPSG:4326"), {"crs": CRS}).crs == CRS


def test_stated_lengths_give_an_unreferenced_sketch_its_scale():
    sketch = [LineString([(0, 0), (1, 0)]), LineString([(1.1, 0), (2, 0)])]
    network = build(frame(sketch, crs=None, length_m=[500, None]))
    assert parts(network) == 2
    assert network.links.length_m == pytest.approx([500, 450])


def test_a_length_field_wins_and_a_disagreement_is_mapped():
    network = build(frame(LINES, LENGTH=[2000, 505, 505]))
    assert network.links.length_m == pytest.approx([800, 1200, 505, 505])
    assert [problem.feature for problem in problems(network, "length")] == ["0"]


@pytest.mark.parametrize(("metres", "unit"), [(0.3048, "ft"), (1000, "km")])
def test_the_unit_of_lengths_is_found_from_the_drawing(metres, unit):
    network = build(frame(LINES, length=[1010 / metres, 500 / metres, 500 / metres], SIZE=6))
    assert network.links.length_m == pytest.approx([404, 606, 500, 500])
    assert said(network, f"length from length ({unit})", "match")


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:4326"])
@pytest.mark.parametrize("name", ["length", "Shape_Leng"])
def test_lengths_measured_on_a_distorting_map_are_measured_again(crs, name):
    pipes = frame(LINES).to_crs(crs)
    pipes[name] = [line.length for line in pipes.geometry]
    network = build(pipes)
    assert network.links.length_m == pytest.approx(TRUE_M, rel=1e-4)
    assert said(network, "measured again on the ellipsoid")


def test_a_schematic_gets_one_warning_not_one_for_each_pipe():
    lines = [[(10 * i, 0), (10 * i + 10, 0)] for i in range(30)]
    assert len(problems(build(frame(lines, length_m=150)), "length")) == 1
