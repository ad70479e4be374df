"""Observed failure rates, repair times and availabilities of groups of pipes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...network.arrays import Bools, Floats, Ints
from ...reliability.availability import HOURS_PER_YEAR
from ...reliability.rate_tables import TABLE_FORMAT
from .ageing import exposure_by_age
from .break_log import BreakLog
from .rate_model import PipeRates
from .samples import flag_outliers, life_table, poisson_rate

AGE_CLASS = 10  # years
_FEWEST_REPAIRS = 5


@dataclass(frozen=True)
class Group:
    """What was observed in one group. Rates are per km and year, and indicators are for 1 km."""

    grouped_by: str
    material: str
    diam_mm: float
    age_from: float
    cal_year: float
    length_km: float
    km_years: float
    n_breaks: int
    obs_rate: float
    rate_lo: float
    rate_hi: float
    mttr_h: float
    between_h: float
    p_up: float
    life_y: float
    outlier: str


@dataclass(frozen=True)
class TableRow:
    """One row of the rate table that an analysis can read."""

    material: str
    diam_mm: float
    fail_rate: float
    repair_h: float
    format: int = TABLE_FORMAT


@dataclass(frozen=True)
class Survival:
    """One year in the life table of the pipes that were watched throughout."""

    cal_year: int
    n_breaks: int
    first_brk: int
    survival: float
    surv_lo: float
    surv_hi: float
    density: float
    hazard: float
    flow_rate: float


@dataclass(frozen=True)
class Indicators:
    """How the indicators of a group are derived."""

    confidence: float
    life_share: float
    repair_h: float  # where the log has none


def repair_hours(log: BreakLog) -> Floats:
    """Give each pipe the mean repair time of its material and size, else its size's, else all."""
    pipes, rows = log.pipes, log.counted[~np.isnan(log.repair_h[log.counted])]
    found = np.full(len(pipes.km), log.repair_h[rows].mean() if len(rows) else np.nan)
    size = pd.factorize(pipes.diameter_class)[0] + 1
    for group in (size, pd.factorize(pd.factorize(pipes.material)[0] * (size.max() + 1) + size)[0]):
        own = group[log.join.pipe[rows]]
        count = np.bincount(own, minlength=group.max() + 1)
        mean = np.bincount(own, log.repair_h[rows], len(count)) / np.maximum(count, 1)
        found = np.where(count[group] >= _FEWEST_REPAIRS, mean[group], found)
    return found


def observed_groups(log: BreakLog, how: Indicators) -> list[Group]:
    """Tabulate by all, material, diameter, both, age at the break, and calendar year."""
    groups = []
    for by, material, diam_mm, members in _memberships(log):
        rows = log.counted[members[log.join.pipe[log.counted]]]
        km = float(np.nansum(log.pipes.km[members & log.pipes.present]))
        key = (by, material, diam_mm, np.nan, np.nan)
        groups.append(_group(log, key, km, log.km_years[members].sum(), rows, how))
    for by, material, _, members in _memberships(log):
        if by in ("all", "material"):
            groups += _by_age(
                log, "age" if by == "all" else "material, age", material, members, how
            )
    return groups + _by_year(log, how)


def _memberships(log: BreakLog) -> Iterator[tuple[str, str, float, Bools]]:
    pipes, watched = log.pipes, log.km_years > 0
    size = np.nan_to_num(pipes.diameter_class)
    materials = [(name, watched & (pipes.material == name)) for name in materials_of(log)]
    yield "all", "", np.nan, watched
    if pipes.attributes.has("material"):
        yield from (("material", name, np.nan, members) for name, members in materials)
    if size.any():
        for diam_mm in np.unique(size[watched]):
            yield "diameter", "", diam_mm or np.nan, watched & (size == diam_mm)
        for name, members in materials if pipes.attributes.has("material") else ():
            for diam_mm in np.unique(size[members]):
                yield "material, diameter", name, diam_mm or np.nan, members & (size == diam_mm)


def materials_of(log: BreakLog) -> list[str]:
    """List the materials that have exposure, the one with most breaks first."""
    watched = log.km_years > 0
    breaks = pd.Series(log.pipe_breaks[watched]).groupby(log.pipes.material[watched]).sum()
    return list(breaks.sort_values(ascending=False, kind="stable").index)


def age_exposure(log: BreakLog, members: Bools) -> tuple[Floats, Ints, Floats]:
    """Give km-years by year of age, and the counted records with their ages, of dated pipes."""
    pipes = log.pipes
    dated = members & (log.km_years > 0) & ~np.isnan(pipes.laid)
    first, last = (time[dated] - pipes.laid[dated] for time in pipes.watched(log.start, log.end))
    rows = log.counted[dated[log.join.pipe[log.counted]]]
    ages = log.year[rows] - pipes.laid[log.join.pipe[rows]]
    return exposure_by_age(pipes.km[dated], first, last), rows, ages


def _by_age(log: BreakLog, by: str, material: str, members: Bools, how: Indicators) -> list[Group]:
    km_years, rows, ages = age_exposure(log, members)
    groups = []
    for step, exposure in enumerate(km_years.reshape(-1, AGE_CLASS).sum(axis=1)):
        if exposure > 0:
            key = (by, material, np.nan, step * AGE_CLASS, np.nan)
            groups.append(_group(log, key, np.nan, exposure, rows[ages // AGE_CLASS == step], how))
    return groups


def _by_year(log: BreakLog, how: Indicators) -> list[Group]:
    years = []
    for year in range(int(log.start), int(np.ceil(log.end))):
        first, last = log.pipes.watched(max(year, log.start), min(year + 1, log.end))
        if exposure := float(np.nansum(log.pipes.km * (last - first))):
            years.append((year, exposure, log.counted[log.year[log.counted] // 1 == year]))
    whole = np.array([log.start <= year <= log.end - 1 for year, _, _ in years])
    flags = np.full(len(years), "", dtype=object)
    flags[whole] = flag_outliers(np.array([len(rows) / km for _, km, rows in years])[whole])
    return [
        _group(log, ("year", "", np.nan, np.nan, year), np.nan, exposure, rows, how, flag)
        for (year, exposure, rows), flag in zip(years, flags, strict=True)
    ]


def _group(
    log: BreakLog,
    key: tuple[str, str, float, float, float],
    km: float,
    km_years: float,
    rows: Ints,
    how: Indicators,
    flag: str = "",
) -> Group:
    bounds = poisson_rate(np.array([float(len(rows))]), np.array([km_years]), how.confidence)
    rate, low, high = (float(bound[0]) for bound in bounds)
    repairs = log.repair_h[rows][~np.isnan(log.repair_h[rows])]
    mttr_h = float(repairs.mean()) if len(repairs) else np.nan
    between_y = 1 / rate if rate else np.nan
    between_h = between_y * HOURS_PER_YEAR
    p_up = between_h / (between_h + (mttr_h if len(repairs) else how.repair_h))
    life_y = -np.log(how.life_share) * between_y
    return Group(
        *key, km, km_years, len(rows), rate, low, high, mttr_h, between_h, p_up, life_y, flag
    )


def rate_table(log: BreakLog, rates: PipeRates, repair_h: Floats) -> list[TableRow]:
    """List blended rates by material and diameter, then by each alone, then for any pipe."""
    rows = []
    for by, material, diam_mm, members in _memberships(log):
        if ("material" in by and not material) or ("diameter" in by and np.isnan(diam_mm)):
            continue
        weights = log.km_years[members]
        rate, hours = (np.average(x[members], weights=weights) for x in (rates.by_size, repair_h))
        rows.append(TableRow(material, diam_mm, float(rate), float(hours)))
    return sorted(rows, key=lambda row: (not row.material, row.material, np.isnan(row.diam_mm)))


def survival_table(log: BreakLog, confidence: float) -> list[Survival]:
    """Follow the pipes that were in place for the whole period to their first break in it."""
    first, last = log.pipes.watched(log.start, log.end)
    cohort = (first == log.start) & (last == log.end)
    if not cohort.any():
        return []
    rows = log.counted[cohort[log.join.pipe[log.counted]]]
    rows = rows[np.argsort(log.year[rows], kind="stable")]
    firsts = rows[np.unique(log.join.pipe[rows], return_index=True)[1]]
    edges = np.array([log.start, *range(int(log.start) + 1, int(np.ceil(log.end))), log.end])
    every, failed = (np.histogram(log.year[x], edges)[0] for x in (rows, firsts))
    units, widths = int(cohort.sum()), np.diff(edges)
    table = life_table(units, failed.astype(float), widths, confidence)
    columns = (*vars(table).values(), every / (units * widths))
    return [
        Survival(*row) for row in zip(edges[:-1].astype(int), every, failed, *columns, strict=True)
    ]
