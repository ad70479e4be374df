"""The results of the outages so far, in arrays whose size does not depend on how many ran."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..network.arrays import Floats, Ints
from .impact import Impact

STATUSES = ("skipped", "ok", "dead_end", "screened", "unbalanced", "failed")
_DIGITS = 4  # outages that leave a node the same WWPW to this many digits are equally bad for it


@dataclass(frozen=True, eq=False)
class Tally:
    """Per segment and per node. The order in which outages are added makes no difference."""

    status: Ints  # a position in `STATUSES`
    lost_m3: Floats
    wwpw_net: Floats
    wwpw_min: Floats
    node_lowest: Floats  # infinite until an outage makes the node worse
    node_precedence: Ints  # of the outage that gave it

    @classmethod
    def empty(cls, segments: int, nodes: int) -> Tally:
        """Begin with every outage skipped."""
        return cls(
            status=np.zeros(segments, dtype=np.int64),
            lost_m3=np.full(segments, np.nan),
            wwpw_net=np.full(segments, np.nan),
            wwpw_min=np.full(segments, np.nan),
            node_lowest=np.full(nodes, np.inf),
            node_precedence=np.full(nodes, -1),
        )

    def add(self, segment: int, precedence: int, impact: Impact) -> None:
        """Record an outage. Of two that are equally bad for a node, the lower precedence stands."""
        if impact.status != "failed":
            self._add_values(segment, precedence, impact)
        self.status[segment] = STATUSES.index(impact.status)  # last, in case of an interrupt

    def _add_values(self, segment: int, precedence: int, impact: Impact) -> None:
        self.lost_m3[segment] = impact.lost_m3
        self.wwpw_net[segment] = impact.wwpw_net
        self.wwpw_min[segment] = impact.node_wwpw.min(initial=1.0)
        nodes = impact.nodes
        new, old = impact.node_wwpw.round(_DIGITS), self.node_lowest[nodes].round(_DIGITS)
        worst = (new < old) | ((new == old) & (precedence < self.node_precedence[nodes]))
        self.node_precedence[nodes[worst]] = precedence
        self.node_lowest[nodes] = np.minimum(self.node_lowest[nodes], impact.node_wwpw)

    def count(self, status: str) -> int:
        """How many outages have this status."""
        return int((self.status == STATUSES.index(status)).sum())
