import math

import pandas as pd
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from netrel_plugin.core.errors import InputError
from netrel_plugin.core.fields import Field
from netrel_plugin.gis.features import feature_table
from netrel_plugin.gis.layers import LayerSource
from netrel_plugin.output.result import Output
from tests.support.qgis_layers import memory_layer

LINES = Output("pipes", "Pipes", "line", (Field("score", "float", "Score", "A score.", "m"),))
LINE = "LineString (0 0, 10 0)"


def round_trip(layer, change=lambda frame: frame):
    source = LayerSource(layer)
    return feature_table(LINES, change(source.read().frame), [source.original]).to_layer()


def test_every_attribute_type_comes_back_as_it_was():
    moment = QDateTime(QDate(2001, 1, 1), QTime(0, 30), Qt.TimeSpec.OffsetFromUTC, 7200)
    layer = memory_layer(
        "LineString?crs=EPSG:2180&field=n:integer&field=big:long&field=x:double(8,2)"
        "&field=s:string(9)&field=b:boolean&field=d:date&field=far:date&field=t:datetime"
        "&field=clock:time",
        [
            (LINE, 7, 2**60 + 1, 1.25, "Żółć", True, QDate(1960, 2, 3), QDate(9999, 12, 31),
             moment, QTime(8, 15)),
            (LINE, *[None] * 9),
        ],
    )  # fmt: skip
    frame = LayerSource(layer).read().frame
    assert frame.d.iloc[0] == pd.Timestamp("1960-02-03")
    assert frame.t.iloc[0] == pd.Timestamp("2001-01-01 00:30")
    assert frame.drop(columns="geometry").iloc[1].isna().all()
    back = round_trip(layer)
    describe = lambda x: [(f.name(), f.type(), f.length(), f.precision()) for f in x.fields()]  # noqa: E731
    assert describe(back) == describe(layer)
    assert [f.attributes() for f in back.getFeatures()] == [
        f.attributes() for f in layer.getFeatures()
    ]
    assert back.crs() == layer.crs()


@pytest.mark.parametrize(
    ("kind", "wkt", "length"),
    [
        ("CircularString", "CircularString (0 0, 100 100, 200 0)", 100 * math.pi),
        ("CompoundCurve", "CompoundCurve (CircularString (0 0, 1 1, 2 0),(2 0, 5 0))", math.pi + 3),
        ("MultiCurve", "MultiCurve (CircularString (0 0, 1 1, 2 0))", math.pi),
        ("LineStringZM", "LineStringZM (0 0 5 1, 10 0 6 2)", 10),
        ("MultiLineStringM", "MultiLineStringM ((0 0 1, 10 0 2))", 10),
        ("LineStringZ", "LineStringZ (0 0 5, 10 0 6)", 10),
    ],
)
def test_curves_and_measures_are_read_plain_and_returned_whole(kind, wkt, length):
    layer = memory_layer(f"{kind}?crs=EPSG:2180", [(wkt,)])
    shape = LayerSource(layer).read().frame.geometry.iloc[0]
    assert shape.length == pytest.approx(length, rel=2e-5)
    assert shape.has_z == QgsWkbTypes.hasZ(layer.wkbType())
    back = round_trip(layer)
    assert back.wkbType() == layer.wkbType()
    assert next(back.getFeatures()).geometry().asWkt() == QgsGeometry.fromWkt(wkt).asWkt()


def test_broken_geometry_loses_no_feature():
    rows = [(LINE,), ("LineString (1 1)",), (None,), ("LineString EMPTY",), (LINE,)]
    layer = memory_layer("LineString", rows)
    layer.setCrs(QgsCoordinateReferenceSystem())
    frame = LayerSource(layer).read().frame
    assert frame.geometry.isna().tolist() == [False, True, True, True, False]
    assert frame.crs is None


def test_filter_request_and_unsaved_edits_are_honoured():
    layer = memory_layer("LineString?field=n:integer", [(LINE, n) for n in range(4)])
    layer.setSubsetString("n > 0")
    layer.startEditing()
    layer.changeAttributeValue(2, 0, 50)
    added = QgsFeature(layer.fields())
    added.setAttributes([9])
    layer.addFeature(added)
    frame = LayerSource(layer).read().frame
    assert frame.n.tolist() == [50, 2, 3, 9]
    assert frame.index[:3].tolist() == [2, 3, 4]
    chosen = LayerSource(layer, QgsFeatureRequest().setFilterFids([4, 3])).read().frame
    assert chosen.n.tolist() == [2, 3]


def test_a_source_outlives_its_layer():
    layer = memory_layer("LineString?field=n:integer", [(LINE, 1)])
    source = LayerSource(layer)
    sip.delete(layer)
    assert source.read().frame.n.tolist() == [1]


def test_a_custom_coordinate_system_survives():
    layer = memory_layer("LineString", [(LINE,)])
    crs = QgsCoordinateReferenceSystem("PROJ:+proj=tmerc +lon_0=17.3 +ellps=GRS80 +units=ft")
    layer.setCrs(crs)
    assert LayerSource(layer).read().frame.crs.axis_info[0].unit_name == "foot"
    assert round_trip(layer).crs() == crs


def test_a_field_widens_for_rows_that_a_tool_added():
    layer = memory_layer("LineString?field=id:integer&field=s:string(2)", [(LINE, 1, "ab")])
    back = round_trip(layer, lambda frame: frame.assign(id="pump-1", s="longer", score=math.nan))
    feature = next(back.getFeatures())
    assert feature.attributes()[:2] == ["pump-1", "longer"]
    assert not feature["score"]
    assert back.attributeDisplayName(2) == "Score (m)"


def test_tables_and_empty_layers_are_read():
    table = LayerSource(memory_layer("None?field=n:integer", [(None, 3)])).read().frame
    assert type(table) is pd.DataFrame
    assert table.n.tolist() == [3]
    assert LayerSource(memory_layer("Point?field=d:date", [])).read().frame.empty


def test_a_broken_layer_is_named(tmp_path):
    with pytest.raises(InputError, match="'mains'"):
        LayerSource(QgsVectorLayer(str(tmp_path / "gone.shp"), "mains"))
