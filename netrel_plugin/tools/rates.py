"""The rates tool: failure rates from a break log."""

from __future__ import annotations

from ..core.progress import Progress
from ..core.text import tr
from ..network.columns.fields import check_overrides
from ..output.by_tool import rate_fields, rates
from ..output.result import Result
from ..planning.rates import RatesOptions, estimate_rates
from .tool import Input, Inputs, Tool


def _run(inputs: Inputs, options: RatesOptions, progress: Progress) -> Result:
    check_overrides(options.fields, inputs.layers)
    pipes, breaks = inputs.layers["pipes"], inputs.layers["breaks"]
    found = estimate_rates(pipes, breaks, options, progress)
    return Result(
        "rates",
        tr("Failure rates: {name}").format(name=pipes.name),
        rates.tables(found, breaks),
        rates.summary(found),
        found.notes,
        rates.charts(found),
        rates.headlines(found),
    )


TOOL = Tool(
    name="rates",
    title="Failure rates from break records",
    group="Planning",
    help="Turns a log of breaks into a failure rate for each pipe, ready for an analysis. Also "
    "gives rates by material, diameter and age with their bounds, repair times, ageing curves "
    "and a forecast.",
    inputs=(
        Input(
            "pipes",
            "table",
            "Pipes",
            "Lines, or a table with lengths. Material, diameter and date of laying are used "
            "where present.",
            required=True,
        ),
        Input(
            "breaks",
            "table",
            "Break log",
            "One row for each break: its date, and the pipe's id (link_id) or a position.",
            required=True,
        ),
    ),
    options=RatesOptions,
    outputs=rate_fields.OUTPUTS,
    figures=rate_fields.FIGURES,
    run=_run,
)
