"""Small QGIS layers for the plugin's tests."""

from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer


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
