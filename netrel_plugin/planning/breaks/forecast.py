"""Failure rates and breaks in the years ahead, if no pipe is replaced."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.text import tr
from ...network.arrays import Floats
from ...network.problems import Findings
from .ageing import OLDEST, AgeingCurve, fit_ageing, fit_pace
from .break_log import BreakLog
from .rate_groups import age_exposure, materials_of


@dataclass(frozen=True)
class Curve:
    """One material's ageing."""

    material: str
    form: str
    formula: str
    n_breaks: int
    oldest_y: int
    life_y: float
    pace: float
    fitted: AgeingCurve


@dataclass(frozen=True)
class Year:
    """The breaks expected in one year."""

    cal_year: int
    exp_breaks: float
    exp_rate: float


def ageing_curves(log: BreakLog, life_share: float) -> list[Curve]:
    """Fit a curve for each material that has breaks on dated pipes."""
    curves = []
    for material in materials_of(log):
        km_years, rows, ages = age_exposure(log, log.pipes.material == material)
        breaks = np.bincount(np.minimum(ages, OLDEST - 1).astype(int), minlength=OLDEST)
        if breaks[km_years > 0].any():
            fit = fit_ageing(breaks.astype(float), km_years)
            broken = log.join.pipe[rows]
            watched = ((x - log.pipes.laid)[broken] for x in log.pipes.watched(log.start, log.end))
            figures = (len(ages), fit.oldest, fit.life(life_share), fit_pace(fit, ages, *watched))
            curves.append(Curve(material, fit.form, fit.formula, *figures, fit))
    return curves


def aged_rates(log: BreakLog, rate: Floats, curves: list[Curve], year: int) -> Floats:
    """Scale each pipe's rate by its curve, from its ages in the records to its age in ``year``.

    A rate never falls: old pipes look better where the bad ones have been replaced.
    """
    pipes, aged = log.pipes, rate.copy()
    for curve in curves:
        rows = (pipes.material == curve.material) & ~np.isnan(pipes.laid)
        laid = pipes.laid[rows]
        paced = curve.fitted.at_pace(curve.pace)
        then = paced.mean(log.start - laid, np.maximum(log.end - laid, 1))
        aged[rows] *= np.maximum(paced.mean(year - laid, year + 1 - laid) / then, 1)
    return np.where(pipes.present, aged, np.nan)


def forecast(
    log: BreakLog, rate: Floats, curves: list[Curve], last_year: int, findings: Findings
) -> list[Year]:
    """Sum the expected breaks of the pipes in service, for each year after the records."""
    pipes, years = log.pipes, []
    for year in range(min(int(np.ceil(log.end)), last_year), last_year + 1):
        km = np.nan_to_num(
            pipes.km * pipes.present * np.clip(np.fmin(year + 1 - pipes.laid, 1), 0, 1)
        )
        breaks = float(np.nansum(aged_rates(log, rate, curves, year) * km.clip(0)))
        years.append(Year(year, breaks, breaks / km.sum() if km.sum() > 0 else np.nan))
    findings.assume(
        tr(
            "The forecast replaces no pipe and lets no rate fall. It follows each ageing curve as "
            "far as the same pipes broke more often over time, since the rest may be their make."
        )
    )
    if last_year - log.end > max(10, log.end - log.start):
        text = tr("The forecast reaches further ahead than the records reach back: a rough guide.")
        findings.warn(text)
    return years
