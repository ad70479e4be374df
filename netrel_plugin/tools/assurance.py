"""The assurance tool: source flows, reservoir volumes and peak factors at a given probability."""

from __future__ import annotations

from dataclasses import replace

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.text import tr
from ..network.columns.fields import check_overrides
from ..network.columns.units import symbol
from ..output.by_tool import assurance as tables
from ..output.records import finite, record_figures, records_table
from ..output.result import Result
from ..planning.assurance import AssuranceOptions, assess_source, design_peaks
from ..planning.series import Record, read_record
from .tool import Input, Inputs, Tool


def _run(inputs: Inputs, options: AssuranceOptions, progress: Progress) -> Result:
    check_overrides(options.fields, inputs.layers)
    records = {role: read_record(x, role, options) for role, x in inputs.layers.items()}
    has_source = "flows" in records or options.mean_flow or options.flow_cv or options.draft
    if not has_source and "meter" not in records:
        raise InputError(
            tr("Give a flow record (--flows), a meter series (--meter), or a --mean-flow.")
        )
    title = tr("Assurance: {name}").format(
        name=", ".join(record.name for record in records.values()) or tr("ungauged source")
    )
    result = Result("assurance", title, {}, record_figures(tables.FIGURES, None))
    if has_source:
        result = _with_source(result, records.get("flows"), options, progress)
    return _with_peaks(result, records["meter"], options) if "meter" in records else result


def _with_source(
    result: Result, record: Record | None, options: AssuranceOptions, progress: Progress
) -> Result:
    source = assess_source(record, options, progress)
    percent = tables.design_percent(source, options)
    frames = {"assured": records_table(tables.FLOWS, source.flows)}
    if source.reservoirs:
        frames["reservoir"] = records_table(tables.RESERVOIR, source.reservoirs)
    figures = {
        "q_mean": source.q_mean,
        "q_unit": symbol(source.unit) or None,
        "cv": source.cv,
        "years": len(source.annual) or None,
        "exceed_pct": percent,
        "q_fitted": next((x.q_fitted for x in source.flows if x.exceed_pct == percent), None),
        "assured": source.assured,
        "need_m3": next((x.need_m3 for x in source.reservoirs if x.target_pct == percent), None),
    }
    return replace(
        result,
        tables=frames,
        summary={**result.summary, **{key: finite(value) for key, value in figures.items()}},
        notes=tuple(source.notes),
        charts=tuple(tables.source_charts(source, options)),
        headlines=tuple(tables.source_headlines(source, percent)),
    )


def _with_peaks(result: Result, meter: Record, options: AssuranceOptions) -> Result:
    peaks, notes = design_peaks(meter, options)
    return replace(
        result,
        tables={**result.tables, "peaks": records_table(tables.PEAKS, peaks)},
        summary={**result.summary, "k_peak": finite(max(peak.k_peak for peak in peaks))},
        notes=(*result.notes, *notes),
        charts=(*result.charts, tables.peak_chart(peaks)),
        headlines=(*result.headlines, *tables.peak_headlines(peaks)),
    )


TOOL = Tool(
    name="assurance",
    title="Source assurance and peak demand",
    group="Facilities",
    help="From a flow record: the source's flow at a given exceedance, and the reservoir volume "
    "that a given assurance needs. From a meter series: the design peak factor.",
    inputs=(
        Input(
            "flows",
            "table",
            "Flow record",
            "A date or year, and a flow with its unit in the name, such as flow_m3s. Daily or "
            "monthly values give the best reservoir volumes.",
        ),
        Input(
            "meter",
            "table",
            "Meter series",
            "A date with the time, and a demand or a meter reading, for each hour or day.",
        ),
    ),
    options=AssuranceOptions,
    outputs=(tables.FLOWS, tables.RESERVOIR, tables.PEAKS),
    figures=tables.FIGURES,
    run=_run,
)
