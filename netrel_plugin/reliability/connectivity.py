"""Structural reliability of every node and of the system, and each link's importance."""

from __future__ import annotations

import numpy as np

from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.arrays import Floats
from ..network.model import Network
from ..network.segments import find_segments, supplied
from .availability import Availability
from .cuts import find_cuts
from .options import StructureOptions
from .results import Structure

__all__ = ["StructureOptions", "connectivity", "node_dependence", "node_unreliability"]


def connectivity(
    network: Network,
    availability: Availability,
    options: StructureOptions,
    progress: Progress = SILENT,
) -> Structure:
    """Single cuts alone, with the chance of two failures at once as the bound."""
    sources = network.sources(options.tank_sources)
    if not sources.any():
        raise InputError(tr("{name} has no source.").format(name=network.name))
    segments = find_segments(network)
    cuts = find_cuts(segments, sources)
    q = availability.segment_q(segments)
    fed = supplied(network, sources)
    up = np.append(1 - q, 1.0)
    for segment in np.argsort(cuts.place):
        up[segment] *= up[cuts.dominator[segment]]
    err = min(1.0, float(q.sum() ** 2 / 2))
    count = cuts.total(network.consumers * 1.0)
    demand = cuts.total(network.consumer_demand_ls)
    system_q = float(1 - np.prod(1 - q[count > 0]))
    count, demand = count[segments.of_link], demand[segments.of_link]
    progress.update(1)
    return Structure(
        segments,
        fed,
        np.where(fed, 1 - up[segments.of_node], 1.0),
        np.where(fed, err, 0.0),
        system_q,
        err,
        np.where(count > 0, 1.0, system_q),
        np.where(count > 0, 0.0, min(1.0, q.sum())),
        np.where(count > 0, 1.0, 0.0),
        np.where(count > 0, 0.0, min(1.0, q.sum())),
        count,
        demand if network.has_demand else np.full(len(count), np.nan),
        demand if network.has_demand else count,
    )


def node_unreliability(
    network: Network,
    availability: Availability,
    options: StructureOptions,
    progress: Progress = SILENT,
) -> tuple[Floats, Floats]:
    """Each node's chance of having no path to a source, and the bound on its error."""
    structure = connectivity(network, availability, options, progress)
    return structure.node_q, structure.node_err


def node_dependence(
    network: Network,
    availability: Availability,
    options: StructureOptions,
    node: int,
    progress: Progress = SILENT,
) -> Floats:
    """For each link, by how much the node's unreliability would fall if the link never failed."""
    segments = find_segments(network)
    cuts = find_cuts(segments, network.sources(options.tank_sources))
    offset = cuts.place[segments.of_node[node]] - cuts.place
    return availability.link_q * ((offset >= 0) & (offset < cuts.size))[segments.of_link]
