"""How each link's head loss changes with its flow, near a solution of EPANET. In SI units."""

from __future__ import annotations

import math

import numpy as np

from ...network.arrays import Floats, Ints
from ..solver.codes import LinkType, LinkValue, Setting
from ..solver.epanet import Project

_GRAVITY_MS2 = 9.81
_VISCOSITY_M2S = 1.0e-6
_HAZEN_WILLIAMS, _DARCY_WEISBACH = 0, 1
_FITTED_MS = 0.1  # the square law is fitted at no lower velocity, and overstates the loss above


class HeadLoss:
    """Every link as h = r q |q|; a pump as the parabola that touches its curve."""

    def __init__(self, project: Project, kinds: Ints) -> None:
        self._project = project
        self._pipes = kinds <= LinkType.PIPE
        self._throttles = np.isin(kinds, (LinkType.TCV, LinkType.GPV, LinkType.PCV))
        self._formula = project.option(Setting.HEADLOSSFORM)
        diameter_m = project.link_values(LinkValue.DIAMETER) * project.diameter_m
        self._diameter_m = np.where(diameter_m > 0, diameter_m, 1.0)
        self.area_m2 = math.pi * self._diameter_m**2 / 4
        self._length_m = project.link_values(LinkValue.LENGTH) * project.length_m * self._pipes
        self._roughness = np.where(self._pipes, project.link_values(LinkValue.ROUGHNESS), 1.0)
        self._minor = project.link_values(LinkValue.MINORLOSS) / (
            2 * _GRAVITY_MS2 * self.area_m2**2
        )
        self._pumps = np.flatnonzero(kinds == LinkType.PUMP)
        self._curves = [self._curve(pump) for pump in self._pumps.tolist()]

    def _curve(self, pump: int) -> Floats:
        """A pump's flows and heads at full speed; none for one of constant power."""
        project = self._project
        curve = project.ask("getheadcurveindex", pump + 1, returns="i")[0]
        count = project.ask("getcurvelen", curve, returns="i")[0] if curve else 0
        points = [project.ask("getcurvevalue", curve, k + 1, returns="dd") for k in range(count)]
        return np.array(points).reshape(-1, 2) * [project.flow_ls / 1000, project.length_m]

    def resistance(self, flow: Floats, loss: Floats, speed: Floats) -> Floats:
        """The coefficient r of each link at these flows, head losses and pump speeds."""
        fitted, diameter = np.maximum(np.abs(flow), _FITTED_MS * self.area_m2), self._diameter_m
        if self._formula == _HAZEN_WILLIAMS:
            per_m = 10.67 / self._roughness**1.852 / diameter**4.871 / fitted**0.148
        elif self._formula == _DARCY_WEISBACH:
            reynolds = fitted / self.area_m2 * diameter / _VISCOSITY_M2S
            relative = self._roughness * self._project.length_m / 1000 / diameter
            swamee_jain = (
                0.25 / np.log10(np.minimum(relative / 3.7 + 5.74 / reynolds**0.9, 0.5)) ** 2
            )
            friction = np.maximum(swamee_jain, 64 / reynolds)
            per_m = friction / (2 * _GRAVITY_MS2 * diameter * self.area_m2**2)
        else:
            per_m = 10.29 * self._roughness**2 / diameter**5.333
        seen = np.abs(loss) / np.maximum(flow**2, 1e-14)
        resistance: Floats = np.maximum(
            per_m * self._length_m + self._minor, np.where(self._throttles, seen, 0.0)
        )
        for pump, curve in zip(self._pumps, self._curves, strict=True):
            through = max(flow[pump], 1e-9)
            slope = _slope(curve, through, abs(loss[pump]), speed[pump] or 1.0)
            resistance[pump] = slope / (2 * through)
        return resistance


def _slope(curve: Floats, flow: float, lift: float, speed: float) -> float:
    """EPANET's pump models: constant power, a power function through 1 or 3 points, or lines."""
    if len(curve) == 0:
        return lift / flow
    if len(curve) == 1:
        return float(2 / 3 * curve[0, 1] / curve[0, 0] ** 2 * flow)
    flows, heads = curve.T
    if len(curve) == 3 and flows[0] == 0:
        falls = heads[0] - heads[1:]
        power = math.log(falls[1] / falls[0]) / math.log(flows[2] / flows[1])
        return float(power * speed**2 * falls[0] * (flow / speed / flows[1]) ** power / flow)
    k = int(np.clip(np.searchsorted(flows, flow / speed), 1, len(curve) - 1))
    return float(speed * (heads[k - 1] - heads[k]) / (flows[k] - flows[k - 1]))
