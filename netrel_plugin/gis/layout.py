"""A print layout of a result: title, map, legend, scale bar, north arrow and headline figures."""

from __future__ import annotations

import math
import re
from base64 import b64encode
from collections.abc import Sequence
from datetime import date
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsProject,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QFont

from ..core.errors import InputError
from ..core.package import resource, version
from ..core.text import tr
from ..output.display import Units
from .extent import extent_of
from .styling import HEADLINES_PROPERTY, OUTPUT_PROPERTY, TITLE_PROPERTY

# Places on A4 landscape, as left, top, width and height in millimetres.
_TITLE = (12, 9, 273, 11)
_MAP = (12, 22, 196, 168)
_HEADLINES = (213, 22, 73, 80)
_LEGEND = (213, 104, 73, 86)
_NORTH = (12, 192, 5, 9)
_SCALE = (21, 193, 60, 8)
_CREDIT = (104, 197, 182, 4)
_INK, _FAINT = QColor("#222222"), QColor("#777777")


def layout_of_shown_results(project: QgsProject) -> QgsPrintLayout:
    """Lay out the topmost visible result, with the other visible layers of its run."""
    root = project.layerTreeRoot()
    shown = [x for x in root.layerOrder() if root.findLayer(x).isVisible()]
    results = [x for x in shown if x.customProperty(OUTPUT_PROPERTY) and x.isSpatial()]
    if not results:
        raise InputError(tr("The map shows no NetRel result. Run an analysis first."))
    runs = [
        (x.customProperty(TITLE_PROPERTY), x.customProperty(HEADLINES_PROPERTY)) for x in results
    ]
    layers = [layer for layer, run in zip(results, runs, strict=True) if run == runs[0]]
    title, headlines = runs[0]
    return print_layout(project, layers, (headlines or "").splitlines(), title or layers[0].name())


def print_layout(
    project: QgsProject,
    layers: Sequence[QgsVectorLayer],
    headlines: Sequence[str],
    title: str,
    units: Units = "metric",
) -> QgsPrintLayout:
    """Add a one-page layout of the layers to the project, over its visible background maps."""
    layers = [layer for layer in layers if layer.isSpatial() and layer.featureCount()]
    layers.sort(key=lambda layer: getattr(layer.geometryType(), "value", layer.geometryType()))
    if not any(layer.extent().width() + layer.extent().height() > 0 for layer in layers):
        raise InputError(tr("The result has no coordinates, so there is no map to print."))
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(_free_name(project, title))
    _label(layout, "title", title, _TITLE, _font(18 if len(title) < 70 else 12, bold=True))
    item = _map(layout, layers)
    text = re.sub(r"(?<=\d) (?=(m|m³|ft|psi|gal|L/s|gpm)\b)", "\u00a0", "\n\n".join(headlines))
    _label(layout, "headlines", text, _HEADLINES, _font(9 if len(text) < 620 else 7))
    _legend(layout, item, layers)
    if item.crs().isValid() and layers[0].crs().isValid():
        _scale_bar(layout, item, units)
        _north_arrow(layout, item)
    credit = (
        f"NetRel {version()}  ·  {date.today().isoformat()}  ·  {layers[0].crs().description()}"
    )
    _label(layout, "credit", credit.rstrip(" ·"), _CREDIT, _font(7), _FAINT)
    layout.itemById("credit").setHAlign(Qt.AlignmentFlag.AlignRight)
    project.layoutManager().addLayout(layout)
    return layout


def _free_name(project: QgsProject, title: str) -> str:
    name, number = title, 1
    while project.layoutManager().layoutByName(name):
        number += 1
        name = f"{title} ({number})"
    return name


def _font(points: float, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSizeF(points)
    font.setBold(bold)
    return font


def _text_format(font: QFont, color: QColor = _INK) -> QgsTextFormat:
    text_format = QgsTextFormat.fromQFont(font)
    text_format.setColor(color)
    return text_format


def _place(layout: QgsPrintLayout, item: Any, name: str, box: tuple[int, int, int, int]) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptResize(QgsLayoutSize(*box[2:]))
    item.attemptMove(QgsLayoutPoint(*box[:2]))


def _label(
    layout: QgsPrintLayout,
    name: str,
    text: str,
    box: tuple[int, int, int, int],
    font: QFont,
    color: QColor = _INK,
) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    label.setText(text.replace("[%", "[ %"))  # or QGIS would evaluate it as an expression
    if hasattr(label, "setTextFormat"):  # QGIS 3.24
        label.setTextFormat(_text_format(font, color))
    else:
        label.setFont(font)
        label.setFontColor(color)
    _place(layout, label, name, box)


def _true_to_scale(layers: Sequence[QgsVectorLayer]) -> QgsCoordinateReferenceSystem:
    """Return the layers' own coordinate system, or a local one for degrees and Web Mercator."""
    crs = layers[0].crs()
    if not (crs.isGeographic() or crs.projectionAcronym() in ("merc", "webmerc")):
        return crs
    centre = extent_of(layers, QgsCoordinateReferenceSystem("EPSG:4326")).center()
    return QgsCoordinateReferenceSystem(
        f"PROJ:+proj=tmerc +lat_0={centre.y():.2f} +lon_0={centre.x():.2f} +datum=WGS84 +units=m"
    )


def _map(layout: QgsPrintLayout, layers: Sequence[QgsVectorLayer]) -> QgsLayoutItemMap:
    root = layout.project().layerTreeRoot()
    backgrounds = [x for x in root.checkedLayers() if not isinstance(x, QgsVectorLayer)]
    item = QgsLayoutItemMap(layout)
    _place(layout, item, "map", _MAP)
    crs = _true_to_scale(layers)
    item.setCrs(crs)
    item.setLayers([*layers, *backgrounds])
    item.setKeepLayerSet(True)
    # The page keeps its theme when the user switches to another on the screen.
    styles = {x.id(): x.styleManager().style(x.styleManager().currentStyle()) for x in layers}
    item.setLayerStyleOverrides({key: style.xmlData() for key, style in styles.items()})
    item.setKeepLayerStyles(True)
    item.zoomToExtent(extent_of(layers, crs))
    item.setFrameEnabled(True)
    item.setFrameStrokeColor(_FAINT)
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.15))
    layout.setReferenceMap(item)
    return item


def _legend(
    layout: QgsPrintLayout, item: QgsLayoutItemMap, layers: Sequence[QgsVectorLayer]
) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(item)
    legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    for layer in reversed(layers):
        node = root.addLayer(layer)
        node.setUseLayerName(False)
        node.setName(layer.styleManager().currentStyle())
    parts = QgsLegendStyle.Style
    for part, font in ((parts.Subgroup, _font(8, bold=True)), (parts.SymbolLabel, _font(8))):
        style = legend.rstyle(part)
        if hasattr(style, "setTextFormat"):  # QGIS 3.30
            style.setTextFormat(_text_format(font))
        else:
            style.setFont(font)
    legend.rstyle(parts.Symbol).setMargin(QgsLegendStyle.Side.Top, 1.0)
    legend.rstyle(parts.Subgroup).setMargin(QgsLegendStyle.Side.Bottom, 0.8)
    legend.setSymbolHeight(3)
    legend.setBoxSpace(0)
    legend.setLegendFilterByMapEnabled(True)
    legend.setBackgroundEnabled(False)
    _place(layout, legend, "legend", _LEGEND)
    legend.setReferencePoint(QgsLayoutItemLegend.ReferencePoint.LowerLeft)


def _scale_bar(layout: QgsPrintLayout, item: QgsLayoutItemMap, units: Units) -> None:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(item)
    bar.setStyle("Line Ticks Up")
    kinds, far = QgsUnitTypes.DistanceUnit, item.scale() > 60_000
    if units == "us":
        unit, name = (kinds.DistanceMiles, "mi") if far else (kinds.DistanceFeet, "ft")
    else:
        unit, name = (kinds.DistanceKilometers, "km") if far else (kinds.DistanceMeters, "m")
    bar.setUnits(unit)
    bar.setUnitLabel(tr(name))
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    about = item.scale() * 0.028 * QgsUnitTypes.fromUnitToUnitFactor(kinds.DistanceMeters, unit)
    power = 10 ** math.floor(math.log10(about))
    bar.setUnitsPerSegment(max(step * power for step in (1, 2.5, 5) if step * power <= about))
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(_text_format(_font(8)))
    _place(layout, bar, "scale", _SCALE)
    bar.resizeToMinimumWidth()


def _north_arrow(layout: QgsPrintLayout, item: QgsLayoutItemMap) -> None:
    arrow = QgsLayoutItemPicture(layout)
    # Embedded, so that the project opens whole on a computer without NetRel.
    picture = b64encode(resource("icons", "north.svg").read_bytes()).decode("ascii")
    arrow.setPicturePath(f"base64:{picture}", QgsLayoutItemPicture.Format.FormatSVG)
    arrow.setLinkedMap(item)
    arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
    _place(layout, arrow, "north", _NORTH)
