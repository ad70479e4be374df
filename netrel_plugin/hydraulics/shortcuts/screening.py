"""Finding the outages whose effect, beyond the area that they cut off, is too small to matter.

Each step of the intact run is linearised, and the change that every outage would make to heads,
flows and tank levels is estimated from it. An outage needs no run if, with those changes doubled,
no consumer is made worse, the volume delivered hardly changes, no tank runs empty, and no valve,
pump or control would act otherwise.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from ...core.progress import Progress
from ...network.arrays import Bools, Floats, Ints
from ...reliability.cuts import Cuts
from ..impact import WORSE_BY, Period
from ..solver.codes import LinkState, LinkType
from ..solver.simulator import Simulator, Step
from .boundaries import Boundaries
from .drift import Drift
from .head_loss import HeadLoss
from .linear import Closings, Linearised, Solved

_SAFETY = 2.0  # every estimated change is taken this many times
_TOLERANCE = 1e-4  # of the period's demand: the most that the estimated error may be
_DEAD_END_TOLERANCE = 0.01  # and so much more, of what is lost in the area cut off
_EVERY_S = 600  # shorter steps are judged together with those that follow
_NEAR_M = 2.0  # consumers with less pressure to spare are followed closely
_SENSED_M = 0.05  # a change of head that a control or a regulating valve might notice
_SENSED_SHARE = 0.01  # the same for a flow
_TRICKLE_M3S = 1e-6
_ONE_WAY = (LinkType.CVPIPE, LinkType.PUMP, LinkType.PRV, LinkType.PSV)


class _Instant:
    """One step of the intact run, with what the tests of each outage need from it."""

    def __init__(self, simulator: Simulator, network: Linearised, step: Step) -> None:
        closures = simulator.closures
        self.network, self.stored_m3 = network, simulator.tanks.stored_m3()
        self.draining = network.inflow < -_TRICKLE_M3S
        spare_m = step.pressure_m - simulator.layout.required_m
        near, far = ((step.demand_ls > 0) & x for x in (spare_m < _NEAR_M, spare_m >= _NEAR_M))
        self._room_m = np.full(len(network.head), np.inf)
        self._room_m[simulator.nodes[far]] = spare_m[far]
        self._near = simulator.nodes[near]
        self._pressure_m, self._wwpw = step.pressure_m[near], step.wwpw[near]
        self._required_m, self._demand_ls = simulator.layout.required_m[near], step.demand_ls[near]

        flowing = network.state > LinkState.CLOSED
        self._one_way = np.flatnonzero(np.isin(closures.kinds, _ONE_WAY) & flowing)
        self._regulating = np.flatnonzero(network.regulating)
        self._sensors = np.flatnonzero(closures.sensors[: closures.junctions])
        self._watched = np.flatnonzero(closures.watched)

    def consumers(self, heads: Floats) -> tuple[Bools, Floats]:
        """Whether no consumer is made worse, and by how many L/s the supply changes."""
        shares = (self._pressure_m + heads[:, self._near]) / self._required_m
        change = np.sqrt(np.clip(shares, 0, 1)) - self._wwpw
        spared = ((heads + self._room_m).min(axis=1) > 0) & (change > -WORSE_BY).all(axis=1)
        return spared, np.abs(change) @ self._demand_ls

    def blocked(self, heads: Floats, flows: Floats, gone: Bools) -> Bools:
        """Whether a one-way link shuts or a valve stops regulating, which the estimate ignores."""
        network, one_way, valves = self.network, self._one_way, self._regulating
        across = heads[:, network.start[valves]] - heads[:, network.end[valves]]
        turned = np.maximum(network.flow[one_way], 0) + flows[:, one_way] < -_TRICKLE_M3S
        starved = np.maximum(network.loss[valves], 0) + across < -_SENSED_M
        found: Bools = np.hstack([turned & ~gone[:, one_way], starved & ~gone[:, valves]]).any(
            axis=1
        )
        return found

    def sensed(self, heads: Floats, flows: Floats, closings: Closings) -> Bools:
        """Whether a control that watches a junction or a link sees a change."""
        nodes, links = self._sensors, self._watched
        least = _SENSED_SHARE * np.abs(self.network.flow[links]) + _TRICKLE_M3S
        at_nodes = (np.abs(heads[:, nodes]) > _SENSED_M) | closings.dry[:, nodes]
        at_links = (np.abs(flows[:, links]) > least) | closings.gone[:, links]
        found: Bools = np.hstack([at_nodes, at_links]).any(axis=1)
        return found


class Screen:
    """Follows the intact run: pass `watch` to it, and its steps through `see`."""

    def __init__(
        self,
        simulator: Simulator,
        period: Period,
        cuts: Cuts,
        candidates: Ints,
        threads: ThreadPoolExecutor,
        progress: Progress,
    ) -> None:
        self._simulator, self._period = simulator, period
        self._threads, self._progress = threads, progress
        self._boundaries = Boundaries(simulator, cuts)
        self._head_loss = HeadLoss(simulator.project, simulator.closures.kinds)
        count = cuts.segments.count
        self._passing = np.isin(np.arange(count), candidates) & self._boundaries.describable
        self._cutting = cuts.total(np.ones(len(simulator.nodes))) > 0
        self._tolerance_m3 = _TOLERANCE * simulator.daily_m3 * period.hours / 24
        self._error_m3 = np.zeros(count)  # the change in what consumers get, up or down
        self._drift = Drift(simulator, count, _SAFETY)
        self._solved: Solved | None = None
        self._unjudged_s = 0

    def watch(self) -> None:
        """Read the instant that the engine has just solved."""
        self._solved = Solved.of(self._simulator.project)

    def see(self, step: Step) -> Step:
        """Judge the outages that have passed so far at this step, and pass it on."""
        self._unjudged_s += step.length_s
        last = step.time_s + step.length_s >= round(self._period.hours * 3600)
        self._follow_levels(step)
        if not step.converged:
            self._passing &= self._cutting
        if self._solved and self._passing.any() and (last or self._unjudged_s >= _EVERY_S):
            self._judge(self._solved, step, self._unjudged_s)
            self._unjudged_s = 0
        return step

    def harmless(self, cut_m3: Floats) -> Bools:
        """After the run, mark the segments that need none; ``cut_m3`` is what each cuts off."""
        error_m3 = self._error_m3 + self._drift.lack_m3 + self._drift.mistimed_m3()
        return self._passing & (error_m3 <= self._tolerance_m3 + _DEAD_END_TOLERANCE * cut_m3)

    def _follow_levels(self, step: Step) -> None:
        tanks, length_m = self._simulator.tanks, self._simulator.project.length_m
        if self._solved and step.time_s == 0:
            self._drift.record(0, self._solved.head[tanks.nodes])
        self._drift.record(step.time_s + step.length_s, (tanks.levels() + tanks.bottom) * length_m)

    def _judge(self, solved: Solved, step: Step, seconds: int) -> None:
        simulator = self._simulator
        try:
            network = Linearised(solved, simulator.closures, simulator.tanks.nodes, self._head_loss)
            instant = _Instant(simulator, network, step)
            self._drift.record_stakes(
                step.time_s + step.length_s, _stakes_ls(simulator, instant, step)
            )
            chunks = list(self._boundaries.chunks(self._passing))
            for _ in self._threads.map(partial(self._judge_chunk, instant, seconds), chunks):
                self._progress.check()
        except (RuntimeError, np.linalg.LinAlgError):  # a singular matrix: nothing can be told
            self._passing[:] = False

    def _judge_chunk(
        self, instant: _Instant, seconds: int, chunk: tuple[Ints, Ints, Bools]
    ) -> None:
        segments, closings = chunk[0], self._boundaries.closings(*chunk)
        response = instant.network.respond(closings)
        heads, flows = response.heads, response.flows
        if self._period.peak is None:
            gains_m3 = (response.inflows[0] * seconds, response.inflows[1] * seconds)
            near, off_m = self._drift.add(segments, gains_m3, instant.stored_m3, instant.draining)
            self._passing[segments] &= near
            heads += off_m @ instant.network.influence
        heads[closings.dry] = 0.0
        heads *= _SAFETY
        flows *= _SAFETY
        spared, change_ls = instant.consumers(heads)
        self._error_m3[segments] += change_ls * seconds / 1000
        hopeful = self._cutting[segments] | (self._error_m3[segments] <= self._tolerance_m3)
        switched = instant.blocked(heads, flows, closings.gone) | instant.sensed(
            heads, flows, closings
        )
        self._passing[segments] &= spared & hopeful & ~switched


def _stakes_ls(simulator: Simulator, instant: _Instant, step: Step) -> Floats:
    """For each controlled link that is open, the change in supply if it closed at this step."""
    network, all_ls = instant.network, step.demand_ls.sum()
    stakes_ls = np.where(network.regulating, all_ls, 0.0)
    running = simulator.closures.controlled & (network.state > LinkState.CLOSED)
    links = np.flatnonzero(running & ~network.regulating)
    if len(links):
        gone = links[:, None] == np.arange(len(running))
        nobody = np.zeros((len(links), len(network.head)), dtype=bool)
        both = np.ones((len(links), 1, 2), dtype=bool)
        response = network.respond(Closings(links[:, None], both, gone, nobody))
        heads = response.heads
        shares = (step.pressure_m + heads[:, simulator.nodes]) / simulator.layout.required_m
        wwpw = np.sqrt(np.minimum(np.fmax(shares, 0), 1))
        # A check valve in line with the link just comes to rest, and must not count as turned.
        unknown = instant.blocked(heads, (1 - _SENSED_SHARE) * response.flows, gone)
        stakes_ls[links] = np.where(unknown, all_ls, np.abs(wwpw - step.wwpw) @ step.demand_ls)
    return stakes_ls
