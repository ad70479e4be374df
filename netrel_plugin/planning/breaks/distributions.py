"""Maximum-likelihood fits of the usual life distributions, with their goodness of fit.

Each estimator is a closed form or a root in one variable, which keeps the bootstrap quick.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from ...core.progress import SILENT, Progress
from ...network.arrays import Floats
from .samples import class_count

SMALLEST_SAMPLE = 8
_RESAMPLES = 199
_BOOTSTRAP_SIZE = 500  # beyond it, the law of D times the root of the size has settled
_LEAST_EXPECTED = 5

Estimate = tuple[tuple[float, ...], tuple[float, ...]]  # as reported, and as SciPy takes them


@dataclass(frozen=True)
class Fit:
    """One distribution fitted to one sample."""

    law: str
    parameters: tuple[float, ...]
    aic: float
    ks_d: float
    ks_p: float
    chi2_p: float  # NaN where too few classes remain
    gamma_val: float  # the value that the chosen share of the distribution exceeds


def fit_distributions(values: Floats, share: float, progress: Progress = SILENT) -> list[Fit]:
    """Fit positive, complete (uncensored) values; the best by Akaike's criterion comes first.

    Kolmogorov's p comes from a seeded parametric bootstrap, since the parameters are fitted.
    """
    fits = []
    for step, (name, (family, estimate)) in enumerate(_FAMILIES.items()):
        progress.update(step / len(_FAMILIES))
        shown, arguments = estimate(values)
        distance = _ks_distance(family.cdf(values, *arguments))
        fits.append(
            Fit(
                name,
                shown,
                float(2 * len(shown) - 2 * family.logpdf(values, *arguments).sum()),
                distance,
                _bootstrap_p(name, arguments, len(values), distance),
                _chi2_p(family.cdf(values, *arguments), len(shown)),
                float(family.isf(share, *arguments)),
            )
        )
    return sorted(fits, key=lambda fit: fit.aic)


def _ks_distance(levels: Floats) -> float:
    above: Floats = np.arange(1, len(levels) + 1) / len(levels) - np.sort(levels)
    return float(max(above.max(), 1 / len(levels) - above.min()))


def _bootstrap_p(name: str, arguments: tuple[float, ...], size: int, distance: float) -> float:
    family, estimate = _FAMILIES[name]
    drawn = min(size, _BOOTSTRAP_SIZE)
    samples = family.rvs(*arguments, size=(_RESAMPLES, drawn), random_state=0)
    if name != "normal":
        samples = np.maximum(samples, np.finfo(float).tiny)
    refitted = np.array([estimate(sample)[1] for sample in samples])
    levels = family.cdf(samples, *refitted.T[:, :, None])
    distances = np.array([_ks_distance(row) for row in levels]) * np.sqrt(drawn / size)
    return float((1 + (distances >= distance).sum()) / (1 + _RESAMPLES))


def _chi2_p(levels: Floats, parameters: int) -> float:
    """Test classes of equal probability, each expected to hold at least five values."""
    classes = min(class_count(len(levels)), len(levels) // _LEAST_EXPECTED)
    if classes - 1 - parameters < 1:
        return np.nan
    counts = np.histogram(levels, classes, range=(0, 1))[0]
    return float(stats.chisquare(counts, ddof=parameters).pvalue)


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """Solve a rising function, or return the end of the range that comes nearest."""
    if function(low) >= 0:
        return low
    return high if function(high) <= 0 else float(optimize.brentq(function, low, high))


def _exponential(values: Floats) -> Estimate:
    return (values.mean(),), (0.0, values.mean())


def _normal(values: Floats) -> Estimate:
    return (values.mean(), values.std()), (values.mean(), values.std())


def _lognormal(values: Floats) -> Estimate:
    logs = np.log(values)
    return (logs.mean(), logs.std()), (logs.std(), 0.0, np.exp(logs.mean()))


def _gamma(values: Floats) -> Estimate:
    gap = np.log(values.mean()) - np.log(values).mean()
    shape = np.exp(_root(lambda x: gap - x + special.digamma(np.exp(x)), -8, 16))
    return (values.mean() / shape, shape), (shape, 0.0, values.mean() / shape)


def _weibull(values: Floats) -> Estimate:
    logs = np.log(values) - np.log(values.max())
    mean_log = logs.mean()

    def score(log_shape: float) -> float:
        weights = np.exp(np.exp(log_shape) * logs)
        return float(weights @ logs / weights.sum() - mean_log - np.exp(-log_shape))

    shape = np.exp(_root(score, -5, 9))
    scale = values.max() * np.exp(shape * logs).mean() ** (1 / shape)
    return (scale, shape), (shape, 0.0, scale)


def _truncated_normal(values: Floats) -> Estimate:
    """A normal law cut at zero; its likelihood is largest where both moments match."""

    def moments(cut: float) -> tuple[float, float]:
        hazard = np.sqrt(2 / np.pi) / special.erfcx(cut / np.sqrt(2))
        return hazard - cut, np.sqrt(1 - hazard * (hazard - cut))

    variation = values.std() / values.mean()
    cut = -1 / variation
    if variation > 0.1:  # below that, zero is too far away to matter
        cut = _root(lambda x: moments(x)[1] / moments(x)[0] - variation, -11, 6)
    scale = values.mean() / moments(cut)[0]
    return (-cut * scale, scale), (cut, -cut * scale, scale)


class _TruncatedNormal(stats.rv_continuous):
    """The standard normal law above ``cut``; SciPy's own is slow with arrays of parameters."""

    def _argcheck(self, cut: Floats) -> Any:
        return np.isfinite(cut)

    def _get_support(self, cut: Floats) -> tuple[Floats, float]:
        return cut, np.inf

    def _logpdf(self, x: Floats, cut: Floats) -> Floats:
        return stats.norm.logpdf(x) - special.log_ndtr(-cut)

    def _cdf(self, x: Floats, cut: Floats) -> Floats:
        return 1 - special.ndtr(-x) / special.ndtr(-cut)

    def _ppf(self, level: Floats, cut: Floats) -> Floats:
        return -special.ndtri((1 - level) * special.ndtr(-cut))


_FAMILIES: dict[str, tuple[Any, Callable[[Floats], Estimate]]] = {
    "exponential": (stats.expon, _exponential),
    "normal": (stats.norm, _normal),
    "truncated normal": (_TruncatedNormal(), _truncated_normal),
    "lognormal": (stats.lognorm, _lognormal),
    "gamma": (stats.gamma, _gamma),
    "weibull": (stats.weibull_min, _weibull),
}
