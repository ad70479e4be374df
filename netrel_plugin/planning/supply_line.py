"""A table of the parts of a supply line, and each method's targets for them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..core.errors import InputError
from ..core.notes import Note
from ..core.options import option
from ..core.progress import SILENT, Progress
from ..core.text import mark, tr
from ..network.arrays import Floats, Ints
from ..network.columns.fields import ColumnOptions, InputField
from ..network.layer import Layer
from ..reliability.availability import HOURS_PER_YEAR
from . import allocation
from .options import TargetOptions
from .sheet import RATE_FIELDS, Sheet

_FIELDS = (
    InputField("part_id", mark("part"), "part name block"),
    *RATE_FIELDS,
    InputField("modules", mark("modules"), "elements", minimum=1e-9),
    InputField("importance", mark("importance"), "weight", minimum=1e-6, maximum=1),
    InputField("time_h", mark("operating time"), "hours time", "time", minimum=1e-6),
    InputField("choice", mark("alternative"), "option"),
    InputField("cost", mark("cost"), minimum=0),
)
_NEEDS = {
    "agree": mark("a modules column"),
    "arinc": mark("a reliability or failure rate for every part, and one part that can fail"),
    "weakest": mark("a reliability or failure rate for every part"),
    "cost": mark("a cost, and a reliability or failure rate, in every row"),
}


@dataclass(frozen=True, kw_only=True)
class AllocateOptions(TargetOptions, ColumnOptions):
    """What is shared out, and how."""

    allocation: Literal["all", "equal", "agree", "arinc", "weakest", "cost"] = option(
        "all",
        "Method",
        "Equal shares, AGREE (by complexity), ARINC (by present failure rates), raising the "
        "weakest parts, or least cost; all gives each one that the table has the columns for.",
        advanced=False,
    )


@dataclass(frozen=True)
class Share:
    """One part's target by one method."""

    rule: str
    part_id: str
    r_now: float
    r_target: float
    rate_y: float
    between_h: float
    improve: bool | None
    picked: str
    capital: float


@dataclass(frozen=True)
class Outcome:
    """What one method gives for the whole line."""

    rule: str
    r_target: float
    capital: float


@dataclass(eq=False)
class Allocation:
    """The results of the methods that were applied."""

    target: float
    r_now: float
    shares: list[Share] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)
    frontier: tuple[Floats, Floats] | None = None  # cost and reliability of the efficient plans
    notes: list[Note] = field(default_factory=list)


def allocate(layer: Layer, options: AllocateOptions, progress: Progress = SILENT) -> Allocation:
    """Apply the chosen methods. Rows of one part are alternatives; the first is what exists."""
    if options.target_reliability is None:
        raise InputError(tr("Give the reliability to reach with --target-reliability."))
    line = _Line(Sheet(layer, "parts", _FIELDS, options), options)
    found = Allocation(options.target_reliability, line.whole(line.present))
    for rule in ("equal", *_NEEDS) if options.allocation == "all" else (options.allocation,):
        if not line.allows(rule):
            text = tr("{name}: the {rule} method needs {needs}.")
            text = text.format(name=layer.name, rule=rule, needs=tr(_NEEDS[rule]))
            if options.allocation == rule:
                raise InputError(text)
            found.notes.append(Note("assumption", text))
        elif rule == "cost":
            _add_least_cost(found, line, options, progress)
        else:
            line.add(found, rule, line.targets(rule, found.target))
    found.notes += line.table.notes
    if (line.importance < 1).any():
        text = tr("Only AGREE uses importance. The other methods take every part as essential.")
        found.notes.append(Note("assumption", text))
    return found


class _Line:
    """The columns of the table, by row, and the rows of each part."""

    def __init__(self, table: Sheet, options: AllocateOptions) -> None:
        self.table = table
        self.names = table.filled_texts("part_id")
        self.rows = [np.flatnonzero(self.names == name) for name in dict.fromkeys(self.names)]
        self.first = np.array([rows[0] for rows in self.rows])
        self.hours = table.numbers_or("time_h", options.mission_time)
        for rows in self.rows:
            self.hours[rows] = table.numbers_or("time_h", self.hours[rows[0]])[rows]
        self.reliability = np.maximum(np.exp(-table.rates_h(self.hours) * self.hours), 1e-300)
        self.present = self.reliability[self.first]
        self.importance = table.numbers_or("importance", 1)[self.first]
        self.modules, self.cost = table.numbers("modules")[self.first], table.numbers("cost")
        repeated = ~np.isin(np.arange(len(table)), self.first)
        text = tr("an earlier row has this part. Alternatives for one part need a cost.")
        table.refuse(repeated & np.isnan(self.cost), "part_id", text)
        if table.has("cost"):  # what exists costs nothing unless the table says so
            self.cost = np.nan_to_num(self.cost)

    def allows(self, rule: str) -> bool:
        rated = not np.isnan(self.present).any()
        return {
            "agree": not np.isnan(self.modules).any(),
            "arinc": rated and bool((self.present < 1).any()),
            "weakest": rated,
            "cost": not np.isnan(self.cost + self.reliability).any(),
        }.get(rule, True)

    def targets(self, rule: str, target: float) -> Floats:
        if rule == "agree":
            return allocation.agree(target, self.modules, self.importance)
        if rule == "equal":
            return allocation.equal(target, len(self.first))
        method = allocation.arinc if rule == "arinc" else allocation.weakest_link
        return method(target, self.present)

    def whole(self, parts: Floats, importance: Floats | float = 1.0) -> float:
        return float(np.prod(1 - importance * (1 - parts)))

    def add(self, found: Allocation, rule: str, parts: Floats, picks: Ints | None = None) -> None:
        rows = self.first if picks is None else picks
        labels, cost = self.table.texts("choice"), self.cost + (np.nan if picks is None else 0)
        with np.errstate(divide="ignore"):
            rate_h = -np.log(parts) / self.hours[rows] + 0.0
            between_h = 1 / rate_h
        for at, (row, now) in enumerate(zip(rows, self.present, strict=True)):
            label = labels[row] or tr("row {n}").format(n=self.table.layer.frame.index[row])
            found.shares.append(
                Share(
                    rule,
                    self.names[row],
                    now,
                    parts[at],
                    rate_h[at] * HOURS_PER_YEAR,
                    between_h[at],
                    None if np.isnan(now) else bool(parts[at] > now * (1 + 1e-13)),
                    "" if picks is None else label,
                    cost[row],
                )
            )
        reached = self.whole(parts, self.importance if rule == "agree" else 1.0)
        found.outcomes.append(Outcome(rule, reached, float(cost[rows].sum())))


def _add_least_cost(
    found: Allocation, line: _Line, options: AllocateOptions, progress: Progress
) -> None:
    choices = [(line.cost[rows], line.reliability[rows]) for rows in line.rows]
    picks, costs, reliabilities = allocation.least_cost(found.target, choices, progress)
    found.frontier = (costs, reliabilities)
    if picks is not None:
        chosen = np.array([rows[pick] for rows, pick in zip(line.rows, picks, strict=True)])
        line.add(found, "cost", line.reliability[chosen], chosen)
        return
    text = tr(
        "{name}: the best alternatives together reach {best:.6g}, short of the target {target:g}. "
        "Add better ones, or lower the target."
    ).format(name=line.table.layer.name, best=reliabilities[-1], target=found.target)
    if options.allocation == "cost":
        raise InputError(text)
    found.notes.append(Note("warning", text))
