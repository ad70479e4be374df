"""The progress of whatever the panel is doing, with Cancel."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtWidgets import QProgressBar, QWidget

from ...core.text import tr
from .jobs import Job
from .widgets import Prose, button, column, row


class Status(QWidget):
    """Follows the first of the jobs that is busy, and is hidden while none is."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        super().__init__()
        self._jobs = jobs
        self.step, self.bar = Prose(), QProgressBar()
        about = tr("Stop. Earlier results are kept.")
        self.cancel = button(tr("Cancel"), about, self._cancel, "mTaskCancel.svg")
        column(self, self.step, row(self.bar, self.cancel))
        for job in jobs:
            job.busy_changed.connect(self._follow)
            job.stepped.connect(self._show_step)
        self.hide()

    def _first_busy(self) -> Job | None:
        return next((job for job in self._jobs if job.busy), None)

    def _follow(self) -> None:
        self.setVisible(self._first_busy() is not None)

    def _show_step(self, fraction: float, text: str) -> None:
        if self.sender() is self._first_busy():
            self.bar.setRange(0, 100 if fraction > 0 else 0)
            self.bar.setValue(round(100 * fraction))
            self.step.say([text])

    def _cancel(self) -> None:
        if (job := self._first_busy()) is not None:
            job.cancel()
