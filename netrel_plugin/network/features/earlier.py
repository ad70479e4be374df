"""Reading the result layers of an earlier run, so that they give the same network again.

They hold rows that came from other layers, told apart only by the result columns ``link_kind``
and ``node_kind``. Such a row counts unless its own layer is given again.
"""

from __future__ import annotations

import re
from collections.abc import Container, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Bools, Objects
from ..columns.fields import match_fields
from ..columns.schemas import FROM_NODE, NODE_ID, NODES, TO_NODE
from ..columns.values import blanks, texts
from ..layer import Layer

_DEVICE_ROLES = {"pump": "pumps", "valve": "prvs"}
_SOURCE_ROLES = {"reservoir": "sources", "tank": "tanks"}


def without_repeats(layers: Mapping[str, Layer], spread_demand: bool) -> Mapping[str, Layer]:
    """Drop the rows that the other layers will give again: devices, and the nodes beside them.

    ``spread_demand`` says that demand comes from a total or from customers, not from the nodes.
    """
    layers = dict(layers)
    if "pipes" in layers:
        layers["pipes"] = _without(layers["pipes"], _repeated_devices(layers["pipes"], layers))
    if "nodes" in layers and "node_kind" in layers["nodes"].frame:
        layers["nodes"] = _without(layers["nodes"], _made_up(layers, spread_demand))
    return layers


def earlier_devices(pipes: Layer) -> Objects:
    """What each row was in the earlier run: "pipe", "pump" or "valve"; else ""."""
    return _column(pipes, "link_kind")


def earlier_sources(nodes: Layer, roles: Container[str]) -> Objects:
    """Say "reservoir" or "tank" for each row that was one, unless ``roles`` has its layer."""
    kinds = _column(nodes, "node_kind")
    wanted = [kind for kind, role in _SOURCE_ROLES.items() if role not in roles]
    return np.where(np.isin(kinds, wanted), kinds, "")


def _repeated_devices(pipes: Layer, roles: Container[str]) -> Bools:
    again = [kind for kind, role in _DEVICE_ROLES.items() if role in roles]
    found: Bools = np.isin(earlier_devices(pipes), again) & (_column(pipes, "link_type") == "")
    return found


def _made_up(layers: Mapping[str, Layer], spread_demand: bool) -> Bools:
    """Mark the nodes that NetRel added, that hold no data, and that no pipe names."""
    nodes = layers["nodes"]
    ids = _column(nodes, NODE_ID.name)
    found = np.array([bool(re.fullmatch(r"N\d+", name)) for name in ids], dtype=bool)
    if not spread_demand:  # a consumer without a demand is a junction that must stay one
        found &= _column(nodes, "node_kind") == "junction"
    for name, match in match_fields(nodes, "nodes", NODES).items():
        if name != NODE_ID.name:
            found &= blanks(nodes.frame[match.column])
    if "pipes" in layers:
        pipes = layers["pipes"]
        for match in match_fields(pipes, "pipes", (FROM_NODE, TO_NODE)).values():
            found &= ~pd.Series(ids).isin(texts(pipes.frame[match.column])).to_numpy()
    return found


def _column(layer: Layer, name: str) -> Objects:
    if name in layer.frame:
        return texts(layer.frame[name])
    return np.full(len(layer.frame), "", dtype=object)


def _without(layer: Layer, rows: Bools) -> Layer:
    return replace(layer, frame=layer.frame[~rows]) if rows.any() else layer
