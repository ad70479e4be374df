"""A layer's fields, read in NetRel's units, with a record of what was matched and assumed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...core.text import tr
from ..arrays import Bools, Floats, Ints, Objects
from ..layer import Layer
from . import units, values
from .fields import ColumnOptions, InputField, Match, match_fields

_UNIT_OPTIONS = {
    "diameter": "diameter_unit",
    "length": "length_unit",
    "height": "height_unit",
    "pressure": "height_unit",
    "flow": "flow_unit",
}
# What WNTR writes. Its layers are known by their diameters in metres.
_SI_UNITS = {"flow": "cms", "power": "w"}


class _UnitError(InputError):
    """Nothing says which unit a column is in."""


@dataclass(frozen=True, eq=False)
class Unreadable:
    """Cells of one column that hold something, but nothing that could be understood."""

    column: str
    rows: Ints


@dataclass(frozen=True, eq=False)
class Placed:
    """A layer, and where each of its rows went in the `Network`, or -1 if it was left out.

    ``element`` is a node for nodes, sources and tanks, and a row of ``link_table`` for pipes,
    pumps and pressure-reducing valves.
    """

    attributes: Attributes
    element: Ints


class Attributes:
    """Reads the fields of one layer. Every reader gives one value for each row.

    A field without a column reads as blank. ``pipe_unit`` is the unit that the network's pipe
    diameters came in: it tells whether other columns without a unit can be taken as metric.
    Only the rows marked in ``used`` can raise an error or settle a unit.
    """

    def __init__(
        self,
        layer: Layer,
        role: str,
        fields: Sequence[InputField],
        options: ColumnOptions,
        pipe_unit: str = "",
    ) -> None:
        self.layer, self.role, self.options, self.pipe_unit = layer, role, options, pipe_unit
        self.fields = {field.name: field for field in fields}
        self.matches: dict[str, Match] = match_fields(layer, role, fields, options.fields)
        self.used: Bools = np.ones(len(layer.frame), dtype=bool)
        self.units: dict[str, str] = {}
        self.unreadable: dict[str, Unreadable] = {}
        self.unsettled: dict[str, str] = {}  # why `model_numbers` could not read a field
        self._remarks: dict[str, Note] = {}

    def __len__(self) -> int:
        return len(self.layer.frame)

    def has(self, name: str) -> bool:
        """Whether the field has a column."""
        return name in self.matches

    def require(self, name: str) -> None:
        """Refuse a layer that lacks the field."""
        if not self.has(name):
            raise InputError(
                tr(
                    "{layer} has no field with values for '{label}'. Name it {name}, or choose it "
                    "with --fields {role}.{name}=COLUMN."
                ).format(
                    layer=self.layer.name,
                    label=tr(self.fields[name].label),
                    name=name,
                    role=self.role,
                )
            )

    def column(self, name: str) -> pd.Series:
        """The field's raw values."""
        if self.has(name):
            return self.layer.frame[self.matches[name].column]
        if name not in self.fields:
            raise KeyError(name)
        return pd.Series(np.full(len(self), np.nan))

    def texts(self, name: str) -> Objects:
        """Read trimmed text."""
        return values.texts(self.column(name))

    def flags(self, name: str) -> Floats:
        """Read yes as 1 and no as 0."""
        found = values.flags(self.column(name))
        self.record_unreadable(name, np.isnan(found))
        return found

    def years(self, name: str) -> Floats:
        """Read calendar years from dates or years."""
        found = values.years(self.column(name))
        self.record_unreadable(name, np.isnan(found) & ~np.isin(self.texts(name), ["0", "9999"]))
        return found

    def dates(self, name: str) -> Objects:
        """Read dates as ``datetime64[s]``. The options should derive from `DateOptions`."""
        order: values.DateOrder = getattr(self.options, "date_order", "auto")
        if order == "auto" and (example := values.ambiguous_date(self.column(name))):
            raise self._column_error(
                name,
                tr(
                    "dates such as {value} could begin with the day or with the month. "
                    "Say which with --date-order."
                ).format(value=example),
            )
        found = values.dates(self.column(name), order)
        self.record_unreadable(name, np.isnat(found))
        return found

    def numbers(self, name: str, assumed_unit: str = "") -> Floats:
        """Read numbers in NetRel's unit for the field's quantity.

        A unit in the cell wins, then the user's, then one in the column's name, then
        ``assumed_unit``. Text that is no number counts as missing and is reported, except in a
        field with a ``minimum`` or ``maximum``, where it is an error like a value out of range.
        """
        field = self.fields[name]
        found, suffixes = self.quantities(name)
        bare = suffixes == ""
        scale = np.full(len(found), np.nan)
        if (bare & self.used & ~np.isnan(found)).any() and field.quantity:
            self.units[name] = (
                self.stated_unit(name)
                or assumed_unit
                or self._likely_unit(name, found[bare & self.used])
            )
            scale[bare] = units.factor(field.quantity, self.units[name])
        elif not field.quantity:
            scale[bare] = 1.0
            scale[suffixes == "%"] = 0.01
        for suffix in set(suffixes[~bare]) if field.quantity else ():
            if field.quantity and (unit := units.find_unit(field.quantity, suffix)):
                scale[suffixes == suffix] = units.factor(field.quantity, unit)
                self.units.setdefault(name, unit)
        found = found * scale
        self.record_unreadable(name, np.isnan(found))
        self._check_range(field, found)
        return found

    def model_numbers(self, name: str) -> Floats:
        """Read numbers that only pressures need; an open unit is `unsettled`, and no error."""
        try:
            return self.numbers(name)
        except _UnitError as error:
            self.unsettled[name] = str(error)
            return np.full(len(self), np.nan)

    def quantities(self, name: str) -> tuple[Floats, Objects]:
        """Read the numbers as written, and the text after each."""
        column = self.column(name)
        if self.options.decimal_mark == "auto" and (example := values.ambiguous_number(column)):
            raise self._column_error(
                name,
                tr(
                    "the comma in {value} could mark decimals or thousands. "
                    "Say which with --decimal-mark comma or --decimal-mark point."
                ).format(value=example),
            )
        return values.quantities(column, self.options.decimal_mark)

    def stated_unit(self, name: str) -> str:
        """The unit that the user or the column's name gives, if any."""
        match, quantity = self.matches[name], self.fields[name].quantity
        given = getattr(self.options, _UNIT_OPTIONS.get(quantity or "", ""), "auto")
        if match.unit_chosen or given == "auto":
            return match.unit
        # One option serves several columns, so it overrules only the names that leave doubt.
        return match.unit if match.unit and quantity not in ("diameter", "length") else given

    def error(self, row: int, name: str, text: str) -> InputError:
        """Describe a wrong cell. ``text`` continues "layer, feature 7, field X: "."""
        return InputError(
            tr("{layer}, feature {feature}, field {column}: {text}").format(
                layer=self.layer.name,
                feature=self.feature(row),
                column=self.matches[name].column,
                text=text,
            )
        )

    def id(self, row: int) -> str:
        """Name a row by its id, which is the first field, or else by its feature number."""
        first = next(iter(self.fields), "")
        own = self.cell(first, row) if first.endswith("_id") and self.has(first) else ""
        return own or str(self.layer.frame.index[row])

    def feature(self, row: int) -> str:
        """Name a row by its feature number, and by its id where that differs."""
        number, own = str(self.layer.frame.index[row]), self.id(row)
        return number if own == number else f"{number} ({own})"

    def cell(self, name: str, row: int) -> str:
        """One value, as text for a message."""
        return str(values.texts(self.column(name).iloc[row : row + 1])[0])

    def record_unreadable(self, name: str, missing: Bools) -> None:
        """Remember which of the ``missing`` values were not simply blank."""
        if self.has(name) and missing.any():
            rows = np.flatnonzero(missing & self.used & ~values.blanks(self.column(name)))
            if len(rows):
                self.unreadable[name] = Unreadable(self.matches[name].column, rows)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was matched, assumed and not understood. Ask after reading the fields."""
        notes = []
        for name, match in self.matches.items():
            text = tr("{role}: {label} from {column}").format(
                role=self.role, label=tr(self.fields[name].label), column=match.column
            )
            unit = f" ({units.symbol(self.units[name])})" if name in self.units else ""
            notes.append(Note("match", f"{text}{unit}."))
        for name, cells in self.unreadable.items():
            first = int(cells.rows[0])
            text = tr(
                "{layer}, field {column}: {n} values are not understood and count as missing, "
                "such as '{value}' in feature {feature}."
            ).format(
                layer=self.layer.name,
                column=cells.column,
                n=len(cells.rows),
                value=self.cell(name, first),
                feature=self.feature(first),
            )
            notes.append(Note("warning", text))
        return (*notes, *self._remarks.values())

    def _likely_unit(self, name: str, bare: Floats) -> str:
        """Settle a unit that nothing states, or ask for it."""
        quantity = self.fields[name].quantity or "length"
        if quantity == "diameter":
            median = float(np.median(bare[bare > 0])) if (bare > 0).any() else 100.0
            if unit := units.diameter_unit(median):
                return unit
            reason = tr("diameters around {value:g} could be millimetres or inches.")
            raise self._unit_error(name, reason.format(value=median))
        unit = units.own_unit(quantity)
        if quantity == "time" or not np.nan_to_num(bare).any():
            return unit
        if self.pipe_unit == "in":
            reason = tr("it states no unit, and pipe diameters in inches leave that open.")
            raise self._unit_error(name, reason)
        if self.pipe_unit == "m" and self.matches[name].alias in ("basedemand", "power"):
            return _SI_UNITS.get(quantity, unit)
        if quantity in ("flow", "pressure", "power", "volume"):
            text = tr(
                "{layer}, field {column} states no unit and is read as {unit}. "
                "If that is wrong, set it with {remedy}."
            ).format(
                layer=self.layer.name,
                column=self.matches[name].column,
                unit=units.symbol(unit),
                remedy=self._unit_remedy(name),
            )
            self._remarks[name] = Note("warning", text)
        return unit

    def _unit_remedy(self, name: str) -> str:
        quantity = self.fields[name].quantity or "length"
        option = _UNIT_OPTIONS.get(quantity, "")
        if quantity != "pressure" and hasattr(self.options, option):
            return "--" + option.replace("_", "-")
        choices = "|".join(units.FACTORS[quantity])
        return f"--fields {self.role}.{name}={self.matches[name].column}:{choices}"

    def _unit_error(self, name: str, reason: str) -> InputError:
        remedy = tr("Give the unit with {remedy}.").format(remedy=self._unit_remedy(name))
        return _UnitError(str(self._column_error(name, f"{reason} {remedy}")))

    def _column_error(self, name: str, text: str) -> InputError:
        return InputError(
            tr("{layer}, field {column}: {text}").format(
                layer=self.layer.name, column=self.matches[name].column, text=text
            )
        )

    def _check_range(self, field: InputField, found: Floats) -> None:
        if field.minimum is None and field.maximum is None:
            return
        low = -np.inf if field.minimum is None else field.minimum
        high = np.inf if field.maximum is None else field.maximum
        wrong = ((found < low) | (found > high)) & self.used
        if field.name in self.unreadable:
            wrong[self.unreadable[field.name].rows] = True
        if not wrong.any():
            return
        if field.maximum is None:
            text = tr("'{value}' must be a number of at least {low:g}.")
        elif field.minimum is None:
            text = tr("'{value}' must be a number of at most {high:g}.")
        else:
            text = tr("'{value}' must be a number from {low:g} to {high:g}.")
        row = int(np.argmax(wrong))
        value = self.cell(field.name, row)
        raise self.error(row, field.name, text.format(value=value, low=low, high=high))
