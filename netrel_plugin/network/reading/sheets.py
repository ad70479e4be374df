"""Rows of text cells, from a CSV file or a spreadsheet, as a typed table."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, zip_longest
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely import wkt
from shapely.errors import ShapelyError

from ...core.errors import InputError
from ...core.text import tr
from ..columns.units import FACTORS, find_unit
from ..limits import check_size

Row = tuple[int, list[str]]  # the line or row number, and its cells

_DELIMITERS = ("\t", ";", ",", "|")
_LOOK_AHEAD = 60
_VALUE = re.compile(r"[-+]?[\d.,:/ -]*\d[\d.,:/ -]*")
_GUARD = re.compile(r"^'(?=[=+\-@])")  # keeps a spreadsheet from running text as a formula
_TOTAL = re.compile(r"((grand )?total[es]?|sum|summe|gesamt|razem|итого)\s*:?", re.I)
_WHOLE = re.compile(r"-?(0|[1-9]\d{0,14})")
_DECIMAL = {
    mark: re.compile(
        rf"[-+]?((0|[1-9]\d{{0,14}}|[1-9]\d{{0,2}}([{group} '’\xa0\u202f]\d{{3}})+)([{mark}]\d*)?"
        rf"|[{mark}]\d+)([eE][-+]?\d{{1,2}})?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_ID_NAME = re.compile(r"id$|^id|name|node|^from$|^to$|^link$|^pipe$|code|block|parent", re.I)
_WKT_NAMES = ("wkt", "wkt_geom", "geometry", "geom", "the_geom", "shape")
_POINT_NAMES = (
    ("x", "y", None),
    ("easting", "northing", None),
    ("x_coord", "y_coord", None),
    ("xcoord", "ycoord", None),
    ("point_x", "point_y", None),
    ("longitude", "latitude", 4326),
    ("lon", "lat", 4326),
    ("long", "lat", 4326),
    ("lng", "lat", 4326),
)


def csv_table(text: str, name: str, crs: Any = None) -> pd.DataFrame:
    """Read delimited text, whichever of tab, semicolon, comma and bar separates its cells."""
    text = text.rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(tr("{name} is not a text file. Save it as CSV.").format(name=name))
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a long line as WKT
    stated = re.match(r'"?sep=(.)"?\s*[\r\n]', text)
    delimiter = stated[1] if stated else _delimiter(text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    for cells in reader:
        rows.append((line, cells))
        line = reader.line_num + 1
    _refuse_truncated(text, rows, delimiter, name)
    return sheet_table(rows[1:] if stated else rows, name, crs, comma_hint=delimiter == ";")


def _delimiter(text: str) -> str:
    """Choose the delimiter that gives a header, and most rows, the same number of cells."""

    def evidence(delimiter: str) -> tuple[bool, int, int]:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        rows = [row for row in islice(reader, _LOOK_AHEAD) if len(row) > 1]
        if not rows:
            return False, 0, 0
        width, count = Counter(map(len, rows)).most_common(1)[0]
        named = any(len(row) >= width and not _values_in(row) for row in rows[:10])
        return named, count, width

    best = max(_DELIMITERS, key=evidence)
    return best if evidence(best)[0] or evidence(best)[2] > 2 else ";"


def _refuse_truncated(text: str, rows: list[Row], delimiter: str, name: str) -> None:
    if not rows:
        return
    line, last = rows[-1]
    tail = "".join(islice(io.StringIO(text, newline=""), line - 1, None))
    opened = re.search(rf'(^|{re.escape(delimiter)}) *"([^"]|"")*\Z', tail) and tail.count('"') % 2
    widths = {len(cells) for _, cells in rows[-6:-1] if cells}
    short = len(rows) > 2 and len(widths) == 1 and len(last) < min(widths) and len(last) > 1
    if opened or (short and not text.endswith(("\n", "\r"))):
        raise InputError(
            tr(
                "{name}, line {line}: the file ends in the middle of this row, or a quotation "
                "mark is never closed. Copy or export the file again."
            ).format(name=name, line=line)
        )


def sheet_table(
    rows: Sequence[Row], name: str, crs: Any = None, comma_hint: bool = False
) -> pd.DataFrame:
    """Find the header, type the columns, and make geometry from WKT or x and y columns.

    A column becomes numbers only when that loses nothing: ids such as 007 stay text.
    """
    stripped = [
        (number, [_GUARD.sub("", cell.strip()) for cell in cells]) for number, cells in rows
    ]
    filled = [row for row in stripped if any(row[1])]
    if not filled:
        raise InputError(tr("{name} is empty.").format(name=name))
    start = _header_position([cells for _, cells in filled[:_LOOK_AHEAD]], name)
    header = filled[start][1]
    body = [row for row in filled[start + 1 :] if row[1] != header and not _is_remark(row[1])]
    if body and _is_units(body[0][1]):
        header = [_with_unit(*pair) for pair in zip_longest(header, body.pop(0)[1], fillvalue="")]
    if len(body) > 1 and _TOTAL.fullmatch(next(filter(None, body[-1][1]))):
        body.pop()
    for number, cells in body:
        if any(cells[len(header) :]):
            raise InputError(
                tr(
                    "{name}, line {line}: more values than the header has names ({n}). Put "
                    "quotation marks round text, and round numbers with a decimal comma."
                ).format(name=name, line=number, n=len(header))
            )
    check_size(name, len(body))
    columns: dict[str, list[str]] = {}
    for position, title in enumerate(header):
        cells = [row[position] if position < len(row) else "" for _, row in body]
        if title or any(cells):
            columns[_unused(" ".join(title.split()) or f"field_{position + 1}", columns)] = cells
    mark = _decimal_mark(columns)
    typed = {title: _typed(title, cells, mark, comma_hint) for title, cells in columns.items()}
    frame = pd.DataFrame(typed).set_axis(pd.Index([number for number, _ in body], dtype="int64"))
    return _with_geometry(frame, name, crs)


def _values_in(cells: Sequence[str]) -> int:
    return sum(bool(_VALUE.fullmatch(cell.strip())) for cell in cells)


def _is_remark(cells: list[str]) -> bool:
    return cells[0].startswith("# ") and not _values_in(cells[1:])


def _unit_in(cell: str) -> str:
    return next(filter(None, (find_unit(quantity, cell) for quantity in FACTORS)), "")


def _is_units(cells: list[str]) -> bool:
    """Tell a row of units under the header from a row of data."""
    filled = [cell for cell in cells if cell.strip("-")]
    known = sum(bool(_unit_in(cell)) for cell in filled)
    return not _values_in(cells) and 2 * known > len(filled) and not _unit_in(cells[0])


def _with_unit(title: str, unit: str) -> str:
    stated = _unit_in(re.split(r"[ _(\[]", title.strip(")]"))[-1]) == _unit_in(unit)
    return title if stated or not _unit_in(unit) else f"{title} ({unit.strip('()[]')})"


def _header_position(rows: list[list[str]], name: str) -> int:
    """Skip titles: the header is the first row that is mostly filled, and mostly with words."""
    counts = [sum(map(bool, cells)) for cells in rows]
    for position, cells in enumerate(rows):
        if 2 * counts[position] <= max(counts) or _is_remark(cells):
            continue
        if 2 * _values_in(cells) >= counts[position]:
            continue
        later = rows[position + 1 :]
        fuller_words = (
            later and counts[position + 1] > counts[position] and not _values_in(later[0])
        )
        if not (fuller_words and any(map(_values_in, later))):
            return position
    raise InputError(
        tr("{name} has no header. Put the names of the columns in its first row.").format(name=name)
    )


def _unused(title: str, taken: dict[str, list[str]]) -> str:
    choices = (title if n == 1 else f"{title}_{n}" for n in range(1, len(taken) + 2))
    return next(choice for choice in choices if choice not in taken)


def _decimal_mark(columns: dict[str, list[str]]) -> str:
    """Return the decimal mark that the file's unambiguous numbers use, or nothing."""
    marks = set()
    for title, cells in columns.items():
        fitting = _fitting_marks(set(cells) - {""})
        if len(fitting) == 1 and not _ID_NAME.search(title):
            marks.add(fitting[0])
    return marks.pop() if len(marks) == 1 else ""


def _fitting_marks(values: set[str]) -> list[str]:
    return [mark for mark, pattern in _DECIMAL.items() if all(map(pattern.fullmatch, values))]


def _typed(title: str, cells: list[str], file_mark: str, comma_hint: bool) -> pd.Series:
    values = set(cells) - {""}
    text = pd.Series([cell or None for cell in cells], dtype=object)
    if not values:
        return text
    if all(map(_WHOLE.fullmatch, values)):
        numbers = pd.Series([float(cell or "nan") for cell in cells])
        return numbers.astype("int64") if all(cells) else numbers
    marks = [] if _ID_NAME.search(title) else _fitting_marks(values)
    if len(marks) == 2:  # as in 1.250 or 1,250: the rest of the file decides
        has_comma = any("," in value for value in values)
        marks = list(file_mark or ("." if not has_comma else "," if comma_hint else ""))
    if not marks:
        return text
    dropped = re.compile(rf"[^\d{marks[0]}eE+-]")
    return pd.Series([float(dropped.sub("", cell).replace(",", ".") or "nan") for cell in cells])


def _with_geometry(frame: pd.DataFrame, name: str, crs: Any) -> pd.DataFrame:
    titles = {title.lower(): title for title in frame.columns}
    for title in (titles[known] for known in _WKT_NAMES if known in titles):
        texts = frame[title].dropna().astype(str)
        if texts.str.match(r"(?i)(SRID=\d+;)?\s*(MULTI)?(POINT|LINESTRING|POLYGON)").any():
            srid = re.match(r"(?i)SRID=(\d+);", texts.iloc[0])
            shapes = [_shape(text, name, line, title) for line, text in frame[title].items()]
            geometry = gpd.GeoSeries(shapes, index=frame.index)
            crs = crs or (int(srid[1]) if srid else None)
            return gpd.GeoDataFrame(frame.drop(columns=title), geometry=geometry, crs=crs)
    for east, north, implied in _POINT_NAMES:
        if east in titles and north in titles:
            x, y = frame[titles[east]], frame[titles[north]]
            if x.dtype != object and y.dtype != object:
                points = gpd.points_from_xy(x, y)
                points[np.asarray(x.isna() | y.isna())] = None
                plain = frame.rename(columns={"geometry": "geometry_2"})
                return gpd.GeoDataFrame(plain, geometry=points, crs=crs or implied)
    return frame


def _shape(text: str | None, name: str, line: int, title: str) -> Any:
    if not text:
        return None
    try:
        return wkt.loads(re.sub(r"(?i)^SRID=\d+;", "", text).encode("ascii").decode())
    except (ShapelyError, ValueError, NotImplementedError):
        raise InputError(
            tr("{name}, line {line}, field {field}: '{text}' is not a WKT geometry.").format(
                name=name, line=line, field=title, text=text[:60]
            )
        ) from None
