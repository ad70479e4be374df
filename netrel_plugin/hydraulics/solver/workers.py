"""Running many simulations on threads or on a Dask cluster, with one EPANET project each."""

from __future__ import annotations

import os
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from typing import Any, Generic, Protocol, TypeVar

from ...core.errors import Cancelled
from ...core.progress import SILENT, Progress
from ..options import WorkerOptions

_POLL_S = 0.1  # how soon a waiting run notices that it was cancelled
_AHEAD = 8  # tasks queued for each thread; this bounds the results held in memory


_thread = threading.local()


def stop_if_abandoned() -> None:
    """End a long task early once the pool that runs it has been left."""
    abandoned = getattr(_thread, "abandoned", None)
    if abandoned and abandoned.is_set():
        raise Cancelled


class Closable(Protocol):
    """What a worker holds, such as a `Simulator`."""

    def close(self) -> None:
        """Free the engine's project."""


StateT = TypeVar("StateT", bound=Closable)
TaskT = TypeVar("TaskT")
ResultT = TypeVar("ResultT")


class Workers(Generic[StateT]):
    """A pool in which each worker has its own object from ``make``; a context manager.

    Threads suffice, as ctypes releases the interpreter lock while EPANET solves. For a cluster,
    ``make``, the function, the tasks and the results must be picklable.
    """

    def __init__(self, make: Callable[[], StateT], options: WorkerOptions) -> None:
        self._make = make
        self._idle: queue.SimpleQueue[StateT] = queue.SimpleQueue()
        self.count = thread_count(options)
        self._abandoned = threading.Event()
        self._threads = ThreadPoolExecutor(
            self.count, "netrel", setattr, (_thread, "abandoned", self._abandoned)
        )
        self._cluster = None
        if options.scheduler:
            from .cluster import Cluster

            self._cluster = Cluster(options.scheduler, make)
            self.count = self._cluster.threads

    def __enter__(self) -> Workers[StateT]:
        return self

    def __exit__(self, *_: object) -> None:
        self._abandoned.set()
        self._threads.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().close()
        if self._cluster:
            self._cluster.close()

    def map(
        self,
        function: Callable[[StateT, TaskT], ResultT],
        tasks: Sequence[TaskT],
        progress: Progress = SILENT,
    ) -> Iterator[ResultT]:
        """Yield ``function(state, task)`` for each task, in order. The caller may stop early."""
        run = self._cluster.map if self._cluster else self._on_threads
        progress.update(0)
        results: Any = run(function, tasks, progress)
        with closing(results):
            for done, result in enumerate(results, 1):
                yield result
                progress.update(done / len(tasks))

    def _on_threads(
        self,
        function: Callable[[StateT, TaskT], ResultT],
        tasks: Sequence[TaskT],
        progress: Progress,
    ) -> Iterator[ResultT]:
        pending: deque[Future[ResultT]] = deque()
        try:
            for task in tasks:
                pending.append(self._threads.submit(self._run, function, task))
                if len(pending) >= _AHEAD * self.count:
                    yield _result(pending.popleft(), progress)
            while pending:
                yield _result(pending.popleft(), progress)
        finally:
            for future in pending:
                future.cancel()

    def _run(self, function: Callable[[StateT, TaskT], ResultT], task: TaskT) -> ResultT:
        try:
            state = self._idle.get_nowait()
        except queue.Empty:
            state = self._make()
        try:
            return function(state, task)
        finally:
            self._idle.put(state)


def _result(future: Future[ResultT], progress: Progress) -> ResultT:
    while not wait([future], _POLL_S).done:
        progress.check()
    return future.result()


def thread_count(options: WorkerOptions) -> int:
    """How many threads may work on this computer."""
    usable = getattr(os, "sched_getaffinity", None)
    return options.workers or (len(usable(0)) if usable else os.cpu_count() or 1)
