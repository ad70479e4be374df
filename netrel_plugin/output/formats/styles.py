"""QGIS layer styles as QML text, built without QGIS so that the command line can store them too."""

from __future__ import annotations

from dataclasses import replace
from html import escape
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.fields import Field
from ...core.text import tr
from ..display import Units, shown_unit, title
from ..result import MapClass, Output, Theme

CROWDED = 1500  # more points than this would bury the pipes, so they are drawn smaller
_GREY = "#c4c4c4"
_INK = "#2b2b2b"
_SHAPES = {"Point": "point", "LineString": "line", "LinearRing": "line", "Polygon": "polygon"}
_PLAIN_SIZES_MM = {"point": 1.2, "line": 0.25, "polygon": 0.2}
_TIP_ROWS = 14
_PARTS = "Symbology|Labeling|Fields|MapTips|Temporal"


class _Entry(NamedTuple):
    """One line of a legend."""

    filter: str
    look: MapClass


def usable_themes(output: Output, frame: pd.DataFrame) -> tuple[Theme, ...]:
    """List the themes whose field has at least one value."""
    return tuple(theme for theme in output.themes if _has_values(frame, theme.field))


def default_theme(output: Output, frame: pd.DataFrame) -> Theme | None:
    """Return the first theme whose field has values, or None if there is none."""
    return next(iter(usable_themes(output, frame)), None)


def time_fields(output: Output, frame: pd.DataFrame) -> tuple[str, ...]:
    """Name the start and end of each row's period: the output's first two date-time columns."""
    names = [
        field.name
        for field in output.fields
        if field.name in frame and pd.api.types.is_datetime64_any_dtype(frame[field.name])
    ]
    return tuple(names[:2]) if len(names) >= 2 else ()


def shape_of(output: Output, frame: pd.DataFrame) -> str:
    """Say how a table is drawn: ``point``, ``line``, ``polygon`` or ``none``."""
    if output.geometry == "none" or not hasattr(frame, "geom_type"):
        return "none"
    if output.geometry != "input":
        return output.geometry
    kinds = frame.geom_type.dropna().map(lambda kind: _SHAPES.get(kind.removeprefix("Multi")))
    return str(kinds.mode().iloc[0]) if kinds.notna().any() else "none"


def qml(
    output: Output, frame: pd.DataFrame, theme: Theme | None = None, units: Units = "metric"
) -> str:
    """Return the style of a result table: symbols, labels, aliases, map tip and time settings.

    Without ``theme`` the default theme is used. Every feature is drawn: those without a value,
    or with one that no class covers, get a grey class of their own. ``units`` applies to the
    map tip; aliases name the unit that the values are stored in.
    """
    theme = theme or default_theme(output, frame)
    shape = shape_of(output, frame)
    fields = [field for field in output.fields if field.name in frame]
    labelled = bool(theme and shape != "none" and theme.label_field in frame)
    parts = [_aliases(fields)]
    if shape != "none":
        parts += [
            _renderer(_legend(theme, frame, shape), shape),
            _map_tip(fields, frame, theme, units),
        ]
    if theme and labelled:
        parts.append(_labels(theme.label_field, shape))
    if period := time_fields(output, frame):
        parts.append(_tag("temporal", enabled=1, mode=2, startField=period[0], endField=period[1]))
    if fields:
        parts.append(_tag("previewExpression", escape(_column(fields[0].name))))
    body = "\n" + "\n".join(parts) + "\n"
    root = _tag("qgis", body, version="3.22.0", styleCategories=_PARTS, labelsEnabled=int(labelled))
    return f"<!DOCTYPE qgis>\n{root}\n"


def named_styles(output: Output, frame: pd.DataFrame, units: Units = "metric") -> dict[str, str]:
    """Return the QML of each theme that has values, by its title; the default comes first."""
    found = {tr(x.title): qml(output, frame, x, units) for x in usable_themes(output, frame)}
    return found or {tr(output.label): qml(output, frame, None, units)}


def _has_values(frame: pd.DataFrame, name: str) -> bool:
    return name in frame and bool(frame[name].notna().any())


def _tag(tag: str, content: str = "", /, **attributes: Any) -> str:
    pairs = "".join(f' {key}="{escape(str(value))}"' for key, value in attributes.items())
    return f"<{tag}{pairs}>{content}</{tag}>" if content else f"<{tag}{pairs}/>"


def _column(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _literal(value: str | float) -> str:
    if isinstance(value, str):
        return "'" + value.replace("\\", "\\\\").replace("'", "''") + "'"
    return str(int(value)) if isinstance(value, int) else repr(float(value))


def _rgba(color: str, alpha: int = 255, shade: float = 1.0) -> str:
    red, green, blue = (round(int(color[at : at + 2], 16) * shade) for at in (1, 3, 5))
    return f"{red},{green},{blue},{alpha}"


def _condition(entry: MapClass, name: str) -> str:
    """Return `MapClass.covers` as a QGIS expression."""
    column = _column(name)
    if entry.value is not None:
        return f"{column} = {_literal(entry.value)}"
    limits = ((">=", entry.low), ("<", entry.high))
    tests = [
        f"{column} {sign} {_literal(x)}" for sign, x in limits if x is not None and isfinite(x)
    ]
    return " AND ".join(tests) or f"{column} IS NOT NULL"


def _legend(theme: Theme | None, frame: pd.DataFrame, shape: str) -> list[_Entry]:
    """List the legend's entries from the top of the map down: landmarks, the scale, the rest."""
    name = theme.apart_field if theme else ""
    present = (
        [x for x in theme.apart if x.covers(frame[name]).any()] if theme and name in frame else []
    )
    if not present:
        return _classes(theme, frame, shape)
    apart = [_Entry(_condition(look, name), look) for look in present]
    taken = " OR ".join(entry.filter for entry in apart)
    rest = frame[~np.any([look.covers(frame[name]) for look in present], axis=0)]
    scale = [
        entry._replace(filter=f"NOT coalesce({taken}, FALSE) AND ({entry.filter or 'TRUE'})")
        for entry in _classes(theme, rest, shape)
    ]
    landmarks = [entry for entry in apart if entry.look.marker != "circle"]
    return [*landmarks, *scale, *(entry for entry in apart if entry not in landmarks)]


def _classes(theme: Theme | None, frame: pd.DataFrame, shape: str) -> list[_Entry]:
    size = _PLAIN_SIZES_MM[shape]
    if theme is None or theme.field not in frame:
        return [_Entry("", MapClass("", "#4477aa", size * 1.6))]
    values = frame[theme.field].dropna()
    scale = 0.6 if shape == "point" and len(frame) > CROWDED else 1.0
    entries = [
        _Entry(_condition(look, theme.field), replace(look, size_mm=scale * look.size_mm))
        for look in theme.classes
    ]
    if not np.any([look.covers(values) for look in theme.classes], axis=0).all():
        rest = " OR ".join(f"({entry.filter})" for entry in entries)
        entries.append(_Entry(f"NOT ({rest})", MapClass("Other values", "#8c8c8c", size)))
    if len(values) < len(frame):
        missing = MapClass(theme.null_label, _GREY, size)
        entries.append(_Entry(f"{_column(theme.field)} IS NULL", missing))
    return entries


def _renderer(entries: list[_Entry], shape: str) -> str:
    """Draw by rules, since QGIS's graduated renderer has no class for NULL."""
    rules, symbols = [], []
    for index, entry in enumerate(entries):
        key, label = f"{{00000000-0000-0000-0000-{index + 1:012d}}}", tr(entry.look.label)
        rules.append(_tag("rule", key=key, symbol=index, label=label, filter=entry.filter))
        symbols.append(_symbol(entry, shape, name=index, level=len(entries) - index))
    content = _tag("rules", "".join(rules), key="root") + _tag("symbols", "".join(symbols))
    return _tag("renderer-v2", content, type="RuleRenderer", symbollevels=1)


def _symbol(entry: _Entry, shape: str, name: int, level: int) -> str:
    color, size = entry.look.color, entry.look.size_mm
    looks: dict[str, Any] = {"joinstyle": "round"}
    if shape == "line":
        kind, layer = "line", "SimpleLine"
        looks |= {"line_color": _rgba(color), "line_width": size, "capstyle": "round"}
    elif shape == "point":
        kind, layer = "marker", "SimpleMarker"
        looks |= {"name": entry.look.marker, "color": _rgba(color), "size": size}
        edge = _rgba(_GREY) if color == "#000000" else _rgba(color, shade=0.6)  # for dark themes
        looks |= {"outline_color": edge, "outline_width": 0.1}
    else:
        kind, layer = "fill", "SimpleFill"
        looks |= {"color": _rgba(color, alpha=110), "outline_color": _rgba(color)}
        looks |= {"outline_width": size}
    options = "".join(_tag("Option", name=k, value=v, type="QString") for k, v in looks.items())
    attributes = {"class": layer, "pass": level, "enabled": 1}
    content = _tag("layer", _tag("Option", options, type="Map"), **attributes)
    return _tag("symbol", content, name=name, type=kind, alpha=1, clip_to_extent=1)


def _labels(name: str, shape: str) -> str:
    halo = _tag(
        "text-buffer",
        bufferDraw=1,
        bufferSize=0.8,
        bufferSizeUnits="MM",
        bufferColor="255,255,255,255",
        bufferOpacity=0.9,
    )
    text = _tag(
        "text-style",
        halo,
        fieldName=name,
        fontSize=9,
        fontSizeUnit="Point",
        fontWeight=75,
        textColor=_rgba(_INK),
        textOpacity=1,
    )
    horizontal, around_point = 4, 0
    place = _tag("placement", placement=horizontal if shape == "line" else around_point, dist=1.2)
    settings = text + place + _tag("rendering", drawLabels=1)
    return _tag("labeling", _tag("settings", settings), type="simple")


def _aliases(fields: list[Field]) -> str:
    entries = (_tag("alias", field=field.name, name=field.title) for field in fields)
    return _tag("aliases", "".join(entries))


def _shown(field: Field, units: Units) -> str:
    """Return the expression for a value in a map tip. Users' text cannot become markup."""
    column = _column(field.name)
    if field.kind == "bool":
        return f"if({column}, {_literal(escape(tr('yes')))}, {_literal(escape(tr('no')))})"
    factor = shown_unit(field.unit, units)[1]
    if field.kind == "float" or factor != 1:
        column = f"({column} * {factor!r})"
        # Four digits of the value, or of its distance from 1, so that 0.99999 is not shown as 1.
        scale = f"if({column} > 0.9 AND {column} < 1, 1 - {column}, abs({column}))"
        digits = f"to_int(clamp(0, 3 - floor(log10(max({scale}, 1e-12))), 12))"
        return f"to_string(round({column}, {digits}))"
    return f"replace(to_string({column}), array('&', '<', '>'), array('&amp;', '&lt;', '&gt;'))"


def _map_tip(fields: list[Field], frame: pd.DataFrame, theme: Theme | None, units: Units) -> str:
    """List the first fields that have values: the id, then the one that the map shows."""
    filled = [field for field in fields if _has_values(frame, field.name)]
    ordered = filled[:1] + sorted(filled[1:], key=lambda f: not (theme and f.name == theme.field))
    rows = []
    for field in ordered[:_TIP_ROWS]:
        start = _literal(f"<tr><td>{escape(title(field, units))}&nbsp;&nbsp;</td><td><b>")
        row = f"{start} || {_shown(field, units)} || '</b></td></tr>'"
        rows.append(f"[% if({_column(field.name)} IS NULL, '', {row}) %]")
    tip = '<table style="font: 9pt sans-serif; white-space: nowrap">' + "".join(rows) + "</table>"
    return _tag("mapTip", escape(tip), enabled=1)
