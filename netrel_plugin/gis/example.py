"""The example town, as layers of a project."""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProject,
    QgsVectorLayer,
)

from ..core.errors import OutputError
from ..core.package import resource, version
from ..core.text import tr
from .extent import extent_of
from .layers import file_of

_LOOKS = {
    "pipes": (QgsLineSymbol, {"line_color": "#4f86b5", "line_width": "0.4"}),
    "valves": (
        QgsMarkerSymbol,
        {"name": "diamond", "color": "#8a8a8a", "outline_style": "no", "size": "1.1"},
    ),
    "nodes": (QgsMarkerSymbol, {"color": "#1b5687", "outline_style": "no", "size": "0.8"}),
}


def load_example(project: QgsProject, folder: Path | None = None) -> list[QgsVectorLayer]:
    """Add the town's pipes, valves, nodes and break log to the project, unless they are there.

    They are read from a copy in ``folder``, by default in the profile, so that they may be edited
    and the plugin may be updated while they are open.
    """
    folder = folder or Path(QgsApplication.qgisSettingsDirPath(), "netrel", f"example-{version()}")
    path = folder / "town.gpkg"
    try:
        if not path.exists():
            folder.mkdir(parents=True, exist_ok=True)
            Path(shutil.copyfile(resource("examples", path.name), f"{path}.part")).replace(path)
    except OSError as error:
        raise OutputError(
            tr("The example cannot be copied to {folder}: {cause}.").format(
                folder=folder, cause=error.strerror
            )
        ) from error
    present = [layer for layer in project.mapLayers().values() if file_of(layer) == path]
    if present:
        return present
    group = project.layerTreeRoot().insertGroup(0, tr("Example town"))
    layers = [_layer(path, name) for name in ("breaks", *_LOOKS)]
    if not project.mapLayers():
        project.setCrs(layers[1].crs(), True)
    project.addMapLayers(layers, False)
    for layer in layers:
        group.insertLayer(0, layer).setItemVisibilityChecked(layer is not layers[0])
    return layers


def zoom_to(canvas: Any, layers: Iterable[QgsVectorLayer]) -> None:
    """Fit the map canvas to the layers."""
    canvas.setExtent(extent_of(layers, canvas.mapSettings().destinationCrs()))
    canvas.refresh()


def _layer(path: Path, name: str) -> QgsVectorLayer:
    layer = QgsVectorLayer(f"{path}|layername={name}", f"Town {name}", "ogr")
    if name in _LOOKS:
        symbol_class, looks = _LOOKS[name]
        layer.renderer().setSymbol(symbol_class.createSimple(looks))
    return layer
