"""Who loses every path to a source when one segment, or one link, is out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import depth_first_order

from ..network.arrays import Bools, Floats, Ints
from ..network.segments import Segments


@dataclass(frozen=True, eq=False)
class Cuts:
    """The dominator tree of the segments, seen from the merged sources.

    Segments are laid out so that those cut off by ``s``, itself included, take the places
    ``place[s]`` up to ``place[s] + size[s]``. One with no path even when intact has size 0.
    """

    segments: Segments
    dominator: Ints  # the nearest segment that cuts this one off; -1 if there is none
    place: Ints
    size: Ints

    def cut_segments(self, segment: int) -> Bools:
        """Mark the segments without water while ``segment`` is out, itself included."""
        offset = self.place - self.place[segment]
        found: Bools = (offset >= 0) & (offset < self.size[segment]) & (self.size > 0)
        return found

    def cut_nodes(self, segment: int) -> Bools:
        """Mark the nodes that lose their supply while ``segment`` is out."""
        return self.cut_segments(segment)[self.segments.of_node]

    def total(self, node_values: Floats) -> Floats:
        """For each segment, sum ``node_values`` over the nodes that it cuts off."""
        sums = np.bincount(self.segments.of_node, node_values, self.segments.count)
        running = np.where(self.size > 0, sums, 0.0).tolist()
        dominator = self.dominator.tolist()
        for segment in np.argsort(-self.place).tolist():
            if dominator[segment] >= 0:
                running[dominator[segment]] += running[segment]
        return np.array(running)


def find_cuts(segments: Segments, sources: Bools) -> Cuts:
    """Find every single cut in one depth-first search (Hopcroft and Tarjan, 1973)."""
    root = segments.count
    fed = np.unique(segments.of_node[sources])
    first = np.concatenate([segments.borders[:, 0], np.full(len(fed), root)])
    second = np.concatenate([segments.borders[:, 1], fed])
    first, second = np.concatenate([first, second]), np.concatenate([second, first])
    graph = coo_matrix((np.ones(len(first)), (first, second)), shape=(root + 1, root + 1))
    found, parents = depth_first_order(graph.tocsr(), root)
    visit = np.full(root + 1, root + 1)
    visit[found] = np.arange(len(found))
    lowest = visit.copy()
    np.minimum.at(lowest, first, visit[second])

    order, parent, low, seen = found[1:].tolist(), parents.tolist(), lowest.tolist(), visit.tolist()
    for vertex in reversed(order):
        low[parent[vertex]] = min(low[parent[vertex]], low[vertex])
    dominator = [root] * (root + 1)
    for vertex in order:
        above = parent[vertex]
        dominator[vertex] = above if low[vertex] >= seen[above] else dominator[above]

    size = [0] * (root + 1)
    for vertex in reversed(order):
        size[vertex] += 1
        size[dominator[vertex]] += size[vertex]
    place, free = [0] * (root + 1), [0] * (root + 1)
    for vertex in order:
        place[vertex] = free[dominator[vertex]]
        free[dominator[vertex]] += size[vertex]
        free[vertex] = place[vertex] + 1
    nearest = np.array(dominator[:root])
    nearest[nearest == root] = -1
    return Cuts(segments, nearest, np.array(place[:root]), np.array(size[:root]))
