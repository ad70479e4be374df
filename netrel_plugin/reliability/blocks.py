"""Split the segments into blocks that can be solved one apart from the other.

Every path from a source to a block passes through the block's head, the nearest segment whose
failure alone cuts it off. Seen from inside, the head is a perfect source. A segment of a
dead-end tree is a block of its own, so trees cost nothing later.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.progress import Progress
from ..network.arrays import Bools, Floats, Ints
from ..network.segments import components
from .cuts import Cuts


@dataclass(frozen=True, eq=False)
class Blocks:
    """A graph whose vertices fail and whose edges do not: the segments that have a supply.

    A vertex comes after its head. Edges lie within blocks.
    """

    segment: Ints  # the segment that each vertex stands for
    q: Floats
    watched: Bools  # its failure is asked about, even if it never fails
    head: Ints  # -1 where only the sources lie upstream
    fed: Bools  # touches its head, or holds a source
    block: Ints
    edges: Ints

    def __len__(self) -> int:
        return len(self.q)

    def along_path(self, q: Floats) -> Floats:
        """For each vertex, the chance of an independent event ``q`` at it or at any head above."""
        total = [*q.tolist(), 0.0]
        for vertex, head in enumerate(self.head.tolist()):
            total[vertex] += total[head] * (1 - total[vertex])
        return np.array(total[:-1])

    def behind(self, weight: Floats, passed: Floats) -> Floats:
        """Add to each vertex the weight behind it, of which each vertex passes on a share."""
        total, share, head = [*weight.tolist(), 0.0], passed.tolist(), self.head.tolist()
        for vertex in reversed(range(len(head))):
            total[head[vertex]] += total[vertex] * share[vertex]
        return np.array(total[:-1])


@dataclass(frozen=True, eq=False)
class Reach:
    """For each vertex that is up, the chance that it has no path to its head.

    ``harm`` takes a weight for each vertex. It returns the expected weight of the other vertices
    of the block that are cut off while a vertex is down, less while it is up.
    """

    q: Floats
    err: Floats
    harm: Callable[[Floats, Progress], Floats]


@dataclass(frozen=True, eq=False)
class Survival:
    """The chance R that every needed vertex is up and has a path to its head.

    The true R lies between (1 - ``relative_err``) R and R. For a vertex that is not needed itself,
    ``drop`` is the share of R that is lost while it is down.
    """

    log_r: float
    relative_err: float
    drop: Floats
    drop_err: Floats


def split_blocks(cuts: Cuts, sources: Bools, segment_q: Floats) -> Blocks:
    """Cut the graph of segments at every dominator. ``sources`` marks the nodes of ``cuts``."""
    segments = cuts.segments
    reached = np.flatnonzero(cuts.size > 0)
    segment = reached[np.argsort(cuts.place[reached])]
    vertex = np.full(segments.count + 1, -1)
    vertex[segment] = np.arange(len(segment))
    head = vertex[cuts.dominator[segment]]

    ends = np.sort(vertex[segments.borders], axis=1)
    ends = np.unique(ends[ends[:, 0] >= 0], axis=0)
    to_head = head[ends[:, 1]] == ends[:, 0]
    fed = np.isin(segment, segments.of_node[sources])
    fed[ends[to_head, 1]] = True
    edges = ends[~to_head]
    block = components(len(segment), edges[:, 0], edges[:, 1])
    watched = np.isin(segment, segments.of_link)
    return Blocks(segment, segment_q[segment], watched, head, fed, block, edges)
