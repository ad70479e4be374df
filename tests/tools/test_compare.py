import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely.geometry import LineString, Point

from netrel_plugin.cli import main
from netrel_plugin.core.errors import InputError
from netrel_plugin.core.progress import SILENT
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.layer import Layer
from netrel_plugin.tools.compare import TOOL, CompareOptions, compare
from netrel_plugin.tools.tool import Inputs
from tests.support.graphs import network_of
from tests.support.inp_text import network_of_inp

X, Y = 500_000, 5_500_000
CORNERS = [(X, Y), (X + 100, Y), (X + 100, Y + 100), (X, Y + 100)]


@pytest.fixture(scope="module")
def paper(reference):
    return [read_inp(reference / f"netrel_variant{number}.inp") for number in (1, 2)]


def pipes(*pairs, crs=32632):
    lines = [LineString([CORNERS[a], CORNERS[b]]) for a, b in pairs]
    return Layer("pipes", gpd.GeoDataFrame(geometry=lines, crs=32632).to_crs(crs))


def run_layers(**layers):
    source = Layer("works", gpd.GeoDataFrame(geometry=[Point(CORNERS[0])], crs=32632))
    return TOOL.run(Inputs({"sources": source, **layers}), CompareOptions(availability=0.9), SILENT)


def at_corners(result, column):
    nodes = result.tables["changes"].to_crs(32632)
    return [nodes[column][nodes.distance(Point(corner)) < 0.01].item() for corner in CORNERS]


def test_second_source_of_the_paper(paper, reference):
    result = compare(*paper, CompareOptions())
    nodes = result.tables["changes"].set_index("node_id")
    table = pd.read_csv(reference / "netrel_table3.csv").pivot(index="node", columns="variant")
    gain = 365 * (table["r_total"][2] - table["r_total"][1]).drop("system")
    assert list(nodes.days_gain[gain.index]) == pytest.approx(list(gain), abs=365e-4)
    assert list(nodes.change[["1", "5", "13"]]) == ["none", "gain", "added"]
    assert np.isnan(nodes.days_old["13"])
    assert result.summary["days_gain"] == pytest.approx(365 * (0.9964 - 0.991), abs=0.04)
    links = result.tables["links"]
    assert list(links.link_id[links.change != "none"]) == ["17"]

    back = compare(*reversed(paper), CompareOptions())
    assert (back.summary["losing"], back.summary["removed"]) == (result.summary["gaining"], 1)
    assert back.tables["changes"].geometry.iloc[-1] == nodes.geometry["13"]


def test_sampling_noise_is_no_change():
    """The same network in another order of pipes, which draws other states."""
    mains = ["1 R A 300 250 100", "2 A B 400 125 100", "3 A B 400 125 100", "4 A B 400 100 100"]
    old, new = (
        network_of_inp(junctions="A 10 5|B 12 22", reservoirs="R 50", pipes="|".join(order))
        for order in (mains, mains[::-1])
    )
    options = CompareOptions(availability=0.8, total_method="sample", total_states=200)
    nodes = compare(old, new, options).tables["changes"]
    assert abs(nodes.days_gain[1]) > 0.01
    assert set(nodes.change) == {"none"}
    assert (nodes.gain_sure == 0).all()


@pytest.mark.parametrize("crs", [32632, 4326])
def test_unnamed_nodes_are_matched_by_place(crs):
    """Closing the ring, with the new pipe drawn first, renumbers the nodes."""
    result = run_layers(
        pipes=pipes((0, 1), (1, 2), (2, 3)),
        new_pipes=pipes((3, 0), (2, 3), (1, 2), (0, 1), crs=crs),
    )
    hops = np.arange(4)
    ring = np.where(hops, 1 - (1 - 0.9**hops) * (1 - 0.9 ** (4 - hops)), 1)
    assert at_corners(result, "r_old") == pytest.approx(0.9**hops)
    assert at_corners(result, "days_gain") == pytest.approx(365 * (ring - 0.9**hops), abs=1e-6)
    assert list(result.tables["links"].change) == ["added", "none", "none", "none"]
    assert (result.summary["measure"], result.summary["r_total_new"]) == ("structural", None)


def test_removed_pipe_and_node_stay_on_the_map():
    result = run_layers(pipes=pipes((0, 3), (0, 1), (1, 2)), new_pipes=pipes((0, 1), (1, 2)))
    assert at_corners(result, "change") == ["none", "none", "none", "removed"]
    links = result.tables["links"]
    assert links.geometry[links.change == "removed"].item().coords[-1][:2] == CORNERS[3]
    assert any("different consumers" in note.text for note in result.notes)


def test_wider_pipe_that_lifts_a_node_out_of_shortage():
    old, new = (
        network_of_inp(junctions="A 0 20", reservoirs="R 40", pipes=f"1 R A 1000 {diameter} 100")
        for diameter in (125, 200)
    )
    result = compare(old, new, CompareOptions(availability=0.99))
    assert result.summary["days_gain"] == pytest.approx(365 * 0.99)
    assert (result.summary["r_total_old"], result.tables["links"].change[0]) == (None, "changed")


def test_one_variant_without_hydraulics_makes_both_structural():
    old = network_of_inp(junctions="N1 0 20", reservoirs="N0 40", pipes="1 N0 N1 1000 100 100")
    result = compare(old, network_of([(0, 1)]), CompareOptions(availability=0.99))
    assert result.summary["days_gain"] == pytest.approx(0, abs=1e-9)
    assert any("Only one variant has hydraulic" in note.text for note in result.notes)


def test_missing_or_unrelated_variant_is_refused(paper):
    with pytest.raises(InputError, match="nothing to compare"):
        run_layers(pipes=pipes((0, 1)))
    with pytest.raises(InputError, match="no node in common"):
        compare(paper[0], network_of([(0, 1)]), CompareOptions())


def test_command(reference, tmp_path, capsys):
    old, new = (reference / f"netrel_variant{number}.inp" for number in (1, 2))
    words = ["--inp", old, "--new-inp", new, "--out", tmp_path / "gain.gpkg", "--no-hydraulics"]
    assert main(["compare", *map(str, words), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["gaining"] == 11
    assert len(gpd.read_file(tmp_path / "gain.gpkg", layer="changes")) == 13
