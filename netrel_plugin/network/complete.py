"""Adding to an EPANET model what its file cannot hold: a CRS, isolation valves, and checks."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..core.options import describe
from ..core.text import tr
from .arrays import Ints
from .checks import checked
from .columns.fields import check_overrides
from .features.drawing import Drawn, draw_layers
from .features.lengths import drawn_lengths, report_disagreement, scale_from_lengths
from .features.link_features import DIAMETER_RANGE_MM
from .geometry import Shapes
from .joining.graph import Graph
from .joining.lines import Lines
from .joining.valve_links import with_valve_links
from .joining.valves import Names, seat_valves
from .layer import Layer
from .limits import check_size
from .model import LinkKind, Network
from .options import NetworkOptions
from .plane import Plane, parse_crs
from .problems import Findings

_FOR_MODELS = ("crs", "isolating_valves")
_FOR_VALVES = ("fields", "snap_tolerance", "source_reach")


def complete_model(network: Network, valves: Layer | None, options: NetworkOptions) -> Network:
    """Give a model its CRS and its valves, and check it. Its links are never cut."""
    findings = Findings()
    layers = {} if valves is None else {"valves": valves}
    check_overrides(options.fields, layers)
    _report_unused(network, options, valves is not None, findings)
    if valves is not None:
        check_size(valves.name, len(valves.frame))
    layers["pipes"] = Layer(network.name, network.link_table[["geometry"]])
    drawn, crs = draw_layers(layers, parse_crs(options.crs), options, findings)
    if crs is not None:
        network = replace(
            network,
            node_table=network.node_table.set_crs(crs, allow_override=True),
            link_table=network.link_table.set_crs(crs, allow_override=True),
        )
    pipes, links = drawn["pipes"], network.links
    plane = Plane.around(crs, pipes.shapes.xyz)
    drawn_m = drawn_lengths(pipes.shapes, plane, len(links))
    stated_m = np.where(links.kind == LinkKind.PIPE, links.length_m, np.nan)
    if crs is not None:
        report_disagreement(network.name, links.id, stated_m, drawn_m, pipes.places, findings)
    elif (scale := scale_from_lengths(stated_m, drawn_m)) > 0:
        plane = Plane(None, np.full(2, scale))
    _check_diameters(network, pipes, findings)
    if valves is not None:
        network = _with_valves(network, pipes.shapes, plane, drawn["valves"], options, findings)
    return checked(with_valve_links(network, options.isolating_valves, findings), findings)


def _report_unused(
    network: Network, options: NetworkOptions, has_valves: bool, findings: Findings
) -> None:
    used = _FOR_MODELS + _FOR_VALVES * has_valves
    flags = [
        item.flag
        for item in describe(NetworkOptions)
        if item.name not in used and getattr(options, item.name) != item.default
    ]
    if flags:
        text = tr(
            "These options apply to layers, and change nothing in the EPANET model {name}: "
            "{flags}. Change the model itself, or turn it into layers with importinp."
        )
        findings.warn(text.format(name=network.name, flags=", ".join(flags)))


def _check_diameters(network: Network, pipes: Drawn, findings: Findings) -> None:
    links, (low, high) = network.links, DIAMETER_RANGE_MM
    odd = (links.kind == LinkKind.PIPE) & ((links.diam_mm < low) | (links.diam_mm > high))
    text = tr("Pipe {id} has the implausible diameter {mm:g} mm, which is used as it is.")
    for link in np.flatnonzero(odd):
        message = text.format(id=links.id[link], mm=links.diam_mm[link])
        findings.problem("value", network.name, links.id[link], message, pipes.places[link])


def _with_valves(
    network: Network,
    shapes: Shapes,
    plane: Plane,
    layer: Drawn,
    options: NetworkOptions,
    findings: Findings,
) -> Network:
    links, lines = network.links, Lines(shapes, plane)
    part, high = np.full(len(links), -1), np.zeros(len(links))
    part[shapes.row], high[shapes.row] = np.arange(len(lines)), lines.length
    xyz = np.full((len(network.nodes), 3), np.nan)
    xyz[links.start[shapes.row]] = shapes.xyz[shapes.first[:-1]]
    xyz[links.end[shapes.row]] = shapes.xyz[shapes.first[1:] - 1]
    is_pipe, low = links.kind == LinkKind.PIPE, np.zeros(len(links))
    graph = Graph(
        lines, is_pipe, xyz, np.arange(len(links)), part, low, high, links.start, links.end
    )
    names = Names(links.id, network.nodes.id, np.flatnonzero(network.sources()))
    seats = seat_valves(graph, layer, names, options, False, findings)
    findings.assume(tr("Pipes of a model are not cut: a valve acts at the nearer end of its pipe."))
    layer.report_unreadable(findings)
    findings.notes[:0] = layer.attributes.notes
    network = _closed(network, graph.feature[seats.link[seats.closed]], findings)
    return replace(network, valves=seats.working(graph.feature, np.arange(len(xyz))))


def _closed(network: Network, link: Ints, findings: Findings) -> Network:
    """Close links in the graph and in the engine's model, except those that the model operates."""
    closed, model, rows = network.links.closed.copy(), network.model, []
    operated = set()
    if model is not None:
        operated = set(re.findall(r"(?mi)^(?:\w+ )?(?:LINK|PIPE|PUMP|VALVE) (\S+)", model.text))
        operated |= set(re.findall(r"(?mi)^(\S+) .* CV(?: ;.*)?$", model.text))
    for index in np.unique(link):
        name = "" if model is None else model.link_ids[index]
        if name in operated:
            text = tr(
                "A closed valve lies on {id}, which has a check valve or a control in the model. "
                "The model decides: close the link there."
            )
            findings.warn(text.format(id=network.links.id[index]))
        else:
            closed[index] = True
            rows += [f"{name} Closed\n"] if name else []
    if model is not None and rows:
        body = model.text.rpartition("[END]")[0]
        model = replace(model, text=f"{body}[STATUS]\n{''.join(rows)}\n[END]\n")
    return replace(network, links=replace(network.links, closed=closed), model=model)
