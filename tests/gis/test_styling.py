"""The QML of `output.styles`, as real QGIS reads it."""

from dataclasses import replace

import geopandas as gpd
import pandas as pd
import pytest
from qgis.core import (
    QgsDateTimeRange,
    QgsExpression,
    QgsExpressionContext,
    QgsFeatureRequest,
    QgsRenderContext,
    QgsVectorLayerTemporalContext,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from netrel_plugin.core.fields import Field
from netrel_plugin.gis.features import feature_table
from netrel_plugin.gis.styling import OUTPUT_PROPERTY, LayerStyles
from tests.support.styled import OUTPUT, styled_frame


@pytest.fixture
def layer():
    return feature_table(OUTPUT, styled_frame()).to_layer()


def drawn(layer):
    """The colour and drawing order of each feature."""
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        (symbol,) = renderer.symbolsForFeature(feature, context)
        found.append((symbol.color().name(), symbol.symbolLayer(0).renderingPass()))
    renderer.stopRender(context)
    return found


def tip(layer, fid):
    context = QgsExpressionContext()
    context.setFields(layer.fields())
    context.setFeature(layer.getFeature(fid))
    return QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context)


def test_each_feature_is_drawn_once_and_the_worst_on_top(layer):
    colors, levels = zip(*drawn(layer), strict=True)
    assert colors == ("#d55e00", "#0072b2", "#8c8c8c", "#c4c4c4")
    assert list(levels) == sorted(set(levels), reverse=True)


def test_themes_are_named_styles_and_ranges_include_their_lower_end(layer):
    manager = layer.styleManager()
    assert sorted(manager.styles()) == ["By class", "By share"]
    assert manager.currentStyle() == "By class"
    assert not layer.labelsEnabled()
    manager.setCurrentStyle("By share")
    assert [color for color, _ in drawn(layer)] == ["#aa0000", "#0000aa", "#0000aa", "#c4c4c4"]
    assert layer.labelsEnabled()
    assert layer.labeling().settings().fieldName == "name"
    assert layer.customProperty(OUTPUT_PROPERTY) == "pipes"
    assert layer.attributeDisplayName(layer.fields().indexOf("share")) == "Share <of all> (%)"


def test_features_set_apart_leave_the_scale():
    frame = styled_frame().assign(role=["spare", "other", None, "tank"])
    layer = feature_table(OUTPUT, frame.set_geometry(frame.centroid)).to_layer()
    assert [color for color, _ in drawn(layer)] == ["#eeeeee", "#0072b2", "#8c8c8c", "#33bbee"]
    labels = [item.label() for item in layer.renderer().legendSymbolItems()]
    assert labels == ["Tank", "Bad & worse", "Good", "Other values", "Spare"]


def test_map_tips_keep_text_as_text_and_small_differences_visible(layer):
    assert "&lt;img src=x&gt; &amp; [% 1+1 %]" in tip(layer, 1)
    assert "<img" not in tip(layer, 1)
    assert "<b>0.1235</b>" in tip(layer, 1)
    assert "<b>0.999999991</b>" in tip(layer, 3)
    assert "Share &lt;of all&gt;" in tip(layer, 3)
    assert "Share" not in tip(layer, 4)


def test_map_tips_can_be_in_us_units_while_aliases_name_the_stored_unit():
    output = replace(OUTPUT, fields=(Field("share", "float", "Head", "A head.", "m"),))
    layer = feature_table(output, styled_frame()).to_layer()
    LayerStyles.of(output, styled_frame(), "us").apply(layer)
    assert "Head (ft)" in tip(layer, 2)
    assert "<b>1.64</b>" in tip(layer, 2)
    assert layer.attributeDisplayName(layer.fields().indexOf("share")) == "Head (m)"
    assert len(layer.styleManager().styles()) == 2
    assert drawn(layer)[0][0] == "#d55e00"
    layer.styleManager().setCurrentStyle("By share")
    assert drawn(layer)[0][0] == "#aa0000"
    assert "Head (ft)" in tip(layer, 2)


def test_a_table_with_periods_plays_on_the_time_slider():
    start = pd.date_range("2000-01-01", periods=4, freq="60min")
    frame = styled_frame().assign(start=start, end=start + pd.Timedelta(hours=1))
    layer = feature_table(OUTPUT, frame).to_layer()
    hour = lambda h: QDateTime(QDate(2000, 1, 1), QTime(h, 0), Qt.TimeSpec.UTC)  # noqa: E731
    context = QgsVectorLayerTemporalContext()
    context.setLayer(layer)
    period = QgsDateTimeRange(hour(1), hour(2), True, False)
    assert layer.temporalProperties().isActive()
    rule = layer.temporalProperties().createFilterString(context, period)
    assert [f.id() for f in layer.getFeatures(QgsFeatureRequest().setFilterExpression(rule))] == [2]


@pytest.mark.parametrize("wkt", ["POINT (0 0)", "POLYGON ((0 0, 1 0, 1 1, 0 0))"])
def test_points_and_polygons_take_the_same_themes(wkt):
    frame = styled_frame().set_geometry(gpd.GeoSeries.from_wkt([wkt] * 4))
    layer = feature_table(OUTPUT, frame).to_layer()
    assert drawn(layer)[0][0] == "#d55e00"
