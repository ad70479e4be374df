"""The examples of Kosinov and Orlov (2013), against their recomputed values."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from netrel_plugin.planning.breaks import samples

A = np.array([45, 35, 27, 29, 43, 74, 10, 12, 18, 27.0])
B = np.fromstring(
    "3.68 3.11 4.76 2.75 4.15 5.08 2.95 6.35 3.78 4.49 2.81 4.65 3.27 4.08 4.51 4.43 3.43 3.26 "
    "2.48 4.84 5.02 6.19 4.75 4.92 2.01 1.02 4.22",
    sep=" ",
)
LAMPS = np.fromstring(
    "3520 3710 3790 3840 3890 3940 3960 3980 4070 4250 3570 3730 3810 3850 3910 3950 3960 4010 "
    "4080 4280 3610 3750 3810 3880 3910 3950 3970 4010 4130 4360 3630 3770 3820 3880 3910 3950 "
    "3980 4020 4150 4390 3670 3780 3830 3880 3930 3960 3980 4050 4180 4460",
    sep=" ",
)


def rate(failures, exposure, confidence=0.95):
    found = samples.poisson_rate(np.array([failures]), np.array([exposure]), confidence)
    return [float(value[0]) for value in found]


def test_example_2_1_lamps():
    found = samples.describe_sample(LAMPS, 0.95)
    assert (found.mean, found.spread, found.median) == (3934, 940, 3935)
    interval = stats.t.interval(0.95, 49, 3934, stats.sem(LAMPS))
    assert (found.mean_lo, found.mean_hi) == approx(interval)
    assert 7 <= samples.class_count(len(LAMPS)) <= 9
    failed = np.histogram(LAMPS, [0, 4000, 5000])[0].astype(float)
    table = samples.life_table(50, failed, np.array([4000.0, 1000]), 0.95)
    assert 1 - table.survival[0] == approx(0.72)


def test_examples_2_2_and_2_3_find_the_outlier():
    assert samples.outlier_limit(10, 0.05 / 10) == approx(2.294, abs=5e-4)
    assert A[samples.flag_outliers(A) != ""].tolist() == [74]
    just_inside = np.where(A == 74, 70, A)
    assert not any(samples.flag_outliers(just_inside))


def test_example_2_4_limits_and_review():
    limits = [samples.outlier_limit(n, p) for n in (26, 27) for p in (0.05, 0.001)]
    assert limits == approx([1.648, 2.888, 1.648, 2.896], abs=1e-3)
    flags = samples.flag_outliers(B)
    assert sorted(B[flags == "review"]) == [1.02, 6.19, 6.35]
    assert "outlier" not in flags
    assert samples.flag_outliers(np.append(B, 9))[-1] == "outlier"


def test_example_2_4_against_the_other_values():
    others = samples.describe_sample(B[B != 6.35], 0.95)
    assert (others.mean, others.st_dev) == approx((3.87, 1.1319), abs=1e-3)
    tau = (6.35 - others.mean) / others.st_dev
    assert tau == approx(2.191, abs=1e-3)
    assert samples.outlier_limit(26, 0.05) < tau < samples.outlier_limit(26, 0.001)
    whole = samples.describe_sample(B, 0.95)
    assert (whole.mean - 1.02) / whole.st_dev == approx(2.436, abs=1e-3)


def test_example_2_9_survival_bound():
    table = samples.life_table(3, np.array([1.0]), np.ones(1), confidence=0.8)
    assert table.survival_low[0] == approx(0.1958, abs=5e-5)
    assert table.survival_high[0] == approx(0.9 ** (1 / 3))
    unfailed = samples.life_table(5, np.zeros(1), np.ones(1), confidence=0.8)
    assert (unfailed.survival_low[0], unfailed.survival_high[0]) == approx((0.1**0.2, 1))


def test_example_2_11_mtbf_bound():
    assert 1 / rate(4, 1800, confidence=0.6)[2] == approx(267.8, abs=0.05)


def test_rate_bounds_invert_the_poisson_law():
    _, low, high = rate(7, 2)
    assert stats.poisson.sf(6, low * 2) == approx(0.025)
    assert stats.poisson.cdf(7, high * 2) == approx(0.025)
    assert rate(0, 2) == approx([0, 0, -np.log(0.025) / 2])
    assert np.isnan(rate(0, 0)).all()


def test_examples_3_1_and_3_2_normality():
    found = samples.describe_sample(B, 0.95)
    assert (found.mean, found.st_dev) == approx((3.9626, 1.208), abs=1e-3)
    assert found.spread / found.st_dev == approx(4.412, abs=2e-3)
    assert found.normal_dev and found.normal_rng
    two_humps = samples.describe_sample(np.repeat([1.0, 2.0], 14), 0.95)
    assert (two_humps.normal_dev, two_humps.normal_rng) == (False, False)


def test_example_3_3_probability_plot():
    values = np.repeat(np.arange(7.0), [1, 2, 6, 3, 9, 4, 2])
    means, scores = samples.probability_plot(values)
    assert means.tolist() == list(range(7))
    assert scores == approx([-1.80, -1.24, -0.46, -0.18, 0.67, 1.24, 1.80], abs=6e-3)


def test_examples_8_1_and_8_2_life_table():
    table = samples.life_table(100, np.array([9.0, 10, 10]), np.full(3, 120.0), 0.95)
    assert table.survival == approx([0.91, 0.81, 0.71])
    assert table.density[1] == approx(8.33e-4, abs=5e-7)
    assert table.hazard[1:] == approx([9.69e-4, 10.96e-4], abs=5e-7)
    assert table.density[2] / table.survival[2] == approx(11.7e-4, abs=5e-6)


@pytest.mark.parametrize(("failures", "hours", "mtbf"), [(10, 1800, 180), (31, 620, 20)])
def test_examples_8_7_and_8_8_mtbf(failures, hours, mtbf):
    assert 1 / rate(failures, hours)[0] == approx(mtbf)
