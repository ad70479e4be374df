"""Judging failure states in a steady hydraulic state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...network.arrays import Bools, Floats, Ints
from ...network.segments import Segments
from ..solver.codes import JUNCTION, Count, LinkState, LinkValue, Setting
from ..solver.epanet import Project
from ..solver.layout import Failure, Layout
from ..solver.simulator import SimulationFailed, Simulator
from .estimate import Verdict
from .failure_states import State
from .load_case import LoadCase

# Under fixed demands, EPANET draws water through a closed link at an enormous loss of head.
_STARVED_M = -100.0
# A valve that is set to the very limit holds it only to the solver's rounding.
_ROUNDING_M = 1e-4


@dataclass(frozen=True, eq=False)
class SteadyModel:
    """All that a worker needs to judge states. Limits that are not set are infinite."""

    layout: Layout
    paths: Layout | None  # the structural graph, where its sources or links are not the model's
    segments: Segments
    case: LoadCase
    pressure_driven: bool
    required_m: Floats  # requirements by nodes; -inf where only a path is needed
    highest_m: float
    fastest_ms: Floats  # per link
    engine: str


@dataclass(frozen=True, eq=False)
class Solution:
    """One state, solved."""

    connected: Bools  # per node
    fails: Bools  # requirements by nodes
    too_fast: Bools  # per link
    converged: bool
    doubtful: Ints | None = None  # as in `Verdict`


class SteadySolver(Simulator):
    """Solves one failure state after another under one load, each from a fresh start."""

    def __init__(self, model: SteadyModel) -> None:
        self._model = model
        layout = model.layout
        if not model.pressure_driven:  # the nodes' own pressures then need no devices
            layout = replace(layout, required_m=np.ones(len(layout.required_m)))
        super().__init__(layout, model.engine)
        self._exempt = np.zeros(len(layout.start), dtype=bool)
        try:
            self.intact = self._solution(())
        except SimulationFailed:
            self.close()
            raise
        self._exempt = self.intact.too_fast
        self.flow_ls = np.abs(self._of_links(LinkValue.FLOW)) * self.project.flow_ls

    def _set_demands(self, project: Project) -> None:
        project.call("addpattern", b"~steady")
        constant = project.count(Count.PATTERNS)
        project.set_option(Setting.DEMANDMULT, 1.0)
        for node, demand_ls in enumerate(self._model.case.demand_ls.tolist(), start=1):
            if project.ask("getnodetype", node, returns="i")[0] != JUNCTION:
                break  # junctions come first
            for k in range(1, project.ask("getnumdemands", node, returns="i")[0] + 1):
                project.call("setbasedemand", node, k, demand_ls / project.flow_ls * (k == 1))
                project.call("setdemandpattern", node, k, constant)
        super()._set_demands(project)
        if not self._model.pressure_driven:
            project.call("setdemandmodel", 0, 0.0, 1.0, 0.5)

    def judge(self, states: Sequence[State]) -> list[Verdict]:
        """Say for each state who is cut off, and who fares otherwise than when intact."""
        verdicts = []
        for state in states:
            found = self._solution(state)
            fails = found.fails | (found.too_fast.any() & np.isfinite(self._model.required_m))
            cut = np.flatnonzero(self.intact.connected & ~found.connected)
            changed = (np.flatnonzero(row) for row in fails ^ self.intact.fails)
            verdicts.append(Verdict(cut, tuple(changed), found.converged, found.doubtful))
        return verdicts

    def _solution(self, state: State) -> Solution:
        model = self._model
        failure = Failure.of_segments(model.segments, *state)
        try:
            pressure_m, connected, converged = self._pressures(failure)
        except SimulationFailed:
            if not state:
                raise  # every other state is judged against the intact one
            connected = self.layout.supplied(failure)
            pressure_m, converged = np.full(len(connected), np.nan), False
        if model.paths is not None:
            connected = model.paths.supplied(failure)
        met, doubtful = self._met(pressure_m), None
        too_fast = np.zeros(len(self._exempt), dtype=bool)
        if np.isfinite(model.fastest_ms).any():
            velocity_ms = self._of_links(LinkValue.VELOCITY) * self.project.length_m
            too_fast = (velocity_ms > model.fastest_ms) & ~self._exempt
        elif not converged and not np.isnan(pressure_m).all():
            doubtful = self._wavering(pressure_m)
        return Solution(connected, ~(connected & met), too_fast, converged, doubtful)

    def _met(self, pressure_m: Floats) -> Bools:
        model = self._model
        met = pressure_m >= model.required_m - _ROUNDING_M
        return met & (pressure_m <= model.highest_m + _ROUNDING_M) | np.isinf(model.required_m)

    def _wavering(self, pressure_m: Floats) -> Ints | None:
        """The nodes that fare differently as a pump or valve opens and shuts, if that is all."""
        cycle = self.cycle()
        if cycle is None:
            return None
        cycle[:, np.isnan(pressure_m)] = np.nan
        met = self._met(pressure_m)
        return np.flatnonzero(np.any([self._met(row) != met for row in cycle], axis=(0, 1)))

    def _pressures(self, failure: Failure) -> tuple[Floats, Bools, bool]:
        """Solve; if a stopped pump or a shut valve starves some nodes, again without them."""
        step = self.instant(failure, self._model.case.moment)
        connected = ~np.isnan(step.pressure_m) if step.converged else self.layout.supplied(failure)
        if (step.pressure_m < _STARVED_M).any():
            shut = np.flatnonzero(self._of_links(LinkValue.STATE) <= LinkState.CLOSED)
            reached = self.layout.supplied(Failure((*failure.links, *shut.tolist()), failure.nodes))
            starved = np.flatnonzero(~reached & (step.pressure_m < _STARVED_M)).tolist()
            if starved:
                without = Failure(failure.links, (*failure.nodes, *starved))
                step = self.instant(without, self._model.case.moment)
        return step.pressure_m, connected, step.converged

    def _of_links(self, what: LinkValue) -> Floats:
        return np.where(self.links >= 0, self.project.link_values(what)[self.links], 0.0)
