"""The part of the map that some layers cover."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsRectangle,
    QgsVectorLayer,
)


def extent_of(layers: Iterable[QgsVectorLayer], crs: QgsCoordinateReferenceSystem) -> QgsRectangle:
    """Return the box around the layers' features in ``crs``, with a margin."""
    extent = QgsRectangle()
    for layer in layers:
        box = QgsRectangle(layer.extent())
        if layer.isSpatial() and not box.isNull() and box.isFinite():
            box.grow(0.04 * max(box.width(), box.height()))
            move = QgsCoordinateTransform(layer.crs(), crs, QgsCoordinateTransformContext())
            extent.combineExtentWith(move.transformBoundingBox(box))
    return extent
