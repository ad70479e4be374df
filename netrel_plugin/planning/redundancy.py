"""Reliability of blocks in series, in parallel and in standby (Kosinov and Orlov, 2013).

Parts fail independently at constant rates, and repair times are exponential. Times are hours.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import integrate, linalg, special, stats

from ..network.arrays import Floats

_LIFE_GRID = np.linspace(np.log(1e-4), np.log(1e12), 1500)


@dataclass(frozen=True, eq=False)
class Behaviour:
    """How a block fails, with repair and without."""

    q: float  # share of time down
    frequency: float  # outages an hour, in the long run
    mttf_h: float  # to the first outage, from everything working and with repairs
    outages: tuple[tuple[float, float], ...]  # (share of outages, their mean length)
    survival: Callable[[Floats], Floats]  # chance of no outage up to a time, with no repair
    constant_rate: bool = False

    @property
    def mtbf_h(self) -> float:
        """Mean time in service between two outages."""
        return (1 - self.q) / self.frequency if self.frequency else np.inf

    @property
    def mttr_h(self) -> float:
        """Mean length of an outage."""
        return sum(share * hours for share, hours in self.outages) if self.outages else np.nan

    @property
    def life_h(self) -> float:
        """Mean time to the first outage when nothing is repaired."""
        times = np.exp(_LIFE_GRID)
        alive = self.survival(times)
        if alive[-1] > 1e-9:
            return np.inf
        return float(times[0] + integrate.trapezoid(alive * times, _LIFE_GRID))

    def reliability(self, hours: float, repairs: bool) -> float:
        """The chance of no outage in a period; with repairs it is exp(-t / MTTF)."""
        if repairs:
            return float(np.exp(-hours / self.mttf_h))
        return float(self.survival(np.array([hours]))[0])


PERFECT = Behaviour(0.0, 0.0, np.inf, (), np.ones_like, constant_rate=True)


def part(rate_h: float, repair_h: float) -> Behaviour:
    """One repairable element."""
    if rate_h == 0:
        return PERFECT
    down = rate_h * repair_h
    return Behaviour(
        down / (1 + down),
        rate_h / (1 + down),
        1 / rate_h,
        ((1.0, repair_h),),
        lambda t: np.exp(-rate_h * t),
        constant_rate=True,
    )


def series(blocks: Sequence[Behaviour]) -> Behaviour:
    """All are needed: rates add, and repair times are averaged by how often each is due."""
    failing = [block for block in blocks if block.frequency or np.isfinite(block.mttf_h)]
    rates = [1 / block.mtbf_h for block in failing]
    q = float(-np.expm1(sum(np.log1p(-block.q) for block in blocks))) + 0.0
    return Behaviour(
        q,
        (1 - q) * sum(rates),
        1 / sum(1 / block.mttf_h for block in failing) if failing else np.inf,
        tuple(
            (share * rate / sum(rates), hours)
            for block, rate in zip(failing, rates, strict=True)
            for share, hours in block.outages
        ),
        lambda t: np.prod([block.survival(t) for block in blocks], axis=0),
        all(block.constant_rate for block in blocks),
    )


def some_of(blocks: Sequence[Behaviour], needed: int) -> Behaviour:
    """At least ``needed`` of unlike blocks, all running, each with its own repair crew.

    The mean time between outages stands in for the slightly longer time to the first.
    """
    if needed == len(blocks):
        return series(blocks)
    spare = len(blocks) - needed
    down = np.array([block.q for block in blocks])
    q = float(_count_law(down)[spare + 1 :].sum())
    frequency = sum(
        block.frequency * float(_count_law(np.delete(down, position))[spare])
        for position, block in enumerate(blocks)
    )

    def survival(t: Floats) -> Floats:
        law = _count_law(np.array([1 - block.survival(t) for block in blocks]))
        return np.asarray(law[: spare + 1].sum(axis=0))

    if not frequency:
        return Behaviour(0.0, 0.0, np.inf, (), survival)
    return Behaviour(q, frequency, (1 - q) / frequency, ((1.0, q / frequency),), survival)


def _count_law(chances: Floats) -> Floats:
    """Give the distribution of how many independent events happen, along the first axis."""
    law = np.zeros((len(chances) + 1, *chances.shape[1:]))
    law[0] = 1
    for chance in chances:
        law = law * (1 - chance) + np.roll(law, 1, axis=0) * chance
    return law


def with_storage(block: Behaviour, hours: float) -> Behaviour:
    """Count only what an outage lasts beyond ``hours``. The store is full when one begins."""
    if not hours:
        return block

    def survival(t: Floats) -> Floats:
        return block.survival(np.maximum(t - hours, 0))

    longer = [(share * float(np.exp(-hours / length)), length) for share, length in block.outages]
    through = sum(share for share, _ in longer)
    if through < 1e-100:
        return Behaviour(0.0, 0.0, np.inf, (), survival)
    drawn_h = sum(-share * length * np.expm1(-hours / length) for share, length in block.outages)
    return Behaviour(
        block.q * sum(share * length for share, length in longer) / block.mttr_h,
        block.frequency * through,
        block.mttf_h + ((1 - through) * block.mtbf_h + float(drawn_h)) / through,
        tuple((share / through, length) for share, length in longer),
        survival,
    )


@dataclass(frozen=True, eq=False)
class Bank:
    """Identical units, of which ``needed`` must work: a Markov chain in the number down.

    Cold spares do not fail while they wait. Each may fail to start, and then goes to repair.
    A failed switch brings in no spare, and goes unnoticed until the period ends.
    """

    unit: Behaviour
    units: int
    needed: int
    period_h: float
    crews: int = 1
    cold: bool = False
    start_fail: float = 0.0
    switch_rate_h: float = 0.0

    def behaviour(self) -> Behaviour:
        """Solve the chain."""
        if not self.unit.frequency:
            return Behaviour(0.0, 0.0, np.inf, (), self._survival)
        up = self.units - self.needed + 1
        rates, shares = self._failures() + self._repairs(), self.shares()
        exits = rates[:up, up:].sum(axis=1)
        # Sending each outage straight back to the start makes the flow one over the MTTF.
        renewed = rates[:up, :up].copy()
        renewed[:, 0] += exits
        flow = float(_stationary(renewed) @ exits)
        q = min(float(shares[up:].sum()), 1 - 1e-15)
        frequency = max(float(shares[:up] @ exits), 1e-200 * q)
        if not frequency:  # too rare for a float
            return Behaviour(0.0, 0.0, np.inf, (), self._survival)
        return Behaviour(
            q,
            frequency,
            1 / flow if flow else np.inf,
            _outage_lengths(rates[up - 1 :, up - 1 :], q / frequency),
            self._survival,
            constant_rate=up == 1 and self.unit.constant_rate,
        )

    def shares(self) -> Floats:
        """The long-run share of time with 0, 1, 2 and more units down."""
        if not self.unit.frequency:
            return np.eye(self.units + 1)[0]
        return _stationary(self._failures() + self._repairs())

    def hours_without_repair(self) -> Floats:
        """The hours of one period spent with 0, 1, 2 and more units down."""
        size, failures = self.units + 1, self._failures()
        generator = np.zeros((size + 1, size + 1))
        generator[:size, :size] = (failures - np.diag(failures.sum(axis=1))).T
        generator[0, size] = 1  # Van Loan's extra column integrates the solution
        return np.maximum(linalg.expm(generator * self.period_h)[:size, size], 0)

    def running(self) -> Floats:
        """The number of units at work in each state."""
        working = np.arange(self.units, -1, -1.0)
        return np.minimum(working, self.needed) if self.cold else working

    def _failures(self) -> Floats:
        rates = np.zeros((self.units + 1, self.units + 1))
        switched = special.exprel(-self.switch_rate_h * self.period_h)  # its mean over the period
        for down, running in enumerate(self.running()[:-1]):
            waiting = max(self.units - self.needed - down, 0) if self.cold else 0
            lost = switched * self.start_fail ** np.arange(waiting + 1.0)
            lost[:-1] *= 1 - self.start_fail
            lost[-1] += 1 - switched
            rates[down, down + 1 : down + waiting + 2] = running / self.unit.mtbf_h * lost
        return rates

    def _repairs(self) -> Floats:
        busy = np.minimum(np.arange(1, self.units + 1), self.crews)
        return np.diag(busy / self.unit.mttr_h, -1)

    def _survival(self, t: Floats) -> Floats:
        spares = self.units - self.needed
        if not self.cold or not spares:
            return np.asarray(stats.binom.sf(self.needed - 1, self.units, self.unit.survival(t)))
        rate = -np.log(max(self.unit.reliability(self.period_h, False), 1e-300)) / self.period_h
        if self.unit.constant_rate:
            rate = 1 / self.unit.mttf_h
        used = np.arange(spares + 1)[:, None]
        enough = stats.binom.sf(used - 1, spares, 1 - self.start_fail)
        # The switch must last until the last of the failures, whose time has a beta law.
        worn = np.maximum(self.switch_rate_h * t, 1e-300)
        with np.errstate(divide="ignore"):
            log_switch = np.log(special.gammainc(np.maximum(used, 1), worn))
        log_switch += special.gammaln(used + 1) - used * np.log(worn)
        switch = np.where(
            (worn < 1e-4) | (used == 0), np.exp(-worn * used / (used + 1)), np.exp(log_switch)
        )
        return (stats.poisson.pmf(used, self.needed * rate * t) * enough * switch).sum(axis=0)


def _stationary(rates: Floats) -> Floats:
    """Solve a chain by the elimination of Grassmann, Taksar and Heyman (1985).

    Nothing is subtracted, so the rarest states keep their digits.
    """
    rates = rates.copy()
    for state in range(len(rates) - 1, 0, -1):
        rates[:state, state] /= rates[state, :state].sum()
        rates[:state, :state] += np.outer(rates[:state, state], rates[state, :state])
    shares = np.eye(len(rates))[0]
    for state in range(1, len(rates)):
        shares[state] = shares[:state] @ rates[:state, state]
        shares /= shares.sum()
    return shares


def _outage_lengths(rates: Floats, mean_h: float) -> tuple[tuple[float, float], ...]:
    """Split the time from state 1 back to state 0 into exponentials (Keilson, 1979)."""
    up, down = np.diag(rates, 1)[1:], np.diag(rates, -1)
    couple = np.sqrt(up * down[1:])
    matrix = np.diag(down + np.append(up, 0)) - np.diag(couple, 1) - np.diag(couple, -1)
    speeds, vectors = np.linalg.eigh(matrix)
    speeds = np.maximum(speeds, speeds[-1] * 1e-14)
    shares = vectors[0] ** 2 / speeds
    shares /= shares.sum()
    if not np.isclose((shares / speeds).sum(), mean_h):  # the crews cannot keep up
        return ((1.0, mean_h),)
    return tuple(zip(shares.tolist(), (1 / speeds).tolist(), strict=True))
