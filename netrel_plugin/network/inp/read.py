"""From an INP file to a `Network`."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely.geometry import LineString, Point

from ...core.errors import InputError
from ...core.notes import Note
from ...core.progress import SILENT, Progress
from ...core.text import tr
from ..model import LinkKind, Links, Network, NodeKind, Nodes
from ..reading.encoding import decode
from .document import Document, is_number, match, read_document
from .elements import Elements
from .engine_text import engine_model
from .model import Model, parse_model

_MOST_MB = 500

# Every table has the first columns; the others appear where the model uses them.
_NODE_COLUMNS = ("node_id", "node_type", "elev_m", "demand_ls", "head_m")
_LINK_COLUMNS = (
    *("link_id", "link_type", "from_node", "to_node"),
    *("length_m", "diam_mm", "roughness", "status"),
)

Xy = tuple[float, float]


def read_inp(path: str | Path, progress: Progress = SILENT) -> Network:
    """Read an EPANET model of any version, unit system and common encoding, without an engine.

    The tables are in SI units and have no CRS, since the format has none. A row with no clear
    meaning raises an `InputError` that names its line. A model whose graph is clear but which
    EPANET could not solve gives a network without hydraulics, and a note that says why.
    """
    model = read_model(Path(path), progress.part(0, 0.6))
    return network_of_model(model, Path(path).stem, progress.part(0.6, 1))


def read_model(path: Path, progress: Progress = SILENT) -> Model:
    """Read and check an INP file."""
    try:
        if path.stat().st_size > _MOST_MB * 2**20:
            text = tr("{file} is larger than {limit} MB, the most that NetRel reads.")
            raise InputError(text.format(file=path.name, limit=_MOST_MB))
        data = path.read_bytes()
    except OSError as error:
        text = tr("Cannot read {file}: {cause}.")
        raise InputError(text.format(file=path, cause=error.strerror)) from error
    return model_of_text(decode(data), path.name, progress)


def model_of_text(text: str, name: str, progress: Progress = SILENT) -> Model:
    """Check INP text that messages call ``name``."""
    document = read_document(text, name)
    _check_whole(document)
    progress.update(0.3)
    return parse_model(document, progress.part(0.3, 1))


def _check_whole(document: Document) -> None:
    """Refuse what is no model, or only the start of one."""
    sections, name = document.sections, document.name
    if not any(sections[section] for section in ("PIPES", "PUMPS", "VALVES")):
        text = tr(
            "{file} has no pipes: it is empty, cut short, or not an EPANET input file. In EPANET, "
            "save one with File > Export > Network."
        )
        raise InputError(text.format(file=name))
    if document.ended:
        return
    linked = {
        node
        for part in ("PIPES", "PUMPS", "VALVES")
        for row in sections[part]
        for node in row.words[1:3]
    }
    last = max((rows[-1] for rows in sections.values() if rows), key=lambda row: row.line)
    loose = any(row.words[0] not in linked for row in sections["JUNCTIONS"])
    if loose and not sections["OPTIONS"]:
        raise last.error(
            tr(
                "the file ends here, with no [OPTIONS], no [END] and junctions that no pipe "
                "reaches. It seems to be cut short; use a complete copy."
            )
        )
    document.skip(last, tr("the file ends here without [END]. Check that it is complete."))


def network_of_model(model: Model, name: str, progress: Progress = SILENT) -> Network:
    """Build the arrays and tables of a checked model."""
    points, lines, map_notes = _geometry(model)
    _tags(model)
    progress.update(0.5)
    nodes, links = (
        _table(model.nodes, _NODE_COLUMNS, points),
        _table(model.links, _LINK_COLUMNS, lines),
    )
    hydraulics, engine_notes = engine_model(model)
    start, end = model.link_ends()
    progress.update(1)
    return Network(
        name,
        Nodes.of(
            nodes["node_id"],
            kind=[NodeKind[kind.upper()] for kind in nodes["node_type"]],
            elev_m=nodes["elev_m"],
            demand_ls=nodes["demand_ls"].fillna(0.0),
            head_m=nodes["head_m"],
        ),
        Links.of(
            links["link_id"],
            kind=[LinkKind[kind.upper()] for kind in links["link_type"]],
            start=start,
            end=end,
            length_m=links["length_m"].fillna(0.0),
            diam_mm=links["diam_mm"],
            roughness=links["roughness"],
            closed=links["status"] == "closed",
            feature=np.arange(len(links)),
            geometry=lines,
        ),
        nodes,
        links,
        model=hydraulics,
        notes=(_units_note(model), *model.document.notes, *map_notes, *engine_notes),
    )


def _units_note(model: Model) -> Note:
    text = tr(
        "{file} gives flows in {flow} and uses the {formula} head-loss formula. A junction's "
        "demand is its mean over its patterns."
    )
    settings = model.settings
    return Note(
        "match",
        text.format(file=model.document.name, flow=settings.units.flow, formula=settings.headloss),
    )


def _table(elements: Elements, first: tuple[str, ...], shapes: list[Any]) -> gpd.GeoDataFrame:
    frame = pd.DataFrame(list(elements.records.values())).dropna(axis="columns", how="all")
    others = sorted(set(frame) - set(first), key=lambda name: (name in ("tag", "comment"), name))
    frame = frame.reindex(columns=[*first, *others])
    return gpd.GeoDataFrame(frame, geometry=shape_column(shapes))


def shape_column(shapes: list[Any]) -> gpd.array.GeometryArray:
    """Make a geometry column of Shapely geometries and None."""
    geometry = np.empty(len(shapes), dtype=object)
    for index, shape in enumerate(shapes):  # NumPy would unpack Shapely 1.8 geometries
        geometry[index] = shape
    return gpd.array.from_shapely(geometry)


def _tags(model: Model) -> None:
    for row in model.document.sections["TAGS"]:
        elements = model.nodes if match(row.words[0], ["NODE"]) else model.links
        if len(row.words) > 2 and row.words[1] in elements.records:
            elements.records[row.words[1]]["tag"] = " ".join(row.words[2:])


def _positions(model: Model, section: str, elements: Elements) -> dict[str, list[Xy]]:
    """Read coordinates. Like EPANET, pass over rows that name nothing or hold no numbers."""
    found: defaultdict[str, list[Xy]] = defaultdict(list)
    unread = []
    for row in model.document.sections[section]:
        name, x, y, *_ = [*row.words, "", ""]
        if is_number(x) and is_number(y) and name in elements.records:
            found[name].append((float(x), float(y)))
        else:
            unread.append(row)
    if unread:
        cause = tr("{count} row(s) of [{section}] from here on are unusable and were skipped.")
        model.document.skip(unread[0], cause.format(count=len(unread), section=section))
    return found


def _geometry(model: Model) -> tuple[list[Any], list[Any], list[Note]]:
    at = {name: xy[-1] for name, xy in _positions(model, "COORDINATES", model.nodes).items()}
    bends = _positions(model, "VERTICES", model.links)
    points = [Point(at[name]) if name in at else None for name in model.nodes.records]
    lines = [
        LineString([at[link["from_node"]], *bends.get(name, ()), at[link["to_node"]]])
        if link["from_node"] in at and link["to_node"] in at
        else None
        for name, link in model.links.records.items()
    ]
    if len(at) == len(points):
        return points, lines, []
    text = tr(
        "{missing} of {count} nodes have no coordinates. They and their links are in the tables, "
        "but not on the map."
    )
    return (
        points,
        lines,
        [Note("warning", text.format(missing=len(points) - len(at), count=len(points)))],
    )
