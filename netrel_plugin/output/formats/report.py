"""Any tool's result as one HTML file that needs no network and prints well."""

from __future__ import annotations

import base64
import datetime
import io
import platform
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from string import Template

import numpy as np
import pandas as pd
import scipy

from ...core.fields import Field
from ...core.package import resource, version
from ...core.text import tr
from ..display import Units, display, title
from ..result import FORMAT_VERSION, Chart, Excerpt, Output, Result
from .charts import draw_chart
from .report_map import drawable, first_of_each, map_html
from .styles import default_theme, shape_of

_ROWS = 30
_COLUMNS = 10


def report_html(
    result: Result, outputs: Sequence[Output], figures: Sequence[Field], units: Units = "metric"
) -> str:
    """Lay out the answer, maps and lists, then the figures and all that they rest on."""
    shown = [output for output in outputs if output.name in result.tables]
    listed = [output for output in shown if output.in_report]
    main, rest = listed[:2], listed[2:]
    body = [
        _section(tr("Summary"), _bullets(result.headlines, "headlines")),
        _section(tr("Warnings"), _bullets(_notes(result, "warning"), "warnings")),
        *(_table_section(result, output, shown, units) for output in main),
        _section(tr("Charts"), "".join(map(_chart, result.charts))),
        *(_table_section(result, output, shown, units) for output in rest),
        _section(tr("Figures and bounds"), _figures(result, figures, units)),
        _section(tr("Assumptions and defaults"), _bullets(_notes(result, "assumption"))),
        _section(tr("How the data was read"), _bullets(_notes(result, "match"))),
        _section(tr("Options"), _settings(result)),
    ]
    versions = (
        f"NetRel {version()}, {tr('result format')} {FORMAT_VERSION}; "
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    )
    return Template(resource("report.html").read_text(encoding="utf-8")).substitute(
        title=escape(result.title),
        subtitle=escape(tr("NetRel report, {date}").format(date=datetime.date.today())),
        body="\n".join(filter(None, body)),
        versions=escape(versions),
    )


def _section(heading: str, content: str) -> str:
    return f"<section><h2>{escape(heading)}</h2>\n{content}</section>" if content else ""


def _notes(result: Result, kind: str) -> list[str]:
    return list(dict.fromkeys(note.text for note in result.notes if note.kind == kind))


def _bullets(texts: Iterable[str], style: str = "notes") -> str:
    items = "".join(f"<li>{escape(text)}</li>\n" for text in texts)
    return f'<ul class="{style}">{items}</ul>' if items else ""


def _table_section(result: Result, output: Output, outputs: list[Output], units: Units) -> str:
    frame = result.tables[output.name]
    if frame.empty:
        return _section(tr(output.label), f"<p>{escape(tr('None.'))}</p>")
    lists = [_excerpt(frame, output, excerpt, units) for excerpt in output.excerpts]
    if not output.excerpts:
        fields = _filled(frame, output.fields)[:_COLUMNS]
        more = tr("The first {n} of {all:,} rows.").format(n=_ROWS, all=len(frame))
        lists = [
            f"<p>{escape(more)}</p>" * (len(frame) > _ROWS),
            _rows(frame[:_ROWS], fields, units),
        ]
    return _section(tr(output.label), _map(result, output, outputs, units) + "".join(lists))


def _map(result: Result, output: Output, outputs: list[Output], units: Units) -> str:
    frame = drawable(result.tables[output.name])
    theme = default_theme(output, frame)
    if theme is None:
        return ""
    others = ((x, result.tables[x.name]) for x in outputs if x is not output)
    lines = [table for other, table in others if shape_of(other, table) == "line"]
    lines += [] if result.backdrop is None else [result.backdrop]
    backdrop = drawable(max(lines, key=len, default=frame.iloc[:0]))
    is_network = shape_of(output, frame) == "line" and len(frame) >= len(backdrop)
    picture = map_html(frame, theme, None if is_network or backdrop.empty else backdrop, units)
    return f"<figure><figcaption>{escape(tr(theme.title))}</figcaption>{picture}</figure>"


def _filled(frame: pd.DataFrame, fields: Iterable[Field]) -> list[Field]:
    return [field for field in fields if field.name in frame and frame[field.name].notna().any()]


def _excerpt(frame: pd.DataFrame, output: Output, excerpt: Excerpt, units: Units) -> str:
    if excerpt.by not in frame:
        return ""
    rows = frame[frame[excerpt.by].notna()]
    if excerpt.only:
        rows = rows[rows[excerpt.only[0]] == excerpt.only[1]]
    rows = rows.sort_values(excerpt.by, ascending=not excerpt.descending, kind="stable")
    rows = first_of_each(rows, excerpt.distinct)
    known = {field.name: field for field in output.fields}
    fields = _filled(rows, (known[name] for name in excerpt.columns))
    if not fields:
        return ""
    table = _rows(rows.head(excerpt.rows), fields, units)
    return f"<h3>{escape(tr(excerpt.title))}</h3><p>{escape(tr(excerpt.text))}</p>{table}"


def _rows(frame: pd.DataFrame, fields: Sequence[Field], units: Units) -> str:
    cells = ([display(value, field, units) for value in frame[field.name]] for field in fields)
    return _table(
        [title(field, units) for field in fields],
        zip(*cells, strict=True),
        [field.kind in ("int", "float") for field in fields],
    )


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[bool]) -> str:
    def row(tag: str, texts: Sequence[str]) -> Iterator[str]:
        yield "<tr>"
        for text, right in zip(texts, numeric, strict=True):
            style = (
                ' class="n"' if right else ' class="s"' if len(text) < 16 and tag == "td" else ""
            )
            yield f"<{tag}{style}>{escape(text)}</{tag}>"
        yield "</tr>\n"

    body = "".join(part for texts in rows for part in row("td", texts))
    head = "".join(row("th", header))
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>" if body else ""


def _figures(result: Result, figures: Sequence[Field], units: Units) -> str:
    rows = (
        (title(field, units), display(result.summary[field.name], field, units), tr(field.help))
        for field in figures
        if result.summary.get(field.name) is not None
    )
    return _table([tr("Figure"), tr("Value"), tr("Meaning")], rows, [False, True, False])


def _settings(result: Result) -> str:
    items = "".join(
        f"<li>{escape(label)}: <b>{escape(value)}</b></li>" for label, value in result.settings
    )
    return f'<ul class="options">{items}</ul>' if items else ""


def _chart(chart: Chart) -> str:
    from matplotlib.figure import Figure  # slow to import, and most runs write no report

    figure = Figure(figsize=(7.2, 3.1), layout="constrained")
    draw_chart(chart, figure.add_subplot())
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
    caption = escape(chart.title)
    return (
        f'<figure><figcaption>{caption}</figcaption><img alt="{caption}" src="{source}"></figure>'
    )
