"""Options that list pipes or nodes by id, filled from a layer or from its selection."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from ..core.errors import InputError
from ..core.options import Option
from ..core.progress import Progress
from ..core.text import tr
from ..network.columns import schemas
from ..network.columns.attributes import Attributes
from ..network.layer import Layer
from ..tools.networks import load_network
from ..tools.tool import Inputs
from .layers import LayerSource
from .tracing import rows_from, traced

_TABLES = {
    **dict.fromkeys(("only_links", "failed_links", "broken"), "pipes"),
    **dict.fromkeys(("terminal_nodes", "failed_nodes"), "nodes"),
}
_ID_FIELDS = {"pipes": schemas.LINK_ID, "nodes": schemas.NODE_ID}
_LISTED = 12


def picked_table(option: Option) -> str:
    """Say whether an option lists ``pipes``, ``nodes`` or, with empty text, neither."""
    return _TABLES.get(option.name, "") if option.kind == "texts" else ""


@dataclass(frozen=True, eq=False)
class Pick:
    """Features chosen for an option. ``role`` names the input that is the same layer, if any."""

    option: Option
    source: LayerSource
    role: str | None


def with_picks(options: Any, picks: list[Pick], inputs: Inputs, progress: Progress) -> Any:
    """Return the options with the ids of the picked features added.

    A feature of an input has the id that the network gives it, even where its own is missing or
    repeated. Any other layer must have an id field.
    """
    network = cache(lambda: load_network(traced(inputs), options, progress))
    changes: dict[str, tuple[str, ...]] = {}
    for pick in picks:
        layer, table = pick.source.read(progress), picked_table(pick.option)
        if pick.role:
            rows = network().link_table if table == "pipes" else network().node_table
            known = rows_from(rows, pick.role)[_ID_FIELDS[table].name]
            ids = known[known.index.isin(layer.frame.index)].tolist()
        else:
            ids = _own_ids(layer, table, options)
        _report(pick, ids, len(layer.frame), progress)
        changes[pick.option.name] = tuple(
            dict.fromkeys([*getattr(options, pick.option.name), *ids])
        )
    return replace(options, **changes)


def _own_ids(layer: Layer, table: str, options: Any) -> list[str]:
    field = _ID_FIELDS[table]
    attributes = Attributes(layer, "picked", [field], options)
    if not attributes.has(field.name):
        raise InputError(
            tr(
                "'{layer}' has no field {field}. Pick from an input layer of this run, or from a "
                "NetRel result."
            ).format(layer=layer.name, field=field.name)
        )
    return [text for text in attributes.texts(field.name) if text]


def _report(pick: Pick, ids: list[str], count: int, progress: Progress) -> None:
    """Refuse a pick that gave no id, since an empty list means "all" to most options."""
    names: Mapping[str, Any] = {"option": tr(pick.option.label), "layer": pick.source.name}
    if not ids:
        raise InputError(
            tr("{option}: no chosen feature of '{layer}' is part of the network.").format(**names)
        )
    listed = ", ".join(ids[:_LISTED]) + (", …" if len(ids) > _LISTED else "")
    progress.log(
        tr("{option}: {found} of the {count} features chosen in '{layer}' ({ids}).").format(
            found=len(ids), count=count, ids=listed, **names
        )
    )
