"""Structural reliability of every node and of the system, and each link's importance.

Links and nodes fail independently, and links carry water both ways. With isolation valves, a
failure closes its whole segment.
"""

from __future__ import annotations

import math

import numpy as np

from ..core.errors import InputError
from ..core.notes import Note
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.arrays import Bools, Floats
from ..network.model import Network, NodeKind
from ..network.segments import Segments, find_segments
from .availability import Availability
from .options import StructureOptions
from .results import Structure
from .supply import Supply, System

__all__ = ["StructureOptions", "connectivity", "node_dependence", "node_unreliability"]

# A drop is reported if it is known to a tenth of a percentage point, or to a tenth of itself.
_DROP_ABSOLUTE, _DROP_RELATIVE = 1e-3, 0.1


def connectivity(
    network: Network,
    availability: Availability,
    options: StructureOptions,
    progress: Progress = SILENT,
) -> Structure:
    """Find the chance of a path to a source for each node and for all consumers at once.

    These are reachability and connectivity in Dašić and Đorđević (2010). With chosen terminals,
    the system figure is the K-terminal reliability of Pilch, Szybka and Tuszyńska instead.
    """
    terminals = _terminals(network, options)
    segments, sources = find_segments(network), network.sources(options.tank_sources)
    node_q, node_err = np.full((2, len(network.nodes)), np.nan)
    cut_nodes, cut_ls, loss = np.full((3, len(network.links)), np.nan)
    fed = np.zeros(len(network.nodes), dtype=bool)
    if terminals is None or sources.any():
        supply = _supply(network, segments, availability, options, progress.part(0, 0.1))
        fed, consumers = supply.fed, network.consumers * 1.0
        weight = network.consumer_demand_ls if network.has_demand else consumers
        reach = supply.reach(progress.part(0.1, 0.4))
        node_q, node_err = supply.node_unreliability(reach)
        loss = supply.loss_if_down(reach, weight, progress.part(0.4, 0.5))
        del reach  # frees the record of its sweep before the next one is made
        cut_nodes = supply.cuts.total(consumers)[segments.of_link]
        if network.has_demand:
            cut_ls = supply.cuts.total(weight)[segments.of_link]
    if terminals is None:
        _require_supplied_consumer(network, fed)
        system = supply.system(network.consumers, progress.part(0.5, 1))
    else:
        system = _k_terminal(segments, terminals, availability, options, progress.part(0.5, 1))
    progress.update(1)

    r, q = math.exp(system.log_r), 0.0 - math.expm1(system.log_r)
    err, possible = r * system.relative_err, system.log_r > -math.inf
    vague = possible & (system.drop_err > np.maximum(_DROP_ABSOLUTE, _DROP_RELATIVE * system.drop))
    drop = np.where(vague, np.nan, system.drop)
    notes = (
        *_assumptions(network, options, sources, terminals),
        *_warnings(network, sources, fed, possible),
        *_limits(options, max(err, np.nan_to_num(node_err).max()), int(vague.sum())),
    )
    return Structure(
        segments=segments,
        sources=sources,
        supplied=fed,
        node_q=node_q,
        node_err=node_err,
        of_consumers=terminals is None,
        system_q=q,
        system_r=r,
        system_err=err,
        q_if_down=np.where(drop == 1, 1.0, np.minimum(q + r * drop, 1.0)),
        if_down_err=np.minimum(err * (1 - system.drop) + r * system.drop_err, 1.0),
        drop=drop if possible else np.full(len(drop), np.nan),
        drop_err=system.drop_err if possible else np.full(len(drop), np.nan),
        cut_nodes=cut_nodes,
        cut_ls=cut_ls,
        loss_if_down=loss,
        notes=notes,
    )


def node_unreliability(
    network: Network,
    availability: Availability,
    options: StructureOptions,
    progress: Progress = SILENT,
) -> tuple[Floats, Floats]:
    """Each node's chance of having no path to a source, and the bound on its error."""
    supply = _supply(network, find_segments(network), availability, options, progress.part(0, 0.2))
    return supply.node_unreliability(supply.reach(progress.part(0.2, 1)))


def node_dependence(
    network: Network,
    availability: Availability,
    options: StructureOptions,
    node: int,
    progress: Progress = SILENT,
) -> Floats:
    """For each link, by how much the node's unreliability would fall if the link never failed."""
    supply = _supply(network, find_segments(network), availability, options, progress.part(0, 0.2))
    weight = np.zeros(len(network.nodes))
    weight[node] = 1
    reach = supply.reach(progress.part(0.2, 0.8))
    return availability.link_q * supply.loss_if_down(reach, weight, progress.part(0.8, 1))


def _supply(
    network: Network,
    segments: Segments,
    availability: Availability,
    options: StructureOptions,
    progress: Progress,
) -> Supply:
    sources = network.sources(options.tank_sources)
    if sources.any():
        return Supply(segments, sources, availability, options, progress)
    if network.sources().any():
        text = tr("{name} has tanks but no reservoir. Turn 'Tanks are sources' back on.")
    else:
        text = tr(
            "{name} has no source. Add a layer of sources (--sources), or set node_type to "
            "'reservoir' or 'tank' for at least one node."
        )
    raise InputError(text.format(name=network.name))


def _require_supplied_consumer(network: Network, fed: Bools) -> None:
    if not network.consumers.any():
        text = tr("{name} has no consumer: every node is a reservoir or a tank. Check node_type.")
        raise InputError(text.format(name=network.name))
    if not (network.consumers & fed).any():
        raise InputError(
            tr(
                "{name}: no consumer has a path to a source, even with every pipe in service. "
                "Check that the sources lie on the pipes and that their pipes and valves are open."
            ).format(name=network.name)
        )


def _terminals(network: Network, options: StructureOptions) -> Bools | None:
    """Mark the nodes that must be connected to each other; None for consumers and sources."""
    if not options.terminal_nodes:
        return ~network.nodes.inserted if options.terminals == "all" else None
    row = {name: index for index, name in enumerate(network.nodes.id)}
    unknown = [name for name in options.terminal_nodes if name not in row]
    if unknown:
        raise InputError(
            tr("{name} has no node {ids}. Check the ids given for --terminal-nodes.").format(
                name=network.name, ids=", ".join(map(repr, unknown[:5]))
            )
        )
    terminals = np.zeros(len(network.nodes), dtype=bool)
    terminals[[row[name] for name in options.terminal_nodes]] = True
    if terminals.sum() < 2:
        raise InputError(tr("--terminal-nodes needs at least two different nodes."))
    return terminals


def _k_terminal(
    segments: Segments,
    terminals: Bools,
    availability: Availability,
    options: StructureOptions,
    progress: Progress,
) -> System:
    """Terminals are connected to each other when the first, as the only source, feeds them all."""
    first = np.arange(len(terminals)) == np.argmax(terminals)
    supply = Supply(segments, first, availability, options, progress.part(0, 0.1))
    if not supply.fed[terminals].all():
        return System(-math.inf, 0.0, *np.zeros((2, len(segments.of_link))))
    return supply.system(terminals, progress.part(0.1, 1))


def _assumptions(
    network: Network, options: StructureOptions, sources: Bools, terminals: Bools | None
) -> list[Note]:
    nodes = network.nodes
    tanks = int((nodes.kind == NodeKind.TANK).sum())
    inflows = int(((nodes.kind == NodeKind.JUNCTION) & (nodes.demand_ls < 0)).sum())
    texts = [tr("For the path to a source, links fail independently and carry water both ways.")]
    if network.valves is not None:
        texts.append(tr("A failure closes its whole segment, up to the nearest working valves."))
    if tanks and options.tank_sources:
        texts.append(
            tr("Tanks ({n}) count as sources, however long a repair takes.").format(n=tanks)
        )
    elif tanks:
        texts.append(tr("{n} tanks do not count as sources.").format(n=tanks))
    if inflows:
        text = tr("{n} junctions with a negative demand count as neither sources nor consumers.")
        texts.append(text.format(n=inflows))
    if sources.any() and not network.has_demand:
        texts.append(tr("With no demand data, every junction counts as a consumer."))
    if terminals is not None:
        text = tr(
            "The system reliability is the chance that {n} nodes are connected to each other."
        )
        texts.append(text.format(n=int(terminals.sum())))
    return [Note("assumption", text) for text in texts]


def _warnings(network: Network, sources: Bools, fed: Bools, possible: bool) -> list[Note]:
    texts = []
    if not sources.any():
        texts.append(tr("There is no source, so nodes have no reliability of their own."))
    elif dry := int((network.consumers & ~fed).sum()):
        text = tr(
            "{n} consumers have no path to a source even with every pipe in service. Their "
            "reliability is 0, and the figures for all consumers leave them out."
        )
        texts.append(text.format(n=dry))
    if not possible:
        texts.append(
            tr(
                "The system reliability is 0, so no link can lower it: the nodes that it asks for "
                "lie in separate parts of the network, or behind something with availability 0."
            )
        )
    return [Note("warning", text) for text in texts]


def _limits(options: StructureOptions, bound: float, vague: int) -> list[Note]:
    notes = []
    if bound > options.tolerance:
        text = tr(
            "Structural reliability is guaranteed to within {bound:.1e}, not the {wanted:g} asked "
            "for: the sweep reached its limit on time (--sweep-time), states or memory."
        )
        text = text.format(bound=bound, wanted=options.tolerance)
        notes.append(Note("warning" if bound > _DROP_ABSOLUTE else "assumption", text))
    if vague:
        text = tr(
            "For {n} links the system reliability with the link out is left empty, because its "
            "error bound is too wide."
        )
        notes.append(Note("warning", text.format(n=vague)))
    return notes
