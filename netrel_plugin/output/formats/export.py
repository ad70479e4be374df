"""Saving result tables as a GeoPackage, shapefiles, GeoJSON or CSV."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import geopandas as gpd
import pandas as pd
from pandas.api import types

from ...core.errors import OutputError
from ...core.text import tr
from ..result import Output
from .files import check_target, staged
from .geopackage import refuse_other_layers, write_geopackage
from .styles import qml
from .writers import attribute_names, plain_columns, write_layer

FORMATS = (".gpkg", ".shp", ".geojson", ".csv")

_FORMULA = re.compile(r"[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?[\d.,]+")
_DBF_NAME = 10
_DBF_TEXT = 254


def check_export(path: Path, names: Iterable[str], protected: Iterable[Path] = ()) -> None:
    """Raise `OutputError` unless tables of these names may be saved to ``path``."""
    if path.suffix.lower() not in FORMATS:
        raise OutputError(
            tr("{path}: the name must end in one of {formats}.").format(
                path=path, formats=", ".join(FORMATS)
            )
        )
    check_target(path, protected)
    if path.suffix.lower() == ".gpkg":
        refuse_other_layers(path, names)


def write_tables(
    tables: Mapping[str, pd.DataFrame],
    outputs: Mapping[str, Output],
    path: Path,
    protected: Iterable[Path] = (),
) -> list[Path]:
    """Save all tables in the format that ``path`` names, or none; return the files written.

    A GeoPackage holds them all. Otherwise the first goes to ``path`` and the others beside it,
    as NAME_table, in CSV if they have no geometry; NAME_fields.csv explains every column.
    """
    protected = list(protected)
    check_export(path, outputs, protected)
    with staged(path, protected) as draft:
        if path.suffix.lower() == ".gpkg":
            write_geopackage(tables, outputs, draft)
        else:
            _write_each(tables, outputs, draft)
        return [path.with_name(file.name) for file in sorted(draft.parent.iterdir())]


def _write_each(
    tables: Mapping[str, pd.DataFrame], outputs: Mapping[str, Output], path: Path
) -> None:
    dictionary = []
    for index, (name, frame) in enumerate(tables.items()):
        file = path.with_name(f"{path.stem}_{name}{path.suffix}") if index else path
        geometry = frame.geometry if isinstance(frame, gpd.GeoDataFrame) else None
        if geometry is None and index:
            file = file.with_suffix(".csv")
        suffix = file.suffix.lower()
        table = plain_columns(frame, _DBF_NAME if suffix == ".shp" else 200, dates=False)
        {".shp": _shapefile, ".geojson": _geojson, ".csv": _csv}[suffix](table, geometry, file)
        if suffix != ".csv":
            file.with_suffix(".qml").write_text(qml(outputs[name], frame), encoding="utf-8")
        fields = {field.name: field for field in outputs[name].fields}
        for stored, original in zip(table.columns, attribute_names(frame), strict=True):
            field = fields.get(original)
            about = (tr(field.alias), field.unit, tr(field.help)) if field else (original, "", "")
            dictionary.append((file.name, stored, *about))
    columns = ["file", "field", "name", "unit", "meaning"]
    listing = plain_columns(pd.DataFrame(dictionary, columns=columns))
    _write_csv_text(listing, path.with_name(f"{path.stem}_fields.csv"))


def _shapefile(table: pd.DataFrame, geometry: gpd.GeoSeries | None, path: Path) -> None:
    """Numbers keep 15 decimals; the format cuts text at 254 bytes."""
    if geometry is None or geometry.isna().all():
        geometry = gpd.GeoSeries([None] * len(table), table.index, getattr(geometry, "crs", None))
    table = table.copy()
    for name, column in table.items():
        if types.is_object_dtype(column):
            table[name] = column.map(_fitting, na_action="ignore").astype(object)
    write_layer(table, geometry, path, "ESRI Shapefile", ENCODING="UTF-8")


def _fitting(text: str) -> str:
    return text.encode()[:_DBF_TEXT].decode(errors="ignore")


def _geojson(table: pd.DataFrame, geometry: gpd.GeoSeries | None, path: Path) -> None:
    """GeoJSON can name a CRS only by its EPSG code; any other becomes the format's own WGS 84."""
    if geometry is not None and geometry.crs and not geometry.crs.is_engineering:
        code = geometry.crs.to_epsg()
        geometry = geometry.set_crs(code, allow_override=True) if code else geometry.to_crs(4326)
    write_layer(table, geometry, path, "GeoJSON")


def _csv(table: pd.DataFrame, geometry: gpd.GeoSeries | None, path: Path) -> None:
    """Geometry goes last, as WKT. The .csvt file tells QGIS which columns are text."""
    kinds = [_csv_type(column) for _, column in table.items()]
    if geometry is not None and geometry.notna().any():
        table = table.assign(WKT=geometry.to_wkt(rounding_precision=-1))
        kinds = [*kinds[: len(table.columns) - 1], "WKT"]
        if geometry.crs:
            wkt = geometry.crs.to_wkt("WKT1_GDAL") or geometry.crs.to_wkt()
            path.with_suffix(".prj").write_text(wkt, encoding="utf-8")
    path.with_suffix(".csvt").write_text(",".join(kinds) + "\n", encoding="ascii")
    _write_csv_text(table, path)


def _csv_type(column: pd.Series) -> str:
    if types.is_bool_dtype(column) or types.is_integer_dtype(column):
        return "Integer64"
    return "Real" if types.is_numeric_dtype(column) else "String"


def _write_csv_text(table: pd.DataFrame, path: Path) -> None:
    columns = [[_cell(value) for value in column.astype(object)] for _, column in table.items()]
    rows = [map(_cell, table.columns), *zip(*columns, strict=True)]
    text = "".join(",".join(row) + "\r\n" for row in rows)
    # Excel reads UTF-8 only after a byte order mark, which some other programs dislike.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _cell(value: object) -> str:
    """Quote all text, and disarm what a spreadsheet would run as a formula."""
    if isinstance(value, str):
        guard = "'" if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else ""
        return '"' + guard + value.replace('"', '""') + '"'
    if pd.isna(value):
        return ""
    return str(int(value)) if types.is_bool(value) else str(value)  # type: ignore[call-overload]
