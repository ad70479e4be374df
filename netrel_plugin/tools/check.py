"""The ``check`` tool: how the data was understood, and a map of what is wrong with it."""

from __future__ import annotations

import numpy as np

from ..core.fields import Field
from ..core.progress import Progress
from ..core.text import tr
from ..network.arrays import Bools
from ..network.model import Network
from ..network.problems import count_problems
from ..network.segments import supplied
from ..output.columns import with_results
from ..output.definitions import BAD, FIGURES, GOOD, LINK_ID
from ..output.problems import PROBLEMS, problem_table
from ..output.result import MapClass, Output, Result, Theme, Value
from .networks import NETWORK_INPUTS, NetworkOptions, load_network
from .tool import Inputs, Tool

_COUNTS = (
    *("problems", "links", "nodes", "consumers", "unsupplied"),
    *("length_km", "supplied_km", "demand_ls"),
)

CHECKED_PIPES = Output(
    "pipes",
    "Pipes and their supply",
    "line",
    (
        LINK_ID,
        Field(
            "supply",
            "text",
            "Supply",
            "supplied; island (all or part of it has no path to a source); closed; left_out "
            "(abandoned, planned, or not a usable line).",
        ),
    ),
    (
        Theme(
            "supply",
            "Path to a source",
            "supply",
            (
                MapClass("No path to a source", BAD, 1.0, "island"),
                MapClass("Closed", "#1a1a1a", 0.7, "closed"),
                MapClass("Supplied", GOOD, 0.4, "supplied"),
                MapClass("Left out", "#bdbdbd", 0.3, "left_out"),
            ),
        ),
    ),
)


def check(network: Network) -> Result:
    """Map a network's problems, and which of its pipes have a path to a source."""
    links, fed = network.links, supplied(network, network.sources())
    wet = fed[links.start] & ~links.closed
    supply = np.full(len(network.link_table), "left_out", dtype=object)
    for state, chosen in (("supplied", wet), ("island", ~wet), ("closed", links.closed)):
        supply[links.feature[chosen]] = state
    columns = {"link_id": network.link_table["link_id"], "supply": supply}
    summary = _figures(network, fed, wet)
    return Result(
        "check",
        tr("Check of {name}").format(name=network.name),
        {
            PROBLEMS.name: problem_table(network),
            CHECKED_PIPES.name: with_results(network.link_table, CHECKED_PIPES.fields, columns),
        },
        summary,
        network.notes,
        headlines=_headlines(network, summary),
        detail=network,
    )


def _figures(network: Network, fed: Bools, wet: Bools) -> dict[str, Value]:
    length_m = network.links.length_m
    return {
        "problems": len(network.problems),
        "links": len(network.link_table),
        "nodes": len(network.nodes),
        "consumers": int(network.consumers.sum()),
        "unsupplied": int((network.consumers & ~fed).sum()),
        "length_km": float(length_m.sum() / 1000),
        "supplied_km": float(length_m[wet].sum() / 1000),
        "demand_ls": float(network.consumer_demand_ls.sum()) if network.has_demand else None,
    }


def _headlines(network: Network, summary: dict[str, Value]) -> tuple[str, ...]:
    if network.sources().any():
        supply = tr("{supplied_km:,.1f} of {length_km:,.1f} km of pipe have a path to a source.")
    else:
        supply = tr("There are {length_km:,.1f} km of pipe, but no source.")
    found = tr("Problems found: {counts}.") if network.problems else tr("No problems were found.")
    if network.has_hydraulics:
        pressure = tr("The data is enough to compute pressures.")
    else:
        pressure = tr("The data is not enough to compute pressures; the notes say what is missing.")
    return (
        supply.format(**summary),
        found.format(counts=count_problems(network.problems)),
        pressure,
    )


def _run(inputs: Inputs, options: NetworkOptions, progress: Progress) -> Result:
    return check(load_network(inputs, options, progress.part(0, 1, tr("Reading the network"))))


TOOL = Tool(
    name="check",
    title="Check network",
    group="Data",
    help="Shows which fields and units were recognised, and maps the problems in the data, each "
    "with a remedy: islands without a source, near misses, crossings, duplicates, empty "
    "geometry, implausible values and wrong lengths. It needs no source, and changes nothing.",
    inputs=NETWORK_INPUTS,
    options=NetworkOptions,
    outputs=(PROBLEMS, CHECKED_PIPES),
    figures=tuple(field for field in FIGURES if field.name in _COUNTS),
    run=_run,
)
