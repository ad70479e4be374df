import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from netrel_plugin.planning.breaks.distributions import fit_distributions


def fitted(values):
    return {fit.law: fit for fit in fit_distributions(values, 0.9)}


def test_estimates_equal_scipys():
    values = stats.weibull_min.rvs(1.7, scale=20, size=300, random_state=1)
    fits = fitted(values)
    for law, family in (("weibull", stats.weibull_min), ("gamma", stats.gamma)):
        shape, _, scale = family.fit(values, floc=0)
        assert fits[law].parameters == approx((scale, shape), rel=1e-4)
        assert fits[law].ks_d == approx(stats.kstest(values, family(shape, 0, scale).cdf)[0], 1e-3)
    scale, shape = fits["weibull"].parameters
    assert fits["weibull"].gamma_val == approx(scale * (-np.log(0.9)) ** (1 / shape))
    assert fits["exponential"].gamma_val == approx(-np.log(0.9) * values.mean())

    def misfit(p):
        return -stats.truncnorm.logpdf(values, -p[0] / p[1], np.inf, *p).sum()

    best = optimize.minimize(misfit, (15, 10), method="Nelder-Mead")
    assert fits["truncated normal"].parameters == approx(best.x, rel=1e-3)
    assert fits["truncated normal"].aic == approx(4 + 2 * best.fun)


@pytest.mark.parametrize(
    ("law", "family"), [("lognormal", stats.lognorm(1.0)), ("weibull", stats.weibull_min(0.6))]
)
def test_the_true_law_wins_and_a_wrong_one_is_rejected(law, family):
    fits = fitted(family.rvs(size=800, random_state=2))
    assert next(iter(fits)) == law
    assert min(fits[law].ks_p, fits[law].chi2_p) > 0.05
    assert max(fits["normal"].ks_p, fits["normal"].chi2_p) < 0.01


def test_kolmogorovs_p_allows_for_the_fitting():
    """Lilliefors's 5% point for 100 normal values is 0.0886; the plain test's is 0.134."""
    levels = (np.arange(100) + 0.5) / 100
    tried = (50 + stats.t.ppf(levels, freedom) for freedom in np.linspace(2.2, 4, 200))
    values = min(tried, key=lambda x: abs(stats.kstest(stats.zscore(x), "norm")[0] - 0.0886))
    fit = fitted(values)["normal"]
    assert fit.ks_d == approx(0.0886, abs=1e-3)
    assert 0.015 < fit.ks_p < 0.1


def test_a_small_sample_has_no_chi_square():
    assert np.isnan(fitted(np.arange(1.0, 9))["gamma"].chi2_p)
