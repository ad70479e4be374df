"""The ``sensitivity`` tool: reliability against pressure, ageing, load and link availability.

These are the studies of Dašić and Đorđević (2010) and of Pilch, Szybka and Tuszyńska.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.notes import Note
from ..core.options import OptionGroup, option
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..hydraulics.states.load_case import Load
from ..hydraulics.total import Total, TotalOptions, TotalStudy
from ..network.model import Network
from ..output.analysis import DAYS_PER_YEAR
from ..output.by_tool.sensitivity import CASES, FIGURES, sensitivity_charts
from ..output.columns import typed
from ..output.reasons import duration
from ..output.result import Result
from ..reliability.availability import Availability, AvailabilityOptions, link_availability
from ..reliability.connectivity import StructureOptions, connectivity
from ..reliability.results import Structure
from .networks import NETWORK_INPUTS, NetworkOptions, load_network, require_source
from .parts import PartOptions, has_engine
from .tool import Inputs, Tool

_STUDIES = ("pressure", "ageing", "load", "availability")

Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class StudyOptions(OptionGroup):
    """What is varied, and over which values."""

    studies: tuple[str, ...] = option(
        _STUDIES,
        "Studies",
        "Any of pressure, ageing, load and availability. Pressure and load need hydraulic data.",
        advanced=False,
    )
    pressures: tuple[float, ...] = option(
        (10.0, 15.0, 20.0, 25.0, 30.0),
        "Required pressures to try",
        "For the nodes that have no min_head_m of their own.",
        unit="m",
        minimum=0.2,
        maximum=500,
        advanced=False,
    )
    rate_factors: tuple[float, ...] = option(
        (1.2, 1.5, 2.0, 3.0),
        "Ageing factors to try",
        "Each multiplies all failure rates.",
        minimum=0,
        advanced=False,
    )
    load_factors: tuple[float, ...] = option(
        (0.5, 1.25),
        "Load factors to try",
        "Each multiplies the chosen load. The peak hour, peak day and mean are tried as well.",
        minimum=0,
        maximum=100,
        advanced=False,
    )
    availabilities: tuple[float, ...] = option(
        (0.99, 0.995, 0.999, 0.9999),
        "Link availabilities to try",
        "Each is given to every link, in place of failure rates.",
        minimum=0,
        maximum=1,
        advanced=False,
    )


@dataclass(frozen=True, kw_only=True)
class SensitivityOptions(
    StudyOptions, PartOptions, AvailabilityOptions, StructureOptions, TotalOptions, NetworkOptions
):
    """All options of ``sensitivity``."""


@dataclass(frozen=True)
class _Case:
    """One set of rates under one load. ``shown`` is how the table describes it."""

    study: str
    options: SensitivityOptions
    shown: Row


def sensitivity(
    network: Network, options: SensitivityOptions, progress: Progress = SILENT
) -> Result:
    """Vary one thing at a time; ageing and load are tried at each required pressure too."""
    require_source(network)
    notes: list[Note] = []
    wanted = network.has_hydraulics and options.hydraulics and options.total
    hydraulic = wanted and has_engine(options, notes)
    cases = _cases(options, _studies(options, hydraulic, notes), hydraulic)
    rows: list[Row] = []
    with ExitStack() as stack:
        runner = _Runner(network, options, hydraulic, stack)
        for index, case in enumerate(cases):
            name = tr("Case {n} of {count}").format(n=index + 1, count=len(cases))
            part = progress.part(index / len(cases), (index + 1) / len(cases), name)
            rows += runner.rows(case, part)

    base = next(row for row in rows if row.get("pressure_m") in (None, options.min_pressure))
    rows = [row for row in rows if row["study"]]
    table = pd.DataFrame(
        {x.name: typed(x, [row.get(x.name) for row in rows]) for x in CASES.fields}
    )
    if table["short"].nunique() > 1:
        text = tr(
            "In some cases more consumers are short even when nothing fails. r_total leaves them "
            "out and may then look better, so the charts of it omit those cases; days_all counts "
            "everyone."
        )
        notes.append(Note("warning", text))
    figures = {x.name: base.get(x.name, np.nan) for x in FIGURES}
    figures |= {"cases": len(table), "states": runner.states if hydraulic else np.nan}
    return Result(
        "sensitivity",
        tr("Sensitivity of {name}").format(name=network.name),
        {CASES.name: table},
        {key: None if value != value else value for key, value in figures.items()},
        tuple(dict.fromkeys([*notes, *network.notes, *runner.notes])),
        tuple(sensitivity_charts(table)),
        tuple(_headlines(table, base)),
    )


def _studies(options: SensitivityOptions, hydraulic: bool, notes: list[Note]) -> list[str]:
    studies = [name.lower().replace("aging", "ageing") for name in options.studies]
    if not studies or not set(studies) <= set(_STUDIES):
        raise InputError(
            tr("'Studies' (--studies) is {given!r}, but must be some of {names}.").format(
                given=", ".join(options.studies), names=", ".join(_STUDIES)
            )
        )
    possible = [name for name in studies if hydraulic or name in ("ageing", "availability")]
    if len(possible) < len(studies):
        text = tr("The pressure and load studies need pressures, which were not computed.")
        if not possible:
            raise InputError(
                f"{text} " + tr("Give a hydraulic model, or study ageing or availability.")
            )
        notes.append(Note("warning", text))
    return possible


def _cases(options: SensitivityOptions, studies: list[str], hydraulic: bool) -> list[_Case]:
    """The first case is the network as given; it has no study unless it is that of pressure."""
    cases = [_Case("pressure" if "pressure" in studies else "", options, {"ageing": 1.0})]
    if "ageing" in studies:
        for factor in sorted({1.0, *options.rate_factors}):
            aged = replace(options, rate_factor=options.rate_factor * factor)
            cases.append(_Case("ageing", aged, {"ageing": factor}))
    if "availability" in studies:
        for value in sorted(set(options.availabilities)):
            uniform = replace(options, availability=value, rate_factor=1.0, availability_table="")
            cases.append(_Case("availability", uniform, {"link_avail": value}))
    if "load" in studies and hydraulic:
        loads = [replace(options, load=load) for load in (options.load, *get_args(Load))]
        loads += [
            replace(options, load_factor=options.load_factor * factor)
            for factor in options.load_factors
        ]
        cases += [_Case("load", load, {"ageing": 1.0}) for load in dict.fromkeys(loads)]
    return cases


class _Runner:
    """Computes cases, and keeps what later ones can use."""

    def __init__(
        self, network: Network, options: SensitivityOptions, hydraulic: bool, stack: ExitStack
    ) -> None:
        self._network, self._hydraulic, self._stack = network, hydraulic, stack
        self._others = sorted(set(options.pressures) - {options.min_pressure})
        self._structures: dict[Any, tuple[Availability, Structure]] = {}
        self._studies: dict[Any, TotalStudy] = {}
        self._solved: dict[TotalStudy, int] = {}
        self._loads: list[TotalStudy] = []
        self.notes: list[Note] = []

    @property
    def states(self) -> int:
        return sum(self._solved.values())

    def rows(self, case: _Case, progress: Progress) -> list[Row]:
        """The rows of one case; none for a load that equals an earlier one."""
        options, first = case.options, not self._structures
        rates = (options.availability, options.rate_factor, options.availability_table)
        if rates not in self._structures:
            found = link_availability(self._network, options)
            step = progress.part(0, 0.2 if self._hydraulic else 1)
            self._structures[rates] = found, connectivity(self._network, found, options, step)
        availability, structure = self._structures[rates]
        if first:
            self.notes += availability.notes + structure.notes
        row = {"study": case.study, **case.shown}
        if not self._hydraulic:
            return [row | self._figures(structure, None)]

        study = self._study(options, structure, progress.part(0.2, 0.22))
        if case.study == "load":
            if any(study.same_load(other) for other in self._loads):
                return []
            self._loads.append(study)
        totals = self._totals(case, study, availability, structure, progress.part(0.22, 1))
        main = totals[options.min_pressure]
        self.notes += main.notes if first else _labelled(main, row)
        row |= {"load": options.load, "load_times": options.load_factor, "load_ls": study.demand_ls}
        return [
            row | {"pressure_m": pressure} | self._figures(structure, totals[pressure])
            for pressure in sorted(totals)
        ]

    def _study(
        self, options: SensitivityOptions, structure: Structure, progress: Progress
    ) -> TotalStudy:
        key = (options.load, options.load_factor, options.min_pressure)
        if key not in self._studies:
            others = () if options.pressure_driven else self._others
            study = TotalStudy(self._network, structure, options, others, progress)
            self._studies[key] = self._stack.enter_context(study)
        return self._studies[key]

    def _totals(
        self,
        case: _Case,
        study: TotalStudy,
        availability: Availability,
        structure: Structure,
        progress: Progress,
    ) -> dict[float, Total]:
        options = case.options
        apart = self._others if options.pressure_driven and case.study == "pressure" else []
        share = 1 / (1 + len(apart))
        found = study.totals(availability, structure, progress.part(0, share))
        self._solved[study] = found[0].states
        if case.study in ("", "availability"):
            found = found[:1]
        totals = dict(zip([options.min_pressure, *self._others], found, strict=False))
        for index, pressure in enumerate(apart, start=1):
            step = progress.part(index * share, (index + 1) * share)
            own = self._study(replace(options, min_pressure=pressure), structure, step.part(0, 0))
            totals[pressure] = own.totals(availability, structure, step)[0]
            self._solved[own] = totals[pressure].states
        return totals

    def _figures(self, structure: Structure, total: Total | None) -> Row:
        network = self._network
        q = structure.node_q if total is None else total.node_q
        served = network.consumers & structure.supplied & ~np.isnan(q)
        weights = network.consumer_demand_ls[served] if network.has_demand else None
        mean = float(np.average(q[served], weights=weights)) if served.any() else np.nan
        figures: Row = {
            "r_system": 1 - structure.system_q,
            "r_sys_err": structure.system_err,
            "days_out": DAYS_PER_YEAR * (structure if total is None else total).system_q,
            "days_all": DAYS_PER_YEAR * mean,
        }
        if total is None:
            return figures
        return figures | {
            "r_total": 1 - total.system_q,
            "r_tot_lo": 1 - total.system_q_hi,
            "r_tot_hi": 1 - total.system_q_lo,
            "interval": total.interval,
            "short": int(total.always_short.sum()),
        }


def _labelled(total: Total, row: Row) -> list[Note]:
    """The warnings on a further case's precision, with the name of its study."""
    text = tr("In the {study} study: {text}")
    return [Note("warning", text.format(study=row["study"], text=x)) for x in total.doubts]


def _headlines(table: pd.DataFrame, base: Row) -> Iterator[str]:
    if np.isnan(base["days_all"]):
        return
    text = tr("As it is, the average consumer is without proper supply for {time} a year.")
    yield text.format(time=duration(base["days_all"]))
    texts = {
        "pressure": ("pressure_m", tr("Requiring {x:g} m gives {first}; {y:g} m gives {last}.")),
        "ageing": ("ageing", tr("With {y:g} times the failures it is {last}.")),
        "load": (
            "load_ls",
            tr("A demand of {x:,.0f} L/s gives {first}; {y:,.0f} L/s gives {last}."),
        ),
        "availability": (
            "link_avail",
            tr("A link availability of {x:g} gives {first}; {y:g} gives {last}."),
        ),
    }
    for study, (column, text) in texts.items():
        rows = table[table["study"] == study].sort_values(column)
        if study != "pressure" and "pressure_m" in base:
            rows = rows[rows["pressure_m"] == base["pressure_m"]]
        if len(rows) > 1:
            (x, y), days = rows[column].iloc[[0, -1]], rows["days_all"].iloc[[0, -1]]
            first, last = map(duration, days)
            yield text.format(x=x, y=y, first=first, last=last)


def _run(inputs: Inputs, options: SensitivityOptions, progress: Progress) -> Result:
    network = load_network(inputs, options, progress.part(0, 0.02, tr("Reading the network")))
    return sensitivity(network, options, progress.part(0.02, 1))


TOOL = Tool(
    name="sensitivity",
    title="Sensitivity of reliability",
    group="Analysis",
    help="Tabulates and charts how reliability changes with the required pressure, with ageing "
    "pipes, with the load, and with one availability for every link. Without hydraulic data it "
    "studies ageing and availability. The time limits hold for each case.",
    inputs=NETWORK_INPUTS,
    options=SensitivityOptions,
    outputs=(CASES,),
    figures=FIGURES,
    run=_run,
)
