"""From result tables to QGIS features and styled layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import pandas as pd
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.errors import OutputError
from ..core.text import tr
from ..output.display import Units
from ..output.formats.styles import shape_of
from ..output.result import Output
from .attributes import fits, kind_of, kind_of_column, new_field, values_of
from .layers import Original
from .styling import LayerStyles
from .tracing import ORIGIN

_BASE_TYPES = {
    "point": QgsWkbTypes.Type.Point,
    "line": QgsWkbTypes.Type.LineString,
    "polygon": QgsWkbTypes.Type.Polygon,
}


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """A result table in QGIS's terms. It belongs to no thread."""

    title: str
    fields: QgsFields
    wkb_type: Any
    definition: QgsCoordinateReferenceSystem | str
    features: list[QgsFeature]
    styles: LayerStyles

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        """The coordinate system, made only now so that it is made on one of QGIS's threads."""
        return QgsCoordinateReferenceSystem(self.definition)

    def to_layer(self) -> QgsVectorLayer:
        """Make a styled layer in memory, owned by the calling thread."""
        layer = QgsMemoryProviderUtils.createMemoryLayer(
            self.title, self.fields, self.wkb_type, self.crs
        )
        if not layer.dataProvider().addFeatures(self.features)[0]:
            raise OutputError(f"{self.title}: {layer.dataProvider().lastError()}")
        layer.updateExtents()
        self.dress(layer)
        return layer

    def dress(self, layer: QgsVectorLayer) -> None:
        """Style a layer that holds this table."""
        if not self.crs.isValid():  # QGIS 3.22 gives a temporary layer without one EPSG:4326
            layer.setCrs(self.crs)
        self.styles.apply(layer)


def feature_table(
    output: Output, frame: pd.DataFrame, originals: Sequence[Original] = (), units: Units = "metric"
) -> FeatureTable:
    """Convert a result table. What came from ``originals`` regains its field type and curves."""
    shape = shape_of(output, frame)
    geometry_name = frame.geometry.name if hasattr(frame, "geom_type") else None
    names = [name for name in frame.columns if name not in (geometry_name, ORIGIN)]
    # Several inputs may have a field of one name; the table is most like the one it came from.
    originals = sorted(originals, key=lambda item: -len(item.fields.keys() & set(names)))
    # QGIS takes a field named fid for a GeoPackage's key, and mixes up fields unless it is first.
    names.sort(key=lambda name: not (name == "fid" and _is_key(frame[name])))
    fields = QgsFields()
    columns: list[list[Any]] = []
    for name in names:
        item, values = _column(output, frame[name], originals)
        if item.name().lower() == "fid" and (columns or not _is_key(frame[name])):
            item.setName(f"in_{name}")
        while any(item.name().lower() == taken.lower() for taken in fields.names()):
            item.setName(item.name() + "_")
        fields.append(item)
        columns.append(values)
    if shape == "none":
        wkb_type, geometries = QgsWkbTypes.Type.NoGeometry, [QgsGeometry()] * len(frame)
    else:
        wkb_type, geometries = _geometries(frame, _BASE_TYPES[shape], originals)
    features = []
    for row, geometry in enumerate(geometries):
        feature = QgsFeature(fields)
        feature.setAttributes([values[row] for values in columns])
        feature.setGeometry(geometry)
        features.append(feature)
    crs = _crs(getattr(frame, "crs", None) if geometry_name else None, originals)
    styles = LayerStyles.of(output, frame, units)
    return FeatureTable(tr(output.label), fields, wkb_type, crs, features, styles)


def _is_key(column: pd.Series) -> bool:
    """Say whether a column holds rising whole numbers, followed by nothing but NULLs."""
    keys = column.iloc[: column.count()]
    if kind_of_column(column) != "int" or keys.empty or keys.isna().any():
        return False
    return bool(keys.is_monotonic_increasing and keys.is_unique and keys.iloc[0] > 0)


def _column(
    output: Output, column: pd.Series, originals: Sequence[Original]
) -> tuple[QgsField, list[Any]]:
    name, kind = str(column.name), kind_of_column(column)
    defined = next((field for field in output.fields if field.name == name), None)
    if defined:
        kind = kind if kind in ("date", "datetime") else defined.kind
        item = new_field(name, kind)
        item.setAlias(defined.title)
        return item, values_of(column, kind)
    for original in originals:
        if name in original.fields and fits(column, original.fields[name]):
            given = original.fields[name]
            # A fresh field, as the input's constraints and defaults do not hold for added rows.
            item = QgsField(name, given.type(), "", given.length(), given.precision())
            item.setSubType(given.subType())
            item.setAlias(given.alias())
            return item, values_of(column, kind_of(item), original.values.get(name))
    return new_field(name, kind), values_of(column, kind)


def _crs(crs: Any, originals: Sequence[Original]) -> QgsCoordinateReferenceSystem | str:
    if crs is None:
        return QgsCoordinateReferenceSystem()
    for original in originals:
        if original.crs_text and crs == original.crs_text:
            return original.crs
    code = crs.to_epsg(min_confidence=100)
    return f"EPSG:{code}" if code else f"WKT:{crs.to_wkt()}"


def _geometries(
    frame: pd.DataFrame, base: Any, originals: Sequence[Original]
) -> tuple[Any, list[QgsGeometry]]:
    """Convert the shapes, and find the one layer type that holds them all without loss."""
    waiting = {key: list(found) for item in originals for key, found in item.geometries.items()}
    geometries = []
    for wkb in frame.geometry.to_wkb():
        geometry = QgsGeometry()
        if isinstance(wkb, bytes) and waiting.get(wkb):
            geometry = waiting[wkb].pop(0)
        elif isinstance(wkb, bytes):
            geometry.fromWkb(wkb)
            if QgsWkbTypes.hasZ(geometry.wkbType()):
                # Shapely writes the older "25D" types, which not every provider takes.
                geometry = QgsGeometry.fromWkt(geometry.asWkt())
        suits = geometry.type() == QgsWkbTypes.geometryType(base) and not geometry.isEmpty()
        geometries.append(geometry if suits else QgsGeometry())
    kinds = {x.wkbType() for x in geometries if not x.isNull()}
    wkb_type = kinds.pop() if len(kinds) == 1 else reduce(_widened, kinds, base)
    return wkb_type, [
        x if x.isNull() or x.wkbType() == wkb_type else x.coerceToType(wkb_type)[0]
        for x in geometries
    ]


def _widened(wkb_type: Any, other: Any) -> Any:
    for applies, widen in (
        (QgsWkbTypes.isCurvedType, QgsWkbTypes.curveType),
        (QgsWkbTypes.isMultiType, QgsWkbTypes.multiType),
        (QgsWkbTypes.hasZ, QgsWkbTypes.addZ),
        (QgsWkbTypes.hasM, QgsWkbTypes.addM),
    ):
        if applies(other):
            wkb_type = widen(wkb_type)
    return wkb_type
