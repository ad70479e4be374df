"""What one outage does, measured against the intact network."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..core.progress import Progress
from ..network.arrays import Floats, Ints
from .results import Curve
from .solver.layout import Failure
from .solver.simulator import Moment, SimulationFailed, Simulator, Step

# A consumer is made worse when its lowest or its mean WWPW falls by more than this. Less is
# within what a slight shift in a pump's switching time does to a node that is always short.
WORSE_BY = 0.01


@dataclass(frozen=True, eq=False)
class Period:
    """When outages run: over time, or with a ``peak`` as that one instant held throughout."""

    start_hour: float
    hours: float
    peak: Moment | None = None

    def steps(
        self, simulator: Simulator, failure: Failure, watch: Callable[[], None] | None = None
    ) -> Iterator[Step]:
        """Simulate a failure; ``watch`` is called while the engine holds each step's solution."""
        if self.peak is None:
            yield from simulator.steps(failure, self.start_hour, self.hours, watch=watch)
            return
        step = simulator.instant(failure, self.peak, max(round(self.hours * 3600), 1))
        if watch:
            watch()
        yield step

    def reported(self, steps: Iterator[Step], progress: Progress) -> Iterator[Step]:
        """Pass on the steps of one run, reporting how far it is."""
        for step in steps:
            progress.update(step.time_s / 3600 / self.hours)
            yield step


@dataclass(frozen=True, eq=False)
class Supply:
    """A run summed over its steps, each weighted by its length. Arrays are per node."""

    demand_m3: Floats
    short_m3: Floats
    lowest: Floats  # lowest WWPW while there was demand; NaN if there never was
    curve: Curve
    converged: bool

    @classmethod
    def of(cls, steps: Iterable[Step]) -> Supply:
        """Sum the steps as they come, keeping none."""
        demand_l = short_l = worst = np.zeros(1)
        times, shares, converged, end_s = [], [], True, 0
        for step in steps:
            lack = 1 - step.wwpw
            short_ls = step.demand_ls * lack
            demand_l = demand_l + step.demand_ls * step.length_s
            short_l = short_l + short_ls * step.length_s
            worst = np.maximum(worst, lack * (step.demand_ls > 0))
            total_ls = step.demand_ls.sum()
            times.append(step.time_s)
            shares.append(1 - short_ls.sum() / total_ls if total_ls > 0 else 1.0)
            converged, end_s = converged and step.converged, step.time_s + step.length_s
        curve = Curve(np.array([*times, end_s]) / 3600, np.array([*shares, shares[-1]]))
        lowest = np.where(demand_l > 0, 1 - worst, np.nan)
        return cls(demand_l / 1000, short_l / 1000, lowest, curve, converged)

    def lost_m3(self, intact: Supply) -> float:
        """The volume not delivered, beyond the intact network's own shortfall."""
        return max(0.0, float(self.short_m3.sum() - intact.short_m3.sum()))

    def worse_than(self, intact: Supply) -> Ints:
        """The consumers that fare worse than in the intact network."""
        lower = self.lowest < intact.lowest - WORSE_BY
        return np.flatnonzero(lower | (self.short_m3 - intact.short_m3 > WORSE_BY * self.demand_m3))


@dataclass(frozen=True, eq=False)
class Impact:
    """The result of one outage."""

    status: str
    lost_m3: float
    wwpw_net: float
    nodes: Ints  # the consumers that it makes worse
    node_wwpw: Floats  # and their lowest WWPW


def measure(period: Period, intact: Supply, simulator: Simulator, failure: Failure) -> Impact:
    """Run one outage. A run that the engine cannot solve is flagged, and spoils no other."""
    try:
        supply = Supply.of(period.steps(simulator, failure))
    except SimulationFailed:
        return Impact("failed", np.nan, np.nan, np.empty(0, dtype=np.int64), np.empty(0))
    worse = supply.worse_than(intact)
    return Impact(
        "ok" if supply.converged else "unbalanced",
        supply.lost_m3(intact),
        float(supply.curve.wwpw.min()),
        worse,
        supply.lowest[worse],
    )
