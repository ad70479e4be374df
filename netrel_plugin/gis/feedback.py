"""What a running algorithm reports to."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import pyqtSignal

from ..core.errors import NetRelError

if TYPE_CHECKING:
    from ..output.result import Result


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
