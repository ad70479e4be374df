"""The table, charts and figures of a sensitivity study."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ...core.fields import Field
from ...core.text import tr
from .. import definitions
from ..result import Chart, Excerpt, Output, Series

_FIGURE = {field.name: field for field in definitions.FIGURES}

# fmt: off
DAYS_ALL = Field("days_all", "float", "Days without water, all consumers",
    "The mean over every consumer with a path to a source, weighted by demand where that is "
    "known. Those short even when nothing fails count in full.", "days/year")
_RESULTS = ("r_system", "r_total", "r_tot_lo", "r_tot_hi", "days_out", "days_all", "short")

CASES = Output(
    "cases", "Cases", "none",
    (
        Field("study", "text", "Study", "pressure, ageing, load or availability."),
        Field("pressure_m", "float", "Required pressure", "At nodes without their own.", "m"),
        Field("ageing", "float", "Factor on failure rates", "1 is the rates as given."),
        Field("load", "text", "Load", "peak_hour, peak_day or mean."),
        Field("load_times", "float", "Factor on that load", "1 is the load as in the model."),
        Field("load_ls", "float", "Demand of the load", "Of all consumers.", "L/s"),
        Field("link_avail", "float", "Availability of every link", "In the availability study."),
        _FIGURE["r_system"], _FIGURE["r_sys_err"], _FIGURE["r_total"],
        definitions.R_TOT_LO, definitions.R_TOT_HI, _FIGURE["interval"], _FIGURE["days_out"],
        DAYS_ALL,
        Field("short", "int", "Short when intact",
            "Consumers short of pressure even when nothing fails. They are left out of r_total "
            "and days_out, so compare those only between rows with the same number."),
    ),
    excerpts=(
        Excerpt("Required pressure", "", ("pressure_m", *_RESULTS[1:]), "pressure_m",
            only=("study", "pressure")),
        Excerpt("Ageing", "", ("ageing", "pressure_m", *_RESULTS), "ageing", rows=40,
            only=("study", "ageing")),
        Excerpt("Load", "", ("load", "load_times", "load_ls", "pressure_m", *_RESULTS[1:]),
            "load_ls", rows=40, only=("study", "load")),
        Excerpt("Link availability", "", ("link_avail", *_RESULTS), "link_avail",
            only=("study", "availability")),
    ),
)

FIGURES = (
    _FIGURE["r_system"], _FIGURE["r_sys_err"], _FIGURE["r_total"], DAYS_ALL,
    Field("cases", "int", "Cases", "Rows in the table."),
    Field("states", "int", "Failure states solved", "For all cases together."),
)
# fmt: on


def sensitivity_charts(cases: pd.DataFrame) -> Iterator[Chart]:
    """For each study, the average consumer's days without water and the system's reliability."""
    studies = (
        ("pressure", "pressure_m", tr("required pressure"), tr("Required pressure (m)")),
        ("ageing", "ageing", tr("ageing"), tr("Factor on failure rates")),
        ("load", "load_ls", tr("load"), tr("Demand (L/s)")),
        ("availability", "link_avail", tr("link availability"), tr("Availability of every link")),
    )
    for study, x, name, x_label in studies:
        rows = cases[cases["study"] == study].sort_values(x)
        if rows[x].nunique() < 2:
            continue
        groups = [("", rows)]
        if x != "pressure_m" and rows["pressure_m"].nunique() > 1:
            groups = [(f"{head:g} m", group) for head, group in rows.groupby("pressure_m")]
        days = [_series(label, group, x, "days_all") for label, group in groups]
        yield Chart(
            tr("Days without water against {what}").format(what=name),
            x_label,
            tr("Days a year, average consumer"),
            tuple(days),
            log_y=bool(rows["days_all"].max() > 30 * rows["days_all"].min() > 0),
        )
        system = [_series(label, _comparable(group, rows), x, "r_total") for label, group in groups]
        system = [line for line in system if len(line.x) > 1]
        system = [replace(line, label=line.label or tr("Total")) for line in system]
        if study in ("ageing", "availability"):
            paths = _series(tr("Structural"), groups[0][1], x, "r_system")
            system.append(replace(paths, style="dashed" if system else "line"))
        if system:
            title = tr("System reliability against {what}").format(what=name)
            yield Chart(title, x_label, tr("Reliability"), tuple(system))


def _comparable(rows: pd.DataFrame, study: pd.DataFrame) -> pd.DataFrame:
    """Drop the cases that leave more consumers out, which would make the system look better."""
    return rows[rows["short"].fillna(0) == study["short"].fillna(0).min()]


def _series(label: str, rows: pd.DataFrame, x: str, y: str) -> Series:
    rows = rows[rows[y].notna()]
    return Series(label, rows[x].tolist(), rows[y].tolist())
