"""The summary table, which holds a result's figures, headlines and notes as rows."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, get_args, get_type_hints

import pandas as pd

from ..core.errors import InputError
from ..core.fields import Field
from ..core.notes import Note
from ..core.package import version
from ..core.text import tr
from .columns import typed
from .result import FORMAT_VERSION, Output, Result, Value

SUMMARY = Output(
    "summary",
    "Summary",
    "none",
    (
        Field(
            "topic",
            "text",
            "Topic",
            "headline, figure, warning, assumption, match, option or about.",
        ),
        Field("key", "text", "Key", "The name of a figure, as in the JSON summary."),
        Field("label", "text", "Figure", "Its name in words."),
        Field("value", "float", "Value", "Its value, if that is a number."),
        Field("unit", "text", "Unit", "The unit of the value."),
        Field("text", "text", "Text", "A sentence, or a value that is not a number."),
    ),
)


def summary_table(result: Result, figures: Iterable[Field]) -> pd.DataFrame:
    """List a result's headlines, figures and notes, and what wrote them."""
    known = {figure.name: figure for figure in figures}
    rows: list[dict[str, Any]] = [{"topic": "headline", "text": text} for text in result.headlines]
    for key, value in result.summary.items():
        row = {"topic": "figure", "key": key, "text" if isinstance(value, str) else "value": value}
        if key in known:
            row |= {"label": tr(known[key].alias), "unit": known[key].unit}
        rows.append(row)
    rows += [{"topic": note.kind, "text": note.text} for note in result.notes]
    rows += [{"topic": "option", "label": label, "text": text} for label, text in result.settings]
    about = {
        "tool": result.tool,
        "title": result.title,
        "tables": ",".join(result.tables),
        "netrel_version": version(),
    }
    rows += [{"topic": "about", "key": key, "text": text} for key, text in about.items()]
    rows.append({"topic": "about", "key": "format_version", "value": FORMAT_VERSION})
    return pd.DataFrame(
        {
            field.name: typed(field, [row.get(field.name) for row in rows])
            for field in SUMMARY.fields
        }
    )


def stored_result(summary: pd.DataFrame, name: str) -> tuple[Result, list[str]]:
    """Read a summary table back: the result without its tables, and the names of those."""
    if not {field.name for field in SUMMARY.fields} <= set(summary.columns):
        raise _not_a_result(name)
    rows = summary.astype(object).where(summary.notna(), None).to_dict("records")

    def values(topic: str) -> dict[str, Value]:
        return {row["key"]: row["text"] or row["value"] for row in rows if row["topic"] == topic}

    about = values("about")
    stored_version = about.get("format_version")
    if not isinstance(stored_version, int | float):
        raise _not_a_result(name)
    if stored_version > FORMAT_VERSION:
        raise InputError(
            tr(
                "{name} was written by a newer NetRel ({version}). Update NetRel to read it."
            ).format(name=name, version=about.get("netrel_version"))
        )
    kinds = get_args(get_type_hints(Note)["kind"])
    result = Result(
        str(about.get("tool")),
        str(about.get("title") or name),
        {},
        values("figure"),
        tuple(Note(row["topic"], row["text"]) for row in rows if row["topic"] in kinds),
        headlines=tuple(row["text"] for row in rows if row["topic"] == "headline"),
        settings=tuple((row["label"], row["text"]) for row in rows if row["topic"] == "option"),
    )
    return result, [table for table in str(about.get("tables") or "").split(",") if table]


def _not_a_result(name: str) -> InputError:
    return InputError(
        tr("{name} has no NetRel summary. Choose a GeoPackage that NetRel wrote.").format(name=name)
    )
