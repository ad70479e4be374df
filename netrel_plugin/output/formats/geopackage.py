"""Writing tables, with their styles, to a GeoPackage."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd

from ...core.errors import OutputError
from ...core.text import tr
from ..columns import free_name
from ..result import Output
from .styles import named_styles
from .writers import plain_columns, write_layer

# The table in which QGIS looks for a layer's styles.
_STYLES = """
CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
);
INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
"""
# Older GDAL stores "no CRS" as 0, which readers take for degrees. -1 is plain x and y.
_CARTESIAN = """
UPDATE gpkg_contents SET srs_id = -1 WHERE srs_id = 0 AND data_type = 'features';
UPDATE gpkg_geometry_columns SET srs_id = -1 WHERE srs_id = 0;
"""
_ADD_STYLE = """
INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column,
    styleName, styleQML, useAsDefault, description)
VALUES ('', '', ?, ?, ?, ?, ?, ?)
"""


def write_geopackage(
    tables: Mapping[str, pd.DataFrame], outputs: Mapping[str, Output], path: Path
) -> None:
    """Write a new GeoPackage with a layer for each table, and each of its themes as a style."""
    styled = []
    for name, frame in tables.items():
        table = plain_columns(frame)
        geometry = frame.geometry if isinstance(frame, gpd.GeoDataFrame) else None
        taken = {column.lower() for column in table.columns}
        key, shape = free_name("fid", taken), free_name("geom", taken)
        write_layer(table, geometry, path, "GPKG", name, FID=key, GEOMETRY_NAME=shape)
        styled.append((name, "" if geometry is None else shape, named_styles(outputs[name], frame)))
    store_styles(path, styled)


def store_styles(path: Path, layers: Iterable[tuple[str, str, Mapping[str, str]]]) -> None:
    """Set the styles of each (table, geometry column, QML by title); the first is the default."""
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript(_STYLES + _CARTESIAN)
            for table, column, styles in layers:
                database.execute("DELETE FROM layer_styles WHERE f_table_name = ?", (table,))
                for index, (label, style) in enumerate(styles.items()):
                    database.execute(_ADD_STYLE, (table, column, label, style, not index, label))
    except sqlite3.Error as error:
        raise OSError(str(error)) from error


def refuse_other_layers(path: Path, names: Iterable[str]) -> None:
    """Refuse to replace a GeoPackage that has layers other than these and an earlier result's."""
    if not path.is_file():
        return
    expected = {*names, "summary", "layer_styles"}
    for (listed,) in _rows(path, "SELECT text FROM summary WHERE topic='about' AND key='tables'"):
        expected.update(str(listed).split(","))
    others = [
        x for (x,) in _rows(path, "SELECT table_name FROM gpkg_contents") if x not in expected
    ]
    if others:
        raise OutputError(
            tr(
                "{path} holds other layers ({names}) that would be lost. Choose another name."
            ).format(path=path, names=", ".join(others[:5]))
        )


def _rows(path: Path, query: str) -> list[tuple[str]]:
    try:
        with closing(sqlite3.connect(path, timeout=1)) as database:
            return database.execute(query).fetchall()
    except sqlite3.Error:
        return []
