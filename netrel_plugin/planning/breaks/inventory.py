"""The pipes whose breaks are counted: their length, kind and years in the ground."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.text import mark, tr
from ...network.arrays import Bools, Floats, Ints, Objects
from ...network.columns import schemas, values
from ...network.columns.attributes import Attributes
from ...network.columns.fields import FieldOptions, InputField
from ...network.columns.states import classify, read_states
from ...network.features.earlier import earlier_devices
from ...network.features.lengths import drawn_lengths, stated_lengths
from ...network.features.link_features import DIAMETER_RANGE_MM, KIND_WORDS
from ...network.geometry import LINE
from ...network.joining.lines import Lines
from ...network.layer import Layer
from ...network.plane import Plane, layer_shapes, unreferenced_plane
from ...network.problems import Findings

_REMOVED = InputField(
    "removed",
    mark("date of removal"),
    "date_removed removal_date abandon_date abandoned_date date_abandoned retire_date "
    "retired_date enddate year_removed year_abandoned",
)
_NAMES = "link_id link_type length_m diam_mm material year status lifecycle enabled fail_rate avail"
_FIELDS = (*(x for x in schemas.PIPES if x.name in _NAMES.split()), schemas.REPAIR, _REMOVED)
_MOST_SIZES = 25
_SIZES_MM = np.array([25, 50, 80, 100, 125, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1500.0])


@dataclass(frozen=True, eq=False)
class Inventory:
    """One entry for each row of the pipe table. Times are decimal years."""

    attributes: Attributes
    lines: Lines
    km: Floats
    material: Objects
    diameter_class: Floats  # mm
    repair_h: Floats
    laid: Floats
    removed: Floats
    present: Bools  # in service today
    is_pipe: Bools  # pumps and valves have no length here, and keep their own rates

    @property
    def counted(self) -> Bools:
        """The pipes whose time in service is known well enough to count their breaks."""
        return (self.km > 0) & (self.present | ~np.isnan(self.removed))

    def in_place(self, rows: Ints, year: Floats) -> Bools:
        """Whether each pipe was in the ground at each time; an undated one always was."""
        return ~(year < self.laid[rows]) & ~(year >= self.removed[rows] + 1 / 365)

    def watched(self, start: float, end: float) -> tuple[Floats, Floats]:
        """When each pipe's exposure in a window starts and ends; both alike if it has none."""
        first = np.clip(np.fmax(self.laid, start), start, end)
        return first, np.where(self.counted, np.clip(np.fmin(self.removed, end), first, end), first)


def decimal_years(times: Objects) -> Floats:
    """Turn ``datetime64`` into years with a fraction, so that each calendar year counts as 1."""
    year = times.astype("datetime64[Y]")
    start, end = year.astype("datetime64[s]"), (year + 1).astype("datetime64[s]")
    found: Floats = year.astype(float) + 1970 + (times - start) / (end - start)
    return found


def read_inventory(layer: Layer, options: FieldOptions, findings: Findings) -> Inventory:
    """Read a pipe layer or a plain table."""
    fields = list(_FIELDS)
    if "group_rate" in layer.frame:  # an earlier result, whose repair_h came from a log
        fields[fields.index(schemas.REPAIR)] = replace(schemas.REPAIR, name="in_repair_h")
    table = Attributes(layer, "pipes", fields, options)
    if not len(table):
        raise InputError(tr("{name} has no rows.").format(name=layer.name))
    lines, km = _lengths(table, findings)
    diam_mm = table.numbers("diam_mm")
    diam_mm[(diam_mm < DIAMETER_RANGE_MM[0]) | (diam_mm > DIAMETER_RANGE_MM[1])] = np.nan
    laid, removed = (_years(table, name, findings) for name in ("year", "removed"))
    repair_h = table.numbers("repair_h" if "repair_h" in table.fields else "in_repair_h")
    present = read_states(table).in_service & ~(removed < date.today().year + 1)
    written = table.texts("link_type")
    is_pipe = classify(np.where(written == "", earlier_devices(layer), written), KIND_WORDS) == ""
    kinds = (_materials(table), _classes(diam_mm))
    km = np.where(is_pipe, km, np.nan)
    pipes = Inventory(table, lines, km, *kinds, repair_h, laid, removed, present, is_pipe)
    if not is_pipe.all():
        text = tr("{n} pumps and valves are not rated, and keep their own data.")
        findings.assume(text.format(n=int((~is_pipe).sum())))
    for rows, text in (
        (np.isnan(laid), tr("{n} pipes have no date of laying, and count as in place throughout.")),
        (~(km > 0), tr("{n} pipes have no length, so they and their breaks are not counted.")),
        (
            ~present & np.isnan(removed),
            tr(
                "{n} pipes are abandoned or planned, with no date of removal, so they and their "
                "breaks are not counted."
            ),
        ),
    ):
        if count := int((rows & is_pipe).sum()):
            findings.assume(text.format(n=count))
    return pipes


def _lengths(table: Attributes, findings: Findings) -> tuple[Lines, Floats]:
    shapes, crs = layer_shapes(table.layer, findings)
    shapes = shapes.select((shapes.kind == LINE) & (np.diff(shapes.first) > 1))
    if not len(shapes):
        table.require("length_m")
        table.numbers("diam_mm")
        table.pipe_unit = table.units.get("diam_mm", "")
        return Lines(shapes, Plane(None, np.ones(2))), table.numbers("length_m") / 1000
    plane = Plane.around(crs, shapes.xyz) if crs else unreferenced_plane(shapes)
    if crs is None:
        text = tr("{layer} has no coordinate system, so its coordinates are taken as {unit}.")
        unit = tr("metres") if plane.earth is None else tr("degrees")
        findings.warn(text.format(layer=table.layer.name, unit=unit))
    stated = stated_lengths(table, shapes, plane, findings)
    length_m = np.where(stated > 0, stated, drawn_lengths(shapes, plane, len(table)))
    return Lines(shapes, plane), length_m / 1000


def _years(table: Attributes, name: str, findings: Findings) -> Floats:
    """Read dates; those before 1700 or far ahead, such as 9999, stand for unknown."""
    column = table.column(name)
    unclear = values.ambiguous_date(column) and getattr(table.options, "date_order", "") == "auto"
    times = values.dates(column) if unclear else table.dates(name)
    years = decimal_years(times)
    years[(years < 1700) | (years > date.today().year + 30)] = np.nan
    known = years[~np.isnan(years)]
    if unclear:
        text = tr("Dates in {column} are read day first. --date-order month changes that.")
        findings.assume(text.format(column=table.matches[name].column))
    elif len(known) and not (known % 1).any():
        text = tr("The years in {column} count from 1 January.")
        findings.assume(text.format(column=table.matches[name].column))
    return years


def _materials(table: Attributes) -> Objects:
    """Give spellings that differ only in case or punctuation the commonest of them."""
    names = pd.Series(
        np.where(values.blanks(table.column("material")), "", table.texts("material"))
    )
    spelling: dict[str, str] = {}
    usual = {x: spelling.setdefault(values.plain(x), x) for x in names.value_counts().index}
    return names.map(usual).to_numpy(dtype=object)


def _classes(diam_mm: Floats) -> Floats:
    """Keep the diameters as they are, or where they are many, take the nearest usual size."""
    rounded = np.round(diam_mm, 1)
    if len(np.unique(rounded[rounded > 0])) <= _MOST_SIZES:
        return rounded
    nearest = np.searchsorted(np.sqrt(_SIZES_MM[1:] * _SIZES_MM[:-1]), np.nan_to_num(diam_mm))
    return np.where(np.isnan(diam_mm), np.nan, _SIZES_MM[nearest])
