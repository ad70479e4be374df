"""Work in the background, so that QGIS never freezes."""

from __future__ import annotations

import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from ...core.errors import Cancelled, NetRelError
from ...core.progress import Progress, time_left
from ...core.text import tr
from ..feedback import RunFeedback
from ..threads import run_apart

Work = Callable[[Progress], Any]

# From QGIS 3.26 a task can end without a notification; the panel itself shows that.
_FLAGS = QgsTask.Flag.CanCancel | getattr(QgsTask.Flag, "Silent", QgsTask.Flag.CanCancel)
_REPORT_EVERY_S = 0.2
_WAIT_ON_UNLOAD_S = 10.0


class _Task(QgsTask):
    """Runs ``work`` on a worker thread. The work must touch no layer and no widget."""

    stepped = pyqtSignal(float, str)
    ended = pyqtSignal()

    def __init__(self, title: str, work: Work, feedback: RunFeedback | None) -> None:
        super().__init__(title, _FLAGS)
        self.value: Any = None
        self.error: NetRelError | None = None
        self.stop = threading.Event()
        self.working = threading.Lock()
        self._work, self._feedback = work, feedback
        self._started = self._reported = 0.0
        if feedback is not None:
            feedback.stepChanged.connect(self._relay)

    def cancel(self) -> None:
        self.stop.set()
        if self._feedback is not None:
            self._feedback.cancel()
        super().cancel()

    def run(self) -> bool:
        self._started = time.monotonic()
        progress = Progress(self._report, _log, self.stop.is_set)
        with self.working:
            try:
                progress.check()
                is_algorithm = self._feedback is not None  # which runs apart by itself
                self.value = (
                    self._work(progress) if is_algorithm else run_apart(self._work, progress)
                )
            except NetRelError as error:
                self.error = error
            except MemoryError:
                self.error = NetRelError(tr("The computer ran out of memory."))
            except Exception as error:  # nothing may escape into Qt's thread
                _log(traceback.format_exc(), Qgis.MessageLevel.Critical)
                text = tr("NetRel has a fault: {error!r}. The NetRel log has the details.")
                self.error = NetRelError(text.format(error=error))
        return True  # the panel explains a failure; QGIS would only add "Task failed"

    def finished(self, _result: bool) -> None:
        self.ended.emit()

    @pyqtSlot(str)
    def _relay(self, step: str) -> None:
        percent = self.sender().progress()
        self.setProgress(percent)
        self.stepped.emit(percent / 100, step)

    def _report(self, fraction: float, step: str) -> None:
        now = time.monotonic()
        if now - self._reported >= _REPORT_EVERY_S:
            self._reported = now
            self.setProgress(100 * fraction)
            left = time_left(now - self._started, fraction)
            self.stepped.emit(fraction, ", ".join(filter(None, [step, left])))


def _log(text: str, level: Any = Qgis.MessageLevel.Info) -> None:
    QgsMessageLog.logMessage(text, "NetRel", level, notifyUser=False)


class Job(QObject):
    """A slot for one piece of work at a time. Starting another abandons the one before.

    Every signal, and ``on_done``, arrives on the main thread. Abandoned work is never heard of.
    """

    busy_changed = pyqtSignal(bool)
    stepped = pyqtSignal(float, str)
    failed = pyqtSignal(object)  # a NetRelError; Cancelled if the user stopped the work

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._current: _Task | None = None
        self._on_done: Callable[[Any], None] | None = None
        self._tasks: list[_Task] = []  # abandoned ones too, until they end

    @property
    def busy(self) -> bool:
        """Whether a result is awaited."""
        return self._current is not None

    def start(
        self,
        title: str,
        work: Work,
        on_done: Callable[[Any], None],
        feedback: RunFeedback | None = None,
    ) -> None:
        """Run ``work`` as a QGIS task, and pass what it returns to ``on_done``.

        Work that is a Processing algorithm reports to, and is cancelled by, its ``feedback``.
        """
        self.abandon()
        task = _Task(title, work, feedback)
        task.stepped.connect(self._step)
        task.ended.connect(self._end)
        self._current, self._on_done = task, on_done
        self._tasks.append(task)
        self.busy_changed.emit(True)
        self.stepped.emit(0.0, title)
        QgsApplication.taskManager().addTask(task)

    def cancel(self) -> None:
        """Ask the work to stop; `failed` follows once it has."""
        if self._current is not None:
            self.stepped.emit(0.0, tr("Cancelling…"))
            self._current.cancel()

    def abandon(self) -> None:
        """Ask the work to stop, and forget it."""
        task, self._current, self._on_done = self._current, None, None
        if task is not None:
            task.cancel()
            self.busy_changed.emit(False)

    def shut_down(self) -> None:
        """Abandon all work, and wait until its threads have left the plugin's code."""
        self.abandon()
        for task in list(self._tasks):
            if task.working.acquire(timeout=_WAIT_ON_UNLOAD_S):
                task.working.release()

    def _step(self, fraction: float, text: str) -> None:
        task = self._current
        if task is not None and self.sender() is task and not task.stop.is_set():
            self.stepped.emit(fraction, text)

    def _end(self) -> None:
        self._tasks.remove(self.sender())
        task, on_done = self._current, self._on_done
        if task is None or on_done is None or task is not self.sender():
            return
        self._current = self._on_done = None
        self.busy_changed.emit(False)
        if task.stop.is_set():
            self.failed.emit(Cancelled(tr("Cancelled. Earlier results are unchanged.")))
        elif task.error is not None:
            self.failed.emit(task.error)
        else:
            on_done(task.value)
