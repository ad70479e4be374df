"""The copy of a model that EPANET runs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Literal

import numpy as np

from ...core.errors import InputError
from ...core.notes import Note
from ...core.text import mark, tr
from ..arrays import Bools
from ..model import HydraulicModel, Network
from ..segments import components
from .document import ELEMENT_SECTIONS, SETTING_SECTIONS, Kind, Row
from .model import Model, hydraulic_faults
from .operations import rules_of

_ENGINE_ID = re.compile(r'(?![\[*])(?:(?![";])[!-~]){1,31}')
_MOST_FAULTS_SHOWN = 5
_NO_MODEL = mark("Pressures (WWPW) are not computed.")

Ids = dict[Kind, dict[str, str]]


def engine_model(model: Model) -> tuple[HydraulicModel | None, list[Note]]:
    """Write the hydraulic sections as ASCII in the model's own units, or say why it cannot run.

    Ids that EPANET would refuse or cut are replaced. Parts that no link joins to a source, and
    links from a node to itself, are left out: the first make EPANET's equations singular, and
    the second carry no flow. A row from a file ends in ``;line N``, which EPANET quotes with
    any error.
    """
    faults = [f"{row.place}: {cause}" for row, cause in hydraulic_faults(model)]
    node_kept, link_kept = _solvable(model)
    types = np.array([node["node_type"] for node in model.nodes.records.values()])
    if not (node_kept & (types == "junction")).any():
        cause = tr("no junction is joined to a reservoir or tank.")
        faults.append(f"{model.document.name}: {cause}")
    if faults:
        return None, [no_model("warning", fault) for fault in faults[:_MOST_FAULTS_SHOWN]]
    ids: Ids = {
        "node": _engine_ids(np.array(list(model.nodes.records), dtype=object)[node_kept], "N"),
        "link": _engine_ids(np.array(list(model.links.records), dtype=object)[link_kept], "L"),
        "pattern": _engine_ids(model.settings.patterns, "Pattern"),
        "curve": _engine_ids(model.settings.curves, "Curve"),
    }
    notes = []
    if not node_kept.all():
        text = tr(
            "{count} node(s) have no link to any source and are left out of the hydraulic model."
        )
        notes.append(Note("warning", text.format(count=int((~node_kept).sum()))))
    lines = list(_lines(model, ids, notes))
    return HydraulicModel(
        "\n".join(lines),
        np.array([ids["node"].get(name, "") for name in model.nodes.records], dtype=object),
        np.array([ids["link"].get(name, "") for name in model.links.records], dtype=object),
    ), notes


def no_model(kind: Literal["assumption", "warning"], reason: str) -> Note:
    """Say why a network has no hydraulic model."""
    return Note(kind, f"{tr(_NO_MODEL)} {reason}")


def require_model(network: Network) -> HydraulicModel:
    """Return the hydraulic model, or refuse with the reasons why there is none."""
    if network.model is None:
        reasons = "".join(note.text.partition(tr(_NO_MODEL))[2] for note in network.notes)
        raise InputError(tr("{name} is not a hydraulic model.").format(name=network.name) + reasons)
    return network.model


def _solvable(model: Model) -> tuple[Bools, Bools]:
    start, end = model.link_ends()
    source = np.array([node["node_type"] != "junction" for node in model.nodes.records.values()])
    part = components(len(source), start, end)
    fed = np.isin(part, part[source])
    links = fed[start] & (start != end)
    return np.isin(np.arange(len(source)), [start[links], end[links]]), links


def _engine_ids(names: Iterable[str], prefix: str) -> dict[str, str]:
    taken = dict.fromkeys(names)
    fresh = (name for number in count(1) if (name := f"{prefix}~{number}") not in taken)
    return {name: name if _ENGINE_ID.fullmatch(name) else next(fresh) for name in taken}


def _lines(model: Model, ids: Ids, notes: list[Note]) -> Iterator[str]:
    def present(row: Row) -> bool:
        return all(row.words[index] in ids[kind] for index, kind in row.ids.items())

    sections = dict(model.document.sections)
    sections["RULES"] = []
    for group in [*rules_of(model.document), *([row] for row in sections.get("CONTROLS", []))]:
        if not all(map(present, group)):
            text = tr("{place}: this control or rule is ignored, as it uses a part with no source.")
            notes.append(Note("warning", text.format(place=group[0].place)))
        elif group[0].words[0] == "RULE":
            sections["RULES"] += group
    for section in (*ELEMENT_SECTIONS, *SETTING_SECTIONS):
        rows = list(filter(present, sections.get(section, [])))
        if rows:
            yield f"[{section}]"
        for row in rows:
            words = list(row.words)
            for index, kind in row.ids.items():
                words[index] = ids[kind][words[index]]
            yield " ".join(words) + (f" ;line {row.line}" if row.line else "")
        if rows:
            yield ""
    yield "[END]\n"
