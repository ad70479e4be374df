"""Cheap estimates of what a new link or valve would gain, to choose which to evaluate exactly.

Each estimate has two parts: the gain in single failures, and about the most that overlapping
failures could add to it.
"""

from __future__ import annotations

import numpy as np

from ...network.arrays import Bools, Floats, Ints
from ...network.model import Network, Valves
from ...network.segments import Segments
from ...reliability.blocks import Blocks
from ...reliability.cuts import Cuts, find_cuts


def link_gains(
    blocks: Blocks, loop_q: Floats, weight: Floats, first: Ints, second: Ints
) -> tuple[Floats, Floats]:
    """Estimate links between pairs of vertices, given each vertex's weight and `Reach.q`.

    A link bypasses every head between either end and the nearest head that both ends share,
    and so saves the block behind that head, with all that hangs on it.
    """
    behind = blocks.behind(weight, np.ones(len(blocks)))
    single = np.append(blocks.q, 0.0)[blocks.head] * np.bincount(blocks.block, behind)[blocks.block]
    overlap = _lost_together(blocks.block, loop_q, behind)
    at = np.column_stack([first, second])
    gain, more, pending = np.zeros(len(at)), np.zeros(len(at)), np.zeros(at.shape)
    apart = np.flatnonzero(first != second)
    while len(apart):
        side = at[apart].argmax(axis=1)  # a vertex comes after its head
        vertex = at[apart, side]
        gain[apart] += pending[apart, side]  # the last head on each side is the shared one
        pending[apart, side] = single[vertex]
        more[apart] += overlap[vertex]
        at[apart, side] = blocks.head[vertex]
        apart = apart[at[apart, 0] != at[apart, 1]]
    return gain, more


def _lost_together(block: Ints, q: Floats, weight: Floats) -> Floats:
    """Bound the expected weight cut off with each vertex: its block's sum of weight × lesser q."""
    order = np.lexsort((q, block))
    block, q, weight = block[order], q[order], weight[order]
    rarer, heavier = np.append(0, np.cumsum(weight * q)), np.append(0, np.cumsum(weight))
    low, high = np.searchsorted(block, block), np.searchsorted(block, block, "right")
    found = np.empty(len(q))
    found[order] = rarer[:-1] - rarer[low] + q * (heavier[high] - heavier[:-1])
    return np.maximum(found, 0.0)


class Splits:
    """What a valve would gain by parting its segment, so that each side fails alone.

    Links and nodes are numbered together as elements, the links first.
    """

    def __init__(
        self,
        network: Network,
        valves: Valves,
        cuts: Cuts,
        blocks: Blocks,
        sources: Bools,
        element_q: Floats,
        weight: Floats,
    ) -> None:
        links, segments, self._first_node = network.links, cuts.segments, len(network.links)
        self._segment = segment = np.concatenate([segments.of_link, segments.of_node])
        count, usable = len(segment), np.flatnonzero(~links.closed)
        link = np.tile(usable, 2)
        node = self._first_node + np.concatenate([links.start[usable], links.end[usable]])
        self._seats = valves.link * count + self._first_node + valves.node
        inside = ~np.isin(link * count + node, self._seats)

        # One tree of the elements in each segment, rooted at a node.
        roots = np.zeros(count, dtype=bool)
        roots[self._first_node + np.unique(segments.of_node, return_index=True)[1]] = True
        borders = np.column_stack([link[inside], node[inside]])
        self._tree = find_cuts(Segments(count, link[:0], np.arange(count), borders), roots)
        self._ends = np.column_stack([links.start, links.end]) + self._first_node
        self._held = np.bincount(link[inside], minlength=count)

        here = np.concatenate([link[~inside], node[~inside]])
        there = segment[np.concatenate([node[~inside], link[~inside]])]
        depends = cuts.dominator[there] == segment[here]
        self._cut = cuts.total(weight)
        own = np.pad(weight, (self._first_node, 0))
        hanging = np.zeros(segments.count)  # on a segment's head, through that segment's block
        hanging[blocks.segment] = np.bincount(blocks.block, self._cut[blocks.segment])[blocks.block]
        own = own + np.bincount(here[depends], hanging[there[depends]], count)
        feeding = here[~depends & (there != segment[here])]
        feeds = np.bincount(feeding, minlength=count) + np.pad(sources, (len(links), 0))
        values = (element_q, own, feeds.astype(float))
        self._below = np.array([self._tree.total(x) for x in values])
        self._whole = np.array([np.bincount(segment, x) for x in values])

    def gains(self, link: Ints, node: Ints, segment_loss: Floats) -> tuple[Floats, Floats]:
        """Estimate valves at these places; ``segment_loss`` is the harm of each link's outage."""
        node, dominator, segment = (
            node + self._first_node,
            self._tree.dominator,
            self._segment[link],
        )
        leads_on = (dominator[self._ends[link]] == link[:, None]).any(axis=1)
        free = ~np.isin(link * len(self._segment) + node, self._seats)
        parts = free & (leads_on | (self._held[link] == 1))
        far = self._below[:, np.where(dominator[node] == link, node, link)]
        near, cut = self._whole[:, segment] - far, self._cut[segment]
        gain = sum(
            broken[0] * np.minimum(spared[1], cut) * (spared[2] > 0)
            for broken, spared in ((far, near), (near, far))
        )
        more = self._whole[0, segment] * np.maximum(segment_loss[link] - cut, 0.0)
        return parts * np.maximum(gain, 0.0), parts * more
