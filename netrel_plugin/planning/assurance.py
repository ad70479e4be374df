"""How sure a source is, the reservoir that makes it surer, and the peak demand to design for."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..core.errors import InputError
from ..core.notes import Note
from ..core.options import option
from ..core.progress import SILENT, Progress
from ..core.text import mark, tr
from ..hydraulics.norms.categories import PermittedSupply, SupplyCategory
from ..network.arrays import Floats
from ..network.columns import units
from ..network.columns.fields import DateOptions, FlowUnitOptions
from . import hydrology
from .norms import NORMS
from .series import Record

_ENOUGH_YEARS = 20
_MONTH_H = 24 * 45  # the longest step that shows the seasons
_LEAST_YEAR_H = 24 * 330
_SAFE_ABSTRACTION = 0.3
_VERDICTS = (
    mark("Even an average year falls short: restrict demand, or find another source."),
    mark("The year's flow falls short one year in four: storage and transfers are needed."),
    mark("The year's flow falls short only in a very dry year: build storage."),
    mark("The year's flow covers the demand even in a very dry year."),
)


@dataclass(frozen=True, kw_only=True)
class AssuranceOptions(SupplyCategory, PermittedSupply, DateOptions, FlowUnitOptions):
    """The probabilities of interest, and what is drawn from the source."""

    exceedance: tuple[float, ...] = option(
        (50.0, 75.0, 90.0, 95.0),
        "Assurances",
        "The flow is found that is reached in this share of years, and the reservoir that gives "
        "full supply for this share of the time. The category's are added.",
        unit="%",
        minimum=0.01,
        maximum=100,
        advanced=False,
    )
    draft: float | None = option(
        None,
        "Demand on the source",
        "The steady flow that is drawn, in the unit of the flow record. Include any flow that "
        "must stay in the river. Needed for reservoir volumes.",
        minimum=1e-12,
        advanced=False,
    )
    skew_ratio: float = option(
        2.0,
        "Skew over Cv",
        "Of annual flows, usually 1.5 to 2. A record is seldom long enough to estimate it.",
        minimum=0,
        maximum=6,
    )
    mean_flow: float | None = option(
        None,
        "Mean flow without a record",
        "For an ungauged river, such as the runoff per km² times the catchment's area.",
        minimum=1e-12,
    )
    flow_cv: float | None = option(
        None,
        "Cv without a record",
        "The coefficient of variation of annual flows, from a map or a similar river.",
        minimum=0,
        maximum=5,
    )
    peak_exceedance: tuple[float, ...] = option(
        (),
        "Exceedance of the design demand",
        "The share of hours or days in which demand may be above the design value. If empty, "
        "the category's, or those of all categories.",
        unit="%",
        minimum=1e-4,
        maximum=50,
    )
    meter_values: Literal["auto", "flows", "readings"] = option(
        "auto",
        "The meter series holds",
        "Flows (or volumes for each step), or the readings of a counter. Values that never fall "
        "are taken as readings.",
    )


@dataclass(frozen=True)
class AssuredFlow:
    """The flow at one exceedance, in the record's unit."""

    exceed_pct: float
    k_flow: float
    q_fitted: float
    q_observed: float
    q_step: float
    q_spare: float


@dataclass(frozen=True)
class Reservoir:
    """The volume for one assurance by time, and what it achieves."""

    target_pct: float
    need_m3: float
    time_pct: float
    volume_pct: float
    above_pct: float


@dataclass(frozen=True)
class Peak:
    """The design demand for one length of peak."""

    period: str
    exceed_pct: float
    cv: float
    k_peak: float
    k_observed: float
    q_design: float


@dataclass(eq=False)
class Source:
    """A source's annual flows, and what follows from them."""

    q_mean: float
    cv: float  # NaN if there are too few years
    unit: str
    annual: Floats
    flows: list[AssuredFlow] = field(default_factory=list)
    reservoirs: list[Reservoir] = field(default_factory=list)
    assured: float = np.nan  # the share of years whose flow covers the draft
    verdict: str = ""
    notes: list[Note] = field(default_factory=list)


def assess_source(
    record: Record | None, options: AssuranceOptions, progress: Progress = SILENT
) -> Source:
    """Fit the annual flows, and hold them against the draft."""
    source = _fitted(record, options)
    norms = NORMS.get(options.category_name)
    wanted = {*options.exceedance, *([norms.flow_assurance_pct] if norms else [])}
    percents = np.array(sorted((wanted | ({norms.flood_pct} if norms else set())) - {100}), float)
    factors = hydrology.flow_factor(percents / 100, source.cv, options.skew_ratio)
    steps = record.values if record and record.step_h <= _MONTH_H else np.empty(0)
    observed, by_step = (
        hydrology.observed_flow(values, percents / 100) if len(values) else percents * np.nan
        for values in (source.annual, steps)
    )
    fitted = factors * source.q_mean
    spare = fitted - (options.draft or np.nan)
    rows = zip(percents, factors, fitted, observed, by_step, spare, strict=True)
    source.flows = [AssuredFlow(*row) for row in rows]
    if max(options.exceedance, default=100) < 1:
        text = tr("--exceedance is in per cent, so these are rare wet years. For dry ones give 95.")
        source.notes.append(Note("warning", text))
    if options.draft and not np.isnan(source.cv):
        _judge(source, options.draft, options.skew_ratio)
    if options.draft and record:
        targets = np.array(sorted(wanted | {100}), float)
        source.reservoirs = _reservoirs(record, targets, options, source.notes, progress)
    return source


def _fitted(record: Record | None, options: AssuranceOptions) -> Source:
    if record is None:
        if options.mean_flow is None or options.flow_cv is None:
            raise InputError(tr("Without a flow record, give both --mean-flow and --flow-cv."))
        unit = "" if options.flow_unit == "auto" else options.flow_unit
        return Source(options.mean_flow, options.flow_cv, unit, np.empty(0))
    if options.mean_flow is not None or options.flow_cv is not None:
        raise InputError(tr("Give a flow record, or --mean-flow and --flow-cv, but not both."))
    annual = record.means("Y")
    if len(annual) < 3 or not annual.any():
        return _unfitted(record)
    source = Source(float(annual.mean()), hydrology.variation(annual), record.unit, annual)
    source.notes += record.notes
    text = tr("Annual flows follow Pearson's type III law, with a skew of {x:g} Cv.")
    source.notes.append(Note("assumption", text.format(x=options.skew_ratio)))
    if record.times is None:
        text = tr("{name} has no dates, so each row is taken as one year.")
        source.notes.append(Note("warning", text.format(name=record.name)))
    if len(annual) < _ENOUGH_YEARS:
        text = tr("{name} covers only {n} years. Dry-year figures need 20 to 30.")
        source.notes.append(Note("warning", text.format(name=record.name, n=len(annual))))
    return source


def _unfitted(record: Record) -> Source:
    """A year or two tell nothing of dry years, but still show the seasons."""
    if record.step_h > _MONTH_H or record.hours.sum() < _LEAST_YEAR_H:
        text = tr("{name} is too short. Give three years, or one of daily or monthly flows.")
        raise InputError(text.format(name=record.name))
    text = tr(
        "{name} has under three whole calendar years, so no annual flow is fitted. Its flows and "
        "volumes hold for the recorded time only, and a dry year will be worse."
    )
    notes = [*record.notes, Note("warning", text.format(name=record.name))]
    mean = float(np.average(record.values, weights=record.hours))
    return Source(mean, np.nan, record.unit, np.empty(0), notes=notes)


def _judge(source: Source, draft: float, skew_ratio: float) -> None:
    source.assured = hydrology.flow_exceedance(draft / source.q_mean, source.cv, skew_ratio)
    flows = source.q_mean * hydrology.flow_factor(
        np.array([0.5, 0.75, 0.95]), source.cv, skew_ratio
    )
    source.verdict = tr(_VERDICTS[int((flows >= draft).sum())])
    if draft >= _SAFE_ABSTRACTION * flows[-1]:
        text = tr("The demand is over 30% of the 95% flow: too much for an intake without storage.")
        source.notes.append(Note("warning", text))


def _reservoirs(
    record: Record,
    targets: Floats,
    options: AssuranceOptions,
    notes: list[Note],
    progress: Progress,
) -> list[Reservoir]:
    if not record.unit:
        text = tr("{name} states no unit, which volumes need. Give it with --flow-unit.")
        raise InputError(text.format(name=record.name))
    hours = record.hours
    to_m3 = units.factor("flow", record.unit) * 3.6 * hours
    steps = (record.values * to_m3, (options.draft or 0) * to_m3, hours)
    volumes = hydrology.reservoir_volume(*steps, targets / 100, progress)
    reached = hydrology.simulate_reservoir(*steps, np.nan_to_num(volumes), options.permitted_supply)
    shares = np.where(np.isnan(volumes), np.nan, 100 * np.array(reached))
    text = tr("Reservoir volumes are live storage, without evaporation, seepage or silting.")
    notes.append(Note("assumption", text))
    for applies, text in (
        (
            record.step_h > _MONTH_H,
            tr("The record does not show dry months, so volumes are too small. Use monthly flows."),
        ),
        (record.breaks, tr("The record has gaps. The reservoir is run as if they were not there.")),
        (np.isnan(volumes).any(), tr("No reservoir reaches some assurances: the flow is too low.")),
    ):
        if applies:
            notes.append(Note("warning", text))
    return [Reservoir(*row) for row in zip(targets, volumes, *shares, strict=True)]


def design_peaks(meter: Record, options: AssuranceOptions) -> tuple[list[Peak], list[Note]]:
    """Give hourly and daily peak factors, as far as the series' time step allows."""
    meter = _as_flows(meter, options.meter_values)
    notes = list(meter.notes)
    periods = [x for x, step_h in (("h", 1), ("D", 24)) if meter.step_h <= 1.01 * step_h]
    peaks = []
    for period in periods or [""]:
        values = meter.means(period) if period else meter.values
        if len(values) < 3 or not values.any():
            continue
        shares = _peak_shares(period, options)
        cv, mean = hydrology.variation(values), float(values.mean())
        factors = hydrology.peak_factor(shares, cv)
        observed = hydrology.observed_flow(values, shares) / mean
        name = {"h": "hour", "D": "day", "": "step"}[period]
        peaks += [
            Peak(name, 100 * share, cv, factor, seen, factor * mean)
            for share, factor, seen in zip(shares, factors, observed, strict=True)
        ]
    if not peaks:
        raise InputError(tr("{name} is too short for a peak factor.").format(name=meter.name))
    if any(peak.k_observed > 1.1 * peak.k_peak for peak in peaks):
        text = tr("Observed peaks are over 10% above the fitted ones. Design for the observed.")
        notes.append(Note("warning", text))
    if meter.times is not None and meter.hours.sum() < _LEAST_YEAR_H:
        text = tr("{name} covers less than a year, so it may miss the peak season.")
        notes.append(Note("warning", text.format(name=meter.name)))
    return peaks, notes


def _peak_shares(period: str, options: AssuranceOptions) -> Floats:
    if options.peak_exceedance:
        return np.array(options.peak_exceedance) / 100
    chosen = [x for name, x in NORMS.items() if options.category_name in (name, "none")]
    daily, hourly = {x.daily_exceedance for x in chosen}, {x.hourly_exceedance for x in chosen}
    return np.array(sorted({"D": daily, "h": hourly}.get(period, daily | hourly)))


def _as_flows(meter: Record, holds: str) -> Record:
    rises = np.diff(meter.values)
    counter = len(rises) >= 10 and (rises >= 0).mean() >= 0.99 and (rises > 0).mean() > 0.5
    if holds == "flows" or (holds == "auto" and not counter):
        return meter
    times = None if meter.times is None else meter.times[:-1][rises >= 0]
    if meter.times is not None:
        rises = rises / (np.diff(meter.times.astype("int64")) / 3600)
    if (rises >= 0).sum() < 3:
        raise InputError(tr("{name} is too short for a peak factor.").format(name=meter.name))
    text = tr("{name} is read as a counter, so design demands are its units an hour, or a step.")
    note = Note("assumption", text.format(name=meter.name))
    return Record(meter.name, rises[rises >= 0], times, "", (*meter.notes, note))
