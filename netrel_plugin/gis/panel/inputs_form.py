"""Choosing the layers, or the EPANET model, to analyse."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsMapLayer,
    QgsMapLayerProxyModel,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal, pyqtSlot
from qgis.PyQt.QtWidgets import QRadioButton, QWidget

from ...core.text import tr
from ...tools.tool import Input
from ..styling import OUTPUT_PROPERTY
from .guess import Candidate, guess_layers
from .settings import Settings
from .shown import own_layers
from .widgets import Fold, add_row, as_html, column, form, narrow, row

_FILTER = getattr(Qgis, "LayerFilter", None) or QgsMapLayerProxyModel.Filter  # moved in 3.34
_FLAGS = getattr(Qgis, "LayerFilters", None) or QgsMapLayerProxyModel.Filters
_FILTERS = {
    "line": _FILTER.LineLayer | _FILTER.NoGeometry,
    "point": _FILTER.PointLayer | _FILTER.NoGeometry,
    "geometry": _FILTER.HasGeometry,
    "table": _FILTER.VectorLayer,
    "raster": _FILTER.RasterLayer,
}
_SHAPES = {
    QgsWkbTypes.GeometryType.PointGeometry: "point",
    QgsWkbTypes.GeometryType.LineGeometry: "line",
    QgsWkbTypes.GeometryType.PolygonGeometry: "polygon",
}
_WITH_INP = ("valves",)  # the layers that go with an EPANET model


class InputsForm(QWidget):
    """A box for each of a tool's inputs. Those the user has not set follow a guess."""

    edited = pyqtSignal()  # by the user
    changed = pyqtSignal()  # by the user, a guess or the removal of a layer

    def __init__(self, inputs: Sequence[Input], project: QgsProject) -> None:
        super().__init__()
        self._project = project
        self._kinds = {item.name: item.kind for item in inputs}
        self._picked: dict[str, str] = {}
        self.boxes: dict[str, QgsMapLayerComboBox] = {}
        self.from_layers = QRadioButton(tr("Map layers"))
        self.from_layers.setToolTip(as_html(tr("Analyse layers of this project.")))
        self.from_inp, self.inp = QRadioButton(), QgsFileWidget()
        self._main, more = form(), form()
        for item in inputs:
            if item.name == "inp":
                self._add_inp(item)
            elif item.kind in _FILTERS:
                self.boxes[item.name] = box = self._box(item)
                add_row(more if item.advanced else self._main, tr(item.label), tr(item.help), box)
        self._advanced = [x.name for x in inputs if x.advanced and x.name in self.boxes]
        self.more = Fold("", more)
        column(self, row(self.from_layers, self.from_inp, None), self._main, self.more)
        self.from_layers.setChecked(True)
        self.from_layers.clicked.connect(self._edit)
        self.from_inp.clicked.connect(self._edit)
        self._state: object = None
        self._soon = QTimer(self)  # layers come and go in batches, and Qt's boxes hear last
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.refresh)
        project.layersAdded.connect(self._refresh_soon)
        project.layersRemoved.connect(self._refresh_soon)

    def layers(self) -> dict[str, QgsMapLayer]:
        """Return the chosen layers, by input."""
        names = _WITH_INP if self.from_inp.isChecked() else self.boxes
        found = {name: self.boxes[name].currentLayer() for name in names}
        return {name: layer for name, layer in found.items() if layer is not None}

    def files(self) -> dict[str, Path]:
        """Return the chosen files, by input."""
        path = self.inp.filePath().strip()
        return {"inp": Path(path)} if path and self.from_inp.isChecked() else {}

    @property
    def complete(self) -> bool:
        """Whether there is a network to read."""
        return bool(self.files()) if self.from_inp.isChecked() else "pipes" in self.layers()

    def picked(self) -> dict[str, str]:
        """Return the layer id that the user chose for each input; empty for "not used"."""
        return dict(self._picked)

    def keep_guesses(self) -> None:
        """Treat the present choice as the user's, so that a new layer does not alter it."""
        self._picked |= {name: layer.id() for name, layer in self.layers().items()}

    def restore(self, settings: Settings) -> None:
        """Show saved choices."""
        self._picked = dict(settings.layers)
        (self.from_inp if settings.use_inp else self.from_layers).setChecked(True)
        self.inp.blockSignals(True)
        self.inp.setFilePath(settings.files.get("inp", ""))
        self.inp.blockSignals(False)
        self.refresh()

    def refresh(self) -> None:
        """Show each input's chosen layer, or else the guess."""
        layers = list(self._project.mapLayers().values())
        own = own_layers(self._project)
        taken = self._picked.values()
        candidates = [item for item in _candidates(layers) if item.id not in taken]
        # A model is seldom meant to go with the layers that happen to be open.
        guessed = {} if self.from_inp.isChecked() else guess_layers(candidates, self._kinds)
        for name, box in self.boxes.items():
            box.setExceptedLayerList(own)
            box.setLayer(self._project.mapLayer(self._picked.get(name, guessed.get(name, ""))))
        self._arrange()
        state = ({name: layer.id() for name, layer in self.layers().items()}, self.files())
        if state != self._state:
            self._state = state
            self.changed.emit()

    @pyqtSlot()
    def _refresh_soon(self) -> None:
        self._soon.start(0)

    def _add_inp(self, item: Input) -> None:
        self.from_inp.setText(tr(item.label))
        self.from_inp.setToolTip(as_html(tr(item.help)))
        self.inp.setFilter(tr("EPANET models (*.inp *.INP);;All files (*.*)"))
        self.inp.fileChanged.connect(self._edit)
        add_row(self._main, tr("INP file"), tr(item.help), self.inp)

    def _box(self, item: Input) -> QgsMapLayerComboBox:
        box = narrow(QgsMapLayerComboBox())
        box.setFilters(_FLAGS(_FILTERS[item.kind]))
        box.setAllowEmptyLayer(True)
        box.setObjectName(item.name)
        box.activated.connect(self._pick)
        return box

    def _pick(self) -> None:
        box = self.sender()
        layer = box.currentLayer()
        self._picked[box.objectName()] = "" if layer is None else layer.id()
        self._edit()

    def _edit(self) -> None:
        self.refresh()
        self.edited.emit()

    def _arrange(self) -> None:
        use_inp = self.from_inp.isChecked()
        rows = {box: not use_inp or name in _WITH_INP for name, box in self.boxes.items()}
        for widget, wanted in {self.inp: use_inp, **rows}.items():
            if (label := self._main.labelForField(widget)) is not None:
                label.setVisible(wanted)
                widget.setVisible(wanted)
        used = [layer.name() for name, layer in self.layers().items() if name in self._advanced]
        names = self.fontMetrics().elidedText(", ".join(used), Qt.TextElideMode.ElideRight, 160)
        title = tr("More layers: {names}").format(names=names) if used else tr("More layers")
        self.more.set_title(title)
        self.more.setVisible(not use_inp)


def _candidates(layers: Iterable[QgsMapLayer]) -> list[Candidate]:
    return [
        Candidate(layer.id(), layer.name(), _SHAPES.get(layer.geometryType(), "none"))
        for layer in layers
        if isinstance(layer, QgsVectorLayer)
        and layer.isValid()
        and not layer.customProperty(OUTPUT_PROPERTY)
    ]
