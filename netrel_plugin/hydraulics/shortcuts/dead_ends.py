"""Outages that at most cut off a dead end, answered from the graph and the intact run."""

from __future__ import annotations

import numpy as np

from ...network.arrays import Floats
from ...reliability.cuts import Cuts
from ..impact import WORSE_BY, Impact, Supply
from ..solver.simulator import Step


class DeadEnds:
    """Assumes that the area cut off gets nothing, and that the rest is supplied as when intact."""

    def __init__(self, cuts: Cuts) -> None:
        self._cuts = cuts
        of_node = cuts.segments.of_node
        reached = np.flatnonzero(cuts.size[of_node] > 0)
        self._order = reached[np.argsort(cuts.place[of_node[reached]], kind="stable")]
        places = cuts.place[of_node[self._order]]
        self._first = np.searchsorted(places, cuts.place)
        self._last = np.searchsorted(places, cuts.place + cuts.size)
        self._wwpw_net = np.ones(cuts.segments.count)

    def total(self, node_values: Floats) -> Floats:
        """For each segment, sum the values of the nodes that it cuts off."""
        running = np.concatenate([[0.0], np.cumsum(node_values[self._order])])
        sums: Floats = running[self._last] - running[self._first]
        return sums

    def see(self, step: Step) -> Step:
        """Take in a step of the intact run, and pass it on."""
        demand_ls, delivered_ls = step.demand_ls.sum(), step.delivered_ls
        if demand_ls > 0:
            share = (
                1 - ((step.demand_ls - delivered_ls).sum() + self.total(delivered_ls)) / demand_ls
            )
            np.minimum(self._wwpw_net, np.maximum(share, 0.0), out=self._wwpw_net)
        return step

    def impact(self, segment: int, intact: Supply) -> Impact:
        """The result for one segment, once the whole intact run has been seen."""
        nodes = self._order[self._first[segment] : self._last[segment]]
        delivered_m3 = intact.demand_m3[nodes] - intact.short_m3[nodes]
        worse = nodes[delivered_m3 > WORSE_BY * intact.demand_m3[nodes]]
        lost_m3, wwpw_net = float(delivered_m3.sum()), float(self._wwpw_net[segment])
        status = "dead_end" if len(nodes) else "screened"
        return Impact(status, lost_m3, wwpw_net, worse, np.zeros(len(worse)))
