"""Clicking on the map to choose a pipe or a node."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsCsException, QgsFeatureRequest, QgsGeometry, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapTool
from qgis.PyQt.QtCore import Qt, pyqtSignal

_MOST_FLASHED = 200
_UNSCALED_SHARE = 0.1
_ADDING = (
    Qt.KeyboardModifier.ControlModifier,
    Qt.KeyboardModifier.ShiftModifier,
)


class PickTool(QgsMapTool):
    """Reports a left click, and whether Ctrl or Shift was held. Escape asks to clear."""

    clicked = pyqtSignal(object, bool)  # the point in the map's CRS; adding to what is chosen
    escaped = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def canvasReleaseEvent(self, event: Any) -> None:
        """Report the click."""
        if event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(event.mapPoint(), any(event.modifiers() & key for key in _ADDING))

    def keyReleaseEvent(self, event: Any) -> None:
        """Report Escape."""
        if event.key() == Qt.Key.Key_Escape:
            self.escaped.emit()


def nearest_feature(
    canvas: QgsMapCanvas,
    layer: QgsVectorLayer,
    point: Any,
    reach: float,
    wanted: Callable[[int], bool],
) -> int | None:
    """Return the id of the nearest feature within ``reach`` times QGIS's search radius."""
    radius = reach * QgsMapTool.searchRadiusMU(canvas)
    box = QgsRectangle(point, point).buffered(radius)
    to_map = canvas.mapSettings().layerTransform(layer)
    clicked, found = QgsGeometry.fromPointXY(point), []
    try:
        request = QgsFeatureRequest(canvas.mapSettings().mapToLayerCoordinates(layer, box))
        for feature in layer.getFeatures(request.setNoAttributes()):
            if wanted(feature.id()):
                geometry = feature.geometry()
                geometry.transform(to_map)
                found.append((geometry.distance(clicked), feature.id()))
    except QgsCsException:  # the click is outside the area of the layer's CRS
        return None
    return min((item for item in found if 0 <= item[0] <= radius), default=(0, None))[1]


def bring_into_view(
    canvas: QgsMapCanvas, layer: QgsVectorLayer, ids: list[int], scale: float = 0.0
) -> None:
    """Flash features, and move the map if they are out of sight or it is coarser than ``scale``."""
    request = QgsFeatureRequest().setFilterFids(ids[:_MOST_FLASHED]).setNoAttributes()
    shapes = [item.geometry() for item in layer.getFeatures(request) if item.hasGeometry()]
    if not shapes:
        return
    box = QgsGeometry.collectGeometry(shapes).boundingBox()
    box = canvas.mapSettings().layerExtentToOutputExtent(layer, box)
    shrink = scale / canvas.scale() if scale else 1.0
    if scale and not layer.crs().isValid():  # coordinates of unknown units have no scale
        whole, view = layer.extent(), canvas.extent()
        shrink = _UNSCALED_SHARE * max(whole.width(), whole.height()) / view.width()
    closer = 0 < shrink < 1
    if closer or not canvas.extent().contains(box):
        canvas.setCenter(box.center())
        if closer:
            canvas.zoomByFactor(shrink)
        if not canvas.extent().contains(box):
            canvas.setExtent(box.scaled(1.3))
        canvas.refresh()
    canvas.flashGeometries(shapes, layer.crs(), flashes=2)
