"""Plans against enumeration, and the estimates that decide what is evaluated."""

import numpy as np
import pytest

from netrel_plugin.core.errors import Cancelled
from netrel_plugin.core.progress import SILENT, Progress
from netrel_plugin.planning.reinforce.appraisal import Appraiser
from netrel_plugin.planning.reinforce.options import ReinforceOptions
from netrel_plugin.planning.reinforce.works import Kind
from netrel_plugin.tools.reinforce import reinforce
from tests.support.graphs import network_of
from tests.support.plans import PRICES, SITE, VALVE, Problem, random_problem, works_of


@pytest.mark.parametrize("seed", range(15))
def test_the_plan_is_within_5_percent_of_the_best_and_every_step_is_exact(seed):
    problem = random_problem(seed)
    result = problem.solve()
    works, plan = works_of(result), result.tables["plan"]
    assert result.summary["gain_m3y"] >= 0.95 * problem.best_gain()
    assert result.summary["plan_cost"] <= problem.budget
    assert plan["work_cost"].tolist() == pytest.approx([problem.costs()[work] for work in works])
    losses = np.array([problem.loss(works[:done]) for done in range(len(works) + 1)])
    assert plan["gain_m3y"].to_numpy() == pytest.approx(-np.diff(losses), rel=1e-7, abs=1e-8)
    assert result.summary["cut_new_m3y"] == pytest.approx(losses[-1], rel=1e-9)


def test_a_cheap_work_does_not_crowd_out_the_one_that_fills_the_budget():
    problem = Problem([(0, 1, 100, 1), (0, 2, 1000, 1)], [0, 3, 2], [], None, 62_000)
    assert works_of(problem.solve(search_time=0, works="renew")) == [("renew", "P0")]
    assert works_of(problem.solve()) == [("renew", "P1")]


def test_two_works_replace_the_one_with_the_best_gain_for_its_cost():
    pipes = [(0, 1, 600, 1), (0, 2, 500, 1), (0, 3, 500, 1)]
    problem = Problem(pipes, [0, 1.1, 1, 1], [], None, 64_000)
    assert works_of(problem.solve(search_time=0)) == [("renew", "P0")]
    assert sorted(works_of(problem.solve())) == [("renew", "P1"), ("renew", "P2")]


def test_two_valves_on_a_ring_are_found_although_one_alone_gains_nothing():
    ring = [(0, 1, 500, 1), (1, 2, 500, 1), (2, 0, 500, 1), (0, 3, 1, 0.05)]
    problem = Problem(ring, [0, 0.1, 5, 0.1], [], [(3, 0)], 2 * (SITE + VALVE))
    result = problem.solve(works="valve")
    assert result.tables["plan"]["gain_m3y"].tolist()[0] == pytest.approx(0, abs=1e-9)
    assert result.summary["gain_m3y"] == pytest.approx(problem.best_gain())
    assert result.summary["gain_m3y"] > 100


def test_two_ways_round_one_main_are_not_both_credited_with_it():
    problem = Problem([(0, 1, 1000, 1), (0, 2, 1000, 0.2)], [0, 5, 1], [(0, 1, 900)] * 2, None, 0)
    plan = problem.solve(budget=None, picks=2, works="link,twin").tables["plan"]
    assert plan["work_id"].tolist() == ["C0", "P1-twin"]


def test_the_number_of_works_is_limited_with_or_without_a_budget():
    problem = random_problem(1)
    assert problem.solve(budget=None, picks=3).summary["works"] == 3
    assert problem.solve(budget=1e9, picks=1).summary["gain_m3y"] == pytest.approx(
        problem.loss() - min(problem.loss([work]) for work in problem.costs())
    )


def test_a_budget_is_not_spent_on_works_that_gain_nothing():
    problem = Problem([(0, 1, 500, 1), (1, 2, 500, 1)], [0, 1, 0], [], None, 1e9)
    assert {name for _, name in works_of(problem.solve())} <= {"P0", "P0-twin"}


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 8, 11])
def test_an_estimate_brackets_the_gain_of_a_link_or_valve(seed):
    """The bracket holds to first order, so failures are made rare."""
    problem = random_problem(seed, nodes=9)
    catalogue = problem.solve(budget=0, rate_factor=0.01).detail.catalogue
    options, works = ReinforceOptions(rate_factor=0.01, **PRICES), catalogue.works
    weight, pressure = np.array(problem.demand), np.zeros(len(problem.pipes))
    appraiser = Appraiser(catalogue, weight, pressure, options, SILENT)
    survey, before = appraiser.survey(frozenset()), appraiser.loss(frozenset()).total
    gain = np.array([before - appraiser.loss(frozenset([i])).total for i in range(len(works))])
    link = works.kind == Kind.LINK
    assert gain[survey.exact] == pytest.approx(survey.gain[survey.exact], rel=1e-6)
    assert gain[link] == pytest.approx(survey.gain[link], rel=0.01, abs=1e-3 * before)
    assert (gain <= 1.01 * (survey.gain + survey.more) + 1e-12).all()


def test_progress_only_rises_and_a_run_can_be_cancelled():
    network, seen = network_of([(0, 1), (1, 2), (1, 3)]), []
    options = ReinforceOptions(budget=7e5)
    reinforce(network, options, Progress(on_update=lambda share, _: seen.append(share)))
    assert seen == sorted(seen) and seen[-1] == pytest.approx(1)
    with pytest.raises(Cancelled):
        reinforce(network, options, Progress(is_cancelled=lambda: True))
