"""Choosing the failure states to judge, until the result is precise enough or time is up."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal

import numpy as np

from ...core.options import OptionGroup, option
from ...core.progress import Progress
from ...network.arrays import Floats
from ...reliability.results import Structure
from .estimate import Estimate, Survey, Target, Verdict, estimate
from .failure_states import Sampler, State, likeliest_states

Judge = Callable[[Sequence[State], Progress], Generator[Verdict, None, None]]
Ending = Literal["precise", "states", "time"]

_SINGLES_SHARE = 0.7  # of the time; the rest is kept for sampling
_GROWTH = (0.2, 2.0)  # a round adds at least and at most this share of the draws so far
_WATCHED = [-3, -1]  # the places of the system and the weighted mean in an `Estimate`
_FEWEST_DRAWS = 100  # judged even when time is up


@dataclass(frozen=True, kw_only=True)
class SurveyOptions(OptionGroup):
    """How much work goes into total reliability."""

    total_method: Literal["auto", "enumerate", "sample"] = option(
        "auto",
        "Method for total reliability",
        "'enumerate' goes through the likeliest failure states and gives a guaranteed bound. "
        "'sample' takes every single failure, draws the rest at random and gives a 95% "
        "confidence interval. 'auto' enumerates when that is quick.",
    )
    total_tolerance: float = option(
        1e-6,
        "Tolerance of total reliability",
        "Enumeration stops when the states left out are no likelier than this. Sampling stops "
        "when its intervals are this narrow, if it has not stopped before.",
        minimum=0,
        maximum=1,
    )
    total_precision: float = option(
        10.0,
        "Precision of total reliability",
        "Sampling stops when the unreliabilities of the system and of the demand-weighted mean "
        "are known to within this share, up and down.",
        unit="%",
        minimum=0,
        maximum=100,
    )
    total_states: int = option(
        100_000,
        "Most failure states",
        "The most states to enumerate, or to draw at random.",
        minimum=_FEWEST_DRAWS,
        maximum=10_000_000,
    )
    total_time: float = option(
        300.0,
        "Time for total reliability",
        "After this time the result is given with the interval reached.",
        unit="s",
        minimum=0,
    )
    seed: int = option(0, "Random seed", "The same seed draws the same failure states.", minimum=0)


@dataclass(frozen=True, eq=False)
class Finding:
    """An estimate, what it rests on, and why the work ended."""

    estimate: Estimate
    survey: Survey
    ending: Ending


class Surveyor:
    """Judges each failure state once, however many estimates use it."""

    def __init__(self, judge: Judge, options: SurveyOptions) -> None:
        self._judge = judge
        self._options = options
        self.verdicts: dict[State, Verdict] = {}

    def find(
        self,
        q: Floats,
        importance: Floats,
        structure: Structure,
        target: Target,
        progress: Progress,
    ) -> Finding:
        """Estimate total unreliability for elements that are down with probabilities ``q``.

        If time is too short for all single failures, those of least ``importance`` are left to
        the sample.
        """
        options, started = self._options, time.monotonic()
        # A solve costs in proportion to the network, so small ones can afford more of them.
        effort = int(np.clip(1_000_000 // len(target.counted), 2_000, 20_000))
        effort = min(effort, options.total_states)
        likeliest = self._likeliest(q, effort)

        elements = np.argsort(-q * importance, kind="stable")
        elements = elements[q[elements] > 0]
        split = len(elements) / (len(elements) + 2 * effort)
        singles = [(element,) for element in elements.tolist()]
        deadline = started + _SINGLES_SHARE * options.total_time
        done = self._judged([(), *singles], deadline, progress.part(0, split)) - 1
        known = Survey(q, elements[:done], (), np.zeros(0), None)

        deadline, rest = started + options.total_time, progress.part(split, 1)
        if likeliest is None:
            survey, found, ending = self._sample(known, effort, structure, target, deadline, rest)
        else:
            survey, ending = self._enumerate(known, *likeliest, deadline, rest)
            found = estimate(survey, self.verdicts, structure, target)
        progress.update(1)
        return Finding(found, survey, "time" if done < len(singles) else ending)

    def _likeliest(self, q: Floats, effort: int) -> tuple[list[State], Floats] | None:
        """List the states to enumerate, or return None if sampling is the way."""
        options = self._options
        if np.count_nonzero(q) < 2:  # nothing to draw from
            return likeliest_states(q, 0.0, 2)
        if options.total_method == "sample":
            return None
        if options.total_method == "enumerate":
            return likeliest_states(q, options.total_tolerance, options.total_states)
        states, chances = likeliest_states(q, options.total_tolerance, effort)
        return (states, chances) if len(states) < effort else None

    def _enumerate(
        self,
        known: Survey,
        states: list[State],
        chances: Floats,
        deadline: float,
        progress: Progress,
    ) -> tuple[Survey, Ending]:
        done = self._judged(states, deadline, progress)
        survey = Survey(known.q, known.singles, states[:done], chances[:done], None)
        if done < len(states):
            return survey, "time"
        return survey, "states" if done == self._options.total_states else "precise"

    def _sample(
        self,
        known: Survey,
        first_round: int,
        structure: Structure,
        target: Target,
        deadline: float,
        progress: Progress,
    ) -> tuple[Survey, Estimate, Ending]:
        """Draw in rounds whose sizes follow from the draws, so that only the seed matters."""
        options = self._options
        sampler = Sampler(known.q, np.isin(np.arange(len(known.q)), known.singles))
        generator = np.random.default_rng(options.seed)
        repeats: dict[State, int] = {}
        count, wanted = 0, first_round
        while True:
            drawn = sampler.draw(wanted, generator)
            done = self._judged(drawn, deadline, progress.part(0, 0.5))
            progress = progress.part(0.5, 1)
            for state in drawn[:done]:
                repeats[state] = repeats.get(state, 0) + 1
            count += done
            weights = np.array(list(repeats.values()), dtype=float)
            survey = Survey(known.q, known.singles, list(repeats), weights, sampler.mass)
            found = estimate(survey, self.verdicts, structure, target)
            allowed = np.maximum(found.q * options.total_precision / 100, options.total_tolerance)
            if done < wanted:
                return survey, found, "time"
            excess = (found.spread / allowed.clip(min=1e-300))[_WATCHED].max()
            if excess <= 1:
                return survey, found, "precise"
            if count >= options.total_states:
                return survey, found, "states"
            growth = np.clip(1.05 * excess - 1, *_GROWTH)
            wanted = min(int(count * growth), options.total_states - count)

    def _judged(self, states: Sequence[State], deadline: float, progress: Progress) -> int:
        """Judge states in order until the deadline; return how many of the first are known."""
        new = [state for state in dict.fromkeys(states) if state not in self.verdicts]
        with closing(self._judge(new, progress)) as verdicts:
            for done, (state, verdict) in enumerate(zip(new, verdicts, strict=True), start=1):
                self.verdicts[state] = verdict
                if done >= _FEWEST_DRAWS and time.monotonic() > deadline:
                    break
        return sum(1 for _ in takewhile(self.verdicts.__contains__, states))
