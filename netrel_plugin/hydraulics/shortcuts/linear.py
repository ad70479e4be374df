"""The network's response to closing a few links, estimated from one solution of EPANET.

The equations are linearised as in the gradient method (Todini and Pilati, 1988), with tanks and
reservoirs held at their heads. Closing m links is then an update of rank m. Everything is by the
engine's numbers, in metres and m³/s.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import bmat, csr_matrix, diags
from scipy.sparse.linalg import splu

from ...network.arrays import Bools, Floats, Ints
from ..solver.closures import Closures
from ..solver.codes import LinkState, LinkType, LinkValue, NodeValue
from ..solver.epanet import Project
from .head_loss import HeadLoss

_SLOWEST_MS = 0.03  # a slower pipe is linearised here, or it would seem to take any flow for free
_LEAST_SLOPE = 0.02  # m per m³/s; with the next, this keeps the matrix well conditioned
_SEEPAGE = 1e-9  # m³/s per m, through a closed link
_NEGLIGIBLE_M = 1e-3


@dataclass(frozen=True, eq=False)
class Closings:
    """Outages that each close the same number of links to the part that keeps its supply."""

    links: Ints  # outages by links
    outside: Bools  # the same, by start and end: whether closing it changes that node's balance
    gone: Bools  # outages by all links: closed, or inside the area cut off
    dry: Bools  # outages by all nodes: cut off


@dataclass(frozen=True, eq=False)
class Solved:
    """What the engine found at one instant."""

    head: Floats
    flow: Floats
    state: Floats
    setting: Floats

    @classmethod
    def of(cls, project: Project) -> Solved:
        """Read the solution that the project holds."""
        return cls(
            project.node_values(NodeValue.HEAD) * project.length_m,
            project.link_values(LinkValue.FLOW) * project.flow_ls / 1000,
            project.link_values(LinkValue.STATE),
            project.link_values(LinkValue.SETTING),
        )


@dataclass(frozen=True, eq=False)
class Response:
    """What some outages change; a row for each."""

    heads: Floats
    flows: Floats  # the linear estimate
    inflows: tuple[Floats, Floats]  # to each tank: linear and corrected, with the truth between


class Linearised:
    """One instant of the intact network."""

    def __init__(
        self, solved: Solved, closures: Closures, tanks: Ints, head_loss: HeadLoss
    ) -> None:
        self._junctions, kinds = closures.junctions, closures.kinds
        self.start, self.end = closures.ends.T.copy()
        self.head, self.flow, self.state = solved.head, solved.flow, solved.state
        self.loss = self.head[self.start] - self.head[self.end]

        active = self.state == LinkState.ACTIVE
        self.regulating = active & np.isin(kinds, (LinkType.PRV, LinkType.PSV, LinkType.FCV))
        passive = (self.state > LinkState.CLOSED) & ~self.regulating
        self._resistance = head_loss.resistance(self.flow, self.loss, solved.setting) * passive
        slowest = _SLOWEST_MS * head_loss.area_m2 * (kinds != LinkType.PUMP)
        slope = 2 * self._resistance * np.maximum(np.abs(self.flow), slowest)
        conductance = 1 / np.clip(slope, _LEAST_SLOPE, 1 / _SEEPAGE)
        self._conductance = np.where(passive, conductance, _SEEPAGE)

        count = len(self.start)
        rows, signs = np.tile(np.arange(count), 2), np.repeat([1.0, -1.0], count)
        incidence = csr_matrix(
            (signs, (rows, closures.ends.T.ravel())), shape=(count, len(self.head))
        )
        # A valve that holds a pressure has its flow as an unknown, and that head as an equation.
        self._holding = np.flatnonzero(self.regulating & (kinds != LinkType.FCV))
        held = np.where(kinds == LinkType.PRV, self.end, self.start)[self._holding]
        inner = incidence[:, : self._junctions]
        self._pull = (inner.T @ diags(self._conductance)).tocsr()
        fixed = csr_matrix(
            (np.ones(len(held)), (np.arange(len(held)), held)), shape=(len(held), self._junctions)
        )
        slack = diags(np.full(len(held), -_SEEPAGE), shape=(len(held), len(held)))
        matrix = self._pull @ inner
        if len(held):
            matrix = bmat([[matrix, inner[self._holding].T], [fixed, slack]])
        self._size = matrix.shape[0]
        self._factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.001)

        into_tanks = -incidence[:, tanks]
        self._at_tanks = np.unique(into_tanks.nonzero()[0])
        self._into_tanks = into_tanks[self._at_tanks].toarray()
        self.inflow = self.flow[self._at_tanks] @ self._into_tanks
        right = np.zeros((len(tanks), self._size))
        right[:, : self._junctions] = (self._pull @ into_tanks).toarray().T
        self.influence = self._solve(right)[0]  # of each tank's level on every node's head
        self.influence[np.arange(len(tanks)), tanks] = 1.0

    def respond(self, closings: Closings) -> Response:
        """Estimate, for each outage, the change in every head and in every flow.

        The linear estimate runs low where a detour carried little flow, so it is corrected once
        with the true head loss of the rerouted flows. That runs high: the flows are not
        allowed to find their best way.
        """
        links = closings.links
        cases, width = links.shape
        unit_heads, unit_held = self._solve(self._dipoles(closings))
        unit_heads = unit_heads.reshape(cases, width, -1)
        unit_held = unit_held.reshape(cases, width, len(self._holding))
        case, column = np.arange(cases)[:, None, None], np.arange(width)[None, None, :]
        across = (
            unit_heads[case, column, self.start[links][:, :, None]]
            - unit_heads[case, column, self.end[links][:, :, None]]
        )
        # A closed link is one whose whole flow is handed back at its ends.
        conductance = self._conductance[links]
        update = np.linalg.inv(np.eye(width) * (1 + 1e-13) - conductance[:, :, None] * across)

        handed = np.einsum("cij,cj->ci", update, self.flow[links])
        heads = np.einsum("ci,cin->cn", handed, unit_heads)
        losses = heads.take(self.start, axis=1) - heads.take(self.end, axis=1)
        flows = losses * self._conductance
        flows[:, self._holding] = np.einsum("ci,cin->cn", handed, unit_held)
        flows[closings.gone] = 0.0

        excess = flows + self.flow
        excess *= np.abs(excess)
        excess -= self.flow * np.abs(self.flow)
        excess *= self._resistance
        excess -= losses * (self._resistance > 0)
        excess[closings.gone] = 0.0
        bent = np.flatnonzero(np.abs(excess).max(axis=1) > _NEGLIGIBLE_M)
        right = np.zeros((len(bent), self._size))
        right[:, : self._junctions] = (self._pull @ excess[bent].T).T
        more, row = self._solve(right)[0], np.arange(len(bent))[:, None]
        through = more[row, self.start[links[bent]]] - more[row, self.end[links[bent]]]
        handed = np.einsum("cij,cj->ci", update[bent], conductance[bent] * through)
        more += np.einsum("ci,cin->cn", handed, unit_heads[bent])
        heads[bent] += more

        flows[case[:, 0], links] = -self.flow[links]
        last = self._at_tanks
        losses = more[:, self.start[last]] - more[:, self.end[last]] - excess[bent][:, last]
        inflows = flows[:, last] @ self._into_tanks
        corrected = inflows.copy()
        corrected[bent] += (
            losses * self._conductance[last] * ~closings.gone[bent][:, last]
        ) @ self._into_tanks
        return Response(heads, flows, (inflows, corrected))

    def _dipoles(self, closings: Closings) -> Floats:
        """A unit of flow put in at each link's start and taken out at its end."""
        links = closings.links.ravel()
        right = np.zeros((len(links), self._size))
        row = np.arange(len(links))
        for side, (nodes, sign) in enumerate(((self.start[links], 1.0), (self.end[links], -1.0))):
            free = (nodes < self._junctions) & closings.outside[:, :, side].ravel()
            right[row[free], nodes[free]] += sign
        return right

    def _solve(self, right: Floats) -> tuple[Floats, Floats]:
        """For each row of inflows, the heads at all nodes and the flows of the holding valves."""
        solution = self._factors.solve(right.T).T if len(right) else right
        heads = np.zeros((len(right), len(self.head)))
        heads[:, : self._junctions] = solution[:, : self._junctions]
        return heads, solution[:, self._junctions :]
