"""Everything that a break log says about its pipes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError
from ..core.notes import Note
from ..core.options import option
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.arrays import Floats, Objects
from ..network.layer import Layer
from ..network.problems import Findings
from ..reliability.availability import AvailabilityOptions
from .breaks import rate_groups
from .breaks.break_log import BreakLog, LogOptions, read_break_log
from .breaks.distributions import SMALLEST_SAMPLE, Fit, fit_distributions
from .breaks.forecast import Curve, Year, aged_rates, ageing_curves, forecast
from .breaks.rate_model import PipeRates, pipe_rates
from .breaks.samples import Description, describe_sample, flag_outliers

_FEW_BREAKS = 30


@dataclass(frozen=True, kw_only=True)
class RatesOptions(LogOptions):
    """Which breaks count, and what is derived from them."""

    forecast_year: int | None = option(
        None,
        "Forecast to the year",
        "If empty, ten years after the records end.",
        minimum=1900,
        maximum=2200,
        advanced=False,
    )
    confidence: float = option(
        0.95,
        "Confidence of bounds",
        "The chance that a lower and an upper bound enclose the true value.",
        minimum=0.5,
        maximum=0.9999,
    )
    life_percent: float = option(
        90.0,
        "Gamma of the gamma-percent life",
        "The life given is the time that this share of pipes lasts without a break.",
        unit="%",
        minimum=0.1,
        maximum=99.99,
    )


@dataclass(frozen=True, eq=False)
class Sample:
    """Some durations from the log, described and fitted."""

    name: str
    values: Floats
    description: Description
    fits: list[Fit]


@dataclass(frozen=True, eq=False)
class Rates:
    """The result of `estimate_rates`."""

    log: BreakLog
    pipes: PipeRates
    repair_h: Floats  # for each pipe: its own, else from the log, else NaN
    future: Floats  # each pipe's rate in the last year of the forecast
    groups: list[rate_groups.Group]
    table: list[rate_groups.TableRow]
    survival: list[rate_groups.Survival]
    curves: list[Curve]
    years: list[Year]
    samples: list[Sample]
    odd_repairs: Objects  # for each record: "outlier", "review" or ""
    notes: tuple[Note, ...]


def estimate_rates(
    pipe_layer: Layer, break_layer: Layer, options: RatesOptions, progress: Progress = SILENT
) -> Rates:
    """Count breaks against exposure, blend a rate for each pipe, and look ahead."""
    findings, share = Findings(), options.life_percent / 100
    log = read_break_log(pipe_layer, break_layer, options, findings)
    last_year = options.forecast_year or int(np.ceil(log.end)) + 9
    if last_year + 1 < log.end:
        raise InputError(tr("--forecast-year lies before the end of the records."))
    progress.update(0.3)
    blended, logged_h = pipe_rates(log, options.confidence), rate_groups.repair_hours(log)
    usual_h = _usual_repair_h(log, findings)
    groups = rate_groups.observed_groups(
        log, rate_groups.Indicators(options.confidence, share, usual_h)
    )
    progress.update(0.5)
    curves = ageing_curves(log, share)
    years = forecast(log, blended.rate, curves, last_year, findings)
    own_h = log.pipes.repair_h
    _caution(log, findings)
    timed = log.counted[~np.isnan(log.repair_h[log.counted])]
    odd_repairs = np.full(len(log.year), "", dtype=object)
    odd_repairs[timed] = flag_outliers(log.repair_h[timed])
    durations = {"repair time, h": log.repair_h[timed], "time between breaks, d": _gaps_d(log)}
    return Rates(
        log,
        blended,
        np.where(np.isnan(own_h), logged_h, own_h),
        aged_rates(log, blended.rate, curves, last_year),
        groups,
        rate_groups.rate_table(log, blended, logged_h),
        rate_groups.survival_table(log, options.confidence),
        curves,
        years,
        _samples(durations, options, findings, progress.part(0.7, 1)),
        odd_repairs,
        tuple(findings.notes),
    )


def _usual_repair_h(log: BreakLog, findings: Findings) -> float:
    hours = log.repair_h[log.counted]
    if not np.isnan(hours).all():
        text = tr(
            "Pipes without a repair time are given the log's, which is {hours:.3g} h on average."
        )
        findings.assume(text.format(hours=np.nanmean(hours)))
        return float(np.nanmean(hours))
    default = AvailabilityOptions().repair_time
    text = tr("The log has no repair times, so availabilities assume {hours:g} h.")
    findings.assume(text.format(hours=default))
    return default


def _caution(log: BreakLog, findings: Findings) -> None:
    if len(log.counted) < _FEW_BREAKS:
        text = tr("Only {n} breaks count, so the rates are uncertain. Look at their bounds.")
        findings.warn(text.format(n=len(log.counted)))
    if log.pipes.attributes.has("avail"):
        findings.warn(tr("The pipes have availabilities, which an analysis prefers to fail_rate."))


def _gaps_d(log: BreakLog) -> Floats:
    """Give the days between successive breaks anywhere; none if the log has only years or months.

    Each break is put at a seeded random time of its day, since most logs give only the day.
    """
    days = np.sort(log.day[log.counted])
    if (days == days.astype("datetime64[M]")).all():
        return np.empty(0)
    return np.diff(np.sort(days.astype(float) + np.random.default_rng(0).random(len(days))))


def _samples(
    durations: dict[str, Floats], options: RatesOptions, findings: Findings, progress: Progress
) -> list[Sample]:
    samples: list[Sample] = []
    for name, values in durations.items():
        if len(values) < 3 or np.ptp(values) <= 1e-6 * values.max():
            continue
        sample = Sample(name, values, describe_sample(values, options.confidence), [])
        if len(np.unique(values)) >= SMALLEST_SAMPLE:
            part = progress.part(len(samples) / 2, (len(samples) + 1) / 2)
            fits = fit_distributions(values, options.life_percent / 100, part)
            sample = replace(sample, fits=fits)
        else:
            text = tr("No distribution is fitted to the {name}: it has too few different values.")
            findings.assume(text.format(name=name.partition(",")[0]))
        samples.append(sample)
    return samples
