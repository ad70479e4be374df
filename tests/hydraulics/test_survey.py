"""The probability part of total reliability, against every state of a small made-up network."""

import itertools
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse, stats

from netrel_plugin.core.errors import Cancelled
from netrel_plugin.core.progress import SILENT, Progress
from netrel_plugin.hydraulics.states.estimate import Target, Verdict
from netrel_plugin.hydraulics.states.failure_states import Sampler, by_falling_probability
from netrel_plugin.hydraulics.states.intervals import mean_limits, signed_mean
from netrel_plugin.hydraulics.states.survey import SurveyOptions, Surveyor

EDGES = [(0, 1), (1, 2), (2, 3), (1, 4), (4, 3), (2, 4), (3, 5), (4, 5), (5, 6), (0, 4), (2, 7)]
DEMAND = np.array([0, 1, 2, 1, 5, 1, 3, 2.0])
LIKELY = np.array([0.02, 0.05, 0.1, 0.04, 0.08, 0.03, 0.06, 0.09, 0.01, 0.07, 0.02])


def all_states(size):
    return [s for n in range(size + 1) for s in itertools.combinations(range(size), n)]


def chance(q, state):
    return np.prod(np.where(np.isin(np.arange(len(q)), state), q, 1 - q))


def hops(state):
    """Stands in for head loss: links from the source, infinite where there is no path."""
    far = [0] + [np.inf] * (len(DEMAND) - 1)
    for _, (link, (a, b)) in itertools.product(DEMAND, enumerate(EDGES)):
        if link not in state:
            far[a], far[b] = min(far[a], far[b] + 1), min(far[b], far[a] + 1)
    return np.array(far)


def fails(state):
    """Node 7 fails when intact; it and node 6 are helped when link 5 is down."""
    allowed = np.array([0, 2, 2, 3, 2, 3, 3, 2]) + np.array([0] * 6 + [1, 1]) * (5 in state)
    return hops(state) > allowed


STATES = all_states(len(EDGES))
CUT = {state: np.isinf(hops(state)) for state in STATES}
FAILS = {state: fails(state) for state in STATES}
COUNTED = (DEMAND > 0) & ~FAILS[()]
TARGET = Target(0, FAILS[()], COUNTED, DEMAND, whole_system=False)


def truth(q, table=FAILS, counted=COUNTED):
    chances = np.array([chance(q, state) for state in STATES])
    rows = np.array([table[state] for state in STATES])
    nodes = chances @ rows
    system = chances @ rows[:, counted].any(axis=1)
    weighted = np.average(nodes[counted], weights=DEMAND[counted])
    return np.append(nodes, [system, nodes[counted].mean(), weighted])


def structure_of(q):
    exact = truth(q, CUT)
    return SimpleNamespace(
        node_q=exact[:-3], node_err=np.zeros(len(DEMAND)), system_q=exact[-3], system_err=0.0
    )


def judge(states, progress=SILENT):
    for state in states:
        yield Verdict(np.flatnonzero(CUT[state]), (np.flatnonzero(FAILS[state] ^ FAILS[()]),), True)


def find(q, structure=None, judge=judge, target=TARGET, progress=SILENT, **options):
    surveyor = Surveyor(judge, SurveyOptions(**options))
    return surveyor.find(q, np.ones(len(q)), structure or structure_of(q), target, progress)


def holds(found, exact):
    return (found.low <= exact + 1e-13) & (exact <= found.high + 1e-13)


def test_states_come_once_each_by_falling_probability():
    q = np.array([0.1, 0.0, 0.7, 1.0, 0.02, 0.5, 1e-9])
    states, chances = zip(*by_falling_probability(q), strict=True)
    assert sorted(states) == sorted(s for s in all_states(len(q)) if chance(q, s) > 0)
    assert chances == pytest.approx([chance(q, state) for state in states], rel=1e-12)
    assert (np.diff(chances) <= 1e-17).all()


@pytest.mark.parametrize("scale", [1.0, 1e-7])
@pytest.mark.parametrize("known", [[1, 1, 1, 1, 1], [1, 0, 1, 0, 1]])
def test_draws_follow_the_conditional_distribution(scale, known):
    q, known = np.array([0.3, 0.1, 0.0, 0.6, 0.2]) * scale, np.array(known, dtype=bool)
    open_states = [s for s in all_states(5) if len(s) > 1 or (s and not known[s[0]])]
    chances = {state: chance(q, state) for state in open_states}
    sampler = Sampler(q, known)
    assert sampler.mass == pytest.approx(sum(chances.values()), rel=1e-9)
    seen = Counter(sampler.draw(20_000, np.random.default_rng(1)))
    assert all(chances[state] > 0 for state in seen)
    for state, value in chances.items():
        low, high = stats.binom.interval(0.9999, 20_000, value / sampler.mass)
        assert low <= seen[state] <= high


@pytest.mark.parametrize("hits", [0, 1, 7, 500])
def test_limits_on_counts_are_clopper_pearson(hits):
    exact = stats.binomtest(hits, 500).proportion_ci(0.95)
    low, high = mean_limits(np.array([hits * 1.0]), np.array([hits * 1.0]), 500)
    assert (low[0], high[0]) == pytest.approx((exact.low, exact.high), abs=1e-9)


def test_interval_covers_a_mean_that_rare_large_draws_dominate():
    values, chances = [0.0, 0.001, -0.01, 0.9], [0.888, 0.1, 0.01, 0.002]
    draws = np.random.default_rng(2).choice(values, (500, 1000), p=chances)
    mean, below, above = signed_mean(sparse.csr_matrix(draws), np.ones(500))
    exact = np.dot(values, chances)
    assert np.mean((mean - below <= exact) & (exact <= mean + above)) >= 0.95


@pytest.mark.parametrize("q", [LIKELY, LIKELY * 8, np.append([1.0, 0.0], LIKELY[2:])])
def test_full_enumeration_is_exact(q):
    found = find(q, total_tolerance=0).estimate
    for values in (found.q, found.low, found.high):
        assert values == pytest.approx(truth(q), abs=1e-12)


@pytest.mark.parametrize("tolerance", [0.6, 0.1, 1e-2, 1e-4])
def test_bound_of_a_partial_enumeration_holds(tolerance):
    found = find(LIKELY, total_method="enumerate", total_tolerance=tolerance).estimate
    assert holds(found, truth(LIKELY)).all()
    assert 0 < (found.high - found.low).max() <= tolerance


@pytest.mark.parametrize("scale", [0.01, 1.0, 5.0])
def test_sampled_intervals_cover_at_their_stated_rate(scale):
    q = LIKELY * scale
    exact, structure = truth(q), structure_of(q)
    runs = [
        find(q, structure, total_method="sample", total_states=200, seed=seed).estimate
        for seed in range(100)
    ]
    covered = np.array([holds(found, exact) for found in runs])
    assert covered.mean() >= 0.95
    assert covered.sum(axis=0).min() >= stats.binom.ppf(0.01, 100, 0.95)
    for found in runs:
        assert (found.q[:-3] >= structure.node_q).all()
        assert ((found.low <= found.q) & (found.q <= found.high) & (found.low < found.high)).all()


def test_structural_system_figure_is_exact_where_pressure_never_matters():
    def connected_is_enough(states, progress=SILENT):
        for state in states:
            yield Verdict(np.flatnonzero(CUT[state]), (np.flatnonzero(CUT[state]),), True)

    target = replace(TARGET, fails_intact=CUT[()], counted=DEMAND > 0, whole_system=True)
    exact = truth(LIKELY, CUT, DEMAND > 0)
    structure = structure_of(LIKELY)
    structure.system_q = exact[-3]
    found = find(LIKELY, structure, connected_is_enough, target, total_method="sample").estimate
    assert found.q == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize("method", ["enumerate", "sample"])
def test_unconverged_states_widen_the_interval(method):
    def wrong_when_link_9_is_down(states, progress=SILENT):
        for state, verdict in zip(states, judge(states), strict=True):
            unconverged = Verdict(verdict.cut, (np.setdiff1d(verdict.cut, [7]),), False)
            yield unconverged if 9 in state else verdict

    found = find(LIKELY, judge=wrong_when_link_9_is_down, total_method=method).estimate
    assert holds(found, truth(LIKELY)).all()
    assert found.unsure == pytest.approx(LIKELY[9], rel=0.05)


def test_doubt_about_one_node_widens_no_other():
    def wrong_at_node_7(states, progress=SILENT):
        for state, verdict in zip(states, judge(states), strict=True):
            wrong = (np.setxor1d(verdict.changed[0], [7]),)
            yield Verdict(verdict.cut, wrong, False, np.array([7])) if 9 in state else verdict

    options = {"total_method": "sample", "total_states": 2000, "total_precision": 0}
    plain, found = (find(LIKELY, judge=x, **options).estimate for x in (judge, wrong_at_node_7))
    assert holds(found, truth(LIKELY))[7]
    assert found.high[7] - found.low[7] > LIKELY[9]
    assert found.high[:7] == pytest.approx(plain.high[:7])


def test_structural_error_is_carried_into_the_interval():
    structure = structure_of(LIKELY)
    structure.node_q[1:] += 0.01
    structure.node_err[1:] = 0.01
    assert holds(find(LIKELY, structure, total_method="sample").estimate, truth(LIKELY)).all()


def test_single_failures_left_over_when_time_is_up_join_the_sample():
    q = np.append(np.full(150, 1e-3), LIKELY / 100)  # the first 150 harm nobody

    def padded(states, progress=SILENT):
        yield from judge([tuple(e - 150 for e in state if e >= 150) for state in states])

    finding = find(q, structure_of(q[150:]), padded, total_time=0)
    assert finding.ending == "time"
    assert len(finding.survey.singles) < len(q)
    assert holds(finding.estimate, truth(q[150:])).all()


def test_sampling_stops_at_the_precision_or_the_state_limit():
    precise = find(LIKELY, total_method="sample", total_precision=0.25)
    found = precise.estimate
    assert precise.ending == "precise"
    assert precise.survey.weights.sum() > 20_000
    assert [found.low[-1], found.high[-1]] == pytest.approx([found.q[-1]] * 2, rel=0.0025)
    limited = find(LIKELY, total_method="sample", total_precision=0, total_states=300)
    assert (limited.ending, limited.survey.weights.sum()) == ("states", 300)


def test_same_seed_gives_same_result():
    first, again, other = (
        find(LIKELY, total_method="sample", total_states=500, seed=seed).estimate.q
        for seed in (4, 4, 5)
    )
    assert (first == again).all()
    assert (first != other).any()


def test_no_state_is_judged_twice():
    asked = []

    def counting(states, progress=SILENT):
        asked.extend(states)
        yield from judge(states)

    surveyor = Surveyor(counting, SurveyOptions())
    for q in (LIKELY, LIKELY * 2):
        found = surveyor.find(q, np.ones(len(q)), structure_of(q), TARGET, SILENT).estimate
        assert found.q == pytest.approx(truth(q), abs=1e-6)
    assert len(asked) == len(set(asked))


@pytest.mark.parametrize("method", ["auto", "sample"])
@pytest.mark.parametrize("down", [0.0, 0.3])
def test_no_or_one_element_that_can_fail(method, down):
    q = np.where(np.arange(len(EDGES)) == 8, down, 0.0)
    assert find(q, total_method=method).estimate.high == pytest.approx(truth(q), abs=1e-12)


def test_cancelling_stops_the_work():
    with pytest.raises(Cancelled):
        find(LIKELY, progress=Progress(is_cancelled=lambda: True))
