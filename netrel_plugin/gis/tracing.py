"""Tying the rows of a result to the input features that they came from.

Tools carry an input's attributes into their results, so an extra attribute does it for any tool.
"""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from ..tools.tool import Inputs

ORIGIN = "netrel_origin"


def traced(inputs: Inputs) -> Inputs:
    """Return the inputs with a column that names each feature's layer and id."""
    layers = {
        name: replace(x, frame=x.frame.assign(**{ORIGIN: [f"{name}:{i}" for i in x.frame.index]}))
        for name, x in inputs.layers.items()
    }
    return replace(inputs, layers=layers)


def rows_from(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return the rows that came from the input ``name``, indexed by their feature ids."""
    origins = table[ORIGIN] if ORIGIN in table else [None] * len(table)
    found = {
        row: int(origin.rpartition(":")[2])
        for row, origin in enumerate(origins)
        if isinstance(origin, str) and origin.startswith(f"{name}:")
    }
    return table.iloc[list(found)].set_axis(list(found.values()), axis=0)
