"""The third page: click a pipe to take it out of service, or a node to see what it depends on."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QWidget
from shapely.geometry import Point

from ...core.text import tr
from ...network.model import LinkKind, NodeKind
from ...output.analysis import Analysis
from ...output.definitions import NODES, PIPES
from ...output.display import Units
from .dependence import Dependence, DependenceView, find_dependence
from .findings import Findings
from .jobs import Job
from .map_tool import PickTool, nearest_feature
from .outage import Outage, find_outage
from .outage_view import OutageView
from .shown import Shown
from .widgets import Prose, button, column, row, scrolling

_FACILITY_REACH = 0.8  # of the search radius; a tank or pump wins over the pipes that meet it


class WhatIfPage(QWidget):
    """Its layers, map tool and time slider are in use only while the page is in front."""

    def __init__(self, iface: Any, project: QgsProject, results: Shown) -> None:
        super().__init__()
        self._canvas, self._results = iface.mapCanvas(), results
        self._findings: Findings | None = None
        self._units: Units = "metric"
        self._active = False
        self._tool_before: Any = None
        self.links_out: list[int] = []  # of the network
        self.nodes_out: list[int] = []
        self.found: Outage | Dependence | None = None
        self.shown, self.job = Shown(project, "what_if"), Job(self)
        self.outage = OutageView(iface, self.shown)
        self.dependence = DependenceView(self.shown, self._canvas)
        self.dependence.opened.connect(self.take_out)
        self.outage_tool, self.node_tool = PickTool(self._canvas), PickTool(self._canvas)
        self.outage_tool.clicked.connect(self._click_link)
        self.node_tool.clicked.connect(self._click_node)
        self._hints = {
            self.outage_tool: tr(
                "Click a pipe, pump, tank or source on the map to take it out of service. "
                "Hold Ctrl or Shift to take out several together."
            ),
            self.node_tool: tr("Click a node on the map to see the pipes that it depends on."),
        }
        self._tool = self.outage_tool
        self.hint = Prose()
        self.buttons = {
            self.outage_tool: self._tool_button(
                self.outage_tool, tr("Fail a pipe"), "mActionSplitFeatures.svg"
            ),
            self.node_tool: self._tool_button(
                self.node_tool, tr("Inspect a node"), "mActionIdentify.svg"
            ),
        }
        self.clear_button = button(tr("Clear"), tr("Put everything back in service."), self.clear)
        content = QWidget()
        tools = row(*self.buttons.values(), self.clear_button)
        layout = column(content, tools, self.hint, self.outage, self.dependence, None)
        for view in (self.outage, self.dependence):
            layout.setStretchFactor(view, 100)
        column(self, scrolling(content))
        self.job.failed.connect(self.clear)  # or the last outage would pass for this one
        self.clear()

    def start_over(self, findings: Findings | None, units: Units) -> None:
        """Explore another analysis, or none."""
        self._findings, self._units = findings, units
        self.clear()

    def show_units(self, units: Units) -> None:
        """Write what is shown in other units."""
        self._units = units
        if self.found is not None:
            self._show(self.found)

    def set_active(self, active: bool) -> None:
        """Take over the map, or give it back."""
        self._active = active
        self.shown.set_visible(active)
        if active:
            self._take_up(self._tool)
        else:
            self.outage.set_active(False)
            self.put_tools_down()

    def take_out(self, rows: Sequence[int]) -> None:
        """Show the outage of some rows of the pipe table together, each at its worst place."""
        if self._findings is not None:
            pieces = self._findings.analysis.worst_piece[list(rows)]
            self._take_out(pieces[pieces >= 0].tolist(), [])

    def _take_out(self, links: list[int], nodes: list[int]) -> None:
        if self._findings is None or not (links or nodes):
            self.clear()
            return
        self._take_up(self.outage_tool)
        self.links_out, self.nodes_out = links, nodes
        work = partial(find_outage, self._findings, links, nodes)
        self.job.start(tr("NetRel: simulating the outage"), work, self._show)

    def inspect(self, node: int) -> None:
        """Show what a row of the node table depends on."""
        if self._findings is not None:
            self._take_up(self.node_tool)
            self.links_out, self.nodes_out = [], []
            work = partial(find_dependence, self._findings, node)
            self.job.start(tr("NetRel: tracing the node's supply"), work, self._show)

    def clear(self) -> None:
        """Show nothing."""
        self.job.abandon()
        self.links_out, self.nodes_out, self.found = [], [], None
        self.shown.clear()
        self._arrange()

    def put_tools_down(self) -> None:
        """Give the map back the tool that it had."""
        if self._canvas.mapTool() in self._hints:
            before, self._tool_before = self._tool_before, None
            self._canvas.unsetMapTool(self._canvas.mapTool())
            if before is not None and not sip.isdeleted(before):
                self._canvas.setMapTool(before)

    def unload(self) -> None:
        """Remove the layers and the map tools, which the canvas would keep."""
        self.start_over(None, self._units)
        self.set_active(False)
        for tool in self._hints:
            tool.deleteLater()

    def _tool_button(self, tool: PickTool, text: str, icon: str) -> Any:
        made = button(text, self._hints[tool], partial(self._take_up, tool), icon)
        made.setCheckable(True)
        tool.setButton(made)
        tool.escaped.connect(self.clear)
        return made

    def _take_up(self, tool: PickTool) -> None:
        if self._canvas.mapTool() not in self._hints:
            self._tool_before = self._canvas.mapTool()
        self._tool = tool
        if self._canvas.mapTool() is not tool:
            self._canvas.setMapTool(tool)
        self.buttons[tool].setChecked(True)
        self._arrange()

    def _arrange(self) -> None:
        matches = isinstance(self.found, Outage if self._tool is self.outage_tool else Dependence)
        self.hint.say([] if matches else [self._hints[self._tool]])
        self.outage.setVisible(isinstance(self.found, Outage))
        self.outage.set_active(self._active and isinstance(self.found, Outage))
        self.dependence.setVisible(isinstance(self.found, Dependence))
        self.clear_button.setEnabled(self.found is not None)

    def _show(self, found: Outage | Dependence) -> None:
        if self._findings is None:
            return
        self.found = found
        if isinstance(found, Outage):
            self.shown.show(*self.outage.present(found, self._units))
        else:
            self.shown.show(*self.dependence.present(found, self._findings, self._units))
        self.shown.set_visible(self._active)
        self._arrange()

    def _nearest(self, name: str, point: Any, reach: float, wanted: Any = None) -> int | None:
        """Find a row of a result table; ``wanted`` marks the rows that count."""
        layer = self._results.layer(name)
        if layer is None or self._findings is None:
            return None
        rows = len(self._findings.result.tables[name])

        def counts(fid: int) -> bool:
            return 0 < fid <= rows and (wanted is None or bool(wanted[fid - 1]))

        fid = nearest_feature(self._canvas, layer, point, reach, counts)
        return None if fid is None else fid - 1

    def _click_link(self, point: Any, adding: bool) -> None:
        if self._findings is None:
            return
        network = self._findings.analysis.network
        links, nodes = (list(self.links_out), list(self.nodes_out)) if adding else ([], [])
        is_facility = network.nodes.kind != NodeKind.JUNCTION
        chosen, found = nodes, self._nearest(NODES.name, point, _FACILITY_REACH, is_facility)
        if found is None:
            chosen, found = links, self._nearest_link(self._findings.analysis, point)
        if found is not None:
            (chosen.remove if found in chosen else chosen.append)(found)
            self._take_out(links, nodes)

    def _nearest_link(self, analysis: Analysis, point: Any) -> int | None:
        """A break is at one place, so of a pipe with a valve along it, find the piece clicked."""
        links, piece = analysis.network.links, analysis.worst_piece
        pumps = (piece >= 0) & (links.kind[piece] == LinkKind.PUMP)
        feature = self._nearest(PIPES.name, point, _FACILITY_REACH, pumps)
        if feature is not None:
            return int(piece[feature])
        feature = self._nearest(PIPES.name, point, 1.5, piece >= 0)
        if feature is None:
            return None
        place = self._canvas.mapSettings().mapToLayerCoordinates(
            self._results.layer(PIPES.name), point
        )
        clicked, pieces = Point(place.x(), place.y()), np.flatnonzero(links.feature == feature)
        gaps = [x.distance(clicked) if x else np.inf for x in links.geometry[pieces]]
        return int(pieces[np.argmin(gaps)])

    def _click_node(self, point: Any) -> None:
        if (node := self._nearest(NODES.name, point, 2.0)) is not None:
            self.inspect(node)
