"""The `Network`: nodes, links and isolation valves as arrays, in SI units.

A missing number is NaN, missing text is empty, and a missing index is -1.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, Literal, TypeVar

import geopandas as gpd
import numpy as np

from ..core.notes import Note
from .arrays import Bools, Floats, Ints, Objects

ColumnsT = TypeVar("ColumnsT", bound="Columns")


class NodeKind(IntEnum):
    """What a node is."""

    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkKind(IntEnum):
    """What a link is. ``VALVE`` is a valve that the hydraulic model treats as a link."""

    PIPE = 0
    PUMP = 1
    VALVE = 2


_BLANKS: dict[str, tuple[Any, type]] = {
    "Floats": (np.nan, np.float64),
    "Ints": (-1, np.int64),
    "Bools": (False, np.bool_),
    "Objects": ("", object),
}
_OWN_BLANKS = {"kind": 0, "share": 1.0, "geometry": None}


@dataclass(frozen=True, eq=False)
class Columns:
    """Arrays of one length, with a unique text id for each row."""

    id: Objects

    def __len__(self) -> int:
        return len(self.id)

    @classmethod
    def of(cls: type[ColumnsT], id: Any, **columns: Any) -> ColumnsT:
        """Build from some columns, each a sequence or one value; the others are left blank."""
        given = {"id": [str(name) for name in id], **columns}
        arrays = {}
        for item in fields(cls):
            blank, dtype = _BLANKS[str(item.type)]
            array: Objects = np.empty(len(id), dtype=dtype)
            value = given.pop(item.name, _OWN_BLANKS.get(item.name, blank))
            if dtype is object and isinstance(value, list | tuple):
                for row, entry in enumerate(value):  # NumPy would unpack Shapely 1.8 lines
                    array[row] = entry
            else:
                array[:] = value
            arrays[item.name] = array
        if given:
            raise TypeError(f"{cls.__name__} has no column {', '.join(given)}")
        return cls(**arrays)


@dataclass(frozen=True, eq=False)
class Nodes(Columns):
    """Junctions, reservoirs and tanks. Node ``i`` is row ``i`` of `Network.node_table`."""

    kind: Ints
    elev_m: Floats
    demand_ls: Floats  # mean over its patterns; negative for an inflow
    head_m: Floats  # of a reservoir, or of a tank at the start
    min_head_m: Floats  # required pressure head, where the node has its own
    fail_rate: Floats  # per year
    repair_h: Floats
    avail: Floats
    inserted: Bools  # no junction of the data: NetRel cut a pipe here for a valve or a pump


@dataclass(frozen=True, eq=False)
class Links(Columns):
    """Pipes, pumps and valves. An input feature that was split gives one link for each piece."""

    kind: Ints
    start: Ints
    end: Ints
    length_m: Floats  # of this piece; 0 for a pump or valve
    diam_mm: Floats
    roughness: Floats
    material: Objects
    year: Floats
    fail_rate: Floats  # per km and year for a pipe, per year for a pump or valve
    repair_h: Floats
    avail: Floats  # of the whole feature
    share: Floats  # this piece's share of its feature's length
    closed: Bools  # closed, and no control opens it: absent from the graph
    feature: Ints  # row of `Network.link_table`
    geometry: Objects  # this piece as a line from start to end in `Network.crs`, or None


@dataclass(frozen=True, eq=False)
class Valves(Columns):
    """Isolation valves that work. Each sits on ``link``, at the end where it meets ``node``."""

    link: Ints
    node: Ints
    geometry: Objects  # a point in `Network.crs`, or None


@dataclass(frozen=True, eq=False)
class HydraulicModel:
    """INP text that EPANET 2.3 accepts, and the id that each node and link has in it.

    The text is ASCII. An id is empty where the engine's model leaves that element out.
    """

    text: str
    node_ids: Objects
    link_ids: Objects


@dataclass(frozen=True)
class Problem:
    """A fault in the data: what it is, where, and what to do about it."""

    kind: str
    severity: Literal["error", "warning", "info"]
    layer: str
    feature: str
    message: str
    remedy: str
    x: float = np.nan  # in `Network.crs`
    y: float = np.nan


@dataclass(frozen=True, eq=False)
class Network:
    """A water network, ready for analysis.

    ``link_table`` has one row for each input feature, those left out of the graph too, with its
    own attributes and geometry and a unique text ``link_id``. Its first rows are the pipe
    layer's, in order. ``node_table`` has one row for each node and a unique text ``node_id``;
    nodes that no input feature describes have a point and empty attributes. Both have a plain
    0..n index and share one CRS, the pipe layer's.
    """

    name: str
    nodes: Nodes
    links: Links
    node_table: gpd.GeoDataFrame
    link_table: gpd.GeoDataFrame
    valves: Valves | None = None
    model: HydraulicModel | None = None
    problems: tuple[Problem, ...] = ()
    notes: tuple[Note, ...] = ()

    @property
    def crs(self) -> Any:
        """The coordinate system of all geometry, or None."""
        return self.link_table.crs

    @property
    def has_hydraulics(self) -> bool:
        """Whether pressures can be computed."""
        return self.model is not None

    @property
    def has_demand(self) -> bool:
        """Whether any node draws water."""
        return bool((self.nodes.demand_ls > 0).any())

    @property
    def consumers(self) -> Bools:
        """Junctions with positive demand; with no demand data, all but the inserted ones."""
        junctions: Bools = self.nodes.kind == NodeKind.JUNCTION
        return junctions & (self.nodes.demand_ls > 0 if self.has_demand else ~self.nodes.inserted)

    @property
    def consumer_demand_ls(self) -> Floats:
        """Each consumer's mean demand, and 0 at every other node or with no demand data."""
        return np.where(self.consumers & self.has_demand, self.nodes.demand_ls, 0.0)

    def sources(self, tanks: bool = True) -> Bools:
        """Reservoirs, and tanks unless left out."""
        kind = self.nodes.kind
        found: Bools = (kind == NodeKind.RESERVOIR) | ((kind == NodeKind.TANK) & tanks)
        return found
