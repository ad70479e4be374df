import itertools

import numpy as np
import pytest
from pytest import approx

from netrel_plugin.core.errors import InputError
from netrel_plugin.core.package import resource
from netrel_plugin.planning.allocation import least_cost, weakest_link
from tests.support.planning import run, said

LINE = resource("examples", "planning", "supply_line.csv")


def targets(text, rule, target, **options):
    result = run("allocate", parts=text, allocation=rule, target_reliability=target, **options)
    return result.tables["targets"]


def test_equal():
    assert targets("part\na\nb\nc\n", "equal", 0.95)["r_target"].tolist() == approx(
        [0.983] * 3, 1e-4
    )


def test_agree():
    text = "part,modules,importance,time_h\na,3,1,60\nb,5,1,60\nc,12,0.9,50\nd,5,0.85,40\n"
    found = targets(text, "agree", 0.95)
    mtbf = np.array([9747.86, 5848.72, 1827.72, 3314.27])
    assert found["between_h"].tolist() == approx(mtbf, abs=0.006)
    assert found["r_target"].tolist() == approx(np.exp(-np.array([60, 60, 50, 40]) / mtbf))


def test_arinc():
    found = targets("part,rate_h\na,0.001\nb,0.0005\nc,0.0025\n", "arinc", 0.95, mission_time=24)
    assert found["r_target"].tolist() == approx([0.9873, 0.9936, 0.9685], abs=5e-5)


def test_weakest_link():
    found = targets("part,reliability\nc,0.9\na,0.7\nb,0.8\n", "weakest", 0.65)
    assert found["r_target"].tolist() == approx([0.9, 0.8498, 0.8498], abs=5e-5)
    assert found["improve"].tolist() == [False, True, True]


def test_weakest_link_reaches_the_target_and_lowers_nothing():
    rng = np.random.default_rng(0)
    for target in rng.uniform(0.2, 0.99, 50):
        present = rng.uniform(0.7, 1, 5)
        found = weakest_link(target, present)
        assert found.prod() == approx(max(target, present.prod()))
        assert (found >= present).all()
        assert (found[found > present] == found.min()).all()


@pytest.mark.parametrize("seed", range(20))
def test_least_cost_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    sizes, target = rng.integers(1, 5, 5), rng.uniform(0.4, 0.8)
    choices = [(rng.integers(0, 9, n).astype(float), rng.uniform(0.8, 1, n)) for n in sizes]

    def plan(picks):
        cost, reliability = np.array(
            [(c[i], r[i]) for (c, r), i in zip(choices, picks, strict=True)]
        ).T
        return cost.sum() if reliability.prod() >= target else np.inf

    best = min(map(plan, itertools.product(*map(range, sizes))))
    picks = least_cost(target, choices)[0]
    assert (np.inf if picks is None else plan(picks)) == best


def test_all_methods_on_the_example():
    result = run("allocate", parts=LINE, target_reliability=0.94)
    methods = result.tables["methods"].set_index("rule")
    assert methods["r_target"].tolist() == approx([0.94] * 4 + [0.995 * 0.981 * 0.97])
    assert result.summary == approx(
        {"r_now": 0.97 * 0.916 * 0.84, "r_target": 0.94, "capital": 185}
    )


def test_methods_without_their_columns_are_skipped_or_refused():
    result = run("allocate", parts="part,fail_rate\na,0.1\nb,0.2\n", target_reliability=0.9)
    assert result.tables["methods"]["rule"].tolist() == ["equal", "arinc", "weakest"]
    assert said(result, "modules")
    with pytest.raises(InputError, match="modules"):
        targets("part\na\n", "agree", 0.9)


def test_refusals():
    with pytest.raises(InputError, match=r"together reach 0\.987"):
        targets(LINE, "cost", 0.999)
    with pytest.raises(InputError, match="--target-reliability"):
        run("allocate", parts=LINE)
    with pytest.raises(InputError, match="earlier row"):
        targets("part,reliability\na,0.9\na,0.8\n", "equal", 0.9)
