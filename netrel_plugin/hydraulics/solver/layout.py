"""What a simulation needs to know of a network, and what is out of service in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.text import tr
from ...network.arrays import Bools, Floats, Ints
from ...network.model import HydraulicModel, Network, NodeKind
from ...network.segments import Segments, components

_LEAST_REQUIRED_M = 0.2  # EPANET refuses a required pressure too close to zero


@dataclass(frozen=True)
class Failure:
    """Links and nodes that are out together, by their numbers in the `Network`."""

    links: tuple[int, ...] = ()
    nodes: tuple[int, ...] = ()

    @classmethod
    def of_segments(cls, segments: Segments, *chosen: int) -> Failure:
        """Everything in the chosen valve segments."""
        out = np.zeros(segments.count, dtype=bool)
        out[list(chosen)] = True
        links, nodes = np.flatnonzero(out[segments.of_link]), np.flatnonzero(out[segments.of_node])
        return cls(tuple(links.tolist()), tuple(nodes.tolist()))


INTACT = Failure()


@dataclass(frozen=True, eq=False)
class Layout:
    """The model and its graph, without tables or geometry, so that it travels light."""

    model: HydraulicModel
    start: Ints
    end: Ints
    usable: Bools  # per link: in the engine's model, and not closed for good
    sources: Bools
    required_m: Floats  # per node

    @classmethod
    def of(cls, network: Network, min_pressure: float) -> Layout:
        """Describe a network, in which nodes need ``min_pressure`` unless they have their own."""
        model, links, own = network.model, network.links, network.nodes.min_head_m
        if model is None:
            raise InputError(
                tr(
                    "{name} has no hydraulic model. Give an INP file, or layers with elevations, "
                    "demands, diameters and a source head."
                ).format(name=network.name)
            )
        junction = network.nodes.kind == NodeKind.JUNCTION
        required = np.where(np.isnan(own) | ~junction, min_pressure, own)
        return cls(
            model,
            links.start,
            links.end,
            ~links.closed & (model.link_ids != ""),
            network.sources() & (model.node_ids != ""),
            np.maximum(required, _LEAST_REQUIRED_M),
        )

    def supplied(self, failure: Failure = INTACT) -> Bools:
        """Mark the nodes with a path to a source that is in service."""
        working = np.ones(len(self.sources), dtype=bool)
        working[list(failure.nodes)] = False
        usable = self.usable & working[self.start] & working[self.end]
        usable[list(failure.links)] = False
        part = components(len(working), self.start[usable], self.end[usable])
        fed = np.zeros(len(working), dtype=bool)
        fed[part[self.sources & working]] = True
        return fed[part]


def find_links(network: Network, ids: Sequence[str], flag: str) -> Bools:
    """Mark every piece of each named feature, or the one piece that is named.

    ``flag`` names the option in an error.
    """
    features = network.link_table["link_id"]
    pieces = set(ids).intersection(network.links.id).difference(features)
    rows = _rows(network, features, [name for name in ids if name not in pieces], flag)
    found: Bools = np.isin(network.links.feature, rows) | pd.Index(network.links.id).isin(pieces)
    return found


def find_nodes(network: Network, ids: Sequence[str], flag: str) -> Ints:
    """Number the nodes with these ids; ``flag`` names the option in an error."""
    return _rows(network, network.node_table["node_id"], ids, flag)


def _rows(network: Network, known: pd.Series, ids: Sequence[str], flag: str) -> Ints:
    rows: Ints = pd.Index(known).get_indexer(list(ids))
    unknown = [name for name, row in zip(ids, rows, strict=True) if row < 0]
    if unknown:
        raise InputError(
            tr("{name} has no {field} {ids} ({flag}). Its ids look like {examples}.").format(
                name=network.name,
                field=known.name,
                ids=", ".join(map(repr, unknown[:10])),
                flag=flag,
                examples=", ".join(map(repr, known[:3])),
            )
        )
    return rows
