"""The allocate tool: a reliability target shared over the parts of a supply line."""

from __future__ import annotations

from ..core.progress import Progress
from ..core.text import tr
from ..network.columns.fields import check_overrides
from ..output.by_tool import allocation as tables
from ..output.records import finite, records_table
from ..output.result import Result
from ..planning.supply_line import AllocateOptions, allocate
from .tool import Input, Inputs, Tool


def _run(inputs: Inputs, options: AllocateOptions, progress: Progress) -> Result:
    check_overrides(options.fields, inputs.layers)
    layer = inputs.layers["parts"]
    found = allocate(layer, options, progress)
    return Result(
        "allocate",
        tr("Reliability allocation: {name}").format(name=layer.name),
        {
            "targets": records_table(tables.TARGETS, found.shares),
            "methods": records_table(tables.METHODS, found.outcomes),
        },
        {
            "r_now": finite(found.r_now),
            "r_target": found.target,
            "capital": finite(found.outcomes[-1].capital),
        },
        tuple(found.notes),
        tables.charts(found),
        tables.headlines(found),
    )


TOOL = Tool(
    name="allocate",
    title="Allocate a reliability target",
    group="Planning",
    help="Shares a reliability target over the parts of a supply line, all of which must work, by "
    "the equal, AGREE, ARINC, weakest-link and least-cost methods.",
    inputs=(
        Input(
            "parts",
            "table",
            "Parts",
            "One row for each part: part, and its reliability or fail_rate. AGREE takes modules, "
            "importance and time_h. For least cost, add a row with a cost for each alternative.",
            required=True,
        ),
    ),
    options=AllocateOptions,
    outputs=(tables.TARGETS, tables.METHODS),
    figures=tables.FIGURES,
    run=_run,
)
