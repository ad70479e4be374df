"""The tables, charts and headlines of the assurance tool."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.fields import Field
from ...core.text import tr
from ...network.columns.units import symbol
from ...planning.assurance import AssuranceOptions, Peak, Source
from ...planning.hydrology import flow_factor, peak_factor
from ...planning.norms import NORMS
from ..display import number
from ..result import Chart, Output, Series
from .storage import NEED_M3

# fmt: off
_EXCEED_PCT = Field("exceed_pct", "float", "Exceedance", "How often the value is exceeded.", "%")
_CV = Field("cv", "float", "Cv", "Standard deviation over mean.")
_K_PEAK = Field("k_peak", "float", "Design peak factor", "Over the mean, by the logistic law.")
_Q_FITTED = Field("q_fitted", "float", "Annual flow, fitted", "In the record's unit.")

FLOWS = Output("assured", "Assured flows", "none", (
    _EXCEED_PCT,
    Field("k_flow", "float", "Flow factor", "The fitted annual flow over the mean."),
    _Q_FITTED,
    Field("q_observed", "float", "Annual flow, observed",
        "From the ranked years; empty where the record is too short."),
    Field("q_step", "float", "Flow at the record's step",
        "Exceeded in this share of the record's days or months: what an intake without storage "
        "can count on."),
    Field("q_spare", "float", "Balance", "The fitted annual flow less the demand."),
))
RESERVOIR = Output("reservoir", "Reservoir volumes", "none", (
    Field("target_pct", "float", "Assurance wanted", "Share of time with full supply.", "%"),
    NEED_M3,
    Field("time_pct", "float", "Assurance by time", "Share of time with full supply.", "%"),
    Field("volume_pct", "float", "Assurance by volume", "Delivered over demanded.", "%"),
    Field("above_pct", "float", "Time without failure",
        "Share of time with at least the permitted reduced supply.", "%"),
))
PEAKS = Output("peaks", "Peak factors", "none", (
    Field("period", "text", "Length of the peak", "hour, day, or the series' own step."),
    _EXCEED_PCT, _CV, _K_PEAK,
    Field("k_observed", "float", "Peak factor, observed",
        "From the ranked values; empty where the series is too short."),
    Field("q_design", "float", "Design demand", "Peak factor × mean, in the series' unit."),
))
FIGURES = (
    Field("q_mean", "float", "Mean flow", "Of the source, in the record's unit."),
    Field("q_unit", "text", "Unit of flows", "Where the record or an option states it."),
    _CV,
    Field("years", "int", "Years of record", "Calendar years that are at least 90% recorded."),
    _EXCEED_PCT, _Q_FITTED,
    Field("assured", "float", "Source assurance",
        "Share of years whose flow covers the demand, with no storage from year to year."),
    NEED_M3, _K_PEAK,
)
# fmt: on


def design_percent(source: Source, options: AssuranceOptions) -> float:
    """The assurance that the summary is for: the category's, else the highest under 100%."""
    if options.category_name in NORMS:
        return NORMS[options.category_name].flow_assurance_pct
    return source.flows[-1].exceed_pct if source.flows else 100.0


def source_headlines(source: Source, percent: float) -> list[str]:
    """Give the design flow, the verdict and the design reservoir."""
    annual = tr("In {p:g}% of years the year's mean flow is at least {flow}; on average {mean}.")
    by_step = tr("For {p:g}% of the recorded time the flow is at least {flow}.")
    unit = f" {symbol(source.unit)}".rstrip()
    lines = [
        text.format(p=percent, flow=number(flow) + unit, mean=number(source.q_mean) + unit)
        for x in source.flows
        for text, flow in ((annual, x.q_fitted), (by_step, x.q_step))
        if x.exceed_pct == percent and not np.isnan(flow)
    ]
    text = tr("Full supply for {p:g}% of the time needs a reservoir of {volume} m³.")
    volumes = [
        text.format(p=x.target_pct, volume=number(x.need_m3))
        for x in source.reservoirs
        if x.target_pct in (percent, 100) and x.need_m3 >= 0
    ]
    return [*lines, *filter(None, [source.verdict]), *volumes]


def peak_headlines(peaks: Sequence[Peak]) -> list[str]:
    """Give the strictest peak factor of each period."""
    texts = {
        "hour": tr("The hourly peak factor is {k}, exceeded in {p:g}% of hours."),
        "day": tr("The daily peak factor is {k}, exceeded on {p:g}% of days."),
        "step": tr("The peak factor is {k}, exceeded by {p:g}% of the values."),
    }
    strictest = {x.period: x for x in sorted(peaks, key=lambda x: (x.period, x.k_peak))}
    return [texts[x.period].format(k=number(x.k_peak), p=x.exceed_pct) for x in strictest.values()]


def source_charts(source: Source, options: AssuranceOptions) -> list[Chart]:
    """Draw the exceedance curve, and volume against assurance."""
    percents = np.linspace(1, 99, 99)
    fitted = source.q_mean * flow_factor(percents / 100, source.cv, options.skew_ratio)
    curves = [Series(tr("Fitted"), percents.tolist(), fitted.tolist())]
    if count := len(source.annual):
        positions = [100 * rank / (count + 1) for rank in range(1, count + 1)]
        curves.append(Series(tr("Observed"), positions, sorted(source.annual)[::-1], "points"))
    if options.draft:
        curves.append(Series(tr("Demand"), [1, 99], [options.draft] * 2, "dashed"))
    label = f"{tr('Annual flow')} ({symbol(source.unit)})" if source.unit else tr("Annual flow")
    chart = Chart(tr("Annual flow by exceedance"), tr("Exceedance (%)"), label, tuple(curves))
    charts = [] if np.isnan(source.cv) else [chart]
    if source.reservoirs:
        names = [f"{x.target_pct:g}%" for x in source.reservoirs]
        bars = Series("", names, [x.need_m3 for x in source.reservoirs], "bars")
        charts.append(Chart(tr("Reservoir volume"), tr("Assurance by time"), tr("m³"), (bars,)))
    return charts


def peak_chart(peaks: Sequence[Peak]) -> Chart:
    """Draw fitted against observed peak factors."""
    series = []
    for period in dict.fromkeys(x.period for x in peaks):
        rows = [x for x in peaks if x.period == period]
        percents = np.geomspace(min(0.1, *(x.exceed_pct for x in rows)), 50)
        fitted = peak_factor(percents / 100, rows[0].cv)
        seen = ([x.exceed_pct for x in rows], [x.k_observed for x in rows])
        series += [
            Series(f"{tr('Fitted')}: {period}", percents.tolist(), fitted.tolist()),
            Series(f"{tr('Observed')}: {period}", *seen, "points"),
        ]
    labels = (tr("Peak factors"), tr("Exceedance (%)"), tr("Peak over mean"))
    return Chart(*labels, tuple(series), log_x=True)
