"""Everything that ``analyze`` computed, and its summary figures."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.notes import Note
from ..hydraulics.compliance import Compliance
from ..hydraulics.results import Outages
from ..hydraulics.total import Total
from ..network.arrays import Floats, Ints
from ..network.model import Network
from ..reliability.availability import Availability
from ..reliability.results import Structure
from .compliance import compliance_figures
from .ranking import Ranking
from .result import Value

DAYS_PER_YEAR = 365.0


@dataclass(frozen=True, eq=False)
class Analysis:
    """The arrays behind the result tables. A part that was not computed is None."""

    network: Network
    availability: Availability
    structure: Structure
    outages: Outages | None
    total: Total | None
    ranking: Ranking
    compliance: Compliance | None
    min_pressure_m: float
    notes: tuple[Note, ...] = ()

    @cached_property
    def worst_piece(self) -> Ints:
        """For each row of the link table, its worst link; -1 if it is not in the graph."""
        order = self.ranking.order
        features, first = np.unique(self.network.links.feature[order], return_index=True)
        piece = np.full(len(self.network.link_table), -1)
        piece[features] = order[first]
        return piece

    @cached_property
    def feature_order(self) -> Ints:
        """The rows of the link table that have a class, worst first."""
        order = self.ranking.order
        features = self.network.links.feature[order]
        return features[
            (self.worst_piece[features] == order) & (self.ranking.crit_class[order] != "")
        ]

    @cached_property
    def class_share(self) -> Floats:
        """For each link, the share of its feature's length that is in the same class as it."""
        links, share = self.network.links, np.ones(len(self.network.links))
        for name in set(self.ranking.crit_class):
            same = self.ranking.crit_class == name
            share[same] = np.bincount(links.feature, links.share * same)[links.feature[same]]
        return share

    @property
    def node_q(self) -> Floats:
        """Each node's unreliability: the total one where there is one."""
        if self.total is None:
            return self.structure.node_q
        return np.where(np.isnan(self.total.node_q), self.structure.node_q, self.total.node_q)


def summarize(analysis: Analysis) -> dict[str, Value]:
    """The headline figures, with None for what is not known."""
    figures = _reliability(analysis) | _counts(analysis)
    figures |= compliance_figures(analysis.network, analysis.compliance)
    return {key: None if value != value else value for key, value in figures.items()}


def _reliability(analysis: Analysis) -> dict[str, Value]:
    network, structure, total = analysis.network, analysis.structure, analysis.total
    counted = network.consumers & structure.supplied
    q, demand = structure.node_q[counted], network.consumer_demand_ls[counted]
    worst, mean = (float(q.max()), float(q.mean())) if len(q) else (np.nan, np.nan)
    weighted = float(q @ demand / demand.sum()) if demand.any() else np.nan
    bounds = structure.node_err[~np.isnan(structure.node_err)]
    figures: dict[str, Value] = {
        "r_system": structure.system_r,
        "r_sys_err": structure.system_err,
        "r_mech_min": 1 - worst,
        "r_mech_mean": 1 - mean,
        "r_mech_weighted": 1 - weighted,
        "r_mech_err": float(bounds.max()) if len(bounds) else None,
    }
    system = structure.system_q if structure.of_consumers else np.nan
    if total is not None and total.interval is not None:
        system, mean, weighted = total.system_q, total.mean_q, total.weighted_q
        figures |= {
            "r_total": 1 - total.system_q,
            "r_tot_lo": 1 - total.system_q_hi,
            "r_tot_hi": 1 - total.system_q_lo,
            "r_total_min": 1 - total.worst_q,
            "r_total_mean": 1 - total.mean_q,
            "r_total_weighted": 1 - total.weighted_q,
            "r_total_weighted_lo": 1 - total.weighted_q_hi,
            "r_total_weighted_hi": 1 - total.weighted_q_lo,
            "interval": total.interval,
            "always_short": int(total.always_short.sum()),
        }
    figures["days_out"] = DAYS_PER_YEAR * system
    figures["days_out_mean"] = DAYS_PER_YEAR * (weighted if network.has_demand else mean)
    return figures


def _counts(analysis: Analysis) -> dict[str, Value]:
    network, ranking, outages = analysis.network, analysis.ranking, analysis.outages
    links, supplied = network.links, analysis.structure.supplied
    classes = ranking.crit_class[analysis.worst_piece[analysis.feature_order]]
    figures: dict[str, Value] = {
        "risk_m3y": None
        if np.isnan(ranking.risk_m3y).all()
        else float(np.nansum(ranking.risk_m3y)),
        "critical": int((classes == "critical").sum()),
        "sensitive": int((classes == "sensitive").sum()),
        "links": len(network.link_table),
        "nodes": len(network.nodes),
        "consumers": int(network.consumers.sum()),
        "unsupplied": int((network.consumers & ~supplied).sum()),
        "length_km": float(np.nansum(links.length_m)) / 1000,
        "supplied_km": float(np.nansum(links.length_m[supplied[links.start]])) / 1000,
        "demand_ls": float(network.consumer_demand_ls.sum()) if network.has_demand else None,
        "problems": len(network.problems),
    }
    if not analysis.structure.sources.any():
        figures |= {"unsupplied": None, "supplied_km": None}
    if outages is not None:
        doubtful = np.isin(outages.status, ("unbalanced", "failed"))
        figures["unconverged"] = len(np.unique(links.feature[doubtful]))
    return figures
