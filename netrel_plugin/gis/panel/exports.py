"""The buttons that save a result, write its report and lay out its map."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ...core.errors import NetRelError
from ...core.text import tr
from ...output.display import Units
from ...output.formats.export import FORMATS
from ...tools.saving import save, save_report
from ..destinations import check_file
from ..layout import print_layout
from .findings import Findings
from .jobs import Job
from .shown import Shown
from .widgets import Banner, button, row

_FORMAT_NAMES = {".gpkg": "GeoPackage", ".shp": "Shapefile", ".geojson": "GeoJSON", ".html": "HTML"}


class Exports(QWidget):
    """Files are written in the background; ``banner`` says how that ended."""

    def __init__(self, iface: Any, project: QgsProject, shown: Shown, banner: Banner) -> None:
        super().__init__()
        self._iface, self._project, self._shown, self._banner = iface, project, shown, banner
        self._findings: Findings
        self._units: Units = "metric"
        self._folder = ""
        self.job = Job(self)
        about = tr("Save the result as a GeoPackage, shapefiles, GeoJSON or CSV, in metric units.")
        self.export = button(tr("Export…"), about, self._export, "mActionFileSave.svg")
        about = tr("Write one HTML file with the map, the worst pipes and every assumption.")
        self.report = button(tr("Report…"), about, self._report, "mActionNewReport.svg")
        about = tr("Open a print layout of the map as it is coloured now, ready for PDF.")
        self.print = button(tr("Print map"), about, self._lay_out, "mActionNewLayout.svg")
        self.setLayout(row(self.export, self.report, self.print))
        self.job.busy_changed.connect(self.setDisabled)

    def show_findings(self, findings: Findings, units: Units) -> None:
        """Set what the buttons act on."""
        self._findings, self._units = findings, units

    def _export(self) -> None:
        findings = self._findings
        self._write(FORMATS, lambda path: save(findings.result, path, findings.protected))

    def _report(self) -> None:
        findings, units = self._findings, self._units
        self._write(
            (".html",), lambda path: save_report(findings.result, path, findings.protected, units)
        )

    def _write(self, suffixes: tuple[str, ...], write: Callable[[Path], object]) -> None:
        path = self._ask(suffixes)
        if path is None:
            return
        self._folder = str(path.parent)
        try:
            check_file(path, self._findings.protected, self._project)
        except NetRelError as error:
            self._banner.tell(str(error), "error")
        else:
            title = tr("Writing {name}").format(name=path.name)
            self.job.start(title, lambda _: write(path), lambda _: self._written(path))

    def _ask(self, suffixes: tuple[str, ...]) -> Path | None:
        """Ask for a file. The dialog adds the extension itself, so it can ask about replacing."""
        kinds = {f"{_FORMAT_NAMES.get(x, x[1:].upper())} (*{x})": x[1:] for x in suffixes}
        folder = self._folder or self._project.homePath() or str(Path.home())
        dialog = QFileDialog(self, tr("Save as"), folder, ";;".join(kinds))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suffixes[0][1:])
        dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(kinds[kind]))
        dialog.selectFile(re.sub(r"\W+", "_", self._findings.result.title).strip("_").lower())
        chosen = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
        dialog.deleteLater()
        return chosen

    def _written(self, path: Path) -> None:
        is_report = path.suffix == ".html"
        url = QUrl.fromLocalFile(str(path if is_report else path.parent))
        label = tr("Open the report") if is_report else tr("Open the folder")
        text = tr("Saved {path}.").format(path=path)
        self._banner.tell(text, "info", (label, lambda: QDesktopServices.openUrl(url)))

    def _lay_out(self) -> None:
        root, findings = self._project.layerTreeRoot(), self._findings
        nodes = (root.findLayer(layer) for layer in self._shown.layers())
        layers = [node.layer() for node in nodes if node and node.itemVisibilityChecked()]
        if not layers:
            self._banner.tell(tr("Show the pipes or the nodes on the map first."))
            return
        headlines, title = findings.wording[self._units].headlines, findings.result.title
        try:
            layout = print_layout(self._project, layers, headlines, title, self._units)
        except NetRelError as error:
            self._banner.tell(str(error), "error")
        else:
            self._iface.openLayoutDesigner(layout)
