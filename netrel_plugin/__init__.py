"""NetRel: reliability of water supply networks, as a QGIS plugin and a library."""

from typing import Any


def classFactory(iface: Any) -> Any:  # noqa: N802 - QGIS looks for this name
    """Give QGIS the plugin; imported here so that the library works without QGIS."""
    from .gis.plugin import NetRelPlugin

    return NetRelPlugin(iface)
