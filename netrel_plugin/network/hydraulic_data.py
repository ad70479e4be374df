"""From layers to a hydraulic model, or to a note that says which data would give one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.text import tr
from .arrays import Objects
from .columns.attributes import Placed
from .inp.engine_text import engine_model, no_model
from .inp.model import parse_model
from .model import HydraulicModel, Network
from .modelling.demands import node_demands
from .modelling.directions import directed_links
from .modelling.draft import Draft, start_draft
from .modelling.elevations import node_elevations
from .modelling.given import Given, named
from .modelling.link_rows import add_links
from .modelling.node_rows import add_nodes
from .modelling.options import ModelOptions
from .modelling.pipes import check_diameters, pipe_diameters, pipe_roughness


def add_hydraulics(
    network: Network,
    layers: Mapping[str, Placed],
    files: Mapping[str, Path],
    options: ModelOptions,
    progress: Progress,
) -> Network:
    """Fill in demands, elevations and roughness, and build the model if the data suffices.

    A model needs elevations, demands, diameters, each source's head and each pump's duty; none
    of these is invented. Demands are kept even without a model, since they rank the pipes.
    """
    given = Given(network, layers, options)
    demand = node_demands(given)
    progress.update(0.2)
    elevation = network.nodes.elev_m
    if not given.unsettled:
        elevation = node_elevations(given, files.get("dem"), progress.part(0.2, 0.4))
    check_diameters(given)
    built = replace(network, nodes=replace(network.nodes, demand_ls=demand, elev_m=elevation))
    has_head = not np.isnan(network.nodes.head_m).all()
    if not network.sources().any():
        given.lacking.append(tr("a source (--sources)"))
    if not given.lacking and not given.unsettled:
        given.network = replace(network, links=directed_links(given))
        built = _with_model(replace(built, links=given.network.links), given, progress)
    elif not (given.unsettled or has_head or options.source_pressure is not None):
        given.lacking.append(tr("the head of each source: a field head_m, or --source-pressure"))
    notes = [*given.findings.notes, *(given.defaults.notes if built.model else ())]
    notes += [no_model("warning", text) for text in given.unsettled]
    if given.lacking:
        text = tr("A hydraulic model needs {data}.").format(data="; ".join(given.lacking))
        notes.append(no_model("assumption", text))
    progress.update(1)
    return replace(
        built,
        notes=(*network.notes, *notes),
        problems=(*network.problems, *given.findings.problems),
    )


def _with_model(network: Network, given: Given, progress: Progress) -> Network:
    draft = start_draft(given)
    roughness = pipe_roughness(given, draft.settings.headloss, draft.imported)
    heads = add_nodes(draft, given, network.nodes.elev_m, network.nodes.demand_ls)
    names = add_links(draft, given, pipe_diameters(given, draft.imported), roughness)
    progress.update(0.6)
    if given.unsettled:
        given.lacking.clear()  # the data is there, but for its unit
    if given.lacking or given.unsettled:
        return network
    _drop_leaks_of_absent(draft, network, names)
    try:
        model = parse_model(draft.document, progress.part(0.6, 0.9))
    except InputError as error:  # such as a control on a pipe that is no longer there
        given.findings.notes.append(no_model("warning", str(error)))
        return network
    engine, notes = engine_model(model)
    given.findings.notes += [*draft.document.notes, *notes]
    if engine is None:
        return network
    closed = np.array([model.links.records[name]["status"] == "closed" for name in names])
    reopened = network.links.closed & ~closed
    if reopened.any():
        text = tr("{ids} is marked as closed, but counts as open, since a control opens it.")
        given.findings.warn(text.format(ids=named(names[reopened])))
    node_ids = dict(zip(model.nodes.records, engine.node_ids, strict=True))
    link_ids = dict(zip(model.links.records, engine.link_ids, strict=True))
    return replace(
        network,
        nodes=replace(network.nodes, head_m=heads),
        links=replace(network.links, roughness=roughness, closed=closed),
        model=HydraulicModel(
            engine.text,
            np.array([node_ids[name] for name in network.nodes.id], dtype=object),
            np.array([link_ids[name] for name in names], dtype=object),
        ),
    )


def _drop_leaks_of_absent(draft: Draft, network: Network, link_names: Objects) -> None:
    """Let the emitter or leak of a deleted feature go with it."""
    sections = draft.document.sections
    for section, present in (("EMITTERS", set(network.nodes.id)), ("LEAKAGE", set(link_names))):
        sections[section] = [row for row in sections[section] if row.words[0] in present]
