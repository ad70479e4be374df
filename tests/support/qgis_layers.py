"""Small QGIS layers for the plugin's tests."""

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsGeometry,
    QgsVectorFileWriter,
    QgsVectorLayer,
)


def memory_layer(uri, rows, name="layer"):
    """A layer in memory; each row is a geometry as WKT, or None, and then the attributes."""
    layer = QgsVectorLayer(uri, name, "memory")
    features = []
    for wkt, *attributes in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(attributes)
        if wkt:
            feature.setGeometry(QgsGeometry.fromWkt(wkt))
        features.append(feature)
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def ring_with_spur():
    """Pipes without ids in a square a-b-c-d with a spur e, and a source at the first corner."""
    corners = {"a": "0 0, 100 0", "b": "100 0, 100 100", "c": "100 100, 0 100", "d": "0 100, 0 0"}
    lines = {**corners, "e": "100 100, 200 100"}
    pipes = memory_layer(
        "LineString?crs=EPSG:2180&field=street:string&field=rank:string",
        [(f"LineString ({line})", street, "mine") for street, line in lines.items()],
        "mains",
    )
    return pipes, memory_layer("Point?crs=EPSG:2180", [("Point (0 0)",)], "works")


def save_layer(layer, path, driver=""):
    """Write a layer to a file under its own name, and return the path as text."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver or QgsVectorFileWriter.driverForExtension(path.suffix)
    options.layerName = layer.name()
    context = QgsCoordinateTransformContext()
    QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)
    return str(path)


def run(tool, parameters, feedback=None):
    """Run a NetRel algorithm as a script does."""
    import processing

    return processing.run(f"netrel:{tool}", parameters, feedback=feedback)


def column(layer, name):
    """A field's values in the order of the features, with None for NULL."""
    values = (feature[name] for feature in layer.getFeatures())
    return [None if hasattr(x, "isNull") and x.isNull() else x for x in values]
