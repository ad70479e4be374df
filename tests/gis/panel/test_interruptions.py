"""Things that a user does while a run is under way."""

import threading

import pytest
from qgis.core import QgsApplication

from netrel_plugin.gis.panel import NetRelPanel, outage
from netrel_plugin.tools import analyze
from tests.support.panel_user import User, no_tasks, said, wait_until


class Gate:
    """Holds a real computation at its start, until it is opened or the run is cancelled."""

    def __init__(self, monkeypatch, module, name):
        self.reached, self.opened, self.left = (threading.Event() for _ in range(3))
        compute = getattr(module, name)

        def held(*arguments):
            self.reached.set()
            try:
                while not self.opened.wait(0.01):
                    arguments[-1].update(0.5)
                return compute(*arguments)
            finally:
                self.left.set()

        monkeypatch.setattr(module, name, held)


@pytest.fixture
def running(analysed, monkeypatch):
    """A second run, held in the background."""
    gate = Gate(monkeypatch, analyze, "connectivity")
    analysed.run(wait=False)
    wait_until(gate.reached.is_set)
    yield gate
    gate.opened.set()


def test_cancelling_keeps_the_earlier_result(analysed, running):
    panel, before = analysed.panel, analysed.layer("pipes").id()
    wait_until(lambda: panel.status.bar.value() > 0)
    assert panel.status.step.sentences and panel.data.run.isHidden()
    analysed.press(panel.status.cancel)
    assert "Cancelled" in analysed.message() and analysed.layer("pipes").id() == before
    assert panel.status.isHidden() and panel.data.run.isVisible()


def test_cancelling_from_the_status_bar_of_qgis(analysed, running):
    QgsApplication.taskManager().cancelAll()
    analysed.settle()
    assert "Cancelled" in analysed.message() and not analysed.panel.job.busy


def test_removing_an_input_lets_the_run_finish_and_says_so(analysed, running, project, village):
    before = analysed.layer("pipes").id()
    project.removeMapLayer(village[0])
    running.opened.set()
    analysed.settle()
    assert analysed.layer("pipes").id() != before and analysed.layer("pipes").featureCount() == 5
    assert "Water mains" in said(analysed.panel.outdated)


def test_closing_the_project_stops_the_run_and_adds_nothing_to_the_next(analysed, running, project):
    project.clear()
    wait_until(no_tasks)
    analysed.settle()
    assert project.mapLayers() == {} and project.layerTreeRoot().children() == []
    assert analysed.panel.findings is None and not analysed.message() and not project.isDirty()


def test_closing_the_project_during_an_outage(analysed, project, monkeypatch):
    gate = Gate(monkeypatch, outage, "outage")
    analysed.turn_to(analysed.panel.what_if)
    analysed.click_map(analysed.place_of("pipes", "ab"), wait=False)
    wait_until(gate.reached.is_set)
    project.clear()
    analysed.settle()
    assert project.mapLayers() == {} and analysed.canvas.mapTool() is None


def test_unloading_waits_for_the_run_to_stop(window, village, project, monkeypatch):
    gate, panel = Gate(monkeypatch, analyze, "connectivity"), NetRelPanel(window)
    panel.show()
    User(panel, window.canvas).run(wait=False)
    wait_until(gate.reached.is_set)
    panel.unload()
    assert gate.left.is_set()
    panel.deleteLater()
    wait_until(no_tasks)
    assert len(project.mapLayers()) == 2


def test_a_fault_is_reported_and_the_panel_goes_on(analysed, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(analyze, "connectivity", lambda *_: 1 / 0)
        analysed.run(wait=False)
        analysed.settle()
    assert "ZeroDivisionError" in analysed.message()
    analysed.run()
    assert not analysed.message()


def test_a_reopened_project_shows_its_inputs_and_explains_the_empty_results(
    user, project, tmp_path
):
    user.press(user.panel.data.banner.action)
    user.set_options(hydraulics=False)
    user.run()
    path = str(tmp_path / "a.qgs")
    assert project.write(path) and project.read(path)
    user.settle()
    assert "temporary results" in user.message()
    assert user.panel.data.inputs.layers()["pipes"] in project.layerTreeRoot().checkedLayers()
    user.run()
    assert len(project.layerTreeRoot().findGroups()) == 2
