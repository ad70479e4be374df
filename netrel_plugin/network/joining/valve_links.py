"""Links of a model that the user names as isolation valves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from ...core.errors import InputError
from ...core.text import tr
from ..arrays import Bools
from ..columns.values import texts
from ..geometry import points, read_shapes
from ..model import LinkKind, Network, Valves
from ..problems import Findings


def with_valve_links(network: Network, chosen: Sequence[str], findings: Findings) -> Network:
    """Add an isolation valve at the start of each chosen link: by id, by valve type, or "all"."""
    links = network.links
    if not chosen:
        count = int((links.kind == LinkKind.VALVE).sum())
        if count and network.valves is None:
            findings.assume(
                tr(
                    "The {n} valve links are not used to isolate breaks. If some are shut for "
                    "repairs, name them with --isolating-valves."
                ).format(n=count)
            )
        return network
    link = np.flatnonzero(_chosen_links(network, chosen) & ~links.closed)
    places = read_shapes(network.link_table.geometry.iloc[links.feature[link]]).places(len(link))
    valves = Valves.of(links.id[link], link=link, node=links.start[link], geometry=points(places))
    if network.valves is not None:
        both = (network.valves, valves)
        valves = Valves(
            *(np.concatenate([getattr(v, f.name) for v in both]) for f in fields(Valves))
        )
    findings.assume(tr("{n} valve links can isolate.").format(n=len(link)))
    return replace(network, valves=valves)


def _chosen_links(network: Network, chosen: Sequence[str]) -> Bools:
    links, table = network.links, network.link_table
    is_valve = links.kind == LinkKind.VALVE
    types = np.full(len(links), "", dtype=object)
    if "valve_type" in table:
        types = np.array([text.upper() for text in texts(table["valve_type"])], dtype=object)
        types = np.where(is_valve, types[links.feature], "")
    found = np.isin(links.id, list(chosen))
    for name in sorted(set(chosen) - set(links.id)):
        named = is_valve if name.casefold() == "all" else types == name.upper()
        if not named.any():
            raise InputError(
                tr(
                    "'{name}' (--isolating-valves) matches no link of {network}. Give link ids, "
                    "all, or a valve type that it has: {types}."
                ).format(
                    name=name,
                    network=network.name,
                    types=", ".join(sorted(set(types) - {""})) or tr("none"),
                )
            )
        found |= named
    return found
