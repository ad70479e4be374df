"""A result table as an SVG map, with its legend and scale."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Geod

from ...core.text import tr
from ...network.arrays import Floats
from ..display import Units, shown_unit
from ..result import MapClass, Theme

_WIDTH, _MOST_HEIGHT, _MARGIN = 3600, 3300, 110
_PER_MM = 18  # the map prints about 180 mm wide
_GREY = "#c4c4c4"
_NUMBERED = 10
_DOTS = {"circle": "0 0", "square": ".1 0", "diamond": ".1 .1"}


@dataclass(frozen=True)
class _View:
    """From map coordinates to the picture's."""

    centre: Floats
    scale: Floats
    height: int

    def place(self, coordinates: Any) -> Any:
        points = (np.asarray(coordinates)[:, :2] - self.centre) * self.scale
        return np.rint(points + np.array([_WIDTH, self.height]) / 2).astype(int)


def drawable(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a place on a map."""
    if not isinstance(frame, gpd.GeoDataFrame):
        return frame.iloc[:0]
    return frame[np.isfinite(frame.geometry.bounds).all(axis=1)] if len(frame) else frame


def first_of_each(frame: pd.DataFrame, field: str) -> pd.DataFrame:
    """Drop the rows whose value of ``field`` an earlier row has."""
    return frame[frame[field].isna() | ~frame[field].duplicated()] if field in frame else frame


def map_html(
    frame: gpd.GeoDataFrame, theme: Theme, backdrop: gpd.GeoDataFrame | None, units: Units
) -> str:
    """Draw ``frame``, as `drawable` gives it, over the grey lines of ``backdrop``."""
    lines = frame if backdrop is None else backdrop
    view = _fit([frame, lines])
    # Thinner symbols keep a large network readable.
    weight = _PER_MM * min(1.0, max(0.4, (1200 / len(frame)) ** 0.25))
    layers = [] if backdrop is None else [_path(backdrop, view, _GREY, 0.25 * _PER_MM)]
    classes = list(_classes(frame, theme))
    drawn = [
        _path(frame[chosen], view, entry.color, entry.size_mm * weight, entry.marker)
        for entry, chosen in sorted(classes, key=lambda item: item[0].marker == "circle")
    ]
    legend = [_legend_entry(entry, int(chosen.sum()), frame) for entry, chosen in classes]
    layers += [*reversed(drawn), *_numbers(frame, theme, view), _scale_bar(lines, view, units)]
    return (
        f'<svg class="map" viewBox="0 0 {_WIDTH} {view.height + _MARGIN}" role="img" '
        f'aria-label="{escape(tr(theme.title))}">{"".join(layers)}</svg>'
        f'<ul class="legend">{"".join(legend)}</ul>'
    )


def _classes(frame: gpd.GeoDataFrame, theme: Theme) -> Iterator[tuple[MapClass, pd.Series]]:
    """Each legend entry with its features; one outside the theme's scale only if it has any."""
    apart = [
        (x, x.covers(frame[theme.apart_field])) for x in theme.apart if theme.apart_field in frame
    ]
    left = pd.Series(True, index=frame.index)
    for _, chosen in apart:
        left &= ~chosen
    for entry in theme.classes:
        chosen = left & entry.covers(frame[theme.field])
        left = left & ~chosen
        yield entry, chosen
    unknown = MapClass(theme.null_label, _GREY, theme.classes[-1].size_mm)
    yield from (item for item in [*apart, (unknown, left)] if item[1].any())


def _fit(frames: list[gpd.GeoDataFrame]) -> _View:
    corners = np.array([frame.total_bounds for frame in frames]).reshape(-1, 2)
    low, high = corners.min(axis=0), corners.max(axis=0)
    centre, crs = (low + high) / 2, frames[0].crs
    stretch = np.array([math.cos(math.radians(centre[1])) if crs and crs.is_geographic else 1, 1])
    width, height = np.maximum((high - low) * stretch, 1e-9)
    scale = min((_WIDTH - 2 * _MARGIN) / width, (_MOST_HEIGHT - 2 * _MARGIN) / height)
    return _View(centre, stretch * [scale, -scale], int(height * scale) + 2 * _MARGIN)


def _strokes(geometry: Any) -> Iterator[Any]:
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from _strokes(part)
    elif not geometry.is_empty:
        yield getattr(geometry, "exterior", geometry).coords


def _path(
    frame: gpd.GeoDataFrame, view: _View, color: str, width: float, marker: str = "circle"
) -> str:
    """One path for a whole class. A point is a very short line, whose ends give it its shape."""
    steps = []
    for geometry in frame.geometry:
        for stroke in _strokes(geometry):
            points = view.place(stroke)
            moves = [f"{dx} {dy}" for dx, dy in np.diff(points, axis=0).tolist() if dx or dy]
            steps.append(f"M{points[0, 0]} {points[0, 1]}l{' '.join(moves) or _DOTS[marker]}")
    if not steps:
        return ""
    filled = f' fill="{color}" fill-opacity=".35"' if _is(frame, "Polygon") else ' fill="none"'
    look = f'stroke="{color}" stroke-width="{width:.1f}" class="{marker}"{filled}'
    return f'<path d="{"".join(steps)}" {look}/>'


def _is(frame: gpd.GeoDataFrame, kind: str) -> bool:
    return bool(frame.geom_type.str.endswith(kind).mean() > 0.5)


def _legend_entry(entry: MapClass, count: int, frame: gpd.GeoDataFrame) -> str:
    stroke = f"M13 7l{_DOTS[entry.marker]}" if _is(frame, "Point") else "M3 7l20 0"
    return (
        f'<li><svg viewBox="0 0 26 14"><path d="{stroke}" stroke="{entry.color}" '
        f'class="{entry.marker}" stroke-width="{min(entry.size_mm * 4, 10):.1f}"/>'
        f"</svg>{escape(tr(entry.label))} "
        f"<span>({count:,})</span></li>"
    )


def _numbers(frame: gpd.GeoDataFrame, theme: Theme, view: _View) -> Iterator[str]:
    """Number the first few features, each in a free spot near it."""
    field = theme.label_field or ("rank" if theme.field == "crit_class" else "")
    if field not in frame or not pd.api.types.is_numeric_dtype(frame[field]):
        return
    taken: list[complex] = []
    first = frame[frame[field].notna()].sort_values(field)
    first = first_of_each(first, "segment" if field == "rank" else "").head(_NUMBERED)
    for value, geometry in zip(first[field], first.geometry, strict=True):
        linear = "Line" in geometry.geom_type and geometry.length > 0
        middle = (
            geometry.interpolate(0.5, normalized=True) if linear else geometry.envelope.centroid
        )
        at = complex(*view.place([(middle.x, middle.y)])[0])
        spots = [at + r * 1j ** (turn / 2 - 0.5) for r in (105, 190, 280) for turn in range(8)]
        inside = [x for x in spots if 45 < x.real < _WIDTH - 45 and 45 < x.imag < view.height]
        spot = next((x for x in inside if all(abs(x - other) > 92 for other in taken)), at)
        taken += [spot, at]
        x, y = round(spot.real), round(spot.imag)
        yield (
            f'<g class="tag"><path d="M{at.real:.0f} {at.imag:.0f}L{x} {y}"/>'
            f'<circle cx="{x}" cy="{y}" r="40"/><text x="{x}" y="{y + 16}">{value:g}</text></g>'
        )


def _scale_bar(frame: gpd.GeoDataFrame, view: _View, units: Units) -> str:
    y = view.height + _MARGIN // 2
    metres = _metres_per_unit(frame, view) / view.scale[0]
    if not 0 < metres < math.inf:
        return f'<text x="60" y="{y}">{escape(tr("Schematic: not to scale"))}</text>'
    long = metres * _WIDTH / 5 >= 2000
    unit, factor = shown_unit("km" if long else "m", units)
    per_step = metres * factor / (1000 if long else 1)
    power = 10 ** math.floor(math.log10(per_step * _WIDTH / 5))
    length = max(step * power for step in (1, 2, 5) if step * power <= per_step * _WIDTH / 5)
    size = round(length / per_step)
    north = f'<text x="{_WIDTH - 150}" y="{y}">↑ {escape(tr("N"))}</text>' if frame.crs else ""
    return (
        f'<path class="bar" d="M60 {y - 25}v25h{size}v-25"/>'
        f'<text x="{size + 90}" y="{y}">{length:,g} {escape(tr(unit))}</text>{north}'
    )


def _metres_per_unit(frame: gpd.GeoDataFrame, view: _View) -> float:
    """On the ground along x; without a CRS, from the stated lengths if they fit the drawing."""
    if frame.crs and not frame.crs.is_engineering:
        x, y = view.centre
        step = 100 / view.scale[0]
        ends = gpd.GeoSeries(gpd.points_from_xy([x, x + step], [y, y]), crs=frame.crs).to_crs(4326)
        return float(Geod(ellps="WGS84").line_length(ends.x.tolist(), ends.y.tolist()) / step)
    if "length_m" not in frame:
        return math.nan
    ratios = pd.to_numeric(frame["length_m"], errors="coerce") / frame.geometry.length
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    low, middle, high = ratios.quantile([0.25, 0.5, 0.75]) if len(ratios) else (0, 0, 0)
    return float(middle) if high < 1.1 * low else math.nan
