"""Drawing a `Chart` with Matplotlib. No pyplot: it is not safe off the main thread."""

from __future__ import annotations

import textwrap
from numbers import Real
from typing import Any

import numpy as np

from ..result import Chart, Series

# Okabe and Ito's palette.
_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
_LOOKS: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"linestyle": "--"},
    "step": {"drawstyle": "steps-post"},
    "points": {"linestyle": "", "marker": "o", "markersize": 3.5},
}


def draw_chart(chart: Chart, axes: Any, ink: str = "#222222") -> None:
    """Draw on Matplotlib axes, without the title. ``ink`` is the colour of text and rules."""
    bars = [series for series in chart.series if series.style == "bars"]
    for index, series in enumerate(chart.series):
        color = _COLORS[index % len(_COLORS)]
        if series.style == "bars":
            slot = sum(other.style == "bars" for other in chart.series[:index])
            _draw_bars(axes, series, color, slot, len(bars))
        else:
            x = [_plain(item) if isinstance(item, str) else item for item in series.x]
            look = _LOOKS[series.style]
            axes.plot(x, series.y, color=color, linewidth=1.6, label=_plain(series.label), **look)
    if chart.log_x:
        axes.set_xscale("log")
    elif all(_is_whole(x) for series in chart.series for x in series.x):
        axes.locator_params(axis="x", integer=True)
    if chart.log_y and any(y > 0 for series in chart.series for y in series.y):
        axes.set_yscale("log")
    else:
        axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 8))
    axes.set_xlabel(_plain(chart.x_label), color=ink, fontsize=9)
    axes.set_ylabel(textwrap.fill(_plain(chart.y_label), 38), color=ink, fontsize=9)
    axes.tick_params(which="both", colors=ink, labelsize=8)
    axes.grid(axis="y", color=ink, alpha=0.15, linewidth=0.6)
    axes.set_axisbelow(True)
    for side, spine in axes.spines.items():
        spine.set(visible=side in ("left", "bottom"), color=ink, linewidth=0.6)
    if len(chart.series) > 1:
        columns = 3 if max(len(series.label) for series in chart.series) > 9 else 6
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
        axes.legend(
            fontsize=8, frameon=False, labelcolor=ink, ncol=columns, columnspacing=1, **place
        )


def _draw_bars(axes: Any, series: Series, color: str, slot: int, slots: int) -> None:
    named = any(isinstance(item, str) for item in series.x)
    x = np.arange(len(series.x)) if named else np.asarray(series.x, dtype=float)
    gaps = np.diff(np.unique(x))
    width = 0.8 * (gaps.min() if len(gaps) else 1.0) / slots
    shift = (slot - (slots - 1) / 2) * width
    axes.bar(x + shift, series.y, width, color=color, label=_plain(series.label))
    if named:
        names = [_plain(item if len(item) < 22 else item[:20] + "…") for item in map(str, series.x)]
        crowded = sum(map(len, names)) > 50
        axes.set_xticks(x, names, rotation=50 * crowded, ha="right" if crowded else "center")


def _is_whole(value: Any) -> bool:
    return isinstance(value, Real) and float(value).is_integer()


def _plain(text: str) -> str:
    """Keep Matplotlib from reading users' text as a formula."""
    return text.replace("$", r"\$")
