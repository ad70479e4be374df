"""A failure rate for each pipe, by empirical Bayes (Clayton and Kaldor, 1987).

Breaks are Poisson. The network's rate is refined by material, then by diameter, then by the
decade of laying, then by the pipe itself. Each step multiplies by (k + breaks) / (k + expected):
near 1 on little evidence, and the observed ratio on much. The data set each step's k.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from ...network.arrays import Bools, Floats, Ints, Objects
from .break_log import BreakLog

# A weak prior on ln k, which matters only where a step has a handful of groups.
_USUAL_LOG_K, _LOG_K_SPREAD = np.log(2.0), 1.5
_FALSE_FLAGS = 0.05


@dataclass(frozen=True, eq=False)
class PipeRates:
    """Breaks per km and year, for each pipe, as a mean over the observation window."""

    by_material: Floats
    by_size: Floats  # material and diameter
    by_group: Floats  # material, diameter and decade
    rate: Floats  # with the pipe's own history
    low: Floats
    high: Floats
    own_weight: Floats  # the share of `rate` that comes from that history
    outlier: Bools


def pipe_rates(log: BreakLog, confidence: float) -> PipeRates:
    """Blend each pipe's record with its group's.

    Within a material the rates are scaled to give that material's number of breaks.
    """
    pipes, breaks, km_years = log.pipes, log.pipe_breaks, log.km_years
    rate = np.full(len(breaks), breaks.sum() / km_years.sum())
    material = _codes(pipes.material)
    keys = (pipes.material, pipes.diameter_class, np.floor(pipes.laid / 10))
    groups = [_codes(*keys[: depth + 1]) for depth in range(3)]
    # Pieces of one pipe share its id and its history; a pipe without an id stands alone.
    ids = np.where(log.join.pipe_ids == "", np.arange(len(breaks)), log.join.pipe_ids)
    asset = _codes(ids, pipes.material, pipes.laid)
    levels: list[Floats] = []
    shapes = []
    for group in [*groups, asset]:
        seen, expected = (np.bincount(group, x).astype(float) for x in (breaks, rate * km_years))
        k = _fit_shape(seen, expected)
        rate = rate * ((k + seen) / (k + expected))[group]
        if levels:
            rate = _scaled(rate, levels[0], km_years, material)
        levels.append(rate)
        shapes.append((k + seen)[group])
    # The uncertainties of the group and of the pipe within it, as one gamma distribution.
    shape = 1 / ((1 + 1 / shapes[2]) * (1 + 1 / shapes[3]) - 1)
    tail = (1 - confidence) / 2
    low, high = (special.gammaincinv(shape, p) / shape * rate for p in (tail, 1 - tail))
    own_weight = (expected / (k + expected))[asset]
    outlier = _too_many(seen, expected)[asset]
    return PipeRates(levels[0], levels[1], levels[2], rate, low, high, own_weight, outlier)


def _codes(*keys: Objects) -> Ints:
    """Number the distinct combinations; a missing value is one of its own."""
    codes = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        codes = pd.factorize(codes * (len(key) + 1) + pd.factorize(key)[0] + 1)[0]
    return codes


def _fit_shape(seen: Floats, expected: Floats) -> float:
    """Find the k that makes the groups' counts likeliest under a negative binomial law."""
    seen, expected = seen[expected > 0], expected[expected > 0]

    def misfit(log_k: float) -> float:
        k = np.exp(log_k)
        likelihood = special.gammaln(k + seen) - special.gammaln(k)
        likelihood -= k * np.log1p(expected / k) + seen * np.log(k + expected)
        return float(((log_k - _USUAL_LOG_K) / _LOG_K_SPREAD) ** 2 / 2 - likelihood.sum())

    return float(np.exp(optimize.minimize_scalar(misfit, bounds=(-4, 8), method="bounded").x))


def _scaled(rate: Floats, target: Floats, km_years: Floats, material: Ints) -> Floats:
    have, wanted = np.bincount(material, rate * km_years), np.bincount(material, target * km_years)
    return rate * np.divide(wanted, have, out=np.ones_like(have), where=have > 0)[material]


def _too_many(seen: Floats, expected: Floats) -> Bools:
    """Flag counts that the group's rate cannot explain (Benjamini and Hochberg, 1995)."""
    chance = stats.poisson.sf(seen - 1, expected)
    ordered = np.sort(chance[expected > 0])
    passed = ordered[ordered <= _FALSE_FLAGS * np.arange(1, len(ordered) + 1) / len(ordered)]
    return (chance <= passed.max(initial=-1.0)) & (seen > 1)
