"""The list of the worst pipes, or nodes, with the theme of their layer."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsVectorLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import pyqtSignal, pyqtSlot
from qgis.PyQt.QtWidgets import QComboBox, QWidget

from ...core.text import tr
from ...output.definitions import NODES, PIPES, REASON
from ...output.display import Units
from ...output.formats.styles import usable_themes
from ...output.result import MapClass, Output, Theme
from ..styling import LayerStyles
from .findings import Findings
from .map_tool import bring_into_view
from .shown import Shown
from .table import Table, field_columns, theme_colors
from .widgets import Prose, button, column, narrow, row

_ZOOMED_SCALE = 5000
_GREY = "#b4b8bd"
# The network as the setting of an outage.
# fmt: off
_PLAIN = {
    PIPES.name: Theme("plain", "Plain grey", "link_kind", (
        MapClass("Pump", "#009e73", 1.6, "pump"),
        MapClass("Valve", "#6b7075", 0.8, "valve"),
        MapClass("Pipe", _GREY, 0.3, "pipe"),
    ), "Left out"),
    NODES.name: Theme("plain", "Plain grey", "node_kind", (
        MapClass("Consumer", _GREY, 0.5, "consumer"),
    ), apart_field="node_kind", apart=NODES.themes[0].apart),
}
# fmt: on


class WorstList(QWidget):
    """A result table whose selection is the selection of its layer, both ways."""

    opened = pyqtSignal(list)  # rows that the user wants to explore

    def __init__(
        self, output: Output, shown: Shown, canvas: QgsMapCanvas, action: tuple[str, str]
    ) -> None:
        super().__init__()
        self._output, self._shown, self._canvas = output, shown, canvas
        self._findings: Findings | None = None
        self._units: Units = "metric"
        self._faded = False
        self._themes: tuple[Theme, ...] = ()
        self.theme, self.table, self.reason = narrow(QComboBox()), Table(), Prose()
        self.theme.activated.connect(self._draw)
        self.table.picked.connect(self._select_on_map)
        self.table.opened.connect(lambda line: self.opened.emit([line]))
        self.zoom = button(
            tr("Zoom"),
            tr("Zoom the map to the selection."),
            self._zoom,
            "mActionZoomToSelected.svg",
        )
        self.explore = button(*action, lambda: self.opened.emit(self.table.selected_rows()))
        layout = column(self, self.table, self.reason, row(self.zoom, self.explore))
        layout.setStretch(0, 1)

    def show_findings(self, findings: Findings, units: Units) -> None:
        """List an analysis and style its layer. The theme and the selection are kept."""
        self._findings, self._units = findings, units
        frame = findings.wording[units].tables[self._output.name]
        current = self.theme.currentData()
        self._themes = usable_themes(self._output, frame)
        self.theme.clear()
        for theme in self._themes:
            self.theme.addItem(tr(theme.title), theme.key)
        self.theme.addItem(tr("Hidden"), "")
        self.theme.setCurrentIndex(max(self.theme.findData(current), 0))
        fields = self._output.fields  # the id and the figure that it is sorted by come first
        fields = (*fields[:2], REASON, *(field for field in fields[2:] if field != REASON))
        columns = field_columns(fields, frame, units)
        self.table.show_frame(frame, columns, order=findings.worst_first[self._output.name])
        layer = self._layer()
        if layer is not None:
            output = replace(self._output, themes=(*self._themes, _PLAIN[self._output.name]))
            LayerStyles.of(output, findings.result.tables[output.name], units).apply(layer)
        self._draw()
        self._follow_map()

    def follow(self, layer: QgsVectorLayer) -> None:
        """Listen to a new result layer."""
        layer.selectionChanged.connect(self._follow_map)

    def set_faded(self, faded: bool) -> None:
        """Draw the layer in plain grey, or in the chosen theme."""
        if faded != self._faded:
            self._faded = faded
            self._draw()

    def _layer(self) -> QgsVectorLayer | None:
        return self._shown.layer(self._output.name)

    def _draw(self) -> None:
        theme = next((x for x in self._themes if x.key == self.theme.currentData()), None)
        self._shown.set_visible(self._faded or theme is not None, self._output.name)
        if self._faded and (layer := self._layer()) is not None:
            layer.styleManager().setCurrentStyle(tr(_PLAIN[self._output.name].title))
            layer.removeSelection()
            layer.setName(tr(self._output.label))
        elif theme is not None and self._findings is not None:
            self.table.set_colors(
                theme_colors(theme, self._findings.result.tables[self._output.name])
            )
            if (layer := self._layer()) is not None:
                layer.styleManager().setCurrentStyle(tr(theme.title))
                layer.setName(tr(theme.title))

    def _select_on_map(self, rows: list[int]) -> None:
        self._explain()
        if (layer := self._layer()) is not None:
            ids = [line + 1 for line in rows]
            layer.selectByIds(ids)
            bring_into_view(self._canvas, layer, ids)

    @pyqtSlot()
    def _follow_map(self) -> None:
        layer = self._layer()
        rows = sorted(fid - 1 for fid in layer.selectedFeatureIds()) if layer is not None else []
        if rows != self.table.selected_rows():
            self.table.select_rows(rows)
        self._explain()

    def _explain(self) -> None:
        rows, lines = self.table.selected_rows(), []
        if len(rows) == 1 and self._findings is not None:
            values = self._findings.wording[self._units].tables[self._output.name].iloc[rows[0]]
            lines = [f"{values[self._output.fields[0].name]}: {values['reason']}."]
        self.reason.say(lines)
        for widget in (self.zoom, self.explore):
            widget.setEnabled(bool(rows))

    def _zoom(self) -> None:
        if (layer := self._layer()) is not None:
            bring_into_view(self._canvas, layer, layer.selectedFeatureIds(), _ZOOMED_SCALE)
