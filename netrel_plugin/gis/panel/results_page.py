"""The second page: the answer in words, the map's themes, the worst pipes and nodes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QTabWidget, QWidget

from ...core.text import tr
from ...output.definitions import NODES, PIPES
from ...output.display import Units
from ...output.formats.styles import CROWDED
from .exports import Exports
from .findings import MAPPED, Findings
from .shown import Shown
from .widgets import Banner, Fold, Prose, add_row, column, form, scrolling
from .worst_list import WorstList


class ResultsPage(QWidget):
    """Shows the latest `Findings`."""

    def __init__(self, iface: Any, project: QgsProject, banner: Banner) -> None:
        super().__init__()
        self._iface = iface
        self.shown = Shown(project, "results")
        self.headlines, self.warnings, self.notes = Prose(), Prose(), Prose()
        self.notes_box = Fold("", self.warnings, self.notes)
        actions = {
            PIPES.name: (tr("What if it fails?"), tr("Show the outage of the selected pipes.")),
            NODES.name: (tr("What does it depend on?"), tr("Show the pipes that matter to it.")),
        }
        titles = {PIPES.name: tr("Worst pipes"), NODES.name: tr("Worst nodes")}
        self.lists: dict[str, WorstList] = {}
        self.tabs, themes = QTabWidget(), form()
        self.tabs.setDocumentMode(True)
        for output in reversed(MAPPED):
            worst = WorstList(output, self.shown, iface.mapCanvas(), actions[output.name])
            self.lists[output.name] = worst
            self.tabs.addTab(worst, titles[output.name])
            about = tr("What the colours of this layer show on the map.")
            add_row(themes, tr(output.label), about, worst.theme)
        self.exports = Exports(iface, project, self.shown, banner)
        self.tabs.currentChanged.connect(self._activate)
        content = QWidget()
        column(content, self.headlines, self.notes_box, themes, self.tabs).setStretch(3, 1)
        column(self, scrolling(content), self.exports)

    def show_layers(self, findings: Findings, layers: Mapping[str, QgsVectorLayer]) -> None:
        """Put a result's layers on the map, in place of the last."""
        for name, layer in layers.items():
            layer.dataProvider().createSpatialIndex()
            self.lists[name].follow(layer)
        if len(findings.analysis.network.nodes) > CROWDED:
            layers = {name: layers[name] for name in (PIPES.name, NODES.name)}
        self.shown.show(findings.result.title, layers, passing=False)
        self._activate()

    def set_faded(self, faded: bool) -> None:
        """Draw the result in plain grey, as the setting of an outage, or in its themes."""
        for worst in self.lists.values():
            worst.set_faded(faded)
        self.shown.set_expanded(not faded)

    def show_findings(self, findings: Findings, units: Units) -> None:
        """Fill the page, and style the layers."""
        notes = findings.result.notes
        warnings = [f"⚠ {note.text}" for note in notes if note.kind == "warning"]
        assumed = [note.text for note in notes if note.kind != "warning"]
        self.headlines.say(findings.wording[units].headlines, lead=True)
        self.warnings.say(warnings)
        self.notes.say(assumed)
        title = tr("Warnings ({warnings}) and assumptions ({assumed})")
        title = title if warnings else tr("Assumptions ({assumed})")
        self.notes_box.set_title(title.format(warnings=len(warnings), assumed=len(assumed)))
        for worst in self.lists.values():
            worst.show_findings(findings, units)
        self.exports.show_findings(findings, units)

    def _activate(self) -> None:
        """Point QGIS's selection tools at the layer whose list is in front."""
        layer = self.shown.layer(list(self.lists)[self.tabs.currentIndex()])
        if layer is not None:
            self._iface.setActiveLayer(layer)
