"""How long and how deeply an outage leaves each consumer short."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...network.arrays import Bools, Floats, Ints
from ..solver.layout import INTACT, Failure, Layout
from ..solver.simulator import SimulationFailed, Simulator

DEEP_BELOW = 0.7  # the supply norm tells a cut of up to 30% from a deeper one
_FULL_FROM = 0.999
_NOISE_H = 1 / 60
_NOISE_SHARE = 1e-5


@dataclass(frozen=True)
class Run:
    """One outage, to be judged after each of several lengths of time."""

    failure: Failure
    start_hour: float
    hours: tuple[float, ...]
    planned: bool = False  # the other tanks are full when it begins


@dataclass(frozen=True, eq=False)
class Shortage:
    """What an outage adds to the intact network's own shortage, at the ``nodes`` it harms."""

    nodes: Ints
    reduced_h: Floats  # with less than full supply
    deep_h: Floats  # with less than 70% of it
    # Of what the intact network gives, the share lost. Rows: time at full supply, volume, and
    # time at the permitted supply or more.
    lost: Floats
    lost_m3: float  # by the whole network
    converged: bool = True

    @classmethod
    def of_cut(cls, nodes: Ints, hours: float, demand_ls: Floats) -> Shortage:
        """The shortage of nodes that are cut off throughout, with these mean demands."""
        whole = np.full(len(nodes), hours)
        lost_m3 = float(demand_ls[nodes].sum()) * 3.6 * hours
        return cls(nodes, whole, whole, np.ones((3, len(nodes))), lost_m3)


@dataclass(frozen=True, eq=False)
class Tally:
    """Each node's supply over a period."""

    reduced_h: Floats
    deep_h: Floats
    failed_h: Floats  # with less than the permitted supply
    delivered_m3: Floats
    demand_m3: Floats
    converged: bool

    def kept(self, hours: float) -> Floats:
        """The three quantities of `Shortage.lost`, as amounts."""
        return np.array([hours - self.reduced_h, self.delivered_m3, hours - self.failed_h])


class ShortageMeter:
    """A worker that runs outages and compares each with the intact network."""

    def __init__(self, layout: Layout, consumers: Bools, permitted: float, engine: str) -> None:
        self._simulator = Simulator(layout, engine)
        self._consumers = consumers & self._simulator.supplied
        self._levels = np.array([[_FULL_FROM], [DEEP_BELOW], [permitted]])
        self._intact: dict[tuple[float, tuple[float, ...]], list[Tally]] = {}

    def close(self) -> None:
        """Free the engine's project."""
        self._simulator.close()

    def intact(self, start_hour: float, hours: tuple[float, ...]) -> list[Tally]:
        """Tally the supply with nothing out of service."""
        key = (start_hour, hours)
        if key not in self._intact:
            if len(self._intact) > 24:  # one for each start hour; repair times may be many more
                self._intact.clear()
            self._intact[key] = self._tallies(Run(INTACT, start_hour, hours))
        return self._intact[key]

    def measure(self, run: Run) -> list[Shortage] | None:
        """Give the shortage after each of the run's times, or None if it cannot be solved."""
        try:
            tallies, intact = self._tallies(run), self.intact(run.start_hour, run.hours)
        except SimulationFailed:
            return None
        cut = ~self._simulator.layout.supplied(run.failure)
        return [self._added(*case, cut) for case in zip(tallies, intact, run.hours, strict=True)]

    def _tallies(self, run: Run) -> list[Tally]:
        hours = np.array(run.hours)
        sums = np.zeros((len(hours), 5, len(self._consumers)))
        converged = np.ones(len(hours), dtype=bool)
        for step in self._simulator.steps(run.failure, run.start_hour, hours.max(), run.planned):
            within_h = np.clip(hours - step.time_s / 3600, 0.0, step.length_s / 3600)
            short = (step.wwpw < self._levels) & (step.demand_ls > 0)
            rates = np.vstack([short, 3.6 * step.delivered_ls, 3.6 * step.demand_ls])
            sums += within_h[:, None, None] * rates
            converged &= step.converged | (within_h == 0)
        return [
            Tally(reduced, deep, failed, delivered, demand, bool(settled))
            for (reduced, deep, failed, delivered, demand), settled in zip(
                sums, converged, strict=True
            )
        ]

    def _added(self, tally: Tally, intact: Tally, hours: float, cut: Bools) -> Shortage:
        """A node that is cut off is so for the whole time, whatever it would have drawn."""
        before = intact.kept(hours)
        drop = before - tally.kept(hours)
        noise = np.array([_NOISE_H, 0.0, _NOISE_H])[:, None] + _NOISE_SHARE * before
        lost = np.divide(drop, before, out=np.zeros(drop.shape), where=drop > noise)
        lost[:, cut] = 1.0
        nodes = np.flatnonzero(self._consumers & lost.any(axis=0))
        reduced_h, deep_h = (
            np.where(cut, hours, (now - usual).clip(min=0))[nodes]
            for now, usual in ((tally.reduced_h, intact.reduced_h), (tally.deep_h, intact.deep_h))
        )
        lost_m3 = max(0.0, float(drop[1].sum()))
        converged = tally.converged and intact.converged
        return Shortage(nodes, reduced_h, deep_h, lost[:, nodes].clip(max=1), lost_m3, converged)
