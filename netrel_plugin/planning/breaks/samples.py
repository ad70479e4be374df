"""Statistics of failure records (Kosinov and Orlov, 2013, chapters 1 to 3).

Every ``confidence`` is two-sided.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...network.arrays import Floats, Objects

_SMALL_SAMPLE = 25
# Range over standard deviation of a normal sample: size, and the 10% bounds on either side.
_RANGE_SIZES = (3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 70)
_RANGE_LOW = (1.782, 2.22, 2.49, 2.76, 3.07, 3.29, 3.45, 3.59, 3.79, 3.95, 4.08, 4.19)
_RANGE_HIGH = (1.997, 2.712, 3.143, 3.57, 4.02, 4.32, 4.53, 4.70, 4.96, 5.14, 5.29, 5.41)


def poisson_rate(
    failures: Floats, exposure: Floats, confidence: float
) -> tuple[Floats, Floats, Floats]:
    """Return a rate and its exact chi-square bounds, for a watch that ends at a fixed time."""
    tail = (1 - confidence) / 2
    exposure = np.where(exposure > 0, exposure, np.nan)
    low = np.where(failures > 0, stats.chi2.ppf(tail, 2 * np.maximum(failures, 1)), 0.0) / 2
    high = stats.chi2.isf(tail, 2 * failures + 2) / 2
    return failures / exposure, low / exposure, high / exposure


@dataclass(frozen=True, eq=False)
class LifeTable:
    """First failures among units watched from the same start, by interval."""

    survival: Floats  # to the end of the interval
    survival_low: Floats
    survival_high: Floats
    density: Floats  # failures for each unit at the start, and unit of time
    hazard: Floats  # failures for each surviving unit, and unit of time


def life_table(units: int, failures: Floats, widths: Floats, confidence: float) -> LifeTable:
    """Estimate survival with Clopper-Pearson bounds, failure density and hazard."""
    tail = (1 - confidence) / 2
    failed = np.cumsum(failures)
    left = units - failed
    low = np.where(left > 0, stats.beta.ppf(tail, np.maximum(left, 1), failed + 1), 0.0)
    high = np.where(failed > 0, stats.beta.isf(tail, left + 1, np.maximum(failed, 1)), 1.0)
    at_risk = left + failures / 2
    hazard = failures / (np.where(at_risk > 0, at_risk, np.nan) * widths)
    return LifeTable(left / units, low, high, failures / (units * widths), hazard)


@dataclass(frozen=True)
class Description:
    """A sample of at least three values that are not all alike."""

    n_values: int
    mean: float
    mean_lo: float
    mean_hi: float
    prec_pct: float  # standard error over mean; under 6 is enough
    median: float
    spread: float
    st_dev: float
    normal_dev: bool
    normal_rng: bool | None  # None beyond the table of bounds


def describe_sample(values: Floats, confidence: float) -> Description:
    """Give the mean with Student's interval, the spread, and two quick tests of normality."""
    size, mean, deviation = len(values), float(values.mean()), float(values.std(ddof=1))
    error = deviation / np.sqrt(size)
    margin = float(stats.t.isf((1 - confidence) / 2, size - 1) * error)
    spread = float(np.ptp(values))
    absolute = np.abs(values - mean).mean() / deviation
    low, high = (np.interp(size, _RANGE_SIZES, bounds) for bounds in (_RANGE_LOW, _RANGE_HIGH))
    return Description(
        size,
        mean,
        mean - margin,
        mean + margin,
        float(100 * error / mean),
        float(np.median(values)),
        spread,
        deviation,
        bool(abs(absolute - np.sqrt(2 / np.pi)) < 0.4 / np.sqrt(size)),
        bool(low <= spread / deviation <= high) if size <= _RANGE_SIZES[-1] else None,
    )


def outlier_limit(size: int, level: float) -> float:
    """Return the standardised deviation that one normal value exceeds with chance ``level``."""
    student = stats.t.isf(level, size - 2)
    return float(student * np.sqrt((size - 1) / (size - 2 + student**2)))


def flag_outliers(values: Floats) -> Objects:
    """Mark each value "outlier", "review" or "".

    Under 25 values Grubbs's test at 5% is repeated on the most extreme one. From 25, a value is
    for review beyond the 5% limit, and an outlier beyond the 0.1% limit.
    """
    flags = np.full(len(values), "", dtype=object)
    if len(values) >= _SMALL_SAMPLE and np.ptp(values) > 0:
        distance = np.abs(values - values.mean()) / values.std(ddof=1)
        flags[distance > outlier_limit(len(values), 0.05)] = "review"
        flags[distance > outlier_limit(len(values), 0.001)] = "outlier"
        return flags
    kept = np.arange(len(values))
    while len(kept) >= 3 and np.ptp(values[kept]) > 0:
        distance = np.abs(values[kept] - values[kept].mean()) / values[kept].std()
        if distance.max() <= outlier_limit(len(kept), 0.05 / len(kept)):
            break
        flags[kept[distance.argmax()]] = "outlier"
        kept = np.delete(kept, distance.argmax())
    return flags


def class_count(size: int) -> int:
    """Choose the number of histogram classes: 7 at 40 values, up to 22 at 10,000."""
    return round(float(np.interp(size, (40, 100, 500, 1000, 10_000), (7, 9, 12, 14, 22))))


def probability_plot(values: Floats) -> tuple[Floats, Floats]:
    """Return class means and normal scores, which lie on a line for a normal sample."""
    counts, edges = np.histogram(values, class_count(len(values)))
    sums = np.histogram(values, edges, weights=values)[0]
    scores = stats.norm.ppf(np.cumsum(counts) / (len(values) + 1))
    return sums[counts > 0] / counts[counts > 0], scores[counts > 0]
