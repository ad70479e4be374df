"""What the structural analysis returns."""

from dataclasses import dataclass

from ..core.notes import Note
from ..network.arrays import Bools, Floats
from ..network.segments import Segments


@dataclass(frozen=True, eq=False)
class Structure:
    """Structural reliability of a network. Each ``q`` is 1 - reliability; NaN is not computed.

    Every true value lies within its ``err`` of the reported one, apart from rounding. With valves,
    a link is out together with its segment. With chosen terminals and no source, all that
    depends on a source is NaN.
    """

    segments: Segments
    sources: Bools  # per node
    supplied: Bools  # per node: has a path to a source when nothing is down
    node_q: Floats
    node_err: Floats
    of_consumers: bool  # the system is all supplied consumers, not chosen terminals
    system_q: float
    system_r: float  # 1 - system_q, with its digits when it is tiny
    system_err: float
    q_if_down: Floats  # per link: system_q while it is out; NaN where its bound is too wide
    if_down_err: Floats
    drop: Floats  # per link: the share of system_r lost while it is out; NaN too if system_r is 0
    drop_err: Floats
    cut_nodes: Floats  # per link: consumers that its failure alone cuts off
    cut_ls: Floats  # per link: their demand; NaN with no demand data
    # Per link: the expected demand, or consumers with no demand data, cut off while it is down,
    # less while it is up. It has no bound of its own.
    loss_if_down: Floats
    notes: tuple[Note, ...] = ()
