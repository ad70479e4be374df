"""Isolation valves: what each can do, and at which end of which link it sits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ...core.text import tr
from ..arrays import Bools, Floats, Ints, Objects
from ..columns.attributes import Attributes
from ..columns.fields import match_fields
from ..columns.schemas import VALVE_ID
from ..columns.states import classify
from ..features.drawing import Drawn
from ..features.ids import feature_numbers, report_ids, unique_ids
from ..geometry import points
from ..layer import Layer
from ..model import Valves
from ..options import NetworkOptions
from ..problems import Findings
from .graph import SAME_SPOT_M, Graph
from .proximity import Contacts

_PURPOSES = {
    # On a branch of their own: open or closed, they do nothing to the main.
    "side": "^air|air(valve|rel|vac)|^arv|^av$|vacuum|blowoff|^bo$|drain|washout|scour|flush|"
    "hydrant|^service|curbstop|relief|ventos|ventouse|vidange|purg|desague|luft|entleer|sfiato|"
    "scarico",
    "control": "check|chk|nonreturn|^nrv|reflux|backflow|reduc|^prv|^prval|sustain|^psv|^fcv|"
    "regulat|altitude|clapet|retenc|ruckschlag|druckminder",
}


@dataclass(frozen=True, eq=False)
class Seats:
    """The valves that were placed, each at the end of ``link`` that meets ``node``."""

    id: Objects
    link: Ints
    node: Ints
    closed: Bools
    xyz: Floats

    def working(self, link_number: Ints, node_number: Ints) -> Valves | None:
        """The open valves, if there are any, with the graph's links and nodes renumbered."""
        kept = ~self.closed
        if not kept.any():
            return None
        return Valves.of(
            self.id[kept],
            link=link_number[self.link[kept]],
            node=node_number[self.node[kept]],
            geometry=points(self.xyz[kept]),
        )


@dataclass(frozen=True, eq=False)
class Names:
    """What valves may refer to, and where the water comes from."""

    features: Objects  # the id of each link feature
    nodes: Objects  # the ids of the first nodes
    sources: Ints


def seat_valves(
    graph: Graph, layer: Drawn, names: Names, options: NetworkOptions, cut: bool, findings: Findings
) -> Seats:
    """Place the closed valves, and the open ones that can isolate.

    With ``cut`` a pipe is cut at its valve; without, the valve moves to the pipe's nearer end.
    """
    attributes, junctions = layer.attributes, len(graph.xyz)
    _match_node_beside(attributes)
    ids = unique_ids(attributes.texts("valve_id"), feature_numbers(attributes, "valve"))
    report_ids(attributes, "valve_id", ids, layer.places, findings)
    wanted, closed = _wanted(layer, findings)
    feature = _positions(names.features, attributes.texts("link_id"))
    repeated = _positions(names.features, attributes.texts("link_id") + "#2") >= 0
    feature[repeated] = -1  # several pipes have that id, so the place must decide
    link, node = _named_ends(graph, feature, _positions(names.nodes, attributes.texts("at_node")))

    xy = graph.lines.plane.metres(layer.places)
    xy[~wanted | (link >= 0)] = np.nan
    near = _contacts(graph, xy, feature, options)
    if cut:
        graph.nodes_at(near, options.snap_tolerance)
        link, node = _named_ends(graph, np.where(link >= 0, feature, -1), node)
    link[near.point] = graph.link_at(near.part, near.along)
    node[near.point], gap = graph.nearer_end(link[near.point], near.along)
    on_node = near.point[(gap <= SAME_SPOT_M) & (feature[near.point] < 0)]
    turn = _turns(node[on_node], closed[on_node]) * (node[on_node] < junctions)
    link[on_node], unclear = _choose_links(graph, node[on_node], turn, names.sources)

    for row in on_node[unclear]:
        text = tr("Valve {id} is drawn on a junction. It is taken to be on {pipe}.")
        message = text.format(id=ids[row], pipe=names.features[graph.feature[link[row]]])
        findings.problem("valve", layer.name, ids[row], message, layer.places[row])
    for row in np.flatnonzero(wanted & (link < 0)):
        if closed[row]:
            text = tr("The closed valve {id} is on no pipe, so it closes nothing.")
        else:
            text = tr("Valve {id} is on no pipe, so it isolates nothing.")
        findings.problem(
            "off_network", layer.name, ids[row], text.format(id=ids[row]), layer.places[row]
        )

    rows = np.flatnonzero(wanted & (link >= 0))
    rows = rows[np.argsort(~closed[rows], kind="stable")]
    repeated = pd.DataFrame({"link": link[rows], "node": node[rows]}).duplicated().to_numpy()
    for row in rows[repeated]:
        message = tr("Valve {id} is in the same place as another, and they count as one.")
        findings.problem(
            "duplicate",
            layer.name,
            ids[row],
            message.format(id=ids[row]),
            layer.places[row],
            "info",
        )
    rows = np.sort(rows[~repeated])
    xyz = np.where(np.isnan(layer.places[rows, :1]), graph.xyz[node[rows]], layer.places[rows])
    findings.assume(
        tr(
            "{layer}: {working} valves can isolate, and {closed} closed ones break the path."
        ).format(
            layer=layer.name, working=int((~closed[rows]).sum()), closed=int(closed[rows].sum())
        )
    )
    if closed[rows].all():
        text = tr("{layer} has no working valve on a pipe, so each pipe counts as shut off alone.")
        findings.warn(text.format(layer=layer.name))
    return Seats(ids[rows], link[rows], node[rows], closed[rows], xyz)


def _match_node_beside(attributes: Attributes) -> None:
    """Beside a ``link_id``, read ``node_id`` as the node at the valve, not as the valve's id."""
    matches = attributes.matches
    alias = [matches[name].alias for name in ("link_id", "valve_id", "at_node") if name in matches]
    chosen = any(text.lower().startswith("valves.valve_id") for text in attributes.options.fields)
    if alias == ["linkid", "nodeid"] and "valve_id" in matches and not chosen:
        matches["at_node"] = matches.pop("valve_id")
        others = attributes.layer.frame.drop(columns=matches["at_node"].column)
        matches |= match_fields(Layer(attributes.layer.name, others), "", [VALVE_ID])


def _wanted(layer: Drawn, findings: Findings) -> tuple[Bools, Bools]:
    """Mark the valves that matter, and the closed ones."""
    attributes, states = layer.attributes, layer.states
    used = attributes.used
    if attributes.has("epa_type"):  # a layer of all nodes; Giswater's VALVE is a control valve
        others = "junction|reservoir|tank|inlet|pump|undefined"
        others += "|valve$" if attributes.matches["epa_type"].alias == "epatype" else ""
        kinds = classify(attributes.texts("epa_type"), {"other": others})
        used = used & (kinds == "") if (kinds == "").any() else used
    purposes = [
        classify(attributes.texts(name), _PURPOSES, True) for name in ("function", "valve_type")
    ]
    side = used & ((purposes[0] == "side") | (purposes[1] == "side"))
    closed = used & states.closed & ~side
    control = used & ~side & ~closed & ((purposes[0] == "control") | (purposes[1] == "control"))
    broken = used & ~side & ~closed & ~control & states.broken
    for idle, text in (
        (side, tr("{layer}: {n} air, drain, hydrant and service valves isolate nothing.")),
        (control, tr("{layer}: {n} check and control valves isolate nothing.")),
        (broken, tr("{layer}: {n} broken valves isolate nothing.")),
    ):
        if idle.any():
            findings.assume(text.format(layer=layer.name, n=int(idle.sum())))
    return used & ~side & ~control & ~broken, closed


def _positions(known: Objects, names: Objects) -> Ints:
    number = {name: index for index, name in reversed(list(enumerate(known))) if name}
    return np.array([number.get(name, -1) for name in names], dtype=np.int64)


def _named_ends(graph: Graph, feature: Ints, node: Ints) -> tuple[Ints, Ints]:
    """Find the link of each valve that names both a pipe and a node at its end."""
    link = np.full(len(feature), -1)
    rows = np.flatnonzero((feature >= 0) & (node >= 0))
    if len(rows):
        ends = {
            (owner, end): index
            for side in (graph.start, graph.end)
            for index, (owner, end) in enumerate(
                zip(graph.feature.tolist(), side.tolist(), strict=True)
            )
        }
        link[rows] = [ends.get((feature[row], node[row]), -1) for row in rows]
    return link, np.where(link >= 0, node, -1)


def _contacts(graph: Graph, xy: Floats, feature: Ints, options: NetworkOptions) -> Contacts:
    """Find each valve's place: on the pipe that it names, or on the nearest in the tolerance."""
    named = feature >= 0
    found = graph.index.contacts(np.where(named[:, None], np.nan, xy), options.snap_tolerance)
    reach = max(options.source_reach, options.snap_tolerance)
    own = graph.index.contacts(np.where(named[:, None], xy, np.nan), reach)
    own = own.select(graph.lines.shapes.row[own.part] == feature[own.point])
    both = (np.concatenate([getattr(found, n), getattr(own, n)]) for n in vars(found))
    return Contacts(*both).nearest()


def _turns(nodes: Ints, closed: Bools) -> Ints:
    """Count the valves on each node from 0. The closed ones come first, and count as one."""
    earlier = pd.Series(~closed).groupby(nodes).cumsum().to_numpy(dtype=np.int64) - 1
    return np.where(closed, 0, earlier + np.isin(nodes, nodes[closed]))


def _choose_links(graph: Graph, nodes: Ints, turn: Ints, sources: Ints) -> tuple[Ints, Bools]:
    """Choose a pipe for valves drawn right on a node, and mark the choices that are guesses.

    Between two pipes it is the one leading away from the sources, so the node stays on the
    supplied side. At a junction it is the pipe least in line with another: the branch. Further
    valves on that node take the other pipes in ``turn``.
    """
    count, length = len(graph.xyz), graph.high - graph.low
    distance = np.zeros(count)
    if len(sources) and len(nodes):
        ends = (graph.start.astype(np.int32), graph.end.astype(np.int32))
        weights = coo_matrix((length + SAME_SPOT_M, ends), shape=(count, count)).tocsr()
        distance = dijkstra(weights, directed=False, indices=sources, min_only=True)
    link = np.tile(np.flatnonzero(graph.is_pipe[graph.feature] & (graph.part >= 0)), 2)
    leaves = np.arange(len(link)) < len(link) // 2
    node = np.where(leaves, graph.start[link], graph.end[link])
    beyond = np.where(leaves, graph.end[link], graph.start[link])
    order = np.lexsort((-length[link], -np.round(distance[beyond], 3), node))
    link, leaves, node = link[order], leaves[order], node[order]
    low, high = np.searchsorted(node, nodes), np.searchsorted(node, nodes, "right")
    chosen = link[low]
    unclear = (high - low > 2) | ((high - low == 2) & (turn > 0))
    for index in np.flatnonzero(unclear):
        around = slice(low[index], high[index])
        ranked = link[around][_branches_first(graph, link[around], leaves[around])]
        chosen[index] = ranked[turn[index] % len(ranked)]
    return chosen, unclear


def _branches_first(graph: Graph, link: Ints, leaves: Bools) -> Ints:
    low, high, part = graph.low[link], graph.high[link], graph.part[link]
    step = np.minimum(high - low, 2.0)
    here = graph.lines.point(part, np.where(leaves, low, high))
    there = graph.lines.point(part, np.where(leaves, low + step, high - step))
    heading = graph.lines.plane.metres(there - here)
    heading /= np.maximum(np.hypot(*heading.T), 1e-12)[:, None]
    return np.argsort(-np.round((heading @ heading.T).min(axis=1), 2), kind="stable")
