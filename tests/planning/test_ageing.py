import numpy as np
import pytest
from pytest import approx

from netrel_plugin.planning.breaks.ageing import AGES, exposure_by_age, fit_ageing

KM_YEARS = np.where(AGES < 60, 2000.0, 0)
CURVES = {
    "constant": 0.2 + 0 * AGES,
    "exponential": 0.02 * np.exp(0.05 * AGES),
    "power": 0.002 * AGES**1.3,
    "saturating": AGES / (40 + 5 * AGES),
    "wear-out": 0.05 + 0.4 * np.exp(-(np.minimum(AGES - 32, 0) ** 2) / 50),
}


def fit(rates, km_years=KM_YEARS):
    return fit_ageing(np.random.default_rng(3).poisson(rates * km_years).astype(float), km_years)


@pytest.mark.parametrize("form", CURVES)
def test_each_form_is_recovered(form):
    curve = fit(CURVES[form])
    assert (curve.form, curve.oldest) == (form, 60)
    assert curve.rates[5:70] == approx(CURVES[form][5:70], rel=0.1)
    names = {"t": AGES[:70], "exp": np.exp, "min": np.minimum}
    assert eval(curve.formula.replace("^", "**"), names) == approx(curve.rates[:70], rel=5e-3)


def test_a_few_breaks_give_no_trend():
    assert fit(CURVES["exponential"], KM_YEARS / 1500).form == "constant"


def test_gamma_percent_life_of_a_weibull_law():
    scale, shape = 20, 2.5
    edges = (np.arange(len(AGES) + 1) / scale) ** shape
    curve = fit_ageing(np.diff(edges) * KM_YEARS, KM_YEARS)
    assert curve.life(0.9) == approx(scale * (-np.log(0.9)) ** (1 / shape), rel=5e-3)


def test_exposure_is_split_at_birthdays():
    found = exposure_by_age(np.array([2.0, 1]), np.array([0.5, 2]), np.array([3.25, 3]))
    assert found[:5] == approx([1, 2, 3, 0.5, 0])
    assert found.sum() == approx(6.5)
