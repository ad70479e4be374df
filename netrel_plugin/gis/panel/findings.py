"""A finished analysis, made ready for showing."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from ...network.arrays import Ints
from ...output.analysis import Analysis
from ...output.definitions import NODES, PIPES
from ...output.display import Units
from ...output.headlines import headlines
from ...output.reasons import link_reasons, node_reasons
from ...output.result import Output, Result
from ...tools import analyze
from ...tools.saving import tables_of
from ..features import FeatureTable, feature_table

# As the tool describes them, the uppermost on the map first.
MAPPED: tuple[Output, ...] = tuple(
    next(output for output in analyze.TOOL.outputs if output.name == name)
    for name in (NODES.name, PIPES.name)
)


@dataclass(frozen=True, eq=False)
class Wording:
    """The sentences and tables of an analysis in one system of units."""

    headlines: tuple[str, ...]
    tables: dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Findings:
    """Row ``i`` of a table is feature ``i + 1`` of its layer."""

    result: Result
    options: analyze.AnalyzeOptions
    protected: list[Path]  # the files that were read, which no export may replace
    worst_first: dict[str, Ints]
    wording: dict[Units, Wording]

    @property
    def analysis(self) -> Analysis:
        """The arrays behind the tables."""
        analysis: Analysis = self.result.detail
        return analysis


def findings_of(result: Result, options: analyze.AnalyzeOptions, protected: list[Path]) -> Findings:
    """Do in the background all that takes time on a large network."""
    analysis: Analysis = result.detail
    pipes, nodes = (pd.DataFrame(result.tables[output.name]) for output in (PIPES, NODES))
    wording = {
        units: Wording(
            headlines(analysis, units),
            {
                PIPES.name: pipes.assign(reason=link_reasons(analysis, units)),
                NODES.name: nodes.assign(reason=node_reasons(analysis, units)),
            },
        )
        for units in get_args(Units)
    }
    worst_first = {
        PIPES.name: np.argsort(pipes["rank"].astype(float).to_numpy(), kind="stable"),
        NODES.name: np.lexsort((-nodes["days_out"].to_numpy(), ~analysis.network.consumers)),
    }
    return Findings(result, options, protected, worst_first, wording)


def result_tables(findings: Findings) -> dict[str, FeatureTable]:
    """Convert the mapped tables once more, for when the user has removed their layers."""
    frames = tables_of(findings.result)
    return {output.name: feature_table(output, frames[output.name]) for output in MAPPED}
