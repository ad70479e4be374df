import os
import signal
import socket
import sys
import threading
import time
from functools import partial

import pytest

from netrel_plugin.core.errors import Cancelled, EngineError, InputError
from netrel_plugin.core.progress import Progress
from netrel_plugin.hydraulics.options import WorkerOptions
from netrel_plugin.hydraulics.solver import cluster
from netrel_plugin.hydraulics.solver.layout import Layout
from netrel_plugin.hydraulics.solver.simulator import Simulator
from netrel_plugin.hydraulics.solver.workers import Workers, stop_if_abandoned
from tests.support.outages import assert_identical, outages_of, random_town, twin_feed


class Desk:
    def __init__(self, made):
        self.busy, self.closed = threading.Lock(), False
        made.append(self)

    def close(self):
        self.closed = True


def square(desk, number):
    assert desk.busy.acquire(blocking=False)
    time.sleep(0.001 * (number % 3))
    desk.busy.release()
    return number * number


def test_results_come_in_order_from_objects_that_are_not_shared():
    made = []
    with Workers(lambda: Desk(made), WorkerOptions(workers=3)) as workers:
        assert list(workers.map(square, range(60))) == [n * n for n in range(60)]
        assert next(workers.map(square, range(5, 10**9))) == 25
        assert list(workers.map(square, [])) == []
    assert 1 <= len(made) <= 3
    assert all(desk.closed for desk in made)


def test_an_error_reaches_the_caller_and_all_is_closed():
    made = []
    with pytest.raises(ZeroDivisionError), Workers(lambda: Desk(made), WorkerOptions()) as workers:
        list(workers.map(lambda desk, n: 1 / n, [2, 1, 0]))
    assert all(desk.closed for desk in made)


def test_cancelling_ends_a_task_that_would_never_finish():
    started = threading.Event()

    def endless(desk, task):
        started.set()
        while True:
            stop_if_abandoned()
            time.sleep(0.001)

    with pytest.raises(Cancelled), Workers(lambda: Desk([]), WorkerOptions()) as workers:
        list(workers.map(endless, [1], Progress(is_cancelled=started.is_set)))


@pytest.fixture(scope="module")
def local_cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as running:
        yield running


def test_a_worker_without_the_engine_says_so(local_cluster, tmp_path):
    make = partial(Simulator, Layout.of(twin_feed(), 25), str(tmp_path / "absent.so"))
    options = WorkerOptions(scheduler=local_cluster.scheduler_address)
    with pytest.raises(EngineError, match=r"absent\.so"), Workers(make, options) as workers:
        list(workers.map(getattr, ["supplied"]))


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_cluster_that_loses_a_worker_gives_the_local_results(local_cluster):
    network, killed = random_town(1), []

    def kill_one(share, step):
        if share > 0.3 and not killed:
            killed.append(next(iter(local_cluster.workers.values())).pid)
            os.kill(killed[0], signal.SIGKILL)

    address = local_cluster.scheduler_address
    remote = outages_of(network, Progress(kill_one), scheduler=address, exhaustive=True)
    assert killed
    assert_identical(remote, outages_of(network, exhaustive=True))


def test_a_cluster_with_no_workers_is_given_up(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "NO_WORKERS_S", 0.1)
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as empty,
        pytest.raises(InputError, match="no workers"),
    ):
        outages_of(twin_feed(), scheduler=empty.scheduler_address)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_S", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # held, but not listening
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            outages_of(twin_feed(), scheduler=address)


def test_a_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"netrel\[cluster\]"):
        outages_of(twin_feed(), scheduler="tcp://unused")
