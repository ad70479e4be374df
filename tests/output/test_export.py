import csv
import datetime
import os
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely.geometry import LineString, MultiLineString, Point

from netrel_plugin.core.errors import OutputError
from netrel_plugin.network.reading.tables import read_layer
from netrel_plugin.output.columns import with_results
from netrel_plugin.output.definitions import PIPES
from netrel_plugin.output.formats import writers
from netrel_plugin.output.formats.export import FORMATS, write_tables
from netrel_plugin.output.formats.shapes import one_shape

IDS = ["007", "=1+1", "Đurđev 水"]


@pytest.fixture
def pipes():
    attributes = {
        "fid": ["a", "a", None],
        "Rank": ["own", "own", "own"],
        "installation_date": [datetime.date(1971, 5, 2), None, datetime.date(2001, 1, 1)],
        "installation_firm": ["x" * 300, 5, None],
    }
    lines = [LineString([(500000.125 + i, 5e6), (500010, 5e6 + i)]) for i in range(3)]
    table = gpd.GeoDataFrame(attributes, geometry=gpd.GeoSeries(lines), crs=32634)
    columns = {
        "link_id": IDS,
        "p_up": [0.999999991, np.nan, 1.0],
        "rank": [2, np.nan, 1],
        "is_bridge": [True, None, False],
        "crit_class": ["critical", "", "normal"],
        "risk_m3y": [12345678.9, 0.0, np.nan],
    }
    return with_results(table, PIPES.fields, columns)


def export(pipes, path):
    return write_tables({"pipes": pipes}, {"pipes": PIPES}, path)


@pytest.mark.parametrize("suffix", FORMATS)
def test_values_nulls_geometry_and_crs_survive(pipes, tmp_path, suffix):
    path = tmp_path / f"résultat{suffix}"
    export(pipes, path)
    back = read_layer(path).frame
    assert list(back.link_id) == IDS
    assert back.p_up.iloc[0] == pytest.approx(0.999999991, abs=1e-15)
    assert back.risk_m3y.iloc[0] == pytest.approx(12345678.9, abs=1e-7)
    assert list(back.is_bridge.iloc[[0, 2]].astype(float)) == [1, 0]
    assert back[["p_up", "rank", "crit_class", "is_bridge"]].iloc[1].isna().all()
    assert back.lost_m3.isna().all()
    assert list(back.in_Rank) == ["own"] * 3
    assert back.crs.to_epsg() == 32634
    assert all(a.equals(b) for a, b in zip(back.geometry, pipes.geometry, strict=True))


def test_a_shapefile_comes_with_all_its_companions(pipes, tmp_path):
    written = {file.name for file in export(pipes, tmp_path / "r.shp")}
    assert written == {f"r.{x}" for x in ("shp", "shx", "dbf", "prj", "cpg", "qml")} | {
        "r_fields.csv"
    }
    fields = pd.read_csv(tmp_path / "r_fields.csv").set_index("field")
    assert list(fields.index) == list(gpd.read_file(tmp_path / "r.shp").columns[:-1])
    assert fields.name["installa_2"] == "installation_firm"
    assert fields.unit["lost_m3"] == "m³"


def test_a_spreadsheet_finds_no_formula(pipes, tmp_path):
    export(pipes, tmp_path / "r.csv")
    text = (tmp_path / "r.csv").read_text(encoding="utf-8")
    assert text.startswith("\ufeff")
    assert '"007"' in text
    assert [row[0] for row in csv.reader(text.splitlines())][2] == "'=1+1"


def test_a_geopackage_holds_each_theme_that_has_values(pipes, tmp_path):
    export(pipes, tmp_path / "r.gpkg")
    with closing(sqlite3.connect(tmp_path / "r.gpkg")) as database:
        styles = database.execute("SELECT styleName, useAsDefault FROM layer_styles").fetchall()
    assert styles == [("Critical pipes", 1), ("Expected loss a year", 0)]


def test_a_geopackage_with_the_users_own_layers_is_not_replaced(pipes, tmp_path):
    path = tmp_path / "assets.gpkg"
    pipes[["link_id", "geometry"]].to_file(path, layer="hydrants", driver="GPKG")
    before = path.read_bytes()
    with pytest.raises(OutputError, match="hydrants"):
        export(pipes, path)
    assert path.read_bytes() == before


def test_an_unknown_extension_lists_the_known_ones(pipes, tmp_path):
    with pytest.raises(OutputError, match=r"\.gpkg, \.shp"):
        export(pipes, tmp_path / "r.docx")


def test_a_second_run_replaces_its_results(pipes):
    again = with_results(pipes, PIPES.fields, {"link_id": IDS, "rank": [1, 2, 3]})
    assert list(again.columns) == list(pipes.columns)
    assert list(again["rank"]) == [1, 2, 3]
    assert again.p_up.isna().all()


def test_mixed_geometry_becomes_one_type(pipes):
    two = MultiLineString([[(0, 0), (1, 0)], [(2, 0), (3, 0)]])
    mixed = pipes.set_geometry(gpd.GeoSeries([two, Point(5, 5), None], crs=pipes.crs))
    shapes = one_shape(PIPES, mixed).geometry
    assert shapes[0].equals(two)
    assert (shapes[1].geom_type, shapes[1].bounds) == ("MultiLineString", (5, 5, 5, 5))
    assert shapes[2] is None


@pytest.mark.parametrize("suffix", [".shp", ".geojson"])
def test_a_file_that_gdal_leaves_cut_short_is_not_published(pipes, tmp_path, monkeypatch, suffix):
    """As when another program takes the last of the disk during the write."""
    for name in ("_with_fiona", "_with_pyogrio"):

        def cut_short(table, geometry, path, *rest, write=getattr(writers, name)):  # noqa: B008
            write(table, geometry, path, *rest)
            os.truncate(path, path.stat().st_size - 30)

        monkeypatch.setattr(writers, name, cut_short)
    with pytest.raises(OutputError, match="incomplete"):
        export(pipes, tmp_path / f"r{suffix}")
    assert not list(tmp_path.iterdir())


def test_a_whole_number_beyond_64_bits_keeps_its_digits(pipes, tmp_path):
    export(pipes.assign(asset=[10**25 + 1, None, 7]), tmp_path / "a.gpkg")
    assert read_layer(tmp_path / "a.gpkg").frame.asset.iloc[0] == str(10**25 + 1)


@pytest.mark.parametrize("suffix", FORMATS)
def test_lists_become_plain_text(pipes, tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    export(pipes.assign(tags=[["old", 2], None, np.array(["a", "b"])]), path)
    assert list(read_layer(path).frame.tags.iloc[[0, 2]]) == ["old, 2", "a, b"]


@pytest.mark.parametrize(("page", "codec"), [("UTF-8", "utf-8"), ("ANSI 1250", "cp1250")])
def test_a_shapefile_reads_back_with_gdal_set_up_as_in_qgis(
    pipes, tmp_path, monkeypatch, page, codec
):
    export(pipes, tmp_path / "r.shp")
    table, name = tmp_path / "r.dbf", IDS[2].encode()
    table.write_bytes(table.read_bytes().replace(name, "Đurđev".encode(codec).ljust(len(name))))
    (tmp_path / "r.cpg").write_text(page)
    monkeypatch.setenv("SHAPE_ENCODING", "")
    assert read_layer(tmp_path / "r.shp").frame.link_id.iloc[2] == "Đurđev"
