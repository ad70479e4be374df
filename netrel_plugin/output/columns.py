"""Putting result columns into tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.fields import Field

_IDS = ("link_id", "node_id")


def typed(field: Field, values: Any) -> Any:
    """Make a column of the field's type, in which NaN, None and empty text are NULL."""
    if field.kind == "text":
        return np.array([None if pd.isna(x) or x == "" else str(x) for x in values], dtype=object)
    numbers = pd.to_numeric(pd.Series(values, dtype=object)).astype(float).to_numpy()
    if field.kind == "float":
        return numbers
    return pd.array(np.round(numbers), dtype="Int64" if field.kind == "int" else "boolean")


def with_results(
    table: pd.DataFrame,
    fields: Iterable[Field],
    columns: Mapping[str, Any],
    outdated: Iterable[Field] = (),
) -> pd.DataFrame:
    """Return a copy of an input table with result columns; a field not in ``columns`` is NULL.

    If the table is an earlier result, its values of ``fields`` and ``outdated`` are dropped.
    Otherwise an attribute that happens to have a result's name is kept as ``in_NAME``.
    """
    fields = list(fields)
    own = {field.name for field in fields}
    clashes = [name for name in table.columns if str(name).lower() in own]
    is_result = 2 * len(set(clashes) & own) > len(own)
    old = own | {field.name for field in outdated} if is_result else own.intersection(_IDS)
    result = table.drop(columns=[name for name in table.columns if name in old])
    taken = {str(name).lower() for name in result.columns} | own
    kept = {name: free_name(f"in_{name}", taken) for name in clashes if name in result.columns}
    result = result.rename(columns=kept)
    for position, field in enumerate(fields):
        values = columns.get(field.name, np.full(len(table), np.nan))
        result.insert(position, field.name, typed(field, values))
    return result


def free_name(wanted: str, taken: set[str], size: int = 200) -> str:
    """Find a column name of at most ``size`` bytes that no other has in any case, and take it."""
    number, suffix = 1, ""
    while True:
        name = wanted.encode()[: size - len(suffix)].decode(errors="ignore") + suffix
        if name.lower() not in taken:
            taken.add(name.lower())
            return name
        number += 1
        suffix = f"_{number}"
