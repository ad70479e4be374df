"""The panel beside a real map canvas, without the rest of QGIS's window."""

import gc
import sys

import pytest
from qgis.core import QgsTemporalNavigationObject
from qgis.gui import QgsLayerTreeMapCanvasBridge, QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QMainWindow

from netrel_plugin.gis.panel import NetRelPanel
from tests.support.panel_user import User, no_tasks, pause, wait_until
from tests.support.qgis_layers import memory_layer

X, Y = 500_000, 5_500_000


class Window(QMainWindow):
    """What the panel uses of ``iface``. test_window.py gives it the real one."""

    def __init__(self, project):
        super().__init__()
        self.canvas, self.layouts = QgsMapCanvas(), []
        self.canvas.setProject(project)
        self.canvas.setTemporalController(QgsTemporalNavigationObject(self))
        self.bridge = QgsLayerTreeMapCanvasBridge(project.layerTreeRoot(), self.canvas, self)
        self.setCentralWidget(self.canvas)
        self.resize(1300, 900)

    def mapCanvas(self):  # noqa: N802
        return self.canvas

    def mainWindow(self):  # noqa: N802
        return self

    def setActiveLayer(self, layer):  # noqa: N802
        self.canvas.setCurrentLayer(layer)

    def openLayoutDesigner(self, layout):  # noqa: N802
        self.layouts.append(layout)


@pytest.fixture
def window(project, provider, monkeypatch):
    raised = []  # Qt hands an exception in a slot to this hook
    monkeypatch.setattr(sys, "excepthook", lambda _kind, error, _trace: raised.append(error))
    window = Window(project)
    window.show()
    yield window
    wait_until(no_tasks)
    project.clear()
    window.deleteLater()
    pause()
    gc.collect()
    if raised:
        raise raised[0]


@pytest.fixture
def user(window):
    panel = NetRelPanel(window)
    window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, panel)
    user = User(panel, window.canvas)
    user.settle()
    yield user
    panel.unload()


@pytest.fixture
def village(project):
    """A source feeds a ring A-B-C through `feed`; `spur` leads on to the hill D.

    S --feed-- A --ab-- B --spur-- D
                \\ac   /bc
                   C
    """
    places = {"S": (0, 0), "A": (400, 0), "B": (1000, 0), "C": (700, -400), "D": (1500, 0)}
    at = {name: f"{X + x} {Y + y}" for name, (x, y) in places.items()}
    ends = {"feed": "SA", "ab": "AB", "ac": "AC", "bc": "BC", "spur": "BD"}
    diameters = {"feed": 300, "ab": 200, "ac": 80, "bc": 80, "spur": 100}
    pipes = memory_layer(
        "LineString?crs=EPSG:25832&field=link_id:string&field=diam_mm:double&field=bore_x:double",
        [(f"LINESTRING({at[a]}, {at[b]})", k, diameters[k], 12) for k, (a, b) in ends.items()],
        "Water mains",
    )
    rows = [("S", "reservoir", 50, 0, 50)]
    rows += [("A", "junction", 0, 1, None), ("B", "junction", 0, 6, None)]
    rows += [("C", "junction", 0, 2, None), ("D", "junction", 15, 1, None)]
    nodes = memory_layer(
        "Point?crs=EPSG:25832&field=node_id:string&field=node_type:string&field=elev_m:double"
        "&field=demand_ls:double&field=head_m:double",
        [(f"POINT({at[row[0]]})", *row) for row in rows],
        "Junctions",
    )
    project.addMapLayers([pipes, nodes])
    return pipes, nodes


@pytest.fixture
def analysed(user, village):
    user.settle()
    user.run()
    user.canvas.setDestinationCrs(village[0].crs())
    user.canvas.setExtent(village[0].extent().buffered(200))
    return user
