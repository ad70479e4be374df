"""The features of the node, source and tank layers as one table, in SI units."""

from __future__ import annotations

from collections.abc import Container, Mapping

import numpy as np
import pandas as pd

from ...core.text import tr
from ..arrays import Bools, Ints, Objects
from ..columns.attributes import Attributes
from ..columns.fields import Match, attribute_columns
from ..columns.states import classify
from ..columns.values import texts
from ..model import NodeKind
from ..problems import Findings
from .drawing import Drawn
from .earlier import earlier_sources
from .ids import feature_numbers

NODE_ROLES = {"nodes": NodeKind.JUNCTION, "sources": NodeKind.RESERVOIR, "tanks": NodeKind.TANK}
NODE_VALUES = ("elev_m", "demand_ls", "head_m", "min_head_m", "fail_rate", "repair_h", "avail")
HEIGHT_RANGE_M = (-500.0, 7000.0)

_PREFIXES = {"nodes": "", "sources": "source", "tanks": "tank"}
_HEIGHTS = ("elev_m", "head_m", "min_head_m")
_NODE_NAMES = ("nodeid", "node", "")  # "" is a column that the user chose
_ROW_NUMBERS = ("id", "fid", "gid", "objectid")
_KIND_WORDS = {
    "tank": "tank|storage|watertower|tower|behalter|hochbehalter|deposito|serbatoio|zbiornik",
    "reservoir": "reservoir|source|well$|borehole|wtp$|wtw$|treatment|waterworks|intake|spring$|"
    "quelle|brunnen|wasserwerk|fuente|embalse",
    "device": "pump|valve$|prv$",
    "junction": "junc|node|consumer|demand|customer|hydrant|tee|shortpipe|undefined",
}


def read_node_features(
    drawn: Mapping[str, Drawn], named: set[str], findings: Findings
) -> pd.DataFrame:
    """Read one row for each feature: nodes, then sources, then tanks.

    ``named`` holds the node ids that the links refer to.
    """
    if "nodes" in drawn and named:
        _match_ids(drawn["nodes"].attributes, named)
    tables = [_read(drawn[role], drawn, findings) for role in NODE_ROLES if role in drawn]
    if tables:
        return pd.concat(tables, ignore_index=True)
    kinds = dict.fromkeys(("role", "layer", "id", "number"), "O") | {"row": "i8", "kind": "i8"}
    kinds |= {"used": "?", "named": "?"} | dict.fromkeys((*"xyz", *NODE_VALUES), "f8")
    return pd.DataFrame({name: np.empty(0, kind) for name, kind in kinds.items()})


def note_device_nodes(layer: Drawn, findings: Findings) -> None:
    """Say that nodes which call themselves pumps or valves are not treated as such."""
    words = _type_words(layer.attributes)
    if count := int(((words == "device") & layer.attributes.used).sum()):
        findings.assume(
            tr(
                "{layer}: {n} nodes are pumps or control valves, but count as plain junctions. "
                "To model them, give them as layers of pumps and pressure-reducing valves."
            ).format(layer=layer.name, n=count)
        )


def _match_ids(attributes: Attributes, named: set[str]) -> None:
    """Take the ids from the column that the links refer to, if the detected one is not that."""

    def hits(column: str) -> int:
        return len(named.intersection(texts(attributes.layer.frame[column])))

    enough = min(len(named), len(attributes)) / 2
    chosen = any(text.lower().startswith("nodes.node_id") for text in attributes.options.fields)
    found = hits(attributes.matches["node_id"].column) if attributes.has("node_id") else 0
    if not chosen and found < min(len(named), len(attributes)):
        taken = {match.column for match in attributes.matches.values()}
        counts = {
            name: hits(name) for name in attribute_columns(attributes.layer) if name not in taken
        }
        best = max(counts, key=counts.__getitem__, default="")
        if best and counts[best] > max(enough, 1.5 * found):
            attributes.matches["node_id"] = Match(best, "")


def _read(layer: Drawn, roles: Container[str], findings: Findings) -> pd.DataFrame:
    """Read a layer. A node that is left out stays a bare junction if a pipe names it."""
    attributes, rows = layer.attributes, len(layer.attributes)
    kinds = _kinds(layer, roles)
    closed = layer.states.closed & (kinds != NodeKind.JUNCTION)
    if closed.any():
        attributes.used &= ~closed
        findings.assume(
            tr("{layer}: {n} sources or tanks are closed, and are left out.").format(
                layer=layer.name, n=int(closed.sum())
            )
        )
    values = {}
    for name in NODE_VALUES:
        read = attributes.model_numbers if name in _HEIGHTS else attributes.numbers
        values[name] = np.where(
            attributes.used, read(name) if attributes.has(name) else np.nan, np.nan
        )
    for name in ("elev_m", "head_m"):
        values[name] = layer.plausible(name, values[name], *HEIGHT_RANGE_M, findings)
    values["min_head_m"] = layer.plausible("min_head_m", values["min_head_m"], 0, 500, findings)
    columns = {
        "role": attributes.role,
        "layer": layer.name,
        "row": np.arange(rows),
        "id": attributes.texts("node_id"),
        "number": feature_numbers(attributes, _PREFIXES[attributes.role]),
        "named": _names_a_node(attributes),
        "kind": np.where(attributes.used, kinds, NodeKind.JUNCTION),
        "used": attributes.used,
        **dict(zip("xyz", layer.places.T, strict=True)),
        **values,
    }
    return pd.DataFrame(columns, index=range(rows))


def _names_a_node(attributes: Attributes) -> Bools:
    """Mark the ids that are surely a node's, and not just a layer's own count from 1."""
    alias = attributes.matches["node_id"].alias if attributes.has("node_id") else "id"
    counted = np.array([name.isdigit() for name in attributes.texts("node_id")], dtype=bool)
    found: Bools = (alias in _NODE_NAMES) | (~counted & (alias not in _ROW_NUMBERS))
    return found


def _type_words(attributes: Attributes) -> Objects:
    """Classify each row by the first of its type fields that is understood."""
    words = np.full(len(attributes), "", dtype=object)
    for name in filter(attributes.has, ("node_type", "model_type")):
        written = attributes.texts(name)
        found = classify(written, _KIND_WORDS)
        if attributes.matches[name].alias == "epatype":
            found[written == "INLET"] = "tank"
        words = np.where(words == "", found, words)
    return words


def _kinds(layer: Drawn, roles: Container[str]) -> Ints:
    attributes = layer.attributes
    words = _type_words(attributes)
    if attributes.role == "nodes":
        words = np.where(words == "", earlier_sources(attributes.layer, roles), words)
        if attributes.has("node_type") and attributes.matches["node_type"].alias == "nodetype":
            attributes.record_unreadable("node_type", words == "")
    kinds = [NodeKind.TANK, NodeKind.RESERVOIR]
    return np.select([words == "tank", words == "reservoir"], kinds, NODE_ROLES[attributes.role])
