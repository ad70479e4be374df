"""An analysis as the `Result` of ``analyze``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ..core.fields import Field
from ..core.text import tr
from . import compliance_fields, definitions
from .analysis import Analysis, summarize
from .analysis_tables import charts, node_columns, pipe_columns
from .columns import with_results
from .compliance import (
    compliance_charts,
    compliance_node_columns,
    compliance_pipe_columns,
    compliance_tables,
)
from .compliance_fields import NODE_FIELDS, NODE_THEME, PIPE_FIELDS, PIPE_THEME
from .definitions import NODES, PIPES
from .display import Units
from .headlines import headlines
from .problems import PROBLEMS, problem_table
from .result import Output, Result

OUTPUTS = (
    replace(
        PIPES,
        fields=PIPES.fields + PIPE_FIELDS,
        themes=(*PIPES.themes, PIPE_THEME),
        excerpts=(*PIPES.excerpts, compliance_fields.PIPE_EXCERPT),
    ),
    replace(NODES, fields=NODES.fields + NODE_FIELDS, themes=(*NODES.themes, NODE_THEME)),
    PROBLEMS,
    *compliance_fields.OUTPUTS,
)
FIGURES = definitions.FIGURES + compliance_fields.FIGURES


def analysis_result(analysis: Analysis, units: Units = "metric") -> Result:
    """Give tables, figures, headlines and charts. ``units`` are those of the sentences."""
    network, compliance = analysis.network, analysis.compliance
    by_pipe = pipe_columns(analysis, units) | compliance_pipe_columns(network, compliance)
    by_node = node_columns(analysis, units) | compliance_node_columns(network, compliance)
    tables = {
        PIPES.name: _table(network.link_table, PIPES, PIPE_FIELDS, by_pipe),
        NODES.name: _table(network.node_table, NODES, NODE_FIELDS, by_node),
        PROBLEMS.name: problem_table(network),
        **compliance_tables(network, compliance),
    }
    return Result(
        "analyze",
        tr("Reliability of {name}").format(name=network.name.removesuffix(" (pipes)")),
        tables,
        summarize(analysis),
        analysis.notes,
        (*charts(analysis, tables[PIPES.name]), *compliance_charts(network, compliance)),
        headlines(analysis, units),
        detail=analysis,
    )


def _table(
    table: pd.DataFrame, output: Output, optional: tuple[Field, ...], columns: Mapping[str, Any]
) -> pd.DataFrame:
    asked = (field for field in optional if field.name in columns)
    return with_results(table, (*output.fields, *asked), columns, outdated=optional)
