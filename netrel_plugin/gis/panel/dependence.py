"""A node's reliability, and the pipes that it depends on most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from qgis.core import QgsVectorLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...core.fields import Field
from ...core.progress import Progress
from ...core.text import tr
from ...output.analysis import DAYS_PER_YEAR
from ...output.definitions import BAD, FAIR, LINK_ID, NODE_ID, NODES, PIPES, POOR, WORST
from ...output.display import Units, display, title
from ...output.result import MapClass, Output, Theme
from ...reliability.connectivity import node_dependence
from ..features import FeatureTable, feature_table
from .findings import Findings
from .map_tool import bring_into_view
from .shown import Shown
from .table import Table, field_columns, theme_colors
from .widgets import Prose, column

# fmt: off
DEPENDENCE = Output(
    "dependence", "Pipes that it depends on", "line",
    (
        LINK_ID,
        Field("dep_pct", "float", "Share",
            "By how much the node's time without a path to a source would fall if this link never "
            "failed. Links that fail together each count in full, so the sum may pass 100.", "%"),
        Field("dep_hours", "float", "Cut off", "The same, as hours a year.", "h/year"),
    ),
    (
        Theme("share", "Share of its time cut off", "dep_pct", (
            MapClass("Over 30% of its time cut off", WORST, 1.7, low=30),
            MapClass("10 to 30%", BAD, 1.4, low=10, high=30),
            MapClass("1 to 10%", POOR, 1.0, low=1, high=10),
            MapClass("0.1 to 1%", FAIR, 0.7, high=1),
        )),
    ),
)
CHOSEN = Output(
    "chosen", "Chosen node", "point", (NODE_ID,),
    (Theme("node", "Chosen node", "node_kind", (
        MapClass("", "#54278f", 3.6, "chosen"),
    ), label_field="node_id"),),
)
# fmt: on
_LEAST_PCT = 0.1
_FIGURES = ("r_mech", "r_total", "wwpw_min")


@dataclass(frozen=True, eq=False)
class Dependence:
    """The links that matter to one node, the most first, and the layers that show them."""

    node: int
    links: pd.DataFrame  # indexed by the rows of the pipe table
    tables: dict[str, FeatureTable]


def find_dependence(findings: Findings, node: int, progress: Progress) -> Dependence:
    """Run `node_dependence`, and join the pieces of each feature."""
    analysis = findings.analysis
    network, node_q = analysis.network, analysis.structure.node_q[node]
    saved = np.zeros(len(network.link_table))
    if analysis.structure.supplied[node] and node_q > 0:
        by_link = node_dependence(network, analysis.availability, findings.options, node, progress)
        np.add.at(saved, network.links.feature, by_link)
    rows = np.argsort(-saved, kind="stable")
    rows = rows[100 * saved[rows] > _LEAST_PCT * node_q]
    pipes, nodes = (findings.result.tables[output.name] for output in (PIPES, NODES))
    links = pipes.iloc[rows][[LINK_ID.name, pipes.geometry.name]].assign(
        dep_pct=100 * saved[rows] / node_q, dep_hours=24 * DAYS_PER_YEAR * saved[rows]
    )
    chosen = nodes.iloc[[node]][[NODE_ID.name, nodes.geometry.name]].assign(node_kind="chosen")
    tables = {
        x.name: feature_table(x, frame) for x, frame in ((CHOSEN, chosen), (DEPENDENCE, links))
    }
    return Dependence(node, pd.DataFrame(links), tables)


class DependenceView(QWidget):
    """Shows a `Dependence`."""

    opened = pyqtSignal(list)  # rows of the pipe table whose outage the user wants to see

    def __init__(self, shown: Shown, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._shown, self._canvas = shown, canvas
        self._links = pd.DataFrame()
        self.about, self.caption, self.table = Prose(), Prose(), Table()
        self.table.picked.connect(self._pick)
        self.table.opened.connect(lambda line: self.opened.emit([int(self._links.index[line])]))
        column(self, self.about, self.caption, self.table, None).setStretch(2, 100)

    def present(
        self, found: Dependence, findings: Findings, units: Units
    ) -> tuple[str, dict[str, QgsVectorLayer]]:
        """Fill the view, and return the title and the layers for the map."""
        values = findings.wording[units].tables[NODES.name].iloc[found.node]
        name = tr("Node {id}").format(id=values[NODE_ID.name])
        figures = [
            f"{title(field, units)}: {display(values[field.name], field, units)}"
            for field in NODES.fields
            if field.name in _FIGURES and not pd.isna(values[field.name])
        ]
        self.about.say([name, f"{values['reason']}.", "\n".join(figures)], lead=True)
        links = self._links = found.links
        caption = tr("Its path to a source depends most on these. Low pressure is not counted.")
        self.caption.say([caption] * bool(len(links)))
        self.table.setVisible(bool(len(links)))
        colors = theme_colors(DEPENDENCE.themes[0], links)
        self.table.show_frame(links, field_columns(DEPENDENCE.fields, links, units), colors)
        return name, {key: table.to_layer() for key, table in found.tables.items()}

    def _pick(self, rows: list[int]) -> None:
        if (layer := self._shown.layer(DEPENDENCE.name)) is not None:
            bring_into_view(self._canvas, layer, [row + 1 for row in rows])
