"""Building a network from layers: how the cost grows with the number of pipes.

The city is a street grid without node ids. Its ends miss each other by up to 10 cm, each long
street has an unsplit tee, and there is a valve for every three pipes.
"""

import time
from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.geometry import LineString

from benchmarks.common import peak_memory_mb, table
from netrel_plugin.core.errors import InputError
from netrel_plugin.network.build import network_from_layers
from netrel_plugin.network.layer import Layer
from netrel_plugin.network.limits import MAX_FEATURES
from netrel_plugin.network.options import NetworkOptions

_CRS = "EPSG:25832"
_ORIGIN = np.array([500_000.0, 5_500_000.0])
_REPEATS = 3


def city(pipes: int) -> dict[str, Layer]:
    """Draw a city of this many pipes."""
    rng = np.random.default_rng(pipes)
    side = int(np.ceil(np.sqrt(pipes / 1.5)))
    corners = _ORIGIN + 100.0 * np.array([(x, y) for y in range(side) for x in range(side)])
    long = corners[np.arange(len(corners)) % side % 2 == 0]
    start = np.vstack([long, corners])
    end = np.vstack([long + np.array([200, 0]), corners + np.array([0, 100])])
    order = np.argsort(start[:, 1], kind="stable")[:pipes]
    start, end = (tips[order] + rng.uniform(-0.05, 0.05, (pipes, 2)) for tips in (start, end))
    vertices = start[:, None] + np.linspace(0, 1, 5)[:, None] * (end - start)[:, None]
    columns = {
        "FACILITYID": np.arange(pipes),
        "DN": rng.choice(["DN100", "DN150", "200 mm"], pipes),
        "INSTALLDATE": [f"{year}-06-01" for year in rng.integers(1920, 2020, pipes)],
    }
    lines = gpd.GeoSeries([LineString(line) for line in vertices], crs=_CRS)
    valves = (0.95 * start + 0.05 * end)[::3]
    frames = {
        "pipes": gpd.GeoDataFrame(columns, geometry=lines),
        "valves": gpd.GeoDataFrame(geometry=gpd.points_from_xy(*valves.T), crs=_CRS),
        "sources": gpd.GeoDataFrame(geometry=gpd.points_from_xy(*start[:1].T), crs=_CRS),
    }
    return {role: Layer(role, frame) for role, frame in frames.items()}


def _rows() -> Iterator[tuple[object, ...]]:
    seconds = {}
    for pipes in (10_000, 100_000):
        layers, times = city(pipes), []
        for _ in range(_REPEATS):
            began = time.process_time()
            links = len(network_from_layers(layers, {}, NetworkOptions()).links)
            times.append(time.process_time() - began)
        seconds[pipes] = min(times)
        ratio = seconds[pipes] / seconds[10_000]
        yield f"{pipes:,}", f"{links:,}", seconds[pipes], ratio, round(peak_memory_mb())


def main() -> None:
    """Print the CPU time of the best of three builds, and of refusing too large a layer."""
    print(f"Shapely {shapely.__version__}\n")
    table(("Pipes", "Links", "CPU, s", "Against 10,000", "Peak memory, MB"), _rows())
    huge = Layer("pipes", pd.DataFrame(index=pd.RangeIndex(MAX_FEATURES + 1)))
    began = time.process_time()
    try:
        network_from_layers({"pipes": huge}, {}, NetworkOptions())
    except InputError as error:
        print(f"Refused in {1000 * (time.process_time() - began):.1f} ms: {error}")


if __name__ == "__main__":
    main()
