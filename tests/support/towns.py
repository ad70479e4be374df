"""Small seeded street networks as pipe and node layers, with all that a hydraulic model needs."""

import geopandas as gpd
import networkx as nx
import numpy as np
from shapely.geometry import LineString, Point

CRS = 32634


def random_town(seed, side=4, loops=4):
    """Return (pipes, nodes): a random tree on a jittered grid, some loops, a source at node 0."""
    random = np.random.default_rng(seed)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    for edge in grid.edges:
        grid.edges[edge]["weight"] = random.random()
    edges = list(nx.minimum_spanning_tree(grid).edges)
    spare = [edge for edge in grid.edges if edge not in edges and edge[::-1] not in edges]
    edges += [spare[i] for i in random.permutation(len(spare))[:loops]]
    count = side * side
    cells = np.column_stack(np.divmod(np.arange(count), side))
    places = [500_000, 4_950_000] + 400 * cells + random.uniform(-90, 90, (count, 2))
    pipes = gpd.GeoDataFrame(
        {
            "link_id": [f"P{i}" for i in range(len(edges))],
            "diam_mm": random.choice([100.0, 150.0, 200.0], len(edges)),
            "roughness": 120.0,
        },
        geometry=gpd.GeoSeries([LineString(places[list(edge)]) for edge in edges]),
        crs=CRS,
    )
    nodes = gpd.GeoDataFrame(
        {
            "node_id": [f"N{i}" for i in range(count)],
            "node_type": ["reservoir"] + ["junction"] * (count - 1),
            "elev_m": random.uniform(0, 12, count),
            "demand_ls": [0.0, *random.uniform(0.2, 1.2, count - 1)],
            "head_m": [48.0] + [np.nan] * (count - 1),
        },
        geometry=gpd.points_from_xy(*places.T),
        crs=CRS,
    )
    return pipes, nodes


def line_layers(edges, demand, **pipe_columns):
    """Return (pipes, nodes) joined by ids, with node 0 the source and nodes on a parabola."""
    places = [(500_000 + 100 * i, 4_950_000 + 20 * i * i) for i in range(len(demand))]
    pipes = gpd.GeoDataFrame(
        {
            "link_id": [f"P{i}" for i in range(len(edges))],
            "from_node": [f"N{a}" for a, _ in edges],
            "to_node": [f"N{b}" for _, b in edges],
            **pipe_columns,
        },
        geometry=gpd.GeoSeries([LineString([places[a], places[b]]) for a, b in edges]),
        crs=CRS,
    )
    nodes = gpd.GeoDataFrame(
        {
            "node_id": [f"N{i}" for i in range(len(demand))],
            "node_type": ["reservoir"] + ["junction"] * (len(demand) - 1),
            "demand_ls": demand,
        },
        geometry=gpd.GeoSeries([Point(place) for place in places]),
        crs=CRS,
    )
    return pipes, nodes
