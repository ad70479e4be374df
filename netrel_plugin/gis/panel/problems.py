"""The problems that the check found, each a click away on the map."""

from __future__ import annotations

import pandas as pd
from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QCheckBox, QWidget

from ...core.text import tr
from ...output.problems import PROBLEMS
from ...output.result import Result
from ..features import FeatureTable, feature_table
from .jobs import Job
from .map_tool import bring_into_view
from .shown import Shown
from .table import Table, field_columns, theme_colors
from .widgets import Fold, Prose, as_html, column

_LISTED = ("feature", "message")
_CLOSE_UP = 2000  # the scale at which a gap of a metre can be seen


class ProblemsBox(QWidget):
    """Lists the check's warnings and problems. Choosing one shows its remedy and its place."""

    def __init__(self, project: QgsProject, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self._frame = pd.DataFrame()
        self.shown, self.job = Shown(project, "problems"), Job(self)
        self.warnings, self.table, self.remedy = Prose(), Table(), Prose()
        self.table.picked.connect(self._pick)
        self.table.setFixedHeight(self.table.minimumHeight())
        self.on_map = QCheckBox(tr("Show on the map"))
        self.on_map.setToolTip(as_html(tr("Choose a problem in the list to zoom to it.")))
        self.on_map.toggled.connect(self._map)
        self.box = Fold("", self.warnings, self.table, self.remedy, self.on_map)
        column(self, self.box)

    def show_result(self, result: Result | None) -> None:
        """List the problems of a check, or hide."""
        frame = self._frame = result.tables[PROBLEMS.name] if result else pd.DataFrame()
        warnings = [note.text for note in result.notes if note.kind == "warning"] if result else []
        self.setVisible(bool(warnings) or len(frame) > 0)
        self.box.set_title(
            tr("Problems found ({count:,})").format(count=len(frame) or len(warnings))
        )
        self.warnings.say(warnings)
        self.remedy.say([])
        for widget in (self.table, self.on_map):
            widget.setVisible(len(frame) > 0)
        if len(frame):
            fields = [field for field in PROBLEMS.fields if field.name in _LISTED]
            colors = theme_colors(PROBLEMS.themes[0], frame)
            self.table.show_frame(frame, field_columns(fields, frame, "metric"), colors)
        self._map()

    def _map(self) -> None:
        frame = self._frame
        self.job.abandon()
        if self.on_map.isChecked() and len(frame):
            self.job.start(
                tr("NetRel: mapping"), lambda _: feature_table(PROBLEMS, frame), self._add
            )
        else:
            self.shown.clear()

    def _add(self, table: FeatureTable) -> None:
        self.shown.show(tr("NetRel check"), {PROBLEMS.name: table.to_layer()})
        self._pick(self.table.selected_rows())

    def _pick(self, rows: list[int]) -> None:
        if not rows:
            self.remedy.say([])
            return
        problem = self._frame.iloc[rows[0]]
        where = ", ".join(filter(None, [problem["in_layer"], problem["feature"]]))
        self.remedy.say([where, problem["message"], problem["remedy"]], lead=bool(where))
        layer = self.shown.layer(PROBLEMS.name)
        if layer is not None:
            bring_into_view(self._canvas, layer, [row + 1 for row in rows], _CLOSE_UP)
        elif self.on_map.isChecked():
            self._map()
        else:
            self.on_map.setChecked(True)
