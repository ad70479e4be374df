"""Input fields: how one is described, and how it is found among a layer's columns.

`schemas` lists the fields of the network's layers. Any tool may match fields of its own.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

from ...core.errors import InputError
from ...core.options import OptionGroup, option
from ...core.text import tr
from ..layer import Layer
from .units import FACTORS, Quantity, find_unit
from .values import blanks, plain

_SHAPEFILE_LIMIT = 10
_WORD_GAP = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
_OVERRIDE = re.compile(r"\s*(\w+)\.(\w+)\s*=\s*(.*?)\s*")


@dataclass(frozen=True)
class InputField:
    """One thing that can be read from a layer.

    ``aliases`` holds other column names, separated by spaces, the most trusted first. Case,
    accents and punctuation do not count, and a unit may follow: ``Diameter (in)``. Write
    ``alias:unit`` where the name itself implies a unit. A value outside ``minimum`` and
    ``maximum`` is an error. ``label`` is a literal passed through `mark`.
    """

    name: str
    label: str
    aliases: str = ""
    quantity: Quantity | None = None
    minimum: float | None = None
    maximum: float | None = None

    @property
    def names(self) -> list[str]:
        """Every column name that is recognised."""
        return [self.name, *(alias.partition(":")[0] for alias in self.aliases.split())]


@dataclass(frozen=True)
class Match:
    """The column that a field is read from."""

    column: str
    alias: str  # the recognised name, in plain letters; "" for a column of any other name
    unit: str = ""  # stated in the override or by the column's name
    unit_chosen: bool = False  # stated in the override, so that no option overrules it


@dataclass(frozen=True, kw_only=True)
class ColumnOptions(OptionGroup):
    """How the user overrules the detected columns."""

    fields: tuple[str, ...] = option(
        (),
        "Fields to use",
        "Overrules the detected fields, as layer.field=COLUMN, separated by commas: "
        "pipes.diam_mm=DN. Add a unit as pipes.diam_mm=SIZE:in. Leave the column empty to "
        "ignore a detected field: pipes.length_m=",
    )
    decimal_mark: Literal["auto", "point", "comma"] = option(
        "auto",
        "Decimal mark",
        "Needed only where numbers stored as text, such as 1,250, can be read both ways.",
    )


@dataclass(frozen=True, kw_only=True)
class FieldOptions(ColumnOptions):
    """Adds the units of diameters and lengths, for tools that read pipes."""

    diameter_unit: Literal["auto", "mm", "in", "m", "cm"] = option(
        "auto",
        "Unit of diameters",
        "Unless the values or the field's name state it, a median under 2 means metres, "
        "2 to 24 inches, and 40 or more millimetres.",
    )
    length_unit: Literal["auto", "m", "ft", "km", "mi"] = option(
        "auto",
        "Unit of the length field",
        "Unless the field's name states it, it is found by comparison with the drawn lines.",
    )


@dataclass(frozen=True, kw_only=True)
class FlowUnitOptions(ColumnOptions):
    """Adds the unit of flows."""

    flow_unit: Literal[
        "auto", "lps", "lpm", "lpd", "mld", "cms", "cmh", "cmd", "cmy", "gpm", "gpd", "mgd", "cfs"
    ] = option(
        "auto",
        "Unit of demands and flows",
        "Litres a second, minute or day (lps, lpm, lpd), megalitres a day (mld), cubic metres a "
        "second, hour, day or year (cms, cmh, cmd, cmy), or a US unit. Needed unless the field's "
        "name states it.",
    )


@dataclass(frozen=True, kw_only=True)
class HydraulicUnitOptions(FieldOptions, FlowUnitOptions):
    """Adds the unit of heights."""

    height_unit: Literal["auto", "m", "ft"] = option(
        "auto",
        "Unit of elevations and heads",
        "Needed where diameters are in inches and the field's name states no unit.",
    )


@dataclass(frozen=True, kw_only=True)
class DateOptions(ColumnOptions):
    """Adds the order of day and month, for tools that read whole dates."""

    date_order: Literal["auto", "day", "month"] = option(
        "auto",
        "First number of a date",
        "Needed only where every date, such as 01/02/2024, can be read both ways.",
    )


def match_fields(
    layer: Layer, role: str, fields: Sequence[InputField], overrides: Iterable[str] = ()
) -> dict[str, Match]:
    """Find the column of each field, by the field's name.

    ``role`` is the input's name, by which ``overrides`` such as ``pipes.diam_mm=DN`` address
    it. A column serves one field, and an empty column gives way to one with values. A layer
    without rows is matched by its column names alone.
    """
    columns = attribute_columns(layer)
    chosen = _overrides(layer, role, fields, overrides)
    found = {name: match for name, match in chosen.items() if match}
    candidates = [
        (rank, place, field.name, match)
        for place, field in enumerate(fields)
        if field.name not in chosen
        for rank, match in _candidates(field, columns)
        if layer.frame.empty or not blanks(layer.frame[match.column]).all()
    ]
    for _, _, name, match in sorted(candidates, key=lambda item: item[:2]):
        if name not in found and all(match.column != other.column for other in found.values()):
            found[name] = match
    return {field.name: found[field.name] for field in fields if field.name in found}


def attribute_columns(layer: Layer) -> list[str]:
    """List the columns that a field may be read from."""
    frame = layer.frame
    repeated = frame.columns.duplicated(keep=False)
    return [
        name
        for name, dtype, twice in zip(frame.columns, frame.dtypes, repeated, strict=True)
        if isinstance(name, str) and dtype.name != "geometry" and not twice
    ]


def check_overrides(overrides: Iterable[str], roles: Iterable[str]) -> None:
    """Refuse an override for a layer that was not given, which would silently do nothing."""
    given = list(roles)
    for text in overrides:
        if _parse(text)[0] not in given:
            raise InputError(
                tr("'{text}' in --fields names a layer that was not given. Given: {names}.").format(
                    text=text, names=", ".join(given) or "-"
                )
            )


def _candidates(field: InputField, columns: list[str]) -> Iterable[tuple[tuple[int, int], Match]]:
    """Yield the columns that could hold the field, each with a rank; the lowest is best."""
    own_unit = find_unit(field.quantity, field.name.rpartition("_")[2]) if field.quantity else ""
    aliases = [(field.name, own_unit)]
    aliases += [
        (alias.partition(":")[0], alias.partition(":")[2]) for alias in field.aliases.split()
    ]
    names = [(plain(name), unit) for name, unit in aliases]
    for column in columns:
        key = plain(column)
        maybe_cut = _SHAPEFILE_LIMIT in (len(column), len(column.encode(errors="replace")))
        words = [plain(word) for word in _WORD_GAP.split(column) if word]
        for rank, (name, unit) in enumerate(names):
            if key == name:
                yield (rank, 0), Match(column, name, unit)
            elif field.quantity and key.startswith(name):
                stated = find_unit(field.quantity, key[len(name) :])
                if stated and (len(words) == 1 or name in accumulate(words)):  # DIA_MM is no DIAM_M
                    # A shapefile turns diameter_mm into diameter_m, and DIAMM could be either.
                    doubtful = field.quantity == "diameter" and stated == "m"
                    doubtful &= maybe_cut or (len(words) == 1 and key.endswith("mm"))
                    yield (rank, -1), Match(column, name, "" if doubtful else stated)
            elif maybe_cut and len(key) >= 7 and name.startswith(key):
                whole = any(key == other for other, _ in names)
                if not whole:
                    yield (rank, 1), Match(column, name, unit)


def _parse(text: str) -> tuple[str, str, str]:
    found = _OVERRIDE.fullmatch(text)
    if not found:
        raise InputError(
            tr("'{text}' in --fields must look like pipes.diam_mm=DN.").format(text=text)
        )
    return found[1].lower(), found[2].lower(), found[3]


def _overrides(
    layer: Layer, role: str, fields: Sequence[InputField], overrides: Iterable[str]
) -> dict[str, Match | None]:
    known = {field.name: field for field in fields}
    chosen: dict[str, Match | None] = {}
    for text in overrides:
        target, name, column = _parse(text)
        if target != role:
            continue
        if name not in known:
            raise InputError(
                tr("'{text}' in --fields: {role} has no field {name}. It has: {names}.").format(
                    text=text, role=role, name=name, names=", ".join(known)
                )
            )
        chosen[name] = _chosen_column(layer, known[name], column, text) if column else None
    return chosen


def _chosen_column(layer: Layer, field: InputField, wanted: str, text: str) -> Match:
    columns = attribute_columns(layer)
    unit = ""
    if wanted not in columns and ":" in wanted and field.quantity:
        wanted, _, written = wanted.rpartition(":")
        unit = find_unit(field.quantity, written)
        if not unit:
            raise InputError(
                tr("'{text}' in --fields: the unit must be one of {names}.").format(
                    text=text, names=", ".join(FACTORS[field.quantity])
                )
            )
    alike = [name for name in columns if name.casefold() == wanted.casefold()]
    if not alike:
        raise InputError(
            tr("{layer} has no column '{column}' (--fields {text}). It has: {names}.").format(
                layer=layer.name, column=wanted, text=text, names=", ".join(columns)
            )
        )
    column = wanted if wanted in alike else alike[0]
    known = next((match for _, match in _candidates(field, [column])), Match(column, ""))
    ending = re.split(r"[ _(\[]+", column.strip(" )]"))[1:]
    if field.quantity and ending and not known.alias:
        known = Match(column, "", find_unit(field.quantity, ending[-1]))
    return Match(column, known.alias, unit or known.unit, unit_chosen=bool(unit))
