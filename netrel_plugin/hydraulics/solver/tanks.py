"""The tanks of an EPANET project: their levels, and that none gives water it does not hold."""

from __future__ import annotations

import math

import numpy as np

from ...core.errors import EngineError
from ...network.arrays import Floats, Ints
from .codes import TANK, Count, NodeValue
from .epanet import Project

_NEARLY_EMPTY = 0.05  # feet or metres
_NUDGES = 8
_VOLUMES = (NodeValue.TANKVOLUME, NodeValue.MINVOLUME, NodeValue.MAXVOLUME)


class Tanks:
    """Levels are in the model's own unit, so that they can be put back exactly."""

    def __init__(self, project: Project, junctions: int) -> None:
        self._project = project
        others = range(junctions, project.count(Count.NODES))
        self.nodes: Ints = np.array(
            [n for n in others if project.ask("getnodetype", n + 1, returns="i")[0] == TANK],
            dtype=np.int64,
        )
        self.bottom = project.node_values(NodeValue.ELEVATION)[self.nodes]
        self.lowest = project.node_values(NodeValue.MINLEVEL)[self.nodes]
        self.highest = project.node_values(NodeValue.MAXLEVEL)[self.nodes]
        self.depth_m = (self.highest - self.lowest) * project.length_m
        least, most = (project.node_values(what)[self.nodes] for what in _VOLUMES[1:])
        self.capacity_m3 = (most - least) * project.length_m**3
        self.initial: Floats | None = None  # the levels that overwrote the model's own

    def levels(self) -> Floats:
        """The present levels."""
        heads = [self._project.node_value(node, NodeValue.HEAD) for node in self.nodes]
        return np.array(heads) - self.bottom

    def stored_m3(self) -> Floats:
        """What each tank holds above its lowest level."""
        now, least = (self._project.node_values(what)[self.nodes] for what in _VOLUMES[:2])
        return (now - least) * self._project.length_m**3

    def set_levels(self, levels: Floats) -> None:
        """Set the present levels, which become the initial ones too; NaN leaves a tank alone."""
        self.initial = levels
        for node, level, low, high in zip(
            self.nodes, levels, self.lowest, self.highest, strict=True
        ):
            if not math.isnan(level):
                self._set_level(node, level, low, high)

    def _set_level(self, node: int, level: float, low: float, high: float) -> None:
        """A full or empty tank must be so to the last bit, or the engine does not close it."""
        ulp = math.ulp(abs(self._project.node_value(node, NodeValue.ELEVATION)) + high) / 2
        inward = -ulp if level > (low + high) / 2 else ulp
        level = min(max(level, low), high)
        at_limit = min(level - low, high - level) < _NUDGES * ulp
        for nudge in range(-_NUDGES if at_limit else 0, 4 * _NUDGES):
            try:
                self._project.set_node(node, NodeValue.TANKLEVEL, level + nudge * inward)
            except EngineError:
                continue
            return

    def overdraft_m3s(self, heads: Floats) -> float:
        """The outflow of the tanks that will be empty within half a second.

        EPANET rounds the time to an event to whole seconds and overlooks one that rounds to 0,
        so such a tank goes on supplying for a whole time step.
        """
        depth = heads[self.nodes] - self.bottom - self.lowest
        flows = (self._to_limit(node) for node in self.nodes[depth < _NEARLY_EMPTY].tolist())
        return -sum(flow for flow, seconds in flows if flow < 0 and seconds < 0.5)

    def settle(self, seconds: float) -> bool:
        """Make full or empty the tanks that would be so within ``seconds``; say if any were."""
        levels = np.full(len(self.nodes), np.nan)
        for tank, node in enumerate(self.nodes.tolist()):
            flow, left_s = self._to_limit(node)
            if 0 < left_s < seconds:
                levels[tank] = self.highest[tank] if flow > 0 else self.lowest[tank]
        if np.isnan(levels).all():
            return False
        self.set_levels(levels)
        return True

    def _to_limit(self, node: int) -> tuple[float, float]:
        """A tank's inflow in m³/s, and the seconds until it is full or empty."""
        project = self._project
        flow = project.node_value(node, NodeValue.DEMAND) * project.flow_ls / 1000
        volume, least, most = (project.node_value(node, what) for what in _VOLUMES)
        room_m3 = ((most if flow > 0 else least) - volume) * project.length_m**3
        return flow, room_m3 / flow if flow else math.inf
