"""The diameter and roughness of every pipe, and the head-loss formula that they are for."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ...core.text import tr
from ..arrays import Floats
from ..columns.states import classify
from ..columns.units import FOOT_M
from .given import Given, named

_FORMULAS = ("H-W", "D-W", "C-M")
# Round figures for mains some decades in service: C, height in mm, and n.
_ROUGHNESS = {
    "plastic": (140.0, 0.05, 0.009),
    "asbestos cement": (130.0, 0.2, 0.011),
    "ductile iron": (120.0, 0.4, 0.012),
    "concrete": (120.0, 0.5, 0.013),
    "steel": (110.0, 1.0, 0.013),
    "cast iron": (100.0, 1.5, 0.014),
    "copper": (130.0, 0.05, 0.011),
    "": (110.0, 1.0, 0.013),
}
# How a material's name begins, in the main European languages. The first that fits counts.
_MATERIALS = {
    "asbestos cement": "ac$|az$|fc$|fz$|ac[0-9]|asb|amia|fibro|fibre|faser|eternit|transite",
    "ductile iron": "di$|di[pc0-9]|ductil|duktil|ggg|fd$|fontedu|fundiciondu|ghisasf|nodular",
    "cast iron": "ci$|ci[pc0-9]|si$|cast|spun|iron|gg$|gg[0-9]|fg$|fonte|fundic|guss|grau|"
    "ghisa|zeliw",
    "plastic": "[ucmo]?pvc|(hd|md|ld|hp)?pe($|[0-9xhadlmb])|pp$|ppr|poly|poli|plast|kunst|"
    "grp|gfk|prfv",
    "steel": "st$|ms$|gi$|gs$|steel|galv|stahl|sta+l|acier|acero|acciaio|aco$",
    "concrete": "conc|cpp|pccp|rcp|beton|hormig|cemento",
    "copper": "cu$|cop|kupfer|cuivre|cobre",
}
_SMOOTHEST_N = 0.008  # a roughness below this is no Manning's n
_POSSIBLE = {"H-W": (10.0, 200.0), "D-W": (1e-6, 100.0), "C-M": (0.001, 0.1)}


def check_diameters(given: Given) -> None:
    """Require diameters for at least half of the pipe length."""
    links = given.network.links
    known = links.diam_mm > 0
    pipes = given.pipes & given.modelled[links.start]
    length = np.fmax(links.length_m, 0.0)
    if not (known & given.pipes).any():
        given.lacking.append(tr("pipe diameters: a field diam_mm"))
    elif 2 * length[pipes & ~known].sum() > length[pipes].sum():
        given.lacks(tr("a diameter (diam_mm) for {ids}"), links.id[pipes & ~known])


def pipe_diameters(given: Given, imported: bool) -> Floats:
    """Give the median to links without a diameter.

    An ``imported`` model keeps even implausible ones: modellers use them for dummy links.
    """
    links = given.network.links
    diam_mm = links.diam_mm
    if imported:
        diam_mm = np.where(diam_mm > 0, diam_mm, given.of_links("diam_mm", np.isnan(diam_mm)))
    known = diam_mm > 0
    missing = given.pipes & given.modelled[links.start] & ~known
    median = float(np.median(diam_mm[known & given.pipes]))
    if missing.any():
        text = tr(
            "For pressures, {count} pipes with no diameter take the median, {mm:.0f} mm: {ids}."
        )
        given.defaults.warn(
            text.format(count=int(missing.sum()), mm=median, ids=named(links.id[missing]))
        )
    return np.where(known, diam_mm, median)


def headloss_formula(given: Given) -> str:
    """Use the user's formula, or else the only one that the roughness values fit."""
    if given.options.headloss != "auto":
        return given.options.headloss
    roughness = given.network.links.roughness
    values = roughness[given.pipes & (roughness > 0)]
    median = float(np.median(values)) if len(values) else 100.0
    if median >= 40:
        return "H-W"
    if median < _SMOOTHEST_N or 0.02 < median <= 10:
        return "D-W"
    text = tr("the meaning of a roughness around {value:g} (--headloss)")
    given.lacking.append(text.format(value=median))
    return "H-W"


def pipe_roughness(given: Given, formula: str, imported: bool) -> Floats:
    """Fill in roughness by material. Unless ``imported``, impossible values count as missing."""
    links = given.network.links
    low, high = _POSSIBLE[formula]
    stated = links.roughness * (_height_mm(given) if formula == "D-W" and not imported else 1.0)
    known = (stated > 0) & (imported | ((stated >= low) & (stated <= high)))
    wrong = given.pipes & ~known & (links.roughness > 0)
    if wrong.any():
        text = tr(
            "The roughness of {ids} does not fit the {formula} formula and counts as missing."
        )
        given.defaults.warn(text.format(ids=named(links.id[wrong]), formula=formula))
    missing = given.pipes & ~known
    roughness = np.where(known, stated, np.nan)
    materials = links.material[missing]
    column = _FORMULAS.index(formula)
    roughness[missing] = [_ROUGHNESS[family][column] for family in classify(materials, _MATERIALS)]
    given.defaults.assume(tr("Head loss follows the {formula} formula.").format(formula=formula))
    if missing.any():
        listed = ", ".join(
            f"{material or tr('no material')} {value:g} ({count})"
            for (material, value), count in Counter(
                zip(materials, roughness[missing], strict=True)
            ).most_common(12)
        )
        text = tr("{count} pipes have no roughness and take one by material: {values}.")
        given.defaults.assume(text.format(count=int(missing.sum()), values=listed))
    return roughness


def _height_mm(given: Given) -> float:
    """The millimetres in one unit of roughness height, which goes with the unit of diameters."""
    attributes, roughness = given.layers["pipes"].attributes, given.network.links.roughness
    values = roughness[given.pipes & (roughness > 0)]
    if not len(values):
        return 1.0
    unit, millimetres = tr("millimetres"), 1.0
    if attributes.pipe_unit == "m" and np.median(values) < _SMOOTHEST_N:  # as WNTR writes them
        unit, millimetres = tr("metres"), 1000.0
    elif attributes.pipe_unit == "in":  # as EPANET has them
        unit, millimetres = tr("thousandths of a foot"), FOOT_M
    given.defaults.assume(tr("Roughness heights are read as {unit}.").format(unit=unit))
    return millimetres
