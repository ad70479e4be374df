"""A reliability target shared over parts in series (Đorđević and Milanović, 1995)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.arrays import Floats, Ints

_LARGEST_STEP = 20_000_000


def equal(target: float, parts: int) -> Floats:
    """Give every part the same reliability."""
    return np.full(parts, target ** (1 / parts))


def agree(target: float, modules: Floats, importance: Floats) -> Floats:
    """Allow more failures to parts with more modules, and to those that matter less.

    ``importance`` is the chance that the part's failure stops the whole.
    """
    return np.asarray(target ** (modules / (modules.sum() * importance)))


def arinc(target: float, present: Floats) -> Floats:
    """Scale every part's present failure rate by one factor."""
    return np.asarray(target ** (np.log(present) / np.log(present).sum()))


def weakest_link(target: float, present: Floats) -> Floats:
    """Raise the fewest of the weakest parts to one common level (Albert, 1958)."""
    ordered = np.log(np.sort(present))
    for count in range(1, len(present) + 1):
        level = (np.log(target) - ordered[count:].sum()) / count
        if count == len(present) or level <= ordered[count]:
            break
    return np.maximum(present, np.exp(level))


def least_cost(
    target: float, choices: Sequence[tuple[Floats, Floats]], progress: Progress = SILENT
) -> tuple[Ints | None, Floats, Floats]:
    """Pick one of each part's (costs, reliabilities), reaching the target at the least cost.

    Dynamic programming keeps only the plans that no other beats in both cost and reliability,
    so the result is exact. Returns the picks, or None if the target is out of reach, and the
    costs and reliabilities of those plans.
    """
    cost, reliability = np.zeros(1), np.ones(1)
    steps = []
    for done, (costs, reliabilities) in enumerate(choices):
        progress.update(done / len(choices))
        if len(cost) * len(costs) > _LARGEST_STEP:
            raise InputError(tr("There are too many plans to compare. Round the costs."))
        cost = np.add.outer(cost, costs).ravel()
        reliability = np.multiply.outer(reliability, reliabilities).ravel()
        order = np.lexsort((-reliability, cost))
        best_before = np.concatenate([[-1.0], np.maximum.accumulate(reliability[order])[:-1]])
        kept = order[reliability[order] > best_before]
        cost, reliability = cost[kept], reliability[kept]
        steps.append(np.divmod(kept, len(costs)))
    reaching = np.flatnonzero(reliability >= target * (1 - 1e-13))
    if not len(reaching):
        return None, cost, reliability
    plan, picks = reaching[0], []
    for earlier, pick in reversed(steps):
        picks.append(pick[plan])
        plan = earlier[plan]
    return np.array(picks[::-1]), cost, reliability
