"""A failed, refused or killed write leaves earlier files as they were."""

import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from netrel_plugin.core.errors import OutputError
from netrel_plugin.output.formats.files import check_target, staged, write_text


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def test_an_error_while_writing_changes_nothing(tmp_path):
    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(ZeroDivisionError), staged(tmp_path / "a.txt") as draft:
        draft.write_text("new")
        raise ZeroDivisionError
    assert [file.name for file in tmp_path.iterdir()] == ["a.txt"]
    assert contents(tmp_path) == {"a.txt": b"old"}


def test_a_locked_part_undoes_the_parts_already_moved(tmp_path, monkeypatch):
    for name in ("a.dbf", "a.shp", "a.qix"):
        (tmp_path / name).write_text("old")
    before, replace = contents(tmp_path), Path.replace

    def locked(self, target):  # as Windows answers for a file that is open
        if target.name == "a.shp":
            raise PermissionError(13, "in use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(OutputError, match="open in another"), staged(tmp_path / "a.shp") as draft:
        for suffix in (".cpg", ".dbf", ".shp"):
            draft.with_suffix(suffix).write_text("new")
    assert contents(tmp_path) == before


def test_an_old_index_or_projection_does_not_outlive_its_shapefile(tmp_path):
    for name in ("a.shp", "a.prj", "a.qix", "b.prj"):
        (tmp_path / name).write_text("old")
    write_text(tmp_path / "a.shp", "new")
    assert contents(tmp_path) == {"a.shp": b"new", "b.prj": b"old"}


def test_a_kill_in_mid_write_leaves_the_earlier_file(tmp_path):
    (tmp_path / "a.txt").write_text("old")
    script = (
        "import os, sys, pathlib\n"
        "from netrel_plugin.output.formats.files import staged\n"
        "with staged(pathlib.Path(sys.argv[1])) as draft:\n"
        "    draft.write_text('half')\n"
        "    os.kill(os.getpid(), 9)\n"
    )
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "a.txt"], cwd=root)
    assert done.returncode == -signal.SIGKILL
    assert contents(tmp_path) == {"a.txt": b"old"}
    write_text(tmp_path / "a.txt", "new")
    assert contents(tmp_path) == {"a.txt": b"new"}


def test_no_input_is_replaced_under_any_name(tmp_path):
    for name in ("mains.shp", "mains.prj"):
        (tmp_path / name).write_text("input")
    os.link(tmp_path / "mains.shp", tmp_path / "alias.shp")
    inputs, before = [tmp_path / "mains.shp"], contents(tmp_path)
    with pytest.raises(OutputError, match="is an input"):
        write_text(tmp_path / "alias.shp", "x", inputs)
    with (
        pytest.raises(OutputError, match="is an input"),
        staged(tmp_path / "mains.csv", inputs) as x,
    ):
        x.write_text("x")
        x.with_suffix(".prj").write_text("another")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("opening", ["BEGIN EXCLUSIVE", "PRAGMA journal_mode=WAL"])
def test_a_geopackage_that_is_open_is_refused(tmp_path, opening):
    path = tmp_path / "a.gpkg"
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("CREATE TABLE t (x)")
        other.execute(opening)
        other.execute("SELECT * FROM t").fetchall()
        with pytest.raises(OutputError, match="open in QGIS"):
            check_target(path)
    check_target(path)


def test_a_missing_folder_or_a_folder_is_named(tmp_path):
    with pytest.raises(OutputError, match="does not exist"):
        check_target(tmp_path / "nowhere" / "a.gpkg")
    with pytest.raises(OutputError, match="not a file"):
        check_target(tmp_path)
