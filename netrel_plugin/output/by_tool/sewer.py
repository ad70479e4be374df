"""The layers, summary, chart and headlines of the sewer tool."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.fields import Field
from ...core.text import tr
from ...network.arrays import Floats, Ints
from ...planning.sewer import Sewer
from ..columns import with_results
from ..definitions import BAD, FAIR, GOOD, LINK_ID, NODE_ID, P_UP, POOR, WORST
from ..display import number
from ..records import finite
from ..result import Chart, Excerpt, MapClass, Output, Series, Theme, Value

# fmt: off
_UP_LS = Field("up_ls", "float", "Upstream load", "All load that can flow to it.", "L/s")
_AT_RISK = (
    Field("risk_nodes", "int", "Manholes at risk",
        "Nodes that have no other path to an outfall while it is out."),
    Field("risk_ls", "float", "Load at risk", "The load of those nodes.", "L/s"),
    _UP_LS,
    Field("spill_m3y", "float", "Expected spill",
        "Load at risk × its time out of service; storage in the pipes is not counted.", "m³/year"),
    P_UP,
    Field("is_pump", "bool", "Pump station", "Whether it was taken as one."),
)

REACHES = Output(
    "reaches", "Reaches", "line",
    (LINK_ID, Field("risk_pct", "float", "Share at risk",
        "Of all load, or with no load data of all manholes.", "%"), *_AT_RISK),
    (Theme("risk", "Share of the network that depends on it", "risk_pct", (
        MapClass("Over 30%", WORST, 1.5, low=30),
        MapClass("10 to 30%", BAD, 1.2, low=10, high=30),
        MapClass("3 to 10%", POOR, 0.9, low=3, high=10),
        MapClass("Under 3%", FAIR, 0.55, low=1e-9, high=3),
        MapClass("Nothing: there is another path", GOOD, 0.4, high=1e-9),
    ), "Out of service, or leads to no outfall"),),
    (Excerpt("Reaches with most at risk", "By the share at risk.",
        ("link_id", "risk_pct", "risk_nodes", "risk_ls", "spill_m3y", "p_up"), "risk_pct",
        descending=True),),
)
MANHOLES = Output(
    "manholes", "Manholes", "point",
    (
        NODE_ID,
        Field("r_drain", "float", "Probability of draining", "Of a working path to an outfall."),
        Field("r_drn_err", "float", "Error bound", "The true probability is this close."),
        Field("days_block", "float", "Days without drainage", "365 × (1 − r_drain).", "days/year"),
        Field("r_period", "float", "Reliability over the period",
            "Chance of never losing its path. In loops it is a lower bound, as it counts no "
            "repairs."),
        *_AT_RISK,
        Field("is_outfall", "bool", "Outfall", "Whether it was taken as one."),
    ),
    (Theme("days", "Days a year without drainage", "days_block", (
        MapClass("No path even when nothing fails", "#1a1a1a", 2.2, low=364.99),
        MapClass("Over 1 day a year", "#54278f", 2.2, low=1, high=364.99),
        MapClass("0.2 to 1 day", "#8c6bb1", 1.8, low=0.2, high=1),
        MapClass("0.05 to 0.2 days", "#b9b5d8", 1.3, low=0.05, high=0.2),
        MapClass("Under 0.05 days", "#e4e6f1", 0.9, high=0.05),
    )),),
    (Excerpt("Manholes that drain least surely", "By probability of draining.",
        ("node_id", "r_drain", "days_block", "r_period"), "r_drain"),),
)
FIGURES = (
    Field("r_drain_min", "float", "Probability of draining, worst manhole",
        "Those with no path even when intact are left out of this and the mean."),
    Field("r_drain_mean", "float", "Probability of draining, mean",
        "Weighted by load where that is known."),
    MANHOLES.fields[2], _AT_RISK[3],
    Field("manholes", "int", "Manholes", "Nodes other than outfalls."),
    Field("undrained", "int", "Manholes with no path", "Even when nothing fails."),
    Field("outfall_count", "int", "Outfalls", "Nodes where sewage may leave."),
    Field("flush_days", "float", "Flushing interval", "From the silting rate.", "days"),
)
# fmt: on


def reach_table(sewer: Sewer) -> pd.DataFrame:
    """Give each input feature the figures of its pieces: the largest, or the sum for spills."""
    network, first = sewer.network, len(sewer.network.nodes)

    def by_feature(values: Floats, how: str) -> Floats:
        pieces = pd.Series(values[first:], dtype=float).groupby(network.links.feature)
        found = pieces.max() if how == "max" else getattr(pieces, how)(min_count=1)
        return np.asarray(found.reindex(range(len(network.link_table))))

    at_risk: Floats = sewer.cut_nodes / max(int((~sewer.outfall).sum()), 1)
    if sewer.load_ls.any():
        at_risk = sewer.cut_ls / sewer.load_ls.sum()
    columns = {
        "link_id": network.link_table["link_id"].to_numpy(),
        "risk_pct": by_feature(100 * at_risk, "max"),
        "risk_nodes": by_feature(sewer.cut_nodes, "max"),
        "risk_ls": by_feature(sewer.cut_ls, "max"),
        "up_ls": by_feature(sewer.up_ls, "max"),
        "spill_m3y": by_feature(sewer.risk_m3y, "sum"),
        "p_up": by_feature(1 - sewer.q, "prod"),
        "is_pump": by_feature(sewer.pump.astype(float), "max"),
    }
    return with_results(network.link_table, REACHES.fields, columns)


def manhole_table(sewer: Sewer) -> pd.DataFrame:
    """Give each node its figures."""
    columns = {
        "node_id": sewer.network.nodes.id,
        "r_drain": 1 - sewer.blocked,
        "r_drn_err": sewer.error,
        "days_block": 365 * sewer.blocked,
        "r_period": sewer.r_period,
        "risk_nodes": sewer.cut_nodes,
        "risk_ls": sewer.cut_ls,
        "up_ls": sewer.up_ls,
        "spill_m3y": sewer.risk_m3y,
        "p_up": 1 - sewer.q,
        "is_pump": sewer.pump,
        "is_outfall": sewer.outfall,
    }
    of_nodes = {name: values[: len(sewer.outfall)] for name, values in columns.items()}
    return with_results(sewer.network.node_table, MANHOLES.fields, of_nodes)


def _draining(sewer: Sewer) -> Ints:
    return np.flatnonzero(sewer.drains[: len(sewer.outfall)] & ~sewer.outfall)


def summary(sewer: Sewer, flush_days: float) -> dict[str, Value]:
    """Give the figures of the whole network."""
    rows = _draining(sewer)
    r_drain, load = 1 - sewer.blocked[rows], sewer.load_ls[rows]
    figures = {
        "r_drain_min": r_drain.min() if len(rows) else None,
        "r_drain_mean": np.average(r_drain, weights=load if load.any() else None)
        if len(rows)
        else None,
        "r_drn_err": sewer.error.max(),
        "spill_m3y": np.nansum(sewer.risk_m3y) if load.any() else None,
        "manholes": (~sewer.outfall).sum(),
        "undrained": (~sewer.outfall).sum() - len(rows),
        "outfall_count": sewer.outfall.sum(),
        "flush_days": flush_days,
    }
    return {name: finite(value) for name, value in figures.items()}


def headlines(sewer: Sewer) -> tuple[str, ...]:
    """Name the worst manhole and the reach that most depends on."""
    rows, network = _draining(sewer), sewer.network
    if not len(rows):
        return (tr("No manhole has a path to an outfall. Check the direction of the reaches."),)
    worst = rows[np.argmax(sewer.blocked[rows])]
    cut = np.nan_to_num(sewer.cut_nodes[len(network.nodes) :])
    reach = network.link_table["link_id"].iloc[network.links.feature[np.argmax(cut)]]
    return (
        tr("Manhole {id} drains least surely: {r}, or {days} days a year without.").format(
            id=network.nodes.id[worst],
            r=number(1 - sewer.blocked[worst]),
            days=number(365 * sewer.blocked[worst]),
        ),
        tr("Up to {n} manholes depend on one reach, {id}.").format(n=int(cut.max()), id=reach),
    )


def chart(sewer: Sewer) -> Chart:
    """Draw the manholes from the worst to the best."""
    days = np.sort(365 * sewer.blocked[_draining(sewer)])[::-1]
    shares = 100 * np.arange(1, len(days) + 1) / max(len(days), 1)
    step = max(len(days) // 500, 1)
    line = Series("", shares[::step].tolist(), days[::step].tolist())
    return Chart(
        tr("Days without drainage"), tr("Share of manholes (%)"), tr("Days a year"), (line,)
    )
