"""Node demands: from a field, from customer points, or from a total spread by pipe length."""

from __future__ import annotations

import numpy as np

from ...core.errors import InputError
from ...core.text import tr
from ..arrays import Bools, Floats, Ints
from ..columns import units
from ..columns.attributes import Attributes
from ..geometry import LINE
from ..joining.lines import Lines
from ..joining.proximity import LineIndex
from ..plane import Plane, in_crs, layer_shapes, parse_crs, unreferenced_plane
from .given import Given, named


def node_demands(given: Given) -> Floats:
    """Return each node's mean demand in L/s, or all NaN if there is no demand data."""
    nodes, findings, total = given.network.nodes, given.findings, given.options.total_demand
    demand = np.where(given.junctions, np.nan_to_num(nodes.demand_ls), 0.0)
    misplaced = ~given.junctions & (nodes.demand_ls > 0)
    if misplaced.any():
        text = tr("The demand of {ids} is ignored, as a source or tank is no consumer.")
        findings.warn(text.format(ids=named(nodes.id[misplaced])))
    if "nodes" in given.layers and demand.any():
        described = np.isin(np.arange(len(nodes)), given.layers["nodes"].element)
        blank = int((described & given.junctions & np.isnan(nodes.demand_ls)).sum())
        if blank:
            findings.assume(
                tr("{count} junctions have a blank demand, read as 0.").format(count=blank)
            )
    if "customers" in given.layers:
        if demand.any():
            findings.warn(
                tr(
                    "Both nodes and customers have demands, and they are added. If they are the "
                    "same water, leave one out: --fields nodes.demand_ls="
                )
            )
        demand = demand + _of_customers(given, given.layers["customers"].attributes)
    drawn = demand[demand > 0].sum()
    if total and drawn:
        demand = np.where(demand > 0, demand * total / drawn, demand)
        text = tr("Demands of {found:.4g} L/s are scaled to the total of {total:.4g} L/s.")
        findings.assume(text.format(found=drawn, total=total))
    elif total:
        demand = demand + _by_length(given, total)
    if not (demand > 0).any():
        given.lacking.append(
            tr(
                "demands: a node field demand_ls, customer points (--customers), or a total "
                "(--total-demand)"
            )
        )
        return nodes.demand_ls
    return demand


def _serving(given: Given) -> Bools:
    """The open pipes that have a junction to draw from."""
    links = given.network.links
    return given.pipes & ~links.closed & (given.junctions[links.start] | given.junctions[links.end])


def _drawing_node(given: Given, link: Ints, at_start: Bools) -> Ints:
    """Choose the given end of each pipe, or the other if this is a source or behind a valve."""
    network = given.network
    start, end, count = network.links.start[link], network.links.end[link], len(network.nodes)
    near, far = np.where(at_start, start, end), np.where(at_start, end, start)
    valves = network.valves
    valved: Ints | list[int] = valves.link * count + valves.node if valves is not None else []
    behind_valve = np.isin(link * count + near, valved) & ~np.isin(link * count + far, valved)
    return np.where(~given.junctions[near] | (behind_valve & given.junctions[far]), far, near)


def _by_length(given: Given, total: float) -> Floats:
    links, count = given.network.links, len(given.network.nodes)
    pipes = np.flatnonzero(_serving(given) & given.fed[links.start] & (links.length_m > 0))
    if not len(pipes):
        return np.zeros(count)
    length = links.length_m[pipes]
    ends = _drawing_node(given, np.tile(pipes, 2), np.repeat([True, False], len(pipes)))
    given.findings.assume(
        tr(
            "The total demand of {total:.4g} L/s is spread evenly over {km:.1f} km of supplied "
            "pipe, trunk mains too."
        ).format(total=total, km=length.sum() / 1000)
    )
    return np.bincount(ends, np.tile(length, 2), count) * total / (2 * length.sum())


def _of_customers(given: Given, customers: Attributes) -> Floats:
    network, options, name = given.network, given.options, customers.layer.name
    demand = customers.numbers("demand_ls")
    blank = np.isnan(demand)
    if blank.any():
        text = tr("{count} of {all} customers have no demand and draw {demand:g} L a day each.")
        given.findings.assume(
            text.format(count=int(blank.sum()), all=len(blank), demand=options.customer_demand)
        )
        demand = np.where(blank, options.customer_demand * units.factor("flow", "lpd"), demand)
    fallback = parse_crs(getattr(options, "crs", ""))
    shapes, own = layer_shapes(customers.layer, given.findings)
    shapes, _ = in_crs(customers.layer, shapes, own, network.crs, fallback, given.findings)
    xy = shapes.places(len(demand))
    node = _nearest_nodes(given, xy[:, :2])
    placed = node >= 0
    if not placed.any():
        raise InputError(
            tr(
                "No customer of {layer} is within {reach:g} m of a pipe. Check the layer's "
                "coordinate system, or raise --customer-reach."
            ).format(layer=name, reach=options.customer_reach)
        )
    far = tr("This customer is more than {reach:g} m from every pipe and is left out.")
    for row in np.flatnonzero(~placed).tolist():
        message = far.format(reach=options.customer_reach)
        given.findings.problem("off_network", name, customers.id(row), message, xy[row])
    text = tr(
        "{count} customers draw {demand:.4g} L/s, each at the nearer end of the nearest pipe."
    )
    given.findings.assume(text.format(count=int(placed.sum()), demand=demand[placed].sum()))
    if not placed.all():
        text = tr("{count} customers with {demand:.4g} L/s are too far from any pipe and left out.")
        given.findings.warn(text.format(count=int((~placed).sum()), demand=demand[~placed].sum()))
    return np.bincount(node[placed], demand[placed], len(network.nodes)).astype(float)


def _nearest_nodes(given: Given, xy: Floats) -> Ints:
    shapes, crs = given.link_shapes, given.network.crs
    shapes = shapes.select(_serving(given)[shapes.row] & (shapes.kind == LINE))
    node = np.full(len(xy), -1)
    if not len(shapes):
        return node
    plane = Plane.around(crs, shapes.xyz) if crs else unreferenced_plane(shapes)
    lines, reach = Lines(shapes, plane), given.options.customer_reach
    index = LineIndex(lines)
    for radius in (reach / 16, reach / 4, reach):  # most are near, and a wide search costs memory
        waiting = np.flatnonzero(node < 0)
        if len(waiting):
            found = index.contacts(plane.metres(xy[waiting]), radius).nearest()
            at_start = found.along <= lines.length[found.part] / 2
            node[waiting[found.point]] = _drawing_node(given, shapes.row[found.part], at_start)
    return node
