"""Node elevations: from a field, an elevation model or Z, and between those along the pipes."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pyproj
from scipy.sparse import coo_matrix, diags
from scipy.sparse.linalg import spsolve

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.text import tr
from ..arrays import Floats
from ..columns import units
from ..features.node_features import HEIGHT_RANGE_M
from ..segments import components
from .given import Given
from .raster import open_raster


def node_elevations(given: Given, dem: Path | None, progress: Progress) -> Floats:
    """Fill in elevations from the best source that has one for each node.

    The remaining junctions are interpolated, provided that at least half of the consumers have
    an elevation of their own.
    """
    nodes = given.network.nodes
    elevation = nodes.elev_m
    if dem:
        text = tr("{count} nodes take their elevation from the elevation model.")
        elevation = _filled(given, elevation, _from_dem(given, dem, progress), text)
    if np.isnan(elevation).any():
        text = tr("{count} nodes take their elevation from the Z of the geometry.")
        elevation = _filled(given, elevation, _from_z(given), text)
    consumers = given.network.consumers & given.fed
    known = ~np.isnan(elevation) & given.junctions
    if known.any() and 2 * (known & consumers).sum() >= consumers.sum():
        text = tr("{count} nodes have no elevation and take one interpolated along the pipes.")
        elevation = _filled(given, elevation, _interpolated(given, elevation), text)
    missing = np.isnan(elevation) & given.junctions & given.modelled
    remedy = tr("a node field elev_m, an elevation model (--dem), or Z values")
    if not known.any():
        given.lacking.append(tr("elevations: {remedy}").format(remedy=remedy))
    else:
        text = tr("elevations for {ids}: {remedy}").format(ids="{ids}", remedy=remedy)
        given.lacks(text, nodes.id[missing])
    return elevation


def _filled(given: Given, elevation: Floats, more: Floats, text: str) -> Floats:
    low, high = HEIGHT_RANGE_M  # -9999 and the like mean "no data"
    taken = np.isnan(elevation) & (more >= low) & (more <= high)
    if taken.any():
        given.defaults.assume(text.format(count=int(taken.sum())))
    return np.where(taken, more, elevation)


def _height_unit(given: Given, crs: pyproj.CRS | None) -> str:
    """The unit of heights that state none; "" where feet are as likely as metres."""
    pipes = given.layers["pipes"].attributes
    chosen: str = getattr(pipes.options, "height_unit", "auto")
    if chosen != "auto":
        return chosen
    in_feet = [
        bool(re.search("foot|feet", axis.unit_name, re.I))
        for axis in (crs.axis_info if crs else ())
    ]
    if len(in_feet) == 3:
        return "ft" if in_feet[2] else "m"
    return "" if any(in_feet) or pipes.pipe_unit == "in" else "m"


def _from_dem(given: Given, path: Path, progress: Progress) -> Floats:
    xy, crs = given.node_xyz[:, :2], given.network.crs
    with open_raster(path) as raster:
        if raster.crs and crs and raster.crs != crs:
            convert = pyproj.Transformer.from_crs(crs, raster.crs, always_xy=True)
            xy = np.column_stack(convert.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
        elif not (raster.crs and crs):
            text = tr("{file} is taken to be in the same coordinate system as the pipes.")
            given.defaults.assume(text.format(file=path.name))
        heights = raster.at(xy, progress)
    if np.isnan(heights).all():
        text = tr("{file} has no value at any node. Check its extent and its coordinate system.")
        raise InputError(text.format(file=path.name))
    stated = units.find_unit("height", (raster.unit.split() or [""])[-1])  # "US survey foot"
    unit = stated or _height_unit(given, raster.crs)
    if not unit:
        text = tr("The heights in {file} could be metres or feet. Say which with --height-unit.")
        raise InputError(text.format(file=path.name))
    given.defaults.assume(
        tr("The heights in {file} are read as {unit}.").format(file=path.name, unit=unit)
    )
    return heights * units.factor("height", unit)


def _from_z(given: Given) -> Floats:
    """The Z of a node's point, else of a pipe's end there. GIS formats write 0 for no Z."""
    links = given.network.links
    if not (given.network.node_table.has_z.any() or given.network.link_table.has_z.any()):
        return np.full(len(given.network.nodes), np.nan)
    z = given.node_xyz[:, 2].copy()
    z[z == 0] = np.nan
    if given.network.link_table.has_z.any():
        shapes = given.link_shapes
        for node, vertex in ((links.start, shapes.first[:-1]), (links.end, shapes.first[1:] - 1)):
            node, end_z = node[shapes.row], shapes.xyz[vertex, 2]
            usable = np.isnan(z[node]) & np.isfinite(end_z) & (end_z != 0)
            z[node[usable]] = end_z[usable]
    unit = _height_unit(given, given.network.crs)
    if not unit and not np.isnan(z).all():
        given.findings.warn(
            tr("Z could be in metres or feet and is not used. Say which with --height-unit.")
        )
    return z * (units.factor("height", unit) if unit else np.nan)


def _interpolated(given: Given, elevation: Floats) -> Floats:
    """Make each unknown junction the mean of its neighbours, weighted by 1 / length.

    Along a run of pipe this is linear interpolation. A source's own elevation is not used,
    since that of a tower or a borehole says nothing about the ground.
    """
    links, count = given.network.links, len(elevation)
    known = ~np.isnan(elevation) & given.junctions
    part = components(count, links.start, links.end)
    free = np.flatnonzero(~known & np.isin(part, part[known]))
    found = np.full(count, np.nan)
    if len(free):
        weight = 1 / np.fmax(links.length_m, 0.1)
        joins = coo_matrix((weight, (links.start, links.end)), shape=(count, count))
        joins = (joins + joins.T).tocsr()
        laplacian = (diags(np.asarray(joins.sum(axis=1)).ravel()) - joins).tocsr()
        pull = joins[free] @ np.where(known, elevation, 0.0)
        found[free] = spsolve(laplacian[free][:, free].tocsc(), pull)
    return np.where(given.junctions, found, np.nan)
