"""Borrowing QGIS's time slider for an outage, and giving it back as it was."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsDateTimeRange, QgsInterval, QgsTemporalNavigationObject, QgsUnitTypes
from qgis.PyQt.QtCore import QDateTime, QObject, pyqtSignal, pyqtSlot
from qgis.PyQt.QtWidgets import QDockWidget

_MODE = QgsTemporalNavigationObject.NavigationMode
_UNIT = QgsUnitTypes.TemporalUnit
_FRAMES_PER_S = 2.0


class Playback(QObject):
    """Sets the time slider to an outage's period, and says which hour it shows."""

    moved = pyqtSignal(object)  # hours since the period began, or None outside it

    def __init__(self, iface: Any, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas, self._window = iface.mapCanvas(), iface.mainWindow()
        self._period: QgsDateTimeRange | None = None
        self._before: tuple[Any, ...] | None = None

    def start(self, begin: QDateTime, end: QDateTime, step_h: float) -> None:
        """Open the slider on a period. It keeps its place if the period is the same."""
        slider, dock = self._slider(), self._dock()
        if self._before is None:
            self._before = (
                slider.navigationMode(),
                slider.temporalExtents(),
                slider.frameDuration(),
                slider.framesPerSecond(),
                dock is not None and dock.isVisible(),
            )
            self._canvas.temporalRangeChanged.connect(self._report)
        # The slider would add a frame that begins at the very end, and shows nothing.
        period = QgsDateTimeRange(begin, end.addSecs(-1))
        frame = (
            slider.currentFrameNumber()
            if self._period is not None and period == self._period
            else 0
        )
        self._period = period
        if dock is not None:
            dock.show()
        whole = float(step_h).is_integer()
        step = (step_h, _UNIT.TemporalHours) if whole else (60 * step_h, _UNIT.TemporalMinutes)
        slider.setNavigationMode(_MODE.Animated)
        slider.setTemporalExtents(period)
        slider.setFrameDuration(QgsInterval(*step))
        slider.setFramesPerSecond(_FRAMES_PER_S)
        slider.setCurrentFrameNumber(frame)
        self._report()

    def play(self) -> None:
        """Run the slider forward."""
        self._slider().playForward()

    def stop(self) -> None:
        """Put the slider back as it was."""
        if self._before is None:
            return
        (mode, extents, step, rate, was_open), self._before = self._before, None
        self._period, slider = None, self._slider()
        self._canvas.temporalRangeChanged.disconnect(self._report)
        slider.pause()
        slider.setTemporalExtents(extents)
        slider.setFrameDuration(step)
        slider.setFramesPerSecond(rate)
        slider.setNavigationMode(mode)
        if (dock := self._dock()) is not None:
            dock.setVisible(was_open)
        self.moved.emit(None)

    def _slider(self) -> QgsTemporalNavigationObject:
        return self._canvas.temporalController()

    def _dock(self) -> QDockWidget | None:
        return self._window.findChild(QDockWidget, "Temporal Controller")

    @pyqtSlot()
    def _report(self) -> None:
        now, period = self._canvas.temporalRange().begin(), self._period
        inside = period is not None and now.isValid() and period.contains(now)
        self.moved.emit(period.begin().secsTo(now) / 3600 if period and inside else None)
