"""Saving any tool's result."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..output.analysis import Analysis
from ..output.analysis_result import analysis_result
from ..output.display import Units
from ..output.formats.export import check_export, write_tables
from ..output.formats.files import check_target, write_text
from ..output.formats.report import report_html
from ..output.formats.shapes import one_shape
from ..output.result import Output, Result
from ..output.summary import SUMMARY, summary_table
from .registry import find_tool
from .tool import Tool


def outputs_of(result: Result) -> tuple[Output, ...]:
    """Describe the tables that `tables_of` gives."""
    known = {output.name: output for output in find_tool(result.tool).outputs}
    return (*(known[name] for name in result.tables), SUMMARY)


def tables_of(result: Result) -> dict[str, pd.DataFrame]:
    """The result's tables, ready to become layers, and its summary as a table."""
    tables = {**result.tables, SUMMARY.name: summary_table(result, find_tool(result.tool).figures)}
    return {output.name: one_shape(output, tables[output.name]) for output in outputs_of(result)}


def check_destination(tool: Tool, path: Path, protected: Iterable[Path] = ()) -> None:
    """Raise now the `OutputError` that `save` would raise after the run."""
    if tool.document:
        check_target(path, protected)
    else:
        check_export(path, (output.name for output in tool.outputs), protected)


def save(result: Result, path: Path, protected: Iterable[Path] = ()) -> list[Path]:
    """Write the result in the format that ``path`` names, and list the files written."""
    protected = [*protected, *result.inputs]
    if result.document is not None:
        write_text(path, result.document, protected)
        return [path]
    outputs = {output.name: output for output in outputs_of(result)}
    return write_tables(tables_of(result), outputs, path, protected)


def save_report(
    result: Result, path: Path, protected: Iterable[Path] = (), units: Units = "metric"
) -> None:
    """Write the result as one HTML file."""
    tool, protected = find_tool(result.tool), [*protected, *result.inputs]
    if isinstance(result.detail, Analysis) and units != "metric":
        result = replace(
            analysis_result(result.detail, units),
            charts=result.charts,
            notes=result.notes,
            settings=result.settings,
        )
    write_text(path, report_html(result, tool.outputs, tool.figures, units), protected)
