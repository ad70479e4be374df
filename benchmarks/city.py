"""A generated city of any size, with about as many loops for each pipe as real networks have.

Public models of real towns have 0.12 to 0.20 loops for each pipe. The city has 0.15: streets on
a bent grid, a spanning tree that reaches them all, and some further streets that close loops.
"""

import geopandas as gpd
import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree
from shapely.geometry import LineString, Point

from netrel_plugin.network.model import Links, Network, NodeKind, Nodes, Valves

LOOPS_PER_PIPE = 0.15
CRS = "EPSG:32634"
_SPACING_M = 90.0
_MAIN_EVERY = 12  # streets
_PIPES_PER_SOURCE = 10_000
_VALVED_ENDS = 0.3  # gives about 0.6 valves for each pipe


def generate_city(pipes: int, seed: int = 0, valves: bool = False) -> Network:
    """Build a city of this many pipes (at least 70), with geometry, diameters and demands."""
    random = np.random.default_rng(seed)
    count = round(pipes * (1 - LOOPS_PER_PIPE))
    side = round(np.sqrt(count))
    row, column = np.divmod(np.arange(count), side)
    xy = (np.column_stack([column, row]) + random.uniform(-0.3, 0.3, (count, 2))) * _SPACING_M
    xy += (450_000, 4_950_000)

    east, north = np.flatnonzero(column[:-1] < side - 1), np.arange(count - side)
    start, end = np.concatenate([east, north]), np.concatenate([east + 1, north + side])
    main = np.concatenate([row[east], column[north]]) % _MAIN_EVERY == _MAIN_EVERY // 2
    rank = np.argsort(np.argsort(random.random(len(start)) - main)) + 1
    tree = minimum_spanning_tree(coo_matrix((rank, (start, end)), shape=(count, count)))
    laid = np.sort(np.lexsort((rank, ~np.isin(rank, tree.data)))[:pipes])
    start, end, main = start[laid], end[laid], main[laid]

    kind = np.full(count, NodeKind.JUNCTION)
    on_mains = np.unique(start[main])
    kind[random.choice(on_mains, 2 + pipes // _PIPES_PER_SOURCE, replace=False)] = (
        NodeKind.RESERVOIR
    )
    draws = (random.random(count) < 0.85) & (kind == NodeKind.JUNCTION)
    demand = random.lognormal(-3, 0.8, count) * draws
    nodes = Nodes.of([f"N{i}" for i in range(count)], kind=kind, demand_ls=demand)
    lines = [LineString(ends) for ends in np.stack([xy[start], xy[end]], axis=1)]
    links = Links.of(
        [f"P{i}" for i in range(pipes)],
        start=start,
        end=end,
        length_m=np.hypot(*(xy[end] - xy[start]).T),
        diam_mm=np.where(main, 400, random.choice([100, 150, 200], pipes, p=[0.35, 0.45, 0.2])),
        feature=np.arange(pipes),
        geometry=lines,
    )
    node_columns = {
        "node_id": nodes.id,
        "node_type": np.where(kind == NodeKind.RESERVOIR, "reservoir", "junction"),
        "demand_ls": demand,
    }
    return Network(
        f"city of {pipes} pipes",
        nodes,
        links,
        gpd.GeoDataFrame(node_columns, geometry=[Point(point) for point in xy], crs=CRS),
        gpd.GeoDataFrame({"link_id": links.id, "diam_mm": links.diam_mm}, geometry=lines, crs=CRS),
        _valves(links, main, random) if valves else None,
    )


def _valves(links: Links, main: np.ndarray, random: np.random.Generator) -> Valves:
    """A valve wherever a street leaves a main, and others at random."""
    link, node = np.tile(np.arange(len(links)), 2), np.concatenate([links.start, links.end])
    leaves_main = ~main[link] & np.isin(node, node[main[link]])
    placed = leaves_main | (random.random(len(link)) < _VALVED_ENDS)
    return Valves.of([f"V{i}" for i in range(placed.sum())], link=link[placed], node=node[placed])
