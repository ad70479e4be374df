import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from netrel_plugin.core.errors import Cancelled
from netrel_plugin.core.progress import Progress
from netrel_plugin.hydraulics import checkpoint, outages
from tests.support.outages import assert_identical, busy_model, outages_of

KILLED_RUN = """
import os, signal
from netrel_plugin.core.progress import Progress
from netrel_plugin.hydraulics import checkpoint
from tests.support.outages import busy_model, outages_of

checkpoint.EVERY_S = 0
die = Progress(lambda share, step: share > 0.5 and os.kill(os.getpid(), signal.SIGKILL))
outages_of(busy_model(), die, resume=True, exhaustive=True)
"""


@pytest.fixture(autouse=True)
def folder(monkeypatch, tmp_path):
    monkeypatch.setenv(checkpoint.VARIABLE, str(tmp_path / "cache"))
    monkeypatch.setattr(checkpoint, "EVERY_S", 0)
    return tmp_path / "cache"


@pytest.fixture
def runs(monkeypatch):
    """The outages that were really simulated."""
    made, measure = [], outages.measure
    monkeypatch.setattr(outages, "measure", lambda *x: (made.append(x[-1]), measure(*x))[1])
    return made


def cancel_halfway(network, **options):
    shares = [0.0]
    progress = Progress(lambda share, step: shares.append(share), None, lambda: shares[-1] > 0.6)
    with pytest.raises(Cancelled):
        outages_of(network, progress, resume=True, **options)


def test_a_cancelled_run_resumes_with_the_same_result(runs):
    whole = outages_of(busy_model())
    needed = len(runs)
    cancel_halfway(busy_model())
    runs.clear()
    resumed = outages_of(busy_model(), resume=True, workers=2)
    assert 0 < len(runs) < needed
    assert_identical(whole, resumed)
    assert resumed.worst.keys() == whole.worst.keys()
    assert any("earlier run" in note.text for note in resumed.notes)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_run_resumes(runs, monkeypatch, tmp_path):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    killed = subprocess.run([sys.executable, "-c", KILLED_RUN], cwd=Path(__file__).parents[2])
    assert killed.returncode == -signal.SIGKILL
    resumed = outages_of(busy_model(), resume=True, exhaustive=True)
    assert 0 < len(runs) < len(resumed.status)
    assert_identical(resumed, outages_of(busy_model(), exhaustive=True))


def edited(network):
    text = network.model.text.replace("400 150", "401 150")
    assert text != network.model.text
    return replace(network, model=replace(network.model, text=text))


def demanding(network):
    return replace(
        network, nodes=replace(network.nodes, min_head_m=np.full(len(network.nodes), 26.0))
    )


@pytest.mark.parametrize(
    "change",
    [
        {"min_pressure": 26},
        {"duration": 3},
        {"start_hour": 1},
        {"peak_only": True},
        {"exhaustive": True},
        {"min_diameter": 60},
        edited,
        demanding,
    ],
)
def test_nothing_is_resumed_after_a_change(change):
    outages_of(busy_model(), resume=True, duration=2)
    network, options = (change(busy_model()), {}) if callable(change) else (busy_model(), change)
    again = outages_of(network, resume=True, **{"duration": 2, **options})
    assert not any("earlier run" in note.text for note in again.notes)


@pytest.mark.parametrize("damage", ["cut", "empty", "flipped", "newer"])
def test_a_damaged_or_newer_file_is_ignored(folder, damage):
    whole = outages_of(busy_model(), resume=True, duration=2)
    (file,) = folder.iterdir()
    data = file.read_bytes()
    if damage == "newer":
        with np.load(file) as saved:
            arrays = {**saved, "format": checkpoint.FORMAT + 1}
        np.savez(file, **arrays)
    else:
        place = data.index(b"lost_m3") + 200
        flipped = data[:place] + bytes([data[place] ^ 255]) + data[place + 1 :]
        file.write_bytes({"cut": data[:900], "empty": b"", "flipped": flipped}[damage])
    again = outages_of(busy_model(), resume=True, duration=2)
    assert_identical(whole, again)
    assert again.notes == whole.notes


def test_a_run_goes_on_where_it_cannot_be_saved(folder):
    folder.write_text("a file in the folder's place")
    lines = []
    found = outages_of(busy_model(), Progress(on_log=lines.append), resume=True, duration=2)
    assert np.isfinite(found.lost_m3).all()
    assert sum("cannot be resumed" in line for line in lines) == 1


def test_short_runs_and_those_told_not_to_leave_no_file(folder, monkeypatch):
    outages_of(busy_model(), resume=False, duration=2)
    monkeypatch.setattr(checkpoint, "EVERY_S", 3600)
    outages_of(busy_model(), resume=True, duration=2)
    assert not folder.exists()


def test_only_the_newest_files_are_kept(folder, monkeypatch):
    monkeypatch.setattr(checkpoint, "_KEPT_FILES", 2)
    folder.mkdir()
    (folder / "notes.txt").touch()
    for hours in (1, 2, 3):
        outages_of(busy_model(), resume=True, duration=hours, only_links=("one",))
    assert sorted(file.suffix for file in folder.iterdir()) == [".npz", ".npz", ".txt"]
