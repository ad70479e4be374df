"""Geometries as coordinate arrays, which are equally fast with Shapely 1.8 and 2."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.geometry import LineString, Point

from .arrays import Bools, Floats, Ints, Objects

POINT, LINE, POLYGON = 1, 2, 3  # as in well-known binary

_HAS_Z, _HAS_M = 0x80000000, 0x40000000
_FARTHEST = 1e12  # beyond any coordinate system; "no data" is often written as 1e38


@dataclass(frozen=True, eq=False)
class Shapes:
    """The simple parts of a layer's geometries. Part ``i`` has ``xyz[first[i]:first[i + 1]]``."""

    row: Ints
    kind: Ints
    first: Ints
    xyz: Floats  # z is NaN where there is none

    def __len__(self) -> int:
        return len(self.row)

    @cached_property
    def part_of_vertex(self) -> Ints:
        """The part that each vertex belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.first))

    def select(self, parts: Bools) -> Shapes:
        """Keep some parts."""
        first = np.concatenate([[0], np.cumsum(np.diff(self.first)[parts])])
        return Shapes(
            self.row[parts], self.kind[parts], first, self.xyz[parts[self.part_of_vertex]]
        )

    def has_extent(self) -> Bools:
        """Mark the parts whose vertices are not all in one place."""
        moved = (self.xyz[:, :2] != self.xyz[self.first[self.part_of_vertex], :2]).any(axis=1)
        return np.bincount(self.part_of_vertex, moved, len(self)) > 0

    def places(self, rows: int) -> Floats:
        """One x, y, z for each row, or NaN: on its first part, or in the middle of that polygon."""
        low, high = self.first[:-1], self.first[1:]
        middle = (self.xyz[(low + high) // 2 - (high - low > 1)] + self.xyz[(low + high) // 2]) / 2
        for part in np.flatnonzero(self.kind == POLYGON):
            middle[part] = self.xyz[low[part] : max(high[part] - 1, low[part] + 1)].mean(axis=0)
        found = np.full((rows, 3), np.nan)
        found[self.row[::-1]] = middle[::-1]
        return found


def geometries(frame: pd.DataFrame) -> gpd.GeoSeries | None:
    """Return a table's geometry column, if it has one."""
    try:
        return frame.geometry if isinstance(frame, gpd.GeoDataFrame) else None
    except AttributeError:  # a GeoDataFrame without an active geometry
        return None


def read_shapes(column: gpd.GeoSeries | None) -> Shapes:
    """Take geometries apart. A polygon gives its outer ring; parts without a place are dropped."""
    rows, kinds, blocks = [], [], []
    for row, data in enumerate(_binary(column) if column is not None else ()):
        if data:
            parts: list[tuple[int, Floats]] = []
            _parse(data, 0, parts)
            for kind, block in parts:
                rows.append(row)
                kinds.append(kind)
                blocks.append(block)
    first = np.concatenate([[0], np.cumsum([len(block) for block in blocks], dtype=np.int64)])
    xyz = np.full((first[-1], 3), np.nan)
    if blocks:
        xyz[:, :2] = np.concatenate([block[:, :2] for block in blocks])
    for start, block in zip(first.tolist(), blocks, strict=False):
        if block.shape[1] == 3:
            xyz[start : start + len(block), 2] = block[:, 2]
    shapes = Shapes(np.array(rows, dtype=np.int64), np.array(kinds, dtype=np.int64), first, xyz)
    lost = ~(np.abs(xyz[:, :2]) < _FARTHEST).all(axis=1)
    return shapes.select(np.bincount(shapes.part_of_vertex, lost, len(shapes)) == 0)


def join_shapes(layers: list[Shapes], row_offsets: list[int]) -> Shapes:
    """Put several layers' parts one after another."""
    counts = np.concatenate([np.diff(shapes.first) for shapes in layers])
    return Shapes(
        np.concatenate([s.row + offset for s, offset in zip(layers, row_offsets, strict=True)]),
        np.concatenate([shapes.kind for shapes in layers]),
        np.concatenate([[0], np.cumsum(counts)]),
        np.concatenate([shapes.xyz for shapes in layers]),
    )


def points(xyz: Floats) -> Objects:
    """Make points, with z where it is known and None where x is not."""
    found = np.full(len(xyz), None, dtype=object)
    for row, (x, y, z) in enumerate(xyz.tolist()):
        if not np.isnan(x):
            found[row] = Point(x, y) if np.isnan(z) else Point(x, y, z)
    return found


def line(xyz: Floats) -> LineString:
    """Make a line, with z if every vertex has one."""
    return LineString(xyz[:, :2] if np.isnan(xyz[:, 2]).any() else xyz)


def _binary(column: gpd.GeoSeries) -> Iterator[Any]:
    if hasattr(shapely, "to_wkb"):
        yield from shapely.to_wkb(np.asarray(column.array), byte_order=1)
        return
    from shapely.geos import WKBWriter, lgeos  # one writer: Shapely 1.8 makes one for each call

    writer = WKBWriter(lgeos, big_endian=False)
    for shape in column.array:
        yield None if shape is None or shape.is_empty else writer.write(shape)


def _parse(data: bytes, at: int, parts: list[tuple[int, Floats]]) -> int:
    """Read one geometry of little-endian extended WKB into ``parts``; return where it ends."""
    code, count = struct.unpack_from("<II", data, at + 1)
    kind, has_z = code & 0xFF, bool(code & _HAS_Z)
    width = 2 + has_z + bool(code & _HAS_M)
    at += 5 if kind == POINT else 9
    if kind > POLYGON:
        for _ in range(count):
            at = _parse(data, at, parts)
        return at
    for ring in range(count if kind == POLYGON else 1):
        size = 1 if kind == POINT else count
        if kind == POLYGON:
            size, at = struct.unpack_from("<I", data, at)[0], at + 4
        if size and not ring:
            block = np.frombuffer(data, "<f8", size * width, at).reshape(size, width)
            parts.append((kind, block[:, : 2 + has_z]))
        at += 8 * size * width
    return at
