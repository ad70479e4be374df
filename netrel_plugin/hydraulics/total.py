"""Total (mechanical-hydraulic) reliability: NETREL (Dašić and Đorđević, 2010).

The probability that a node has a path to a source and its required pressure, summed over
failure states. Elements fail independently, and each state is a steady one under one load.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from ..core.notes import Note
from ..core.options import option
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.arrays import Bools, Floats, Objects
from ..network.model import LinkKind, Network, NodeKind
from ..reliability.availability import Availability
from ..reliability.results import Structure
from .options import PressureOptions, WorkerOptions
from .solver.layout import Layout
from .solver.simulator import SimulationFailed
from .solver.workers import Workers
from .states.estimate import Survey, Target, Verdict, estimate
from .states.failure_states import State
from .states.load_case import find_load_case
from .states.steady import SteadyModel, SteadySolver
from .states.survey import Finding, SurveyOptions, Surveyor

_BATCH = 10  # states in one task
_NAMED = 5  # ids listed in a note


@dataclass(frozen=True, kw_only=True)
class TotalOptions(PressureOptions, SurveyOptions, WorkerOptions):
    """The load and the limits that total reliability is judged by."""

    load: Literal["peak_hour", "peak_day", "mean"] = option(
        "peak_hour",
        "Load for total reliability",
        "The demands of the patterns' busiest hour, their mean over the busiest day, or their "
        "mean over all days. In a model without patterns the three are the same.",
    )
    load_factor: float = option(
        1.0,
        "Factor on that load",
        "Multiplies those demands: 0.5 turns a peak hour into a day with a peak factor of 2.",
        minimum=0,
        maximum=100,
    )
    pressure_driven: bool = option(
        False,
        "Pressure-driven total reliability",
        "Lets consumers who are short draw less, which relieves the others. Otherwise all who "
        "are connected draw their full demand, as in the published method.",
    )
    max_pressure: float | None = option(
        None,
        "Highest pressure allowed",
        "A node above this pressure head counts as failed in total reliability.",
        unit="m",
        minimum=0,
    )
    max_velocity: float | None = option(
        None,
        "Highest velocity allowed",
        "A state in which a pipe runs faster counts as failed for every node in total reliability.",
        unit="m/s",
        minimum=0,
    )


@dataclass(frozen=True, eq=False)
class Total:
    """Total reliability. Each ``q`` is 1 - reliability; NaN is not computed.

    The system's figures leave out consumers that fail even when nothing is down.
    """

    node_q: Floats
    node_q_lo: Floats
    node_q_hi: Floats
    always_short: Bools  # per node: a consumer with a path that fails when intact
    system_q: float = np.nan  # that any consumer fails
    system_q_lo: float = np.nan
    system_q_hi: float = np.nan
    worst_q: float = np.nan
    mean_q: float = np.nan
    weighted_q: float = np.nan  # by mean demand
    weighted_q_lo: float = np.nan
    weighted_q_hi: float = np.nan
    interval: Literal["guaranteed", "95% confidence"] | None = None
    states: int = 0  # solved so far
    doubts: tuple[str, ...] = ()  # why the intervals are wider than asked for; in `notes` too
    notes: tuple[Note, ...] = ()


def total_reliability(
    network: Network,
    availability: Availability,
    structure: Structure,
    options: TotalOptions,
    progress: Progress = SILENT,
) -> Total:
    """Find the total reliability of every node and of the system, with its interval."""
    try:
        study = TotalStudy(network, structure, options, progress=progress.part(0, 0.02))
    except SimulationFailed as error:
        unknown = np.full(len(network.nodes), np.nan)
        text = tr("Total reliability was not computed: with nothing failed, {why}")
        note = Note("warning", text.format(why=error))
        return Total(unknown, unknown, unknown, np.zeros(len(unknown), dtype=bool), notes=(note,))
    with study:
        return study.totals(availability, structure, progress.part(0.02, 1))[0]


class TotalStudy:
    """A network under one load, which keeps the states that it has solved; a context manager.

    Each state is judged against the further ``pressures`` too, and other availabilities cost only
    the states not met before. With pressure-driven demand the solution depends on the required
    pressure, so each needs a study of its own.
    """

    def __init__(
        self,
        network: Network,
        structure: Structure,
        options: TotalOptions,
        pressures: Sequence[float] = (),
        progress: Progress = SILENT,
    ) -> None:
        self._network, self._options = network, options
        pressures = [options.min_pressure, *pressures]
        self._model = _steady_model(network, structure, options, pressures, progress)
        with closing(SteadySolver(self._model)) as solver:
            self._intact, self._modelled = solver.intact, solver.supplied
            self._importance = np.zeros(structure.segments.count)
            np.maximum.at(self._importance, structure.segments.of_link, solver.flow_ls)
        self._workers = Workers(partial(SteadySolver, self._model), options)
        self._surveyor = Surveyor(self._judge, options)

    @property
    def demand_ls(self) -> float:
        """What all consumers draw under this load."""
        return float(self._model.case.demand_ls.clip(min=0).sum())

    def same_load(self, other: TotalStudy) -> bool:
        """Whether another study of this network has the same demands at the same moment."""
        own, theirs = self._model.case, other._model.case
        same_time = own.moment.time_s == theirs.moment.time_s
        return same_time and np.allclose(own.demand_ls, theirs.demand_ls, rtol=1e-9, atol=0)

    def __enter__(self) -> TotalStudy:
        return self

    def __exit__(self, *error: object) -> None:
        self._workers.__exit__(*error)

    def _judge(self, states: Sequence[State], progress: Progress) -> Generator[Verdict, None, None]:
        batches = [states[first : first + _BATCH] for first in range(0, len(states), _BATCH)]
        for verdicts in self._workers.map(SteadySolver.judge, batches, progress):
            yield from verdicts

    def totals(
        self, availability: Availability, structure: Structure, progress: Progress = SILENT
    ) -> list[Total]:
        """Estimate at ``options.min_pressure``, then from the same states at the others."""
        network, verdicts = self._network, self._surveyor.verdicts
        served = network.consumers & structure.supplied
        targets = [
            Target(
                requirement,
                fails,
                served & ~fails,
                network.consumer_demand_ls,
                structure.of_consumers and not (served & fails).any(),
            )
            for requirement, fails in enumerate(self._intact.fails)
        ]
        q = availability.segment_q(structure.segments)
        first = self._surveyor.find(q, self._importance, structure, targets[0], progress)
        others = [
            replace(first, estimate=estimate(first.survey, verdicts, structure, target))
            for target in targets[1:]
        ]
        return [
            self._total(*pair, structure) for pair in zip([first, *others], targets, strict=True)
        ]

    def _total(self, finding: Finding, target: Target, structure: Structure) -> Total:
        network, counted = self._network, target.counted
        found, size = finding.estimate, len(counted)
        nodes = [
            np.select([~structure.supplied, self._modelled], [1.0, values[:size]], np.nan)
            for values in (found.q, found.low, found.high)
        ]
        # A source needs no pressure, so the states that were left out add no doubt.
        source = structure.sources & self._modelled
        for values, side in zip(nodes, (0, -1, 1), strict=True):
            values[source] = (structure.node_q + side * structure.node_err)[source].clip(0, 1)
        short = network.consumers & structure.supplied & target.fails_intact & self._modelled
        system, mean, weighted = np.array([found.q, found.low, found.high]).T[size:]
        if not counted.any():
            system = mean = np.full(3, np.nan)
        if not (counted.any() and network.has_demand):
            weighted = np.full(3, np.nan)
        doubts = tuple(_doubts(finding))
        return Total(
            nodes[0],
            nodes[1],
            nodes[2],
            short,
            system_q=float(system[0]),
            system_q_lo=float(system[1]),
            system_q_hi=float(system[2]),
            worst_q=float(nodes[0][counted].max()) if counted.any() else np.nan,
            mean_q=float(mean[0]),
            weighted_q=float(weighted[0]),
            weighted_q_lo=float(weighted[1]),
            weighted_q_hi=float(weighted[2]),
            interval="guaranteed" if finding.survey.sampled_mass is None else "95% confidence",
            states=len(self._surveyor.verdicts),
            doubts=doubts,
            notes=(
                self._load_note(),
                _method_note(finding.survey),
                *(Note("warning", text) for text in (*self._intact_faults(short), *doubts)),
            ),
        )

    def _load_note(self) -> Note:
        options, case = self._options, self._model.case
        load = {
            "peak_hour": tr("the peak hour's demand"),
            "peak_day": tr("the peak day's mean demand"),
            "mean": tr("the mean demand"),
        }[options.load]
        if options.load_factor != 1:
            load = tr("{x:g} times {load}").format(x=options.load_factor, load=load)
        texts = [
            tr("Total reliability is for a steady state with {load}, {flow:,.1f} L/s.").format(
                load=load, flow=self.demand_ls
            ),
            tr("In it, consumers who are short of pressure draw less.")
            if options.pressure_driven
            else tr("In it, all consumers who are connected draw their full demand."),
        ]
        if len(case.moment.levels) or len(case.moment.states):
            texts.append(
                tr(
                    "Tank levels, pumps and valves are as in the intact model at hour {hour:g}, "
                    "and only controls on pressure react. Tanks do not run empty: for that, see "
                    "the outage results."
                ).format(hour=round(case.moment.time_s / 3600, 2))
            )
        return Note("assumption", " ".join(texts))

    def _intact_faults(self, short: Bools) -> list[str]:
        network, texts = self._network, []
        demand = network.consumer_demand_ls
        if short.any():
            texts.append(
                tr(
                    "{n} consumers, with {share:.3g}% of the demand, are outside the pressure "
                    "limits even when nothing fails: {ids}. They are left out of the system's "
                    "total reliability and its means. Check their elevations and the required "
                    "pressure."
                ).format(
                    n=int(short.sum()),
                    share=100 * demand[short].sum() / (demand.sum() or 1),
                    ids=_some(network.nodes.id[short]),
                )
            )
        if self._intact.too_fast.any():
            texts.append(
                tr(
                    "{n} pipes run faster than allowed even when nothing fails: {ids}. The "
                    "velocity limit is not applied to them."
                ).format(
                    n=int(self._intact.too_fast.sum()),
                    ids=_some(network.links.id[self._intact.too_fast]),
                )
            )
        return texts


def _steady_model(
    network: Network,
    structure: Structure,
    options: TotalOptions,
    pressures: Sequence[float],
    progress: Progress,
) -> SteadyModel:
    layout = Layout.of(network, options.min_pressure)
    paths = replace(layout, usable=~network.links.closed, sources=structure.sources)
    same = (paths.usable == layout.usable).all() and (paths.sources == layout.sources).all()
    junction = network.nodes.kind == NodeKind.JUNCTION
    own = network.nodes.min_head_m
    required = np.where(np.isnan(own), np.array(pressures)[:, None], own)
    limited = (network.links.kind == LinkKind.PIPE) & (options.max_velocity is not None)
    return SteadyModel(
        layout,
        None if same else paths,
        structure.segments,
        find_load_case(layout, options.engine, options.load, options.load_factor, progress),
        options.pressure_driven,
        np.where(junction, required, -np.inf),
        np.inf if options.max_pressure is None else options.max_pressure,
        np.where(limited, options.max_velocity or 0.0, np.inf),
        options.engine,
    )


def _method_note(survey: Survey) -> Note:
    if survey.sampled_mass is None:
        text = tr(
            "Total reliability comes from the {n:,} likeliest failure states. Its interval is "
            "guaranteed: the states left out have a probability of {left:.1e}."
        ).format(n=len(survey.states), left=max(0.0, 1 - survey.weights.sum()))
    else:
        text = tr(
            "Total reliability comes from {singles:,} single failures and a random sample of "
            "{n:,} other states. Each interval is a 95% confidence interval."
        ).format(singles=len(survey.singles), n=int(survey.weights.sum()))
    return Note("assumption", text)


def _doubts(finding: Finding) -> list[str]:
    warnings, unsure = [], finding.estimate.unsure
    if finding.ending == "time":
        warnings.append(
            tr(
                "The time for total reliability (--total-time) ran out, so its intervals are "
                "wider than asked for and another run may differ within them."
            )
        )
    if finding.ending == "states":
        warnings.append(
            tr(
                "Total reliability reached its limit of failure states (--total-states), so its "
                "intervals are wider than asked for."
            )
        )
    if unsure > 0:
        warnings.append(
            tr(
                "EPANET did not converge in failure states with a probability of {p:.1e}. Total "
                "reliability uses its last attempt at each, or counts a failure where there was "
                "none, and its intervals are widened for the nodes in doubt."
            ).format(p=unsure)
        )
    return warnings


def _some(ids: Objects) -> str:
    return ", ".join(ids[:_NAMED]) + (", …" if len(ids) > _NAMED else "")
