"""The one unit converter. Each quantity has one unit inside NetRel, whose factor is 1."""

import re
import unicodedata
from typing import Literal

Quantity = Literal["diameter", "length", "height", "pressure", "flow", "volume", "power", "time"]

FOOT_M = 0.3048
_GALLON_L = 3.785411784
_IMPERIAL_GALLON_L = 4.54609
_CUBIC_FOOT_L = 1000 * FOOT_M**3
_DAY_S = 86400.0
_KPA_M = 1 / 9.80665

FACTORS: dict[Quantity, dict[str, float]] = {
    "diameter": {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "ft": 1000 * FOOT_M},
    "length": {"m": 1.0, "km": 1000.0, "ft": FOOT_M, "mi": 5280 * FOOT_M},
    "height": {"m": 1.0, "ft": FOOT_M},
    "pressure": {
        "m": 1.0,
        "ft": FOOT_M,
        "bar": 100 * _KPA_M,
        "kpa": _KPA_M,
        "psi": 6.894757293 * _KPA_M,
    },
    "flow": {
        "lps": 1.0,
        "lpm": 1 / 60,
        "lph": 1 / 3600,
        "lpd": 1 / _DAY_S,
        "mld": 1e6 / _DAY_S,
        "cms": 1000.0,
        "cmh": 1000 / 3600,
        "cmd": 1000 / _DAY_S,
        "cmy": 1000 / (365 * _DAY_S),
        "gpm": _GALLON_L / 60,
        "gpd": _GALLON_L / _DAY_S,
        "mgd": 1e6 * _GALLON_L / _DAY_S,
        "imgd": 1e6 * _IMPERIAL_GALLON_L / _DAY_S,
        "cfs": _CUBIC_FOOT_L,
        "afd": 43560 * _CUBIC_FOOT_L / _DAY_S,
    },
    "volume": {"m3": 1.0, "l": 1e-3, "ft3": FOOT_M**3, "gal": _GALLON_L / 1000},
    "power": {"kw": 1.0, "w": 1e-3, "hp": 0.745699872},
    "time": {"h": 1.0, "min": 1 / 60, "d": 24.0},
}

_SPELLINGS = {
    "mm": "millimetres millimeters мм",
    "m": "metre metres meter meters mwc mh2o mca mce masl м",
    "in": "inch inches zoll pulg pol",
    "ft": "foot feet",
    "mi": "mile miles",
    "lps": "ls lsec",
    "lpm": "lmin",
    "lph": "lh",
    "lpd": "ld lday",
    "mld": "mlday",
    "cms": "m3s",
    "cmh": "m3h m3hr",
    "cmd": "m3d m3day",
    "cmy": "m3y m3a m3yr m3year",
    "gpm": "galmin",
    "cfs": "ft3s",
    "h": "hr hrs hour hours",
    "d": "day days",
}
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_SYMBOLS = {
    "lps": "L/s",
    "lpm": "L/min",
    "lph": "L/h",
    "lpd": "L/day",
    "mld": "ML/day",
    "cms": "m³/s",
    "cmh": "m³/h",
    "cmd": "m³/day",
    "cmy": "m³/year",
    "in": "inches",
    "kpa": "kPa",
    "kw": "kW",
    "w": "W",
    "m3": "m³",
    "ft3": "ft³",
    "l": "L",
}


def find_unit(quantity: Quantity, text: str) -> str:
    """Return the key in `FACTORS` for a unit as people write it, or "" if it is none."""
    text = unicodedata.normalize("NFKC", text).casefold().strip()
    if text in ('"', "''", "”", "“", "′′"):
        text = "in"
    elif text in ("'", "′"):
        text = "ft"
    word = re.sub(r"[\W_]", "", text)
    unit = _UNIT_OF.get(word, word)
    return unit if unit in FACTORS[quantity] else ""


def factor(quantity: Quantity, unit: str) -> float:
    """Return what one ``unit`` is in NetRel's own unit: mm, m, L/s, m³, kW or h.

    Flow units have EPANET's names, in either case.
    """
    return FACTORS[quantity][find_unit(quantity, unit)]


def own_unit(quantity: Quantity) -> str:
    """Return the unit that NetRel keeps this quantity in."""
    return next(iter(FACTORS[quantity]))


def symbol(unit: str) -> str:
    """Write a unit for a reader."""
    return _SYMBOLS.get(unit, unit)


def diameter_unit(median: float) -> str:
    """Tell the unit of pipe diameters from their median; "" where it could be mm or inches."""
    if median < 2:
        return "m"
    if median <= 24:
        return "in"
    return "mm" if median >= 40 else ""
