"""Source flows, reservoir volumes and peak demands at a given probability.

After Kosinov and Orlov (2013), sections 4.3 and 5.3, and Đorđević and Milanović (1995).
"""

from __future__ import annotations

import numpy as np
from scipy import special, stats

from ..core.progress import SILENT, Progress
from ..network.arrays import Floats

_LOGISTIC = 1.8  # steepness times Cv: about pi over the root of 3
_TRIALS, _ROUNDS = 64, 5  # each round narrows a volume 64-fold


def variation(values: Floats) -> float:
    """Cv: the sample's standard deviation over its mean."""
    return float(values.std(ddof=1) / values.mean())


def flow_factor(exceedance: Floats, cv: float, skew_ratio: float) -> Floats:
    """The flow exceeded with this probability, over the mean, by Pearson's type III law.

    The skew is ``skew_ratio`` times Cv; at 2 the law is the gamma distribution.
    """
    return np.maximum(1 + cv * stats.pearson3.isf(exceedance, skew_ratio * cv), 0)


def flow_exceedance(factor: float, cv: float, skew_ratio: float) -> float:
    """The probability of at least ``factor`` times the mean flow."""
    if not cv:
        return float(factor <= 1)
    return float(stats.pearson3.sf((factor - 1) / cv, skew_ratio * cv))


def observed_flow(values: Floats, exceedance: Floats) -> Floats:
    """Read the record's own curve at m / (n + 1); NaN beyond its ends."""
    positions = np.arange(1, len(values) + 1) / (len(values) + 1)
    return np.interp(exceedance, positions, np.sort(values)[::-1], left=np.nan, right=np.nan)


def peak_factor(exceedance: Floats, cv: float) -> Floats:
    """The demand exceeded with this probability, over the mean, by the logistic law."""
    return np.asarray(1 - special.logit(exceedance) * cv / _LOGISTIC)


def simulate_reservoir(
    inflow: Floats, demand: Floats, hours: Floats, volumes: Floats, least_share: float
) -> tuple[Floats, Floats, Floats]:
    """Run reservoirs of several volumes through a record that repeats for ever.

    Each supplies the demand while it can. ``inflow`` and ``demand`` are volumes for each step.
    Returns the shares of time with full supply, of the demand that is delivered, and of time
    with at least ``least_share`` of it.
    """
    net = (inflow - demand).tolist()
    # One pass from full, or from empty if demand exceeds inflow, ends in the repeating state.
    stored = volumes * (sum(net) >= 0)
    for change in net:
        stored = np.minimum(np.maximum(stored + change, 0), volumes)
    reduced, lacking, failed = (np.zeros_like(volumes) for _ in range(3))
    for change, wanted, length in zip(net, demand.tolist(), hours.tolist(), strict=True):
        stored += change
        if change < 0:
            short = np.maximum(-stored, 0)
            lacking += short
            reduced += length * (short > 1e-9 * wanted)
            failed += length * (short > (1 - least_share + 1e-9) * wanted)
        stored = np.minimum(np.maximum(stored, 0), volumes)
    return 1 - reduced / hours.sum(), 1 - lacking / demand.sum(), 1 - failed / hours.sum()


def reservoir_volume(
    inflow: Floats, demand: Floats, hours: Floats, targets: Floats, progress: Progress = SILENT
) -> Floats:
    """Find the least volume with full supply for each share of time; NaN if none is enough."""
    largest = np.maximum(demand - inflow, 0).sum() + np.maximum(inflow - demand, 0).sum()
    rows, steps = np.arange(len(targets)), np.linspace(0, 1, _TRIALS + 1)
    low, high = np.zeros(len(targets)), np.full(len(targets), largest)
    for done in range(_ROUNDS):
        progress.update(done / _ROUNDS)
        tried = low[:, None] + (high - low)[:, None] * steps
        tried[:, -1] = high
        met = simulate_reservoir(inflow, demand, hours, tried, 1.0)[0] >= targets[:, None] - 1e-12
        first = met.argmax(axis=1)
        low, high = tried[rows, np.maximum(first - 1, 0)], tried[rows, first]
        if not done:
            reachable = met[:, -1]
    return np.where(reachable, high, np.nan)
