"""The plugin: its Processing provider, menu, toolbar button and panel.

This module loads without NumPy and the rest, so that it can say which of them is missing.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from qgis import processing, utils
from qgis.core import Qgis, QgsApplication, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QMenu, QMessageBox

from ..core.errors import NetRelError
from ..core.text import tr
from .engine_setup import EngineDialog
from .icons import icon
from .provider import NetRelProvider
from .translation import start_translating, stop_translating


class NetRelPlugin:
    """What QGIS loads. ``qgis_process`` calls only `initProcessing`, and gives no ``iface``."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Any = None
        self.menu: Any = None
        self.button: Any = None
        self.panel: Any = None
        start_translating()

    def initProcessing(self) -> None:
        """Register the algorithms."""
        if self.provider is None:
            self.provider = NetRelProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        """Add the menu and the toolbar button."""
        self.initProcessing()
        self.menu = QMenu("NetRel", self.iface.mainWindow())
        self.menu.setObjectName("NetRelMenu")
        self.menu.setIcon(icon())
        self.menu.setToolTipsVisible(True)
        about = tr("NetRel: find the critical pipes of a water network")
        self.button = self._add(self.menu, tr("NetRel panel"), about, self.show_panel)
        self.button.setObjectName("NetRelPanelAction")
        self.button.setIcon(icon())
        about = tr("Add a small town's pipes, nodes and valves to the project.")
        self._add(self.menu, tr("Load example"), about, self.load_example)
        self.menu.addSeparator()
        self._add_algorithms()
        self.menu.addSeparator()
        about = tr("Make a page with the map, legend and headline figures, ready for PDF.")
        self._add(self.menu, tr("Print layout of the results"), about, self.show_layout)
        about = tr("Install or choose EPANET, which pressure results need.")
        self._add(self.menu, tr("Hydraulic engine…"), about, self.show_engine)
        self.iface.pluginMenu().addMenu(self.menu)
        self.iface.addToolBarIcon(self.button)
        if self.provider.problem:
            self._warn(self.provider.problem)

    def unload(self) -> None:
        """Take away all that the plugin added."""
        if self.panel is not None:
            self.panel.unload()
            self.iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
        if self.menu is not None:
            self.iface.removeToolBarIcon(self.button)
            self.iface.pluginMenu().removeAction(self.menu.menuAction())
            self.menu.deleteLater()
        if self.provider is not None and not sip.isdeleted(self.provider):
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = self.menu = self.button = self.panel = None
        stop_translating()
        # QGIS forgets only the modules that it saw imported by name; the others would go on
        # running beside an upgraded plugin.
        package = __name__.partition(".")[0]
        known = getattr(utils, "_plugin_modules", {}).get(package, set())
        known.update(name for name in list(sys.modules) if name.startswith(f"{package}."))

    def show_panel(self) -> None:
        """Open the panel, which is built when first asked for."""
        if self.panel is None:
            from .panel import NetRelPanel

            self.panel = NetRelPanel(self.iface)
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.setUserVisible(True)

    def load_example(self) -> None:
        """Add the example town, zoom to it and open the panel."""
        from .example import load_example, zoom_to

        zoom_to(self.iface.mapCanvas(), load_example(QgsProject.instance()))
        self.show_panel()

    def show_layout(self) -> None:
        """Open a print layout of the results that the map shows."""
        from .layout import layout_of_shown_results

        self.iface.openLayoutDesigner(layout_of_shown_results(QgsProject.instance()))

    def show_engine(self) -> None:
        """Open the dialog that installs the engine."""
        dialog = EngineDialog(self.iface.mainWindow())
        dialog.exec()
        dialog.deleteLater()

    def _add_algorithms(self) -> None:
        """List the analysis tools in the menu, and each other group in a menu of its own."""
        if self.provider.problem:
            return
        from ..tools.registry import NAMES

        menus = {"analysis": self.menu}
        algorithms = [self.provider.algorithm(name) for name in NAMES]
        for algorithm in sorted(algorithms, key=lambda item: item.groupId() not in menus):
            if algorithm.groupId() not in menus:
                menus[algorithm.groupId()] = self.menu.addMenu(algorithm.group())
                menus[algorithm.groupId()].setToolTipsVisible(True)
            text, about = f"{algorithm.displayName()}…", algorithm.shortDescription()
            self._add(menus[algorithm.groupId()], text, about, partial(self._open, algorithm.id()))

    def _open(self, algorithm_id: str) -> None:
        if "processing" not in utils.plugins:
            raise NetRelError(tr("Turn on Processing in Plugins ▸ Manage and Install Plugins."))
        processing.execAlgorithmDialog(algorithm_id)

    def _add(self, menu: QMenu, text: str, about: str, act: Callable[[], None]) -> Any:
        action = menu.addAction(text)
        action.setToolTip(about)
        action.triggered.connect(lambda: self._guarded(act))
        return action

    def _guarded(self, act: Callable[[], None]) -> None:
        if self.provider.problem and act != self.show_engine:
            QMessageBox.warning(self.iface.mainWindow(), "NetRel", self.provider.problem)
            return
        try:
            act()
        except NetRelError as error:
            self._warn(str(error))

    def _warn(self, text: str) -> None:
        self.iface.messageBar().pushMessage("NetRel", text, Qgis.MessageLevel.Warning, 20)
