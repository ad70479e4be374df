"""The tables, summary, charts and headlines of the rates tool."""

from __future__ import annotations

from types import SimpleNamespace

import numpy as np
import pandas as pd

from ...core.text import tr
from ...network.arrays import Objects
from ...network.layer import Layer
from ...planning.breaks.ageing import AGES
from ...planning.breaks.rate_groups import AGE_CLASS
from ...planning.breaks.samples import probability_plot
from ...planning.breaks.window import day_text
from ...planning.rates import Rates
from ..columns import with_results
from ..display import number
from ..records import finite, record_figures, records_table
from ..result import Chart, Series, Value
from . import rate_fields as fields

_FEWEST_DRAWN = 10  # breaks of a material whose ageing is charted


def tables(rates: Rates, breaks: Layer) -> dict[str, pd.DataFrame]:
    """Make every table that has rows."""
    samples = [SimpleNamespace(sample=x.name, **vars(x.description)) for x in rates.samples]
    fits = [
        SimpleNamespace(
            sample=sample.name,
            param_1=fit.parameters[0],
            param_2=(*fit.parameters, None)[1],
            **vars(fit),
        )
        for sample in rates.samples
        for fit in sample.fits
    ]
    listed = (
        (fields.GROUPS, rates.groups),
        (fields.RATE_TABLE, rates.table),
        (fields.AGEING, rates.curves),
        (fields.FORECAST, rates.years),
        (fields.SURVIVAL, rates.survival),
        (fields.SAMPLES, samples),
        (fields.FITS, fits),
    )
    found = {output.name: records_table(output, rows) for output, rows in listed if rows}
    found |= {"pipes": _pipe_table(rates), "breaks": _break_table(rates, breaks)}
    return {output.name: found[output.name] for output in fields.OUTPUTS if output.name in found}


def _references(rates: Rates) -> Objects:
    ids, numbers = rates.log.join.pipe_ids, rates.log.pipes.attributes.layer.frame.index
    return np.where(ids == "", numbers.astype(str).to_numpy(dtype=object), ids)


def _pipe_table(rates: Rates) -> pd.DataFrame:
    log, blended = rates.log, rates.pipes
    watched = log.km_years > 0
    columns: dict[str, Objects] = {
        "fail_rate": blended.rate,
        "rate_lo": blended.low,
        "rate_hi": blended.high,
        "repair_h": rates.repair_h,
        "n_breaks": np.where(watched, log.pipe_breaks, np.nan),
        "km_years": log.km_years,
        "group_rate": blended.by_group,
        "own_weight": blended.own_weight,
        "rate_ahead": rates.future,
        "outlier": np.where(blended.outlier, "outlier", ""),
        "pipe_ref": _references(rates),
    }
    own = {"fail_rate": log.pipes.attributes.numbers("fail_rate"), "repair_h": log.pipes.repair_h}
    for name, values in columns.items():
        if name not in ("outlier", "pipe_ref"):
            columns[name] = np.where(log.pipes.is_pipe, values, own.get(name, np.nan))
    return with_results(log.pipes.attributes.layer.frame, fields.PIPES.fields, columns)


def _break_table(rates: Rates, breaks: Layer) -> pd.DataFrame:
    log = rates.log
    columns = {
        "brk_status": log.status,
        "pipe_ref": np.append(_references(rates), "")[log.join.pipe],
        "brk_day": np.where(np.isnat(log.day), "", log.day.astype(str)),
        "brk_dist_m": log.join.distance_m,
        "brk_hours": log.repair_h,
        "outlier": rates.odd_repairs,
    }
    return with_results(breaks.frame, fields.BREAKS.fields, columns)


def summary(rates: Rates) -> dict[str, Value]:
    """Give the figures of the whole network."""
    log = rates.log
    return record_figures(fields.FIGURES, rates.groups[0]) | {
        "first_day": day_text(log.start),
        "last_day": day_text(log.end, True),
        "unmatched": int((log.status == "unmatched").sum()),
        "too_early": int((log.status == "too_early").sum()),
        "outliers": int(rates.pipes.outlier.sum()),
        "forecast_year": rates.years[-1].cal_year,
        "exp_breaks": finite(rates.years[-1].exp_breaks),
    }


def headlines(rates: Rates) -> tuple[str, ...]:
    """Give the rate, the materials with most breaks, and the forecast."""
    log, whole, last = rates.log, rates.groups[0], rates.years[-1]
    lines = [
        tr("{n} breaks from {start} to {end}: {rate} per km and year ({low} to {high}).").format(
            n=whole.n_breaks,
            start=day_text(log.start),
            end=day_text(log.end, True),
            rate=number(whole.obs_rate),
            low=number(whole.rate_lo),
            high=number(whole.rate_hi),
        )
    ]
    materials = [x for x in rates.groups if x.grouped_by == "material" and x.material][:3]
    text = tr("{material}: {n} breaks, {rate} per km and year.")
    lines += [
        text.format(material=x.material, n=x.n_breaks, rate=number(x.obs_rate)) for x in materials
    ]
    text = tr("With no pipe replaced, expect about {n} breaks in {year}.")
    return (*lines, text.format(n=number(last.exp_breaks), year=last.cal_year))


def charts(rates: Rates) -> tuple[Chart, ...]:
    """Draw rates by material, by year and by age, and the repair times."""
    label, drawn = tr("Breaks per km and year"), []
    materials = [x for x in rates.groups if x.grouped_by == "material"][:12]
    if materials:
        names = [x.material or tr("unknown") for x in materials]
        bars = Series(tr("Observed"), names, [x.obs_rate for x in materials], "bars")
        drawn.append(Chart(tr("Failure rate by material"), tr("Material"), label, (bars,)))
    past = [x for x in rates.groups if x.grouped_by == "year"]
    by_year = (
        Series(tr("Observed"), [x.cal_year for x in past], [x.obs_rate for x in past], "bars"),
        Series(
            tr("Forecast"), [x.cal_year for x in rates.years], [x.exp_rate for x in rates.years]
        ),
    )
    drawn.append(Chart(tr("Failure rate by year"), tr("Year"), label, by_year))
    for curve in (x for x in rates.curves[:3] if x.n_breaks >= _FEWEST_DRAWN):
        by = "material, age" if materials else "age"
        seen = [x for x in rates.groups if (x.grouped_by, x.material) == (by, curve.material)]
        sure = [x for x in seen if x.km_years >= 0.01 * sum(y.km_years for y in seen)]
        ages = slice(int(sure[0].age_from), curve.oldest_y)
        middles = [x.age_from + AGE_CLASS / 2 for x in sure]
        lines = (
            Series(tr("Fitted"), AGES[ages].tolist(), curve.fitted.rates[ages].tolist()),
            Series(tr("Observed"), middles, [x.obs_rate for x in sure], "points"),
        )
        title = f"{tr('Ageing')}: {curve.material}" if curve.material else tr("Ageing")
        drawn.append(Chart(title, tr("Age in years"), label, lines))
    for sample in (x for x in rates.samples if x.fits and x.name.startswith("repair")):
        hours, scores = probability_plot(sample.values)
        points = (Series("", hours.tolist(), scores.tolist(), "points"),)
        title = tr("Repair times: a straight line means a normal law")
        drawn.append(Chart(title, tr("Hours"), tr("Normal score"), points))
    return tuple(drawn)
