"""Total unreliability from a set of judged failure states, whatever judged them.

For one node, let f be 1 in a state where it fails and m be 1 where it has no path to a source.
Let g and b be what single failures alone predict for f and m: 1 if any element is down that
does it by itself. The means of g and b are products, and that of m is the structural result, so

    E f = E g + (E m - E b) + E[(f - g) - (m - b)].

Only the last term is enumerated or sampled. It is zero unless failures act together, and it
assumes nothing: a further failure may also help. The system is treated as one more node.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...network.arrays import Bools, Floats, Ints
from ...reliability.results import Structure
from .failure_states import State, alone_down, hazard
from .intervals import mean_limits, signed_mean


@dataclass(frozen=True, eq=False)
class Verdict:
    """What happens in one failure state, as lists of nodes."""

    cut: Ints  # lose their last path to a source
    changed: tuple[Ints, ...]  # for each requirement: fare otherwise than when intact
    converged: bool
    doubtful: Ints | None = None  # if not converged: the nodes in doubt, or None for all


@dataclass(frozen=True, eq=False)
class Survey:
    """The states that an estimate rests on. The intact one is always known."""

    q: Floats  # per element
    singles: Ints  # elements whose failure alone is known
    states: Sequence[State]
    weights: Floats  # each state's probability if enumerated, else how often it was drawn
    sampled_mass: float | None  # the probability of all that was drawn from; None if enumerated


@dataclass(frozen=True, eq=False)
class Target:
    """What is estimated: one requirement, for the nodes and for the consumers together."""

    requirement: int  # index into `Verdict.changed`
    fails_intact: Bools  # per node
    counted: Bools  # per node: part of the system figures
    demand: Floats  # per node: its weight in the weighted mean
    whole_system: bool  # the structural system figure is about the same nodes


@dataclass(frozen=True, eq=False)
class Estimate:
    """Unreliabilities: of each node, then of the system, the mean and the weighted mean."""

    q: Floats
    low: Floats
    high: Floats
    spread: Floats  # the distance to the farther end, in so far as more samples would narrow it
    unsure: float  # the probability of the states that did not converge


def estimate(
    survey: Survey, verdicts: Mapping[State, Verdict], structure: Structure, target: Target
) -> Estimate:
    """Estimate every unreliability, with a guaranteed bound or a confidence interval."""
    base = np.append(target.fails_intact, False)
    controlled = np.append(~target.fails_intact, target.whole_system)
    mech_q = np.append(structure.node_q, structure.system_q) * controlled
    mech_err = np.append(structure.node_err, structure.system_err) * controlled
    sign = sparse.diags(np.where(base, -1.0, 1.0))
    means = _mean_weights(target)

    singles = [verdicts[(element,)] for element in survey.singles.tolist()]
    others = [verdicts[state] for state in survey.states]
    changed_by, cut_by = _columns(singles, target, controlled)
    changed, cut = _columns(others, target, controlled)
    down = _rows(survey.states, len(survey.q))[:, survey.singles]
    residual = (changed - (down @ changed_by).sign()) @ sign - (cut - (down @ cut_by).sign())

    rate = hazard(survey.q[survey.singles])
    any_changed, any_cut = -np.expm1(-(changed_by.T @ rate)), -np.expm1(-(cut_by.T @ rate))
    known = np.where(base, 1 - any_changed, any_changed) + (mech_q - any_cut)
    known = _with_means(known, means)
    residual = sparse.hstack([residual, residual @ sparse.csr_matrix(means)]).tocsr()

    if survey.sampled_mass is None:
        q = known + residual.T @ survey.weights
        unvisited = max(0.0, 1 - float(survey.weights.sum()))
        # In a state not visited, a node that has a path either fails or does not.
        seen = (sign @ (changed.T @ survey.weights)) + base * (1 - unvisited)
        unseen_cut = np.clip(mech_q - mech_err - cut.T @ survey.weights, 0.0, unvisited)
        low = _with_means(seen + unseen_cut, means)
        high = _with_means(seen + unvisited, means)
        spread = np.zeros(len(q))
        unsure = float(survey.weights[[not verdict.converged for verdict in others]].sum())
        doubt = np.full(len(q), unsure)
    else:
        mean, below, above = (
            x * survey.sampled_mass for x in signed_mean(residual, survey.weights)
        )
        q = known + mean
        spread = np.maximum(above, np.clip(q - _with_means(mech_q, means), 0.0, below))
        err = _with_means(mech_err, means)
        low, high = q - below - err, q + above + err
        unsure, doubt = _doubt(survey, verdicts, target, means)

    q, low, high = _consistent(q, low - doubt, high + doubt, structure, target, means)
    return Estimate(q, low, high, spread, unsure)


def _rows(members: Sequence[Any], width: int) -> Any:
    """Build a sparse matrix of ones from each row's columns."""
    starts = np.cumsum([0, *(len(row) for row in members)])
    columns = np.concatenate([np.zeros(0), *members]).astype(np.int64)
    return sparse.csr_matrix((np.ones(len(columns)), columns, starts), (len(members), width))


def _columns(verdicts: Sequence[Verdict], target: Target, controlled: Bools) -> tuple[Any, Any]:
    """Tabulate f, as a change from the intact state, and m: states by nodes and the system."""
    width = len(target.counted)
    system = sparse.csr_matrix(target.counted[:, None].astype(float))
    changed = _rows([verdict.changed[target.requirement] for verdict in verdicts], width)
    cut = _rows([verdict.cut for verdict in verdicts], width)
    changed, cut = (sparse.hstack([x, (x @ system).sign()]).tocsr() for x in (changed, cut))
    return changed, cut @ sparse.diags(controlled.astype(float))


def _mean_weights(target: Target) -> Floats:
    """The weights of the nodes, and 0 for the system, in the plain and the weighted mean."""
    weights = np.column_stack([target.counted, target.counted * target.demand]).astype(float)
    sums = weights.sum(axis=0)
    return np.vstack([weights / np.where(sums > 0, sums, 1.0), np.zeros(2)])


def _with_means(values: Floats, means: Floats) -> Floats:
    return np.append(values, values @ means)


def _doubt(
    survey: Survey, verdicts: Mapping[State, Verdict], target: Target, means: Floats
) -> tuple[float, Floats]:
    """The probability of not converging, and an upper limit of its effect on each figure."""
    known = [(), *((element,) for element in survey.singles.tolist())]
    chances = np.append(np.exp(-hazard(survey.q).sum()), alone_down(survey.q)[survey.singles])
    exact = _doubt_sums([verdicts[state] for state in known], chances, target, means)[0]
    drawn = [verdicts[state] for state in survey.states]
    total, squares = _doubt_sums(drawn, survey.weights, target, means)
    count, mass = int(survey.weights.sum()), survey.sampled_mass or 0.0
    # With no hit, the interval's own allowance for an unseen draw covers them.
    limit = np.where(total > 0, mean_limits(total, squares, count)[1], 0.0)
    return float(exact[-1] + mass * total[-1] / count), (exact + mass * limit)[:-1]


def _doubt_sums(
    verdicts: Sequence[Verdict], weights: Floats, target: Target, means: Floats
) -> Floats:
    """Weighted sums, and sums of squares, of what is in doubt: each figure, then the state."""
    nodes = len(target.counted)
    sums = np.zeros((2, nodes + 4))
    for verdict, weight in zip(verdicts, weights, strict=True):
        if not verdict.converged:
            row = np.zeros(nodes + 1)
            row[slice(None) if verdict.doubtful is None else verdict.doubtful] = 1.0
            row[nodes] = row[:nodes][target.counted].max(initial=0.0)
            row = np.append(_with_means(row, means).clip(max=1.0), 1.0)
            sums += weight * np.array([row, row**2])
    return sums


def _consistent(
    q: Floats, low: Floats, high: Floats, structure: Structure, target: Target, means: Floats
) -> tuple[Floats, Floats, Floats]:
    """Apply what is certain, which sampling noise may contradict.

    A node fails at least as often as it has no path, and the system as often as its worst node.
    """
    nodes = len(target.counted)
    whole = target.whole_system
    floor = np.append(structure.node_q, structure.system_q * whole)
    sure_floor = floor - np.append(structure.node_err, structure.system_err * whole)
    low = np.clip(np.maximum(low, _with_means(sure_floor, means)), 0.0, 1.0)
    point = np.maximum(np.minimum(np.maximum(q, low), high)[: nodes + 1], floor).clip(0.0, 1.0)
    point[nodes] = point[:nodes][target.counted].max(initial=point[nodes])
    q = _with_means(point, means).clip(0.0, 1.0)
    return q, np.minimum(low, q), np.clip(high, q, 1.0)
