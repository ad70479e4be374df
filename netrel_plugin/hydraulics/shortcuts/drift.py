"""How far each outage would take the tanks from their course in the intact run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...network.arrays import Bools, Floats, Ints
from ..solver.closures import Trigger
from ..solver.simulator import Simulator

_MOST_DRIFT = 0.25  # of a tank's capacity; beyond this the intact run is no guide
_TOUCH_M = 1e-4


class Drift:
    """For each outage and tank, the range of its volume less that in the intact run.

    The tanks' own response, which pulls a level back towards its course, is left out.
    """

    def __init__(self, simulator: Simulator, outages: int, safety: float) -> None:
        self._simulator, self._tanks, self._safety = simulator, simulator.tanks, safety
        self._capacity_m3 = np.maximum(self._tanks.capacity_m3, 1e-9)
        self._low_m3, self._high_m3, self._widest = np.zeros((3, outages, len(self._tanks.nodes)))
        self.lack_m3 = np.zeros(outages)  # the most that the tanks were short of covering it
        self._times_s: list[int] = []
        self._heads_m: list[Floats] = []
        self._controlled = np.flatnonzero(simulator.closures.controlled)
        self._stake_times_s = [0]
        self._stakes_m3 = [np.zeros(len(self._controlled))]  # summed over time

    def record(self, time_s: int, heads_m: Floats) -> None:
        """Add a point to the tanks' intact course."""
        self._times_s.append(time_s)
        self._heads_m.append(heads_m)

    def record_stakes(self, until_s: int, stakes_ls: Floats) -> None:
        """Add, for each link, what consumers would lose if it were closed instead of open."""
        volumes_m3 = stakes_ls[self._controlled] * (until_s - self._stake_times_s[-1]) / 1000
        self._stake_times_s.append(until_s)
        self._stakes_m3.append(self._stakes_m3[-1] + volumes_m3)

    def add(
        self, outages: Ints, gains_m3: tuple[Floats, Floats], stored_m3: Floats, draining: Bools
    ) -> tuple[Bools, Floats]:
        """Add a step's two estimates of what each tank gains.

        Returns whether the outages are still near the course, and how far off the levels are.
        """
        self._low_m3[outages] += np.minimum(*gains_m3)
        self._high_m3[outages] += np.maximum(*gains_m3)
        low_m3, high_m3 = self._low_m3[outages], self._high_m3[outages]
        either_m3 = np.maximum(-low_m3, high_m3)
        # A fuller tank can stop its pump sooner, and so end up emptier.
        drawn_m3 = self._safety * np.where(draining, either_m3, -low_m3)
        lack_m3 = np.maximum(drawn_m3 - stored_m3, 0).sum(axis=1)
        self.lack_m3[outages] = np.maximum(self.lack_m3[outages], lack_m3)
        self._widest[outages] = np.maximum(self._widest[outages], either_m3 / self._capacity_m3)
        off_m = np.where(low_m3 < 0, low_m3, high_m3) / self._capacity_m3 * self._tanks.depth_m
        return (self._widest[outages] <= _MOST_DRIFT).all(axis=1), off_m

    def mistimed_m3(self) -> Floats:
        """For each outage, what could be lost because the tanks switch links at other times."""
        times_s, courses_m = np.array(self._times_s), np.array(self._heads_m).T
        stakes_m3, total_m3 = np.array(self._stakes_m3), np.zeros(len(self._widest))
        for tank, node in enumerate(self._tanks.nodes):
            off_m = self._safety * self._widest[:, tank] * self._tanks.depth_m[tank]
            for trigger in self._simulator.closures.triggers:
                if trigger.node == node:
                    stake_m3 = stakes_m3[:, np.isin(self._controlled, trigger.links)].sum(axis=1)
                    for span in _doubtful_spans(times_s, courses_m[tank], trigger, off_m):
                        first, last = (np.interp(x, self._stake_times_s, stake_m3) for x in span)
                        total_m3 += last - first
        return total_m3


def _doubtful_spans(
    times_s: Ints, heads_m: Floats, trigger: Trigger, off_m: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Find when a trigger's links may be in another state, if the level is off by ``off_m``.

    Where the level reaches the trigger, it may do so sooner or later. Where it turns back just
    short of one that closes a link, the link may be closed from then on.
    """
    if np.isnan(trigger.head_m):  # a rule on the tank's flow, or on its time to fill
        yield np.zeros(len(off_m)), np.where(off_m > _TOUCH_M, times_s[-1], 0.0)
        return
    gaps, rises = heads_m - trigger.head_m, np.diff(heads_m)
    rates = np.abs(rises) / np.diff(times_s)
    touching = np.abs(gaps) <= _TOUCH_M + 2 * np.append(0, rates)
    coming = np.isin(np.sign(gaps), trigger.sides) & ~touching
    reaching = coming[:-1] & (touching[1:] | (gaps[:-1] * gaps[1:] < 0))
    for step in np.flatnonzero(reaching):
        rate = max(rates[step], 1e-12)
        reached_s = times_s[step] + abs(gaps[step]) / rate
        yield reached_s - off_m / rate, reached_s + off_m / rate
    turning = np.append(np.sign(rises[:-1]) != np.sign(rises[1:]), True)
    for step in np.flatnonzero(turning & coming[1:] & ~reaching & trigger.may_close):
        beyond_m = off_m - abs(gaps[step + 1])
        soonest_s = times_s[step + 1] - beyond_m / max(rates[step], 1e-12)
        yield soonest_s, np.where(beyond_m > 0, times_s[-1], soonest_s)
