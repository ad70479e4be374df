"""Options for building a network."""

from dataclasses import dataclass

from ..core.options import OptionGroup, option
from .columns.fields import FieldOptions, FlowUnitOptions, HydraulicUnitOptions
from .modelling.options import ModelOptions


@dataclass(frozen=True, kw_only=True)
class CrsOptions(OptionGroup):
    """Where data without a coordinate system lies."""

    crs: str = option(
        "",
        "Coordinate system of data that has none",
        "For an EPANET model, or layers without one: a code such as EPSG:25832.",
    )


@dataclass(frozen=True, kw_only=True)
class DrawingOptions(CrsOptions, FieldOptions, FlowUnitOptions):
    """How lines and nodes are read and joined."""

    snap_tolerance: float = option(
        0.25,
        "Snapping tolerance",
        "Pipe ends, nodes and valves this close to each other, or to a pipe, are joined.",
        unit="m",
        minimum=0,
        maximum=100,
    )


@dataclass(frozen=True, kw_only=True)
class NetworkOptions(DrawingOptions, HydraulicUnitOptions, ModelOptions):
    """How layers, or a model and its valves, become a network."""

    source_reach: float = option(
        50.0,
        "Reach of sources, tanks and pumps",
        "One that is not on a pipe is connected to the nearest pipe within this distance.",
        unit="m",
        minimum=0,
        maximum=5000,
    )
    isolating_valves: tuple[str, ...] = option(
        (),
        "Valve links that isolate",
        "Which valves of an EPANET model are shut to isolate a break: their ids, their types "
        "(such as TCV), or all.",
    )
