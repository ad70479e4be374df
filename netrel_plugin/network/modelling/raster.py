"""Reading an elevation model at points, through GDAL or else rasterio."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyproj

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.text import tr
from ..arrays import Floats

_TILE = 512  # cells a side read at once, so that a national model need not fit in memory


@dataclass(frozen=True, eq=False)
class Raster:
    """The first band of a raster. ``read(column, row, width, height)`` gives NaN for no data."""

    crs: pyproj.CRS | None
    transform: tuple[float, ...]  # in GDAL's order
    width: int
    height: int
    unit: str
    read: Callable[[int, int, int, int], Floats]

    def at(self, xy: Floats, progress: Progress) -> Floats:
        """Interpolate between the four nearest cell centres; NaN outside or where no data is."""
        left, a, b, top, c, d = self.transform
        with np.errstate(invalid="ignore"):
            cell = (xy - [left, top]) @ np.linalg.inv([[a, b], [c, d]]).T
        size = np.array([self.width, self.height])
        inside = np.flatnonzero(((cell >= 0) & (cell <= size)).all(axis=1))
        centre = np.clip(cell[inside] - 0.5, 0, size - 1)
        tiles, tile_of = np.unique(centre.astype(int) // _TILE, axis=0, return_inverse=True)
        found = np.full(len(xy), np.nan)
        for index, tile in enumerate(tiles):
            progress.update(index / len(tiles))
            here, corner = tile_of.ravel() == index, tile * _TILE
            block = self.read(*corner.tolist(), *np.minimum(_TILE + 1, size - corner).tolist())
            found[inside[here]] = _bilinear(block, centre[here] - corner)
        return found


def _bilinear(block: Floats, cell: Floats) -> Floats:
    block = np.pad(block, (0, 1), mode="edge")
    (column, row), (u, v) = cell.astype(int).T, (cell % 1).T
    values = np.array([block[row + j, column + i] for j in (0, 1) for i in (0, 1)])
    weights = np.array([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v]) * np.isfinite(values)
    on_data = np.isfinite(block[row + (v >= 0.5), column + (u >= 0.5)])
    total = np.where(on_data, weights.sum(axis=0), np.nan)
    found: Floats = (np.where(weights > 0, values, 0) * weights).sum(axis=0) / total
    return found


@contextmanager
def open_raster(path: Path) -> Iterator[Raster]:
    """Open a raster file; any failure to read it becomes an `InputError`."""
    if not find_spec("osgeo") and not find_spec("rasterio"):
        raise InputError(
            tr("Reading {file} needs GDAL or rasterio. Run: pip install rasterio").format(file=path)
        )
    try:
        with ExitStack() as stack:
            yield _with_gdal(path, stack) if find_spec("osgeo") else _with_rasterio(path, stack)
    except (OSError, RuntimeError, np.linalg.LinAlgError) as error:
        raise InputError(
            tr("{file} cannot be read as an elevation model. Save it as GeoTIFF. ({cause})").format(
                file=path, cause=error
            )
        ) from error


def _with_gdal(path: Path, stack: ExitStack) -> Raster:
    from osgeo import gdal

    gdal.PushErrorHandler("CPLQuietErrorHandler")
    stack.callback(gdal.PopErrorHandler)
    dataset = gdal.Open(str(path))
    if dataset is None or not dataset.RasterCount:
        raise OSError(gdal.GetLastErrorMsg())

    def read(*window: int) -> Floats:
        band = dataset.GetRasterBand(1)
        data = band.ReadRaster(*window, buf_type=gdal.GDT_Float64)
        mask = band.GetMaskBand().ReadRaster(*window, buf_type=gdal.GDT_Byte)
        if data is None or mask is None:
            raise OSError(gdal.GetLastErrorMsg())
        values = np.where(np.frombuffer(mask, np.uint8), np.frombuffer(data), np.nan)
        return values.reshape(window[3], -1) * (band.GetScale() or 1) + (band.GetOffset() or 0)

    return Raster(
        pyproj.CRS(dataset.GetProjection()) if dataset.GetProjection() else None,
        dataset.GetGeoTransform(),
        dataset.RasterXSize,
        dataset.RasterYSize,
        dataset.GetRasterBand(1).GetUnitType() or "",
        read,
    )


def _with_rasterio(path: Path, stack: ExitStack) -> Raster:
    import rasterio
    from rasterio.windows import Window

    dataset = stack.enter_context(rasterio.open(path))
    if not dataset.count:
        raise OSError(tr("it has no band"))

    def read(*window: int) -> Floats:
        values = dataset.read(1, window=Window(*window), masked=True).astype(float).filled(np.nan)
        found: Floats = values * dataset.scales[0] + dataset.offsets[0]
        return found

    return Raster(
        pyproj.CRS(dataset.crs.to_wkt()) if dataset.crs else None,
        dataset.transform.to_gdal(),
        dataset.width,
        dataset.height,
        dataset.units[0] or "",
        read,
    )
