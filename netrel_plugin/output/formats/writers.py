"""Writing one table through GDAL, by whichever of pyogrio and Fiona GeoPandas came with."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pandas.api import types

from ...core.errors import InputError
from ...core.text import tr
from ...network.reading.vector_files import layer_names
from ..columns import free_name

_INFERRED = {
    "integer": "Int64",
    "floating": "float64",
    "mixed-integer-float": "float64",
    "decimal": "float64",
    "boolean": "boolean",
}


def attribute_names(frame: pd.DataFrame) -> list[Any]:
    """The columns other than the geometry."""
    geometry = frame.geometry.name if isinstance(frame, gpd.GeoDataFrame) else None
    return [name for name in frame.columns if name != geometry]


def plain_columns(frame: pd.DataFrame, name_size: int = 200, dates: bool = True) -> pd.DataFrame:
    """Return the attributes as numbers, truth values, date-times or text, uniquely named.

    Names that fit are served first, so that a shortened name never displaces one.
    """
    names = attribute_names(frame)
    taken = {"geometry"}
    by_fit = sorted(names, key=lambda name: len(str(name).encode()) > name_size)
    new = {name: free_name(str(name) or "field", taken, name_size) for name in by_fit}
    columns = {new[name]: _plain(frame[name], dates) for name in names}
    return pd.DataFrame(columns, index=frame.index)


def _plain(column: pd.Series, dates: bool) -> pd.Series:
    if types.is_numeric_dtype(column) or (dates and types.is_datetime64_any_dtype(column)):
        return column
    values = column.astype(object).where(column.notna(), None)
    dtype = _INFERRED.get(types.infer_dtype(values, skipna=True))
    if dtype:
        with suppress(OverflowError):  # a whole number beyond 64 bits keeps its digits as text
            return values.astype(dtype)
    text = [None if value is None else _text(value) for value in values]
    return pd.Series(text, index=column.index, dtype=object)


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, list | tuple | np.ndarray):
        # In brackets, GDAL would write it to GeoJSON as an array, on which Fiona 1.8 may crash.
        return ", ".join(map(_text, value))
    if isinstance(value, pd.Timestamp):
        return str(value.isoformat(" ").removesuffix(" 00:00:00"))
    return str(value)


def write_layer(
    table: pd.DataFrame,
    geometry: gpd.GeoSeries | None,
    path: Path,
    driver: str,
    layer: str | None = None,
    **options: str,
) -> None:
    """Write attributes from `plain_columns`, with GDAL's layer options. Failure is an OSError."""
    _try_room(path, _likely_size(table, geometry))
    write = _with_pyogrio if find_spec("pyogrio") else _with_fiona
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            write(table, geometry, path, driver, layer, options)
        layer_names(path)  # fails on a file that is cut short, which GDAL may not report
    except InputError as error:
        raise OSError(tr("it came out incomplete, so the disk may be full")) from error
    except Exception as error:
        # Each library, in each version, has its own classes for what GDAL reports.
        if isinstance(error, RuntimeError) or type(error).__module__.startswith(("fiona", "pyog")):
            raise OSError(str(error)[:200]) from error
        raise


def _likely_size(table: pd.DataFrame, geometry: gpd.GeoSeries | None) -> int:
    """A generous estimate of the bytes needed, in whichever format."""
    row = 200
    for name, column in table.items():
        longest = column.dropna().astype(str).str.len().max() if column.dtype == object else 0
        row += len(name) + (max(80, int(longest)) if longest > 0 else 24)
    shapes = 0 if geometry is None else sum(map(len, geometry.dropna().to_wkb()))
    return 200_000 + row * len(table) + 3 * shapes


def _try_room(path: Path, size: int) -> None:
    """Meet a full disk or a quota here, where the error says so, and not inside GDAL."""
    size += path.stat().st_size if path.exists() else 0
    with tempfile.TemporaryFile(dir=path.parent) as probe:
        for start in range(0, size, 1 << 20):
            probe.write(bytes(min(1 << 20, size - start)))
        probe.flush()


def _with_pyogrio(
    table: pd.DataFrame,
    geometry: gpd.GeoSeries | None,
    path: Path,
    driver: str,
    layer: str | None,
    options: dict[str, str],
) -> None:
    import pyogrio

    frame = table if geometry is None else gpd.GeoDataFrame(table, geometry=geometry)
    # GDAL before 3.7 warns of any later version of the format.
    dataset = {"VERSION": "1.2"} if driver == "GPKG" else {}
    pyogrio.write_dataframe(
        frame, str(path), layer, driver, dataset_options=dataset, layer_options=options
    )


def _with_fiona(
    table: pd.DataFrame,
    geometry: gpd.GeoSeries | None,
    path: Path,
    driver: str,
    layer: str | None,
    options: dict[str, str],
) -> None:
    import fiona

    schema = {
        "geometry": "None" if geometry is None else _geometry_type(geometry),
        "properties": {name: _fiona_type(table[name]) for name in table.columns},
    }
    crs = geometry.crs.to_wkt() if geometry is not None and geometry.crs else None
    with fiona.open(
        path, "w", driver, schema, crs_wkt=crs, layer=layer, encoding="utf-8", **options
    ) as target:
        target.writerecords(_records(table, geometry))


def _geometry_type(geometry: gpd.GeoSeries) -> str:
    kinds = set(geometry.geom_type.dropna())
    if len(kinds) != 1:
        return "Unknown"
    return ("3D " if geometry.has_z.any() else "") + str(kinds.pop())


def _fiona_type(column: pd.Series) -> str:
    if types.is_bool_dtype(column):
        return "bool"
    if types.is_numeric_dtype(column):
        return "int" if types.is_integer_dtype(column) else "float"
    return "datetime" if types.is_datetime64_any_dtype(column) else "str"


def _records(table: pd.DataFrame, geometry: gpd.GeoSeries | None) -> Iterator[dict[str, Any]]:
    columns = {
        name: column.astype(object).where(column.notna(), None).tolist()
        for name, column in table.items()
    }
    for name in table.select_dtypes(["datetime", "datetimetz"]):
        columns[name] = [value and value.isoformat() for value in columns[name]]
    shapes = [None] * len(table) if geometry is None else list(geometry)
    for row, shape in enumerate(shapes):
        yield {
            "geometry": None if shape is None or shape.is_empty else shape.__geo_interface__,
            "properties": {name: values[row] for name, values in columns.items()},
        }
