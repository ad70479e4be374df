"""The ``export`` tool: a saved result, or result layers, in another format."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..core.errors import InputError
from ..core.options import OptionGroup
from ..core.progress import Progress
from ..core.text import tr
from ..network.reading.tables import read_layer
from ..network.reading.vector_files import layer_names
from ..output.columns import typed
from ..output.result import Output, Result
from ..output.summary import SUMMARY, stored_result
from .registry import NAMES, find_tool
from .tool import Input, Inputs, Tool

_LAYERS = ("pipes", "nodes", "problems")


def _run(inputs: Inputs, options: OptionGroup, progress: Progress) -> Result:
    if bool(inputs.files) == bool(inputs.layers):
        raise InputError(tr("Give either a saved result or the result layers to export."))
    if inputs.files:
        result = _saved(inputs.files["result"])
    else:
        given = {name: inputs.layers[name] for name in _LAYERS if name in inputs.layers}
        tables = {name: layer.frame for name, layer in given.items()}
        result = Result("analyze", next(iter(given.values())).name, tables, {})
    outputs = {output.name: output for output in find_tool(result.tool).outputs}
    progress.update(0.5)
    tables = {x: _retyped(frame, outputs[x]) for x, frame in result.tables.items() if x in outputs}
    return replace(result, tables=tables)


def _saved(path: Path) -> Result:
    has_summary = not path.is_file() or SUMMARY.name in layer_names(path)
    summary = read_layer(path, SUMMARY.name).frame if has_summary else pd.DataFrame()
    result, names = stored_result(summary, path.name)
    if result.tool not in NAMES:
        raise InputError(tr("{name} was not written by a NetRel tool.").format(name=path.name))
    counts = {figure.name for figure in find_tool(result.tool).figures if figure.kind == "int"}
    figures = {
        key: round(value) if key in counts and isinstance(value, float) else value
        for key, value in result.summary.items()
    }
    tables = {x: read_layer(f"{path}|layername={x}").frame for x in names}
    return replace(result, tables=tables, summary=figures)


def _retyped(frame: pd.DataFrame, output: Output) -> pd.DataFrame:
    """Readers give a whole-number or yes/no column with NULLs in it as decimals."""
    restored = {
        field.name: typed(field, frame[field.name])
        for field in output.fields
        if field.kind in ("int", "bool")
        and field.name in frame
        and pd.api.types.is_float_dtype(frame[field.name])
    }
    return frame.assign(**restored)


TOOL = Tool(
    name="export",
    title="Export results",
    group="Data",
    help="Saves a result as shapefiles, a GeoPackage, GeoJSON or CSV, by the extension of the "
    "output's name, with its styles and a dictionary of its fields.",
    inputs=(
        Input(
            "result", "file", "Saved result", "A GeoPackage that NetRel wrote.", extension="gpkg"
        ),
        Input(
            "pipes", "line", "Result pipes", "The pipes of an analysis, in place of a saved one."
        ),
        Input("nodes", "point", "Result nodes", "The nodes of that analysis."),
        Input("problems", "point", "Problems", "The problems of that analysis."),
    ),
    options=OptionGroup,
    outputs=(),
    figures=(),
    run=_run,
    files_only=True,
)
