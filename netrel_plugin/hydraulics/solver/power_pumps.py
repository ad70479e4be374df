"""Restarting a pump of constant power that EPANET has stalled."""

from __future__ import annotations

import numpy as np

from ...network.arrays import Floats, Ints
from .codes import LinkState, LinkValue, NodeValue
from .epanet import Project

_NO_FLOW_LS = 0.01
_MARGIN = 1.0  # feet or metres


class PowerPumps:
    """Such a pump's head is infinite at no flow, and the solver never finds its way back.

    The sign is one that no working pump gives: it is switched on and has water at its inlet, but
    passes none although its outlet is the lower end.
    """

    def __init__(self, project: Project, ends: Ints) -> None:
        self._project = project
        self.links = np.flatnonzero(project.link_values(LinkValue.POWER))
        self._inlet, self._outlet = ends[self.links].T
        self._floor = project.node_values(NodeValue.ELEVATION)[self._inlet]

    def restart(self, heads: Floats) -> bool:
        """Switch the stalled pumps off and on, which resets their flow; say if there were any."""
        project = self._project
        downhill = heads[self._inlet] - _MARGIN > np.maximum(heads[self._outlet], self._floor)
        stalled = [
            pump
            for pump in self.links[downhill].tolist()
            if project.link_value(pump, LinkValue.STATE) != LinkState.CLOSED
            and project.link_value(pump, LinkValue.FLOW) * project.flow_ls < _NO_FLOW_LS
        ]
        for pump in stalled:
            speed = project.link_value(pump, LinkValue.SETTING)
            project.set_link(pump, LinkValue.SETTING, 0)
            project.set_link(pump, LinkValue.SETTING, speed)
        return bool(stalled)
