"""All that imports QGIS or Qt."""
