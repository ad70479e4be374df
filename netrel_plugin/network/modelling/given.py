"""The user's data as the modelling steps see it, and what they find lacking."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import geopandas as gpd
import numpy as np

from ...core.text import tr
from ..arrays import Bools, Floats, Objects
from ..columns.attributes import Placed
from ..features.link_features import LINK_ROLES
from ..features.node_features import NODE_ROLES
from ..geometry import Shapes, read_shapes
from ..model import LinkKind, Network, NodeKind
from ..problems import Findings
from ..segments import supplied
from .options import ModelOptions

_MOST_NAMED = 3

Reader = Literal["model_numbers", "texts", "flags"]


@dataclass(eq=False)
class Given:
    """A network and the layers that it was built from.

    ``findings`` gathers what holds with or without a model. ``defaults`` gathers assumptions
    that matter only to a model, and ``lacking`` the data without which there is none.
    """

    network: Network
    layers: Mapping[str, Placed]
    options: ModelOptions
    findings: Findings = field(default_factory=Findings)
    defaults: Findings = field(default_factory=Findings)
    lacking: list[str] = field(default_factory=list)

    @cached_property
    def node_xyz(self) -> Floats:
        """Each node's place in the network's CRS, or NaN."""
        return read_shapes(self.network.node_table.geometry).places(len(self.network.nodes))

    @cached_property
    def link_shapes(self) -> Shapes:
        """The line of each link that has one."""
        return read_shapes(gpd.GeoSeries(gpd.array.from_shapely(self.network.links.geometry)))

    @cached_property
    def fed(self) -> Bools:
        """The nodes with an open path to a source; all of them if there is no source."""
        sources = self.network.sources()
        return supplied(self.network, sources) if sources.any() else ~sources

    @cached_property
    def modelled(self) -> Bools:
        """The nodes that any link, open or closed, joins to a source."""
        return supplied(_all_open(self.network), self.network.sources())

    @property
    def junctions(self) -> Bools:
        """The nodes that are neither reservoirs nor tanks."""
        found: Bools = self.network.nodes.kind == NodeKind.JUNCTION
        return found

    @property
    def pipes(self) -> Bools:
        """The links that are neither pumps nor valves."""
        found: Bools = self.network.links.kind == LinkKind.PIPE
        return found

    @property
    def unsettled(self) -> list[str]:
        """Why each field read so far whose unit is open could not be used, with the remedy."""
        return [text for x in self.layers.values() for text in x.attributes.unsettled.values()]

    def of_nodes(self, name: str, wanted: Bools, reader: Reader = "model_numbers") -> Objects:
        """Read a field for the ``wanted`` nodes, from whichever layer describes each."""
        return self._gather(NODE_ROLES, name, wanted, reader)

    def of_links(self, name: str, wanted: Bools, reader: Reader = "model_numbers") -> Objects:
        """Read a field for the ``wanted`` links, from the feature that each is a piece of."""
        feature = self.network.links.feature
        features = np.isin(np.arange(len(self.network.link_table)), feature[wanted])
        return self._gather(LINK_ROLES, name, features, reader)[feature]

    def lacks(self, text: str, ids: Objects) -> None:
        """Record data that the elements with these ids lack; ``text`` names them as {ids}."""
        if len(ids):
            self.lacking.append(text.format(ids=named(ids)))

    def _gather(self, roles: Iterable[str], name: str, wanted: Bools, reader: Reader) -> Objects:
        blank: Any = "" if reader == "texts" else np.nan
        found = np.full(len(wanted), blank, dtype=object if reader == "texts" else float)
        for placed in (self.layers[role] for role in roles if role in self.layers):
            attributes = placed.attributes
            rows = np.append(wanted, False)[placed.element]
            if attributes.has(name) and rows.any():
                used, attributes.used = attributes.used, rows
                values = getattr(attributes, reader)(name)
                attributes.used = used
                rows = rows & (values != "" if reader == "texts" else ~np.isnan(values))
                found[placed.element[rows]] = values[rows]
        return found


def named(ids: Objects) -> str:
    """List some ids and count the rest."""
    shown = ", ".join(ids[:_MOST_NAMED])
    if len(ids) <= _MOST_NAMED:
        return shown
    return tr("{ids} and {count} more").format(ids=shown, count=len(ids) - _MOST_NAMED)


def _all_open(network: Network) -> Network:
    closed = np.zeros(len(network.links), dtype=bool)
    return replace(network, links=replace(network.links, closed=closed))
