"""The panel itself, which joins its three pages and follows the project."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import pyqtSlot
from qgis.PyQt.QtWidgets import QComboBox, QTabWidget, QWidget

from ...core.errors import Cancelled, EngineError, NetRelError
from ...core.text import tr
from ...output.definitions import NODES, PIPES
from ...output.display import Units
from ..engine_setup import EngineDialog
from ..example import zoom_to
from .data_page import DataPage
from .findings import Findings, result_tables
from .jobs import Job
from .request import AnalysisRun, Request
from .results_page import ResultsPage
from .settings import Settings, read_settings, write_settings
from .shown import own_layers
from .status import Status
from .watch import Watch
from .what_if_page import WhatIfPage
from .widgets import Banner, as_html, column


class NetRelPanel(QgsDockWidget):
    """Data, results and "what if". Call `unload` before deleting it."""

    def __init__(self, iface: Any) -> None:
        super().__init__("NetRel")
        self.setObjectName("NetRelPanel")
        self._canvas, self._project = iface.mapCanvas(), QgsProject.instance()
        self.findings: Findings | None = None
        self._asked: Request | None = None  # what gave the findings
        self._watch = self._next_watch = Watch((), (), self)
        self.job, self.message, self.outdated = Job(self), Banner(), Banner()
        self.data = DataPage(self._project, self._canvas)
        self.results = ResultsPage(iface, self._project, self.message)
        self.what_if = WhatIfPage(iface, self._project, self.results.shown)
        jobs = (self.job, self.results.exports.job, self.what_if.job, self.what_if.outage.job)
        self.status, self.units, self.pages = Status(jobs), QComboBox(), QTabWidget()
        self._lay_out()
        for job in jobs:
            job.failed.connect(self._fail)
        self.job.busy_changed.connect(self.data.run.setHidden)
        self.data.run_asked.connect(self.run)
        self.data.edited.connect(self._save)
        self.data.changed.connect(self._judge)
        self.results.lists[PIPES.name].opened.connect(self._take_out)
        self.results.lists[NODES.name].opened.connect(self._inspect)
        self.units.activated.connect(self._change_units)
        self.pages.currentChanged.connect(self._turn_page)
        self.closed.connect(self.what_if.put_tools_down)
        self._project.cleared.connect(self._open_project)
        self._project.readProject.connect(self._open_project)
        self._project.writeProject.connect(self._save_paths)
        self._project.layersRemoved.connect(self._judge)
        self._open_project()

    def run(self) -> None:
        """Start the analysis of what the first page says."""
        self.message.hide()
        request, inputs = self.data.request(), self.data.inputs
        try:
            run = AnalysisRun(request, self._project)
        except NetRelError as error:
            self._fail(error)
            return
        inputs.keep_guesses()
        self._save()
        if self._next_watch is not self._watch:
            self._next_watch.deleteLater()
        self._next_watch = Watch(inputs.layers().values(), inputs.files().values(), self)
        on_done = partial(self._finish, run, request)
        self.job.start(tr("NetRel: analysing the network"), run.work, on_done, run.feedback)

    def unload(self) -> None:
        """Stop all work and take away all but the result layers, which are the user's."""
        self.hide()
        self._project.cleared.disconnect(self._open_project)
        self._project.readProject.disconnect(self._open_project)
        self._project.writeProject.disconnect(self._save_paths)
        self._project.layersRemoved.disconnect(self._judge)
        self.pages.setCurrentWidget(self.data)
        self.what_if.unload()
        self.data.problems.shown.clear()
        for job in self.findChildren(Job):
            job.shut_down()
        self.findings = None

    def _lay_out(self) -> None:
        self.units.addItem(tr("Metric"), "metric")
        self.units.addItem(tr("US units"), "us")
        about = tr("The units that results are shown in. Stored values are always metric.")
        self.units.setToolTip(as_html(about))
        self.pages.setCornerWidget(self.units)
        self.pages.setDocumentMode(True)
        self.pages.addTab(self.data, tr("Data"))
        self.pages.addTab(self.results, tr("Results"))
        self.pages.addTab(self.what_if, tr("What if"))
        content = QWidget()
        layout = column(content, self.outdated, self.pages, self.message, self.status)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.setStretch(1, 1)
        content.setMinimumWidth(24 * self.fontMetrics().height())
        self.setWidget(content)

    def _shown_units(self) -> Units:
        return "us" if self.units.currentData() == "us" else "metric"

    @pyqtSlot()
    def _open_project(self) -> None:
        """Forget the last project's work, and show this one's settings."""
        for job in self.findChildren(Job):
            job.abandon()
        self.message.hide()
        self._hold(None)
        try:
            settings = read_settings(self._project)
        except NetRelError as error:
            settings = Settings()
            self.message.tell(str(error))
        self.units.setCurrentIndex(max(self.units.findData(settings.units), 0))
        self.data.options.show_units(self._shown_units())
        self.data.restore(settings)
        left = own_layers(self._project, "results")
        if left and not any(layer.featureCount() for layer in left):
            self._tick_inputs(self.data.request(), True)
            text = tr(
                "A project does not keep temporary results. Run again, and Export to keep them."
            )
            self.message.tell(text, "info")

    def _save(self) -> None:
        write_settings(self._project, replace(self.data.settings(), units=self._shown_units()))

    @pyqtSlot()
    def _save_paths(self) -> None:
        """Write the model's path anew, as it is relative to wherever the project is saved."""
        if self.data.settings().files:
            self._save()

    def _hold(self, findings: Findings | None) -> None:
        self.findings = findings
        self.pages.setCurrentWidget(self.data)
        for page in (self.results, self.what_if):
            self.pages.setTabEnabled(self.pages.indexOf(page), findings is not None)
        self.what_if.start_over(findings, self._shown_units())

    def _finish(self, run: AnalysisRun, request: Request, findings: Findings) -> None:
        if self._watch is not self._next_watch:
            self._watch.deleteLater()
        self._asked, self._watch = request, self._next_watch
        self._watch.changed.connect(self._judge)
        self._hold(findings)
        self._map(findings, run.finish())
        self.pages.setCurrentWidget(self.results)
        self._tick_inputs(request, False)  # their symbols would show through the result's
        analysis = findings.analysis
        if analysis.network.has_hydraulics and findings.options.hydraulics and not analysis.outages:
            self._fail(EngineError(tr("Pressures need the hydraulic engine, which is missing.")))

    def _map(self, findings: Findings, layers: dict[str, Any]) -> None:
        alone = not self._project.count()
        self.results.show_layers(findings, layers)
        self.results.show_findings(findings, self._shown_units())
        pipes = layers[PIPES.name]
        if alone:  # a model's coordinates, with no CRS, must not pass for degrees
            self._project.setCrs(pipes.crs(), True)
        extent = self._canvas.mapSettings().layerExtentToOutputExtent(pipes, pipes.extent())
        if not self._canvas.extent().intersects(extent) or alone:
            zoom_to(self._canvas, [pipes])
        self._judge()

    def _map_again(self) -> None:
        findings = self.findings
        if findings is not None:
            self.job.start(
                tr("NetRel: mapping"),
                lambda _: result_tables(findings),
                lambda tables: self._map(findings, {k: x.to_layer() for k, x in tables.items()}),
            )

    def _tick_inputs(self, request: Request, visible: bool) -> None:
        for name, layer_id in request.layers.items():
            node = self._project.layerTreeRoot().findLayer(layer_id)
            if node is not None and name != "dem":
                node.setItemVisibilityChecked(visible)

    @pyqtSlot()
    def _judge(self) -> None:
        """Say whether the result still goes with the data and the settings."""
        again = (tr("Run again"), self.run) if self.data.inputs.complete else None
        if self.findings is None:
            self.outdated.tell("")
        elif self._watch.names:
            text = tr("Changed since this result was computed: {names}.")
            self.outdated.tell(text.format(names=", ".join(self._watch.names)), action=again)
        elif self.data.request() != self._asked:
            text = tr("The settings have changed since this result was computed.")
            self.outdated.tell(text, action=again)
        elif any(self.results.shown.layer(name) is None for name in self.results.lists):
            text = tr("A layer of this result was removed from the map.")
            self.outdated.tell(text, "info", (tr("Put it back"), self._map_again))
        else:
            self.outdated.tell("")

    def _fail(self, error: NetRelError) -> None:
        engine = (tr("Hydraulic engine…"), self._set_up_engine)
        level = "info" if isinstance(error, Cancelled) else "error"
        self.message.tell(str(error), level, engine if isinstance(error, EngineError) else None)

    def _set_up_engine(self) -> None:
        dialog = EngineDialog(self)
        dialog.exec()
        dialog.deleteLater()
        self.message.hide()

    def _change_units(self) -> None:
        self._save()
        self.data.options.show_units(self._shown_units())
        if self.findings is not None:
            self.results.show_findings(self.findings, self._shown_units())
            self.what_if.show_units(self._shown_units())

    def _turn_page(self) -> None:
        """Let the map show what the page shows."""
        exploring = self.pages.currentWidget() is self.what_if
        self.results.set_faded(exploring)
        self.what_if.set_active(exploring)

    def _take_out(self, rows: list[int]) -> None:
        self.pages.setCurrentWidget(self.what_if)
        self.what_if.take_out(rows)

    def _inspect(self, rows: list[int]) -> None:
        self.pages.setCurrentWidget(self.what_if)
        self.what_if.inspect(rows[0])
