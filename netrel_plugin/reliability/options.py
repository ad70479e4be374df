"""The options of the structural analysis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ..core.options import OptionGroup, option


@dataclass(frozen=True, kw_only=True)
class SourceOptions(OptionGroup):
    """What counts as a source."""

    tank_sources: bool = option(
        True,
        "Tanks are sources",
        "Counts a path to a tank as a path to a source. Turn it off for repairs that outlast "
        "the storage.",
    )


@dataclass(frozen=True, kw_only=True)
class StructureOptions(SourceOptions):
    """What must stay connected, and how hard to work for it."""

    terminals: Literal["consumers", "all"] = option(
        "consumers",
        "What the system reliability asks for",
        "'consumers': every consumer has a path to some source. "
        "'all': all nodes, sources included, are connected to each other.",
    )
    terminal_nodes: tuple[str, ...] = option(
        (),
        "Nodes that must stay connected",
        "Ids of two or more nodes. The system reliability is then the chance that these are "
        "connected to each other.",
    )
    method: Literal["sweep", "factoring"] = option(
        "sweep",
        "Method for structural reliability",
        "'sweep' suits networks of any size. 'factoring' is the published algorithm: it gives "
        "the same values, but only for small networks.",
    )
    tolerance: float = option(
        1e-9,
        "Error wanted in structural reliability",
        "The sweep works until its guaranteed error bound is this small, or until it reaches "
        "its limits. The bound reached is always reported.",
        minimum=0,
        maximum=1,
    )
    sweep_time: float = option(
        300.0,
        "Time allowed for structural reliability",
        "Limits the work of either method to about this long on an ordinary computer. "
        "More time gives a tighter bound on large networks.",
        unit="s",
        minimum=1,
    )
    sweep_states: int | None = option(
        None,
        "Most states kept by the sweep",
        "Caps the sweep's table, and with it the memory used. Fewer states give a wider bound.",
        minimum=1,
    )
