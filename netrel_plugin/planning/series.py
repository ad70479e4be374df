"""Time series of river flows or metered demand."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError
from ..core.notes import Note
from ..core.text import mark, tr
from ..network.arrays import Floats, Objects
from ..network.columns import units, values
from ..network.columns.attributes import Attributes
from ..network.columns.fields import DateOptions, InputField
from ..network.layer import Layer

_SHORTEST = 3
_YEAR_H = 8766.0
_DATE = InputField("date", mark("date"), "datetime timestamp date_time datum fecha data time year")
_CLOCK = InputField("clock", mark("time of day"), "time hour")
_MONTH = InputField("month", mark("month"), minimum=1, maximum=12)
_DAY = InputField("day", mark("day"), minimum=1, maximum=31)
_FLOW = InputField(
    "flow",
    mark("flow"),
    "discharge inflow q demand consumption use runoff abfluss debit caudal value reading",
    "flow",
)
# A peak factor is a ratio, so a meter may give the volume of each step.
_METERED = replace(
    _FLOW,
    aliases=f"{_FLOW.aliases} usage volume volume_m3 consumption_m3 demand_m3 usage_m3 reading_m3",
)


@dataclass(frozen=True, eq=False)
class Record:
    """Values in time order, in the unit that they were written in."""

    name: str
    values: Floats
    times: Objects | None  # datetime64[s]
    unit: str  # a flow unit, or "" if nothing states one
    notes: tuple[Note, ...]

    @property
    def step_h(self) -> float:
        """The usual time from one value to the next; a year where there are no dates."""
        return _YEAR_H if self.times is None else float(np.median(self._gaps_h()))

    @property
    def hours(self) -> Floats:
        """The time that each value stands for. Missing steps are skipped, not filled."""
        if self.times is None:
            return np.full(len(self.values), _YEAR_H)
        gaps = np.append(self._gaps_h(), self.step_h)
        return np.where(gaps > 1.5 * self.step_h, self.step_h, gaps)

    @property
    def breaks(self) -> int:
        """The number of gaps in the record."""
        return 0 if self.times is None else int((self._gaps_h() > 1.5 * self.step_h).sum())

    def means(self, period: str) -> Floats:
        """Average by calendar year ("Y"), day ("D") or hour ("h"), where 90% of it is recorded."""
        length_h = {"Y": _YEAR_H, "D": 24.0, "h": 1.0}[period]
        if self.times is None or self.step_h > 0.9 * length_h:
            return self.values
        group = np.unique(self.times.astype(f"datetime64[{period}]"), return_inverse=True)[1]
        covered = np.bincount(group, self.hours)
        means = np.bincount(group, self.values * self.hours) / covered
        return means[covered >= 0.9 * length_h]

    def _gaps_h(self) -> Floats:
        return np.diff(np.asarray(self.times).astype("int64")) / 3600


def read_record(layer: Layer, role: str, options: DateOptions) -> Record:
    """Read dates and values. Blank and negative values, such as -999, are gaps."""
    if not len(layer.frame):
        raise InputError(tr("{name} has no rows.").format(name=layer.name))
    flow = _METERED if role == "meter" else _FLOW
    table = Attributes(layer, role, (_DATE, _CLOCK, _MONTH, _DAY, flow), options)
    if not table.has("date"):  # a lone column called time holds the dates
        table = Attributes(layer, role, (_DATE, flow), options)
    if table.has("date") and _is_running_number(table):
        del table.matches["date"]
    table.require("flow")
    unit = table.stated_unit("flow")
    found = table.numbers("flow", unit or "lps")
    unit = unit or (table.units.get("flow", "") if any(table.quantities("flow")[1]) else "")
    table.units.pop("flow", None)
    if unit:
        found, table.units["flow"] = found / units.factor("flow", unit), unit
    times = _times(table) if table.has("date") else None
    rows = np.flatnonzero((found >= 0) & (True if times is None else ~np.isnat(times)))
    if len(rows) < _SHORTEST or not found[rows].any():
        text = tr("{name} needs at least three dated values of the flow, not all zero.")
        raise InputError(text.format(name=layer.name))
    notes = list(table.notes)
    if len(rows) < len(found):
        text = tr(
            "{name}: {n} rows without a date, or with a blank or negative value, are left out."
        )
        notes.append(Note("warning", text.format(name=layer.name, n=len(found) - len(rows))))
    if times is not None:
        rows = _in_order(table, times, rows, notes)
    return Record(
        layer.name, found[rows], None if times is None else times[rows], unit, tuple(notes)
    )


def _is_running_number(table: Attributes) -> bool:
    """Tell 1, 2, 3 from dates: a long count would reach numbers that read as years."""
    found = values.numbers(table.column("date"))
    return bool(found[0] <= 1 and (np.diff(found) > 0).all())


def _times(table: Attributes) -> Objects:
    """Read one column of dates, or put together year, month, day and time of day."""
    times = table.dates("date")
    if np.isnat(times).all():
        raise table.error(0, "date", tr("no value in this field is a date or a year."))
    if table.has("month") and (times == times.astype("datetime64[Y]"))[~np.isnat(times)].all():
        months = times.astype("datetime64[M]") + (table.numbers("month") - 1).astype(
            "timedelta64[M]"
        )
        days = table.numbers("day") - 1 if table.has("day") else np.zeros(len(times))
        times = months.astype("datetime64[s]") + (days * 86400).astype("timedelta64[s]")
    if table.has("clock") and (times == times.astype("datetime64[D]"))[~np.isnat(times)].all():
        column = table.column("clock")
        clock = values.dates("1970-01-01 " + column.astype(str)) - np.datetime64(0, "s")
        by_hour = (values.numbers(column) * 3600).astype("timedelta64[s]")
        times = times + np.where(np.isnat(clock), by_hour, clock)
    return times


def _in_order(table: Attributes, times: Objects, rows: Objects, notes: list[Note]) -> Objects:
    """Sort by time. A few repeats come from clock changes; many mean several series."""
    once = rows[np.unique(times[rows], return_index=True)[1]]
    repeated = np.setdiff1d(rows, once)
    if len(repeated) > 0.01 * len(rows):
        text = tr("an earlier row has this date. Give one series, with one value for each time.")
        raise table.error(int(repeated[0]), "date", text)
    if len(repeated):
        text = tr("{name}: {n} rows repeat an earlier time and are left out.")
        notes.append(Note("warning", text.format(name=table.layer.name, n=len(repeated))))
    return once
