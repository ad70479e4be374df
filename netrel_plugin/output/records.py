"""Result tables from records whose attributes are named like the fields."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ..core.fields import Field
from .columns import typed
from .result import Output, Value


def records_table(output: Output, records: Sequence[Any]) -> pd.DataFrame:
    """Make one row of each record."""
    return pd.DataFrame(
        {
            field.name: typed(field, [finite(getattr(record, field.name)) for record in records])
            for field in output.fields
        }
    )


def record_figures(figures: Iterable[Field], record: Any) -> dict[str, Value]:
    """Make a summary of one record, or a blank one of None."""
    return {field.name: finite(getattr(record, field.name, None)) for field in figures}


def finite(value: Any) -> Value:
    """Return a plain Python value, and None for NaN and infinity, which files cannot hold."""
    plain: Value = value.item() if hasattr(value, "item") else value
    return None if isinstance(plain, float) and not math.isfinite(plain) else plain
