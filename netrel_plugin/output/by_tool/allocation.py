"""The tables, charts and headlines of the allocate tool."""

from __future__ import annotations

import numpy as np

from ...core.fields import Field
from ...core.text import tr
from ...planning.supply_line import Allocation
from ..display import number
from ..result import Chart, Output, Series
from .station import BETWEEN_H, CAPITAL

# fmt: off
_RULE = Field("rule", "text", "Method", "equal, agree, arinc, weakest or cost.")
_R_NOW = Field("r_now", "float", "Present reliability", "Over the operating time.")
_R_TARGET = Field("r_target", "float", "Reliability to reach", "Over the operating time.")

TARGETS = Output("targets", "Targets of the parts", "none", (
    _RULE,
    Field("part_id", "text", "Part", "Name of the part."),
    _R_NOW, _R_TARGET,
    Field("improve", "bool", "Must improve", "Its target is above its present reliability."),
    Field("rate_y", "float", "Failures allowed", "The constant rate that gives its target.",
        "1/year"),
    BETWEEN_H,
    Field("picked", "text", "Alternative", "The one that the least-cost plan takes."),
    CAPITAL,
))
METHODS = Output("methods", "The whole line by method", "none", (_RULE, _R_TARGET, CAPITAL))
FIGURES = (_R_NOW, _R_TARGET, CAPITAL)
# fmt: on


def headlines(found: Allocation) -> tuple[str, ...]:
    """Say where the line stands, and what each method asks for."""
    lines = []
    if not np.isnan(found.r_now):
        text = tr("The line's reliability is {now}, and the target {target}.")
        lines.append(text.format(now=number(found.r_now), target=number(found.target)))
    for outcome in found.outcomes:
        shares = [x for x in found.shares if x.rule == outcome.rule and x.improve is not False]
        parts = ", ".join(f"{x.part_id} {x.picked or number(x.r_target)}" for x in shares[:8])
        parts += "…" if len(shares) > 8 else ""
        if outcome.rule == "cost":
            text = tr("The cheapest plan costs {cost} and reaches {r}: {parts}.")
        else:
            text = tr("By the {rule} method: {parts}.")
        lines.append(
            text.format(
                rule=outcome.rule,
                parts=parts or tr("no part must improve"),
                cost=number(outcome.capital),
                r=number(outcome.r_target),
            )
        )
    return tuple(lines)


def charts(found: Allocation) -> tuple[Chart, ...]:
    """Draw each part's allowed chance of failure, and the cost of reliability."""
    bars: list[Series] = []
    for outcome in found.outcomes:
        shares = [share for share in found.shares if share.rule == outcome.rule]
        names = [share.part_id for share in shares]
        if not bars and not np.isnan(found.r_now):
            bars.append(Series(tr("present"), names, [1 - x.r_now for x in shares], "bars"))
        bars.append(Series(outcome.rule, names, [1 - x.r_target for x in shares], "bars"))
    drawn = [Chart(tr("Allowed chance of failure"), tr("Part"), tr("1 − reliability"), tuple(bars))]
    if found.frontier:
        costs, reliabilities = (values.tolist() for values in found.frontier)
        lines = (
            Series(tr("Best plan"), costs, reliabilities, "step"),
            Series(tr("Target"), [costs[0], costs[-1]], [found.target] * 2, "dashed"),
        )
        drawn.append(Chart(tr("Cost of reliability"), tr("Cost"), tr("Reliability"), lines))
    return tuple(drawn)
