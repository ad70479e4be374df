from pathlib import Path

import pytest

from netrel_plugin.core.errors import EngineError
from netrel_plugin.hydraulics.solver import install
from tests.support.wheel import trusted_wheel


def test_the_library_alone_is_unpacked_and_loads(tmp_path, monkeypatch):
    (tmp_path / "a.whl").write_bytes(trusted_wheel(monkeypatch))
    engine = install.install_file(tmp_path / "a.whl", tmp_path / "engine")
    assert engine.version.startswith("2.3")
    assert engine.path.is_relative_to(tmp_path / "engine")
    assert not list(tmp_path.rglob("*.py"))


def test_a_second_install_leaves_the_loaded_library_in_place(tmp_path, monkeypatch):
    wheel = trusted_wheel(monkeypatch)
    first = install.install_wheel(wheel, tmp_path).path.stat().st_ino
    assert install.install_wheel(wheel, tmp_path).path.stat().st_ino == first


def test_any_other_file_installs_nothing(tmp_path, monkeypatch):
    with pytest.raises(EngineError, match="checksum differs"):
        install.install_wheel(trusted_wheel(monkeypatch)[:-1], tmp_path)
    with pytest.raises(EngineError, match=r"gone\.whl cannot be read"):
        install.install_file(tmp_path / "gone.whl", tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_made_is_named(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    with pytest.raises(EngineError, match="cannot be saved in"):
        install.install_wheel(trusted_wheel(monkeypatch), tmp_path / "file")


def test_the_pinned_wheel_is_the_one_that_the_tests_run_on():
    pinned = (Path(__file__).parents[2] / "requirements-engines.txt").read_text()
    assert "==".join(install.WHEEL_NAME.split("-")[:2]) in pinned.split()
