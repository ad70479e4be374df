"""Small networks written down as edge lists."""

import geopandas as gpd
import numpy as np

from netrel_plugin.network.model import Links, Network, NodeKind, Nodes, Valves


def network_of(edges, sources=(0,), demand=None, valves=None, nodes=None, **link_columns):
    """Build a network without geometry from (start, end) node numbers.

    ``demand`` is L/s for each node; ``valves`` lists (link, node) pairs; ``nodes`` holds further
    node columns; the other keywords are link columns such as ``avail``.
    """
    edges = np.array(edges, dtype=np.int64).reshape(-1, 2)
    count = len(demand) if demand is not None else int(max([edges.max(), *sources])) + 1
    kind = np.full(count, NodeKind.JUNCTION)
    kind[list(sources)] = NodeKind.RESERVOIR
    node_columns = {"kind": kind, "demand_ls": np.nan if demand is None else demand}
    node_rows = Nodes.of([f"N{i}" for i in range(count)], **{**node_columns, **(nodes or {})})
    link_rows = Links.of(
        [f"P{i}" for i in range(len(edges))],
        start=edges[:, 0],
        end=edges[:, 1],
        feature=np.arange(len(edges)),
        **{"length_m": 1000.0, **link_columns},
    )
    if valves is not None:
        pairs = np.array(valves, dtype=np.int64).reshape(-1, 2)
        valves = Valves.of([f"V{i}" for i in range(len(pairs))], link=pairs[:, 0], node=pairs[:, 1])
    return Network(
        "test network",
        node_rows,
        link_rows,
        gpd.GeoDataFrame({"node_id": node_rows.id}, geometry=[None] * count),
        gpd.GeoDataFrame({"link_id": link_rows.id}, geometry=[None] * len(edges)),
        valves,
    )
