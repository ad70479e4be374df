"""Photographs the real QGIS window for the manual: ``python -m scripts.screenshots [SCENE ...]``.

The scenes are town, kitchener and ky4, which need the public data sets but for the first, and
report, which needs Chromium.
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image

from benchmarks.common import data_folder, public_file
from tests.support.qgis_window import run_in_window

ROOT = Path(__file__).resolve().parents[1]
_SIZE = (1440, 860)
_PANEL_PX, _LAYERS_PX = 430, 300


def run_with_checkout(folder: Path, script: str) -> str:
    """Run a script in a new QGIS window that can import this checkout and find its engine."""
    from netrel_plugin.hydraulics.solver.engine import find_engine

    paths = {"PYTHONPATH": ROOT, "NETREL_EPANET": find_engine().path, "NETREL_DATA": data_folder()}
    return run_in_window(folder, script, **{name: str(path) for name, path in paths.items()})


def open_panel() -> Any:
    """Inside QGIS: start the plugin, tidy the window, and return a user of its panel."""
    from qgis.PyQt.QtCore import Qt
    from qgis.PyQt.QtWidgets import QDockWidget, QToolBar
    from qgis.utils import iface

    from netrel_plugin import classFactory
    from tests.support.panel_user import User

    window = iface.mainWindow()
    plugin = window.netrel = classFactory(iface)
    plugin.initGui()
    plugin.show_panel()
    window.resize(*_SIZE)
    window.findChild(QDockWidget, "Browser").hide()
    kept = (iface.fileToolBar(), iface.mapNavToolToolBar(), iface.pluginToolBar())
    for toolbar in window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        toolbar.setVisible(toolbar in kept)
    window.insertToolBar(iface.mapNavToolToolBar(), iface.pluginToolBar())
    docks = [plugin.panel, window.findChild(QDockWidget, "Layers")]
    window.resizeDocks(docks, [_PANEL_PX, _LAYERS_PX], Qt.Orientation.Horizontal)
    user = User(plugin.panel, iface.mapCanvas())
    user.settle()
    return user


def _shrink(path: Path) -> None:
    picture = Image.open(path).convert("RGB")
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)


class Camera:
    """Saves pictures of the window."""

    def __init__(self, folder: str) -> None:
        self.folder, self.user = Path(folder), open_panel()

    def shoot(self, name: str, fit: Any = None, margin: float = 1.0) -> None:
        """Take a picture, after zooming to the layer ``fit``."""
        from qgis.utils import iface

        from netrel_plugin.gis.example import zoom_to
        from tests.support.panel_user import pause, wait_until

        canvas, path = self.user.canvas, self.folder / f"{name}.png"
        iface.messageBar().clearWidgets()
        pause(1.5)  # until selected features have stopped flashing
        if fit is not None:
            zoom_to(canvas, [fit])
            canvas.zoomByFactor(margin)
        pause(0.5)
        wait_until(lambda: not canvas.isDrawing())
        pause(0.5)
        iface.statusBarIface().clearMessage()
        iface.mainWindow().grab().save(str(path))
        _shrink(path)

    def go_dark(self) -> None:
        """Switch QGIS to its dark theme."""
        from qgis.core import QgsApplication

        QgsApplication.setUITheme("Night Mapping")


def town(camera: Camera) -> None:
    """The tutorial's steps on the example."""
    from qgis.PyQt.QtCore import Qt
    from qgis.PyQt.QtWidgets import QDockWidget
    from qgis.utils import iface

    user, panel = camera.user, camera.user.panel
    user.press(panel.data.banner.action)
    camera.shoot("data", panel.data.inputs.layers()["pipes"])
    user.run()
    pipes = user.layer("pipes")
    camera.shoot("result", pipes)
    user.turn_to(panel.what_if)
    user.press(panel.what_if.buttons[panel.what_if.node_tool])
    user.click_map(user.place_of("nodes", "J198"))
    camera.shoot("node")
    user.press(panel.what_if.buttons[panel.what_if.outage_tool])
    user.click_map(user.place_of("pipes", "P75"))
    user.press(panel.what_if.outage.play)
    user.canvas.temporalController().pause()
    user.canvas.temporalController().setCurrentFrameNumber(19)
    window = iface.mainWindow()
    slider = window.findChild(QDockWidget, "Temporal Controller")
    window.resizeDocks([slider], [130], Qt.Orientation.Vertical)
    camera.shoot("outage", pipes)


def kitchener(camera: Camera) -> None:
    """A utility's raw layers: their problems, and one repair."""
    from qgis.core import QgsProject, QgsVectorLayer
    from qgis.PyQt.QtGui import QColor
    from qgis.utils import iface

    user, panel = camera.user, camera.user.panel
    for name, color in (("mains", "#7fb2d6"), ("valve", ""), ("treatment_works", "#0a5fb4")):
        path = public_file(f"gis/kitchener/water_{name}.shp")
        layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(path), path.stem))
        layer.renderer().symbol().setColor(QColor(color or "#999999"))
        iface.layerTreeView().refreshLayerSymbology(layer.id())
        QgsProject.instance().layerTreeRoot().findLayer(layer).setItemVisibilityChecked(bool(color))
    user.settle()
    problems = panel.data.problems
    user.press(problems.box.heading)
    user.click_row(problems.table, 0)
    camera.shoot("kitchener-check", panel.data.inputs.layers()["pipes"])
    user.press(problems.on_map)
    user.run()
    camera.shoot("kitchener", user.layer("pipes"))
    table = panel.findings.result.tables["pipes"]
    one_district = table[table["cut_nodes"].between(60, 120).fillna(False)]
    user.turn_to(panel.what_if)
    panel.what_if.take_out([one_district["rank"].astype(float).idxmin()])
    user.settle()
    camera.shoot("kitchener-repair", panel.what_if.shown.layer("shutoff"), 1.4)


def ky4(camera: Camera) -> None:
    """An EPANET model in US units, with QGIS's dark theme."""
    user, panel = camera.user, camera.user.panel
    camera.go_dark()
    user.choose_model(public_file("inp/ky4.inp"))
    user.choose(panel.units, panel.units.findData("us"))
    user.run()
    camera.shoot("ky4", user.layer("pipes"))
    user.click_row(panel.results.lists["pipes"].table, 0)
    user.press(panel.results.lists["pipes"].explore)
    camera.shoot("ky4-outage")


def report(folder: Path, picture: Path) -> None:
    """The top of the town's report, in a browser."""
    from netrel_plugin import cli

    town, page = ROOT / "resources" / "examples" / "town.gpkg", folder / "report.html"
    layers = [f"--{name}={town}|layername={name}" for name in ("pipes", "nodes", "valves")]
    if cli.main(["analyze", *layers, f"--out={folder / 'town.gpkg'}", f"--report={page}"]):
        raise SystemExit(1)
    browser = ["chromium", "--headless", "--hide-scrollbars", "--disable-background-networking"]
    browser += ["--no-sandbox"] * (os.geteuid() == 0)  # it refuses to start as root otherwise
    browser += [f"--user-data-dir={folder}", "--window-size=1000,1400", f"--screenshot={picture}"]
    subprocess.run([*browser, page.as_uri()], check=True, capture_output=True)
    Image.open(picture).crop((0, 0, 1000, 1215)).save(picture)  # down to the first legend
    _shrink(picture)


def main() -> None:
    """Take each scene's pictures in a QGIS of its own."""
    scenes = [scene.__name__ for scene in (town, kitchener, ky4, report)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", default=scenes, metavar="SCENE")
    parser.add_argument("--out", type=Path, default=ROOT / "docs" / "images")
    arguments = parser.parse_args()
    if not set(arguments.scenes) <= set(scenes):
        parser.error(f"a scene is one of {', '.join(scenes)}")
    out = arguments.out.resolve()
    out.mkdir(parents=True, exist_ok=True)
    for scene in arguments.scenes:
        with tempfile.TemporaryDirectory() as folder:
            if scene == report.__name__:
                report(Path(folder), out / "report.png")
                continue
            script = f"from scripts.screenshots import *; {scene}(Camera({str(out)!r}))"
            run_with_checkout(Path(folder), script)


if __name__ == "__main__":
    main()
