import locale
import os
import shutil
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pytest

from netrel_plugin.core.errors import EngineError
from netrel_plugin.hydraulics.solver import engine
from netrel_plugin.hydraulics.solver.epanet import Project
from tests.support.inp_text import inp_text, network_of_inp
from tests.support.outages import hazen_williams_m, outages_of, steps_of, twin_feed


@pytest.fixture
def library():
    return engine.find_engine().path


@pytest.fixture
def nothing_installed(monkeypatch, library):
    monkeypatch.delenv(engine.VARIABLE, raising=False)
    monkeypatch.setattr(engine, "_search_folders", [])
    monkeypatch.setattr(sys, "path", [x for x in sys.path if not Path(x, "epyt").exists()])


def test_the_installed_engine_is_found_without_importing_its_package():
    assert engine.find_engine().version.startswith("2.3")
    assert "epyt" not in sys.modules


def test_a_missing_engine_names_the_remedy(nothing_installed):
    with pytest.raises(EngineError, match=r"not found.*pip install.*NETREL_EPANET"):
        engine.find_engine()


def test_an_added_folder_is_searched_and_a_broken_copy_passed_over(
    nothing_installed, library, tmp_path
):
    for name in ("broken", "good"):
        (tmp_path / name).mkdir()
        engine.add_search_folder(tmp_path / name)
    (tmp_path / "broken" / engine.LIBRARY_NAME).write_text("half a download")
    with pytest.raises(EngineError, match="cannot be loaded"):
        engine.find_engine()
    shutil.copy(library, tmp_path / "good" / engine.LIBRARY_NAME)
    assert engine.find_engine().path.parent.name == "good"


def test_the_option_wins_over_the_variable_and_neither_falls_back(monkeypatch, library, tmp_path):
    monkeypatch.setenv(engine.VARIABLE, str(tmp_path / "absent.so"))
    with pytest.raises(EngineError, match=r"NETREL_EPANET names .*absent\.so"):
        engine.find_engine()
    assert engine.find_engine(str(library)).path == library


@pytest.mark.skipif(sys.platform != "linux", reason="looks for wntr's Linux library")
def test_epanet_2_2_is_refused():
    old = next(Path(find_spec("wntr").origin).parent.rglob("libepanet22.so"))
    with pytest.raises(EngineError, match=r"EPANET 2\.2\.\d+, which is too old"):
        engine.find_engine(str(old))


def test_a_refused_model_is_quoted_and_leaves_no_files(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    text = inp_text(junctions="A 0 1", reservoirs="R 9", pipes="P R nowhere 1 100 100 ;line 7")
    with pytest.raises(EngineError, match=r"undefined node nowhere.*line 7"):
        Project(engine.find_engine(), text)
    assert not list(tmp_path.iterdir())


def test_each_project_has_a_private_folder_whatever_the_path_spells(monkeypatch, tmp_path):
    scratch, current = tmp_path / "Čačak 水道 tmp", tmp_path / "current"
    scratch.mkdir()
    current.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(current)
    text = twin_feed().model.text
    with Project(engine.find_engine(), text), Project(engine.find_engine(), text):
        assert len(list(scratch.iterdir())) == 2
        assert not list(current.iterdir())
    assert not list(scratch.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="removes the current folder")
def test_the_current_folder_need_not_be_writable(monkeypatch, tmp_path):
    network, gone = twin_feed(), tmp_path / "gone"
    gone.mkdir()
    monkeypatch.chdir(gone)
    gone.rmdir()  # stops root too, which permissions do not
    assert outages_of(network, workers=2).lost_m3.max() > 0


def test_no_file_stays_open_and_the_locale_is_kept():
    before = os.listdir("/dev/fd"), locale.setlocale(locale.LC_NUMERIC)  # noqa: PTH208
    outages_of(twin_feed(), workers=3)
    assert (os.listdir("/dev/fd"), locale.setlocale(locale.LC_NUMERIC)) == before  # noqa: PTH208


_PER_LS = {
    "CFS": 0.0353147, "GPM": 15.8503, "MGD": 0.0228245, "IMGD": 0.0190053, "AFD": 0.0700456,
    "LPS": 1, "LPM": 60, "MLD": 0.0864, "CMH": 3.6, "CMD": 86.4, "CMS": 0.001,
}  # fmt: skip


@pytest.mark.parametrize(
    ("units", "more"),
    [(units, "") for units in _PER_LS]
    + [("LPS", f"|Pressure {unit}|Specific Gravity 1.1") for unit in ("KPA", "BAR", "PSI", "FEET")]
    + [("GPM", "|Pressure METERS"), ("GPM", "|Specific Gravity 1.1")],
)
def test_every_unit_system_gives_the_pressure_driven_law(units, more):
    metre, millimetre = (1 / 0.3048, 1 / 25.4) if list(_PER_LS).index(units) < 5 else (1, 1)
    network = network_of_inp(
        junctions=f"A {5 * metre} {10 * _PER_LS[units]}",
        reservoirs=f"R {35 * metre}",
        pipes=f"P R A {1000 * metre} {100 * millimetre} 100",
        options=f"Units {units}{more}",
    )
    step = steps_of(network, hours=1)[0]
    flow_ls = step.delivered_ls.sum()
    assert step.demand_ls.sum() == pytest.approx(10, rel=1e-4)
    assert 5 < flow_ls < 9
    assert 25 * (flow_ls / 10) ** 2 == pytest.approx(
        30 - hazen_williams_m(flow_ls, 1000, 100), abs=0.02
    )


@pytest.mark.parametrize(("units", "flow", "power"), [("LPS", 10, 4.905), ("GPM", 158.503, 6.5777)])
def test_a_pump_delivers_the_power_it_is_given(units, flow, power):
    network = network_of_inp(
        junctions=f"A 0 {flow}",
        reservoirs="R 0",
        pumps=f"P R A POWER {power}",
        options=f"Units {units}",
    )
    assert steps_of(network, hours=1)[0].pressure_m[0] == pytest.approx(50, abs=0.1)
