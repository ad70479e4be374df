"""Cell values as people type them: text, numbers with units, dates and yes/no words.

Every function takes a column and returns an array, with NaN, NaT or "" for what is blank or
cannot be read. `Attributes` adds units, range checks and messages.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints, Objects

DecimalMark = Literal["auto", "point", "comma"]
DateOrder = Literal["auto", "day", "month"]

_NULLS = frozenset({"", "null", "<null>", "nan", "nat", "<na>"})
_UNKNOWN = re.compile(
    r"[-–—?.\s]*|n/?[ad]|n\.[ad]\.?|#n/a|none|unk(nown)?|u|tbd|to input|unbekannt|inconnu"
    r"|desconocido|sconosciuto|onbekend",
    re.IGNORECASE,
)
_YES = re.compile("1|y|yes|t|true|on|x|j|ja|oui|si|sim|tak|da|ano|wahr|vrai|verdadero|да")
_NO = re.compile("0|n|no|f|false|off|nein|non|nao|nie|nee|ne|nej|falsch|faux|falso|нет")

_PREFIX = r"(?:(?:dn|nd|nw|od|id|de|da|du|nps|d|ø|⌀|φ|ф|ду)\s*[=:.-]?\s*)?"
_NUMBER = re.compile(
    _PREFIX + r"([-+]?(?:\d+(?:[ ']\d{3}(?!\d))*[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?)\s*(\D.*)?"
)
_FRACTION = re.compile(_PREFIX + r"(?:(\d+)[ -]+)?([1357])/([248])(?![\d.,])\s*(\D.*)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_VULGAR = re.compile(r"(?<=\d)(?=[¼½¾])")

_TIME = r"(?:[t ,]+(\d{1,2}):(\d\d)(?::(\d\d))?(?:[.,]\d+)?\s*([ap]m)?\s*(?:z|utc|[-+][\d:]+)?)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})(?:[-/.](\d{1,2}))?\.?" + _TIME)
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})[-/.] ?(\d{4}|\d\d)\.?" + _TIME)
_MONTH_NAME = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")


def plain(text: str) -> str:
    """Reduce a name or word to lower-case letters and digits without accents."""
    text = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
    return "".join(letter for letter in text if letter.isalnum())


def texts(column: pd.Series) -> Objects:
    """Read trimmed text. A whole number reads alike from any field type: 12.0 gives "12"."""
    codes, distinct = _distinct(column)
    return np.array(distinct, dtype=object)[codes]


def blanks(column: pd.Series) -> Bools:
    """Mark the cells that are empty or say "unknown"."""
    if column.dtype.kind in "iufb":
        return np.asarray(column.isna(), dtype=bool)
    codes, distinct = _distinct(column)
    return np.array([bool(_UNKNOWN.fullmatch(text)) for text in distinct])[codes]


def numbers(column: pd.Series, decimal_mark: DecimalMark = "auto") -> Floats:
    """Read plain numbers, with a decimal point or comma and any thousands separator."""
    values, suffixes = quantities(column, decimal_mark)
    return np.where(suffixes == "", values, np.nan)


def quantities(column: pd.Series, decimal_mark: DecimalMark = "auto") -> tuple[Floats, Objects]:
    """Read numbers and the text after each: ``DN150``, ``150 mm``, ``6"``, ``1 1/2 in``, ``0,5``.

    A ``DN`` size counts as millimetres.
    """
    if column.dtype.kind in "iufb":
        values = np.array(column.astype("float64"), dtype=np.float64)
        values[np.isinf(values)] = np.nan
        return values, np.full(len(values), "", dtype=object)
    codes, distinct = _distinct(column)
    parts = [_split(text) for text in distinct]
    if decimal_mark == "auto":
        decimal_mark = _decimal_mark(digits for digits, _ in parts) or "comma"
    values = np.array([_number(digits, decimal_mark) for digits, _ in parts])
    return values[codes], np.array([suffix for _, suffix in parts], dtype=object)[codes]


def ambiguous_number(column: pd.Series) -> str:
    """Return a value such as "1,250" if nothing in the column tells what its comma means."""
    if column.dtype.kind in "iufb":
        return ""
    digits = [_split(text)[0] for text in _distinct(column)[1]]
    return "" if _decimal_mark(digits) else next(text for text in digits if "," in text)


def flags(column: pd.Series) -> Floats:
    """Read yes as 1 and no as 0, in the main European languages. "Y - YES" counts too."""
    codes, distinct = _distinct(column)
    words = [plain(text.split(" - ")[0].removesuffix(".0")) for text in distinct]
    found = [1.0 if _YES.fullmatch(w) else 0.0 if _NO.fullmatch(w) else np.nan for w in words]
    return np.array(found)[codes]


def dates(column: pd.Series, order: DateOrder = "auto") -> Objects:
    """Read dates as ``datetime64[s]``, in the time zone they were written in.

    Besides written dates these are read: a year (as 1 January), YYYYMMDD, a spreadsheet's day
    number, and Esri's milliseconds since 1970. Check `ambiguous_date` where the month matters.
    """
    codes, distinct = _distinct(column)
    if order == "auto":
        order = _date_order(distinct) or "day"
    found = [_date(text.casefold(), order == "day") for text in distinct]
    return np.array(found, dtype="datetime64[s]")[codes]


def ambiguous_date(column: pd.Series) -> str:
    """Return a value such as "01/02/2024" if nothing in the column tells day from month."""
    distinct = _distinct(column)[1]
    if _date_order(distinct):
        return ""
    found = (_YEAR_LAST.fullmatch(text.casefold()) for text in distinct)
    return next((m[0] for m in found if m and int(m[1]) != int(m[3])), "")


def years(column: pd.Series) -> Floats:
    """Read the calendar year of dates or years."""
    found = dates(column)
    return np.where(np.isnat(found), np.nan, found.astype("datetime64[Y]").astype(float) + 1970)


def _distinct(column: pd.Series) -> tuple[Ints, list[str]]:
    """List the distinct values as text, so that each is parsed once. The last is the blank."""
    try:
        codes, values = pd.factorize(column.to_numpy() if column.dtype == object else column)
    except TypeError:  # lists and other values that cannot be hashed
        codes, values = pd.factorize(column.map(str))
    return codes, [*map(_text, values.tolist()), ""]


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = str(value).strip()
    return "" if text.casefold() in _NULLS else text


def _split(text: str) -> tuple[str, str]:
    """Separate the digits from the unit."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _VULGAR.sub(" ", text))
        text = text.replace("⁄", "/").replace("−", "-").replace("’", "'")
    text = text.casefold()
    if found := _FRACTION.fullmatch(text):
        value = int(found[1] or 0) + int(found[2]) / int(found[3])
        return f"{value:e}", found[4] or "in"
    if found := _NUMBER.fullmatch(text):
        implied = "mm" if text.startswith(("dn", "ду")) else ""
        return found[1].replace(" ", "").replace("'", ""), found[2] or implied
    return "", ""


def _decimal_mark(all_digits: Iterable[str]) -> Literal["point", "comma", ""]:
    """Find a value that shows which mark is the decimal one."""
    comma = point = False
    for digits in all_digits:
        if "," in digits and "." in digits:
            return "comma" if digits.rfind(",") > digits.rfind(".") else "point"
        if "," in digits:
            if digits.count(",") > 1 and _GROUPED[","].fullmatch(digits):
                return "point"
            if not _GROUPED[","].fullmatch(digits):
                return "comma"
            comma = True
        point |= "." in digits and not _GROUPED["."].fullmatch(digits)
    return "point" if point or not comma else ""


def _number(digits: str, decimal_mark: str) -> float:
    decimal, other = (",", ".") if decimal_mark == "comma" else (".", ",")
    whole, _, fraction = digits.partition(decimal)
    if _GROUPED[other].fullmatch(whole):
        digits = f"{whole.replace(other, '')}.{fraction}"
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        return np.nan
    return value if np.isfinite(value) else np.nan


def _date_order(distinct: list[str]) -> Literal["day", "month", ""]:
    found = [m for text in distinct if (m := _YEAR_LAST.fullmatch(text.casefold()))]
    day, month = sum(int(m[1]) > 12 for m in found), sum(int(m[3]) > 12 for m in found)
    if day != month:
        return "day" if day > month else "month"
    return "day" if all(m[2] == "." for m in found) else ""


def _date(text: str, day_first: bool) -> datetime | None:
    try:
        if found := _YEAR_FIRST.fullmatch(text):
            return _moment(int(found[1]), int(found[2]), int(found[3] or 1), found.groups()[3:])
        if found := _YEAR_LAST.fullmatch(text):
            day, month = (found[1], found[3]) if day_first else (found[3], found[1])
            year = int(found[4]) + (2000 if len(found[4]) == 2 else 0)
            if len(found[4]) == 2 and year > datetime.now().year:
                year -= 100
            return _moment(year, int(month), int(day), found.groups()[4:])
        if _MONTH_NAME.search(text) and re.search(r"\d\d", text):
            moment = pd.Timestamp(text).to_pydatetime().replace(tzinfo=None)
            if str(moment.year) not in text and moment.year > datetime.now().year:
                return moment.replace(year=moment.year - 100)
            return moment
        return _numbered_date(float(text.replace(",", ".")))
    except (ValueError, OverflowError):
        return None


def _moment(year: int, month: int, day: int, clock: tuple[str | None, ...]) -> datetime:
    hour, minute, second = (int(part or 0) for part in clock[:3])
    if clock[3]:
        hour = hour % 12 + (12 if clock[3] == "pm" else 0)
    return datetime(year, month, day, hour, minute, second)


def _numbered_date(number: float) -> datetime | None:
    if 1000 <= number < 3000:
        return datetime(int(number), 1, 1)
    if 10_000 <= number < 80_000:
        return datetime(1899, 12, 30) + timedelta(seconds=round(number * 86400))
    if 1e7 <= number < 3e7:
        return datetime.strptime(str(int(number)), "%Y%m%d")
    if abs(number) >= 1e10:
        return datetime(1970, 1, 1) + timedelta(milliseconds=number)
    return None
