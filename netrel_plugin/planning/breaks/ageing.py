"""How the failure rate changes with age (Kosinov and Orlov, 2013, section 6.2).

Curves are fitted to breaks and exposure by year of age, by Poisson likelihood, which unlike a
regression of rates copes with years that have no break.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from ...network.arrays import Floats

OLDEST = 400  # years of age that a curve covers
AGES = np.arange(OLDEST) + 0.5
_BREAKS_PER_PARAMETER = 10
_PACE_SPREAD = 0.5  # of the prior about 1


@dataclass(frozen=True)
class _Form:
    """The shape of a curve apart from its level, and where the search for it starts."""

    shape: Callable[[Floats, Sequence[float]], Floats]
    bounds: tuple[tuple[float, float], ...] = ()
    starts: tuple[tuple[float, ...], ...] = ()


def _wear_out(age: Floats, b: Sequence[float]) -> Floats:
    """A plateau and a bell, held at its peak: the fall after it comes from replacement."""
    return 1 + np.exp(b[0] - np.minimum(age - b[1], 0) ** 2 / (2 * b[2] ** 2))


_FORMS = {
    "constant": _Form(lambda age, _: np.ones_like(age)),
    "exponential": _Form(lambda age, b: np.exp(b[0] * age), ((-0.5, 0.25),), ((0.0,),)),
    "power": _Form(lambda age, b: age ** (b[0] - 1), ((0.2, 8.0),), ((1.0,),)),
    "saturating": _Form(lambda age, b: age / (b[0] + age), ((0.01, 200.0),), ((5.0,),)),
    "wear-out": _Form(
        _wear_out,
        ((-3.0, 6.0), (15.0, 120.0), (3.0, 40.0)),
        ((1.0, 30.0, 6.0), (1.0, 55.0, 12.0), (1.0, 85.0, 15.0)),
    ),
}


@dataclass(frozen=True, eq=False)
class AgeingCurve:
    """Breaks per km and year, for each year of age."""

    form: str
    level: float
    parameters: tuple[float, ...]
    rates: Floats  # at `AGES`
    oldest: int  # 99% of the exposure was at lower ages

    @property
    def formula(self) -> str:
        """The fitted rate at age t."""
        a, b = self.level, self.parameters
        if self.form == "wear-out":
            return (
                f"{a:.4g} + {a * np.exp(b[0]):.4g} * "
                f"exp(-min(t - {b[1]:.4g}, 0)^2 / (2 * {b[2]:.4g}^2))"
            )
        if self.form == "exponential":
            return f"{a:.4g} * exp({b[0]:.4g} * t)"
        if self.form == "power":
            return f"{a:.4g} * t^{b[0] - 1:.4g}"
        return f"{a:.4g} * t / ({b[0]:.4g} + t)" if b else f"{a:.4g}"

    def mean(self, start: Floats, end: Floats) -> Floats:
        """Average the rate between two ages."""
        end = np.clip(end, 0.01, OLDEST)
        start = np.clip(start, 0, end - 0.01)
        years, total = np.arange(OLDEST + 1), self._cumulative()
        found: Floats = np.interp(end, years, total) - np.interp(start, years, total)
        return found / (end - start)

    def life(self, share: float) -> float:
        """Return the age that this share of new 1 km lengths reach without a break."""
        total, needed = self._cumulative(), -np.log(share)
        if not 0 < needed <= total[-1]:
            return np.nan
        return float(np.interp(needed, total, np.arange(OLDEST + 1)))

    def at_pace(self, pace: float) -> AgeingCurve:
        """Flatten the curve: 1 leaves its shape, and 0 makes it level."""
        return replace(self, rates=self.rates**pace)

    def _cumulative(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.rates)])


def fit_ageing(breaks: Floats, km_years: Floats) -> AgeingCurve:
    """Choose among the forms by the Bayesian information criterion.

    Breaks cluster on bad pipes, so the likelihood is divided by the overdispersion that the
    best form leaves. A form needs ten breaks for each of its parameters.
    """
    seen = km_years > 0
    total = breaks[seen].sum()
    fits = {
        name: _fit(form, AGES[seen], breaks[seen], km_years[seen])
        for name, form in _FORMS.items()
        if not form.bounds
        or min(total / _BREAKS_PER_PARAMETER, seen.sum() / 2) >= len(form.bounds) + 1
    }
    least = min(deviance for deviance, _ in fits.values())
    dispersion = max(1.0, least / max(seen.sum() - 2, 1))
    penalty = np.log(max(total, 2))
    name = min(fits, key=lambda name: fits[name][0] / dispersion + penalty * len(fits[name][1]))
    shape = _FORMS[name].shape(AGES, fits[name][1])
    level = float(total / (shape[seen] @ km_years[seen]))
    oldest = int(np.searchsorted(np.cumsum(km_years), 0.99 * km_years.sum())) + 1
    return AgeingCurve(name, level, fits[name][1], level * shape, oldest)


def fit_pace(curve: AgeingCurve, ages: Floats, first: Floats, last: Floats) -> float:
    """Find how much of a curve's slope is ageing, from 0 to 1.

    Old pipes may fail more because of how they were made. Only if they age do the breaks of
    each one crowd towards the end of its watch, from age ``first`` to ``last``. This is the
    likelihood of those times alone, with a weak prior that believes the curve.
    """

    def misfit(pace: float) -> float:
        paced = curve.at_pace(pace)
        at_break = paced.rates[np.minimum(ages, OLDEST - 1).astype(int)]
        likelihood = np.log(at_break / paced.mean(first, last)).sum()
        return float(((pace - 1) / _PACE_SPREAD) ** 2 / 2 - likelihood)

    return round(float(optimize.minimize_scalar(misfit, bounds=(0, 1), method="bounded").x), 3)


def _fit(
    form: _Form, ages: Floats, breaks: Floats, km_years: Floats
) -> tuple[float, tuple[float, ...]]:
    """Return the least deviance and its parameters; the level follows from the total."""

    def deviance(parameters: Sequence[float]) -> float:
        expected = form.shape(ages, parameters) * km_years
        expected *= breaks.sum() / expected.sum()
        return float(2 * special.kl_div(breaks, expected).sum())

    if not form.bounds:
        return deviance(()), ()
    tries = [
        optimize.minimize(deviance, start, bounds=form.bounds, method="L-BFGS-B")
        for start in form.starts
    ]
    best = min(tries, key=lambda found: found.fun)
    return float(best.fun), tuple(map(float, best.x))


def exposure_by_age(km: Floats, first_age: Floats, last_age: Floats) -> Floats:
    """Spread km-years over the years of age that the pipes went through while watched."""

    def lived(ages: Floats) -> Floats:
        ages = np.clip(ages, 0, OLDEST - 1e-9)
        whole = ages.astype(np.int64)
        passed = np.cumsum(np.bincount(whole, km, OLDEST + 1)[::-1])[::-1][1:]
        return passed + np.bincount(whole, km * (ages - whole), OLDEST)

    found = lived(last_age) - lived(first_age)
    return np.where(found > 1e-9 * km.sum(), found, 0.0)
