"""An analysis as tables of pipes and nodes, and as charts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..core.text import tr
from ..network.arrays import Floats, Objects
from ..network.model import LinkKind, Network, NodeKind
from .analysis import DAYS_PER_YEAR, Analysis
from .display import Units
from .reasons import link_reasons, node_reasons, worst_pipes
from .result import Chart, Series

_BARS = 25
_CURVES = 5


def pipe_columns(analysis: Analysis, units: Units) -> dict[str, Any]:
    """The result fields of each input feature.

    A feature that was split has the values of its worst piece, but the availability and the
    expected loss of all its pieces together.
    """
    network, structure, ranking = analysis.network, analysis.structure, analysis.ranking
    if_down = structure.system_r * (1 - structure.drop)  # keeps its digits when it is tiny
    parted = structure.cut_nodes if structure.sources.any() else np.floor(structure.drop)
    by_link: dict[str, Any] = {
        "link_kind": np.array([kind.name.lower() for kind in LinkKind])[network.links.kind],
        "is_bridge": np.where(np.isnan(parted), np.nan, parted > 0),
        "cut_nodes": structure.cut_nodes,
        "cut_ls": structure.cut_ls,
        "r_if_down": np.where(np.isnan(if_down), 1 - structure.q_if_down, if_down),
        "r_drop_pct": 100 * structure.drop,
        "stake_pct": 100 * ranking.stake,
        "crit_class": ranking.crit_class,
        "crit_by": ranking.crit_by,
    }
    if network.valves is not None:
        by_link["segment"] = structure.segments.of_link + 1
    if (outages := analysis.outages) is not None:
        by_link |= {
            "wwpw_net": outages.wwpw_net,
            "wwpw_min": outages.wwpw_min,
            "lost_m3": outages.lost_m3,
            "sim_status": outages.status,
        }
    rank = np.full(len(network.link_table), np.nan)
    rank[analysis.feature_order] = 1 + np.arange(len(analysis.feature_order))
    with np.errstate(divide="ignore"):
        log_up = np.log1p(-analysis.availability.link_q)
    return {name: _of_worst_piece(analysis, values) for name, values in by_link.items()} | {
        "link_id": network.link_table["link_id"],
        "p_up": np.exp(_sum_of_pieces(analysis, log_up)),
        "risk_m3y": _sum_of_pieces(analysis, ranking.risk_m3y),
        "rank": rank,
        "reason": link_reasons(analysis, units),
    }


def _of_worst_piece(analysis: Analysis, values: Any) -> Any:
    """Turn values by link into values by feature, with None for one that is not in the graph."""
    return np.append(np.asarray(values, dtype=object), np.array([None]))[analysis.worst_piece]


def _sum_of_pieces(analysis: Analysis, values: Floats) -> Floats:
    """Add up values by link for each feature, with NaN for one that is not in the graph."""
    piece = analysis.worst_piece
    sums = np.bincount(analysis.network.links.feature, values, len(piece))
    return np.where(piece >= 0, sums, np.nan)


def node_kinds(network: Network) -> Objects:
    """The values of the field ``node_kind``."""
    kinds = np.array([kind.name.lower() for kind in NodeKind])[network.nodes.kind]
    return np.where(network.consumers, "consumer", kinds)


def node_columns(analysis: Analysis, units: Units) -> dict[str, Any]:
    """The result fields of each node."""
    network, structure = analysis.network, analysis.structure
    columns = {
        "node_id": network.node_table["node_id"],
        "node_kind": node_kinds(network),
        "r_mech": 1 - structure.node_q,
        "r_mech_err": structure.node_err,
        "days_out": DAYS_PER_YEAR * analysis.node_q,
        "worst_pipe": worst_pipes(analysis),
        "reason": node_reasons(analysis, units),
    }
    if (total := analysis.total) is not None:
        columns |= {
            "r_total": 1 - total.node_q,
            "r_tot_lo": 1 - total.node_q_hi,
            "r_tot_hi": 1 - total.node_q_lo,
        }
    if (outages := analysis.outages) is not None:
        columns |= {"wwpw_base": outages.node_wwpw_base, "wwpw_min": outages.node_wwpw_min}
    return columns


def charts(analysis: Analysis, pipes: pd.DataFrame) -> Iterator[Chart]:
    """The reliability drop by pipe, and the network's WWPW over the worst outages."""
    drop = pipes["r_drop_pct"]
    loops = pipes[(drop > 0) & (drop < 100)].nlargest(_BARS, "r_drop_pct")
    if len(loops):
        yield Chart(
            tr("Drop in system reliability without each loop pipe (an only path gives 100%)"),
            tr("Pipe"),
            tr("Drop (%)"),
            (Series("", list(loops["link_id"]), list(loops["r_drop_pct"]), "bars"),),
        )
    outages = analysis.outages
    if outages is None or not outages.worst:
        return
    ids = pipes["link_id"].to_numpy(object)[analysis.network.links.feature]
    worst = sorted(outages.worst, key=lambda link: -outages.lost_m3[link])[:_CURVES]
    curves = [
        Series(ids[link], list(outages.worst[link].hours), list(outages.worst[link].wwpw), "step")
        for link in worst
    ]
    intact = Series(tr("Intact"), list(outages.intact.hours), list(outages.intact.wwpw), "dashed")
    yield Chart(
        tr("Demand met during the worst outages"),
        tr("Hours since the outage began"),
        tr("Network WWPW"),
        (intact, *curves),
    )
