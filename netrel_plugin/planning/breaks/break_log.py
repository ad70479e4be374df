"""A break log: which of its records count, on which pipes, and over what time."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.options import option
from ...core.text import mark, tr
from ...network.arrays import Bools, Floats, Ints, Objects
from ...network.columns import values
from ...network.columns.attributes import Attributes
from ...network.columns.fields import DateOptions, FieldOptions, InputField, attribute_columns
from ...network.columns.units import factor, find_unit
from ...network.layer import Layer
from ...network.problems import Findings
from .break_join import Join, join_breaks
from .inventory import Inventory, decimal_years, read_inventory
from .window import day_text, observation_window, present_year

_FIELDS = (
    InputField(
        "date",
        mark("date of the break"),
        "incident_date break_date failure_date burst_date leak_date date_of_break date_reported "
        "report_date reported event_date datetime schadensdatum datum fecha data repair_date "
        "break_year year",
    ),
    InputField("link_id", mark("pipe"), "pipe_id main_id asset_id arc_id"),
    InputField(
        "repair_h",
        mark("repair time"),
        "repair_time repair_hours hours_to_repair estimated_hours_for_repair hour_impacted "
        "outage_hours downtime duration",
        "time",
    ),
    InputField("restored", mark("end of the repair"), "repair_end date_restored restored_date"),
    InputField("class", mark("failure class"), "failure_class break_class break_type failure_type"),
    InputField("replaced", mark("a pipe or fitting was replaced"), "replacement"),
)
_TEXTBOOK_CLASSES = {"accident", "damage", "minor"}
_LONGEST_REPAIR_H = 2000.0
_RANGE = re.compile(r"(\d+(?:[.,]\d+)?)\s*(?:-|–|to)\s*(\d+(?:[.,]\d+)?)\s*([^\W\d]*)")
_VOID = re.compile("cancel|duplicate|falsealarm|storniert|annul|anulad")


@dataclass(frozen=True, kw_only=True)
class LogOptions(DateOptions, FieldOptions):
    """Which breaks count."""

    from_: str = option(
        "",
        "First day of the records",
        "As 2013-01-01, or a year. If empty, where regular records begin.",
        advanced=False,
    )
    to: str = option(
        "",
        "Last day of the records",
        "As 2022-12-31, or a year; it counts too. If empty, where the records end.",
        advanced=False,
    )
    join_by: Literal["auto", "id", "nearest"] = option(
        "auto",
        "Join breaks to pipes by",
        "auto uses the pipe's id where a break has one, and else the nearest pipe.",
    )
    break_reach: float = option(
        25.0,
        "Distance from a break to its pipe",
        "A break without an id is given to the nearest pipe within this distance.",
        unit="m",
        minimum=0,
        maximum=1000,
    )
    failure_class: tuple[str, ...] = option(
        (),
        "Failure classes to count",
        "Values of the log's class field. If it has none of them, accident, damage and minor are "
        "told by the diameter and by a yes/no field called replaced.",
    )
    break_filter: tuple[str, ...] = option(
        (),
        "Filter on the log",
        "Conditions such as STATUS!=CANCELLED or CAUSE=FROST|CORROSION, all of which must hold.",
    )


@dataclass(frozen=True, eq=False)
class BreakLog:
    """The pipes, and one entry for each record of the log. Times are decimal years."""

    pipes: Inventory
    join: Join
    day: Objects  # datetime64[D]
    year: Floats
    repair_h: Floats
    status: Objects  # "counted", or why not
    start: float
    end: float

    @cached_property
    def counted(self) -> Ints:
        """The records that count."""
        return np.flatnonzero(self.status == "counted")

    @cached_property
    def pipe_breaks(self) -> Floats:
        """The number of counted breaks on each pipe."""
        return np.bincount(self.join.pipe[self.counted], minlength=len(self.pipes.km)).astype(float)

    @cached_property
    def km_years(self) -> Floats:
        """Each pipe's exposure."""
        first, last = self.pipes.watched(self.start, self.end)
        return np.where(last > first, self.pipes.km * (last - first), 0.0)


def read_break_log(
    pipe_layer: Layer, break_layer: Layer, options: LogOptions, findings: Findings
) -> BreakLog:
    """Join the log to the pipes, and give every record that does not count a reason."""
    pipes = read_inventory(pipe_layer, options, findings)
    table = Attributes(break_layer, "breaks", _FIELDS, options)
    if not len(table):
        raise InputError(tr("{name} has no rows.").format(name=break_layer.name))
    table.require("date")
    times = table.dates("date")
    year = decimal_years(times)
    year[(year < 1900) | (year > present_year() + 1)] = np.nan
    if np.isnan(year).all():
        raise table.error(0, "date", tr("no value in this field is a date since 1900."))
    years_only = not np.nansum(year % 1)
    if years_only:
        year += 0.5
        findings.assume(tr("The log gives only years, so each break is placed in mid-year."))
    start, end = observation_window(year, years_only, options.from_, options.to, findings)
    join = join_breaks(pipes, table, year, options.join_by, options.break_reach, findings)
    if years_only:  # a break of the year in which its pipe was laid came after that
        laid = pipes.laid[join.pipe]
        year = np.where(
            (np.floor(laid) == np.floor(year)) & (join.pipe >= 0), np.fmax(year, laid), year
        )
    reasons = {
        "no_date": np.isnan(year),
        "outside": (year < start) | (year >= end),
        "filtered": ~_wanted(table, pipes.diameter_class[join.pipe], join.pipe < 0, options),
        "unmatched": join.pipe < 0,
        "too_early": year < pipes.laid[join.pipe],
        "pipe_unused": ~(pipes.in_place(join.pipe, year) & pipes.counted[join.pipe]),
    }
    status = np.select(list(reasons.values()), list(reasons), "counted").astype(object)
    day, repair_h = times.astype("datetime64[D]"), _repair_hours(table, times, findings)
    log = BreakLog(pipes, join, day, year, repair_h, status, start, end)
    status[(status == "counted") & (log.km_years[join.pipe] == 0)] = "pipe_unused"
    _report(log, table, findings)
    for read in (pipes.attributes, table):
        read.matches.pop("link_id", None)  # the join has its own note
    findings.notes[:0] = [*pipes.attributes.notes, *table.notes]
    return log


def _wanted(table: Attributes, diam_mm: Floats, unmatched: Bools, options: LogOptions) -> Bools:
    wanted = np.ones(len(table), dtype=bool)
    for condition in options.break_filter:
        wanted &= _condition(table.layer, condition)
    classes = {values.plain(name) for name in options.failure_class}
    if not classes:
        return wanted
    own = np.array([values.plain(name) for name in table.texts("class")], dtype=object)
    if classes <= _TEXTBOOK_CLASSES and not _TEXTBOOK_CLASSES & set(own):
        accident = (diam_mm >= 300) | ((table.flags("replaced") == 1) & (diam_mm >= 100))
        derived = np.select([accident, diam_mm >= 100], ["accident", "damage"], "minor")
        return wanted & (np.isin(derived, list(classes)) | unmatched)
    table.require("class")
    _refuse_absent(table.layer, table.matches["class"].column, options.failure_class)
    return wanted & np.isin(own, list(classes))


def _condition(layer: Layer, condition: str) -> Bools:
    parts = re.fullmatch(r"(.+?)\s*(!=|<>|=)\s*(.*)", condition.strip())
    columns = {name.casefold(): name for name in attribute_columns(layer)}
    if not parts or parts[1].casefold() not in columns:
        raise InputError(
            tr(
                "'{text}' in --break-filter must be COLUMN=VALUE or COLUMN!=VALUE. "
                "{name} has: {columns}."
            ).format(text=condition, name=layer.name, columns=", ".join(columns.values()))
        )
    column, words = columns[parts[1].casefold()], parts[3].split("|")
    _refuse_absent(layer, column, words)
    found = [values.plain(text) for text in values.texts(layer.frame[column])]
    return np.isin(found, [values.plain(word) for word in words]) == (parts[2] == "=")


def _refuse_absent(layer: Layer, column: str, words: tuple[str, ...] | list[str]) -> None:
    """A misspelt value would filter out everything, or nothing."""
    present = sorted(set(values.texts(layer.frame[column])))
    for word in words:
        if values.plain(word) not in map(values.plain, present):
            text = tr("{name}, field {column}: no break has '{word}'. Values: {values}.")
            listed = ", ".join(filter(None, present[:20]))
            raise InputError(text.format(name=layer.name, column=column, word=word, values=listed))


def _repair_hours(table: Attributes, times: Objects, findings: Findings) -> Floats:
    """Take the stated time, the middle of a stated range, or the time until restoration."""
    hours = table.numbers("repair_h")
    ranges = [_RANGE.fullmatch(text) for text in table.texts("repair_h")]
    for row, found in enumerate(ranges):
        if found:
            unit = find_unit("time", found[3]) or table.stated_unit("repair_h") or "h"
            ends = [float(end.replace(",", ".")) for end in (found[1], found[2])]
            hours[row] = sum(ends) / 2 * factor("time", unit)
    if any(ranges):
        table.unreadable.pop("repair_h", None)
        table.record_unreadable("repair_h", np.isnan(hours))
        findings.assume(tr("A range of repair times, such as 8-12 hours, counts as its middle."))
    elapsed = (table.dates("restored") - times) / np.timedelta64(1, "h")
    if (elapsed > 0).any() and not np.nansum(elapsed % 24):
        elapsed = np.where(elapsed == 0, 12.0, elapsed)
        findings.assume(tr("A repair that ends on the day of the break counts as 12 hours."))
    hours = np.where(np.isnan(hours), elapsed, hours)
    if wrong := int(((hours < 0) | (hours > _LONGEST_REPAIR_H)).sum()):
        text = tr("{n} repair times are negative or over {hours:g} h, and are left out.")
        findings.warn(text.format(n=wrong, hours=_LONGEST_REPAIR_H))
    return np.where((hours > 0) & (hours <= _LONGEST_REPAIR_H), hours, np.nan)


def _report(log: BreakLog, table: Attributes, findings: Findings) -> None:
    texts = {
        "no_date": tr("{n} breaks have no usable date and are not counted."),
        "unmatched": tr(
            "{n} breaks in the period match no pipe and are not counted. If they were on pipes "
            "that have since been replaced, the rates are those of the pipes that remain."
        ),
        "too_early": tr("{n} breaks are older than their pipe and are not counted."),
        "pipe_unused": tr("{n} breaks are on pipes that are removed or have no length."),
    }
    counts = {status: int((log.status == status).sum()) for status in set(log.status)}
    if not len(log.counted):
        raise InputError(
            tr("{name}: no break counts between {start} and {end} ({reasons}).").format(
                name=table.layer.name,
                start=day_text(log.start),
                end=day_text(log.end, True),
                reasons=", ".join(f"{status}: {n}" for status, n in sorted(counts.items())),
            )
        )
    for status, text in texts.items():
        if status in counts:
            findings.warn(text.format(n=counts[status]))
    days = log.day[log.counted]
    twice = int(pd.MultiIndex.from_arrays([log.join.pipe[log.counted], days]).duplicated().sum())
    if twice and (days != days.astype("datetime64[M]")).any():
        text = tr("{n} breaks share their pipe and day with another. All are counted.")
        findings.warn(text.format(n=twice))
    for column in (x for x in attribute_columns(table.layer) if "stat" in x.casefold()):
        said = values.texts(table.layer.frame[column])[log.counted]
        for word in sorted(x for x in set(said) if _VOID.match(values.plain(x))):
            text = tr(
                '{n} counted breaks are marked {word}. Leave them out with --break-filter "{x}".'
            )
            findings.warn(text.format(n=(said == word).sum(), word=word, x=f"{column}!={word}"))
