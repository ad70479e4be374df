"""A sortable view of a result table that stays quick however long the table is."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from qgis.PyQt.QtCore import QItemSelection, QItemSelectionModel, QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPainter, QPixmap, QStandardItem, QStandardItemModel
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from ...core.fields import Field
from ...core.text import tr
from ...output.display import Units, display, title
from ...output.result import Theme
from .widgets import as_html

_ASCENDING = Qt.SortOrder.AscendingOrder
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_SAMPLED, _WIDEST_CHARS, _HEADING_CHARS = 200, 42, 14
_NO_CLASS = "#c4c4c4"


@dataclass(frozen=True)
class Column:
    """One column: the frame's field, its heading, and how a value is written."""

    name: str
    title: str
    tip: str = ""
    text: Callable[[Any], str] = str


def field_columns(fields: Iterable[Field], frame: pd.DataFrame, units: Units) -> list[Column]:
    """Describe those of the fields that have a value in the frame."""
    return [
        Column(x.name, title(x, units), tr(x.help), partial(display, field=x, units=units))
        for x in fields
        if x.name in frame and (frame.empty or frame[x.name].notna().any())
    ]


def theme_colors(theme: Theme, frame: pd.DataFrame) -> list[str]:
    """Give each row the colour that it has on the map."""
    colors = np.full(len(frame), _NO_CLASS, dtype=object)
    for entry in theme.classes:
        colors[entry.covers(frame[theme.field]).to_numpy()] = entry.color
    for entry in theme.apart:
        colors[entry.covers(frame[theme.apart_field]).to_numpy()] = entry.color
    return list(colors)


class Table(QTableView):
    """Shows a frame. Its signals and methods speak of the frame's rows, whatever the sorting.

    Only the rows in sight are filled in, into a model of Qt's own. A model written in Python
    would wait for the interpreter lock at every cell it paints while an analysis runs.
    """

    picked = pyqtSignal(list)  # the user changed the selection
    opened = pyqtSignal(int)  # the user double-clicked a row, or pressed Enter

    def __init__(self) -> None:
        super().__init__()
        self._items = QStandardItemModel(self)
        self._frame = pd.DataFrame()
        self._columns: Sequence[Column] = ()
        self._colors: Sequence[str] = ()
        self._order = np.arange(0)
        self._chosen: list[int] = []
        self._quiet = False
        self.setModel(self._items)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.setMinimumHeight(7 * self.verticalHeader().defaultSectionSize())
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setStretchLastSection(True)
        header.setSortIndicatorShown(True)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.sortIndicatorChanged.connect(self._sort)
        self.verticalScrollBar().valueChanged.connect(self._fill)
        self.selectionModel().selectionChanged.connect(self._selection_changed)
        self.activated.connect(self._open)

    def show_frame(
        self,
        frame: pd.DataFrame,
        columns: Sequence[Column],
        colors: Sequence[str] = (),
        order: Any = None,
    ) -> None:
        """List the frame's rows, or those in ``order``, each with a swatch if it has a colour."""
        self._frame, self._columns, self._colors = frame, columns, colors
        self._order, self._chosen = np.arange(0), []
        self._items.clear()
        for index, column in enumerate(columns):
            heading = QStandardItem(_two_lines(column.title))
            heading.setToolTip(as_html(column.tip))
            if pd.api.types.is_numeric_dtype(frame[column.name]):
                heading.setTextAlignment(_RIGHT)
            self._items.setHorizontalHeaderItem(index, heading)
        self.horizontalHeader().setSortIndicator(-1, _ASCENDING)
        self._list(np.arange(len(frame)) if order is None else np.asarray(order))
        for index, column in enumerate(columns):
            self.setColumnWidth(index, self._width(index, column))

    def set_colors(self, colors: Sequence[str]) -> None:
        """Change each row's swatch."""
        self._colors = colors
        self._list(self._order)

    def selected_rows(self) -> list[int]:
        """Return the selected rows of the frame."""
        return list(self._chosen)

    def select_rows(self, rows: Sequence[int]) -> None:
        """Select rows of the frame and bring the first into sight, without a signal."""
        lines = np.flatnonzero(np.isin(self._order, rows))
        self._chosen = sorted(self._order[lines].tolist())
        selection = QItemSelection()
        for run in np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1) if len(lines) else ():
            last = self._items.index(int(run[-1]), len(self._columns) - 1)
            selection.select(self._items.index(int(run[0]), 0), last)
        self._quiet = True
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._quiet = False
        if len(lines):
            self.updateGeometries()  # Qt puts off lengthening the scroll bar
            self.scrollTo(self._items.index(int(lines[0]), 0))

    def resizeEvent(self, event: Any) -> None:
        """Fill the rows that come into sight."""
        super().resizeEvent(event)
        self._fill()

    def _width(self, index: int, column: Column) -> int:
        """Fit the heading, and the longest value of a sample."""
        values, metrics = self._frame[column.name].dropna(), self.fontMetrics()
        sample = values.iloc[:: 1 + len(values) // _SAMPLED]
        longest = max(map(column.text, sample), key=len, default="")[:_WIDEST_CHARS]
        room = metrics.height() * (3 if index == 0 else 1)  # the first has the swatch
        heading = self.horizontalHeader().sectionSizeHint(index)
        return int(max(metrics.horizontalAdvance(longest) + room, heading))

    def _sort(self, index: int, direction: Any) -> None:
        if 0 <= index < len(self._columns):
            values = self._frame[self._columns[index].name].reset_index(drop=True).iloc[self._order]
            if not pd.api.types.is_numeric_dtype(values):  # P2 before P10
                text = values.astype("string").str.lower()
                values = text.str.replace(r"\d+", lambda found: found[0].zfill(12), regex=True)
            ordered = values.sort_values(ascending=direction == _ASCENDING, kind="stable")
            self._list(ordered.index.to_numpy())
            self.scrollToTop()

    def _list(self, order: Any) -> None:
        self._quiet = True
        self._items.setRowCount(0)
        self._order = order
        self._items.setRowCount(len(order))
        self.select_rows(self._chosen)
        self._fill()

    def _fill(self) -> None:
        first = max(self.verticalScrollBar().value() - 1, 0)
        in_sight = self.viewport().height() // self.verticalHeader().defaultSectionSize() + 4
        for line in range(first, min(first + in_sight, len(self._order))):
            if self._items.item(line, 0) is None:
                for index, item in enumerate(self._cells(int(self._order[line]))):
                    self._items.setItem(line, index, item)

    def _cells(self, row: int) -> list[QStandardItem]:
        cells = []
        for column in self._columns:
            values = self._frame[column.name]
            value = values.iloc[row]
            cell = QStandardItem("–" if pd.isna(value) else column.text(value))
            if pd.api.types.is_numeric_dtype(values):
                cell.setTextAlignment(_RIGHT)
            else:
                cell.setToolTip(as_html(cell.text()))
            cells.append(cell)
        if len(self._colors):
            cells[0].setIcon(_swatch(self._colors[row]))
        return cells

    def _selection_changed(self) -> None:
        if not self._quiet:
            spans = self.selectionModel().selection()
            parts = [self._order[span.top() : span.bottom() + 1] for span in spans]
            self._chosen = sorted({int(row) for part in parts for row in part})
            self.picked.emit(self.selected_rows())

    def _open(self, index: QModelIndex) -> None:
        self.opened.emit(int(self._order[index.row()]))


def _two_lines(text: str) -> str:
    """Break a long heading at the space nearest to its middle."""
    spaces = [place for place, letter in enumerate(text) if letter == " "]
    if len(text) <= _HEADING_CHARS or not spaces:
        return text
    place = min(spaces, key=lambda place: abs(place - len(text) / 2))
    return f"{text[:place]}\n{text[place + 1 :]}"


def _swatch(color: str) -> QIcon:
    pixmap = QPixmap(32, 32)
    pixmap.fill(Qt.GlobalColor.transparent)
    painter = QPainter(pixmap)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QColor("#808080"))
    painter.setBrush(QColor(color))
    painter.drawEllipse(5, 5, 22, 22)
    painter.end()
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon
