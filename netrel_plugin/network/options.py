"""Options for building a network."""

from dataclasses import dataclass

from ..core.options import option
from .fields import HydraulicUnitOptions
from .modelling.options import ModelOptions


@dataclass(frozen=True, kw_only=True)
class NetworkOptions(HydraulicUnitOptions, ModelOptions):
    """How layers, or a model and its valves, become a network."""

    snap_tolerance: float = option(
        0.25,
        "Snapping tolerance",
        "Pipe ends, nodes and valves this close to each other, or to a pipe, are joined.",
        unit="m",
        minimum=0,
        maximum=100,
    )
    source_reach: float = option(
        50.0,
        "Reach of sources, tanks and pumps",
        "One that is not on a pipe is connected to the nearest pipe within this distance.",
        unit="m",
        minimum=0,
        maximum=5000,
    )
    crs: str = option(
        "",
        "Coordinate system of data that has none",
        "For an EPANET model, or layers without one: a code such as EPSG:25832.",
    )
    isolating_valves: tuple[str, ...] = option(
        (),
        "Valve links that isolate",
        "Which valves of an EPANET model are shut to isolate a break: their ids, their types "
        "(such as TCV), or all.",
    )
