"""Choosing works: by gain for cost, then by exchange, and at last into build order.

One work may take away another's gain, as a twin and a link round the same main do, or add to
it, as two valves on a ring do. So every pick is evaluated on the network as it then is.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, combinations, zip_longest

import numpy as np

from ...core.progress import Progress
from ...network.arrays import Bools, Floats, Ints
from .appraisal import Appraiser, Chosen

_NOTHING: Chosen = frozenset()
_SHORTLIST_S = 0.6  # of exact evaluations for one pick
_SHORTEST_LIST = 3
_NEGLIGIBLE = 1e-4  # of the gain so far
_NOISE = 1e-8  # of the loss before the plan
_ROUNDING = 1 + 1e-12

_Move = tuple[Chosen, Chosen]  # works to start from, and works that may not come back


class Search:
    """Finds the plan of least loss with at most ``most`` works within ``budget``."""

    def __init__(self, appraiser: Appraiser, budget: float, most: int) -> None:
        self._appraiser, self._cost = appraiser, appraiser.cost
        self._budget, self._most = budget * _ROUNDING, most
        self._shortlist = max(_SHORTEST_LIST, int(_SHORTLIST_S / appraiser.seconds_each))
        # How much of each estimate came true when it was last evaluated.
        self._came_true = np.ones(len(self._cost))
        appraiser.survey(_NOTHING)
        self._before = self._loss(_NOTHING)

    def greedy(self, progress: Progress) -> list[int]:
        """Take the work with the most gain for its cost, again and again."""
        order: list[int] = []
        for work in self._picks(_NOTHING, _NOTHING):
            order.append(work)
            progress.update(max(len(order) / self._most, self._spent(order) / self._budget))
        return order

    def improved(self, plan: Chosen, seconds: float, progress: Progress) -> tuple[Chosen, bool]:
        """Exchange works while that lowers the loss; also say whether every exchange was tried."""
        appraiser, began = self._appraiser, self._appraiser.seconds
        moves = self._moves(plan)
        while (move := next(moves, None)) is not None:
            tried, banned = move
            for work in chain([None], self._picks(tried, banned)):
                if appraiser.seconds - began >= seconds:
                    return plan, False
                progress.update((appraiser.seconds - began) / seconds)
                tried = tried if work is None else tried | {work}
            if self._loss(tried) < self._loss(plan) - self._floor(plan):
                plan, moves = tried, self._moves(tried)
        return plan, True

    def pruned(self, plan: Chosen) -> Chosen:
        """Drop the works that later ones have made needless, the dearest first."""
        for work in sorted(plan, key=lambda work: (-self._cost[work], work)):
            if self._loss(plan - {work}) - self._loss(plan) <= self._floor(plan):
                plan -= {work}
        return plan

    def ordered(self, plan: Chosen, progress: Progress) -> list[int]:
        """Put a plan's works in the order of most gain for their cost."""
        order: list[int] = []
        while left := sorted(plan.difference(order)):
            work = self._best(frozenset(order), np.isin(np.arange(len(self._cost)), left))
            order.append(left[0] if work is None else work)
            progress.update(len(order) / len(plan))
        return order

    def _picks(self, plan: Chosen, banned: Chosen) -> Iterator[int]:
        while len(plan) < self._most:
            allowed = self._cost <= self._budget - self._spent(plan)
            allowed[list(plan | banned)] = False
            work = self._best(plan, allowed) if allowed.any() else None
            if work is None:
                return
            plan |= {work}
            yield work

    def _best(self, plan: Chosen, allowed: Bools) -> int | None:
        """Evaluate the most promising estimates, and return the best work that gains anything."""
        survey, cost = self._appraiser.survey(plan), self._cost
        floor, most = self._floor(plan), survey.gain + survey.more
        allowed = allowed & (most > floor)
        ratio = np.where(allowed & survey.exact, survey.gain / cost, 0.0)
        doubtful = np.flatnonzero(allowed & ~survey.exact)
        likely = self._came_true * most / cost
        surest = _descending(np.minimum(survey.gain / cost, likely)[doubtful])[:1]
        queue = dict.fromkeys(doubtful[np.append(surest, _descending(likely[doubtful]))].tolist())
        left, best = self._shortlist, ratio.max()
        for work in queue:
            if most[work] / cost[work] <= best:
                continue
            gain = self._loss(plan) - self._loss(plan | {work})
            self._came_true[work] = np.clip(gain / most[work], 0, 1)
            ratio[work] = gain / cost[work] if gain > floor else 0.0
            left, best = left - 1, max(best, ratio[work])
            if not left:
                break
        return int(np.argmax(ratio)) if best > 0 else None

    def _moves(self, plan: Chosen) -> Iterator[_Move]:
        """List changes to a plan, the likeliest first; what is left of the budget is refilled."""
        cost = self._cost
        worth = {work: (self._loss(plan - {work}) - self._loss(plan)) / cost[work] for work in plan}
        members = sorted(plan, key=lambda work: (worth[work], work))
        drops = ((plan - {work}, frozenset([work])) for work in members)
        entries = (
            (self._with_room(work, members), _NOTHING) for work in self._outsiders(plan, plan)
        )
        fresh = ((frozenset([work]), _NOTHING) for work in self._outsiders(plan, _NOTHING))
        yield from filter(None, chain.from_iterable(zip_longest(drops, entries, fresh)))
        for pair in combinations(members, 2):
            yield plan.difference(pair), frozenset(pair)
        for work in self._outsiders(plan, plan):
            for member in members:
                swapped = plan - {member} | {work}
                if self._spent(swapped) <= self._budget:
                    yield swapped, frozenset([member])

    def _outsiders(self, plan: Chosen, built: Chosen) -> list[int]:
        """The affordable works that are not in the plan, by their gain once ``built`` stands."""
        survey = self._appraiser.survey(built)
        order = _descending(self._came_true * (survey.gain + survey.more))
        return [
            work for work in order[self._cost[order] <= self._budget].tolist() if work not in plan
        ]

    def _with_room(self, work: int, members: list[int]) -> Chosen:
        """Put a work in, and keep the worthiest members that still fit."""
        kept = [work]
        for member in reversed(members):
            if len(kept) < self._most and self._spent([*kept, member]) <= self._budget:
                kept.append(member)
        return frozenset(kept)

    def _loss(self, plan: Chosen) -> float:
        return self._appraiser.loss(plan).total

    def _floor(self, plan: Chosen) -> float:
        """The smallest gain that is worth a work."""
        return max(_NOISE * self._before, _NEGLIGIBLE * (self._before - self._loss(plan)))

    def _spent(self, works: Iterable[int]) -> float:
        return float(self._cost[sorted(works)].sum())


def _descending(values: Floats) -> Ints:
    return np.argsort(-values, kind="stable")
