"""The features of the node, source and tank layers as one table, in SI units."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..core.text import tr
from .arrays import Ints
from .attributes import Attributes
from .drawing import Drawn
from .fields import Match, attribute_columns
from .ids import feature_numbers
from .model import NodeKind
from .problems import Findings
from .states import classify
from .values import texts

NODE_ROLES = {"nodes": NodeKind.JUNCTION, "sources": NodeKind.RESERVOIR, "tanks": NodeKind.TANK}
NODE_VALUES = ("elev_m", "demand_ls", "head_m", "min_head_m", "fail_rate", "repair_h", "avail")
HEIGHT_RANGE_M = (-500.0, 7000.0)

_PREFIXES = {"nodes": "", "sources": "source", "tanks": "tank"}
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
    tables = [_read(drawn[role], findings) for role in NODE_ROLES if role in drawn]
    if tables:
        return pd.concat(tables, ignore_index=True)
    kinds = dict.fromkeys(("role", "layer", "id", "number"), "O") | {"row": "i8", "kind": "i8"}
    kinds |= {"used": "?", "named": "?"} | dict.fromkeys((*"xyz", *NODE_VALUES), "f8")
    return pd.DataFrame({name: np.empty(0, kind) for name, kind in kinds.items()})


def note_device_nodes(layer: Drawn, findings: Findings) -> None:
    """Say that nodes which call themselves pumps or valves are not treated as such."""
    words = classify(layer.attributes.texts("node_type"), _KIND_WORDS)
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


def _read(layer: Drawn, findings: Findings) -> pd.DataFrame:
    attributes, rows = layer.attributes, len(layer.attributes)
    if attributes.role != "nodes" and layer.states.closed.any():
        attributes.used &= ~layer.states.closed
        findings.assume(
            tr("{layer}: {n} features are closed, and are left out.").format(
                layer=layer.name, n=int(layer.states.closed.sum())
            )
        )
    values = {
        name: attributes.numbers(name) if attributes.has(name) else np.full(rows, np.nan)
        for name in NODE_VALUES
    }
    for name in ("elev_m", "head_m"):
        values[name] = layer.plausible(name, values[name], *HEIGHT_RANGE_M, findings)
    values["min_head_m"] = layer.plausible("min_head_m", values["min_head_m"], 0, 500, findings)
    match = attributes.matches.get("node_id")
    columns = {
        "role": attributes.role,
        "layer": layer.name,
        "row": np.arange(rows),
        "id": attributes.texts("node_id"),
        "number": feature_numbers(attributes, _PREFIXES[attributes.role]),
        "named": match is not None and match.alias not in _ROW_NUMBERS,
        "kind": _kinds(layer),
        "used": attributes.used,
        **dict(zip("xyz", layer.places.T, strict=True)),
        **values,
    }
    return pd.DataFrame(columns, index=range(rows))


def _kinds(layer: Drawn) -> Ints:
    attributes = layer.attributes
    usual = int(NODE_ROLES[attributes.role])
    if not attributes.has("node_type"):
        return np.full(len(attributes), usual)
    written, alias = attributes.texts("node_type"), attributes.matches["node_type"].alias
    words = classify(written, _KIND_WORDS)
    if alias == "epatype":
        words[written == "INLET"] = "tank"
    if alias == "nodetype" and attributes.role == "nodes":
        attributes.record_unreadable("node_type", words == "")
    kinds = [NodeKind.TANK, NodeKind.RESERVOIR]
    return np.select([words == "tank", words == "reservoir"], kinds, usual)
