"""What a tool returns, and how its tables are described."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ..core.fields import Field
from ..core.notes import Note

# Stored in every summary table. Raise it, and migrate on reading, when a stored name or
# meaning changes.
FORMAT_VERSION = 1

Value = float | int | str | bool | None


@dataclass(frozen=True)
class MapClass:
    """One legend entry: features whose field equals ``value``, or lies in [low, high)."""

    label: str
    color: str
    size_mm: float  # line width, or marker diameter
    value: str | int | None = None
    low: float | None = None
    high: float | None = None
    marker: Literal["circle", "square", "diamond"] = "circle"

    def covers(self, values: pd.Series) -> pd.Series:
        """Mark the values that belong to this class."""
        if self.value is not None:
            return (values == self.value).fillna(False).astype(bool)
        numbers = values.astype(float)
        low = -math.inf if self.low is None else self.low
        return (numbers >= low) & (True if self.high is None else numbers < self.high)


@dataclass(frozen=True)
class Theme:
    """A way to draw a table by one field. Classes are listed worst first, and drawn on top.

    Features whose ``apart_field`` has the value of a class in ``apart`` are drawn as that instead.
    """

    key: str
    title: str
    field: str
    classes: tuple[MapClass, ...]
    null_label: str = "Not computed"
    label_field: str = ""  # written beside each feature
    apart_field: str = ""
    apart: tuple[MapClass, ...] = ()


@dataclass(frozen=True)
class Excerpt:
    """A list in the report: some columns of the rows that come first by the field ``by``."""

    title: str
    text: str
    columns: tuple[str, ...]
    by: str
    descending: bool = False
    rows: int = 20
    only: tuple[str, str] | None = None  # keeps the rows in which this field has this value
    distinct: str = ""  # keeps the first of the rows that share a value of this field


@dataclass(frozen=True)
class Output:
    """One table that a tool can give.

    ``name`` is its layer name in a GeoPackage, and ``OUT_<NAME>`` its Processing parameter.
    The first theme whose field has values is the default style. A table may carry the input's
    attributes besides ``fields``. Without ``excerpts`` the report shows its first rows.
    """

    name: str
    label: str
    geometry: Literal["line", "point", "polygon", "input", "none"]
    fields: tuple[Field, ...]
    themes: tuple[Theme, ...] = ()
    excerpts: tuple[Excerpt, ...] = ()
    in_report: bool = True


@dataclass(frozen=True)
class Series:
    """One line, or one set of bars or points, of a chart."""

    label: str
    x: Sequence[Any]
    y: Sequence[float]
    style: Literal["line", "dashed", "step", "points", "bars"] = "line"


@dataclass(frozen=True)
class Chart:
    """A chart as data, so that the report and the panel draw it alike. Text is translated."""

    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a tool.

    ``tables`` maps output names to DataFrames, GeoDataFrames where they have geometry.
    ``summary`` holds the headline figures, with None for what was not computed.
    """

    tool: str
    title: str
    tables: Mapping[str, pd.DataFrame]
    summary: Mapping[str, Value]
    notes: tuple[Note, ...] = ()
    charts: tuple[Chart, ...] = ()
    headlines: tuple[str, ...] = ()  # the answer in a few plain sentences
    document: str | None = None  # the text of a tool that writes a file of its own format
    settings: tuple[tuple[str, str], ...] = ()  # each option's label and the value used
    backdrop: pd.DataFrame | None = None  # lines for the report's maps, if no table has them all
    inputs: tuple[Path, ...] = ()  # the files read, which saving never replaces
    detail: Any = field(default=None, repr=False)  # the arrays behind the tables; internal
