"""Reliability of a sewer network, in which flow follows the direction of each reach."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.notes import Note
from ..core.options import option
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.arrays import Bools, Floats, Ints, Objects
from ..network.columns import units, values
from ..network.columns.states import classify
from ..network.model import LinkKind, Network
from ..reliability.availability import (
    HOURS_PER_YEAR,
    PUMP_FAILURES_Y,
    PUMP_REPAIR_H,
    Availability,
    AvailabilityOptions,
    link_availability,
)
from .drainage import Drainage
from .options import MissionOptions

_TYPE_COLUMN = re.compile(
    "(node|link|arc|epa|asset|mh|pipe)?(type|kind|function|typ|tipo)|arccatid"
)
_NODE_WORDS = {
    "outfall": "outfall|outlet|wwt[pw]|stw$|stp$|treatment|klaranlage|auslass|exutoire|edar$",
    "pump": "pump|liftstation|sps$|ps$|bombeo|relevage",
}
_LINK_WORDS = {
    "rising": "pump(ed|ing)?(pipe|main)|risingmain|forcemain|pressure|druck",
    "pump": "pump",
}
_SEWAGE = "(sewer(age)?|sewage|wastewater|foul|storm(water)?|combined|sanitary)*"
_TWO_WAY = ("twoway", "bidirectional", "reversible")
_LISTED = 12


@dataclass(frozen=True, kw_only=True)
class DrainOptions(MissionOptions, AvailabilityOptions):
    """Where a sewer network ends, and how its parts fail."""

    outfalls: tuple[str, ...] = option(
        (),
        "Outfalls",
        "Ids of the nodes where sewage may leave. If empty, the nodes whose type says outfall or "
        "treatment plant. Name only the plant to count an overflow as a failure.",
        advanced=False,
    )
    sewer_rate: float = option(
        0.1,
        "Blockages and collapses",
        "For reaches without a failure rate of their own. The default only ranks the reaches; "
        "take the rate from your own records.",
        unit="per km and year",
        minimum=0,
        maximum=100,
        advanced=False,
    )
    silting_rate: float | None = option(
        None,
        "Silting rate",
        "The k in capacity = exp(−k × days). Gives the interval for flushing.",
        unit="1/day",
        minimum=1e-9,
        maximum=1,
    )
    silting_loss: float = option(
        10.0,
        "Capacity lost before flushing",
        "The share of a reach's capacity that silt may take.",
        unit="%",
        minimum=0.1,
        maximum=50,
    )
    drain_states: int = option(
        2000,
        "Effort for loops",
        "The most combinations that are followed at once. More narrows the error bound of a "
        "tangled network.",
        minimum=1,
        maximum=1_000_000,
    )

    @property
    def flushing_days(self) -> float:
        """The time in which silt takes the permitted share of capacity, or NaN."""
        return float(-np.log1p(-self.silting_loss / 100) / (self.silting_rate or np.nan))


@dataclass(frozen=True, eq=False)
class Sewer:
    """Arrays over the nodes, and then the links, of a network. Loads are NaN without data."""

    network: Network
    outfall: Bools  # nodes only
    pump: Bools
    drains: Bools  # has a path to an outfall when nothing fails
    q: Floats  # its own share of time out of service
    blocked: Floats  # share of time without a path
    error: Floats  # the true value of `blocked` is this close
    r_period: Floats  # at least this chance of keeping a path for the whole period
    load_ls: Floats
    up_ls: Floats
    cut_ls: Floats
    cut_nodes: Floats
    risk_m3y: Floats
    notes: tuple[Note, ...]


def analyze_sewer(network: Network, options: DrainOptions, progress: Progress = SILENT) -> Sewer:
    """Find each node's chance of draining, and what depends on each reach.

    Capacity is not checked: any working path downstream is taken to carry the flow.
    """
    notes: list[Note] = []
    nodes, links = network.nodes, network.links
    edges = _edges(network)
    outfall = _outfalls(network, edges, options, notes)
    pump, availability = _with_pumps(network, options, notes)
    count = len(nodes) + len(links)
    graph = Drainage(count, edges, np.append(outfall, np.zeros(len(links), dtype=bool)))
    q = np.concatenate([availability.node_q, availability.link_q])
    low, high = graph.blocked(q, options.drain_states, progress.part(0, 0.45))
    failures = np.concatenate([availability.node_failures_y, availability.link_failures_y])
    q_period = -np.expm1(-np.nan_to_num(failures) * options.mission_time / HOURS_PER_YEAR)
    q_period[q == 1] = 1
    worst = graph.blocked(q_period, options.drain_states, progress.part(0.45, 0.9))[1]

    load = np.append(np.nan_to_num(nodes.demand_ls).clip(0), np.zeros(len(links)))
    manholes = np.append(~outfall, np.zeros(len(links))).astype(float)
    known = np.where(graph.drains & load.any(), 1.0, np.nan)
    cut_ls = graph.cut_off(load) * known
    notes += [*availability.notes, *_cautions(network, graph.drains, high - low, load)]
    return Sewer(
        network,
        outfall,
        pump,
        graph.drains,
        q,
        (low + high) / 2,
        (high - low) / 2,
        1 - worst,
        load,
        graph.upstream(load, progress) * known,
        cut_ls,
        np.where(graph.drains, graph.cut_off(manholes), np.nan),
        q * cut_ls / units.factor("flow", "cmy"),
        tuple(notes),
    )


def _edges(network: Network) -> Ints:
    """Make each reach a vertex between its nodes, so that only vertices fail."""
    links, table = network.links, network.link_table
    vertex = len(network.nodes) + np.arange(len(links))
    both = np.zeros(len(links), dtype=bool)
    for name in (x for x in table.columns if values.plain(str(x)) in _TWO_WAY):
        both |= values.flags(table[name])[links.feature] == 1
    forward = np.column_stack([links.start, vertex, vertex, links.end])
    paths = np.vstack([forward[~links.closed], forward[both & ~links.closed, ::-1]])
    return paths.reshape(-1, 2)


def _typed(table: pd.DataFrame, words: dict[str, str]) -> Objects:
    """Give each row the first of the kinds that any of its type columns names."""
    found = np.full(len(table), "", dtype=object)
    columns = [x for x in table.columns if _TYPE_COLUMN.fullmatch(values.plain(str(x)))]
    patterns = {kind: f"{_SEWAGE}({pattern})" for kind, pattern in words.items()}
    said = [classify(values.texts(table[name]), patterns) for name in columns]
    for kind in reversed(words):
        for column in said:
            found[column == kind] = kind
    return found


def _outfalls(network: Network, edges: Ints, options: DrainOptions, notes: list[Note]) -> Bools:
    ids = network.nodes.id
    if unknown := sorted(set(options.outfalls) - set(ids)):
        text = tr("--outfalls names {ids}, but {name} has no such node in service.")
        raise InputError(text.format(ids=", ".join(unknown), name=network.name))
    found = np.isin(ids, options.outfalls) if options.outfalls else None
    if found is None:
        found = _typed(network.node_table, _NODE_WORDS) == "outfall"
    if found.any():
        notes.append(
            Note("assumption", tr("The outfalls are: {ids}.").format(ids=_listed(ids[found])))
        )
        return found
    number = np.arange(len(ids))
    found = np.isin(number, edges[:, 1]) & ~np.isin(number, edges[:, 0])
    if not found.any():
        text = tr(
            "{name} has no outfall. Name one with --outfalls, or give it the node type outfall."
        )
        raise InputError(text.format(name=network.name))
    text = tr(
        "No node is marked as an outfall, so all {n} where the flow ends are taken as outfalls: "
        "{ids}. A gap or a reach drawn backwards makes a false one. Name them with --outfalls."
    )
    notes.append(Note("warning", text.format(n=int(found.sum()), ids=_listed(ids[found]))))
    return found


def _with_pumps(
    network: Network, options: DrainOptions, notes: list[Note]
) -> tuple[Bools, Availability]:
    """Find the pump stations. A rising main that none feeds has one at its start."""
    nodes, links = network.nodes, network.links
    kind = _typed(network.link_table, _LINK_WORDS)[links.feature]
    pump_link = (links.kind == LinkKind.PUMP) & (kind != "rising") | (kind == "pump")
    pump_link[1:] &= links.feature[1:] != links.feature[:-1]  # once, if its line was split
    pump_node = _typed(network.node_table, _NODE_WORDS) == "pump"
    lifted = links.end[(kind != "") | pump_link]
    pump_node[np.setdiff1d(links.start[kind == "rising"], lifted)] = True
    unrated = pump_node & np.isnan(nodes.fail_rate) & np.isnan(nodes.avail)
    nodes = replace(
        nodes,
        fail_rate=np.where(unrated, PUMP_FAILURES_Y, nodes.fail_rate),
        repair_h=np.where(pump_node & np.isnan(nodes.repair_h), PUMP_REPAIR_H, nodes.repair_h),
    )
    others = np.where(links.kind == LinkKind.VALVE, LinkKind.VALVE, LinkKind.PIPE)
    links = replace(links, kind=np.where(pump_link, LinkKind.PUMP, others))
    pump = np.append(pump_node, pump_link)
    if pump.any():
        text = tr(
            "The pump stations are: {ids}. One without data counts as a single pump with no "
            "standby (1.75 failures a year, 25 h each); the station tool gives a better figure."
        )
        notes.append(
            Note("assumption", text.format(ids=_listed(np.append(nodes.id, links.id)[pump])))
        )
    network = replace(network, nodes=nodes, links=links)
    return pump, link_availability(network, options, options.sewer_rate)


def _cautions(network: Network, drains: Bools, width: Floats, load: Floats) -> list[Note]:
    notes = [
        Note(
            "assumption",
            tr(
                "Sewage flows from each reach's start node to its end node, or else as it is "
                "drawn. Any working path is taken to have the capacity."
            ),
        )
    ]
    if (stuck := ~drains[: len(network.nodes)]).any():
        text = tr(
            "{n} nodes have no path to an outfall even when nothing fails: {ids}. Look below "
            "them for a gap or a reach that is drawn backwards."
        )
        notes.append(
            Note("warning", text.format(n=stuck.sum(), ids=_listed(network.nodes.id[stuck])))
        )
    if width.max() > 2e-6:
        text = tr(
            "The loops are too tangled for an exact answer: values are within {bound:.2g}. "
            "A larger --drain-states narrows that."
        )
        notes.append(Note("warning", text.format(bound=width.max() / 2)))
    if not load.any():
        text = tr("The nodes have no load (a field load_ls), so manholes are counted instead.")
        notes.append(Note("assumption", text))
    return notes


def _listed(ids: Objects) -> str:
    return ", ".join(ids[:_LISTED]) + ("…" if len(ids) > _LISTED else "")
