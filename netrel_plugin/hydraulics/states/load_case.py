"""The steady load that total reliability is judged under."""

from __future__ import annotations

from collections import deque
from contextlib import closing
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.progress import Progress
from ...network.arrays import Floats
from ..solver.codes import Count
from ..solver.layout import INTACT, Layout
from ..solver.simulator import Moment, SimulationFailed, Simulator

Load = Literal["peak_hour", "peak_day", "mean"]

_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S
_WEEK_S = 7 * _DAY_S
_YEAR_S = 366 * _DAY_S
_MOST_STEPS = 1000  # a tank that flickers between full and not full makes steps of a second


@dataclass(frozen=True, eq=False)
class LoadCase:
    """Constant demands, with the tank levels, pumps and valve settings that go with them."""

    demand_ls: Floats  # by the engine's node numbers; negative for an inflow
    moment: Moment


def find_load_case(
    layout: Layout, engine: str, load: Load, factor: float, progress: Progress
) -> LoadCase:
    """Average the demands over the peak hour, the peak day, or the whole of the patterns.

    The intact network is then run, under the model's own demands, to the moment in that period
    whose demand is nearest the average. A moment after the first week is taken at the same time
    of the first week. ``factor`` multiplies what consumers draw, and no inflow.
    """
    with closing(Simulator(layout, engine)) as simulator:
        demands, step_s = simulator.demands, simulator.demands.step_s
        supplied = np.isin(np.arange(len(demands.at(0))), simulator.nodes[simulator.supplied])
        times = np.arange(0, _cycle_s(simulator), step_s)
        totals = np.array([demands.at(t)[supplied].clip(min=0).sum() for t in times.tolist()])
        period = _period(totals, step_s, load)
        demand_ls = sum(demands.at(t) for t in times[period].tolist()) / len(times[period])
        gap = np.abs(totals[period] - totals[period].mean())
        time_s = int(times[period][np.argmin(gap.round(6))]) % _WEEK_S
        moment = _moment_at(simulator, time_s, progress)
    return LoadCase(np.where(demand_ls > 0, factor, 1.0) * demand_ls * supplied, moment)


def _moment_at(simulator: Simulator, time_s: int, progress: Progress) -> Moment:
    """Run intact to ``time_s``; if that is slow or fails, to that time of an earlier day."""
    latest: deque[Moment] = deque(maxlen=1)
    found: list[Moment] = []
    steps = simulator.steps(
        INTACT, 0.0, (time_s + 1) / _HOUR_S, watch=lambda: latest.append(simulator.moment())
    )
    try:
        for count, step in enumerate(steps):
            progress.update(step.time_s / (time_s + 1))
            if (time_s - step.time_s) % _DAY_S < step.length_s:
                found.append(latest[0])
            if found and count > _MOST_STEPS:
                break
    except SimulationFailed:
        if not found:
            raise
    return found[-1]


def _cycle_s(simulator: Simulator) -> int:
    """The length of the longest pattern: at least a day, at most a year."""
    project = simulator.project
    patterns = range(1, project.count(Count.PATTERNS) + 1)
    longest = max(project.ask("getpatternlen", p, returns="i")[0] for p in patterns)
    return int(np.clip(longest * simulator.demands.step_s, _DAY_S, _YEAR_S))


def _period(totals: Floats, step_s: int, load: Load) -> slice:
    """Choose pattern periods: the busiest hour wherever it starts, or the busiest whole day."""
    if load == "mean":
        return slice(None)
    size = max(1, round((_HOUR_S if load == "peak_hour" else _DAY_S) / step_s))
    size = min(size, len(totals))
    stride = 1 if load == "peak_hour" else size
    sums = np.lib.stride_tricks.sliding_window_view(totals, size)[::stride].sum(axis=1)
    first = stride * int(np.argmax(sums.round(6)))
    return slice(first, first + size)
