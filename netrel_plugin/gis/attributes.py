"""Attribute values and field types, between QGIS and pandas."""

from __future__ import annotations

import datetime as dt
import json
from typing import Any

import numpy as np
import pandas as pd
from qgis.core import Qgis, QgsField
from qgis.PyQt import QtCore
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime

if Qgis.QGIS_VERSION_INT >= 33800:
    _Type = QtCore.QMetaType.Type
    _OWN = {"text": _Type.QString, "date": _Type.QDate, "datetime": _Type.QDateTime}
else:
    _Type = QtCore.QVariant.Type
    _OWN = {"text": _Type.String, "date": _Type.Date, "datetime": _Type.DateTime}
_TYPES = {"int": _Type.LongLong, "float": _Type.Double, "bool": _Type.Bool, **_OWN}
_KINDS = {getattr(code, "value", code): kind for kind, code in _TYPES.items()}
_KINDS |= dict.fromkeys((2, 3, 5), "int")  # Qt's Int, UInt and ULongLong
_INFERRED = {
    "boolean": "bool",
    "integer": "int",
    "floating": "float",
    "mixed-integer-float": "float",
    "date": "date",
    "datetime": "datetime",
    "datetime64": "datetime",
}


def kind_of(item: QgsField) -> str:
    """Name a field's type: int, float, bool, text, date, datetime or other."""
    return _KINDS.get(getattr(item.type(), "value", item.type()), "other")


def kind_of_column(column: pd.Series) -> str:
    """Name the field type that holds a column."""
    return _INFERRED.get(pd.api.types.infer_dtype(column, skipna=True), "text")


def new_field(name: str, kind: str) -> QgsField:
    """Make a field of one of the types that `kind_of` names."""
    return QgsField(name, _TYPES[kind])


def _is_null(value: Any) -> bool:
    return value is None or (hasattr(value, "isNull") and value.isNull())


def _as_text(value: Any) -> str:
    if isinstance(value, QDateTime):
        return str(value.toString("yyyy-MM-ddTHH:mm:ss.zzz"))  # as written, in its own time zone
    if isinstance(value, QDate | QTime):
        return str(value.toString(Qt.DateFormat.ISODate))
    if isinstance(value, QByteArray):
        return bytes(value).hex()
    if isinstance(value, list | dict):
        return json.dumps(value, default=str, ensure_ascii=False)
    return str(value)


def column_of(values: list[Any], item: QgsField) -> tuple[pd.Series, dict[Any, Any]]:
    """Convert a field's values to a column. Also map those that changed type to what they were."""
    kind = kind_of(item)
    values = [None if _is_null(value) else value for value in values]
    complete = all(value is not None for value in values)
    dtypes = {
        "float": "float64",
        "int": "int64" if complete else "Int64",
        "bool": "bool" if complete else "boolean",
    }
    if kind in dtypes:
        try:
            return pd.Series(values, dtype=dtypes[kind]), {}
        except (TypeError, ValueError, OverflowError):
            kind = "text"  # SQLite and unsaved edits can hold text in a number field
    column = pd.Series([None if x is None else _as_text(x) for x in values], dtype=object)
    if kind == "text":
        return column, {}
    if kind != "other":
        moments = pd.to_datetime(column, errors="coerce")
        if moments.count() == column.count():  # else a year such as 9999 keeps them all as text
            column = moments
    return column, {key: x for key, x in zip(column, values, strict=True) if x is not None}


def _moment(value: dt.date, kind: str) -> QDate | QDateTime:
    day = QDate(value.year, value.month, value.day)
    if kind == "date":
        return day
    if not isinstance(value, dt.datetime):
        return QDateTime(day, QTime(0, 0))
    # UTC, as QGIS's time slider counts in UTC and a simulated day has no summer time.
    clock = QTime(value.hour, value.minute, value.second, value.microsecond // 1000)
    return QDateTime(day, clock, Qt.TimeSpec.UTC)


def values_of(column: pd.Series, kind: str, originals: dict[Any, Any] | None = None) -> list[Any]:
    """Convert a column to the values of a field of ``kind``, with None for what is missing."""
    convert: Any = {"int": int, "float": float, "bool": bool}.get(kind, _as_text)
    values: list[Any] = []
    for value, missing in zip(column.tolist(), column.isna().tolist(), strict=True):
        if missing:
            values.append(None)
        elif originals and value in originals:
            values.append(originals[value])
        elif kind in ("date", "datetime") and isinstance(value, dt.date):
            values.append(_moment(value, kind))
        else:
            values.append(convert(value))
    return values


def fits(column: pd.Series, item: QgsField) -> bool:
    """Say whether an input's field can still hold a column to which a tool added rows."""
    kind, found = kind_of(item), kind_of_column(column)
    given = column.dropna()
    if given.empty or kind == "other":
        return True
    if kind == "int" and found in ("int", "float"):
        numbers = given.to_numpy(dtype=float)
        narrow = item.type() != _TYPES["int"]
        return bool((numbers == np.round(numbers)).all()) and not (
            narrow and np.abs(numbers).max() >= 2**31
        )
    if kind == "text":
        return found == "text" and not 0 < item.length() < given.astype(str).str.len().max()
    if kind in ("date", "datetime"):
        return found in ("date", "datetime", "text")
    return found == kind or (kind, found) == ("float", "int")
