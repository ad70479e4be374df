"""Unique ids, so that a missing or repeated one loses no feature."""

import numpy as np
import pandas as pd

from ...core.text import tr
from ..arrays import Floats, Objects
from ..columns.attributes import Attributes
from ..problems import Findings


def unique_ids(wanted: Objects, fallback: Objects) -> Objects:
    """Keep the first use of each id. A repeat becomes "id#2", and a blank takes its fallback."""
    blank = wanted == ""
    ids = np.where(blank, fallback, wanted)
    kept = ~blank & ~pd.Series(wanted).duplicated().to_numpy()
    taken = set(ids[kept])
    repeats: dict[str, int] = {}
    for row in np.flatnonzero(~kept).tolist():
        name = base = ids[row]
        while name in taken:
            repeats[base] = repeats.get(base, 1) + 1
            name = f"{base}#{repeats[base]}"
        taken.add(name)
        ids[row] = name
    return ids


def feature_numbers(attributes: Attributes, prefix: str = "") -> Objects:
    """Name each row by its feature number."""
    return np.array([f"{prefix}{label}" for label in attributes.layer.frame.index], dtype=object)


def report_ids(
    attributes: Attributes, name: str, ids: Objects, places: Floats, findings: Findings
) -> None:
    """Say which rows got another id than the one in their field ``name``."""
    layer = attributes.layer.name
    if not attributes.has(name):
        text = tr("{layer} has no id field, so its features go by their feature numbers.")
        findings.assume(text.format(layer=layer))
        return
    wanted = attributes.texts(name)
    for row in np.flatnonzero((ids != wanted) & attributes.used):
        if wanted[row]:
            text = tr("Feature {feature} repeats the id {wanted}, and is called {id} here.")
        else:
            text = tr("Feature {feature} has no id, and is called {id} here.")
        message = text.format(
            feature=attributes.layer.frame.index[row], wanted=wanted[row], id=ids[row]
        )
        findings.problem("id", layer, ids[row], message, places[row])
