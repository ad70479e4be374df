import json

import pandas as pd
import pytest

from netrel_plugin.cli import main
from netrel_plugin.core.errors import InputError
from netrel_plugin.core.progress import SILENT, Progress
from netrel_plugin.network import limits
from netrel_plugin.network.reading.tables import read_layer
from netrel_plugin.tools import analyze, check
from netrel_plugin.tools.tool import Inputs
from tests.support.layers import as_layers, at, build, frame, problems, said

LINES = [[(0, 0), (100, 0)], [(50, 0), (50, 80)], [(101, 0), (200, 0)], [(20, -9), (20, 9)], None]


def faulty_pipes():
    return frame(
        LINES,
        name=list("abcde"),
        DN=["DN150", "wide", "99999", "0", "100"],
        year=[1990, 1, 2990, None, 0],
        length=[100, 20, 99, 18, None],
    )


def run(tool, options=None, **layers):
    return tool.TOOL.execute(
        Inputs(as_layers(**layers)), tool.TOOL.options(**options or {}), SILENT
    )


def test_every_kind_of_fault_is_mapped_with_a_remedy():
    nodes = frame([(200, 0), (50, 80)], node_id=["far", "near"], demand_ls=2, elevation=[-9999, 5])
    result = run(check, pipes=faulty_pipes(), nodes=nodes, sources=[(0, 0)])
    table = result.tables["problems"]
    assert sorted(zip(table["problem"], table["feature"], strict=True)) == [
        ("crossing", "a"),
        ("geometry", "e"),
        ("island", "c"),
        ("island", "d"),
        ("length", "b"),
        ("near_miss", "a"),
        ("no_supply", "far"),
        *[("value", name) for name in ("b", "b", "c", "c", "far")],
    ]
    assert table["severity"].iloc[[0, -1]].tolist() == ["error", "info"]
    assert table["remedy"].str.len().min() > 10
    assert table.geometry.isna().tolist() == (table["problem"] == "geometry").tolist()
    assert table.geometry[table["problem"] == "no_supply"].iloc[0].coords[0] == tuple(at((200, 0)))
    supply = ["supplied", "supplied", "island", "island", "left_out"]
    assert result.tables["pipes"]["supply"].tolist() == supply
    assert (result.summary["supplied_km"], result.summary["unsupplied"]) == (pytest.approx(0.12), 1)


def test_analyze_reports_the_same_and_blames_no_pipe_for_an_island():
    layers = {"pipes": faulty_pipes(), "sources": [(0, 0)]}
    checked, analysed = run(check, **layers), run(analyze, **layers)
    pd.testing.assert_frame_equal(
        *(r.tables["problems"].drop(columns="geometry") for r in (checked, analysed))
    )
    assert analysed.tables["pipes"]["cut_nodes"].tolist()[:4] == [3, 1, 0, 0]


def test_no_source_stops_analyze_but_not_check():
    result = run(check, pipes=LINES)
    assert result.tables["problems"]["problem"].tolist()[:3] == ["no_source", "island", "island"]
    with pytest.raises(InputError, match=r"pipes\.shp has no source"):
        run(analyze, pipes=LINES)
    with pytest.raises(InputError, match="--source-reach"):
        run(analyze, pipes=LINES, sources=[(0, 5000)])


def test_islands_of_a_model_are_mapped(tmp_path):
    path = tmp_path / "m.inp"
    path.write_text(
        "[JUNCTIONS]\nA 0 1\nB 0 1\nC 0 0\n[RESERVOIRS]\nR 50\n"
        "[PIPES]\nP1 R A 10 100 100\nP2 B C 10 0.1 100\n[OPTIONS]\nUNITS LPS\n[END]\n"
    )
    result = check.TOOL.execute(Inputs(files={"inp": path}), check.TOOL.options(), SILENT)
    found = [(problem.kind, problem.feature) for problem in result.detail.problems]
    assert found == [("value", "P2"), ("island", "P2"), ("no_supply", "B")]


def test_a_nominal_diameter_fills_gaps_in_the_inner_one():
    network = build(frame(LINES[:2], cat_dint=[99.4, None], cat_dnom=["110", "63"]))
    assert network.links.diam_mm.tolist() == [99.4, 99.4, 63]
    assert said(network, "1 pipes without an inner diameter use cat_dnom")


def test_a_misspelt_node_type_is_reported():
    network = build(LINES[:1], nodes=frame([(0, 0)], node_type=["resevoir"]))
    assert "resevoir" in problems(network, "value")[0].message


def test_inputs_are_unchanged():
    pipes, nodes = faulty_pipes(), frame([(0, 0)], crs=None, node_type=["tank"])
    before = pipes.copy(), nodes.copy()
    run(check, pipes=pipes, nodes=nodes, valves=[(10, 0)])
    assert pipes.equals(before[0]) and nodes.equals(before[1]) and nodes.crs is None


@pytest.mark.parametrize("extension", ["gpkg", "shp"])
def test_a_result_fed_back_in_gives_the_same_result(tmp_path, capsys, extension):
    ring = [[(0, 0), (100, 0), (100, 100)], [(0, 0), (0, 100), (100, 100)], [(100, 40), (200, 40)]]
    tables = {
        "pipes": frame(ring, DN=[100, 200, 80]),
        "sources": frame([(0, 0)]),
        "pumps": frame([(30, 0)]),
    }
    given = []
    for role, table in tables.items():
        table.to_file(tmp_path / f"{role}.gpkg")
        given += [f"--{role}", str(tmp_path / f"{role}.gpkg")]
    assert (
        main(
            [
                "analyze",
                *given,
                "--out",
                str(tmp_path / f"one.{extension}"),
                "--availability",
                "0.5",
            ]
        )
        == 0
    )
    capsys.readouterr()
    earlier = next(
        path
        for path in sorted(tmp_path.rglob(f"*.{extension}"))
        if "one" in str(path) and "rank" in read_layer(path, "pipes").frame
    )

    def summary(pipes, name):
        assert (
            main(
                [
                    "analyze",
                    "--pipes",
                    str(pipes),
                    *given[2:],
                    "--out",
                    str(tmp_path / name),
                    "--json",
                ]
            )
            == 0
        )
        return json.loads(capsys.readouterr().out)

    assert summary(earlier, "two.gpkg") == summary(given[1], "three.gpkg")


def test_an_override_for_a_missing_layer_is_refused():
    with pytest.raises(InputError, match="names a layer that was not given"):
        build(LINES, {"fields": "nodes.elev_m=H"})


def test_too_large_a_layer_is_refused_before_any_work():
    huge = pd.DataFrame(index=pd.RangeIndex(limits.MAX_FEATURES + 1))
    steps = []
    with pytest.raises(InputError, match="5,000,001 features"):
        progress = Progress(on_update=lambda *step: steps.append(step))
        check.TOOL.execute(Inputs(as_layers(pipes=huge)), check.TOOL.options(), progress)
    assert not steps
