"""Pressure-driven simulation of one failure after another in one EPANET project."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...core.errors import EngineError
from ...core.text import tr
from ...network.arrays import Bools, Floats, Ints
from .closures import Closures
from .codes import JUNCTION, Count, LinkState, LinkType, LinkValue, NodeValue, Setting, Time
from .demands import Demands, Taps
from .engine import find_engine
from .epanet import Project
from .layout import INTACT, Failure, Layout
from .power_pumps import PowerPumps
from .tanks import Tanks
from .workers import stop_if_abandoned

_SOLVER_SETTINGS = (Setting.TRIALS, Setting.DAMPLIMIT, Setting.CHECKFREQ, Setting.MAXCHECK)
# Tried in turn on an instant that does not converge: damped, then with rare status checks too.
_RETRIES = ((200, 0.1, 2, 10), (400, 1.0, 10, 100))
# After this many instants of a run that never settled, retries go only as far as balanced flows.
_MOST_UNSETTLED = 3
_BRIEF_RETRIES = ((30, 0.1, 2, 10),)
_CYCLE_TRIALS = range(2, 18)
_LEAST_TRIALS = 40
_FROZEN_TRIALS = 10  # further trials with every status fixed, so that flows at least balance
_SHORT_STEP_S = 30
_CHATTER_STEPS = 50  # short steps after which a tank counts as full or empty that much sooner
_MOST_SHORT_STEPS = 3000  # a day
_OVERDRAFT_SHARE = 1.5e-4  # of a day's demand: the most that empty tanks may give in one run
_DAY_S = 86400
_FOREVER_S = 2**30


class SimulationFailed(EngineError):  # noqa: N818 - reads as the status that it leads to
    """The engine could not solve one failure. The simulator is fit for the next."""


@dataclass(frozen=True, eq=False)
class Step:
    """One solved instant and the time it stands for. Arrays are per node of the `Network`."""

    time_s: int  # since the outage began
    length_s: int
    demand_ls: Floats  # 0 for an inflow, and at a node with no supply even when intact
    pressure_m: Floats  # NaN where cut off
    wwpw: Floats  # the share of any demand that the pressure delivers; 0 where cut off
    converged: bool

    @property
    def delivered_ls(self) -> Floats:
        """What consumers get. The flow of emitters and leaks is no part of it."""
        return self.demand_ls * self.wwpw


@dataclass(frozen=True, eq=False)
class Moment:
    """What a simulation remembers at one instant, in the engine's own numbers and units."""

    time_s: int
    levels: Floats  # per tank
    states: Floats  # per controlled link
    settings: Floats


class Simulator:
    """Runs outages under pressure-driven demand (Wagner et al., 1988): minimum 0, exponent 0.5.

    No result depends on what ran before. For use by one thread at a time.
    """

    def __init__(self, layout: Layout, engine: str = "") -> None:
        self.layout = layout
        self.engine = find_engine(engine)
        self.supplied = layout.supplied()
        self._credit_m3 = 0.0
        self._short_steps = self._unsettled = 0
        self._open()

    def close(self) -> None:
        """Free the engine's project."""
        self.project.close()

    def _open(self) -> None:
        self.project = Project(self.engine, self.layout.model.text)
        try:
            self._set_up(self.project)
        except BaseException:
            self.project.close()
            raise

    def _set_up(self, project: Project) -> None:
        ids = self.layout.model.node_ids
        self._set_demands(project)
        self.nodes = project.node_numbers(ids)  # the engine's number of each node, or -1
        self.links = project.link_numbers(self.layout.model.link_ids)
        self.closures = Closures(project)
        self.tanks = Tanks(project, self.closures.junctions)
        self.power_pumps = PowerPumps(project, self.closures.ends)
        self._elevation = project.node_values(NodeValue.ELEVATION)[self.nodes]
        self._gone = np.zeros(len(self.closures.kinds), dtype=bool)
        links, nodes = self._affected(INTACT, ~self.supplied)
        self.closures.remove(links, nodes)
        self._gone[links] = True

        project.set_option(Setting.EMITBACKFLOW, 0)
        project.set_option(Setting.UNBALANCED, _FROZEN_TRIALS)
        project.set_option(Setting.TRIALS, max(project.option(Setting.TRIALS), _LEAST_TRIALS))
        self._settings = tuple(project.option(setting) for setting in _SOLVER_SETTINGS)
        self._step_s = project.time(Time.HYDSTEP)
        project.set_time(Time.DURATION, _FOREVER_S)
        self._report_s = project.time(Time.REPORTSTEP)
        hourly_ls = [np.maximum(self.demands.at(hour * 3600), 0).sum() for hour in range(24)]
        self.daily_m3 = float(sum(hourly_ls)) * 3.6
        project.open_solver()

    def _set_demands(self, project: Project) -> None:
        layout, ids = self.layout, self.layout.model.node_ids
        numbers = project.node_numbers(ids)
        junctions = sum(
            project.ask("getnodetype", node + 1, returns="i")[0] == JUNCTION
            for node in range(project.count(Count.NODES))
        )
        self.demands = Demands(project, junctions)
        real = self.supplied & (numbers >= 0) & (numbers < junctions)
        self._demand_row = np.where(real, numbers, junctions)
        drawing = real & np.append(self.demands.drawing, False)[self._demand_row]
        common = float(layout.required_m[drawing].min()) if drawing.any() else 1.0
        project.call("setdemandmodel", 1, 0.0, common / project.pressure_m, 0.5)
        own = np.flatnonzero(drawing & (layout.required_m > common))
        self._taps = Taps(project, self.demands, numbers[own], layout.required_m[own] - common)
        self._tap_of = np.full(len(ids), -1)
        self._tap_of[own] = junctions + np.arange(len(own))
        self._demand: tuple[int, Floats] = (-1, np.empty(0))

    def _affected(self, failure: Failure, dry: Bools) -> tuple[Ints, Ints]:
        """Find the engine's links to close and nodes to dry.

        Every link of an area that is cut off is closed. Left open, they would give the solver a
        matrix that is singular to rounding.
        """
        nodes = np.concatenate([self.nodes[dry], self._tap_of[dry]])
        nodes = nodes[nodes >= 0]
        marked = np.zeros(len(self.closures.sensors), dtype=bool)
        marked[nodes] = True
        closed = marked[self.closures.ends[:, 0]] | marked[self.closures.ends[:, 1]]
        failed = self.links[list(failure.links)]
        closed[failed[failed >= 0]] = True
        return np.flatnonzero(closed & ~self._gone), nodes

    def steps(
        self,
        failure: Failure,
        start_hour: float,
        hours: float,
        fill_tanks: bool = False,
        watch: Callable[[], None] | None = None,
    ) -> Iterator[Step]:
        """Run intact until ``start_hour``, then yield each step of the outage.

        ``fill_tanks`` makes it a planned outage: the tanks that stay in service are full when it
        begins. ``watch`` is called for each step while `project` still holds its solution.
        Raises `SimulationFailed` if an instant cannot be solved at all.
        """
        start_s = round(start_hour * 3600)
        end_s = start_s + max(round(hours * 3600), 1)
        if self.tanks.initial is not None:
            self.close()
            self._open()
        fed = self.layout.supplied(failure)
        links, nodes = self._affected(failure, self.supplied & ~fed)
        self.closures.start(*((links[:0], nodes[:0]) if start_s else (links, nodes)))
        self._credit_m3, self._short_steps = _OVERDRAFT_SHARE * self.daily_m3, 0
        now, balanced, self._unsettled = 0, True, 0
        while now < start_s:
            _, converged, length_s = self._pass(now, start_s, None)
            now, balanced = now + length_s, balanced and converged
        if start_s and self.closures.needs_start(links):
            self._restart(self.moment(), links, nodes)
        elif start_s:
            self.closures.suspend(links, nodes)
        if fill_tanks:
            out = np.isin(self.tanks.nodes, nodes)
            self.tanks.set_levels(np.where(out, np.nan, self.tanks.highest))
        self.closures.close(links)
        while now < end_s:
            heads, converged, length_s = self._pass(now, end_s, watch)
            yield self._step(now - start_s, length_s, heads, fed, converged and balanced)
            now, balanced = now + length_s, True

    def moment(self) -> Moment:
        """Record the instant that was solved last; call it from a ``watch``."""
        project, controlled = self.project, self.closures.controlled
        return Moment(
            project.time(Time.HTIME),
            self.tanks.levels(),
            project.link_values(LinkValue.STATE)[controlled],
            project.link_values(LinkValue.SETTING)[controlled],
        )

    def instant(self, failure: Failure, moment: Moment, length_s: int = 0) -> Step:
        """Solve a failure that strikes at ``moment``, before any tank has had time to move."""
        fed = self.layout.supplied(failure)
        links, nodes = self._affected(failure, self.supplied & ~fed)
        self._restart(moment, links, nodes)
        self.closures.close(links)
        heads, converged = self._solve(moment.time_s)
        return self._step(0, length_s, heads, fed, converged)

    def cycle(self) -> Floats | None:
        """After an instant that did not converge, give the pressures that it swings between.

        That applies where flows balance but a pump or valve keeps opening and shutting: the
        solver is stopped after one number of trials after another, with a row of pressures for
        each. Returns None where flows do not balance either.
        """
        project, rows = self.project, []
        if not self._balanced():
            return None
        try:
            for trials in _CYCLE_TRIALS:
                project.set_option(Setting.TRIALS, trials)
                if project.solve() > 100:
                    return None
                rows.append(project.node_values(NodeValue.HEAD)[self.nodes] - self._elevation)
        finally:
            self._set_solver(self._settings)
        return np.array(rows) * project.length_m

    def _restart(self, moment: Moment, links: Ints, nodes: Ints) -> None:
        """Start the solver afresh, with the clock, tanks and controlled links of a moment."""
        project, closures = self.project, self.closures
        self._unsettled = 0
        if self.tanks.initial is None or not np.array_equal(self.tanks.initial, moment.levels):
            self.tanks.set_levels(moment.levels)
        closures.start(links, nodes)
        project.set_time(Time.HTIME, moment.time_s)
        controlled = np.flatnonzero(closures.controlled).tolist()
        for link, state, setting in zip(controlled, moment.states, moment.settings, strict=True):
            if setting and closures.kinds[link] not in (LinkType.PIPE, LinkType.GPV):
                project.set_link(link, LinkValue.SETTING, setting)
                if closures.kinds[link] != LinkType.PUMP or state != LinkState.CLOSED:
                    continue
            project.set_link(link, LinkValue.STATUS, state != LinkState.CLOSED)

    def _solve(self, time_s: int) -> tuple[Floats, bool]:
        """Solve the present instant; return the heads, and whether they converged."""
        stop_if_abandoned()
        period = self.demands.period(time_s)
        if period != self._demand[0]:
            demand_ls = self.demands.at(time_s)
            self._taps.adjust(demand_ls)
            self._demand = (period, np.maximum(demand_ls[self._demand_row], 0.0))
        converged, heads = self._converge(time_s), self._heads(time_s)
        if len(self.power_pumps.links) and self.power_pumps.restart(heads):
            converged, heads = self._converge(time_s), self._heads(time_s)
        return heads, converged

    def _converge(self, time_s: int) -> bool:
        """Run the solver, and again with more care if need be."""
        code = self.project.solve()
        if self._settled(code, self._settings[0]):
            return True
        brief = self._unsettled >= _MOST_UNSETTLED
        try:
            for settings in _BRIEF_RETRIES + _RETRIES if brief else _RETRIES:
                if brief and code < 100 and self._balanced():
                    break
                self._set_solver(settings)
                code = self.project.solve()
                if self._settled(code, settings[0]):
                    return True
        finally:
            self._set_solver(self._settings)
        if code > 100:
            raise SimulationFailed(self._unsolvable(time_s))
        self._unsettled += 1
        return False

    def _balanced(self) -> bool:
        """Whether the flows of the last attempt balance, even if its statuses did not settle."""
        error = self.project.ask("getstatistic", 1, returns="d")[0]
        return bool(error <= self.project.option(Setting.ACCURACY))

    def _set_solver(self, values: tuple[float, ...]) -> None:
        for setting, value in zip(_SOLVER_SETTINGS, values, strict=True):
            self.project.set_option(setting, value)

    def _settled(self, code: int, trials: float) -> bool:
        """Later warnings overwrite the code for no convergence, so the trials are counted."""
        return code == 0 or (
            code < 100 and self.project.ask("getstatistic", 0, returns="d")[0] <= trials
        )

    def _unsolvable(self, time_s: int) -> str:
        return tr("EPANET cannot solve the network's equations at hour {hour:.2f}.").format(
            hour=time_s / 3600
        )

    def _pass(
        self, now: int, end_s: int, watch: Callable[[], None] | None
    ) -> tuple[Floats, bool, int]:
        """Solve an instant and move on; return its heads, if it converged, and its length."""
        heads, converged = self._solve(now)
        if self._short_steps > _CHATTER_STEPS:
            # Tanks that fill or empty in turn can hold EPANET to steps of a second or two.
            for _ in self.tanks.nodes:
                if not self.tanks.settle(_SHORT_STEP_S):
                    break
                heads, converged = self._solve(now)
        if watch:
            watch()
        # EPANET stops at each reporting time, but loses count of them when its clock is set.
        longest_s = min(end_s - now, self._report_s - now % self._report_s)
        overdraft_m3s = self.tanks.overdraft_m3s(heads)
        if overdraft_m3s:
            longest_s = min(longest_s, max(int(self._credit_m3 / overdraft_m3s), 1))
        length_s = self._advance(longest_s)
        self._credit_m3 -= overdraft_m3s * length_s
        self._short_steps += length_s < _SHORT_STEP_S and length_s < self._step_s
        if self._short_steps > _MOST_SHORT_STEPS * (1 + now / _DAY_S):
            raise SimulationFailed(
                tr("A tank or control switches every few seconds near hour {hour:.1f}.").format(
                    hour=now / 3600
                )
            )
        return heads, converged, length_s

    def _heads(self, time_s: int) -> Floats:
        heads = self.project.node_values(NodeValue.HEAD)
        if not np.isfinite(heads.sum()):
            raise SimulationFailed(self._unsolvable(time_s))
        return heads

    def _advance(self, longest_s: int) -> int:
        if longest_s >= self._step_s:
            return self.project.advance()
        self.project.set_time(Time.HYDSTEP, longest_s)
        try:
            return self.project.advance()
        finally:
            self.project.set_time(Time.HYDSTEP, self._step_s)

    def _step(self, time_s: int, length_s: int, heads: Floats, fed: Bools, converged: bool) -> Step:
        pressure_m = (heads[self.nodes] - self._elevation) * self.project.length_m
        pressure_m[~fed] = np.nan
        wwpw = np.sqrt(np.minimum(np.fmax(pressure_m / self.layout.required_m, 0.0), 1.0))
        return Step(time_s, length_s, self._demand[1], pressure_m, wwpw, converged)
