"""The settings table: the parts of a model that no layer holds, as lines in the file's units.

With it, layers that were imported from a model become the same model again.
"""

from __future__ import annotations

from collections import Counter

import pandas as pd

from ...core.errors import InputError
from ...core.text import tr
from ..columns.values import numbers, texts
from ..layer import Layer
from ..reading.tables import read_layer
from ..reading.vector_files import layer_names
from .document import SETTING_SECTIONS, Document, Row, join_words, split_line
from .model import Model

TABLE_NAME = "settings"


def settings_table(model: Model) -> pd.DataFrame:
    """List the lines; demands only where ``demand_ls`` and ``pattern`` do not suffice."""
    sections = {name: model.document.sections[name] for name in SETTING_SECTIONS}
    listed = Counter(row.words[0] for row in sections["DEMANDS"])
    own = [
        row.like(row.words[0], *row.words[2:])
        for row in model.document.sections["JUNCTIONS"]
        if len(row.words) > 2 and row.words[0] not in listed
    ]
    sections["DEMANDS"] = [
        row
        for row in own + sections["DEMANDS"]
        if listed[row.words[0]] > 1
        or (float(row.words[1]) and not model.settings.mean_factor("".join(row.words[2:])))
    ]
    lines = [(name, join_words(row.words)) for name, rows in sections.items() for row in rows]
    table = pd.DataFrame(lines, columns=["section", "text"])
    table.insert(0, "line", range(1, len(table) + 1))
    return table


def settings_beside(pipes: Layer) -> Layer | None:
    """Find the settings table in the GeoPackage that holds the pipes."""
    path = pipes.path
    if path is None or path.suffix.lower() != ".gpkg" or TABLE_NAME not in layer_names(path):
        return None
    layer = read_layer(f"{path}|layername={TABLE_NAME}")
    return layer if {"section", "text"} <= set(layer.frame) else None


def read_settings(layer: Layer, name: str) -> Document:
    """Start a document called ``name`` with the lines of a settings table."""
    frame = layer.frame.rename(columns=lambda column: str(column).lower())
    if not {"section", "text"} <= set(frame):
        text = tr("{layer} lacks the fields section and text of an imported model's settings.")
        raise InputError(text.format(layer=layer.name))
    if "line" in frame:
        frame = frame.iloc[numbers(frame["line"]).argsort(kind="stable")]
    document = Document(name)
    place = tr("{layer}, feature {feature}")
    for feature, section, line in zip(
        frame.index, texts(frame["section"]), texts(frame["text"]), strict=True
    ):
        row = Row(split_line(line)[0], place.format(layer=layer.name, feature=feature))
        section = section.strip("[]").upper()
        if row.words and section not in SETTING_SECTIONS:
            cause = tr("the section must be one of: {names}.")
            raise row.error(cause.format(names=", ".join(SETTING_SECTIONS)))
        if row.words:
            document.sections[section].append(row)
    return document
