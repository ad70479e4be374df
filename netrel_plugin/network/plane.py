"""Coordinate systems: one for all layers, distances in metres, and lengths on the ellipsoid."""

from __future__ import annotations

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pyproj
from pyproj.exceptions import CRSError, ProjError

from ..core.errors import InputError
from ..core.text import tr
from .arrays import Floats
from .geometry import Shapes, geometries, read_shapes
from .layer import Layer
from .problems import Findings

_DEGREES = pyproj.CRS("EPSG:4326")


@dataclass(frozen=True, eq=False)
class Plane:
    """A coordinate system, and the metres in one of its units along x and y near the data.

    Snapping uses coordinates times ``scale``, in which straight lines stay straight.
    """

    crs: pyproj.CRS | None
    scale: Floats
    earth: pyproj.CRS | None = None  # by which lengths are measured; None where it is not known

    @classmethod
    def around(cls, crs: pyproj.CRS | None, xy: Floats) -> Plane:
        """Measure the scale at the median of the given coordinates."""
        if crs is None or not len(xy):
            return cls(crs, np.ones(2))
        unit = crs.axis_info[0].unit_conversion_factor if crs.axis_info else 1.0
        if crs.geodetic_crs is None:  # a local grid
            return cls(crs, np.full(2, unit))
        step = 1e-5 if crs.is_geographic else 1.0
        centre = np.tile(np.median(xy[:, :2], axis=0), (2, 1))
        scale = cls(crs, np.ones(2), crs).distance_m(centre, centre + step * np.eye(2)) / step
        return cls(crs, scale, crs) if (scale > 0).all() else cls(crs, np.full(2, unit))

    def metres(self, xy: Floats) -> Floats:
        """Turn coordinates into metres on the plane."""
        return xy[..., :2] * self.scale

    def distance_m(self, start: Floats, end: Floats) -> Floats:
        """Horizontal distances, on the ellipsoid where there is one."""
        flat: Floats = np.hypot(*self.metres(end - start).T)
        geodetic = None if self.earth is None else self.earth.geodetic_crs
        ellipsoid = None if geodetic is None else geodetic.get_geod()
        if geodetic is None or ellipsoid is None or not len(start):
            return flat
        to_angles = pyproj.Transformer.from_crs(self.earth, geodetic, always_xy=True)
        degrees = np.degrees(geodetic.axis_info[0].unit_conversion_factor)  # some use grads
        both = np.concatenate([start[:, :2], end[:, :2]])
        angles = degrees * np.array(to_angles.transform(both[:, 0].copy(), both[:, 1].copy()))
        ends = (*angles[:, : len(start)].tolist(), *angles[:, len(start) :].tolist())
        found = np.array(ellipsoid.inv(*ends)[2], dtype=np.float64)
        return np.where(np.isfinite(found), found, flat)


def parse_crs(text: str) -> pyproj.CRS | None:
    """Read the user's coordinate system, if one was given."""
    try:
        return pyproj.CRS.from_user_input(text.strip()) if text.strip() else None
    except CRSError:
        raise InputError(
            tr("'{text}' (--crs) is not a known coordinate system. Write it as EPSG:25832.").format(
                text=text
            )
        ) from None


def layer_shapes(layer: Layer, findings: Findings) -> tuple[Shapes, pyproj.CRS | None]:
    """Read a layer's geometry and its CRS, unless it claims degrees and cannot be in them."""
    column = geometries(layer.frame)
    shapes = read_shapes(column)
    crs = None if column is None else column.crs
    if crs is not None and crs.is_geographic and len(shapes) and not _fits_degrees(shapes.xyz):
        findings.warn(
            tr(
                "{layer} is marked as being in degrees, but its coordinates are not. "
                "It is treated as having no coordinate system."
            ).format(layer=layer.name)
        )
        crs = None
    return shapes, crs


def unreferenced_plane(lines: Shapes) -> Plane:
    """Take lines without a CRS as degrees if they are too short to be anything else."""
    if len(lines) and _fits_degrees(lines.xyz):
        spans = lines.xyz[lines.first[1:] - 1] - lines.xyz[lines.first[:-1]]
        if np.median(np.hypot(*spans.T[:2])) < 0.05:
            return replace(Plane.around(_DEGREES, lines.xyz), crs=None)
    return Plane(None, np.ones(2))


def in_crs(
    layer: Layer,
    shapes: Shapes,
    own: pyproj.CRS | None,
    target: pyproj.CRS | None,
    fallback: pyproj.CRS | None,
    findings: Findings,
) -> tuple[Shapes, gpd.GeoSeries | None]:
    """Bring a layer's geometry into ``target``. Without its ``own`` CRS it is in ``fallback``."""
    column = geometries(layer.frame)
    if column is None:
        return shapes, None
    crs = own or fallback or target
    if own is None and crs is not None and len(shapes):
        findings.assume(
            tr("{layer} has no coordinate system and is taken to be in {crs}.").format(
                layer=layer.name, crs=crs.name
            )
        )
    if crs is None or target is None or crs == target:
        return shapes, column
    try:
        column = column.set_crs(crs, allow_override=True).to_crs(target)
    except (CRSError, ProjError):
        raise InputError(
            tr(
                "{layer} is in {crs}, which cannot be converted to the pipes' {target}. "
                "Save both layers in one coordinate system."
            ).format(layer=layer.name, crs=crs.name, target=target.name)
        ) from None
    return read_shapes(column), column


def _fits_degrees(xy: Floats) -> bool:
    x, y = np.median(np.abs(xy[:, :2]), axis=0)
    return bool(x <= 360 and y <= 90)
