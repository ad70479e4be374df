"""Finding the same nodes and links in two variants of a network."""

from __future__ import annotations

from collections import defaultdict

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from .arrays import Floats, Ints, Objects
from .geometry import read_shapes
from .model import Network
from .plane import Plane

_SAME_PLACE_M = 0.5
_SAME_PLACE_SHARE = 1e-4  # of the network's extent, for coordinates in no known unit


def in_crs_of(geometry: Objects, own: Network, other: Network) -> gpd.GeoSeries:
    """Bring one network's geometries into the other's CRS, if both have one."""
    column = gpd.GeoSeries(list(geometry), crs=own.crs)
    if own.crs is None or other.crs is None:
        return column.set_crs(other.crs, allow_override=True) if other.crs else column
    return column if own.crs == other.crs else column.to_crs(other.crs)


def match_nodes(old: Network, new: Network) -> Ints:
    """For each node of ``new``, the same node in ``old``, or -1.

    Nodes with the same id and place match first, and then those in the same place. Only if places
    never contradict ids does an id alone count: the ids made up for unnamed pipe ends change
    whenever a pipe is added.
    """
    by_id = pd.Index(old.nodes.id).get_indexer(new.nodes.id)
    old_xy, new_xy = (
        read_shapes(in_crs_of(x.node_table.geometry.values, x, new)).places(len(x.nodes))[:, :2]
        for x in (old, new)
    )
    placed = ~np.isnan(new_xy[:, 0])
    if not placed.any() or np.isnan(old_xy).all():
        return by_id
    plane = Plane.around(new.crs, new_xy[placed])
    old_xy, new_xy = plane.metres(old_xy), plane.metres(new_xy)
    reach = min(_SAME_PLACE_M, _SAME_PLACE_SHARE * float(np.ptp(new_xy[placed], axis=0).max()))

    match = np.where((by_id >= 0) & (np.hypot(*(old_xy[by_id] - new_xy).T) <= reach), by_id, -1)
    if not _match_places(match, old_xy, new_xy, reach):
        return np.where(match >= 0, match, by_id)
    unplaced = (match < 0) & (~placed | np.isnan(old_xy[by_id, 0])) & ~np.isin(by_id, match)
    return np.where(unplaced, by_id, match)


def _match_places(match: Ints, old_xy: Floats, new_xy: Floats, reach: float) -> bool:
    """Pair the nodes still free that are in one place, nearest first; say whether any were."""
    olds = np.setdiff1d(np.flatnonzero(~np.isnan(old_xy[:, 0])), match)
    news = np.flatnonzero((match < 0) & ~np.isnan(new_xy[:, 0]))
    if not len(olds) or not len(news):
        return False
    distance, nearest = cKDTree(old_xy[olds]).query(new_xy[news])
    order = np.argsort(distance, kind="stable")
    order = order[distance[order] <= reach]
    order = order[np.unique(nearest[order], return_index=True)[1]]
    match[news[order]] = olds[nearest[order]]
    return len(order) > 0


def match_links(old: Network, new: Network, nodes: Ints) -> tuple[Ints, Objects]:
    """For each link of ``new``: the link of ``old`` between the same nodes or -1, and the change.

    That is "none", "added", or "changed" for another kind, diameter, roughness or status.
    """
    free: dict[frozenset[int], list[int]] = defaultdict(list)
    for link, ends in enumerate(zip(old.links.start, old.links.end, strict=True)):
        free[frozenset(ends)].append(link)
    old_values, new_values = (
        np.nan_to_num(np.column_stack([x.kind, x.diam_mm, x.roughness, x.closed])).round(3).tolist()
        for x in (old.links, new.links)
    )
    match = np.full(len(new.links), -1)
    change = np.full(len(new.links), "added", dtype=object)
    for outcome in ("none", "changed"):
        for link in np.flatnonzero(match < 0).tolist():
            others = free[frozenset(nodes[[new.links.start[link], new.links.end[link]]])]
            for other in others:
                if outcome == "changed" or old_values[other] == new_values[link]:
                    others.remove(other)
                    match[link], change[link] = other, outcome
                    break
    return match, change
