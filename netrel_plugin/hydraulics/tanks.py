"""The tanks of an EPANET project: their levels, and that none gives water it does not hold."""

from __future__ import annotations

import math

import numpy as np

from ..core.errors import EngineError
from ..network.arrays import Floats, Ints
from .codes import TANK, Count, NodeValue
from .epanet import Project

_NEARLY_EMPTY = 0.05  # feet or metres
_NUDGES = 8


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
        self.moved = False  # whether the model's initial levels were overwritten

    def levels(self) -> Floats:
        """The present levels."""
        heads = [self._project.node_value(node, NodeValue.HEAD) for node in self.nodes]
        return np.array(heads) - self.bottom

    def set_levels(self, levels: Floats) -> None:
        """Set the present levels, which become the initial ones too; NaN leaves a tank alone."""
        self.moved = True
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

    def about_to_empty(self, heads: Floats) -> bool:
        """Whether a tank will be empty within a second.

        EPANET rounds the time to an event to whole seconds and overlooks one that rounds to 0,
        so such a tank would go on supplying for a whole time step.
        """
        project = self._project
        depth = heads[self.nodes] - self.bottom - self.lowest
        for node in self.nodes[(depth < _NEARLY_EMPTY)].tolist():
            outflow_m3s = -project.node_value(node, NodeValue.DEMAND) * project.flow_ls / 1000
            left = project.node_value(node, NodeValue.TANKVOLUME)
            left -= project.node_value(node, NodeValue.MINVOLUME)
            if 0 < left * project.length_m**3 < outflow_m3s:
                return True
        return False
