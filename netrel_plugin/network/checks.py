"""Checks of a finished network, wherever it came from: who has no path to a source."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.text import tr
from .geometry import read_shapes
from .model import Network
from .problems import Findings, Severity, count_problems
from .segments import components

_LISTED = 5


def checked(network: Network, findings: Findings) -> Network:
    """Add the problems of supply and ``findings`` to a network, and a note that counts them."""
    _check_supply(network, findings)
    problems = (*network.problems, *findings.problems)
    serious = [problem for problem in problems if problem.severity != "info"]
    if serious:
        text = tr("The data has problems, which the problems layer maps. {counts}.")
        counts = count_problems(serious)
        findings.warn(text.format(counts=counts[0].upper() + counts[1:]))
    notes = tuple(dict.fromkeys((*network.notes, *findings.notes)))
    return replace(network, problems=problems, notes=notes)


def _check_supply(network: Network, findings: Findings) -> None:
    """Report each island and its consumers. With no source at all, all but the largest part."""
    links, nodes, sources = network.links, network.nodes, network.sources()
    usable = np.flatnonzero(~links.closed)
    part = components(len(nodes), links.start[usable], links.end[usable])
    length = np.bincount(part[links.start[usable]], links.length_m[usable], part.max() + 1)
    fed = np.isin(np.arange(len(length)), part[sources])
    shown = np.flatnonzero(~fed[part])
    places = np.full((len(nodes), 3), np.nan)
    places[shown] = read_shapes(network.node_table.geometry.iloc[shown]).places(len(shown))
    if not sources.any():
        fed[np.argmax(length)] = True
        message = tr("The network has no source, so nothing can be supplied.")
        findings.problem("no_source", network.name, "", message, places[np.argmax(fed[part])])
    dry = usable[~fed[part[links.start[usable]]]]
    dry = dry[np.argsort(part[links.start[dry]], kind="stable")]
    islands, first = np.unique(part[links.start[dry]], return_index=True)
    consumers = np.bincount(part, network.consumers)
    ids = network.link_table["link_id"].to_numpy(dtype=object)
    if sources.any():
        text = tr("{m:,.0f} m of pipe have no path to a source. Pipes ({n}): {ids}")
    else:
        text = tr("{m:,.0f} m of pipe are apart from the largest network. Pipes ({n}): {ids}")
    found = zip(islands, np.split(dry, first[1:]), strict=False)
    for island, own in sorted(found, key=lambda item: -length[item[0]]):
        names = ids[np.unique(links.feature[own])].tolist()
        listed = ", ".join(names[:_LISTED] + ["…"] * (len(names) > _LISTED))
        message = text.format(n=len(names), m=length[island], ids=listed)
        xy = places[np.concatenate([links.start[own], links.end[own]]), :2]
        middle = xy[np.argmin(np.nan_to_num(np.hypot(*(xy - xy.mean(axis=0)).T), nan=np.inf))]
        severity: Severity | None = None if consumers[island] else "warning"
        findings.problem("island", network.name, names[0], message, middle, severity)

    # Without demands every junction is a consumer, and its island speaks for it.
    alone = ~np.isin(part, islands)
    for node in np.flatnonzero(network.consumers & ~fed[part] & (alone | network.has_demand)):
        if sources.any() or alone[node]:
            if network.has_demand:
                text = tr("Node {id} draws {flow:.3g} L/s, but has no path to a source.")
            else:
                text = tr("Node {id} is on no open pipe, so it has no path to a source.")
            message = text.format(id=nodes.id[node], flow=nodes.demand_ls[node])
            findings.problem("no_supply", network.name, nodes.id[node], message, places[node])
