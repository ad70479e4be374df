"""From the solved blocks to the figures of each node and link."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.progress import Progress
from ..network.arrays import Bools, Floats
from ..network.segments import Segments
from .availability import Availability
from .blocks import Reach, split_blocks
from .cuts import find_cuts
from .factoring import Factoring
from .options import StructureOptions
from .sweeping.sweep import Sweep


@dataclass(frozen=True, eq=False)
class System:
    """The chance that some nodes are all fed, and the share of it lost with each link out."""

    log_r: float
    relative_err: float  # the true chance is lower by at most this share
    drop: Floats
    drop_err: Floats


class Supply:
    """The paths from some source nodes to all others."""

    def __init__(
        self,
        segments: Segments,
        sources: Bools,
        availability: Availability,
        options: StructureOptions,
        progress: Progress,
    ) -> None:
        self.cuts = find_cuts(segments, sources)
        self.fed: Bools = self.cuts.size[segments.of_node] > 0
        self._segments, self._availability = segments, availability
        self._blocks = split_blocks(self.cuts, sources, availability.segment_q(segments))
        method = Factoring if options.method == "factoring" else Sweep
        self._solver = method(self._blocks, options, progress)

    def reach(self, progress: Progress) -> Reach:
        """Solve every block for the paths to its head."""
        return self._solver.reach(progress)

    def node_unreliability(self, reach: Reach) -> tuple[Floats, Floats]:
        """Each node's chance of having no path to a source, and the bound on its error."""
        blocks, of_node = self._blocks, self._segments.of_node
        q, err = blocks.along_path(self._lost(reach)), blocks.along_path(reach.err * (1 - blocks.q))
        return self._by_segment(q, 1.0)[of_node], self._by_segment(err, 0.0)[of_node]

    def loss_if_down(self, reach: Reach, node_weight: Floats, progress: Progress) -> Floats:
        """The derivative of the expected weight cut off by each link's chance of being down."""
        blocks, lost = self._blocks, self._lost(reach)
        weight = blocks.behind(self._by_vertex(node_weight), 1 - lost)
        head_fed = np.append(1 - blocks.along_path(lost), 1.0)[blocks.head]
        loss = head_fed * (weight * (1 - reach.q) + reach.harm(weight, progress))
        return self._by_segment(loss, 0.0)[self._segments.of_link] * self._rest_of_segment_up()

    def system(self, needed: Bools, progress: Progress) -> System:
        """The chance that all ``needed`` nodes are fed at once, leaving out those never fed."""
        blocks = self._blocks
        needy = blocks.behind(self._by_vertex(needed * 1.0), np.ones(len(blocks))) > 0
        found = self._solver.survival(needy, progress)
        per_link = (
            self._by_segment(value, 0.0)[self._segments.of_link]
            for value in (np.where(needy, 1.0, found.drop), np.where(needy, 0.0, found.drop_err))
        )
        return System(found.log_r, found.relative_err, *per_link)

    def _lost(self, reach: Reach) -> Floats:
        """The chance that a vertex is down, or has no path to its head."""
        return self._blocks.q + (1 - self._blocks.q) * reach.q

    def _rest_of_segment_up(self) -> Floats:
        """For each link, the chance that nothing else closes its segment."""
        segments, availability = self._segments, self._availability
        q = np.concatenate([availability.link_q, availability.node_q])
        segment = np.concatenate([segments.of_link, segments.of_node])
        never_up = q >= 1
        log_up = np.log1p(-np.where(never_up, 0.0, q))
        rest: Floats = np.exp(np.bincount(segment, log_up)[segment] - log_up)
        rest[np.bincount(segment, never_up)[segment] > never_up] = 0
        return rest[: len(segments.of_link)]

    def _by_vertex(self, node_values: Floats) -> Floats:
        sums = np.bincount(self._segments.of_node, node_values, self._segments.count)
        return sums[self._blocks.segment].astype(np.float64)

    def _by_segment(self, vertex_values: Floats, never_fed: float) -> Floats:
        values = np.full(self._segments.count, never_fed)
        values[self._blocks.segment] = vertex_values
        return values
