"""A chart in the panel, drawn as the report draws it."""

from __future__ import annotations

from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from qgis.PyQt.QtCore import QLineF, QRectF, Qt, QTimer
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPen
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ...output.formats.charts import draw_chart
from ...output.result import Chart

_DPI = 96


class ChartView(QWidget):
    """Shows a `Chart` as a picture, with a line that marks the time slider's hour.

    It is on white in every theme of QGIS, as the map is. Matplotlib's own Qt widget is not
    used, as it may load another Qt than QGIS's.
    """

    def __init__(self) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self.mark: float | None = None
        self.image = QImage()
        self._axes: Any = None
        self._drawn_for: object = None
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._draw)
        self.setFixedHeight(12 * self.fontMetrics().height())
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.hide()

    def show_chart(self, chart: Chart | None) -> None:
        """Show a chart, or hide."""
        self.chart, self.image, self._drawn_for = chart, QImage(), None
        self.setAccessibleName(chart.title if chart else "")
        self.setVisible(chart is not None)
        self.update()

    def mark_at(self, x: float | None) -> None:
        """Move the line, or remove it."""
        self.mark = x
        self.update()

    def paintEvent(self, _event: Any) -> None:
        """Paint the picture, and draw it anew once resizing has settled."""
        if self._look() != self._drawn_for:
            self._soon.start(0 if self.image.isNull() else 150)
        if self.image.isNull():
            return
        painter = QPainter(self)
        painter.drawImage(QRectF(self.rect()), self.image)
        if self.mark is not None:
            (left, right), box = self._axes.get_xlim(), self._axes.get_position()
            x = self.width() * (box.x0 + box.width * (self.mark - left) / (right - left))
            top, bottom = (self.height() * (1 - y) for y in (box.y1, box.y0))
            painter.setPen(QPen(QColor("#222222"), 1.5, Qt.PenStyle.DotLine))
            painter.drawLine(QLineF(x, top, x, bottom))
        painter.end()

    def _look(self) -> tuple[int, float]:
        return self.width(), self.devicePixelRatioF()

    def _draw(self) -> None:
        if self.chart is None:
            return
        self._drawn_for = width, ratio = self._look()
        width, height = max(width, 160), self.height()
        figure = Figure((width / _DPI, height / _DPI), _DPI * ratio, facecolor="white")
        # Fixed margins, as measuring the labels would draw everything twice.
        self._axes = figure.add_axes((58 / width, 42 / height, 1 - 70 / width, 1 - 66 / height))
        draw_chart(self.chart, self._axes)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = canvas.buffer_rgba()
        rows, columns = pixels.shape[:2]
        self.image = QImage(bytes(pixels), columns, rows, QImage.Format.Format_RGBA8888).copy()
        self.update()
