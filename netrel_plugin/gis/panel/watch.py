"""Noticing that the inputs of a run have changed."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsMapLayer
from qgis.PyQt.QtCore import QFileSystemWatcher, QObject, pyqtSignal, pyqtSlot

# Edits (saved or not), a new filter, source or CRS, and removal; not style or selection.
_SIGNALS = (
    "layerModified",
    "dataChanged",
    "subsetStringChanged",
    "dataSourceChanged",
    "crsChanged",
    "willBeDeleted",
)


class Watch(QObject):
    """Collects the names of the layers and files that change after it is made."""

    changed = pyqtSignal()

    def __init__(
        self, layers: Iterable[QgsMapLayer], files: Iterable[Path], parent: QObject
    ) -> None:
        super().__init__(parent)
        self.names: list[str] = []
        for layer in layers:
            for signal in _SIGNALS:
                if hasattr(layer, signal):  # a raster has no edits
                    getattr(layer, signal).connect(self._layer_changed)
        self._files = QFileSystemWatcher(self)
        self._files.fileChanged.connect(self._file_changed)
        for path in files:
            self._files.addPath(str(path))

    @pyqtSlot()
    def _layer_changed(self) -> None:
        self._add(self.sender().name())

    def _file_changed(self, path: str) -> None:
        self._add(Path(path).name)

    def _add(self, name: str) -> None:
        if name not in self.names:
            self.names.append(name)
        self.changed.emit()
