import json
import random
import sqlite3
import struct
import zipfile

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx
from shapely.geometry import LineString

from netrel_plugin.core.errors import InputError
from netrel_plugin.network import limits
from netrel_plugin.network.reading.tables import read_layer

PLAIN = "link_id,length_m,diam_mm,street\n007,12.5,150,Grünweg\n8,1200.25,,Main St\n"


@pytest.fixture
def read(tmp_path):
    def run(text, codec="utf-8", name="t.csv"):
        (tmp_path / name).write_bytes(text.encode(codec))
        return read_layer(tmp_path / name).frame

    return run


def lines(count=3):
    shapes = [LineString([(i, 0), (i + 1, 0)]) for i in range(count)]
    return gpd.GeoDataFrame(
        {"name": ["Łódź"] * count, "n": range(count)}, geometry=shapes, crs=25832
    )


def assert_plain(frame):
    assert list(frame.columns) == ["link_id", "length_m", "diam_mm", "street"]
    assert frame["link_id"].tolist() == ["007", "8"]
    assert frame["length_m"].tolist() == [12.5, 1200.25]
    assert frame["diam_mm"].iloc[0] == 150 and pd.isna(frame["diam_mm"].iloc[1])
    assert frame["street"].tolist() == ["Grünweg", "Main St"]


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN.replace("\n", "\r\n"), "cp1252"),
        (PLAIN.replace("\n", "\r"), "utf-8"),
        (PLAIN.replace(",", "\t"), "utf-16"),
        (PLAIN.replace(",", " | "), "utf-8"),
        (PLAIN.replace(",", ";").replace(".", ",").replace("1200", "1.200"), "utf-8"),
        (PLAIN.replace("1200.25", '"1,200.25"'), "utf-8"),
        (PLAIN.replace("12.5", '"12,5"').replace("1200.25", '"1200,25"'), "utf-8"),
        (PLAIN + "Total,1212.75,,\n", "utf-8"),
        (PLAIN.replace("street\n", "street\n,m,mm,\n"), "utf-8"),
        ("sep=;\n" + PLAIN.replace(",", ";"), "utf-8"),
        ("Pipes of the town,,,\nExported:,2024-01-31,,\n,,,\n" + PLAIN + ",,,\n\n", "utf-8"),
        ("# made by hand, in May, for a test\n" + PLAIN.replace("\n", ",,\n"), "utf-8"),
        (PLAIN.replace("\n8", "\nlink_id,length_m,diam_mm,street\n8").rstrip(), "utf-8"),
    ],
)
def test_csv_as_people_save_it(read, text, codec):
    assert_plain(read(text, codec))


def test_the_index_is_the_line_number(read):
    frame = read('Title\n\nid,note\n1,"two\nlines"\n\n2,x\n')
    assert frame.index.tolist() == [4, 7]


def test_values_that_numbers_would_change_stay_text(read):
    frame = read('pipe_id,long,code,unclear\n1.10,12345678901234567890,1E5,"1,250"\n1.1,1,2E5,2\n')
    assert frame.iloc[0].tolist() == ["1.10", "12345678901234567890", "1E5", "1,250"]


def test_the_rest_of_the_file_tells_thousands_from_decimals(read):
    assert read("a;b\n1.250;0,5\n")["a"].tolist() == [1250]
    assert read("a;b\n1.250;0.5\n")["a"].tolist() == [1.25]
    assert read("a;b\n1,250;x\n")["a"].tolist() == [1.25]


def test_a_row_of_units_joins_the_header(read):
    assert list(read("id,length,size\n-,[ft],in\n1,2,3\n")) == ["id", "length (ft)", "size (in)"]


def test_one_column_with_decimal_commas(read):
    assert read("flow\n1,5\n2,25\n")["flow"].tolist() == [1.5, 2.25]


def test_repeated_names_and_guarded_formulas(read):
    frame = read("a,a,\n'=1+1,2,3\n")
    assert frame.iloc[0].to_dict() == {"a": "=1+1", "a_2": 2, "field_3": 3}


def test_geometry_from_columns(read, tmp_path):
    points = read("id,X,Y\n1,5.5,6\n2,,\n")
    assert points.geometry.iloc[0].coords[0] == (5.5, 6) and points.geometry.iloc[1] is None
    assert points.crs is None
    assert read("id,lat,lon\n1,50,10\n").crs.to_epsg() == 4326
    (tmp_path / "t.prj").write_text(lines().crs.to_wkt())
    drawn = read('id,WKT\n1,"LINESTRING (0 0, 3 4)"\n2,\n')
    assert drawn.geometry.iloc[0].length == 5 and drawn.crs.to_epsg() == 25832


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("\n ,, \n", "is empty"),
        ("1,2,3\n4,5,6\n", "no header"),
        ("id,length,size\n1,2,3\n2,3,5,100\n", "line 3: more values"),
        ('id,name\n1,"open\n2,b\n', "line 2: the file ends"),
        ("id,length,size\n1,2,3\n2,3,4\n3,1", "line 4: the file ends"),
        ('id,wkt\n1,"LINESTRING (0 0, 1"\n', "line 2, field wkt"),
        ("PK\x03\x04\x00\x00 some more bytes \x00 and more", "not a text file"),
    ],
)
def test_bad_text_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_missing_and_unreadable_files(tmp_path):
    (tmp_path / "x.gpkg").write_bytes(b"not a database")
    (tmp_path / "folder.csv").mkdir()
    for name, message in (
        ("none.shp", "does not exist"),
        ("x.gpkg", "cannot be read"),
        ("folder.csv", "cannot be read"),
        ("x.gpkg|subset=n>1", "layername=NAME"),
    ):
        with pytest.raises(InputError, match=message):
            read_layer(tmp_path / name)


def test_choosing_a_layer(tmp_path):
    path = tmp_path / "town.gpkg"
    lines(2).to_file(path, layer="Pipe")
    assert read_layer(path).name == "town.gpkg"
    lines(3).to_file(path, layer="mains")
    layer = read_layer(f"{path}|layername=mains", "pipes")
    assert (layer.name, layer.path) == ("town.gpkg (mains)", path)
    assert layer.frame.index.tolist() == [1, 2, 3]
    assert layer.frame.crs.to_epsg() == 25832
    assert len(read_layer(path, "pipes").frame) == 2
    with pytest.raises(InputError, match="several layers: Pipe, mains"):
        read_layer(path, "nodes")
    with pytest.raises(InputError, match="no layer 'x'"):
        read_layer(f"{path}|layername=x")


@pytest.mark.filterwarnings("ignore:.*'crs' was not provided")
def test_layers_without_a_crs_or_without_geometry(tmp_path):
    path = tmp_path / "a.gpkg"
    shapes = [LineString([(0, 0), (1, 1)]), None]
    gpd.GeoDataFrame({"n": [1, 2]}, geometry=shapes).to_file(path, layer="drawn")
    database = sqlite3.connect(path)
    database.executescript(
        "CREATE TABLE plain (fid INTEGER PRIMARY KEY, n INTEGER); INSERT INTO plain VALUES (4, 9);"
        "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('plain', 'attributes');"
    )
    database.close()
    for _ in range(2):
        assert read_layer(path, "drawn").frame.crs is None
        assert read_layer(path, "plain").frame.to_dict() == {"n": {4: 9}}


def test_curves_become_lines(tmp_path):
    path = tmp_path / "arc.gpkg"
    lines(1).to_file(path, layer="arc", SPATIAL_INDEX="NO")
    half_circle = struct.pack("<2sBBiBII6d", b"GP", 0, 1, 25832, 1, 8, 3, -1, 0, 0, 1, 1, 0)
    database = sqlite3.connect(path)
    database.execute("UPDATE arc SET geom = ?", [half_circle])
    database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = 'CIRCULARSTRING'")
    database.commit()
    database.close()
    frame = read_layer(path).frame
    assert frame.geometry.iloc[0].length == approx(3.1416, rel=1e-3)
    assert (frame.crs.to_epsg(), frame.index[0], frame["name"].iloc[0]) == (25832, 1, "Łódź")


def test_a_line_of_one_point_is_missing_rather_than_fatal(read):
    shapes = [{"type": "LineString", "coordinates": c} for c in ([[0, 0]], [[0, 0], [1, 1]])]
    features = [{"type": "Feature", "properties": {"a": 1}, "geometry": x} for x in shapes]
    frame = read(json.dumps({"type": "FeatureCollection", "features": features}), name="t.geojson")
    assert frame.geometry.isna().tolist() == [True, False]


@pytest.mark.parametrize("part", [".shp", ".shx", ".dbf"])
def test_incomplete_shapefiles(tmp_path, part):
    path = tmp_path / "a.shp"
    lines(20).to_file(path, encoding="utf-8")
    broken = path.with_suffix(part)
    broken.write_bytes(broken.read_bytes()[:-30])
    with pytest.raises(InputError, match="cut short"):
        read_layer(path)
    broken.unlink()
    with pytest.raises(InputError, match=r"needs a\.|does not exist"):
        read_layer(path)


@pytest.mark.parametrize("codec", ["utf-8", "cp1250"])
def test_a_shapefile_that_states_no_encoding(tmp_path, codec):
    path = tmp_path / "a.shp"
    lines().to_file(path, encoding=codec)
    path.with_suffix(".cpg").unlink()
    assert read_layer(path).frame["name"].tolist() == ["Łódź"] * 3


def test_a_zipped_shapefile(tmp_path):
    lines().to_file(tmp_path / "a.shp", encoding="utf-8")
    parts = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        for part in parts:
            archive.write(part, part.name)
    assert read_layer(tmp_path / "b.zip").frame["n"].tolist() == [0, 1, 2]


def workbook(path, rows):
    """Write the least that counts as an XLSX file. Style 1 is a date."""

    def cell(at, value):
        if isinstance(value, str):
            return f'<c r="{at}" t="inlineStr"><is><t>{value}</t></is></c>'
        style, number = value if isinstance(value, tuple) else (0, value)
        return f'<c r="{at}" s="{style}"><v>{number}</v></c>'

    body = "".join(
        f'<row r="{n}">'
        + "".join(cell(f"{'ABCD'[i]}{n}", x) for i, x in enumerate(row) if x is not None)
        + "</row>"
        for n, row in enumerate(rows, 1)
        if row
    )
    sheet_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
    files = {
        "[Content_Types].xml": f'<Types><Override ContentType="{sheet_type}"/></Types>',
        "xl/workbook.xml": (
            '<workbook><sheets><sheet name="A" sheetId="1" r:id="r1"/></sheets></workbook>'
        ),
        "xl/_rels/workbook.xml.rels": (
            '<Relationships><Relationship Id="r1" Target="worksheets/s.xml" '
            'Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/>'
            "</Relationships>"
        ),
        "xl/styles.xml": (
            '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>'
        ),
        "xl/worksheets/s.xml": f"<worksheet><sheetData>{body}</sheetData></worksheet>",
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


def test_a_spreadsheet_with_a_title(tmp_path):
    header = ["link_id", "length_m", "diam_mm", "street"]
    rows = [["Pipes"], [], header, ["007", 12.5, 150, "Grünweg"], [8, 1200.25, None, "Main St"]]
    frame = read_layer(workbook(tmp_path / "a.xlsx", rows)).frame
    assert_plain(frame)
    assert frame.index.tolist() == [4, 5]


def test_dates_in_a_spreadsheet(tmp_path):
    frame = read_layer(workbook(tmp_path / "a.xlsx", [["id", "date"], [1, (1, 43831)]])).frame
    assert frame["date"].tolist() == ["2020/01/01"]


def test_too_many_features(tmp_path, monkeypatch):
    lines(3).to_file(tmp_path / "a.gpkg")
    monkeypatch.setattr(limits, "MAX_FEATURES", 2)
    with pytest.raises(InputError, match="3 features"):
        read_layer(tmp_path / "a.gpkg")


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # Fiona's logger
@pytest.mark.parametrize("suffix", [".csv", ".gpkg", ".geojson", ".xlsx"])
def test_damaged_files_give_a_table_or_a_message(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    if suffix == ".csv":
        path.write_text(PLAIN.replace("street", "wkt").replace("Grünweg", '"POINT (1 2)"'))
    elif suffix == ".xlsx":
        workbook(path, [["a", "b"], [1, 2]])
    else:
        lines().to_file(path)
    whole, rng, refused = path.read_bytes(), random.Random(1), 0
    for _ in range(300 if suffix == ".csv" else 25):
        data = bytearray(whole[: rng.choice([len(whole), rng.randrange(1, len(whole))])])
        for _ in range(rng.randrange(4)):
            data[rng.randrange(len(data))] = rng.choice(b'",;\n\r\x00\xff1.e-')
        path.write_bytes(data)
        try:
            assert read_layer(path).frame.index.is_unique
        except InputError:
            refused += 1
    assert refused
