"""A model, imported into layers on disk and exported again, is the same model."""

from pathlib import Path

import pandas as pd
import pytest

from netrel_plugin.cli import main
from netrel_plugin.core.errors import InputError
from netrel_plugin.hydraulics.solver.codes import NodeValue
from netrel_plugin.network.inp import read_inp
from tests.support.heads import heads_of, largest_difference, simulate
from tests.support.layers import frame, said
from tests.support.planning import run

SAMPLE = Path(__file__).parents[1] / "network" / "samples" / "everything.inp"


@pytest.fixture
def tables():
    return dict(run("importinp", inp=SAMPLE).tables)


def through_files(path, folder, suffix=".gpkg"):
    layers, copy = folder / f"model{suffix}", folder / "copy.inp"
    assert main(["importinp", "--inp", str(path), "--out", str(layers), "--quiet"]) == 0
    given = {"--pipes": layers, "--nodes": layers}
    if suffix != ".gpkg":
        given |= {
            "--nodes": folder / f"model_nodes{suffix}",
            "--settings": folder / "model_settings.csv",
        }
    flags = [str(word) for pair in given.items() for word in pair]
    assert main(["exportinp", *flags, "--out", str(copy), "--quiet"]) == 0
    return copy


def test_net3_exported_and_read_back_gives_the_same_pressures(public_inp, tmp_path):
    original, copy = public_inp("Net3"), through_files(public_inp("Net3"), tmp_path)
    assert (
        largest_difference(simulate(copy.read_text(), 72), simulate(original.read_text(), 72))
        < 1e-6
    )
    before, after = read_inp(original), read_inp(copy)
    assert after.nodes.elev_m == pytest.approx(before.nodes.elev_m)
    assert after.nodes.demand_ls == pytest.approx(before.nodes.demand_ls)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".csv"])
def test_every_section_survives_every_format(tmp_path, suffix):
    copy = through_files(SAMPLE, tmp_path, suffix)
    assert largest_difference(simulate(copy.read_text()), simulate(SAMPLE.read_text())) < 1e-6
    before, after = read_inp(SAMPLE), read_inp(copy)
    assert list(after.links.closed) == list(before.links.closed)
    assert after.link_table.geom_equals(before.link_table.geometry).all()
    assert after.link_table["tag"][0] == "Trunk"


def test_a_model_without_coordinates_makes_the_round_trip(tmp_path):
    path = tmp_path / "plain.inp"
    path.write_text(SAMPLE.read_text().partition("[COORDINATES]")[0] + "[END]\n")
    copy = through_files(path, tmp_path)
    assert largest_difference(simulate(copy.read_text()), simulate(path.read_text())) < 1e-6


def test_both_tools_report_the_total_demand_and_what_they_drop(tables):
    imported, exported = run("importinp", inp=SAMPLE), run("exportinp", **tables)
    gpm = 1.2 * (200 * 1.05 + 100 * 1.1 + 90 * 3.2 / 3)
    assert imported.summary["demand_ls"] == pytest.approx(gpm / 15.850323)
    assert exported.summary == pytest.approx(imported.summary)
    assert said(imported, "not imported: QUALITY")
    assert said(exported, "no water quality")


def test_edits_to_the_layers_reach_the_model(tables):
    nodes = tables["nodes"].set_index("node_id")
    nodes.loc[["B", "D", "J"], "demand_ls"] = [2.0, 3.0, 0.5]
    text = run("exportinp", **tables | {"nodes": nodes.reset_index()}).document
    drawn = simulate(text.replace("[LEAKAGE]", "[LABELS]"), 23, NodeValue.DEMAND).mean()
    assert drawn[["B", "D", "J"]].to_numpy() == pytest.approx([2, 3, 0.5])


def test_a_pipe_split_by_a_valve_keeps_its_rule(tables):
    middle = tables["pipes"].set_index("link_id").geometry["P12"].centroid
    valves = frame([middle], crs=None, link_id=["P12"])
    network = run("exportinp", **tables, valves=valves).detail
    assert len(network.links) == 22
    original = simulate(SAMPLE.read_text())
    assert largest_difference(heads_of(network)[original.columns], original) < 1e-3


def test_layers_without_their_settings_ask_for_them(tables):
    with pytest.raises(InputError, match=r"curve of pump Duty.*--settings"):
        run("exportinp", pipes=tables["pipes"], nodes=tables["nodes"])


def test_a_control_on_a_deleted_link_is_named(tables):
    pipes = tables["pipes"][tables["pipes"]["link_id"] != "Duty"]
    with pytest.raises(InputError, match=r"feature \d+: there is no link 'Duty'"):
        run("exportinp", **tables | {"pipes": pipes})


def test_another_table_is_no_settings(tables):
    with pytest.raises(InputError, match="section and text"):
        run("exportinp", **tables | {"settings": pd.DataFrame({"a": [1]})})


def test_export_keeps_the_ids_that_epanet_can_read_and_counts_what_it_leaves_out():
    names = ["Quelle", "Süd", "Am Markt 1", "far", "away"]
    places = [(0, 0), (100, 0), (200, 0), (0, 900), (100, 900)]
    result = run(
        "exportinp",
        pipes=frame([places[:2], places[1:3], places[3:]], diam_mm=100),
        nodes=frame(places[1:], node_id=names[1:], elev_m=5, demand_ls=[1, 2, 4, 8]),
        sources=frame(places[:1], node_id=names[:1], head_m=50),
    )
    assert list(simulate(result.document.replace("ü", "u"), 0)) == ["Sud", "N~2", "Quelle"]
    assert " ;Am Markt 1\n" in result.document
    assert result.summary["demand_ls"] == pytest.approx(3)
    assert said(result, "leaves out 2 nodes with 12 L/s", "warning")


def test_the_crs_is_given_to_the_layers():
    tables = run("importinp", inp=SAMPLE, crs="EPSG:25832").tables
    assert tables["pipes"].crs == tables["nodes"].crs == "EPSG:25832"
