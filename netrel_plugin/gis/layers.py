"""From QGIS layers to tables.

`LayerSource` is made on the thread that owns the layer and may then be read on any thread.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsMapLayer,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.layer import Layer
from .attributes import column_of

_CURVE_STEP_RAD = 0.0175  # one degree: an arc's length is then right to 13 parts in a million


def file_of(layer: QgsMapLayer) -> Path | None:
    """Return the file that a layer is read from, if it is read from one."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(parts.get("path") or "")
    return path if parts.get("path") and path.exists() else None


def _crs_text(crs: QgsCoordinateReferenceSystem) -> str | None:
    """Describe a coordinate system so that pyproj reads it."""
    if not crs.isValid():
        return None
    if crs.authid().startswith("EPSG:"):
        return str(crs.authid())
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))


def plain_wkb(geometry: QgsGeometry) -> bytes | None:
    """Return a geometry as Shapely can hold it: curves as short straight pieces, and no M."""
    if geometry.isNull() or geometry.isEmpty():
        return None
    shape = geometry.constGet()
    if QgsWkbTypes.isCurvedType(shape.wkbType()) or shape.isMeasure():
        shape = shape.segmentize(_CURVE_STEP_RAD)
        shape.dropMValue()
    return bytes(shape.asWkb())


def _shapes(wkbs: list[bytes | None]) -> gpd.GeoSeries:
    """Parse WKB. What Shapely refuses, such as a line of one point, counts as no geometry."""
    try:
        return gpd.GeoSeries.from_wkb(wkbs)
    except Exception:  # the error's class differs between Shapely's versions
        if len(wkbs) == 1:
            return gpd.GeoSeries([None])
        half = len(wkbs) // 2
        return pd.concat([_shapes(wkbs[:half]), _shapes(wkbs[half:])], ignore_index=True)


@dataclass(frozen=True, eq=False)
class Original:
    """What a table cannot hold of the layer it was read from, so that results can keep it.

    ``geometries`` maps the WKB of a straightened shape to the curved or measured geometries that
    gave it; ``values`` maps, for each field of dates, times or bytes, the table's value to QGIS's.
    """

    crs: QgsCoordinateReferenceSystem
    crs_text: str | None
    fields: dict[str, QgsField]
    geometries: dict[bytes, list[QgsGeometry]] = field(default_factory=dict)
    values: dict[str, dict[Any, Any]] = field(default_factory=dict)


class LayerSource:
    """A snapshot of a layer, with its filter, joins and unsaved edits, that outlives the layer."""

    def __init__(self, layer: QgsVectorLayer, request: QgsFeatureRequest | None = None) -> None:
        if not layer.isValid():
            raise InputError(
                tr("QGIS cannot read the layer '{name}'. Repair its data source.").format(
                    name=layer.name()
                )
            )
        self.name: str = layer.name()
        self.layer_id: str = layer.id()
        self.uri: str = layer.source()
        self.path = file_of(layer)
        self._features = QgsVectorLayerFeatureSource(layer)
        self._request = request or QgsFeatureRequest()
        self._fields = QgsFields(layer.fields())
        self._spatial = layer.isSpatial()
        self.original = Original(
            QgsCoordinateReferenceSystem(layer.crs()),
            _crs_text(layer.crs()),
            {item.name(): QgsField(item) for item in self._fields},
        )

    def read(self, progress: Progress = SILENT) -> Layer:
        """Read the features into a table whose index is the feature id, in the order of the ids."""
        found = []
        for count, feature in enumerate(self._features.getFeatures(self._request)):
            if count % 2000 == 0:
                progress.check()
            found.append((feature.id(), feature.attributes(), feature.geometry()))
        found.sort(key=lambda row: (row[0] < 0, abs(row[0])))  # unsaved features have ids below 0
        columns = {}
        for position, item in enumerate(self._fields):
            column, originals = column_of([row[1][position] for row in found], item)
            columns[item.name()] = column
            if originals:
                self.original.values[item.name()] = originals
        frame = pd.DataFrame(columns, index=pd.RangeIndex(len(found)))
        if self._spatial:
            frame = gpd.GeoDataFrame(
                frame.rename(columns={"geometry": "geometry_"}),
                geometry=self._geometry(row[2] for row in found),
                crs=self.original.crs_text,
            )
        frame.index = pd.Index([row[0] for row in found], dtype="int64")
        return Layer(self.name, frame, self.path)

    def _geometry(self, geometries: Iterable[QgsGeometry]) -> gpd.GeoSeries:
        given = list(geometries)
        shapes = _shapes([plain_wkb(geometry) for geometry in given])
        self.original.geometries.clear()
        for geometry, shape in zip(given, shapes, strict=True):
            kind = geometry.wkbType()
            if shape is not None and (QgsWkbTypes.isCurvedType(kind) or QgsWkbTypes.hasM(kind)):
                self.original.geometries.setdefault(shape.wkb, []).append(geometry)
        return shapes
