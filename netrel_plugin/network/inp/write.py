"""From a `Network` to an INP file for other programs."""

from __future__ import annotations

import re
from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import pandas as pd

from ...core.notes import Note
from ...core.text import tr
from ..arrays import Objects
from ..columns.values import texts
from ..geometry import read_shapes
from ..model import LinkKind, Network
from .document import ELEMENT_SECTIONS, SETTING_SECTIONS, Kind, Row
from .engine_text import require_model
from .model import Model
from .read import model_of_text

_WRITABLE_ID = re.compile(r'(?![\[*])[^\s";\x00-\x1f]+')
_MOST_ID_BYTES = 31
_HEADINGS = {
    "JUNCTIONS": "ID Elevation Demand Pattern",
    "RESERVOIRS": "ID Head Pattern",
    "TANKS": "ID Elevation InitLevel MinLevel MaxLevel Diameter MinVol VolCurve Overflow",
    "PIPES": "ID Node1 Node2 Length Diameter Roughness MinorLoss Status",
    "PUMPS": "ID Node1 Node2 Parameters",
    "VALVES": "ID Node1 Node2 Diameter Type Setting MinorLoss",
}


def inp_text(network: Network, ascii_only: bool = False) -> tuple[str, list[Note]]:
    """Write the network's hydraulic model with its map, and say what the file leaves out.

    An id that EPANET cannot hold is replaced, and follows its row as a comment.
    """
    engine = require_model(network)
    model = model_of_text(engine.text, network.name)
    own: dict[Kind, dict[str, str]] = {
        "node": dict(zip(engine.node_ids, network.nodes.id, strict=True)),
        "link": dict(zip(engine.link_ids, network.links.id, strict=True)),
    }
    ids = {kind: _written_ids(names, ascii_only) for kind, names in own.items()}
    title = " ".join(network.name.split()).lstrip("[;")[:70]
    lines = ["[TITLE]", title, *([f"Coordinates in {network.crs.name}"] if network.crs else []), ""]
    for section in (*ELEMENT_SECTIONS, *SETTING_SECTIONS):
        rows = [_line(row, section, ids, own) for row in model.document.sections[section]]
        heading = [";" + _spaced(_HEADINGS[section].split())] if section in _HEADINGS else []
        lines += [f"[{section}]", *heading, *rows, ""] if rows else []
    node_ids = np.array([ids["node"].get(name, "") for name in engine.node_ids], dtype=object)
    link_ids = np.array([ids["link"].get(name, "") for name in engine.link_ids], dtype=object)
    lines += [*_map(network, node_ids, link_ids), "[END]", ""]
    text = "\n".join(lines)
    renamed = sum(name != own[kind][key] for kind in ids for key, name in ids[kind].items())
    return (
        text.encode("ascii", "replace").decode() if ascii_only else text,
        list(_notes(network, model, renamed)),
    )


def _written_ids(own: dict[str, str], ascii_only: bool) -> dict[str, str]:
    """Go back from each engine id to the user's, where EPANET can read that."""
    return {
        engine: name
        if _WRITABLE_ID.fullmatch(name)
        and len(name.encode(errors="replace")) <= _MOST_ID_BYTES
        and name not in own
        and (name.isascii() or not ascii_only)
        else engine
        for engine, name in own.items()
        if engine
    }


def _spaced(words: list[str]) -> str:
    return " ".join(word.ljust(13) for word in words).rstrip()


def _line(
    row: Row, section: str, ids: dict[Kind, dict[str, str]], own: dict[Kind, dict[str, str]]
) -> str:
    words, comment = list(row.words), ""
    for index, kind in row.ids.items():
        if kind in ids:
            words[index] = ids[kind][words[index]]
    if section in _HEADINGS and (name := own[row.ids[0]][row.words[0]]) != words[0]:
        comment = " ;" + " ".join(name.split())[:200]
    return " " + (" ".join(words) if section in ("CONTROLS", "RULES") else _spaced(words)) + comment


def _map(network: Network, node_ids: Objects, link_ids: Objects) -> Iterator[str]:
    places = read_shapes(network.node_table.geometry).places(len(node_ids))
    yield "[COORDINATES]"
    for name, (x, y, _) in zip(node_ids, places.tolist(), strict=True):
        if name and not np.isnan(x):
            yield " " + _spaced([name, repr(x), repr(y)])
    yield from ("", "[VERTICES]")
    shapes = read_shapes(gpd.GeoSeries(gpd.array.from_shapely(network.links.geometry)))
    for part, name in enumerate(link_ids[shapes.row]):
        bends = shapes.xyz[shapes.first[part] + 1 : shapes.first[part + 1] - 1].tolist()
        yield from (" " + _spaced([name, repr(x), repr(y)]) for x, y, _ in bends if name)
    yield from ("", "[TAGS]")
    for word, names, tags in (
        ("NODE", node_ids, _tags(network.node_table)),
        ("LINK", link_ids, _tags(network.link_table)[network.links.feature]),
    ):
        for name, tag in zip(names, tags, strict=True):
            if name and tag:
                yield " " + _spaced([word, name, re.sub(r'[\s";]+', "_", tag)[:60]])
    yield ""


def _tags(table: pd.DataFrame) -> Objects:
    return texts(table["tag"]) if "tag" in table else np.full(len(table), "", dtype=object)


def _notes(network: Network, model: Model, renamed: int) -> Iterator[Note]:
    yield Note(
        "assumption",
        tr(
            "The file holds the hydraulic model and its map. It holds no water quality, energy "
            "prices, report settings, labels, materials, failure rates or open isolation valves."
        ),
    )
    if renamed:
        text = tr(
            "{count} ids do not suit EPANET and are replaced. Each follows its row as a comment."
        )
        yield Note("warning", text.format(count=renamed))
    absent = require_model(network).node_ids == ""
    pipes = (require_model(network).link_ids == "") & (network.links.kind == LinkKind.PIPE)
    if absent.any() or pipes.any():
        text = tr(
            "EPANET cannot solve parts with no link to a source, or a pipe from a node to itself. "
            "The file leaves out {nodes} nodes with {demand:.4g} L/s of demand, and {pipes} pipes."
        )
        demand = network.consumer_demand_ls[absent].sum()
        yield Note("warning", text.format(nodes=absent.sum(), demand=demand, pipes=pipes.sum()))
    if model.settings.units.metric and any("power_kw" in x for x in model.links.records.values()):
        text = tr(
            "EPANET 2.3.5 runs a pump that is given by its power in kW a third too strongly. "
            "Check the pump's head there, or give it a design flow and head."
        )
        yield Note("warning", text)
