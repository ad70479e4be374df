"""How often each link and node is out of service."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError
from ..core.notes import Note
from ..core.options import OptionGroup, option
from ..core.text import tr
from ..network.arrays import Bools, Floats
from ..network.model import LinkKind, Network
from ..network.reading.tables import read_layer
from ..network.segments import Segments
from .rate_tables import read_rate_table, with_availabilities

HOURS_PER_YEAR = 8760.0

# Failures per km and year in Belgrade, by diameter (Dašić and Đorđević, 2010).
_DIAMETERS_MM = (100.0, 125.0, 150.0, 200.0, 300.0)
_FAILURES_KM_Y = (0.8, 0.7, 0.6, 0.4, 0.2)
_UNKNOWN_DIAMETER_MM = 150.0
PUMP_FAILURES_Y = 2e-4 * HOURS_PER_YEAR
PUMP_REPAIR_H = 25.0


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
    rate_table: str = option(
        "",
        "Failure rates by material and diameter",
        "A table with material, diam_mm, fail_rate and, if known, repair_h, such as the one that "
        "the rates tool gives. It serves pipes that have no failure rate of their own.",
        file=True,
    )
    availability_table: str = option(
        "",
        "Availabilities of pumps and sources",
        "A table with id and avail, such as the result of the station tool. It overrules the "
        "data of the links and nodes that it names.",
        file=True,
    )


@dataclass(frozen=True, eq=False)
class Availability:
    """The share of time that each element is down, which keeps its digits where 1 - q would not."""

    link_q: Floats
    node_q: Floats
    link_failures_y: Floats  # expected failures a year
    link_repair_h: Floats
    node_failures_y: Floats
    node_repair_h: Floats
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


def link_availability(
    network: Network, options: AvailabilityOptions, flat_rate: float | None = None
) -> Availability:
    """Derive availabilities: ``avail``, then ``fail_rate``, the user's table, the built-in rates.

    A pipe of L km with N failures per km and year and a repair time of T hours is up with
    probability (1 - N T / 8760) ^ L (Dašić and Đorđević, 2010). Any other element is up with
    probability mu / (lambda + mu). ``flat_rate`` replaces the built-in rates, which are those of
    water mains.
    """
    network, table_notes = _with_tables(network, options)
    links, nodes = network.links, network.nodes
    pipe, pump = links.kind == LinkKind.PIPE, links.kind == LinkKind.PUMP
    uniform = options.availability
    avail = links.avail if uniform is None else np.full(len(links), uniform)
    rated = np.isnan(avail)
    by_size = default_fail_rate(links.diam_mm) if flat_rate is None else flat_rate
    built_in = np.select([pipe, pump], [by_size, PUMP_FAILURES_Y], 0.0)
    rate = options.rate_factor * _filled(links.fail_rate, built_in)
    repair_h = _filled(links.repair_h, np.where(pump, PUMP_REPAIR_H, options.repair_time))
    node_repair_h = _filled(nodes.repair_h, options.repair_time)
    down = rate * repair_h / HOURS_PER_YEAR
    _refuse_impossible(network, rated & pipe & (down >= 1), rate, repair_h)

    with np.errstate(divide="ignore", invalid="ignore"):
        from_rate = np.where(pipe, links.length_m / 1000 * np.log1p(-down), -np.log1p(down))
        given = _aged(np.log(avail), options.rate_factor) * links.share
        link_q = -np.expm1(np.where(rated, from_rate, given)) + 0.0
        node_down = nodes.fail_rate * node_repair_h / HOURS_PER_YEAR
        node_rated = -np.log1p(options.rate_factor * _filled(node_down, 0.0))
        node_given = _aged(np.log(nodes.avail), options.rate_factor)
        node_q = -np.expm1(np.where(np.isnan(nodes.avail), node_rated, node_given)) + 0.0
    failures_y = np.where(
        rated, rate * np.where(pipe, links.length_m / 1000, 1.0), _failures_y(link_q, repair_h)
    )
    node_failures_y = np.where(
        np.isnan(nodes.avail),
        options.rate_factor * _filled(nodes.fail_rate, 0.0),
        _failures_y(node_q, node_repair_h),
    )
    notes = (*table_notes, *_notes(network, options, rated, flat_rate))
    return Availability(link_q, node_q, failures_y, repair_h, node_failures_y, node_repair_h, notes)


def _with_tables(network: Network, options: AvailabilityOptions) -> tuple[Network, list[Note]]:
    """Fill in what the user's tables give."""
    notes = []
    if options.availability_table:
        layer = read_layer(options.availability_table, "stations")
        network, note = with_availabilities(network, layer)
        notes.append(note)
    if options.availability is not None and (options.rate_table or notes):
        text = tr("The same availability for every link overrules your tables, except at nodes.")
        return network, [*notes, Note("warning", text)]
    if not options.rate_table:
        return network, notes
    links, layer = network.links, read_layer(options.rate_table, "rate_table")
    table = read_rate_table(layer)
    rate, repair_h, listed = table.look_up(links.material, links.diam_mm)
    rated = (links.kind == LinkKind.PIPE) & np.isnan(links.avail)
    taken = rated & np.isnan(links.fail_rate) & ~np.isnan(rate)
    text = tr("{n} pipes take their failure rate from {name}.")
    count = len(np.unique(links.feature[taken]))
    notes.append(Note("assumption", text.format(n=count, name=layer.name)))
    unlisted = sorted(set(links.material[rated & np.isnan(links.fail_rate) & ~listed]) - {""})
    if unlisted and any(table.material):
        text = tr("{name} has no rates for these materials: {materials}.")
        notes.append(Note("warning", text.format(name=layer.name, materials=", ".join(unlisted))))
    links = replace(
        links,
        fail_rate=np.where(taken, rate, links.fail_rate),
        repair_h=np.where(rated, _filled(links.repair_h, repair_h), links.repair_h),
    )
    return replace(network, links=links), notes


def _failures_y(q: Floats, repair_h: Floats) -> Floats:
    """Count the outages that make up a given share of time; instant repairs leave it unknown."""
    return q * HOURS_PER_YEAR / np.where(repair_h > 0, repair_h, np.nan)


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


def _notes(
    network: Network, options: AvailabilityOptions, rated: Bools, flat_rate: float | None
) -> tuple[Note, ...]:
    links, nodes = network.links, network.nodes
    pipe, pump, valve = (
        rated & (links.kind == kind) for kind in (LinkKind.PIPE, LinkKind.PUMP, LinkKind.VALVE)
    )
    no_rate, no_time = np.isnan(links.fail_rate), np.isnan(links.repair_h)
    built_in = pipe & no_rate & (flat_rate is None)
    cases = [
        (~rated & (options.availability is not None), tr("{n} links have availability {p}.")),
        (
            built_in,
            tr(
                "{n} pipes use the built-in failure rates (Belgrade: from 0.8 per km and year at "
                "100 mm to 0.2 at 300 mm). Rates from your own break records are better."
            ),
        ),
        (
            built_in & np.isnan(links.diam_mm),
            tr("{n} pipes without a diameter fail as often as 150 mm pipes."),
        ),
        (pipe & no_rate & ~built_in, tr("{n} pipes fail {rate:g} times per km and year.")),
        (pipe & no_time, tr("{n} pipes take {hours:g} h to repair.")),
        (
            pump & no_rate & no_time,
            tr("Pumps with no data ({n}) fail 1.75 times a year and take 25 h to repair."),
        ),
        (pump & no_rate & ~no_time, tr("Pumps with no rate ({n}) fail 1.75 times a year.")),
        (pump & ~no_rate & no_time, tr("{n} pumps take 25 h to repair.")),
        (valve & no_rate, tr("Control valves with no rate ({n}) never fail.")),
        (valve & ~no_rate & no_time, tr("{n} control valves take {hours:g} h to repair.")),
    ]
    values = {"p": options.availability, "hours": options.repair_time, "rate": flat_rate}
    texts = [
        text.format(n=len(np.unique(links.feature[chosen])), **values)
        for chosen, text in cases
        if chosen.any()
    ]
    if count := int(
        ((nodes.fail_rate > 0) & np.isnan(nodes.avail) & np.isnan(nodes.repair_h)).sum()
    ):
        texts.append(tr("{n} nodes take {hours:g} h to repair.").format(n=count, **values))
    if options.rate_factor != 1:
        texts.append(tr("All failure rates are multiplied by {x:g}.").format(x=options.rate_factor))
    return tuple(Note("assumption", text) for text in texts)
