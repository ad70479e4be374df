"""One outage of any links and nodes, followed through time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ..core.errors import EngineError
from ..core.notes import Note
from ..core.options import option
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.arrays import Bools, Floats
from ..network.model import Network
from ..network.segments import components
from .impact import Period, Supply
from .options import EngineOptions, PeriodOptions, PressureOptions
from .outage_notes import model_notes
from .solver.codes import LinkState, LinkValue, NodeValue, Time
from .solver.layout import INTACT, Failure, Layout
from .solver.simulator import SimulationFailed, Simulator, Step

_MOST_FRAMES = 96


@dataclass(frozen=True, kw_only=True)
class ScenarioOptions(PressureOptions, PeriodOptions, EngineOptions):
    """How one outage is simulated."""

    tanks_full: bool = option(
        False,
        "Fill the tanks first",
        "For planned work: every tank that stays in service is full when the outage begins.",
    )


@dataclass(frozen=True, eq=False)
class Scenario:
    """An outage in frames of equal length, each with every node's lowest values within it."""

    clock_h: float  # since midnight of the model's first day, when the outage begins
    hours: Floats  # per frame: its start, since the outage began
    end_h: float
    supplied: Bools  # per node: has a path to a source when intact
    wwpw: Floats  # frames by nodes; NaN while a node draws no water
    pressure_m: Floats  # frames by nodes; NaN while no open path leads to a source
    supply: Supply
    intact: Supply
    notes: tuple[Note, ...]


def simulate_scenario(
    network: Network, failure: Failure, options: ScenarioOptions, progress: Progress = SILENT
) -> Scenario:
    """Run the intact network and the outage, under pressure-driven demand."""
    period = Period(options.start_hour, options.duration)
    with closing(Simulator(Layout.of(network, options.min_pressure), options.engine)) as simulator:
        frames = _Frames(simulator, period)
        try:
            steps = simulator.steps(INTACT, period.start_hour, period.hours, options.tanks_full)
            intact = Supply.of(period.reported(steps, progress.part(0, 0.5)))
            supply = Supply.of(
                period.reported(frames.run(failure, options.tanks_full), progress.part(0.5, 1))
            )
        except SimulationFailed as error:
            raise EngineError(
                tr(
                    "{name}: this outage cannot be simulated. {reason} Without hydraulics "
                    "(--no-hydraulics) the area cut off is still shown."
                ).format(name=network.name, reason=error)
            ) from None
        clock_h = simulator.project.time(Time.STARTTIME) / 3600 + period.start_hour
    notes = list(model_notes(network, simulator, period, intact, options.min_pressure))
    if not supply.converged:
        text = tr("EPANET does not converge at some moments of this outage: it is approximate.")
        notes.append(Note("warning", text))
    if options.tanks_full:
        notes.append(Note("assumption", tr("The tanks are full when the outage begins.")))
    return Scenario(
        clock_h,
        np.arange(len(frames.wwpw)) * frames.length_s / 3600,
        period.hours,
        simulator.supplied,
        frames.wwpw,
        np.where(np.isinf(frames.pressure_m), np.nan, frames.pressure_m),
        supply,
        intact,
        tuple(notes),
    )


class _Frames:
    """Gathers the engine's uneven steps into frames, whole multiples of the model's time step."""

    def __init__(self, simulator: Simulator, period: Period) -> None:
        self._simulator, self._period = simulator, period
        total_s = max(round(period.hours * 3600), 1)
        step_s = simulator.project.time(Time.HYDSTEP)
        self.length_s = step_s * math.ceil(total_s / step_s / _MOST_FRAMES)
        shape = (math.ceil(total_s / self.length_s), len(simulator.nodes))
        self.wwpw, self.pressure_m = np.full(shape, np.nan), np.full(shape, np.inf)
        self._open: Bools = np.empty(0, dtype=bool)

    def run(self, failure: Failure, tanks_full: bool) -> Iterator[Step]:
        simulator, period = self._simulator, self._period
        for step in simulator.steps(
            failure, period.start_hour, period.hours, tanks_full, self._find_open
        ):
            last = (step.time_s + step.length_s - 1) // self.length_s
            span = slice(step.time_s // self.length_s, last + 1)
            wwpw = np.where(step.demand_ls > 0, step.wwpw * self._open, np.nan)
            self.wwpw[span] = np.fmin(self.wwpw[span], wwpw)
            pressure_m = np.where(self._open, step.pressure_m, np.nan)
            self.pressure_m[span] = np.minimum(self.pressure_m[span], pressure_m)
            yield step

    def _find_open(self) -> None:
        """Behind a closed valve, a stopped pump or an empty tank the engine's pressure is void."""
        simulator = self._simulator
        project, closures = simulator.project, simulator.closures
        ends = closures.ends[project.link_values(LinkValue.STATE) > LinkState.CLOSED]
        part = components(len(closures.sensors), ends[:, 0], ends[:, 1])
        feeding = project.node_values(NodeValue.DEMAND) * project.flow_ls < -1e-3
        feeding[closures.junctions :] = True
        self._open = np.isin(part, part[feeding])[simulator.nodes]
