"""The period in which a break log is complete. Times are decimal years."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from scipy import stats

from ...core.errors import InputError
from ...core.text import tr
from ...network.arrays import Floats, Ints
from ...network.columns import values
from ...network.problems import Findings
from .inventory import decimal_years

_UNLIKELY = 5.0  # breaks expected in a time that has none
_NEIGHBOURS = 3  # years with records that show the worst year to be one of a series


def present_year() -> float:
    """The present moment."""
    return float(decimal_years(np.array(["now"], "datetime64[s]"))[0])


def observation_window(
    year: Floats, years_only: bool, from_: str, to: str, findings: Findings
) -> tuple[float, float]:
    """Take the user's dates, or the span of regular records."""
    known = np.sort(year[~np.isnan(year)])
    first, last = _regular_span(known, years_only)
    start = _moment(from_, "--from", False) if from_ else first
    end = _moment(to, "--to", True) if to else last
    days = {"start": day_text(start), "end": day_text(end, True)}
    if end <= start:
        text = tr("The records would run from {start} to {end}. Correct --from or --to.")
        raise InputError(text.format(**days))
    if not (from_ and to):
        text = tr(
            "The log is taken as complete from {start} to {end}. --from and --to change that."
        )
        findings.assume(text.format(**days))
    if stray := int(((known < start) & (not from_) | (known >= end) & (not to)).sum()):
        text = tr(
            "{n} breaks lie in years with too few records to be complete, and are not counted. "
            "If the log is complete in those years, give --from and --to."
        )
        findings.warn(text.format(n=stray))
    covered = (min(last, end) - max(first, start)) / (end - start)
    inside = ((known >= start) & (known < end)).sum()
    if covered < 0.98 and max(covered, 0) ** inside < np.exp(-_UNLIKELY):
        text = tr("Regular records run only from {start} to {end}, so the rates may be too low.")
        findings.warn(text.format(start=day_text(first), end=day_text(last, True)))
    if years_only and (start % 1 or (to and end % 1)):
        findings.warn(tr("The log gives only years, so --from and --to should be whole years."))
    return start, end


def _regular_span(known: Floats, years_only: bool) -> tuple[float, float]:
    """Leave out stray records, which would add years in which nothing was recorded."""
    calendar = np.floor(known).astype(int)
    counts = np.bincount(calendar - calendar[0])
    usual = _usual_count(counts)
    regular = np.flatnonzero((counts > usual / 5) | (stats.poisson.cdf(counts, usual) > 1e-3))
    known = known[(calendar >= calendar[0] + regular[0]) & (calendar <= calendar[0] + regular[-1])]
    # Round out to whole years, unless so long a time without a break is unlikely.
    slack = 1.0 if years_only else _UNLIKELY / usual
    first = np.floor(known[0]) if known[0] % 1 < slack else known[0]
    year_end = np.floor(known[-1]) + 1
    last = present_year() if year_end - known[-1] < slack else known[-1]
    return float(first), float(min(max(last, known[-1] + 1 / 366), year_end))


def _usual_count(counts: Ints) -> float:
    """Count the breaks in the typical break's year. One frost or earthquake does not set it."""
    worst = int(counts.argmax())
    if (
        np.count_nonzero(counts[max(worst - _NEIGHBOURS, 0) : worst + _NEIGHBOURS + 1])
        > _NEIGHBOURS
    ):
        counts = np.minimum(counts, np.sort(counts)[-2])
    return float(np.median(np.repeat(counts, counts)))


def _moment(text: str, flag: str, at_end: bool) -> float:
    """Read the start or the end of a day, a month or a year."""
    column = pd.Series([text.strip()])
    moment = values.dates(column)
    if np.isnat(moment[0]) or values.ambiguous_date(column):
        message = tr("{flag} is '{text}', but must be a date such as 2013-01-31, or a year.")
        raise InputError(message.format(flag=flag, text=text))
    unit = "Y" if len(column[0]) == 4 else "M" if re.fullmatch(r"\d{4}\D\d\d?", column[0]) else "D"
    return float(decimal_years((moment.astype(f"datetime64[{unit}]") + at_end).astype("<M8[s]"))[0])


def day_text(year: float, at_end: bool = False) -> str:
    """Write the day that begins, or ends, at a decimal year."""
    first, after = (np.datetime64(f"{int(year) + n:04d}", "D") for n in (0, 1))
    days = (after - first).astype(int) * (year % 1)
    return str(first + int(np.ceil(days - 1e-4) - 1 if at_end else days + 1e-4))
