"""What the structural analysis returns."""

from dataclasses import dataclass

from ..core.notes import Note
from ..network.arrays import Bools, Floats
from ..network.segments import Segments


@dataclass(frozen=True, eq=False)
class Structure:
    """Structural reliability of a network. Each ``q`` is 1 - reliability; NaN is not computed.

    Every true value lies within its ``err`` of the reported one.
    """

    segments: Segments
    supplied: Bools  # per node: has a path to a source when nothing is down
    node_q: Floats
    node_err: Floats
    system_q: float  # for all supplied consumers at once, or for the chosen terminals
    system_err: float
    q_if_down: Floats  # per link: system_q while it, or its segment, is out
    if_down_err: Floats
    drop: Floats  # per link: the share of the system reliability that is lost while it is out
    drop_err: Floats
    cut_nodes: Floats  # per link: consumers that its failure alone cuts off
    cut_ls: Floats  # per link: their demand; NaN with no demand data
    loss_if_down: Floats  # per link: expected weight cut off while it is down, less while it is up
    notes: tuple[Note, ...] = ()
