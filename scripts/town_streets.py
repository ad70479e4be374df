"""The ground and the streets of the example town, in metres from its market square."""

import math
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay, cKDTree


@dataclass(frozen=True)
class District:
    """An ellipse filled with a turned lattice of junctions."""

    name: str
    centre: tuple[float, float]
    radii: tuple[float, float]
    block: tuple[float, float]
    turn_deg: float
    built: tuple[int, int]
    demand_ls: float
    gaps: float  # share of its streets that were never built


OLD_TOWN = District("Old Town", (0, 0), (340, 340), (0, 0), 0, (1908, 1935), 4.0, 0.0)
DISTRICTS = (
    District("West End", (-650, 90), (420, 400), (135, 100), 10, (1930, 1962), 4.5, 0.10),
    District("Northfield", (20, 600), (520, 260), (100, 130), -8, (1955, 1975), 3.5, 0.14),
    District("Eastgate", (660, 90), (400, 350), (130, 98), -20, (1968, 1990), 3.5, 0.12),
    District("Southbank", (60, -740), (620, 250), (125, 100), 4, (1950, 1985), 4.0, 0.12),
    District("Hillcrest", (1050, 830), (330, 240), (118, 92), -32, (1994, 2016), 3.0, 0.22),
    District("Mill Green", (1640, -620), (210, 170), (105, 90), 25, (1972, 2005), 1.2, 0.25),
)
# Districts whose streets run into each other. The others are reached by mains alone.
CONTIGUOUS = {"Old Town", "West End", "Northfield", "Eastgate"}


def ground_m(x: float, y: float) -> float:
    """A valley that falls to the east, with a hill to the north-east."""
    from_river = y + 420
    hill = 36 * math.exp(-((x - 700) ** 2 + (y - 1450) ** 2) / 620**2)
    return 103 - 0.007 * x + 0.017 * (math.hypot(from_river, 120) - 120) + hill


def bend(xy: np.ndarray) -> np.ndarray:
    """Shift places smoothly, so that straight streets curve."""
    x, y = xy[..., 0], xy[..., 1]
    east = 34 * np.sin(y / 230 + 0.6) + 14 * np.sin((x + y) / 170)
    north = 40 * np.sin(x / 290 - 0.4) + 12 * np.sin((x - y) / 150)
    return xy + np.stack([east, north], axis=-1)


def streets(rng: np.random.Generator) -> nx.Graph:
    """Lay out every district. Nodes have ``xy`` and ``district``; edges have ``length``."""
    places = [(xy, OLD_TOWN) for xy in _rings(rng)]
    for district in DISTRICTS:
        taken = cKDTree([xy for xy, _ in places])
        places += [(xy, district) for xy in _lattice(district, rng) if taken.query(xy)[0] > 75]
    graph = nx.Graph()
    graph.add_nodes_from((i, {"xy": xy, "district": d}) for i, (xy, d) in enumerate(places))
    for a, b in _neighbours(np.array([xy for xy, _ in places])):
        names = {places[a][1].name, places[b][1].name}
        if len(names) == 1 or names <= CONTIGUOUS:
            join(graph, a, b)
    for a, b in list(graph.edges):
        if rng.random() < places[a][1].gaps:
            graph.remove_edge(a, b)
            if not nx.has_path(graph, a, b):
                join(graph, a, b)
    _add_closes(graph, rng)
    return graph


def join(graph: nx.Graph, a: object, b: object, **values: object) -> None:
    """Add a street."""
    graph.add_edge(a, b, length=math.dist(graph.nodes[a]["xy"], graph.nodes[b]["xy"]), **values)


def _rings(rng: np.random.Generator) -> list[np.ndarray]:
    places = [np.zeros(2)]
    for radius, count in ((105, 6), (215, 12), (325, 12)):
        for angle in 0.2 + np.arange(count) * 2 * np.pi / count:
            places.append(radius * np.array([np.cos(angle), np.sin(angle)]) + rng.normal(0, 7, 2))
    return places


def _lattice(district: District, rng: np.random.Generator) -> np.ndarray:
    steps = np.array([(i, j) for i in range(-7, 8) for j in range(-7, 8)]) * district.block
    cos, sin = np.cos(np.radians(district.turn_deg)), np.sin(np.radians(district.turn_deg))
    offsets = steps @ np.array([[cos, sin], [-sin, cos]]) + rng.normal(0, 3.5, steps.shape)
    return offsets[np.hypot(*(offsets / district.radii).T) <= 1] + district.centre


def _neighbours(xy: np.ndarray) -> list[tuple[int, int]]:
    """The relative neighbourhood graph, which joins a lattice without its diagonals."""
    pairs = {
        (int(min(a, b)), int(max(a, b)))
        for corners in Delaunay(xy).simplices
        for a, b in zip(corners, np.roll(corners, 1), strict=True)
    }
    distance = np.hypot(*(xy[:, None] - xy[None]).T)
    return [
        (a, b)
        for a, b in sorted(pairs)
        if distance[a, b] < 190
        and np.maximum(distance[a], distance[b]).min() > 0.93 * distance[a, b]
    ]


def _add_closes(graph: nx.Graph, rng: np.random.Generator) -> None:
    """Add short dead ends where a junction on the edge of a district has open ground beyond it."""
    for node in list(graph):
        here, district = graph.nodes[node]["xy"], graph.nodes[node]["district"]
        if graph.degree[node] != 3 or rng.random() > 0.45:
            continue
        away = sum((here - graph.nodes[n]["xy"]) / graph[node][n]["length"] for n in graph[node])
        end = here + away / np.hypot(*away) * rng.uniform(50, 75)
        if all(math.dist(end, xy) > 70 for other, xy in graph.nodes(data="xy") if other != node):
            name = len(graph)
            graph.add_node(name, xy=end, district=district)
            join(graph, node, name)
