"""From a network and a budget to the works in build order, with the reinforced network."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.notes import Note
from ...core.progress import SILENT, Progress
from ...core.text import tr
from ...network.arrays import Bools, Floats
from ...network.inp.read import model_of_text
from ...network.layer import Layer
from ...network.model import Network
from ...network.problems import Findings
from ...network.segments import supplied
from ...reliability.availability import link_availability
from .appraisal import Appraiser, Loss
from .building import completed, operated_links
from .options import USUAL_PICKS, ReinforceOptions
from .pressures import Check, Hydraulics, check_plan, simulate
from .prices import Prices
from .routes import NO_ROUTES, Routes, candidate_routes, proposed_routes
from .search import Search
from .works import Catalogue

_DOUBTFUL = 0.01  # of the gain: an error bound that the user must hear of


@dataclass(frozen=True, eq=False)
class Plan:
    """What to build. ``losses`` has the loss before the plan, and after each work of ``order``."""

    catalogue: Catalogue
    order: list[int]
    losses: list[Loss]
    reinforced: Network
    check: Check | None
    notes: tuple[Note, ...]


def plan_works(
    network: Network,
    candidates: Layer | None,
    options: ReinforceOptions,
    progress: Progress = SILENT,
) -> Plan:
    """Choose the works that most lower the sum of demand × unreliability over all consumers.

    With no demand data each consumer counts as 1. One that has no supply even with every pipe in
    service is left out, so connecting it is no gain.
    """
    findings = Findings(notes=[*link_availability(network, options).notes, Prices(options).note])
    fed = supplied(network, network.sources(options.tank_sources))
    weight = _weights(network, fed, findings)
    hydraulic = options.hydraulics and network.has_hydraulics and network.has_demand
    first, routing, choosing, last = progress.parts(
        (2 * hydraulic, tr("Outages before the plan")),
        (0.3, tr("New links")),
        (6, tr("Choosing works")),
        (2 * hydraulic, tr("Outages after the plan")),
    )
    routes = NO_ROUTES
    if candidates is not None:  # read first, so that a fault in them shows at once
        routes = _own_routes(network, fed, candidates, options, findings)
    before = simulate(network, weight, options, first) if hydraulic else None
    if candidates is None and "link" in options.works:
        heads = None if before is None else before.heads
        routes = proposed_routes(network, fed, heads, options, findings, routing)

    model = None if network.model is None else model_of_text(network.model.text, network.name)
    catalogue = Catalogue(network, fed, operated_links(network, model), routes, options)
    pressure = np.zeros(len(network.links))
    if before is not None and options.pressure_gain:
        pressure = before.pressure_share * weight.sum()
    appraiser = Appraiser(catalogue, weight, pressure, options, progress)
    order = _choose(appraiser, options, findings, choosing)
    losses = [appraiser.loss(frozenset(order[:done])) for done in range(len(order) + 1)]
    reinforced = completed(catalogue.built(order)[0], network, model)

    check = None
    if before is not None:
        after = simulate(reinforced, weight, options, last) if order else before
        check = check_plan(catalogue, order, weight, (before, after), options)
        findings.notes += before.outages.notes
        findings.notes += [
            Note("warning", tr("After the plan: {text}").format(text=note.text))
            for note in after.outages.notes
            if note.kind == "warning" and note not in before.outages.notes
        ]
    _explain(network, before, losses, options, findings)
    progress.update(1)
    return Plan(catalogue, order, losses, reinforced, check, tuple(findings.notes))


def _weights(network: Network, fed: Bools, findings: Findings) -> Floats:
    if not (network.consumers & fed).any():
        text = tr(
            "{name}: no consumer has a path to a source, even with every pipe in service. "
            "'Check network' maps the parts that have no supply."
        )
        raise InputError(text.format(name=network.name))
    if dry := int((network.consumers & ~fed).sum()):
        text = tr(
            "{n} consumers have no path to a source even with every pipe in service. The plan "
            "leaves them out, and does not connect them."
        )
        findings.warn(text.format(n=dry))
    if not network.has_demand:
        findings.assume(tr("With no demand data, every junction counts as a consumer."))
    return (network.consumer_demand_ls if network.has_demand else network.consumers * 1.0) * fed


def _own_routes(
    network: Network, fed: Bools, layer: Layer, options: ReinforceOptions, findings: Findings
) -> Routes:
    if "link" not in options.works:
        text = tr("{layer} holds candidate links, so 'Kinds of work' (--works) must include link.")
        raise InputError(text.format(layer=layer.name))
    return candidate_routes(network, fed, layer, options, findings)


def _choose(
    appraiser: Appraiser, options: ReinforceOptions, findings: Findings, progress: Progress
) -> list[int]:
    if not len(appraiser.cost):
        return []
    if options.budget is None:
        return Search(appraiser, math.inf, options.picks or USUAL_PICKS).greedy(progress)
    if options.budget < appraiser.cost.min():
        text = tr("The budget is below the cost of the cheapest work, {cost:,.0f}.")
        findings.warn(text.format(cost=appraiser.cost.min()))
        return []
    search = Search(appraiser, options.budget, options.picks or len(appraiser.cost))
    plan = frozenset(search.greedy(progress.part(0, 0.3)))
    plan, finished = search.improved(plan, options.search_time, progress.part(0.3, 0.85))
    if not finished:
        findings.assume(
            tr(
                "The search stopped before it had tried every exchange of works. More time "
                "(--search-time) may find a better plan."
            )
        )
    return search.ordered(search.pruned(plan), progress.part(0.85, 1))


def _explain(
    network: Network,
    before: Hydraulics | None,
    losses: list[Loss],
    options: ReinforceOptions,
    findings: Findings,
) -> None:
    if options.availability is None:
        text = tr("Renewed and new pipes fail {rate:g} times per km and year (--new-fail-rate).")
        findings.assume(text.format(rate=options.new_fail_rate))
    else:
        findings.assume(tr("New pipes have the same availability as all others: none is renewed."))
    findings.assume(
        tr(
            "Pipes fail independently, a twin too. Demand is drawn at the nodes, so customers "
            "along a twinned pipe are taken to be fed from both pipes."
        )
    )
    if options.tank_sources and (network.sources() != network.sources(tanks=False)).any():
        findings.assume(tr("A path to a tank counts as a path to a source."))
    if network.valves is None and "valve" in options.works:
        findings.assume(
            tr("With no isolation valves given, each pipe is shut off alone, and none is added.")
        )
    if before is None:
        findings.warn(
            tr(
                "The plan is not checked for pressure. A new link may be too narrow or join two "
                "pressure zones, and a main whose outage only lowers pressures is not picked."
            )
        )
    elif options.pressure_gain:
        findings.assume(
            tr(
                "A work's gain in pressure is an estimate: a twin ends what its pipe's outages "
                "lose to low pressure, and a renewal makes them rarer. The simulation of the "
                "finished plan is the test of it."
            )
        )
    error = losses[0].error + losses[-1].error
    if len(losses) > 1 and error > _DOUBTFUL * (losses[0].total - losses[-1].total):
        text = tr(
            "The network is too meshed for exact figures at these failure rates: the loss "
            "before and after is known to within {share:.2g}% of the loss before."
        )
        findings.warn(text.format(share=100 * error / losses[0].total))
