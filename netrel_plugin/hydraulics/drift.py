"""How far each outage would take the tanks from their course in the intact run."""

from __future__ import annotations

import numpy as np

from ..network.arrays import Bools, Floats, Ints
from .closures import Trigger
from .simulator import Simulator

_MOST_DRIFT = 0.25  # of a tank's capacity; beyond this the intact run is no guide
# How much sooner or later a level may switch a link that consumers depend on, or any other link.
_VITAL_SHIFT_S, _OTHER_SHIFT_S = 3600, 14400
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

    def record(self, time_s: int, heads_m: Floats) -> None:
        """Add a point to the tanks' intact course."""
        self._times_s.append(time_s)
        self._heads_m.append(heads_m)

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

    def shift(self) -> Floats:
        """Each outage's largest drift of a tank that switches something, over its capacity."""
        watched = self._simulator.closures.sensors[self._tanks.nodes]
        return self._widest[:, watched].max(axis=1, initial=0)

    def timely(self, vital: Bools) -> Bools:
        """Mark the outages in which the controls act much as in the intact run.

        ``vital`` marks the links whose closing would, at some time, make a consumer worse.
        """
        times_s, leeway_m = np.array(self._times_s), np.full(len(self._tanks.nodes), np.inf)
        for tank, heads_m in enumerate(np.array(self._heads_m).T):
            for trigger in self._simulator.closures.triggers:
                if trigger.node == self._tanks.nodes[tank]:
                    leeway_m[tank] = min(
                        leeway_m[tank], _leeway_m(times_s, heads_m, trigger, vital)
                    )
        within: Bools = (self._safety * self._widest * self._tanks.depth_m <= leeway_m).all(axis=1)
        return within


def _leeway_m(times_s: Ints, heads_m: Floats, trigger: Trigger, vital: Bools) -> float:
    """Find the leeway that one trigger leaves a tank with this course of heads.

    Where the level reaches the trigger, it may do so a little sooner or later. Where it turns
    back short of one that shuts a ``vital`` link, it must still do so.
    """
    if np.isnan(trigger.head_m):  # a rule on the tank's flow, or on its time to fill
        return _TOUCH_M
    gaps, rises = heads_m - trigger.head_m, np.diff(heads_m)
    rates = np.abs(rises) / np.diff(times_s)
    touching = np.abs(gaps) <= _TOUCH_M + 2 * np.append(0, rates)
    reaching = ~touching[:-1] & (touching[1:] | (gaps[:-1] * gaps[1:] < 0))
    reaching &= np.isin(np.sign(gaps[:-1]), trigger.sides)
    matters = vital[list(trigger.links)].any()
    limits = rates[reaching] * (_VITAL_SHIFT_S if matters else _OTHER_SHIFT_S)
    if matters and trigger.may_close:
        turning = np.append(np.sign(rises[:-1]) != np.sign(rises[1:]), True)
        turning &= np.isin(np.sign(gaps[1:]), trigger.sides)
        limits = np.append(limits, np.abs(gaps[1:][turning & ~touching[1:] & ~reaching]))
    return float(limits.min(initial=np.inf))
