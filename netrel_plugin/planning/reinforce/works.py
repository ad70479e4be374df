"""Everything that could be built, with its cost, and the network with some of it built."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from enum import IntEnum

import geopandas as gpd
import numpy as np

from ...network.arrays import Bools, Floats, Ints, Objects
from ...network.features.ids import unique_ids
from ...network.model import Columns, ColumnsT, LinkKind, Links, Network, Valves
from ...reliability.availability import link_availability
from .options import KINDS, ReinforceOptions
from .prices import Prices
from .routes import Routes

_LEAST_COST = 1e-9  # so that a free work still has a gain for its cost


class Kind(IntEnum):
    """What a work is, in the order of `KINDS`."""

    RENEW = 0
    TWIN = 1
    LINK = 2
    VALVE = 3


@dataclass(frozen=True, eq=False)
class Works(Columns):
    """Possible works. The id is that of the feature renewed, or of the new pipe or valve."""

    kind: Ints
    cost: Floats
    link: Ints  # the piece that is twinned or gets a valve; the first piece of a renewal
    node: Ints  # beside a valve
    added: Ints  # a twin or new link, among the links of `Catalogue.everything`
    length_m: Floats
    diam_mm: Floats


class Catalogue:
    """The possible works on a network. In a built network the old links keep their numbers.

    A new pipe has a valve at each end. In a network with isolation valves, a twinned pipe gets
    those that it lacks too: a break in it would otherwise shut its twin's ends as well.
    """

    def __init__(
        self,
        network: Network,
        fed: Bools,
        operated: Bools,
        routes: Routes,
        options: ReinforceOptions,
    ) -> None:
        self.network, self._options, self._prices = network, options, Prices(options)
        links = network.links
        live = (links.kind == LinkKind.PIPE) & ~links.closed & fed[links.start]
        twinned = np.flatnonzero(live & ~operated & (links.start != links.end))
        self.everything = self._with_new_pipes(twinned, routes.links)
        self.link_q = link_availability(self.everything, options).link_q
        renewed = replace(self.everything, links=self._renewed(self.everything.links, live))
        self.renewed_q = link_availability(renewed, options).link_q[: len(links)]

        valved = np.ones((len(links), 2), dtype=bool)
        self._ends = np.column_stack([links.start, links.end])
        if network.valves is not None:
            seats = network.valves.link * len(fed) + network.valves.node
            valved = np.isin(np.arange(len(links))[:, None] * len(fed) + self._ends, seats)
        self._lacking = ~valved & live[:, None]
        works = _stacked(
            self._renewals(live), self._new_pipes(twinned, routes.cost), self._valves()
        )
        works = replace(works, cost=np.maximum(works.cost, _LEAST_COST))
        wanted = np.isin(works.kind, [KINDS.index(name) for name in options.works])
        self.works = _taken(works, np.flatnonzero(wanted))

    def built(self, chosen: Iterable[int]) -> tuple[Network, Floats]:
        """The graph with these works done, without a model, and each link's unavailability."""
        plan, old = _taken(self.works, sorted(chosen)), self.network.links
        rows = np.concatenate([np.arange(len(old)), plan.added[plan.added >= 0]])
        renewed = np.isin(old.feature, old.feature[plan.link[plan.kind == Kind.RENEW]])
        links, link_q = (
            self._renewed(_taken(self.everything.links, rows), renewed),
            self.link_q[rows],
        )
        link_q[: len(old)][renewed] = self.renewed_q[renewed]
        valves = self.network.valves
        if valves is not None:
            valves = _stacked(valves, self._new_valves(plan, links))
        return replace(self.everything, links=links, valves=valves), link_q

    def _new_valves(self, plan: Works, links: Links) -> Valves:
        old, twinned = len(self._ends), plan.link[plan.kind == Kind.TWIN]
        seats = {(link, node) for link, node in zip(plan.link, plan.node, strict=True) if node >= 0}
        seats |= {(i, node) for i in twinned for node in self._ends[i][self._lacking[i]]}
        seats |= {(i, end[i]) for i in range(old, len(links)) for end in (links.start, links.end)}
        link, node = np.array(sorted(seats), dtype=np.int64).reshape(-1, 2).T
        names = _valve_names(links.id[link], self.network.nodes.id[node])
        return Valves.of(names, link=link, node=node)

    def _with_new_pipes(self, twinned: Ints, routes: Links) -> Network:
        network, old = self.network, self.network.links
        twins = Links.of(
            [f"{name}-twin" for name in old.id[twinned]],
            **{
                name: getattr(old, name)[twinned]
                for name in ("start", "end", "length_m", "diam_mm", "geometry")
            },
        )
        new, features = _stacked(twins, routes), network.link_table["link_id"].to_numpy(object)
        names = np.concatenate([np.unique(np.concatenate([features, old.id])), new.id])
        new = replace(
            new,
            id=unique_ids(names, names)[len(names) - len(new) :],
            fail_rate=np.full(len(new), self._options.new_fail_rate),
            feature=len(features) + np.arange(len(new)),
        )
        ids = np.concatenate([features, new.id])
        table = gpd.GeoDataFrame({"link_id": ids}, geometry=[None] * len(ids), crs=network.crs)
        return replace(network, links=_stacked(old, new), link_table=table, model=None)

    def _renewed(self, links: Links, chosen: Bools) -> Links:
        chosen = np.pad(chosen, (0, len(links) - len(chosen)))
        return replace(
            links,
            fail_rate=np.where(chosen, self._options.new_fail_rate, links.fail_rate),
            avail=np.where(chosen, np.nan, links.avail),
            material=np.where(chosen, "", links.material),
            year=np.where(chosen, np.nan, links.year),
        )

    def _renewals(self, live: Bools) -> Works:
        links, options = self.network.links, self._options
        better = np.flatnonzero(live & (self.renewed_q < self.link_q[: len(links)]))
        feature, first = np.unique(links.feature[better], return_index=True)
        link, length_m = better[first], np.bincount(links.feature, links.length_m)[feature]
        laying = length_m * self._prices.metre(links.diam_mm[link]) * options.renewal_cost / 100
        return Works.of(
            self.network.link_table["link_id"].to_numpy(object)[feature],
            kind=Kind.RENEW,
            cost=options.site_cost + laying,
            link=link,
            length_m=length_m,
            diam_mm=links.diam_mm[link],
        )

    def _new_pipes(self, twinned: Ints, own_cost: Floats) -> Works:
        added = np.arange(len(self.network.links), len(self.everything.links))
        new, prices = _taken(self.everything.links, added), self._prices
        valves = 2 + np.pad(self._lacking[twinned].sum(axis=1), (0, len(own_cost)))
        cost = new.length_m * prices.metre(new.diam_mm) + valves * prices.valve(new.diam_mm)
        own_cost = np.concatenate([np.full(len(twinned), np.nan), own_cost])
        return Works.of(
            new.id,
            kind=np.where(np.arange(len(new)) < len(twinned), Kind.TWIN, Kind.LINK),
            cost=np.where(np.isnan(own_cost), self._options.site_cost + cost, own_cost),
            link=np.concatenate([twinned, np.full(len(new) - len(twinned), -1)]),
            added=added,
            length_m=new.length_m,
            diam_mm=new.diam_mm,
        )

    def _valves(self) -> Works:
        links = self.network.links
        link, side = np.nonzero(self._lacking & (links.start != links.end)[:, None])
        node = self._ends[link, side]
        return Works.of(
            _valve_names(links.id[link], self.network.nodes.id[node]),
            kind=Kind.VALVE,
            cost=self._options.site_cost + self._prices.valve(links.diam_mm[link]),
            link=link,
            node=node,
            diam_mm=links.diam_mm[link],
        )


def _valve_names(links: Objects, nodes: Objects) -> list[str]:
    return [f"{link}@{node}" for link, node in zip(links, nodes, strict=True)]


def _taken(table: ColumnsT, rows: Ints | list[int]) -> ColumnsT:
    return type(table)(*(getattr(table, item.name)[rows] for item in fields(table)))


def _stacked(*tables: ColumnsT) -> ColumnsT:
    names = [item.name for item in fields(tables[0])]
    return type(tables[0])(*(np.concatenate([getattr(t, name) for t in tables]) for name in names))
