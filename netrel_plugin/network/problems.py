"""The kinds of fault that data can have, each with its remedy, and a log to collect them in."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..core.notes import Note
from ..core.text import mark, tr
from .model import Problem

Severity = Literal["error", "warning", "info"]


@dataclass(frozen=True)
class ProblemKind:
    """What a kind of problem is called, how much it usually matters, and what to do."""

    label: str
    severity: Severity
    remedy: str


KINDS = {
    "no_source": ProblemKind(
        mark("no source"),
        "error",
        mark("Give a layer of sources or tanks, or set node_type to reservoir in the node layer."),
    ),
    "island": ProblemKind(
        mark("islands without a source"),
        "error",
        mark("Draw the missing pipe or source, close the gap, or check the closed valves nearby."),
    ),
    "no_supply": ProblemKind(
        mark("consumers without a path to a source"),
        "error",
        mark("Connect the node, or its island, to a supplied pipe."),
    ),
    "off_network": ProblemKind(
        mark("points that are not on a pipe"),
        "warning",
        mark("Move the point onto its pipe, or raise the snapping tolerance."),
    ),
    "moved": ProblemKind(
        mark("facilities connected across a gap"),
        "info",
        mark("If that is the wrong place, move the feature onto its pipe or draw the connection."),
    ),
    "near_miss": ProblemKind(
        mark("near misses"),
        "warning",
        mark("If they should join, extend the pipe or raise the snapping tolerance."),
    ),
    "crossing": ProblemKind(
        mark("crossings"),
        "info",
        mark("If they do join here, split one of the pipes at the crossing or add a node."),
    ),
    "duplicate": ProblemKind(
        mark("features drawn twice"),
        "warning",
        mark("Delete the copy, unless there really are two."),
    ),
    "id": ProblemKind(
        mark("missing or repeated ids"),
        "info",
        mark("Give each feature an id of its own, or choose another id field."),
    ),
    "node_id": ProblemKind(
        mark("node ids that do not fit"),
        "warning",
        mark("Correct the pipe's start and end node, or the node layer."),
    ),
    "geometry": ProblemKind(
        mark("empty or unusable geometries"),
        "warning",
        mark("Redraw the feature, or delete it."),
    ),
    "value": ProblemKind(
        mark("implausible or unreadable values"),
        "warning",
        mark("Correct the value, or check the field's unit."),
    ),
    "length": ProblemKind(
        mark("lengths that disagree with the drawing"),
        "warning",
        mark("Correct the length field, or ignore it with --fields pipes.length_m="),
    ),
    "valve": ProblemKind(
        mark("valves whose pipe is unclear"),
        "warning",
        mark("Move the valve a little along its pipe, or name the pipe in a link_id field."),
    ),
}


@dataclass
class Findings:
    """The problems and notes that gather while a network is built."""

    problems: list[Problem] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def problem(
        self,
        kind: str,
        layer: str,
        feature: str,
        message: str,
        at: Sequence[float] | np.ndarray = (np.nan, np.nan),
        severity: Severity | None = None,
    ) -> None:
        """Record a problem of one of the `KINDS`, at a place in the network's CRS."""
        usual = KINDS[kind]
        self.problems.append(
            Problem(
                kind,
                severity or usual.severity,
                layer,
                str(feature),
                message,
                tr(usual.remedy),
                float(at[0]),
                float(at[1]),
            )
        )

    def assume(self, text: str) -> None:
        """Record an assumption."""
        self.notes.append(Note("assumption", text))

    def warn(self, text: str) -> None:
        """Record something to act on."""
        self.notes.append(Note("warning", text))


def count_problems(problems: Iterable[Problem]) -> str:
    """Count by kind, the worst first: "islands without a source: 3; crossings: 12"."""
    counts = Counter(problem.kind for problem in problems)
    ordered = [kind for kind in KINDS if kind in counts] + [k for k in counts if k not in KINDS]
    return "; ".join(
        f"{tr(KINDS[kind].label) if kind in KINDS else kind}: {counts[kind]}" for kind in ordered
    )
