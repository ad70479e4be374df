"""Writing one table with QGIS's own writer, which keeps curves, measures and field types."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsField,
    QgsFields,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.text import tr
from ..output.columns import free_name
from .attributes import kind_of
from .features import FeatureTable

_DBF_TEXT = 254


def write_layer(table: FeatureTable, path: Path, name: str) -> str:
    """Write or add a layer, and return the name of its geometry column. Failure is an OSError."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.fileEncoding, options.layerName = "UTF-8", name
    if path.exists():
        options.actionOnExistingFile = (
            QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        )
    taken = {x.lower() for x in table.fields.names()}
    shape = free_name("geom", taken)
    if options.driverName == "GPKG":
        options.layerOptions = [f"GEOMETRY_NAME={shape}"]
    fields = _sized(table) if options.driverName == "ESRI Shapefile" else table.fields
    writer = QgsVectorFileWriter.create(
        str(path), fields, table.wkb_type, table.crs, QgsCoordinateTransformContext(), options
    )
    try:
        failed = writer.hasError() != QgsVectorFileWriter.WriterError.NoError
        if failed or not (writer.addFeatures(table.features) and writer.flushBuffer()):
            raise OSError(writer.errorMessage()[:200])
    finally:
        del writer  # closes the file, and tells nobody if that fails
    source = f"{path}|layername={name}" if options.driverName == "GPKG" else str(path)
    if table.features and _readable_count(source) != len(table.features):
        raise OSError(tr("it could not be read back whole"))
    return "" if table.wkb_type == QgsWkbTypes.Type.NoGeometry else shape


def _sized(table: FeatureTable) -> QgsFields:
    """Give a shapefile's text fields the width that they need, since each row is padded to it."""
    fields = QgsFields()
    for position, item in enumerate(map(QgsField, table.fields)):
        if kind_of(item) == "text" and not 0 < item.length() <= _DBF_TEXT:
            texts = (feature[position] for feature in table.features)
            longest = max((len(x.encode()) for x in texts if isinstance(x, str)), default=0)
            item.setLength(min(max(longest, 20), _DBF_TEXT))
        fields.append(item)
    return fields


def _readable_count(source: str) -> int:
    options = QgsVectorLayer.LayerOptions(QgsCoordinateTransformContext(), False)
    options.skipCrsValidation = True
    return sum(1 for _ in QgsVectorLayer(source, "", "ogr", options).getFeatures())
