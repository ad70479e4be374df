"""The joins of a sweep, grouped into rounds, with a bit for every open edge."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...network.arrays import Ints
from .reductions import Pieces

Masks: TypeAlias = NDArray[np.uint64]  # one row for each word of 64 bits

FED = np.uint64(1)  # bit 0 of a group: it has a path to the source
NEEDY = np.uint64(2)  # bit 1: it has none yet, and holds a vertex that needs one
_FLAGS = 3


@dataclass(frozen=True, eq=False)
class Plan:
    """A forest of joins, with one root for each block.

    A port is an edge with one end in a piece. It has the same bit in every piece that it leaves,
    and no two ports of one join share a bit.
    """

    vertices: int
    joins: Ints  # the two pieces that make piece ``vertices + j``
    rounds: list[Ints]  # joins that do not wait on one another
    ports: Masks  # of each piece
    member: Ints  # a vertex of each piece
    width: int  # the most ports of any piece


def make_plan(pieces: Pieces, edges: Ints) -> Plan:
    """Turn finished joins into a plan for the graph with these edges."""
    vertices = len(pieces.piece)
    masks = _port_masks(vertices, pieces.joins, edges)
    words = max(max(masks).bit_length() + 63, 64) // 64
    packed = b"".join(mask.to_bytes(8 * words, "little") for mask in masks)
    ports = np.frombuffer(packed, dtype="<u8").reshape(-1, words).T.astype(np.uint64, order="C")

    height = np.array(pieces.height[vertices:], dtype=np.int64)
    order = np.argsort(height, kind="stable")
    rounds = np.split(order, np.flatnonzero(np.diff(height[order])) + 1) if len(order) else []
    member = list(range(vertices))
    for first, _ in pieces.joins:
        member.append(member[first])
    joins = np.array(pieces.joins, dtype=np.int64).reshape(-1, 2)
    width = max(mask.bit_count() for mask in masks)
    return Plan(vertices, joins, rounds, ports, np.array(member), width)


def _port_masks(vertices: int, joins: list[tuple[int, int]], edges: Ints) -> list[int]:
    """Find the ports from the leaves up, then hand out bits from the roots down."""
    ports: list[set[int]] = [set() for _ in range(vertices)]
    for edge, (first, second) in enumerate(edges.tolist()):
        ports[first].add(edge)
        ports[second].add(edge)
    sides = []
    for first, second in joins:
        small, large = (
            (first, second) if len(ports[first]) < len(ports[second]) else (second, first)
        )
        ports[large] ^= ports[small]
        ports.append(ports[large])
        sides.append((small, large))

    masks, bit = [0] * len(ports), [0] * len(edges)
    for piece in reversed(range(vertices, len(ports))):
        small, large = sides[piece - vertices]
        taken = masks[piece] | _FLAGS
        for edge in ports[small]:
            if not bit[edge]:  # this join closes it
                bit[edge] = ~taken & (taken + 1)
                taken |= bit[edge]
            masks[small] |= bit[edge]
        masks[large] = masks[piece] ^ masks[small]
    return masks
