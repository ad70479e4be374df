"""The steps of test_window.py, which run inside QGIS."""

import sys
import threading
from pathlib import Path

from panel_user import User, no_tasks, pause, said, wait_until
from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsMapTool
from qgis.PyQt.QtWidgets import QAction, QDockWidget

PLUGIN = "netrel_plugin"
iface, project = utils.iface, QgsProject.instance()
canvas, window = iface.mapCanvas(), iface.mainWindow()


def footprint():
    """All that a plugin could leave behind."""
    pause(0.1)
    return {
        "docks": sorted(x.objectName() for x in window.findChildren(QDockWidget)),
        "open docks": sorted(
            x.objectName() for x in window.findChildren(QDockWidget) if x.isVisible()
        ),
        "widgets": [x for x in QgsApplication.allWidgets() if PLUGIN in type(x).__module__],
        "menu": [x.text() for x in iface.pluginMenu().actions()],
        "toolbar": [x.text() for x in iface.pluginToolBar().actions()],
        "tools": [x for x in canvas.findChildren(QgsMapTool) if PLUGIN in type(x).__module__],
        "tool": canvas.mapTool(),
        "time": canvas.temporalController().navigationMode(),
        "providers": [x.id() for x in QgsApplication.processingRegistry().providers()],
        "tasks": QgsApplication.taskManager().count(),
        "threads": [x for x in threading.enumerate() if x.name == "NetRel"],
        "modules": [name for name in sys.modules if name.startswith(PLUGIN)],
    }


def assert_as(before):
    changed = {key: (before[key], now) for key, now in footprint().items() if now != before[key]}
    assert not changed, changed


def start_with_example():
    assert utils.loadPlugin(PLUGIN) and utils.startPlugin(PLUGIN)
    next(x for x in window.findChildren(QAction) if x.text() == "Load example").trigger()
    user = User(utils.plugins[PLUGIN].panel, canvas)
    user.settle()
    return user


def picture():
    pause(0.1)
    wait_until(lambda: not canvas.isDrawing())
    return canvas.grab().toImage()


def explore(user):
    panel, slider = user.panel, canvas.temporalController()
    user.set_options(total=False, duration=12, only_links="PU1")
    user.run()
    assert user.layer("pipes") in canvas.layers()
    user.turn_to(panel.what_if)
    user.click_map(user.place_of("pipes", "P339"))
    assert panel.what_if.outage.about.sentences[0] == "Outage of P339"
    assert panel.what_if.shown.layer("valves").featureCount() > 0
    panel.what_if.take_out([user.feature("pipes", "PU1").id() - 1])
    user.settle()
    user.press(panel.what_if.outage.play)
    slider.pause()
    slider.rewindToStart()
    assert window.findChild(QDockWidget, "Temporal Controller").isVisible()
    at_first = picture()
    for _ in range(11):
        slider.next()
    assert panel.what_if.outage.hour.text() == "after 11 h"
    assert picture() != at_first  # the tank has run dry
    slider.rewindToStart()
    assert picture() == at_first


def export(user):
    exports = user.panel.results.exports
    user.turn_to(user.panel.results)
    user.save_with(exports.export, Path.cwd() / "town_result.gpkg")
    user.save_with(exports.report, Path.cwd() / "town_report.html")
    user.press(exports.print)
    (designer,) = iface.openLayoutDesigners()
    designer.close()
    user.turn_to(user.panel.what_if)


def start_long_run(user):
    user.set_options(exhaustive=True, duration=2000)
    user.run(wait=False)
    wait_until(lambda: user.panel.status.bar.value() > 0)
    assert user.panel.job.busy


def interrupt(user):
    start_long_run(user)
    project.removeMapLayer(user.panel.data.inputs.layers()["valves"])
    pause(0.3)
    user.press(user.panel.status.cancel)
    assert "Cancelled" in user.message()
    start_long_run(user)
    project.setDirty(False)
    iface.newProject(False)
    wait_until(no_tasks)
    assert project.mapLayers() == {} and not said(user.panel.outdated)
    user.settle()
    user.press(user.panel.data.banner.action)
    start_long_run(user)


def visit():
    window.resize(1400, 900)
    wait_until(no_tasks)
    before = footprint()
    user = start_with_example()
    explore(user)
    export(user)
    assert utils.unloadPlugin(PLUGIN)  # while an outage is on the time slider
    assert_as(before)
    assert len(project.mapLayers()) == 6  # the example's four, and the user's two results

    user = start_with_example()
    assert user.panel.data.options.values()["duration"] == "12"
    interrupt(user)
    assert utils.unloadPlugin(PLUGIN)  # during a run
    wait_until(no_tasks)
    assert_as(before)
    print("the visit ended")
