"""Running a tool from one of QGIS's background threads."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ..core.progress import Progress

T = TypeVar("T")


def run_apart(work: Callable[[Progress], T], progress: Progress) -> T:
    """Run ``work`` on a Python thread of its own and wait for it.

    QGIS reuses its pooled threads but gives each task a new Python state, whereas pyproj keeps a
    context for each thread and frees it with that state. Reports arrive on the calling thread.

    ``work`` must not make coordinate systems, layers or files with QGIS: QGIS 3.40 caches PROJ
    objects that die with their thread, and then measures every distance in that system as NaN.
    """
    calls: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
    outcome: Future[T] = Future()
    update, log = progress.on_update, progress.on_log
    relayed = replace(
        progress,
        on_update=(lambda *news: calls.put(partial(update, *news))) if update else None,
        on_log=(lambda text: calls.put(partial(log, text))) if log else None,
    )

    def run() -> None:
        try:
            outcome.set_result(work(relayed))
        except BaseException as error:  # raised again on the calling thread
            outcome.set_exception(error)
        calls.put(None)

    thread = threading.Thread(target=run, name="NetRel", daemon=True)
    thread.start()
    for call in iter(calls.get, None):
        call()
    thread.join()
    return outcome.result()
