"""The user's own tables: failure rates by material and diameter, and availabilities by id."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError
from ..core.notes import Note
from ..core.text import mark, tr
from ..network.arrays import Bools, Floats, Objects
from ..network.columns import schemas
from ..network.columns.attributes import Attributes
from ..network.columns.fields import ColumnOptions, InputField
from ..network.columns.values import plain
from ..network.layer import Layer
from ..network.model import LinkKind, Network, NodeKind

# Stored in the `format` column. Raise it when a column's meaning changes.
TABLE_FORMAT = 1

_FORMAT = InputField("format", mark("format version"), minimum=1)
_RATE_FIELDS = (schemas.MATERIAL, schemas.DIAMETER, schemas.FAIL_RATE, schemas.REPAIR, _FORMAT)
_AVAILABILITY_FIELDS = (
    InputField("station_id", mark("id"), "id station name"),
    InputField("link_id", mark("link"), "pump_id pipe_id"),
    InputField("node_id", mark("node"), "source_id"),
    replace(schemas.AVAIL, aliases="availability p_up"),
    replace(schemas.REPAIR, aliases="repair_time mttr mttr_h"),
    InputField("chosen", mark("chosen design")),
    _FORMAT,
)


@dataclass(frozen=True, eq=False)
class RateTable:
    """Rows of failure rates. A blank material or diameter stands for any."""

    material: Objects  # in plain letters
    diam_mm: Floats
    fail_rate: Floats
    repair_h: Floats

    def look_up(self, material: Objects, diam_mm: Floats) -> tuple[Floats, Floats, Bools]:
        """Give each pipe's rate and repair time, or NaN, and whether its material is listed.

        Rows of the pipe's material come before rows for any. Diameters are interpolated, and
        held at the table's ends. A pipe without a diameter needs a row without one.
        """
        found = np.full((2, len(material)), np.nan)
        listed = np.zeros(len(material), dtype=bool)
        for name in set(material):
            pipes = material == name
            listed[pipes] = bool(plain(name)) and plain(name) in self.material
            for rows in (self.material == plain(name), self.material == ""):
                for values, column in zip(found, (self.fail_rate, self.repair_h), strict=True):
                    open_ = pipes & np.isnan(values)
                    values[open_] = self._by_diameter(rows, column, diam_mm[open_])
        return found[0], found[1], listed

    def _by_diameter(self, rows: Bools, column: Floats, diam_mm: Floats) -> Floats:
        rows = rows & ~np.isnan(column)
        sized = rows & ~np.isnan(self.diam_mm)
        any_size = column[rows & ~sized]
        found = np.full(len(diam_mm), any_size[0] if len(any_size) else np.nan)
        if sized.any():
            order, known = np.argsort(self.diam_mm[sized]), ~np.isnan(diam_mm)
            found[known] = np.interp(
                diam_mm[known], self.diam_mm[sized][order], column[sized][order]
            )
        return found


def read_rate_table(layer: Layer) -> RateTable:
    """Read ``material``, ``diam_mm``, ``fail_rate`` and ``repair_h``."""
    table = _checked(Attributes(layer, "rate_table", _RATE_FIELDS, ColumnOptions()))
    table.require("fail_rate")
    names = [plain(text) for text in table.texts("material")]
    material = np.array(["" if name in ("any", "all") else name for name in names], dtype=object)
    diam_mm = table.numbers("diam_mm")
    if "diam_mm" in table.unreadable:
        row = int(table.unreadable["diam_mm"].rows[0])
        raise table.error(row, "diam_mm", tr("give one diameter, or leave it empty for any."))
    keys = list(zip(material, np.nan_to_num(diam_mm), strict=True))
    if len(set(keys)) < len(keys):
        row = next(row for row, key in enumerate(keys) if key in keys[:row])
        raise table.error(row, "fail_rate", tr("an earlier row has this material and diameter."))
    return RateTable(material, diam_mm, table.numbers("fail_rate"), table.numbers("repair_h"))


def with_availabilities(network: Network, layer: Layer) -> tuple[Network, Note]:
    """Set ``avail`` and ``repair_h`` of the links and nodes that a table names.

    Of a `station` result with several designs, the chosen ones count.
    """
    table = _checked(Attributes(layer, "availability_table", _AVAILABILITY_FIELDS, ColumnOptions()))
    table.require("avail")
    avail, repair_h = table.numbers("avail"), table.numbers("repair_h")
    links, nodes = network.links, network.nodes
    links = replace(links, avail=links.avail.copy(), repair_h=links.repair_h.copy())
    nodes = replace(nodes, avail=nodes.avail.copy(), repair_h=nodes.repair_h.copy())
    ids = {name: table.texts(name) for name in ("link_id", "node_id", "station_id")}
    rows = np.flatnonzero((table.flags("chosen") != 0) & ~np.isnan(avail))
    seen = set()
    for row in rows.tolist():
        field = next((name for name in ids if ids[name][row]), "")
        if not field:
            raise table.error(row, "avail", tr("the row needs an id, a link_id or a node_id."))
        kind, chosen = _named(network, table, row, field, ids[field][row])
        if (key := (kind, int(np.argmax(chosen)))) in seen:
            raise table.error(row, field, tr("an earlier row has this id."))
        seen.add(key)
        target = links if kind == "link" else nodes
        target.avail[chosen] = avail[row]
        if repair_h[row] > 0:
            target.repair_h[chosen] = repair_h[row]
    text = tr("{n} links and nodes take their availability from {name}.")
    note = Note("assumption", text.format(n=len(rows), name=layer.name))
    return replace(network, links=links, nodes=nodes), note


def _named(
    network: Network, table: Attributes, row: int, field: str, name: str
) -> tuple[str, Bools]:
    """Find what an id means. Links and nodes may share ids, so pumps and sources come first."""
    links, nodes = network.links, network.nodes
    kinds = {"link_id": ["link"], "node_id": ["node"]}.get(field, ["link", "node"])
    if field == "station_id" and name[:5].lower() in ("link:", "node:"):
        kinds, name = [name[:4].lower()], name[5:].strip()
    features = network.link_table["link_id"].to_numpy(dtype=object)[links.feature]
    found = {"link": (links.id == name) | (features == name), "node": nodes.id == name}
    likely = {"link": links.kind == LinkKind.PUMP, "node": nodes.kind != NodeKind.JUNCTION}
    kinds = [kind for kind in kinds if found[kind].any()]
    kinds = [kind for kind in kinds if (found[kind] & likely[kind]).any()] or kinds
    if len(kinds) == 1:
        return kinds[0], found[kinds[0]]
    text = (
        tr("'{id}' is both a link and a node. Write link:{id} or node:{id}.")
        if kinds
        else tr("'{id}' is not the id of a pump, pipe or node in service in {network}.")
    )
    raise table.error(row, field, text.format(id=name, network=network.name))


def _checked(table: Attributes) -> Attributes:
    if (table.numbers("format") > TABLE_FORMAT).any():
        raise InputError(
            tr("{name} was written by a newer NetRel. Update NetRel to use it.").format(
                name=table.layer.name
            )
        )
    return table
