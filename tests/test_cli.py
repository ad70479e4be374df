"""The command line: its fixed names, and how it meets faults."""

import json
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from netrel_plugin import api
from netrel_plugin.cli import main
from netrel_plugin.network.reading.tables import read_layer
from netrel_plugin.network.reading.vector_files import layer_names
from netrel_plugin.tools.registry import NAMES
from tests.support.towns import random_town

PAPER = api.example("paper_variant1.inp")
COMMAND = [sys.executable, "-m", "netrel_plugin", "analyze"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[1])}


@pytest.fixture
def netrel(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def earlier(tmp_path, netrel):
    """An earlier result, which must be the same when the test ends."""
    path = tmp_path / "result.gpkg"
    assert netrel("analyze", "--inp", PAPER, "--out", path, "--no-hydraulics")[0] == 0
    before = path.read_bytes()
    yield path
    assert path.read_bytes() == before
    assert not list(tmp_path.glob(".netrel*"))


def refused(answer, *words):
    status, out, err = answer
    assert (status, out) == (2, "")
    message = err.splitlines()[-1]
    assert all(word in message for word in words), message


def test_analyze_writes_the_four_layers_and_prints_json_alone(netrel, tmp_path):
    path = tmp_path / "result.gpkg"
    status, out, err = netrel("analyze", "--inp", PAPER, "--out", path, "--json", "--workers", 2)
    summary = json.loads(out)
    assert status == 0
    assert 0.9 < summary["r_total"] < summary["r_system"] < 1
    assert summary["r_sys_err"] <= 1e-9
    assert "assumption:" in err
    assert set(layer_names(path)) == {"pipes", "nodes", "problems", "summary"}
    stored = read_layer(path, "summary").frame.set_index("key").value
    assert (stored["r_system"], stored["format_version"]) == (summary["r_system"], 1)


def test_the_fixed_flags(netrel):
    flags = ["--availability", 0.9, "--terminals", "all", "--min-pressure", 20, "--exhaustive"]
    summary = json.loads(netrel("analyze", "--inp", PAPER, "--json", "--no-total", *flags)[1])
    assert "r_total" not in summary
    assert 0.5 < summary["r_system"] < 0.9


@pytest.mark.parametrize("name", [*NAMES, None])
def test_help(name, capsys):
    with pytest.raises(SystemExit) as stop:
        main([name, "--help"] if name else ["--help"])
    assert stop.value.code == 0
    assert ("--report" if name else "analyze") in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--inp", "absent.inp"], ["absent.inp", "does not exist"]),
        (["--inp", PAPER, "--availability", "1.5"], ["--availability", "at most 1"]),
        (["--inp", PAPER, "--colour", "red"], ["--colour", "--help"]),
        ([], ["--inp", "--pipes"]),
    ],
)
def test_bad_arguments(netrel, earlier, arguments, words):
    refused(netrel("analyze", *arguments, "--out", earlier), *words)


def test_no_source_an_empty_layer_and_a_wrong_value(netrel, earlier, tmp_path):
    pipes, nodes = random_town(0)
    path = tmp_path / "mains.gpkg"
    nodes.to_file(tmp_path / "nodes.gpkg")
    pipes.to_file(path)
    refused(netrel("analyze", "--pipes", path, "--out", earlier), "mains.gpkg", "no source")
    pipes.assign(avail=[0.9] * 3 + [7] * (len(pipes) - 3)).to_file(path)
    arguments = ["analyze", "--pipes", path, "--nodes", tmp_path / "nodes.gpkg", "--out", earlier]
    refused(netrel(*arguments), "mains.gpkg", "P3", "avail")
    (tmp_path / "none.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    refused(
        netrel("analyze", "--pipes", tmp_path / "none.geojson", "--out", earlier), "none.geojson"
    )


@pytest.mark.parametrize(("flag", "name"), [("--pipes", "town.gpkg"), ("--inp", "town.inp")])
def test_a_truncated_file(netrel, earlier, tmp_path, flag, name):
    data = api.example(name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) // 8])
    refused(netrel("analyze", flag, tmp_path / name, "--out", earlier), name)


def test_an_input_is_never_replaced(netrel, tmp_path):
    path = Path(shutil.copy(api.example("town.gpkg"), tmp_path))
    refused(netrel("analyze", "--pipes", path, "--nodes", path, "--out", path), "is an input")
    assert path.read_bytes() == api.example("town.gpkg").read_bytes()


def test_a_wrong_engine_setting(netrel, earlier, monkeypatch):
    monkeypatch.setenv("NETREL_EPANET", str(earlier.parent / "absent.so"))
    refused(netrel("analyze", "--inp", PAPER, "--out", earlier), "NETREL_EPANET", "--no-hydraulics")


def test_a_locked_output(netrel, earlier):
    with closing(sqlite3.connect(earlier, isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        refused(netrel("analyze", "--inp", PAPER, "--out", earlier), "open in QGIS")


@pytest.mark.parametrize("name", ["result.gpkg", "result.shp", "result.geojson", "result.csv"])
def test_a_disk_that_fills_up(earlier, name):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    target = earlier.with_name(name)
    arguments = ["--inp", api.example("town.inp"), "--no-hydraulics", "--quiet", "--out", target]
    done = subprocess.run(
        [*COMMAND, *arguments], env=ENVIRONMENT, preexec_fn=limit, capture_output=True, text=True
    )
    refused((done.returncode, done.stdout, done.stderr), name, "cannot be written")
    assert "Traceback" not in done.stderr
    assert [file.name for file in earlier.parent.iterdir()] == [earlier.name]


def test_a_working_folder_that_cannot_be_written(tmp_path):
    """Not even root can create a file in /proc."""
    arguments = ["--inp", PAPER, "--out", tmp_path / "r.gpkg", "--json"]
    out = subprocess.check_output([*COMMAND, *arguments], env=ENVIRONMENT, cwd="/proc")
    assert json.loads(out)["unconverged"] == 0


def test_an_output_folder_that_cannot_be_written(netrel):
    refused(netrel("analyze", "--inp", PAPER, "--out", "/proc/r.gpkg"), "cannot be written")


def test_an_interrupted_run(earlier, public_inp):
    arguments = ["--inp", public_inp("ky4"), "--exhaustive", "--out", earlier]
    with subprocess.Popen(
        [*COMMAND, *arguments], env=ENVIRONMENT, stderr=subprocess.PIPE, text=True
    ) as run:
        next(line for line in run.stderr if "Outages" in line)
        run.send_signal(signal.SIGINT)
        rest = run.stderr.read()
    assert run.returncode == 130
    assert "Cancelled" in rest
    assert "Traceback" not in rest


def test_export_turns_a_saved_result_into_other_formats(netrel, earlier, tmp_path):
    assert netrel("export", "--result", earlier, "--out", tmp_path / "plan.shp")[0] == 0
    saved, exported = (
        read_layer(earlier, "nodes").frame,
        read_layer(tmp_path / "plan_nodes.shp").frame,
    )
    assert list(exported.r_mech) == pytest.approx(list(saved.r_mech), abs=1e-15)
    assert "r_system" in set(pd.read_csv(tmp_path / "plan_summary.csv").key)


def test_export_refuses_a_newer_format_and_a_stranger(netrel, earlier, tmp_path):
    newer = shutil.copy(earlier, tmp_path / "newer.gpkg")
    with closing(sqlite3.connect(newer)) as database, database:
        database.execute("UPDATE summary SET value = 2 WHERE key = 'format_version'")
    refused(netrel("export", "--result", newer, "--out", tmp_path / "x.csv"), "newer NetRel")
    town = api.example("town.gpkg")
    refused(netrel("export", "--result", town, "--out", tmp_path / "x.csv"), "no NetRel summary")
