"""What a running algorithm reports to."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import pyqtSignal

from ..core.errors import NetRelError
from ..core.progress import Progress, time_left

if TYPE_CHECKING:
    from ..output.result import Result

_LOG_EVERY_S = 15  # Processing adds each progress text to its log


class RunFeedback(QgsProcessingFeedback):
    """Feedback for a caller that wants more of a NetRel algorithm than its layers.

    After a run, ``result`` holds the tool's `Result`, or ``error`` the reason why there is none.
    ``stepChanged`` gives the current step with the time left.
    """

    stepChanged = pyqtSignal(str)  # noqa: N815 - named like Qt's signals

    def __init__(self) -> None:
        super().__init__(False)
        self.result: Result | None = None
        self.error: NetRelError | None = None


def progress_of(feedback: QgsProcessingFeedback) -> Progress:
    """Report a run to ``feedback``, with the current step and the time left."""
    started = time.monotonic()
    logged_step, logged_at, shown = "", started, ""

    def update(fraction: float, step: str) -> None:
        nonlocal logged_step, logged_at, shown
        now = time.monotonic()
        left = time_left(now - started, fraction)
        text = f"{step} ({left})" if left else step
        feedback.setProgress(100 * fraction)
        if step != logged_step or (left and now - logged_at > _LOG_EVERY_S):
            logged_step, logged_at = step, now
            feedback.setProgressText(text)
        if text != shown and isinstance(feedback, RunFeedback):
            shown = text
            feedback.stepChanged.emit(text)

    return Progress(update, feedback.pushInfo, feedback.isCanceled)
