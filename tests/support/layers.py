"""Small layers written down as coordinates, and the networks built from them."""

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely.geometry import LineString, Point

from netrel_plugin.network.build import network_from_layers
from netrel_plugin.network.layer import Layer
from netrel_plugin.network.options import NetworkOptions
from netrel_plugin.network.segments import components, supplied

CRS = "EPSG:25832"
ORIGIN = np.array([500_000.0, 5_500_000.0])  # where a metre on the map is 1 / 0.9996 m
GROUND = 1 / 0.9996


def frame(shapes, crs=CRS, **columns):
    """Make a GeoDataFrame. A tuple is a point and a list a line, in metres from ``ORIGIN``."""
    geometry = np.empty(len(shapes), dtype=object)
    for row, shape in enumerate(shapes):
        if isinstance(shape, tuple):
            shape = Point(at(shape))
        elif isinstance(shape, list):
            shape = LineString(at(shape))
        geometry[row] = shape
    table = pd.DataFrame(columns, index=range(len(shapes)))
    return gpd.GeoDataFrame(table, geometry=gpd.array.from_shapely(geometry), crs=crs)


def at(coordinates):
    """Move coordinates to ``ORIGIN``."""
    moved = np.array(coordinates, dtype=float)
    moved[..., :2] += ORIGIN
    return moved


def as_layers(**tables):
    """Name each table, or list of shapes, after its input."""
    return {
        role: Layer(f"{role}.shp", frame(table) if isinstance(table, list) else table)
        for role, table in tables.items()
    }


def build(pipes, options=None, **others):
    """Build a network from tables or lists of shapes."""
    return network_from_layers(
        as_layers(pipes=pipes, **others), {}, NetworkOptions(**options or {})
    )


def parts(network):
    """Count the connected parts that hold an open link."""
    links = network.links
    start, end = links.start[~links.closed], links.end[~links.closed]
    return len(set(components(len(network.nodes), start, end)[start]))


def supplied_m(network):
    """The length of open pipe with a path to a source."""
    links = network.links
    return links.length_m[supplied(network, network.sources())[links.start] & ~links.closed].sum()


def problems(network, kind):
    """The problems of one kind."""
    return [problem for problem in network.problems if problem.kind == kind]


def said(network, words, kind=None):
    """Whether a note holds the words."""
    return any(words in note.text and kind in (None, note.kind) for note in network.notes)
