"""Pipe lengths: from the length field where it can be trusted, else from the drawing."""

from __future__ import annotations

import numpy as np

from ...core.text import tr
from ..arrays import Floats, Objects
from ..columns.attributes import Attributes
from ..columns.units import FACTORS
from ..geometry import Shapes
from ..joining.lines import Lines
from ..plane import Plane
from ..problems import Findings

# Written by a GIS, in the units and with the distortion of some coordinate system.
_AUTOMATIC = ("shapelength", "gislength", "length2d")
_AGREEMENT = 0.1
_AGREEMENT_M = 2.0


def drawn_lengths(lines: Shapes, plane: Plane, rows: int) -> Floats:
    """Measure each row's line parts; NaN for a row without any."""
    parts = Lines(lines, plane)
    totals = np.bincount(lines.row, parts.ground_m(np.arange(len(lines)), parts.length), rows)
    return np.where(np.bincount(lines.row, minlength=rows) > 0, totals, np.nan)


def stated_lengths(
    attributes: Attributes, lines: Shapes, plane: Plane, findings: Findings
) -> Floats:
    """Read the length field in metres, or NaN where the drawing is the better source.

    A unit that nothing states is the one in which the field agrees with the drawing. A field
    that merely repeats the distorted lengths of the map projection is not used.
    """
    rows = len(attributes)
    if not attributes.has("length_m"):
        return np.full(rows, np.nan)
    if plane.crs is None and plane.earth is None:
        return attributes.numbers("length_m")
    match = attributes.matches["length_m"]
    written = attributes.quantities("length_m")[0]
    ground = drawn_lengths(lines, plane, rows)
    ratio = _median_ratio(ground, written)
    both = (ground > 0) & (written > 0)
    fits = {
        unit: int((np.abs(written[both] * metres / ground[both] - 1) < _AGREEMENT).sum())
        for unit, metres in FACTORS["length"].items()
    }
    unit = next((unit for unit, count in fits.items() if 2 * count > both.sum()), "")
    unit = attributes.stated_unit("length_m") or unit
    flat = _median_ratio(drawn_lengths(lines, Plane(None, np.ones(2)), rows), written)
    distorted = abs(flat - 1) < 1e-3 and abs(ratio / FACTORS["length"].get(unit, 1.0) - 1) > 0.01
    automatic = match.alias in _AUTOMATIC and not np.isnan(ratio)
    wanted = match.alias == "lengthm" or getattr(attributes.options, "length_unit", "") != "auto"
    if (distorted or automatic) and not wanted and not match.unit_chosen:
        del attributes.matches["length_m"]
        findings.assume(
            tr(
                "{layer}: {column} was measured on a map projection, so lengths are measured "
                "again on the ellipsoid."
            ).format(layer=attributes.layer.name, column=match.column)
        )
        return np.full(rows, np.nan)
    return attributes.numbers("length_m", unit)


def scale_from_lengths(stated_m: Floats, drawn: Floats) -> float:
    """Find the metres in one unit of a drawing without a CRS; NaN if no length is stated."""
    return _median_ratio(stated_m, drawn)


def report_disagreement(
    layer: str, ids: Objects, stated_m: Floats, drawn_m: Floats, places: Floats, findings: Findings
) -> None:
    """Report lengths more than 10% and 2 m from the drawn ones; in one note if most are."""
    gap = np.abs(stated_m - drawn_m)
    wrong = np.flatnonzero(gap > np.maximum(_AGREEMENT * drawn_m, _AGREEMENT_M))
    if len(wrong) > max(20, np.isfinite(gap).sum() // 2):
        text = tr(
            "The length of {n} pipes disagrees with the drawing, typically by a factor of "
            "{factor:.3g}. The stated lengths are used. Check their unit and the coordinate system."
        ).format(n=len(wrong), factor=_median_ratio(stated_m[wrong], drawn_m[wrong]))
        findings.warn(f"{layer}: {text}")
        findings.problem("length", layer, "", text, places[wrong[0]])
        return
    text = tr("Pipe {id} is stated as {stated:.1f} m long, which is used, but drawn {drawn:.1f} m.")
    for row in wrong:
        message = text.format(id=ids[row], stated=stated_m[row], drawn=drawn_m[row])
        findings.problem("length", layer, ids[row], message, places[row])


def _median_ratio(above: Floats, below: Floats) -> float:
    both = (above > 0) & (below > 0)
    return float(np.median(above[both] / below[both])) if both.any() else np.nan
