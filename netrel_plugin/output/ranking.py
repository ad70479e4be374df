"""One ranking of the links, from their structural and their hydraulic importance.

Pilch, Szybka and Tuszyńska set the two side by side, and a pipe flagged by either matters. A
real network has thousands of dead ends, so the classes go by the share of demand at stake.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.notes import Note
from ..core.options import OptionGroup, option
from ..core.text import tr
from ..hydraulics.results import Outages
from ..network.arrays import Bools, Floats, Ints, Objects
from ..network.model import Network
from ..reliability.availability import HOURS_PER_YEAR, Availability
from ..reliability.results import Structure

_CLASSES = np.array(["normal", "sensitive", "critical", ""], dtype=object)
_NORMAL, _SENSITIVE, _CRITICAL, _UNKNOWN = 0, 1, 2, -1
_CAUSES = np.array(["", "structure", "pressure", "both"], dtype=object)


@dataclass(frozen=True, kw_only=True)
class RankingOptions(OptionGroup):
    """Where the classes begin."""

    critical_share: float = option(
        2.0,
        "Critical from this share of demand",
        "A link is critical if its outage cuts off, or leaves undelivered, at least this share "
        "of all demand.",
        unit="%",
        minimum=0.0001,
        maximum=100,
    )
    sensitive_share: float = option(
        0.5,
        "Sensitive from this share of demand",
        "The same threshold for the class 'sensitive'.",
        unit="%",
        minimum=0.0001,
        maximum=100,
    )
    sensitive_drop: float = option(
        4.0,
        "Sensitive from this multiple of the mean drop",
        "A loop pipe is sensitive if system reliability drops at least this many times as far "
        "without it as without the average loop pipe.",
        minimum=1,
    )
    sensitive_wwpw: float = option(
        0.7,
        "Sensitive below this WWPW",
        "A loop pipe is sensitive if its outage leaves some consumer with less than this share "
        "of its demand.",
        minimum=0,
        maximum=1,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sensitive_share > self.critical_share:
            object.__setattr__(self, "sensitive_share", self.critical_share)


@dataclass(frozen=True, eq=False)
class Ranking:
    """Per link. Text is empty, and a number NaN, for what could not be judged."""

    cut_share: Floats  # of all demand, or of all consumers, that is cut off
    pressure_share: Floats  # of all demand that is lost on top of that
    stake: Floats  # the share by which it is ranked
    weak_loop: Bools  # its drop in system reliability stands far above the rest
    starves: Bools  # leaves a consumer that is still connected below the WWPW threshold
    crit_class: Objects
    crit_by: Objects
    risk_m3y: Floats
    order: Ints  # all links, worst first
    notes: tuple[Note, ...]


def rank_links(
    network: Network,
    availability: Availability,
    structure: Structure,
    outages: Outages | None,
    options: RankingOptions,
) -> Ranking:
    """Class and order the links. One with no path to a source, or a failed run, is not 'normal'."""
    if not structure.sources.any():
        return _by_drop(network, availability, structure, options)
    weights = network.consumer_demand_ls if network.has_demand else network.consumers
    served = float(weights[structure.supplied].sum())
    cut = structure.cut_ls if network.has_demand else structure.cut_nodes
    cut_share = cut / served if served else np.zeros(len(cut))
    loop = ~(structure.cut_nodes > 0) & ~network.links.closed

    if outages is None:
        lost_share, starves = np.full(len(cut), np.nan), np.zeros(len(cut), dtype=bool)
        failed, hourly_m3 = starves, structure.cut_ls * 3.6
    else:
        lost_share = outages.lost_m3 / (outages.demand_m3 or np.nan)
        starves = loop & (outages.wwpw_min < options.sensitive_wwpw) & (outages.lost_m3 > 0)
        failed, hourly_m3 = outages.status == "failed", outages.lost_m3 / outages.hours
    # What a dead end loses differs from its mean demand by the pattern alone.
    only_cut = outages is not None and outages.status == "dead_end"
    pressure_share = np.where(only_cut, 0.0, np.maximum(lost_share - cut_share, 0.0))
    stake = np.fmax(cut_share, lost_share)

    stranded = _stranded(network, structure)
    weak_loop = _stands_out(structure, loop & ~stranded, options.sensitive_drop)
    by_structure = np.maximum(_level(cut_share, options), weak_loop)
    by_pressure = np.maximum(_level(pressure_share, options), starves)
    level = np.maximum.reduce([by_structure, by_pressure, _level(stake, options)])
    cause = (by_structure > 0) + 2 * (by_pressure > 0)
    cause = np.where((level > 0) & (cause == 0), 1 + (pressure_share > cut_share), cause)
    level[stranded | (failed & (level == _NORMAL))] = _UNKNOWN

    risk = availability.link_q * HOURS_PER_YEAR * hourly_m3
    return Ranking(
        cut_share,
        pressure_share,
        np.where(level == _UNKNOWN, np.nan, stake),
        weak_loop,
        starves,
        _CLASSES[level],
        _CAUSES[cause],
        risk,
        _order(network, level, failed, stake, risk, availability.link_q * structure.loss_if_down),
        _notes(network, options, outages is not None),
    )


def _by_drop(
    network: Network, availability: Availability, structure: Structure, options: RankingOptions
) -> Ranking:
    """With no source no demand is at stake, and what parts the terminals is critical (Pilch)."""
    bridge = structure.drop == 1
    weak_loop = _stands_out(structure, ~bridge & ~network.links.closed, options.sensitive_drop)
    level = np.select(
        [np.isnan(structure.drop), bridge, weak_loop], [_UNKNOWN, _CRITICAL, _SENSITIVE], _NORMAL
    )
    unknown, none = np.full(len(level), np.nan), np.zeros(len(level), dtype=bool)
    text = tr(
        "With no source, a link is critical if its failure alone parts the terminals, and "
        "sensitive if its drop in system reliability is {times:g} times the mean of the rest."
    )
    return Ranking(
        unknown,
        unknown,
        unknown,
        weak_loop,
        none,
        _CLASSES[level],
        _CAUSES[(level > _NORMAL).astype(int)],
        unknown,
        _order(network, level, none, structure.drop, availability.link_q),
        (Note("assumption", text.format(times=options.sensitive_drop)),),
    )


def _level(share: Floats, options: RankingOptions) -> Ints:
    percent = np.round(100 * share, 9)
    return np.select(
        [percent >= options.critical_share, percent >= options.sensitive_share],
        [_CRITICAL, _SENSITIVE],
        _NORMAL,
    )


def _stranded(network: Network, structure: Structure) -> Bools:
    """Links that no water reaches."""
    links, supplied = network.links, structure.supplied
    found: Bools = ~supplied[links.start] & ~supplied[links.end]
    return found


def _stands_out(structure: Structure, loop: Bools, factor: float) -> Bools:
    known = loop & ~np.isnan(structure.drop)
    mean = structure.drop[known].mean() if known.any() else 0.0
    return known & (structure.drop >= factor * mean) & (mean > 0)


def _order(network: Network, level: Ints, failed: Bools, *measures: Floats) -> Ints:
    """Sort by class, then by each measure to six digits so that noise decides nothing, then id."""
    keys = []
    for measure in measures:
        fraction, exponent = np.frexp(np.nan_to_num(measure))
        keys.append(-np.ldexp(np.round(fraction, 6), exponent))
    # A split pipe is judged by its worst piece, and an unknown one may be worse than a normal one.
    gravity = np.where((level == _UNKNOWN) & failed, 0.5, level)
    order: Ints = np.lexsort([network.links.id.astype(str), *reversed(keys), -gravity])
    return order


def _notes(network: Network, options: RankingOptions, hydraulic: bool) -> tuple[Note, ...]:
    shares = (
        tr("A link is critical from {critical:g}% of demand at stake, sensitive from {low:g}%.")
        if network.has_demand
        else tr(
            "With no demand data, a link is critical if it cuts off {critical:g}% of the nodes, "
            "and sensitive from {low:g}%; no volumes are given."
        )
    ).format(critical=options.critical_share, low=options.sensitive_share)
    loops = (
        tr(
            "A loop pipe is also sensitive if its drop in system reliability is {times:g} times "
            "the mean, or if its outage leaves a consumer with a WWPW below {wwpw:g}."
        )
        if hydraulic
        else tr(
            "A loop pipe is also sensitive if its drop in system reliability is {times:g} times "
            "the mean."
        )
    ).format(times=options.sensitive_drop, wwpw=options.sensitive_wwpw)
    return Note("assumption", shares), Note("assumption", loops)
