"""The hydraulic side of a plan: what outages lose to low pressure, and the check of the result."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...core.progress import Progress
from ...hydraulics.impact import WORSE_BY
from ...hydraulics.outages import simulate_outages
from ...hydraulics.results import Outages
from ...hydraulics.solver.codes import NodeValue
from ...hydraulics.solver.layout import INTACT, Layout
from ...hydraulics.solver.simulator import Simulator
from ...network.arrays import Bools, Floats, Objects
from ...network.model import Network
from ...network.segments import find_segments
from ...reliability.availability import HOURS_PER_YEAR, link_availability
from ...reliability.cuts import find_cuts
from .options import ReinforceOptions
from .routes import head_gap
from .works import Catalogue, Kind

ENOUGH = 0.8  # of the water that a work promises must arrive, or it is flagged
_SLIGHT = 1e-6  # of all demand: less is the solver's noise


@dataclass(frozen=True, eq=False)
class Hydraulics:
    """One network, simulated intact and with each link out."""

    outages: Outages
    link_q: Floats
    cut_share: Floats  # per link: of all demand, that its outage cuts off
    pressure_m: Floats  # intact: a row for each instant, a column for each node
    heads: Floats  # likewise

    @property
    def lost_share(self) -> Floats:
        """Per link: the share of all demand that its outage leaves undelivered; NaN if unknown."""
        return self.outages.lost_m3 / (self.outages.demand_m3 or np.nan)

    @property
    def pressure_share(self) -> Floats:
        """The part of that beyond the demand cut off; 0 if unknown."""
        beyond = np.nan_to_num(self.lost_share - self.cut_share)
        return np.where((self.outages.status == "dead_end") | (beyond < _SLIGHT), 0.0, beyond)

    @property
    def risk_m3y(self) -> Floats:
        """Per link: the water that its outages lose in a year, as ``analyze`` gives it."""
        return self.link_q * HOURS_PER_YEAR * self.outages.lost_m3 / self.outages.hours


@dataclass(frozen=True, eq=False)
class Check:
    """A plan simulated. The arrays of works are in build order, with NaN where nothing applies."""

    before: Hydraulics
    after: Hydraulics
    delivers: Floats  # per work: the share of its gain in single outages that arrives
    head_gap_m: Floats  # per new link: between its ends, before the plan
    verdict: Objects  # per work: ok, weak or zones; empty if its outages could not be solved
    worse_nodes: Bools  # get less of their demand than before, with nothing out of service
    drop_m: float  # the most that a consumer's lowest pressure falls, likewise
    rise_m: float  # the most that a consumer's highest pressure rises, likewise


def simulate(
    network: Network, weight: Floats, options: ReinforceOptions, progress: Progress
) -> Hydraulics:
    """Run every outage, and keep the pressures of the intact network."""
    availability = link_availability(network, options)
    outages = simulate_outages(network, availability, options, progress)
    with closing(Simulator(Layout.of(network, options.min_pressure), options.engine)) as simulator:
        rows = []
        for step in simulator.steps(INTACT, options.start_hour, options.duration):
            progress.check()
            rows.append(step.pressure_m)
        project = simulator.project
        level_m = project.node_values(NodeValue.ELEVATION)[simulator.nodes] * project.length_m
    pressure_m, cut_share = np.array(rows), _cut_share(network, weight, options)
    return Hydraulics(outages, availability.link_q, cut_share, pressure_m, pressure_m + level_m)


def check_plan(
    catalogue: Catalogue,
    order: list[int],
    weight: Floats,
    runs: tuple[Hydraulics, Hydraulics],
    options: ReinforceOptions,
) -> Check:
    """Compare the simulated outages with what each work promised for them.

    An outage's saving is shared among the works in proportion to what each promised: the demand
    that it keeps connected, and for a twin also what was lost to low pressure.
    """
    (before, after), works, old = runs, catalogue.works, len(catalogue.network.links)
    cut = (
        _cut_share(catalogue.built(order[:done])[0], weight, options)[:old]
        for done in range(len(order) + 1)
    )
    promised = np.array([a - b for a, b in pairwise(cut)]).reshape(len(order), old)
    for row, work in enumerate(order):
        if works.kind[work] == Kind.TWIN:
            promised[row, works.link[work]] += before.pressure_share[works.link[work]]
    saved = before.lost_share - after.lost_share[:old]
    # What the intact network itself falls short by cannot be lost, nor saved.
    due = np.fmin(promised.sum(axis=0), before.lost_share)
    promised[promised < _SLIGHT] = 0.0
    known = (due > _SLIGHT) & ~np.isnan(saved)
    stake = promised[:, known] * before.link_q[known]
    total = stake.sum(axis=1)
    delivers = stake @ np.clip(saved[known] / due[known], 0, 1) / np.where(total > 0, total, np.nan)

    links, added = catalogue.everything.links, works.added[order]
    gap = head_gap(before.heads, links.start[added], links.end[added])
    gap[works.kind[order] != Kind.LINK] = np.nan
    unsolved = promised[:, np.isnan(saved)].any(axis=1)
    verdict = np.select(
        [gap > options.zone_gap, delivers < ENOUGH, unsolved], ["zones", "weak", ""], "ok"
    )
    drawing = weight > 0
    was, now = before.pressure_m[:, drawing], after.pressure_m[:, drawing]
    return Check(
        before,
        after,
        delivers,
        gap,
        verdict.astype(object),
        after.outages.node_wwpw_base < before.outages.node_wwpw_base - WORSE_BY,
        float(np.fmax.reduce(was.min(axis=0) - now.min(axis=0), initial=0.0)),
        float(np.fmax.reduce(now.max(axis=0) - was.max(axis=0), initial=0.0)),
    )


def _cut_share(network: Network, weight: Floats, options: ReinforceOptions) -> Floats:
    segments = find_segments(network)
    cuts = find_cuts(segments, network.sources(options.tank_sources))
    return cuts.total(weight / weight.sum())[segments.of_link]
