"""The parts of a model that belong to no element: options, times, patterns and curves."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import fmean

from ...core.notes import Note
from ...core.text import tr
from .document import Document, Row, is_number, match, shorten, written
from .units import FLOW_UNITS, PRESSURE_UNITS, FileUnits

_MULTIPLIERS_PER_ROW = 12  # EPANET reads no more than 40 words of a line
_CHOICES = {
    "UNITS": (*FLOW_UNITS, "SI"),
    "PRESSURE": tuple(PRESSURE_UNITS),
    "HEADLOSS": ("H-W", "D-W", "C-M"),
    "UNBALANCED": ("STOP", "CONTINUE"),
    "DEMAND MODEL": ("DDA", "PDA"),
    "BACKFLOW ALLOWED": ("YES", "NO"),
}
_ABOVE_ZERO = (
    *("DEMAND MULTIPLIER", "EMITTER EXPONENT", "SPECIFIC GRAVITY", "VISCOSITY", "TRIALS"),
    *("ACCURACY", "HTOL", "QTOL", "RQTOL", "CHECKFREQ", "MAXCHECK"),
)
_FROM_ZERO = (
    *("PRESSURE EXPONENT", "MINIMUM PRESSURE", "REQUIRED PRESSURE"),
    *("DAMPLIMIT", "FLOWCHANGE", "HEADERROR"),
)
# Water quality, and options that name other files, which the engine must not read or write.
_UNUSED = ("QUALITY", "DIFFUSIVITY", "TOLERANCE", "SEGMENTS", "MAP", "VERIFY", "HYDRAULICS")
_OPTIONS = ("HEADERROR", *_ABOVE_ZERO, *_FROM_ZERO, *_CHOICES, "PATTERN", *_UNUSED)
_TIMES = (
    *("DURATION", "HYDRAULIC TIMESTEP", "RULE TIMESTEP", "PATTERN TIMESTEP", "PATTERN START"),
    *("REPORT TIMESTEP", "REPORT START", "START CLOCKTIME"),
)
_UNUSED_TIMES = ("QUALITY", "STATISTIC", "MINIMUM")
_HOURS_IN = {"SEC": 1 / 3600, "MIN": 1 / 60, "HOU": 1.0, "DAY": 24.0}
_MOST_HOURS = 500_000  # EPANET counts seconds in 32 bits on Windows


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in the file's units, and the row of the first."""

    row: Row
    x: list[float]
    y: list[float]


@dataclass(frozen=True, eq=False)
class Settings:
    """What the elements of a model refer to."""

    units: FileUnits
    headloss: str
    multiplier: float
    default_pattern: str  # empty if demands without a pattern are constant
    patterns: dict[str, list[float]]
    curves: dict[str, Curve]

    def mean_factor(self, pattern: str) -> float:
        """Mean demand in L/s of a base demand of 1 with this pattern, or with none."""
        factors = self.patterns.get(pattern or self.default_pattern, [1.0])
        return fmean(factors) * self.multiplier * self.units.flow_ls


def parse_settings(document: Document) -> Settings:
    """Check and read the settings, leaving their rows in the form that EPANET 2.3 reads."""
    patterns, curves = _patterns(document), _curves(document)
    options = _options(document)
    _times(document)
    if "UNITS" not in options:
        text = tr("{file} names no flow unit, so US gallons a minute and feet are assumed.")
        document.notes.append(Note("warning", text.format(file=document.name)))
    for name, usual in (("HEADLOSS", "H-W"), ("UNITS", "GPM")):  # wntr needs the units first
        options = {name: Row([name, usual], document.name)} | options
    value = {name: row.words[len(name.split())] for name, row in options.items()}
    default = value.get("PATTERN", "1")
    if default not in patterns and "1" in patterns:  # or EPANET would fall back on pattern 1
        document.sections["PATTERNS"].append(options["PATTERN"].like(default, "1"))
        patterns = _patterns(document)
    if default in patterns:
        row = options.setdefault("PATTERN", Row(["PATTERN", default], document.name))
        row.refer(1, "pattern", patterns)
    else:
        options.pop("PATTERN", None)
    document.sections["OPTIONS"] = list(options.values())
    units = FileUnits(
        value["UNITS"],
        value.get("PRESSURE", ""),
        float(value.get("SPECIFIC GRAVITY", 1)),
    )
    return Settings(
        units,
        value["HEADLOSS"],
        float(value.get("DEMAND MULTIPLIER", 1)),
        default if default in patterns else "",
        patterns,
        curves,
    )


def read_hours(row: Row, index: int) -> float:
    """Read a time such as ``6.5``, ``6:30``, ``390 MIN`` or ``6:30 PM`` from ``index`` on."""
    word, unit, *_ = [*(word.upper() for word in row.words[index:]), "", ""]
    parts = word.split(":")
    if len(parts) <= 3 and all(is_number(part) and float(part) >= 0 for part in parts):
        hours = sum(float(part) / 60**place for place, part in enumerate(parts))
        if unit in ("AM", "PM") and hours < 13:
            row.words[index] += ":00" if word.isdigit() else ""  # wntr needs the minutes
            return hours % 12 + (12 if unit == "PM" else 0)
        scale = _HOURS_IN.get(unit[:3]) if unit else 1.0
        if scale and (len(parts) == 1 or scale == 1) and hours * scale < _MOST_HOURS:
            return hours * scale
    raise row.error(
        tr("'{text}' is not a time. Write it as 6.5, 6:30, 390 MIN or 6:30 AM.").format(
            text=shorten(" ".join(row.words[index:]))
        )
    )


def _name_of(row: Row, names: tuple[str, ...]) -> str:
    """Find the keyword, of one or two words, that a row starts with."""
    if row.words[0].upper().startswith("HEADL"):
        return "HEADLOSS" if "HEADLOSS" in names else ""
    for name in names:
        parts = name.split()
        if len(row.words) >= len(parts) and all(
            match(word, [part[:3] if place else part])
            for place, (word, part) in enumerate(zip(row.words, parts, strict=False))
        ):
            return name
    return ""


def _options(document: Document) -> dict[str, Row]:
    options: dict[str, Row] = {}
    for row in list(document.sections["DEMANDS"]):
        if row.words[0].upper() == "MULTIPLY":  # EPANET 1 gave the multiplier here
            document.sections["DEMANDS"].remove(row)
            document.sections["OPTIONS"].append(row.like("DEMAND", "MULTIPLIER", *row.words[1:]))
    for row in document.sections["OPTIONS"]:
        name = _name_of(row, _OPTIONS)
        if not name:
            cause = tr("the option '{text}' is not known and was skipped.")
            document.skip(row, cause.format(text=shorten(" ".join(row.words))))
        elif name not in _UNUSED and len(row.words) > len(name.split()):
            options[name] = row.like(*name.split(), *_option_value(row, name))
    limits = [options.pop(name + " PRESSURE", None) for name in ("MINIMUM", "REQUIRED")]
    low, high = (float(row.words[2]) if row else 0.0 for row in limits)
    if high - low >= 0.1:  # EPANET refuses less; an analysis sets its own limits
        options |= {" ".join(row.words[:2]): row for row in limits if row}
    return options


def _option_value(row: Row, name: str) -> list[str]:
    index = len(name.split())
    if name == "PATTERN":
        return [row.words[index]]
    if name not in _CHOICES:
        value = row.amount(index, name, zero=name in _FROM_ZERO)
        if name == "RQTOL" and value >= 1:
            raise row.error(tr("RQTOL must be less than 1."))
        return [written(value)]
    choice = row.keyword(index, _CHOICES[name])
    if choice == "CONTINUE" and len(row.words) > 2:
        return [choice, str(int(row.amount(2, tr("the number of further trials"))))]
    return ["LPS" if choice == "SI" else choice]


def _times(document: Document) -> None:
    kept = []
    for row in document.sections["TIMES"]:
        if match(row.words[0], _UNUSED_TIMES):
            continue
        first = match(row.words[0], ("HYDRAULIC", "RULE", "START"))  # their second word is free
        name = next(n for n in _TIMES if n.startswith(first)) if first else _name_of(row, _TIMES)
        if not name:
            cause = tr("the time setting '{text}' is not known and was skipped.")
            document.skip(row, cause.format(text=shorten(" ".join(row.words))))
            continue
        starts = (i for i, word in enumerate(row.words) if word[0] in "0123456789.")
        seconds = round(3600 * read_hours(row, next(starts, len(name.split()))))
        hours, rest = seconds // 3600, f":{seconds // 60 % 60:02}:{seconds % 60:02}"
        clock = [f"{hours}{rest}"]
        if first == "START":  # other programs read a bare 12:00 as midnight
            clock = [f"{hours % 12 or 12}{rest}", "AM" if hours % 24 < 12 else "PM"]
        kept.append(row.like(*name.split(), *clock))
    document.sections["TIMES"] = kept


def _patterns(document: Document) -> dict[str, list[float]]:
    patterns: dict[str, list[float]] = {}
    rows = []
    for row in document.sections["PATTERNS"]:
        row.require(2, tr("an id and at least one multiplier"))
        name, count = row.words[0], len(row.words)
        factors = [row.number(index, tr("a multiplier")) for index in range(1, count)]
        patterns.setdefault(name, []).extend(factors)
        for start in range(1, count, _MULTIPLIERS_PER_ROW):
            rows.append(row.like(name, *row.words[start : start + _MULTIPLIERS_PER_ROW]))
            rows[-1].refer(0, "pattern", patterns)
    document.sections["PATTERNS"] = rows
    return patterns


def _curves(document: Document) -> dict[str, Curve]:
    curves: dict[str, Curve] = {}
    for row in document.sections["CURVES"]:
        add_curve_point(curves, row)
    return curves


def add_curve_point(curves: dict[str, Curve], row: Row) -> None:
    """Add the point that a row of [CURVES] gives."""
    row.require(3, tr("an id, an x value and a y value"))
    curve = curves.setdefault(row.words[0], Curve(row, [], []))
    curve.x.append(row.number(1, tr("the x value")))
    curve.y.append(row.number(2, tr("the y value")))
    row.refer(0, "curve", curves)
    del row.words[3:]
