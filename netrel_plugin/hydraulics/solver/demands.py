"""The model's demands at any time, and required pressures that differ between nodes."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_matrix

from ...network.arrays import Floats, Ints
from .codes import JUNCTION, Count, LinkType, LinkValue, NodeValue, Setting, Time
from .epanet import Project

_TAP_DIAMETER = 20.0  # inches or millimetres
_TAP_LENGTH = 1e-6  # feet or metres: no friction to speak of
_GRAVITY_MS2 = 9.8157  # as EPANET's rounded loss formula has it


class Demands:
    """The demand categories of every junction, by the engine's node numbers."""

    def __init__(self, project: Project, junctions: int) -> None:
        self._project = project
        self.categories: list[list[tuple[float, int]]] = [
            [
                (
                    project.ask("getbasedemand", node, k, returns="d")[0],
                    project.ask("getdemandpattern", node, k, returns="i")[0],
                )
                for k in range(1, project.ask("getnumdemands", node, returns="i")[0] + 1)
            ]
            for node in range(1, junctions + 1)
        ]
        self.drawing = np.array([any(base for base, _ in own) for own in self.categories], bool)
        self._patterns = [[1.0]] + [
            [
                project.ask("getpatternvalue", pattern, period, returns="d")[0]
                for period in range(1, project.ask("getpatternlen", pattern, returns="i")[0] + 1)
            ]
            or [1.0]
            for pattern in range(1, project.count(Count.PATTERNS) + 1)
        ]
        default = int(project.option(Setting.DEMANDPATTERN))
        rows = np.array(
            [(n, base, p or default) for n, own in enumerate(self.categories) for base, p in own]
        ).reshape(-1, 3)
        scale = project.flow_ls * project.option(Setting.DEMANDMULT)
        self._base_ls = csr_matrix(
            (rows[:, 1] * scale, (rows[:, 0].astype(int), rows[:, 2].astype(int))),
            shape=(junctions + 1, len(self._patterns)),
        )
        self.step_s = project.time(Time.PATTERNSTEP)
        self._offset_s = project.time(Time.PATTERNSTART)

    def period(self, time_s: int) -> int:
        """The pattern period that a moment of the simulation lies in."""
        return (time_s + self._offset_s) // self.step_s

    def at(self, time_s: int) -> Floats:
        """Each junction's full demand in L/s, negative for an inflow; then one 0 for the rest."""
        period = self.period(time_s)
        demand: Floats = self._base_ls @ np.array([p[period % len(p)] for p in self._patterns])
        return demand


class Taps:
    """Gives nodes a required pressure above the single one that EPANET knows.

    Such a node's demand D moves to a new junction behind a short pipe that loses
    (own - common) (q / D)². The new junction has the head common (q / D)², so the node has
    own (q / D)², which is the pressure-driven law with its own required pressure, exactly.
    """

    def __init__(self, project: Project, demands: Demands, nodes: Ints, extra_m: Floats) -> None:
        """``extra_m`` is what each of ``nodes`` needs above the common requirement."""
        self._project = project
        self.nodes = nodes
        self._extra_m = extra_m
        self._loss = np.zeros(len(self.nodes))
        self._area_m2 = math.pi * (_TAP_DIAMETER * project.diameter_m) ** 2 / 4
        self.first_link = project.count(Count.LINKS)
        for node in self.nodes.tolist():
            name = f"~tap{node}".encode()
            tap = project.ask("addnode", name, JUNCTION, returns="i")[0]
            elevation = project.node_value(node, NodeValue.ELEVATION)
            project.set_node(tap - 1, NodeValue.ELEVATION, elevation)
            for k, (base, pattern) in enumerate(demands.categories[node], 1):
                if k > project.ask("getnumdemands", tap, returns="i")[0]:
                    project.call("adddemand", tap, 0.0, b"", b"")
                project.call("setbasedemand", tap, k, base)
                project.call("setdemandpattern", tap, k, pattern)
                project.call("setbasedemand", node + 1, k, 0.0)
            ends = project.node_id(node), name
            link = project.ask("addlink", name, LinkType.PIPE, *ends, returns="i")[0] - 1
            project.set_link(link, LinkValue.DIAMETER, _TAP_DIAMETER)
            project.set_link(link, LinkValue.LENGTH, _TAP_LENGTH)

    def adjust(self, demand_ls: Floats) -> None:
        """Fit each pipe's minor loss to the junctions' full demands."""
        if not len(self.nodes):
            return
        with np.errstate(divide="ignore", invalid="ignore"):
            velocity = demand_ls[self.nodes] / 1000 / self._area_m2
            loss = np.where(velocity > 1e-9, 2 * _GRAVITY_MS2 * self._extra_m / velocity**2, 0.0)
        for tap in np.flatnonzero(loss != self._loss).tolist():
            self._project.set_link(self.first_link + tap, LinkValue.MINORLOSS, loss[tap])
        self._loss = loss
