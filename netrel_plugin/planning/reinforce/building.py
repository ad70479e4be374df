"""Completing a reinforced graph: its hydraulic model, and where its new valves are drawn."""

from __future__ import annotations

from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from ...network.arrays import Bools
from ...network.features.ids import unique_ids
from ...network.inp.document import written
from ...network.inp.model import Model
from ...network.model import HydraulicModel, LinkKind, Network
from .prices import USUAL_DIAMETER_MM

_NEW_ROUGHNESS = {"H-W": 130.0, "D-W": 0.1, "C-M": 0.011}  # C, mm and n of a new main in service
_VALVE_ALONG = 0.1  # a valve is drawn this share of its pipe away from its node


def operated_links(network: Network, model: Model | None) -> Bools:
    """Mark the pipes with a check valve or a control, which an open twin would defeat."""
    if model is None or network.model is None:
        return np.zeros(len(network.links), dtype=bool)
    names = {
        row.words[index]
        for section in ("CONTROLS", "RULES")
        for row in model.document.sections[section]
        for index, kind in row.ids.items()
        if kind == "link"
    }
    names |= {name for name, link in model.links.records.items() if link.get("check_valve")}
    return np.array([name in names for name in network.model.link_ids])


def completed(built: Network, old: Network, model: Model | None) -> Network:
    """Finish a network from `Catalogue.built`. ``model`` is the old network's, parsed."""
    valves = built.valves
    if valves is not None and old.valves is not None:
        geometry = valves.geometry.copy()
        for row in range(len(old.valves), len(valves)):
            geometry[row] = valve_point(built, valves.link[row], valves.node[row])
        valves = replace(valves, id=unique_ids(valves.id, valves.id), geometry=geometry)
    engine = None
    if model is not None and old.model is not None:
        engine = _with_new_pipes(built, old.model, model)
    return replace(built, valves=valves, model=engine)


def valve_point(network: Network, link: int, node: int) -> Any:
    """Where a new valve is drawn, or None."""
    shape, at_start = network.links.geometry[link], network.links.start[link] == node
    along = _VALVE_ALONG if at_start else 1 - _VALVE_ALONG
    return None if shape is None else shape.interpolate(along, normalized=True)


def _with_new_pipes(built: Network, engine: HydraulicModel, model: Model) -> HydraulicModel:
    """Add a row for each new pipe. A renewed one keeps its bore and roughness, to be safe."""
    links, units, records = built.links, model.settings.units, model.links.records
    formula, first = model.settings.headloss, len(engine.link_ids)
    roughness = _NEW_ROUGHNESS[formula] / units.roughness(formula)
    fresh = (name for number in count(1) if (name := f"New~{number}") not in records)
    sizes = links.diam_mm[(links.kind == LinkKind.PIPE) & (links.diam_mm > 0)]
    usual_mm = np.median(sizes) if len(sizes) else USUAL_DIAMETER_MM
    names, rows = [], []
    for link in range(first, len(links)):
        ends = engine.node_ids[[links.start[link], links.end[link]]]
        names.append(next(fresh) if all(ends) else "")
        diam_mm = links.diam_mm[link] if links.diam_mm[link] > 0 else usual_mm
        numbers = (links.length_m[link] / units.length_m, diam_mm / units.diameter_mm, roughness)
        if names[-1]:
            rows.append(" ".join([names[-1], *ends, *map(written, numbers)]) + "\n")
    text = engine.text.replace("[PIPES]\n", "[PIPES]\n" + "".join(rows), 1)
    if "[PIPES]\n" not in text:
        text = text.replace("[END]", "[PIPES]\n" + "".join(rows) + "[END]")
    link_ids = np.concatenate([engine.link_ids, np.array(names, dtype=object)])
    return HydraulicModel(text, engine.node_ids, link_ids)
