"""The block formulas against a full Markov chain and a simulation."""

import itertools

import numpy as np
import pytest
from pytest import approx

from netrel_plugin.planning.redundancy import Bank, part, series, some_of, with_storage


def test_unlike_parts_against_the_chain_of_all_states():
    rates, repairs = [0.01, 0.02, 0.005, 0.03], [10, 5, 40, 2]
    states = list(itertools.product([0, 1], repeat=4))
    generator = np.zeros((16, 16))
    for (i, state), unit in itertools.product(enumerate(states), range(4)):
        other = states.index(tuple(x ^ (n == unit) for n, x in enumerate(state)))
        generator[i, other] = rates[unit] if state[unit] else 1 / repairs[unit]
    balance = np.vstack([(generator - np.diag(generator.sum(axis=1))).T, np.ones(16)])
    shares = np.linalg.lstsq(balance, np.eye(17)[-1], rcond=None)[0]
    alive = np.exp(-np.array(rates) * 30)
    unrepaired = np.array([np.where(state, alive, 1 - alive).prod() for state in states])
    for needed in range(1, 5):
        up = np.sum(states, axis=1) >= needed
        block = some_of([part(*x) for x in zip(rates, repairs, strict=True)], needed)
        assert block.q == approx(shares[~up].sum())
        assert block.frequency == approx(shares[up] @ generator[up][:, ~up].sum(axis=1))
        assert block.reliability(30, repairs=False) == approx(unrepaired[up].sum())


def test_a_crew_for_each_unit_makes_them_independent():
    unit = part(1e-3, 50)
    bank, voted = Bank(unit, 5, 3, 1000, crews=5).behaviour(), some_of([unit] * 5, 3)
    assert (bank.q, bank.frequency, bank.mttr_h) == approx((voted.q, voted.frequency, voted.mttr_h))


def test_time_to_the_first_outage_against_a_linear_solve():
    rate, mend, lost = 0.02, 1 / 12, 0.3
    generator = np.array(
        [
            [-2 * rate, 2 * rate * (1 - lost), 2 * rate * lost * (1 - lost)],
            [mend, -mend - 2 * rate, 2 * rate * (1 - lost)],
            [0, 2 * mend, -2 * mend - 2 * rate],
        ]
    )
    bank = Bank(part(rate, 12), 4, 2, 100, crews=2, cold=True, start_fail=lost)
    assert bank.behaviour().mttf_h == approx(np.linalg.solve(-generator, np.ones(3))[0])


def test_rare_outages_keep_their_digits():
    found = Bank(part(1e-6, 1), 5, 1, 8760, crews=5).behaviour()
    assert found.q == approx(1e-30, rel=1e-4, abs=0)


def test_repair_times_in_series_are_weighted_by_rate():
    assert series([part(3e-4, 10), part(1e-4, 50)]).mttr_h == approx(20)


def test_cold_standby_with_a_switch_and_failed_starts_against_simulation():
    rng, runs = np.random.default_rng(0), 400_000
    bank = Bank(part(4e-4, 1), 5, 2, 2000, cold=True, start_fail=0.2, switch_rate_h=3e-4)
    failures = rng.exponential(1 / 8e-4, (runs, 4)).cumsum(axis=1)
    starts = rng.binomial(3, 0.8, runs)[:, None] > np.arange(4)
    replaced = starts & (rng.exponential(1 / 3e-4, (runs, 1)) > failures)
    life = failures[np.arange(runs), replaced.argmin(axis=1)]
    assert bank.behaviour().reliability(2000, False) == approx((life > 2000).mean(), abs=2.5e-3)
    assert bank.behaviour().life_h == approx(life.mean(), rel=5e-3)


def test_repairs_failed_starts_and_storage_against_simulation():
    rng = np.random.default_rng(1)
    rate, repair_h, start_fail, stored_h = 0.02, 12, 0.3, 15
    down, outages, clock, began = 0, [], 0.0, 0.0
    for wait, pick, *tries in rng.random((300_000, 4)).tolist():
        failing, mending = min(2, 4 - down) * rate, min(down, 2) / repair_h
        clock -= np.log(wait) / (failing + mending)
        was_out = down > 2
        if pick < mending / (failing + mending):
            down -= 1
        else:
            down += 1
            while down <= 2 and tries.pop() < start_fail:
                down += 1
        if was_out != (down > 2):
            outages += [clock - began] * was_out
            began = clock
    bank = Bank(part(rate, repair_h), 4, 2, 100, crews=2, cold=True, start_fail=start_fail)
    for hours in (0, stored_h):
        beyond = np.maximum(np.array(outages) - hours, 0)
        found = with_storage(bank.behaviour(), hours)
        assert found.q == approx(beyond.sum() / clock, rel=0.05)
        assert found.frequency == approx((beyond > 0).sum() / clock, rel=0.05)


def test_storage_bridges_each_part_by_its_own_repair_time():
    found = with_storage(series([part(1e-4, 5), part(1e-4, 200)]), 50)
    each = [with_storage(part(1e-4, hours), 50) for hours in (5, 200)]
    assert found.mttf_h == approx(series(each).mttf_h, rel=0.01)


@pytest.mark.parametrize("cold", [False, True])
def test_an_overloaded_bank_stays_finite(cold):
    found = with_storage(Bank(part(0.5, 500), 200, 190, 8760, cold=cold).behaviour(), 6)
    assert 0.999 < found.q <= 1
    assert found.reliability(8760, True) < 1e-9
