"""Generate the example town: resources/examples/town.gpkg and town.inp.

Run as ``python -m scripts.make_town``. The town is invented, and so are its breaks. A waterworks
pumps into a network on which a tank floats, and a spring feeds the far bank of the river.
Mill Green hangs on one main. Hillcrest and Southbank have other feeds, but they are too weak.
"""

import math
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
from shapely.geometry import LineString, Point

from netrel_plugin.core.package import resource
from netrel_plugin.network.build import network_from_layers
from netrel_plugin.network.inp.write import inp_text
from netrel_plugin.network.layer import Layer
from netrel_plugin.network.options import NetworkOptions

from .town_streets import bend, ground_m, join, streets

SEED = 11
CRS = "EPSG:25832"
ORIGIN = np.array([548_000.0, 5_686_000.0])
BREAK_YEARS = range(2005, 2025)

FACILITIES = {
    "Waterworks": ((-1500, -230), {"node_type": "reservoir", "head_m": 113.0}),
    "Pump outlet": ((-1455, -215), {}),
    "Spring": ((-560, -1420), {"node_type": "reservoir", "head_m": 178.0}),
    "Tank": (
        (440, 1330),
        {"node_type": "tank", "elev_m": 166.0, "head_m": 169.0}
        | {"min_lvl_m": 0.3, "max_lvl_m": 5.0, "tank_d_m": 20.0},
    ),
    "PRV inlet": ((1290, -330), {}),
    "PRV outlet": ((1318, -356), {}),
}
# Large users: the place, and the mean demand in L/s.
USERS = {
    "Dairy": ((-700, -200), 6.0),
    "Hospital": ((-330, 700), 3.0),
    "Brewery": ((480, -800), 4.5),
}
PUMP = {"link_id": "PU1", "link_type": "pump", "flow_ls": 32.0, "lift_m": 60.0}
PRV = {"link_id": "PRV1", "link_type": "valve", "valve_type": "PRV", "setting_m": 40.0}
# Mains across open ground, from a facility or the junction nearest to a place, and their mm.
CROSSINGS = (
    ("Pump outlet", (-1040, -30), 250),
    ("Tank", (300, 830), 250),
    ("Spring", (-330, -930), 65),
    ((30, -330), (50, -540), 200),
    ((600, -230), (520, -600), 40),
    ((800, 390), (900, 640), 150),
    ((520, 620), (760, 840), 40),
    ((980, -80), "PRV inlet", 100),
    ("PRV outlet", (1500, -520), 100),
)
# Mains that follow the streets.
ROUTES = (
    ((-1040, -30), (0, 0), 250),
    ((0, 0), (300, 830), 250),
    ((0, 0), (30, -330), 200),
    ((0, 0), (800, 390), 200),
    ((-650, 90), (-150, 700), 150),
    ((-650, 90), (-700, -200), 150),
    ((-150, 700), (300, 830), 150),
    ((320, 0), (980, -80), 150),
    ((50, -540), (-330, -930), 150),
    ((50, -540), (480, -800), 150),
    ((900, 640), (1100, 900), 150),
)
# The last year in which each material was laid, its C, and its breaks per km and year at 50.
MATERIALS = {
    "CI": (1957, 100, 0.30),
    "AC": (1972, 130, 0.22),
    "DI": (1984, 120, 0.09),
    "PVC": (1999, 140, 0.08),
    "PE": (2100, 140, 0.05),
}


def main(folder: Path | None = None) -> None:
    """Write both files."""
    folder = folder or resource("examples")
    layers = town()
    (folder / "town.gpkg").unlink(missing_ok=True)
    for name, frame in layers.items():
        frame.to_file(folder / "town.gpkg", layer=name, driver="GPKG")
    given = {role: Layer("town", layers[role]) for role in ("pipes", "nodes")}
    text, _ = inp_text(network_from_layers(given, {}, NetworkOptions()))
    (folder / "town.inp").write_text(text, encoding="utf-8")


def town() -> dict[str, gpd.GeoDataFrame]:
    """Make the layers pipes, nodes, valves and breaks."""
    rng = np.random.default_rng(SEED)
    graph = streets(rng)
    _lay_mains(graph)
    nodes = _nodes(graph, rng)
    pipes = _pipes(graph, rng)
    return {
        "pipes": pipes,
        "nodes": nodes,
        "valves": _valves(pipes, rng),
        "breaks": _breaks(pipes, rng),
    }


def _nearest(graph: nx.Graph, place: tuple[float, float]) -> object:
    junctions = (node for node, district in graph.nodes(data="district") if district)
    return min(junctions, key=lambda node: math.dist(graph.nodes[node]["xy"], place))


def _lay_mains(graph: nx.Graph) -> None:
    def node(place: str | tuple[float, float]) -> object:
        return place if isinstance(place, str) else _nearest(graph, place)

    for start, end, diam_mm in ROUTES:
        for a, b in pairwise(nx.shortest_path(graph, node(start), node(end), weight="length")):
            graph[a][b]["diam_mm"] = max(diam_mm, graph[a][b].get("diam_mm", 0))
    for name, (xy, _) in FACILITIES.items():
        graph.add_node(name, xy=np.array(xy, dtype=float), district=None)
    for start, end, diam_mm in CROSSINGS:
        join(graph, node(start), node(end), diam_mm=diam_mm, ends=(node(start), node(end)))
    join(graph, "Waterworks", "Pump outlet", device=PUMP, ends=("Waterworks", "Pump outlet"))
    join(
        graph,
        "PRV inlet",
        "PRV outlet",
        device=PRV | {"diam_mm": 100},
        ends=("PRV inlet", "PRV outlet"),
    )


def _node_id(node: object) -> str:
    return f"J{node + 1}" if isinstance(node, int) else str(node).replace(" ", "-")


def _on_map(xy: np.ndarray) -> np.ndarray:
    return np.round(bend(xy) + ORIGIN, 2)


def _nodes(graph: nx.Graph, rng: np.random.Generator) -> gpd.GeoDataFrame:
    districts = dict(graph.nodes(data="district"))
    weight = {node: rng.gamma(5) * graph.degree[node] for node in graph}
    users = {
        _nearest(graph, place): {"demand_ls": demand_ls, "user": name}
        for name, (place, demand_ls) in USERS.items()
    }
    rows = []
    for node, xy in graph.nodes(data="xy"):
        district = districts[node]
        row = {
            "node_id": _node_id(node),
            "node_type": "junction",
            "elev_m": round(ground_m(*xy), 1),
        }
        if district:
            share = weight[node] / sum(weight[n] for n in graph if districts[n] is district)
            row |= {"demand_ls": round(district.demand_ls * share, 3), "district": district.name}
        else:
            row |= {"demand_ls": 0.0, **FACILITIES[node][1]}
        if row["node_type"] == "reservoir":
            row["elev_m"] = row["head_m"]
        rows.append(row | users.get(node, {}) | {"geometry": Point(_on_map(xy))})
    return gpd.GeoDataFrame(rows, crs=CRS)


def _pipes(graph: nx.Graph, rng: np.random.Generator) -> gpd.GeoDataFrame:
    rows = []
    for number, (*ends, street) in enumerate(graph.edges(data=True), 1):
        ends = street.get("ends", ends)
        start, end = (graph.nodes[node] for node in ends)
        course = np.linspace(start["xy"], end["xy"], 2 + int(street["length"] / 30))
        row = {
            "link_id": f"P{number}",
            "link_type": "pipe",
            "from_node": _node_id(ends[0]),
            "to_node": _node_id(ends[1]),
        }
        district = end["district"] or start["district"]
        if "device" in street:
            row |= street["device"]
        else:
            renewed = rng.random() < 0.08
            year = int(rng.integers(*((1995, 2005) if renewed else district.built)))
            material = next(name for name, values in MATERIALS.items() if year <= values[0])
            dead_end = min(graph.degree[node] for node in ends) == 1
            row |= {
                "diam_mm": street.get("diam_mm", 80 if dead_end else 100),
                "material": material,
                "year": year,
                "roughness": MATERIALS[material][1],
            }
        rows.append(row | {"geometry": LineString(_on_map(course))})
    rows.sort(key=lambda row: row["link_type"] != "pipe")
    return gpd.GeoDataFrame(rows, crs=CRS).astype({"year": "Int64"})


def _valves(pipes: gpd.GeoDataFrame, rng: np.random.Generator) -> gpd.GeoDataFrame:
    """Put valves all round each junction of a main, and on most pipes at other junctions."""
    ends = [*pipes["from_node"], *pipes["to_node"]]
    mains = pipes[(pipes["diam_mm"] > 100) | (pipes.length > 200)]
    on_main = {*mains["from_node"], *mains["to_node"]}
    rows = []
    for pipe in pipes[pipes["link_type"] == "pipe"].itertuples():
        for node, along in ((pipe.from_node, 8), (pipe.to_node, pipe.geometry.length - 8)):
            if rng.random() < (1 if node in on_main else 0.75 * (ends.count(node) > 2)):
                point = pipe.geometry.interpolate(along)
                name = f"V{len(rows) + 1}"
                rows.append(
                    {"valve_id": name, "link_id": pipe.link_id, "at_node": node, "geometry": point}
                )
    return gpd.GeoDataFrame(rows, crs=CRS)


def _breaks(pipes: gpd.GeoDataFrame, rng: np.random.Generator) -> gpd.GeoDataFrame:
    """Draw breaks at a rate that grows 2% a year, falls with diameter, and differs by pipe."""
    rows = []
    for pipe in pipes[pipes["link_type"] == "pipe"].itertuples():
        rate = MATERIALS[pipe.material][2] * math.sqrt(100 / pipe.diam_mm) * rng.gamma(1.5, 1 / 1.5)
        for year in BREAK_YEARS:
            expected = rate * math.exp(0.02 * (year - pipe.year - 50)) * pipe.geometry.length / 1000
            for _ in range(rng.poisson(expected) if year > pipe.year else 0):
                day = date(year, 1, 1) + timedelta(int(rng.integers(365)))
                rows.append(
                    {
                        "link_id": pipe.link_id,
                        "date": day.isoformat(),
                        "repair_h": round(rng.lognormal(math.log(6 + pipe.diam_mm / 20), 0.5), 1),
                        "geometry": pipe.geometry.interpolate(
                            rng.uniform(0.1, 0.9), normalized=True
                        ),
                    }
                )
    return gpd.GeoDataFrame(sorted(rows, key=lambda row: row["date"]), crs=CRS)


if __name__ == "__main__":
    main()
