"""The table of faults found in the data."""

import geopandas as gpd
import numpy as np
import pandas as pd

from ..core.fields import Field
from ..network.model import Network
from .result import MapClass, Output, Theme

_SEVERITIES = ("error", "warning", "info")

PROBLEMS = Output(
    "problems",
    "Problems in the data",
    "point",
    (
        Field("problem", "text", "Kind of problem", "A fixed word, such as island or near_miss."),
        Field(
            "severity",
            "text",
            "Severity",
            "error: part of the network gets no water; warning: results may be wrong; "
            "info: worth a look.",
        ),
        Field("in_layer", "text", "Layer", "The layer or file that holds the feature."),
        Field("feature", "text", "Feature", "The id of the feature."),
        Field("message", "text", "What is wrong", "What was found, and what NetRel did about it."),
        Field("remedy", "text", "Remedy", "What to change in the data or the options."),
    ),
    (
        Theme(
            "severity",
            "Problems by severity",
            "severity",
            (
                MapClass("Cuts off supply", "#d55e00", 3.6, "error"),
                MapClass("May change the results", "#e69f00", 2.6, "warning"),
                MapClass("Worth a look", "#56b4e9", 1.6, "info"),
            ),
        ),
    ),
)


def problem_table(network: Network) -> gpd.GeoDataFrame:
    """List the network's problems, the worst first. One without a place has no geometry."""
    problems = sorted(network.problems, key=lambda problem: _SEVERITIES.index(problem.severity))
    rows = [(p.kind, p.severity, p.layer, p.feature, p.message, p.remedy) for p in problems]
    table = pd.DataFrame(rows, columns=[field.name for field in PROBLEMS.fields], dtype=object)
    x, y = np.array([(p.x, p.y) for p in problems], dtype=float).reshape(-1, 2).T
    placed = np.isfinite(x) & np.isfinite(y)
    points = gpd.points_from_xy(np.where(placed, x, 0.0), np.where(placed, y, 0.0))
    points[~placed] = None
    return gpd.GeoDataFrame(table, geometry=points, crs=network.crs)
