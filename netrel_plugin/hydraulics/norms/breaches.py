"""Adding up, outage by outage, where and how often a supply category's limits are broken."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...network.arrays import Bools, Floats, Ints
from ...network.model import Network
from ...network.segments import Segments
from ...reliability.availability import Availability
from .categories import Category
from .shortage import Shortage


@dataclass(frozen=True, eq=False)
class Events:
    """The failures to judge: of each link in service, then of each node that can fail."""

    link: Ints  # -1 for a node's failure
    node: Ints  # -1 for a link's failure
    segment: Ints
    q: Floats
    failures_y: Floats
    repair_h: Floats

    @classmethod
    def of(cls, network: Network, availability: Availability, segments: Segments) -> Events:
        """List a network's failures."""
        links, nodes = np.flatnonzero(~network.links.closed), np.flatnonzero(availability.node_q)
        return cls(
            np.append(links, np.full(len(nodes), -1)),
            np.append(np.full(len(links), -1), nodes),
            np.append(segments.of_link[links], segments.of_node[nodes]),
            np.append(availability.link_q[links], availability.node_q[nodes]),
            np.append(availability.link_failures_y[links], availability.node_failures_y[nodes]),
            np.append(availability.link_repair_h[links], availability.node_repair_h[nodes]),
        )


@dataclass(frozen=True, eq=False)
class Breach:
    """The consumers at which one event breaks a limit, and their hours of shortage."""

    nodes: Ints
    deep_h: Floats
    reduced_h: Floats


@dataclass(frozen=True, eq=False)
class Breaches:
    """What all events do."""

    of_event: dict[int, Breach]  # only those that break a limit
    too_deep: Bools  # per event: it breaks the limit on cuts of over 30%
    whole: Bools  # per event: its effect on pressure is known, or not asked for
    converged: Bools  # per event
    node_breaches_y: Floats
    node_failures_y: Floats  # how often supply falls below the permitted share
    kept: Floats  # rows as in `Shortage.lost`, by nodes: what is left of the intact supply


def tally_breaches(
    network: Network,
    events: Events,
    shortages: Iterable[tuple[int, Shortage, bool]],
    category: Category,
) -> Breaches:
    """Add up shortages as they come.

    Events are independent, so the shares of supply that they leave are multiplied. In a branched
    network that is exact; elsewhere it leaves out failures that do harm only together.
    """
    count, nodes = len(events.q), len(network.nodes)
    found = Breaches(
        {},
        np.zeros(count, dtype=bool),
        np.zeros(count, dtype=bool),
        np.zeros(count, dtype=bool),
        np.zeros(nodes),
        np.zeros(nodes),
        np.ones((3, nodes)),
    )
    for event, shortage, whole in shortages:
        harmed, broken = shortage.nodes, category.broken(shortage)
        found.whole[event], found.converged[event] = whole, shortage.converged
        found.kept[:, harmed] *= 1 - events.q[event] * shortage.lost
        found.node_failures_y[harmed[shortage.lost[2] > 0]] += events.failures_y[event]
        if broken.any():
            found.too_deep[event] = category.too_deep(shortage).any()
            found.node_breaches_y[harmed[broken]] += events.failures_y[event]
            found.of_event[event] = Breach(
                harmed[broken], shortage.deep_h[broken], shortage.reduced_h[broken]
            )
    return found
