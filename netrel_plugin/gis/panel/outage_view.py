"""An outage in the panel: what it does, its chart, and the switch to the time slider."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtWidgets import QLabel, QWidget

from ...core.text import tr
from ...output.by_tool.outage import OUTAGE_NODES, TIMELINE
from ...output.definitions import LOST_M3
from ...output.display import Units, quantity
from ..features import FeatureTable
from .chart import ChartView
from .jobs import Job
from .map_tool import bring_into_view
from .outage import Outage, find_timeline
from .playback import Playback
from .shown import Shown
from .table import Table, field_columns, theme_colors
from .widgets import Banner, Fold, Prose, button, column, row

_LISTED = ("node_id", "lost_m3", "wwpw_min", "low_head_m")


class OutageView(QWidget):
    """The map shows each consumer's worst moment or, while playing, the time slider's."""

    def __init__(self, iface: Any, shown: Shown) -> None:
        super().__init__()
        self._canvas, self._shown = iface.mapCanvas(), shown
        self._found: Outage | None = None
        self._active = self._autoplay = False
        self.job, self.playback = Job(self), Playback(iface, self)
        self.playback.moved.connect(self._show_hour)
        self.about, self.warning, self.chart = Prose(), Banner(), ChartView()
        self.table, self.notes, self.hour = Table(), Prose(), QLabel()
        self.table.picked.connect(self._pick)
        about = tr("Show the consumers step by step, in place of each one's worst moment.")
        self.play = button(tr("Play on the time slider"), about, self._toggle, "mTaskRunning.svg")
        self.play.setCheckable(True)
        self.job.failed.connect(self._refuse)
        notes = Fold(tr("Assumptions"), self.notes)
        parts = (self.about, self.warning, self.chart, row(self.play, self.hour, None), self.table)
        column(self, *parts, notes, None).setStretchFactor(self.table, 100)

    def present(self, found: Outage, units: Units) -> tuple[str, dict[str, QgsVectorLayer]]:
        """Fill the view, and return the title and the layers for the map."""
        self.job.abandon()
        self._found, result = found, found.result
        lines = [found.title, *result.headlines]
        if lost_m3 := result.summary[LOST_M3.name]:
            volume = quantity(float(lost_m3), LOST_M3.unit, units)
            lines.append(f"{tr(LOST_M3.alias)}: {volume}.")
        self.about.say(lines, lead=True)
        own = [note for note in result.notes if note not in found.network.notes]
        self.warning.tell("\n".join(note.text for note in own if note.kind == "warning"))
        self.notes.say(note.text for note in own if note.kind != "warning")
        self.chart.show_chart(next(iter(result.charts), None))
        self.play.setVisible(OUTAGE_NODES.name in found.tables)
        self._list(pd.DataFrame(result.tables[OUTAGE_NODES.name]), units)
        return found.title, {name: table.to_layer() for name, table in found.tables.items()}

    def set_active(self, active: bool) -> None:
        """Say whether the map shows this outage; only then may it have the time slider."""
        self._active = active
        self._follow()

    def _list(self, nodes: pd.DataFrame, units: Units) -> None:
        """List the consumers that lose water, by the rows of their layer."""
        consumers = nodes[nodes["node_kind"] == "consumer"]
        lost_m3 = consumers[LOST_M3.name].to_numpy()
        order = np.argsort(-lost_m3, kind="stable")
        order = order[(consumers["wwpw_min"] < consumers["wwpw_base"]).to_numpy()[order]]
        fields = [field for name in _LISTED for field in OUTAGE_NODES.fields if field.name == name]
        colors = theme_colors(OUTAGE_NODES.themes[0], consumers)
        self.table.setVisible(len(order) > 0)
        self.table.show_frame(consumers, field_columns(fields, consumers, units), colors, order)

    def _toggle(self) -> None:
        self._autoplay = True
        self._follow()

    def _follow(self) -> None:
        found = self._found
        able = self._active and found is not None and OUTAGE_NODES.name in found.tables
        if not (found and able and self.play.isChecked()):
            self.job.abandon()
            self.playback.stop()
            self._swap(playing=False)
        elif (layer := self._shown.layer(TIMELINE.name)) is not None:
            self._start(found, layer)
        elif not self.job.busy:
            self.job.start(tr("NetRel: mapping"), lambda _: find_timeline(found), self._add)

    def _add(self, table: FeatureTable) -> None:
        if self._shown.add(TIMELINE.name, table.to_layer(), above=OUTAGE_NODES.name):
            self._follow()

    def _start(self, found: Outage, layer: QgsVectorLayer) -> None:
        scenario, fields = found.result.detail, layer.fields()
        begin = layer.minimumValue(fields.indexOf("time_from"))
        end = layer.maximumValue(fields.indexOf("time_to"))
        self._swap(playing=True)
        self.playback.start(begin, end, np.append(scenario.hours, scenario.end_h)[1])
        if self._autoplay:
            self._autoplay = False
            self.playback.play()

    def _swap(self, playing: bool) -> None:
        self._shown.set_visible(playing, TIMELINE.name)
        self._shown.set_visible(not playing, OUTAGE_NODES.name)

    def _refuse(self) -> None:
        self.play.setChecked(False)
        self._follow()

    def _show_hour(self, hour: float | None) -> None:
        self.chart.mark_at(hour)
        self.hour.setText("" if hour is None else tr("after {hour:.4g} h").format(hour=hour))

    def _pick(self, rows: list[int]) -> None:
        if (layer := self._shown.layer(OUTAGE_NODES.name)) is not None:
            bring_into_view(self._canvas, layer, [line + 1 for line in rows])
