"""A checked model, and the faults that keep EPANET from solving one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...core.progress import SILENT, Progress
from ...core.text import tr
from ..arrays import Ints
from .document import Document, Row
from .elements import Elements, parse_links, parse_nodes
from .operations import set_status
from .settings import Curve, Settings, parse_settings


@dataclass(frozen=True, eq=False)
class Model:
    """A document whose every row is understood, with its nodes and links in SI units."""

    document: Document
    settings: Settings
    nodes: Elements
    links: Elements

    def link_ends(self) -> tuple[Ints, Ints]:
        """Return the positions of each link's two nodes."""
        position = {name: index for index, name in enumerate(self.nodes.records)}
        start, end = (
            np.array([position[link[side]] for link in self.links.records.values()], dtype=np.int64)
            for side in ("from_node", "to_node")
        )
        return start, end


def parse_model(document: Document, progress: Progress = SILENT) -> Model:
    """Check a document, raising an `InputError` that names the first row with no clear meaning."""
    settings = parse_settings(document)
    nodes = parse_nodes(document, settings)
    progress.update(0.4)
    links = parse_links(document, settings, nodes)
    progress.update(0.9)
    set_status(document, settings, nodes, links)
    for row in document.sections["EMITTERS"]:
        row.require(2, tr("a junction and a coefficient"))
        nodes.named(row, 0)
        row.amount(1, tr("the coefficient"))
        del row.words[2:]
    for row in document.sections["LEAKAGE"]:
        row.require(3, tr("a pipe, a leak area and an expansion rate"))
        links.named(row, 0)
        row.amount(1, tr("the leak area"))
        row.amount(2, tr("the expansion rate"))
        del row.words[3:]
    return Model(document, settings, nodes, links)


def hydraulic_faults(model: Model) -> Iterator[tuple[Row, str]]:
    """Find what EPANET would refuse although the graph is clear: each row with its cause."""
    curves = model.settings.curves
    for name, curve in curves.items():
        if any(a >= b for a, b in pairwise(curve.x)):
            yield curve.row, tr("the x values of curve '{id}' must rise.").format(id=name)
    for name, node in model.nodes.records.items():
        if node["node_type"] == "tank":
            row = model.nodes.rows[name]
            cause = _tank_fault(row, curves.get(node.get("curve", "")))
            if cause:
                yield row, cause.format(id=name)
    for name, link in model.links.records.items():
        if link["link_type"] == "pump" and "curve" in link:
            if not _is_pump_curve(curves[link["curve"]]):
                cause = tr("the head of pump '{id}' must be above 0 and fall as its flow rises.")
                yield curves[link["curve"]].row, cause.format(id=name)
        elif link["link_type"] == "pump" and "power_kw" not in link:
            cause = tr("pump '{id}' needs a head curve or a power.")
            yield model.links.rows[name], cause.format(id=name)
        elif link.get("valve_type") == "GPV" and len(curves[link["curve"]].x) < 2:
            cause = tr("the head-loss curve of valve '{id}' needs at least two points.")
            yield curves[link["curve"]].row, cause.format(id=name)
    yield from _valve_faults(model)


def _tank_fault(row: Row, curve: Curve | None) -> str:
    level, lowest, highest = (float(word) for word in row.words[2:5])
    if not lowest <= level <= highest:
        return tr("the initial level of tank '{id}' must lie between its lowest and highest.")
    if curve and (len(curve.x) < 2 or lowest < curve.x[0] - 1e-6 or highest > curve.x[-1] + 1e-6):
        return tr("the volume curve of tank '{id}' must cover its lowest and highest level.")
    return ""


def _is_pump_curve(curve: Curve) -> bool:
    """Apply EPANET's test. It fits a power law to one point, or to three that start at no flow."""
    flow, head = curve.x, curve.y
    if len(flow) == 1:
        return flow[0] > 1e-6 and head[0] > 1e-5
    if any(a <= b for a, b in pairwise(head)):
        return False
    if len(flow) == 3 and flow[0] == 0 and 0 < flow[1] < flow[2]:
        drop = math.log((head[0] - head[2]) / (head[0] - head[1]))
        return head[0] > 0 and drop <= 20 * math.log(flow[2] / flow[1])
    return True


def _valve_faults(model: Model) -> Iterator[tuple[Row, str]]:
    """A PRV fixes the head below it and a PSV above it; nothing else may govern that node."""
    valves = {
        name: link
        for name, link in model.links.records.items()
        if link.get("valve_type") in ("PRV", "PSV", "FCV")
    }
    governed: dict[str, str] = {}
    for name, valve in valves.items():
        ends = (model.nodes.records[valve[side]] for side in ("from_node", "to_node"))
        if any(node["node_type"] != "junction" for node in ends):
            cause = tr("valve '{id}' touches a tank or reservoir. Put a short pipe between them.")
            yield model.links.rows[name], cause.format(id=name)
        if valve["valve_type"] != "FCV":
            governed.setdefault(
                valve["to_node" if valve["valve_type"] == "PRV" else "from_node"], name
            )
    for name, valve in valves.items():
        for side in ("from_node", "to_node"):
            other = governed.get(valve[side], name)
            if other != name and _clash(valves[other]["valve_type"], valve["valve_type"], side):
                cause = tr(
                    "valves '{id}' and '{other}' share a node. Put a short pipe between them."
                )
                yield model.links.rows[name], cause.format(id=name, other=other)


def _clash(governor: str, kind: str, side: str) -> bool:
    return kind == governor or side == ("from_node" if governor == "PRV" else "to_node")
