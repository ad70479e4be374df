"""What the outage simulations return."""

from dataclasses import dataclass, field

from ..core.notes import Note
from ..network.arrays import Floats, Ints, Objects


@dataclass(frozen=True, eq=False)
class Curve:
    """The network's WWPW over an outage period."""

    hours: Floats  # since the outage began
    wwpw: Floats


@dataclass(frozen=True, eq=False)
class Outages:
    """The effect of taking each link, or its segment, out of service. NaN is not computed."""

    hours: float  # the outage period
    demand_m3: float  # demanded over that period
    base_short_m3: float  # not delivered even when intact
    status: Objects  # per link: ok, dead_end, screened, unbalanced, failed or skipped
    lost_m3: Floats  # per link
    wwpw_net: Floats  # per link
    wwpw_min: Floats  # per link
    node_wwpw_base: Floats
    node_wwpw_min: Floats
    node_worst_link: Ints  # -1 where no outage makes the node worse
    intact: Curve
    worst: dict[int, Curve]  # by link, for the few outages that lose most
    notes: tuple[Note, ...] = ()
    wntr_lost_m3: dict[int, float] = field(default_factory=dict)  # by link: the second opinion
