"""What a reader of the outage results needs to know about them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.notes import Note
from ..core.text import tr
from ..network.arrays import Ints, Objects
from ..network.model import Network
from ..network.segments import find_segments
from .impact import Period, Supply
from .solver.simulator import Simulator
from .tally import STATUSES, Tally

_NAMED = 8


def model_notes(
    network: Network, simulator: Simulator, period: Period, intact: Supply, min_pressure: float
) -> Iterator[Note]:
    """State the method, and what is amiss with the network even when it is intact."""
    yield Note(
        "assumption",
        tr(
            "Outages last {hours:g} h from hour {start:g} of the model. A consumer gets its full "
            "demand at a pressure of {head:g} m, and less below it (EPANET {version}, "
            "pressure-driven)."
        ).format(
            hours=period.hours,
            start=period.start_hour,
            head=min_pressure,
            version=simulator.engine.version,
        ),
    )
    own = int((network.consumers & ~np.isnan(network.nodes.min_head_m)).sum())
    if own:
        text = tr("{n} consumers have a required pressure of their own.")
        yield Note("assumption", text.format(n=own))
    if len(simulator.power_pumps.links):
        yield Note(
            "assumption",
            tr(
                "A pump of constant power starts again when its way is clear. EPANET, run on its "
                "own, can leave it still once its flow has stopped."
            ),
        )
    if simulator.project.power_corrected:
        yield Note(
            "assumption",
            tr(
                "Pumps given by their power deliver exactly that power. This version of EPANET, "
                "run on its own, makes them 34% too strong in metric models."
            ),
        )
    yield from _intact_warnings(network, simulator, intact)


def _intact_warnings(network: Network, simulator: Simulator, intact: Supply) -> Iterator[Note]:
    stranded = network.consumers & ~simulator.supplied
    if stranded.any():
        text = tr(
            "{n} consumers have no path to a source even with nothing out of service ({ids}). "
            "Their WWPW is 0; they count in no pipe's result, nor in the network's WWPW."
        )
        yield Note("warning", text.format(n=stranded.sum(), ids=_some(network.nodes.id[stranded])))
    short = np.flatnonzero(intact.lowest < 1 - 1e-4)
    if len(short):
        text = tr(
            "{n} consumers lack the required pressure at times even with nothing out of service "
            "({ids}), and miss {share:.2%} of all demand. No pipe is blamed for that."
        )
        ids = _some(network.nodes.id[short[np.argsort(intact.lowest[short], kind="stable")]])
        share = intact.short_m3.sum() / intact.demand_m3.sum()
        yield Note("warning", text.format(n=len(short), ids=ids, share=share))
    if not intact.demand_m3.any():
        yield Note("warning", tr("Nobody draws water in this period, so no outage can lose any."))
    if not intact.converged:
        yield Note(
            "warning",
            tr(
                "EPANET does not converge at some moments even with nothing out of service, so "
                "all pressure results are uncertain. Check the model's valves and controls."
            ),
        )


def run_notes(
    network: Network, period: Period, tally: Tally, leaders: Ints, cases: Ints, resumed: int
) -> Iterator[Note]:
    """Say how the outages were answered, and which answers are in doubt."""
    if period.peak:
        text = tr(
            "Peak hour only: each outage is solved at hour {hour:.4g} of the model, and its loss "
            "is that shortfall kept up for {hours:g} h. This overstates losses, but misses "
            "outages that empty a tank."
        )
        yield Note("assumption", text.format(hour=period.peak.time_s / 3600, hours=period.hours))
    if tally.count("dead_end") or tally.count("screened"):
        text = tr(
            "Of {n} outages, {dead} only cut off a dead end and {screened} have an easy way round. "
            "These were answered from the intact run; --exhaustive simulates them too."
        )
        counts = {"dead": tally.count("dead_end"), "screened": tally.count("screened")}
        yield Note("assumption", text.format(n=len(cases), **counts))
    if not np.isin(find_segments(network).of_link, cases).all():
        text = tr("A node's lowest WWPW and worst pipe reflect only the outages that were chosen.")
        yield Note("assumption", text)
    if resumed:
        text = tr("{n} outages were taken from an earlier run with the same model and options.")
        yield Note("assumption", text.format(n=resumed))
    doubts = {
        "unbalanced": tr(
            "{n} outages did not converge at some moment, even with damping and more trials "
            "({ids}). They are marked 'unbalanced', and their figures are approximate."
        ),
        "failed": tr(
            "{n} outages could not be solved ({ids}). They are marked 'failed' and have no "
            "figures, which does not mean that they are harmless."
        ),
    }
    for status, text in doubts.items():
        links = leaders[tally.status[cases] == STATUSES.index(status)]
        if len(links):
            yield Note("warning", text.format(n=len(links), ids=_some(network.links.id[links])))


def _some(ids: Objects) -> str:
    return ", ".join(ids[:_NAMED]) + (", …" if len(ids) > _NAMED else "")
