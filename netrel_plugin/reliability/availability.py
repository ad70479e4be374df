"""How often each link and node is out of service."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.notes import Note
from ..core.options import OptionGroup, option
from ..core.text import tr
from ..network.arrays import Bools, Floats
from ..network.model import LinkKind, Network
from ..network.segments import Segments

HOURS_PER_YEAR = 8760.0

# Failures per km and year in Belgrade, by diameter (Dašić and Đorđević, 2010).
_DIAMETERS_MM = (100.0, 125.0, 150.0, 200.0, 300.0)
_FAILURES_KM_Y = (0.8, 0.7, 0.6, 0.4, 0.2)
_UNKNOWN_DIAMETER_MM = 150.0
_PUMP_FAILURES_Y = 2e-4 * HOURS_PER_YEAR
_PUMP_REPAIR_H = 25.0


@dataclass(frozen=True, kw_only=True)
class AvailabilityOptions(OptionGroup):
    """How availabilities are derived."""

    availability: float | None = option(
        None,
        "Same availability for every link",
        "Gives every pipe, pump and valve this probability of being in service, "
        "in place of failure rates.",
        minimum=0,
        maximum=1,
    )
    repair_time: float = option(
        72.0,
        "Repair time",
        "Time to repair a pipe that has no repair time of its own.",
        unit="h",
        minimum=0.01,
        maximum=HOURS_PER_YEAR,
    )
    rate_factor: float = option(
        1.0,
        "Factor on failure rates",
        "Multiplies every failure rate, to study ageing: 1.5 means half as many failures again.",
        minimum=0,
    )


@dataclass(frozen=True, eq=False)
class Availability:
    """The share of time that each element is down, which keeps its digits where 1 - q would not."""

    link_q: Floats
    node_q: Floats
    link_failures_y: Floats  # expected failures a year
    link_repair_h: Floats
    notes: tuple[Note, ...] = ()

    def segment_q(self, segments: Segments) -> Floats:
        """The chance that a segment is closed: any of its links or nodes is down."""
        with np.errstate(divide="ignore"):
            up = np.bincount(segments.of_link, np.log1p(-self.link_q), segments.count)
            up += np.bincount(segments.of_node, np.log1p(-self.node_q), segments.count)
        q: Floats = -np.expm1(up)
        return q


def default_fail_rate(diam_mm: Floats) -> Floats:
    """Failures per km and year from the built-in table."""
    known = np.where(np.isnan(diam_mm), _UNKNOWN_DIAMETER_MM, diam_mm)
    return np.interp(known, _DIAMETERS_MM, _FAILURES_KM_Y)


def link_availability(network: Network, options: AvailabilityOptions) -> Availability:
    """Derive availabilities: ``avail`` first, then ``fail_rate``, then the built-in rates.

    A pipe of L km with N failures per km and year and a repair time of T hours is up with
    probability (1 - N T / 8760) ^ L (Dašić and Đorđević, 2010). Any other element is up with
    probability mu / (lambda + mu).
    """
    links, nodes = network.links, network.nodes
    pipe, pump = links.kind == LinkKind.PIPE, links.kind == LinkKind.PUMP
    uniform = options.availability
    avail = links.avail if uniform is None else np.full(len(links), uniform)
    rated = np.isnan(avail)
    built_in = np.select([pipe, pump], [default_fail_rate(links.diam_mm), _PUMP_FAILURES_Y], 0.0)
    rate = options.rate_factor * _filled(links.fail_rate, built_in)
    repair_h = _filled(links.repair_h, np.where(pump, _PUMP_REPAIR_H, options.repair_time))
    down = rate * repair_h / HOURS_PER_YEAR
    _refuse_impossible(network, rated & pipe & (down >= 1), rate, repair_h)

    with np.errstate(divide="ignore", invalid="ignore"):
        from_rate = np.where(pipe, links.length_m / 1000 * np.log1p(-down), -np.log1p(down))
        given = _aged(np.log(avail), options.rate_factor) * links.share
        link_q = -np.expm1(np.where(rated, from_rate, given)) + 0.0
        node_down = nodes.fail_rate * _filled(nodes.repair_h, options.repair_time) / HOURS_PER_YEAR
        node_rated = -np.log1p(options.rate_factor * _filled(node_down, 0.0))
        node_given = _aged(np.log(nodes.avail), options.rate_factor)
        node_q = -np.expm1(np.where(np.isnan(nodes.avail), node_rated, node_given)) + 0.0
    failures_y = np.where(
        rated, rate * np.where(pipe, links.length_m / 1000, 1.0), link_q * HOURS_PER_YEAR / repair_h
    )
    return Availability(link_q, node_q, failures_y, repair_h, _notes(network, options, rated))


def _filled(values: Floats, default: Floats | float) -> Floats:
    return np.where(np.isnan(values), default, values)


def _aged(log_up: Floats, factor: float) -> Floats:
    """Scale a given availability as its failure rate would scale."""
    return log_up * factor if factor else np.zeros_like(log_up)


def _refuse_impossible(network: Network, wrong: Bools, rate: Floats, repair_h: Floats) -> None:
    if wrong.any():
        link = int(np.argmax(wrong))
        raise InputError(
            tr(
                "{name}, pipe {id}: fail_rate {rate:g} per km and year with repair_h {hours:g} "
                "means more than a year of repairs a year. Check the units of both fields."
            ).format(
                name=network.name, id=network.links.id[link], rate=rate[link], hours=repair_h[link]
            )
        )


def _notes(network: Network, options: AvailabilityOptions, rated: Bools) -> tuple[Note, ...]:
    links = network.links
    pipe = rated & (links.kind == LinkKind.PIPE)
    no_rate = rated & np.isnan(links.fail_rate)
    cases = [
        (~rated & (options.availability is not None), tr("{n} links have availability {p}.")),
        (
            pipe & no_rate,
            tr(
                "{n} pipes use the built-in failure rates (Belgrade: from 0.8 per km and year at "
                "100 mm to 0.2 at 300 mm). Rates from your own break records are better."
            ),
        ),
        (
            pipe & no_rate & np.isnan(links.diam_mm),
            tr("{n} pipes without a diameter fail as often as 150 mm pipes."),
        ),
        (pipe & np.isnan(links.repair_h), tr("{n} pipes take {hours:g} h to repair.")),
        (
            no_rate & (links.kind == LinkKind.PUMP),
            tr("{n} pumps fail 1.75 times a year and take 25 h to repair."),
        ),
        (no_rate & (links.kind == LinkKind.VALVE), tr("{n} control valves never fail.")),
    ]
    values = {"p": options.availability, "hours": options.repair_time}
    texts = [
        text.format(n=len(np.unique(links.feature[chosen])), **values)
        for chosen, text in cases
        if chosen.any()
    ]
    if options.rate_factor != 1:
        texts.append(tr("All failure rates are multiplied by {x:g}.").format(x=options.rate_factor))
    return tuple(Note("assumption", text) for text in texts)
