"""Compliance with a supply category, assurance of supply, and the security index.

Outages are taken one at a time, each for its own repair time. Assurance and security follow
Đorđević and Milanović (1995); the categories follow Kosinov and Orlov (2013).
"""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from ..core.notes import Note
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.arrays import Bools, Floats
from ..network.model import Network
from ..reliability.availability import Availability
from ..reliability.results import Structure
from .norms.breaches import Breaches, Events, tally_breaches
from .norms.categories import Category
from .norms.compliance_runs import DAY_H, ComplianceOptions, FacilityOutage, Runner, StartHours
from .norms.facilities import find_facilities
from .results import Outages
from .total import Total

__all__ = ["Assessment", "Compliance", "ComplianceOptions", "assess_compliance"]


@dataclass(frozen=True, eq=False)
class Assessment:
    """Supply held against a category. Node arrays are NaN where there is no consumer."""

    category: Category
    hydraulic: bool  # whether pressures count, and not only lost connections
    served: Bools  # per node: a consumer with a path to a source
    events: Events
    breaches: Breaches
    facilities: tuple[FacilityOutage, ...]
    breaks_intact: Bools  # per node: breaks a limit when nothing is out
    assurance: Floats  # rows as in `Shortage.lost`, by nodes
    security: Floats


@dataclass(frozen=True, eq=False)
class Compliance:
    """The parts that were asked for."""

    assessment: Assessment | None
    start_hours: StartHours | None
    notes: tuple[Note, ...]


def assess_compliance(
    network: Network,
    availability: Availability,
    structure: Structure,
    outages: Outages | None,
    total: Total | None,
    options: ComplianceOptions,
    progress: Progress = SILENT,
) -> Compliance | None:
    """Judge every outage against the supply category, and find the worst start hours.

    Without ``outages`` no pressures are computed, and only those cut off are short. Returns None
    if the options ask for neither.
    """
    category = Category.of(options)
    if category is None and not options.worst_starts:
        return None
    assessment = start_hours = None
    split = 0.0 if category is None else 0.8 if options.worst_starts else 1.0
    with ExitStack() as stack:
        runner = Runner(network, structure, outages, options, stack)
        if category is not None:
            assessment = _assess(runner, availability, total, category, progress.part(0, split))
        if options.worst_starts and outages is not None:
            start_hours = runner.start_hours(outages, progress.part(split, 1))
    return Compliance(assessment, start_hours, _notes(assessment, start_hours, outages, options))


def _assess(
    runner: Runner,
    availability: Availability,
    total: Total | None,
    category: Category,
    progress: Progress,
) -> Assessment:
    network, structure, options = runner.network, runner.structure, runner.options
    events = Events.of(network, availability, structure.segments)
    shortages = runner.shortages(events, progress.part(0, 0.85))
    breaches = tally_breaches(network, events, shortages, category)
    facilities = runner.facilities(find_facilities(network, availability), progress.part(0.85, 1))

    assurance = np.where(runner.served, breaches.kept, 0.0)
    breaks_intact = np.zeros(len(network.nodes), dtype=bool)
    if (day := runner.intact_day()) is not None:
        whole = np.array(np.broadcast_arrays(DAY_H, day.demand_m3, DAY_H))
        assurance *= np.divide(day.kept(DAY_H), whole, out=np.ones(whole.shape), where=whole > 0)
        all_day = DAY_H - 1e-6
        breaks_intact = (day.deep_h > min(category.deep_h, all_day)) | (day.reduced_h > all_day)

    q = structure.node_q
    if total is not None:
        q = np.where(np.isnan(total.node_q), q, total.node_q)
    mission = np.exp(-breaches.node_failures_y * options.security_years)
    blank = np.where(network.consumers, 1.0, np.nan)
    return Assessment(
        category,
        day is not None,
        runner.served,
        events,
        breaches,
        tuple(facilities),
        breaks_intact & runner.served,
        assurance.clip(0.0, 1.0) * blank,
        options.source_assurance * mission * (1 - q) * blank,
    )


def _notes(
    assessment: Assessment | None,
    start_hours: StartHours | None,
    outages: Outages | None,
    options: ComplianceOptions,
) -> tuple[Note, ...]:
    assumptions, warnings = [], []
    if options.worst_starts and outages is None:
        warnings.append(tr("The worst start hour needs pressures, which were not computed."))
    if start_hours is not None and (unsolved := int(np.isnan(start_hours.lost_m3).sum())):
        warnings.append(
            tr("{n} runs for the worst start hour did not converge and are left out.").format(
                n=unsolved
            )
        )
    if assessment is not None:
        category, breaches = assessment.category, assessment.breaches
        assumptions += [
            tr(
                "Supply category {name} permits a cut of over 30% for {deep:.3g} h and any cut "
                "for {reduced:g} h. Outages are judged one at a time, each over its own repair "
                "time, by the hours that it adds to any shortage of the intact network."
            ).format(name=category.name, deep=category.deep_h, reduced=category.reduced_h),
            tr(
                "Security is P × R × A with a source assurance of {p:g} over {years:g} year(s); "
                "supply below {share:.0%} of demand counts as failed."
            ).format(
                p=options.source_assurance,
                years=options.security_years,
                share=options.permitted_supply,
            ),
        ]
        if outages is None:
            assumptions.append(
                tr("Without pressures, compliance and assurance count only consumers cut off.")
            )
        counted = (
            (
                ~breaches.whole,
                tr(
                    "For {n} outages that were skipped or could not be solved, compliance and "
                    "assurance count only the consumers cut off."
                ),
            ),
            (
                ~breaches.converged,
                tr("{n} outages did not converge over their repair time, so are doubtful."),
            ),
            (
                assessment.breaks_intact,
                tr("{n} consumers break the category's limits even when nothing fails."),
            ),
        )
        warnings += [text.format(n=int(found.sum())) for found, text in counted if found.any()]
    return (
        *(Note("assumption", text) for text in assumptions),
        *(Note("warning", text) for text in warnings),
    )
