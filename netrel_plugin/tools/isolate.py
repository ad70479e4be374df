"""The ``isolate`` tool: the valves to close for each pipe, and the valves that matter most."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.notes import Note
from ..core.options import OptionGroup, option
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.arrays import Bools, Floats
from ..network.model import Network, Valves
from ..network.segments import find_segments, supplied
from ..output.by_tool import isolation as tables
from ..output.problems import PROBLEMS, problem_table
from ..output.result import Result, Value
from ..reliability.availability import HOURS_PER_YEAR, AvailabilityOptions, link_availability
from ..reliability.cuts import find_cuts
from ..reliability.isolation import Shutoff, extra_loss, shut_off, valve_sides
from ..reliability.options import SourceOptions
from .networks import NETWORK_INPUTS, NetworkOptions, load_network, require_source
from .tool import Inputs, Tool

_LISTED = 12


@dataclass(frozen=True, kw_only=True)
class RepairOptions(OptionGroup):
    """The break to shut off."""

    broken: tuple[str, ...] = option(
        (),
        "Pipes to shut off",
        "Ids of the pipes under repair, separated by commas, to map what is left without water. "
        "Every pipe's valves are listed either way.",
        advanced=False,
    )


@dataclass(frozen=True, kw_only=True)
class IsolateOptions(RepairOptions, SourceOptions, AvailabilityOptions, NetworkOptions):
    """All options of ``isolate``."""


def isolate(network: Network, options: IsolateOptions, progress: Progress = SILENT) -> Result:
    """Find each pipe's segment and valves, rank the valves, and shut off the chosen pipes."""
    valves = _working_valves(network)
    require_source(network)
    broken = _broken_links(network, options.broken)
    sources, segments = network.sources(options.tank_sources), find_segments(network)
    cuts, sides = find_cuts(segments, sources), valve_sides(valves, segments)
    weights = [network.consumers.astype(float), network.consumer_demand_ls]
    availability = link_availability(network, options)
    extra = extra_loss(cuts, sources, sides, weights, progress)
    columns = _valve_columns(network, valves, extra, availability.segment_q(segments)[sides])

    cut = [cuts.total(values) for values in weights]
    found = {"pipes": tables.segment_pipes(network, segments, valves.id, sides, cut)}
    summary: dict[str, Value] = dict.fromkeys(field.name for field in tables.FIGURES)
    summary["segments"] = len(np.unique(segments.of_link[~network.links.closed]))
    summary["valves"] = len(valves)
    headlines = _general_headlines(summary, columns)
    shutoff = shut_off(network, valves, segments, sources, broken) if broken.any() else None
    if shutoff is not None:
        tasks = [shutoff.holds_supply, shutoff.to_close]
        columns["valve_task"] = np.select(tasks, ["close", "drain"], "open")
        found |= tables.shutoff_tables(network, segments, broken, shutoff)
        summary |= _shutoff_figures(network, shutoff, sources)
        headlines = _shutoff_headlines(valves, shutoff, sources, summary) + headlines
    found["valves"] = tables.shapes_table(network, tables.VALVES, valves.geometry, columns)
    found[PROBLEMS.name] = problem_table(network)
    note = tr("Only lost connections count, not low pressure. One valve fails at a time.")
    if not network.has_demand:
        note += " " + tr("With no demand data, every junction counts as one consumer.")
    return Result(
        "isolate",
        tr("Isolating breaks in {name}").format(name=network.name),
        found,
        summary,
        (*network.notes, *availability.notes, Note("assumption", note)),
        headlines=tuple(headlines),
        detail=shutoff,
    )


def _working_valves(network: Network) -> Valves:
    if network.valves is None or not len(network.valves):
        raise InputError(
            tr(
                "{name} has no working isolation valve on a pipe. Give a layer of valves "
                "(--valves), or name a model's valve links with --isolating-valves."
            ).format(name=network.name)
        )
    return network.valves


def _broken_links(network: Network, names: tuple[str, ...]) -> Bools:
    """Mark all pieces of each named feature, or the one piece that is named."""
    links = network.links
    features = network.link_table["link_id"].to_numpy(dtype=object)[links.feature]
    broken = np.zeros(len(links), dtype=bool)
    for name in names:
        named = ((features == name) | (links.id == name)) & ~links.closed
        if not named.any():
            raise InputError(
                tr("{network} has no open pipe in service with the id '{name}' (--broken).").format(
                    network=network.name, name=name
                )
            )
        broken |= named
    return broken


def _valve_columns(
    network: Network, valves: Valves, extra: list[Floats], side_q: Floats
) -> dict[str, Any]:
    """Weigh the extra loss on each side by the time that this side is shut."""
    worst = [np.where(side_q > 0, values, 0.0).max(axis=1) for values in extra]
    yearly = [HOURS_PER_YEAR * (side_q * values).sum(axis=1) for values in extra]
    order = np.lexsort((-worst[0], -yearly[0], -yearly[1]))
    features = network.link_table["link_id"].to_numpy(dtype=object)[network.links.feature]
    columns = {
        "valve_id": valves.id,
        "stuck_rank": np.argsort(order) + 1,
        "stuck_n": worst[0],
        "stuck_hy": yearly[0],
        "on_pipe": features[valves.link],
    }
    if network.has_demand:
        columns |= {"stuck_ls": worst[1], "stuck_m3y": 3.6 * yearly[1]}
    return columns


def _shutoff_figures(network: Network, shutoff: Shutoff, sources: Bools) -> dict[str, Value]:
    dry = (shutoff.shut_nodes | shutoff.stranded_nodes) & supplied(network, sources)
    return {
        "valves_to_close": int(shutoff.to_close.sum()),
        "shut_km": float(network.links.length_m[shutoff.shut_links].sum() / 1000),
        "stranded_km": float(network.links.length_m[shutoff.stranded_links].sum() / 1000),
        "cut_nodes": int((dry & network.consumers).sum()),
        "cut_ls": float(network.consumer_demand_ls[dry].sum()) if network.has_demand else None,
    }


def _general_headlines(summary: dict[str, Value], columns: dict[str, Any]) -> list[str]:
    lines = [tr("Working valves: {valves}. Segments between them: {segments}.").format(**summary)]
    worst = np.argmin(columns["stuck_rank"])
    if columns["stuck_n"][worst] > 0:
        text = tr("Valve {id} matters most. More consumers cut off if it fails to close: {n:.0f}.")
        lines.append(text.format(id=columns["valve_id"][worst], n=columns["stuck_n"][worst]))
    return lines


def _shutoff_headlines(
    valves: Valves, shutoff: Shutoff, sources: Bools, summary: dict[str, Value]
) -> list[str]:
    names = valves.id[shutoff.to_close].tolist()
    listed = ", ".join(names[:_LISTED] + ["…"] * (len(names) > _LISTED)) or tr("none")
    lines = [
        tr("Valves to close: {ids}.").format(ids=listed),
        tr(
            "That shuts {shut_km:.2f} km of pipe and strands {stranded_km:.2f} km more. "
            "Consumers who lose their water: {cut_nodes}."
        ).format(**summary),
    ]
    if (sources & shutoff.shut_nodes).any():
        lines.append(tr("A source or tank lies inside the segment, and must be shut as well."))
    return lines


def _run(inputs: Inputs, options: IsolateOptions, progress: Progress) -> Result:
    network = load_network(inputs, options, progress.part(0, 0.6, tr("Reading the network")))
    return isolate(network, options, progress.part(0.6, 1, tr("Valves")))


TOOL = Tool(
    name="isolate",
    title="Isolate a break",
    group="Analysis",
    help="Lists for every pipe its valve segment, the valves to close and the consumers that "
    "its repair cuts off, and ranks the valves by the harm of failing to close. For chosen "
    "pipes it maps the segment and the area stranded behind it. Needs isolation valves.",
    inputs=NETWORK_INPUTS,
    options=IsolateOptions,
    outputs=(tables.SEGMENT_PIPES, tables.VALVES, tables.SHUTOFF, tables.DRY_NODES, PROBLEMS),
    figures=tables.FIGURES,
    run=_run,
)
