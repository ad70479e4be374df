"""Progress, log lines and cancellation of a long run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from .errors import Cancelled
from .text import tr


@dataclass(frozen=True)
class Progress:
    """Where a run reports to. ``Progress()`` is silent and never cancels.

    ``on_update`` receives the finished share of the whole run, from 0 to 1, and the name of
    the current step. ``is_cancelled`` may be called from any thread.
    """

    on_update: Callable[[float, str], None] | None = None
    on_log: Callable[[str], None] | None = None
    is_cancelled: Callable[[], bool] | None = None
    _start: float = 0.0
    _span: float = 1.0
    _step: str = ""

    def part(self, start: float, end: float, step: str = "") -> Progress:
        """Return a reporter whose 0 to 1 covers ``start`` to ``end`` of this one."""
        return replace(
            self,
            _start=self._start + start * self._span,
            _span=(end - start) * self._span,
            _step=step or self._step,
        )

    def parts(self, *steps: tuple[float, str]) -> list[Progress]:
        """Divide this reporter among (weight, name) steps that follow each other."""
        ends = list(accumulate((weight for weight, _ in steps), initial=0.0))
        return [
            self.part(start / ends[-1], end / ends[-1], name)
            for (start, end), (_, name) in zip(pairwise(ends), steps, strict=True)
        ]

    def update(self, fraction: float) -> None:
        """Report the finished share of this part; raise `Cancelled` if the user asked."""
        self.check()
        if self.on_update:
            self.on_update(self._start + min(max(fraction, 0.0), 1.0) * self._span, self._step)

    def check(self) -> None:
        """Raise `Cancelled` if the user asked."""
        if self.is_cancelled and self.is_cancelled():
            raise Cancelled(tr("Cancelled. Earlier results are unchanged."))

    def log(self, text: str) -> None:
        """Show a passing line. What belongs with the result is a `Note` instead."""
        if self.on_log:
            self.on_log(text)


SILENT = Progress()


def time_left(elapsed_s: float, fraction: float) -> str:
    """Say how long the rest will take, or nothing while it is too early to tell."""
    if elapsed_s < 3 or not 0.02 < fraction < 1:
        return ""
    seconds = elapsed_s * (1 - fraction) / fraction
    if seconds < 90:
        return tr("about {n} s left").format(n=max(5, 5 * round(seconds / 5)))
    if seconds < 5400:
        return tr("about {n} min left").format(n=round(seconds / 60))
    return tr("about {n:.1f} h left").format(n=seconds / 3600)
