"""Confidence limits for the mean of a bounded quantity that is nearly always zero."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import betaincinv

from ...network.arrays import Floats

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2


def mean_limits(total: Floats, squares: Floats, count: int) -> tuple[Floats, Floats]:
    """Bound the mean of a quantity in [0, 1], from the sum and the sum of squares of its draws.

    A normal interval has no width when a rare event was not seen. Here the draws get random
    (Dirichlet) weights together with one unseen draw, 0 for the lower limit and 1 for the upper,
    and the weighted mean is taken as beta-distributed. For draws of 0 and 1 alone this is the
    exact binomial interval of Clopper and Pearson.
    """
    return (
        _quantile(total, squares, count + 1, _TAIL),
        _quantile(total + 1, squares + 1, count + 1, 1 - _TAIL),
    )


def _quantile(total: Floats, squares: Floats, count: int, level: float) -> Floats:
    mean = total / count
    variance = (squares / count - mean**2) / (count + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        size = mean * (1 - mean) / variance - 1
        return np.where(variance > 0, betaincinv(mean * size, (1 - mean) * size, level), mean)


def signed_mean(draws: Any, repeats: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean of each column of a sparse matrix in [-1, 1], and its reach down and up.

    Row ``i`` was drawn ``repeats[i]`` times. The positive and the negative part are bounded
    apart, and their reaches are joined in quadrature.
    """
    count = int(repeats.sum())
    parts = []
    for part in (draws.maximum(0), (-draws).maximum(0)):
        total = part.T @ repeats
        low, high = mean_limits(total, part.multiply(part).T @ repeats, count)
        parts.append((total / count, total / count - low, high - total / count))
    (gain, gain_down, gain_up), (loss, loss_down, loss_up) = parts
    return gain - loss, np.hypot(gain_down, loss_up), np.hypot(gain_up, loss_down)
