"""Giving a table one type of geometry, as a map layer needs."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely.geometry import LineString, MultiLineString, MultiPoint, MultiPolygon

from ..result import Output
from .styles import shape_of

_TYPES = {
    "point": ("Point", MultiPoint),
    "line": ("LineString", MultiLineString),
    "polygon": ("Polygon", MultiPolygon),
}


def one_shape(output: Output, frame: pd.DataFrame) -> pd.DataFrame:
    """Return the table with all geometry of the output's type, and all single or all multi-part.

    A tank drawn as a polygon becomes a point in it, and a pump drawn as a point becomes a line
    of no length. Geometry that already fits is untouched.
    """
    shape = shape_of(output, frame)
    if shape == "none":
        return frame
    single, multi = _TYPES[shape]
    kinds = set(frame.geom_type.dropna())
    if kinds <= {single} or kinds <= {f"Multi{single}"}:
        return frame
    parts = [_parts(geometry, single) for geometry in frame.geometry]
    as_multi = f"Multi{single}" in kinds or any(len(found) > 1 for found in parts)
    shapes = np.full(len(frame), None, dtype=object)
    for row, found in enumerate(parts):
        if found:
            shapes[row] = multi(found) if as_multi else found[0]
    result = frame.copy()
    result[frame.geometry.name] = gpd.GeoSeries(shapes, index=frame.index, crs=frame.crs)
    return result


def _parts(geometry: Any, single: str) -> list[Any]:
    if geometry is None or geometry.is_empty:
        return []
    fitting = [part for part in getattr(geometry, "geoms", [geometry]) if part.geom_type == single]
    if fitting or single == "Polygon":
        return fitting
    inside = geometry.representative_point()
    return [inside if single == "Point" else LineString([inside.coords[0]] * 2)]
