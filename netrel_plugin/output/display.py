"""Values as people read them, in metric or US units. Stored results are always metric."""

from __future__ import annotations

import math
from typing import Any, Literal

import pandas as pd

from ..core.fields import Field
from ..core.text import tr
from ..network.columns.units import FACTORS, FOOT_M

Units = Literal["metric", "us"]

_GALLON_M3 = FACTORS["volume"]["gal"]
_US = {
    "m": ("ft", 1 / FOOT_M),
    "km": ("mi", 1000 / (5280 * FOOT_M)),
    "mm": ("in", 1 / 25.4),
    "m/s": ("ft/s", 1 / FOOT_M),
    "L/s": ("gpm", 0.06 / _GALLON_M3),
    "m³": ("gal", 1 / _GALLON_M3),
    "m³/year": ("gal/year", 1 / _GALLON_M3),
}
_PSI_PER_M = 1 / FACTORS["pressure"]["psi"]


def shown_unit(unit: str, units: Units) -> tuple[str, float]:
    """The unit to show in place of a metric one, and the factor into it."""
    return _US.get(unit, (unit, 1.0)) if units == "us" else (unit, 1.0)


def number(value: float) -> str:
    """Three significant digits. A value just under 1 keeps three digits of its shortfall."""
    if 0.9 < value < 1:
        digits = min(2 - math.floor(math.log10(1 - value)), 12)
        return f"{value:.{digits}f}".rstrip("0").rstrip(".")
    return _rounded(value)


def _rounded(value: float) -> str:
    if 0 < abs(value) < 1e-4:
        return f"{value:.1e}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def quantity(value: float, unit: str, units: Units = "metric", rough: bool = False) -> str:
    """A number with its unit; if ``rough``, a large one too has only three digits."""
    name, factor = shown_unit(unit, units)
    shown = float(f"{value * factor:.3g}") if rough else value * factor
    return f"{_rounded(shown)}{'' if name == '%' else ' '}{tr(name)}".strip()


def pressure(head_m: float, units: Units = "metric") -> str:
    """A pressure head, which US utilities state in psi."""
    return quantity(head_m * _PSI_PER_M, "psi") if units == "us" else quantity(head_m, "m")


def title(field: Field, units: Units = "metric") -> str:
    """A column heading for values from `display`."""
    unit = shown_unit(field.unit, units)[0]
    return f"{tr(field.alias)} ({tr(unit)})" if unit else tr(field.alias)


def display(value: Any, field: Field, units: Units = "metric") -> str:
    """One value of a field, without its unit; a dash for what was not computed."""
    if value is None or pd.isna(value):
        return "–"
    if field.kind == "bool":
        return tr("yes") if value else tr("no")
    if field.kind == "text":
        return str(value)
    factor = shown_unit(field.unit, units)[1]
    if field.kind == "int" and factor == 1:
        return f"{int(value):,}" if abs(value) >= 10_000 else str(int(value))
    if field.unit:
        return _rounded(float(value) * factor)
    return f"{value:.4g}" if 0.1 < value <= 0.9 else number(float(value))
