"""Running simulations on a Dask cluster."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any

from ...core.errors import InputError, NetRelError
from ...core.package import version
from ...core.progress import Progress
from ...core.text import tr

CONNECT_S = 10.0
NO_WORKERS_S = 120.0  # how long a cluster may stand empty, while it starts or replaces workers
_POLL_S = 0.25
_LARGEST_BATCH = 32


class Cluster:
    """A connection to a Dask scheduler.

    Each batch of tasks opens and closes its own project, so a worker holds nothing that the
    scheduler cannot compute again when that worker dies.
    """

    def __init__(self, address: str, make: Callable[[], Any]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                tr(
                    "A Dask scheduler (--scheduler) needs the package 'distributed'. Run "
                    "'pip install netrel[cluster]', or leave the scheduler empty."
                )
            ) from None
        try:
            self._client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                tr(
                    "No Dask scheduler answers at {address} ({reason}). Check the address "
                    "(--scheduler), or leave it empty to run on this computer."
                ).format(address=address, reason=error)
            ) from None
        self._address = address
        self._make = make
        self.threads = max(1, sum(self._client.nthreads().values()))

    def close(self) -> None:
        """Leave the cluster, which drops whatever is still queued."""
        self._client.close()

    def map(
        self, function: Callable[[Any, Any], Any], tasks: Sequence[Any], progress: Progress
    ) -> Iterator[Any]:
        """Yield ``function(state, task)`` for each task, in order."""
        job = self._client.submit(_Job(self._make, function, version()).checked, pure=False)
        size = min(max(len(tasks) // (8 * self.threads), 1), _LARGEST_BATCH)
        pending: deque[Any] = deque()
        try:
            for first in range(0, len(tasks), size):
                batch = _Batch(tasks[first : first + size])
                pending.append(self._client.submit(batch.run, job, pure=False))
                if len(pending) >= 4 * self.threads:
                    yield from self._result(pending.popleft(), progress)
            while pending:
                yield from self._result(pending.popleft(), progress)
        finally:
            for future in pending:
                future.release()

    def _result(self, future: Any, progress: Progress) -> list[Any]:
        staffed = time.monotonic()
        try:
            while not _finished(future):
                progress.check()
                if self._client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > NO_WORKERS_S:
                    raise TimeoutError(tr("it has no workers"))
            return list(future.result())
        except NetRelError:
            raise
        except Exception as error:  # Dask reports lost workers and links with many types
            raise InputError(
                tr(
                    "The Dask cluster at {address} could not run the simulations ({reason}). "
                    "Check that its workers are running and have NetRel, or leave the scheduler "
                    "empty to run on this computer."
                ).format(address=self._address, reason=error)
            ) from error


def _finished(future: Any) -> bool:
    try:
        future.exception(timeout=_POLL_S)
    except Exception:  # the time-out's type depends on the versions of Python and Dask
        return bool(future.done())
    return True


class _Job:
    """What all batches share; sent once."""

    def __init__(
        self, make: Callable[[], Any], function: Callable[[Any, Any], Any], release: str
    ) -> None:
        self.make, self.function, self.release = make, function, release

    def checked(self) -> _Job:
        if version() != self.release:
            raise InputError(
                tr(
                    "A worker of the Dask cluster has NetRel {theirs}, and this computer has "
                    "{ours}. Install the same version on both."
                ).format(theirs=version(), ours=self.release)
            )
        return self


class _Batch:
    """Tasks in an object of their own, which Dask does not take apart as it would a list."""

    def __init__(self, tasks: Sequence[Any]) -> None:
        self.tasks = tasks

    def run(self, job: _Job) -> list[Any]:
        with closing(job.checked().make()) as state:
            return [job.function(state, task) for task in self.tasks]
