"""The features of the pipe, pump and PRV layers as one table, in SI units."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from ...core.text import tr
from ..arrays import Floats, Ints, Objects
from ..columns.attributes import Attributes
from ..columns.schemas import NOMINAL_DIAMETER
from ..columns.states import classify
from ..columns.units import symbol
from ..columns.values import blanks, plain
from ..layer import Layer
from ..model import LinkKind
from ..problems import Findings
from .drawing import Drawn
from .earlier import earlier_devices
from .ids import feature_numbers, report_ids, unique_ids

LINK_ROLES = {"pipes": LinkKind.PIPE, "pumps": LinkKind.PUMP, "prvs": LinkKind.VALVE}
DIAMETER_RANGE_MM = (5.0, 6000.0)

_PREFIXES = {"pipes": "", "pumps": "pump", "prvs": "prv"}
KIND_WORDS = {  # a "pumping main" is a pipe
    "pump": "(head|power|booster)?pump(e|s|(ing)?station)?$",
    "valve": ".*valves?$|prv|psv|pbv|fcv|tcv|gpv|pcv",
}
_CATALOGUE = re.compile(r"([^\W\d_]+)[-_ ]?(\d{2,4})(?!\d).*")


def read_link_features(drawn: Mapping[str, Drawn], findings: Findings) -> pd.DataFrame:
    """Read one row for each feature, the pipes first. Lengths are added later.

    Also tells every layer the unit of the pipes' diameters, which settles other units.
    """
    roles = [role for role in LINK_ROLES if role in drawn]
    tables = [_read(drawn["pipes"], findings)]
    for layer in drawn.values():
        layer.attributes.pipe_unit = drawn["pipes"].attributes.units.get("diam_mm", "")
    tables += [_read(drawn[role], findings) for role in roles[1:]]
    table = pd.concat(tables, ignore_index=True)
    table["id"] = unique_ids(*(table[name].to_numpy(dtype=object) for name in ("id", "number")))
    for role in roles:
        ids = table["id"][table["role"] == role].to_numpy(dtype=object)
        report_ids(drawn[role].attributes, "link_id", ids, drawn[role].places, findings)
    return table


def _read(layer: Drawn, findings: Findings) -> pd.DataFrame:
    attributes, role = layer.attributes, layer.attributes.role
    rows = len(attributes)
    columns = {
        "role": role,
        "layer": layer.name,
        "id": attributes.texts("link_id"),
        "number": feature_numbers(attributes, _PREFIXES[role]),
        "kind": _kinds(layer),
        "used": attributes.used,
        "closed": layer.states.closed,
        **dict(zip("xyz", layer.places.T, strict=True)),
        **{name: attributes.numbers(name) for name in ("fail_rate", "repair_h", "avail")},
        **{name: np.full(rows, np.nan) for name in ("diam_mm", "roughness", "year")},
        "material": "",
    }
    for name in ("from_node", "to_node"):
        columns[name] = attributes.texts(name)
    if attributes.has("from_node") != attributes.has("to_node"):
        findings.warn(
            tr(
                "{layer} names the node at only one end of its pipes. Choose the other field with "
                "--fields {role}.from_node=COLUMN or {role}.to_node=COLUMN."
            ).format(layer=layer.name, role=role)
        )
    if attributes.has("diam_mm"):
        columns["diam_mm"] = _diameters(layer, findings)
    if closed := int((layer.states.closed & attributes.used).sum()):
        text = tr("{layer}: {n} features are closed, and carry no water.")
        findings.assume(text.format(layer=layer.name, n=closed))
    if role == "pipes":
        columns |= _pipe_columns(layer, columns["diam_mm"], findings)
    return pd.DataFrame(columns, index=range(rows))


def _diameters(layer: Drawn, findings: Findings) -> Floats:
    """Read diameters, with the nominal one where a column of inner diameters has a gap."""
    attributes = layer.attributes
    found = layer.plausible("diam_mm", attributes.numbers("diam_mm"), *DIAMETER_RANGE_MM, findings)
    gaps = np.isnan(found) & attributes.used
    if attributes.matches["diam_mm"].alias in ("", *map(plain, NOMINAL_DIAMETER.names)):
        return found
    others = attributes.layer.frame.drop(columns=attributes.matches["diam_mm"].column)
    nominal = Attributes(Layer(layer.name, others), "", [NOMINAL_DIAMETER], attributes.options)
    if gaps.any() and nominal.has("diam_mm"):
        sizes = nominal.numbers("diam_mm")
        gaps &= (sizes >= DIAMETER_RANGE_MM[0]) & (sizes <= DIAMETER_RANGE_MM[1])
        found[gaps] = sizes[gaps]
        text = tr("{layer}: {n} pipes without an inner diameter use {column} ({unit}).")
        column, unit = nominal.matches["diam_mm"].column, symbol(nominal.units.get("diam_mm", ""))
        findings.assume(text.format(layer=layer.name, n=int(gaps.sum()), column=column, unit=unit))
    return found


def _kinds(layer: Drawn) -> Ints:
    attributes = layer.attributes
    if attributes.role != "pipes":
        return np.full(len(attributes), int(LINK_ROLES[attributes.role]))
    written = attributes.texts("link_type")
    words = classify(
        np.where(written == "", earlier_devices(attributes.layer), written), KIND_WORDS
    )
    return np.select([words == "pump", words == "valve"], [LinkKind.PUMP, LinkKind.VALVE], 0)


def _pipe_columns(layer: Drawn, diam_mm: Floats, findings: Findings) -> dict[str, Objects]:
    attributes = layer.attributes
    material = np.where(blanks(attributes.column("material")), "", attributes.texts("material"))
    if attributes.has("catalogue") and not (
        attributes.has("diam_mm") and attributes.has("material")
    ):
        entries = [_CATALOGUE.fullmatch(text) for text in attributes.texts("catalogue")]
        if not attributes.has("diam_mm"):
            diam_mm = np.array([float(entry[2]) if entry else np.nan for entry in entries])
        if not attributes.has("material"):
            material = np.array([entry[1] if entry else "" for entry in entries], dtype=object)
        findings.assume(
            tr(
                "{layer}: materials and diameters (mm) that have no field are read from "
                "{column}, as in PVC110."
            ).format(layer=layer.name, column=attributes.matches["catalogue"].column)
        )
    roughness, years = attributes.numbers("roughness"), attributes.years("year")
    return {
        "diam_mm": diam_mm,
        "material": material,
        "roughness": layer.plausible("roughness", roughness, 1e-9, 1000, findings),
        "year": layer.plausible("year", years, 1700, date.today().year + 10, findings),
    }
