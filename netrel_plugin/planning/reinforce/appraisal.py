"""The expected loss with a set of works built, and what each further work would save."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...core.progress import SILENT, Progress
from ...network.arrays import Bools, Floats
from ...network.model import Network
from ...network.segments import Segments, find_segments
from ...reliability.availability import link_availability
from ...reliability.blocks import Blocks, split_blocks
from ...reliability.connectivity import StructureOptions, node_unreliability
from ...reliability.supply import Supply
from .options import ReinforceOptions
from .screening import Splits, link_gains
from .works import Catalogue, Kind

Chosen = frozenset[int]

_SWEEP_S = 5.0  # for each of the many sweeps; far more than a real network needs
_KEPT_ESTIMATES = 5_000_000


@dataclass(frozen=True, eq=False)
class Loss:
    """The expected weight without water: L/s, or consumers with no demand data."""

    cut_off: float  # for want of a path to a source
    error: float  # the bound on that
    pressure: float  # estimated, on top of it

    @property
    def total(self) -> float:
        """What the plan minimises."""
        return self.cut_off + self.pressure


@dataclass(frozen=True, eq=False)
class Survey:
    """What adding each work to a plan would save: ``gain``, and at most about ``more`` besides."""

    gain: Floats
    more: Floats
    exact: Bools


class Appraiser:
    """Evaluates plans. ``pressure`` is what each old link's outage loses to low pressure alone.

    That loss is taken to shrink with the link's downtime, and to end when it has a twin.
    ``seconds`` counts the work done, as time on an ordinary computer.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        weight: Floats,
        pressure: Floats,
        options: ReinforceOptions,
        progress: Progress,
    ) -> None:
        network, self.cost = catalogue.network, catalogue.works.cost
        self._catalogue, self._weight, self._pressure = catalogue, weight, pressure
        self._availability = link_availability(network, options)
        self._options = StructureOptions(tank_sources=options.tank_sources, sweep_time=_SWEEP_S)
        self._watch = replace(SILENT, is_cancelled=progress.is_cancelled)
        self._losses: dict[Chosen, Loss] = {}
        self.survey = lru_cache(_KEPT_ESTIMATES // (len(self.cost) + 1) + 1)(self._survey)
        size = len(network.links)
        self.seconds, self.seconds_each = 0.0, 0.01 + 0.003 * math.sqrt(size) + 4e-5 * size

    def loss(self, chosen: Chosen) -> Loss:
        """Evaluate a plan exactly, or recall it."""
        if chosen not in self._losses:
            network, link_q = self._built(chosen)
            availability = replace(self._availability, link_q=link_q)
            found = node_unreliability(network, availability, self._options, self._watch)
            self._record(chosen, link_q, *found)
        return self._losses[chosen]

    def _built(self, chosen: Chosen) -> tuple[Network, Floats]:
        self._watch.check()
        self.seconds += self.seconds_each
        return self._catalogue.built(chosen)

    def _record(self, chosen: Chosen, link_q: Floats, node_q: Floats, node_err: Floats) -> None:
        pressure = float(link_q[: len(self._pressure)] @ self._pressure_left(chosen))
        weight = self._weight
        self._losses[chosen] = Loss(float(weight @ node_q), float(weight @ node_err), pressure)

    def _pressure_left(self, chosen: Chosen) -> Floats:
        works, left = self._catalogue.works, self._pressure.copy()
        left[[works.link[work] for work in chosen if works.kind[work] == Kind.TWIN]] = 0
        return left

    def _survey(self, chosen: Chosen) -> Survey:
        """The loss is linear in each link's downtime, so one sweep prices all changes of one."""
        catalogue, works, old = (
            self._catalogue,
            self._catalogue.works,
            self._catalogue.network.links,
        )
        network, link_q = self._built(chosen)
        availability = replace(self._availability, link_q=link_q)
        segments, sources = find_segments(network), network.sources(self._options.tank_sources)
        supply = Supply(segments, sources, availability, self._options, self._watch)
        reach = supply.reach(self._watch)
        self._record(chosen, link_q, *supply.node_unreliability(reach))
        harm = supply.loss_if_down(reach, self._weight, self._watch)[: len(old)]
        pressure, old_q = self._pressure_left(chosen), link_q[: len(old)]

        gain, more = np.zeros((2, len(works)))
        renew, twin, link, valve = (works.kind == kind for kind in Kind)
        feature, twinned = old.feature[works.link[renew]], works.link[twin]
        saved = (old_q - catalogue.renewed_q) * (harm + pressure)
        gain[renew] = np.bincount(old.feature, saved)[feature]
        twin_up = 1 - catalogue.link_q[works.added[twin]]
        gain[twin] = old_q[twinned] * (twin_up * harm[twinned] + pressure[twinned])
        exact = twin & (network.valves is None)
        exact[renew] = np.bincount(old.feature)[feature] == 1
        blocks = split_blocks(supply.cuts, sources, availability.segment_q(segments))
        gain[link], more[link] = self._links(blocks, segments, reach.q, link)
        if network.valves is not None:
            element_q = np.concatenate([link_q, availability.node_q])
            splits = Splits(
                network, network.valves, supply.cuts, blocks, sources, element_q, self._weight
            )
            gain[valve], more[valve] = splits.gains(works.link[valve], works.node[valve], harm)
            (a, more_a), (b, more_b) = (
                splits.gains(twinned, end[twinned], harm) for end in (old.start, old.end)
            )
            more[twin] = a + b + more_a + more_b  # its valves may part the segment too
        return Survey(gain, more, exact)

    def _links(
        self, blocks: Blocks, segments: Segments, loop_q: Floats, rows: Bools
    ) -> tuple[Floats, Floats]:
        links, added = self._catalogue.everything.links, self._catalogue.works.added[rows]
        vertex, of_node = np.full(segments.count, -1), segments.of_node
        vertex[blocks.segment] = np.arange(len(blocks))
        weight = np.bincount(of_node, self._weight, len(vertex))[blocks.segment].astype(float)
        ends = (vertex[of_node[end[added]]] for end in (links.start, links.end))
        return link_gains(blocks, loop_q, weight, *ends)
