"""Vector files and spreadsheets through GDAL, by whichever of pyogrio and Fiona is installed."""

from __future__ import annotations

import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import pandas as pd
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ...core.errors import InputError
from ...core.text import tr
from ..limits import check_size
from .encoding import detect_encoding
from .sheets import Row

_PYOGRIO = find_spec("pyogrio") is not None
_CELLS_AS_TEXT = {
    "OGR_XLSX_HEADERS": "DISABLE",
    "OGR_XLSX_FIELD_TYPES": "STRING",
    "OGR_ODS_HEADERS": "DISABLE",
    "OGR_ODS_FIELD_TYPES": "STRING",
    "OGR_XLS_HEADERS": "DISABLE",
    "OGR_XLS_FIELD_TYPES": "STRING",
}
_NO_CRS = re.compile("Undefined.* SRS")  # how a GeoPackage says that it has none
_NOT_DATA = ("layer_styles", "qgis_projects")


def layer_names(path: Path) -> list[str]:
    """List the layers or sheets of a file."""
    if path.suffix.lower() == ".shp":
        _refuse_broken_shapefile(path)
    with _gdal(path) as library:
        if _PYOGRIO:
            names = [str(name) for name, _ in library.list_layers(path)]
        else:
            names = library.listlayers(_fiona_path(path))
    return [name for name in names if name not in _NOT_DATA]


def read_features(path: Path, layer: str) -> pd.DataFrame:
    """Read a layer, indexed by feature id. GDAL turns curves into lines."""
    frame = _read(path, layer)
    if isinstance(frame, gpd.GeoDataFrame) and frame.crs and _NO_CRS.match(frame.crs.name):
        frame.geometry.array.crs = None
    return frame


def _read(path: Path, layer: str) -> pd.DataFrame:
    encoding = _shapefile_encoding(path) if path.suffix.lower() == ".shp" else None
    with _gdal(path) as library:
        if not _PYOGRIO:
            try:
                return _read_with_fiona(library, path, layer, encoding)
            except library.errors.UnsupportedGeometryTypeError:
                with _as_any_geometry(path, layer) as view:
                    return _read_with_fiona(library, view, layer, None)
        check_size(path.name, library.read_info(path, layer=layer)["features"])
        frame = library.read_dataframe(
            path, layer=layer, encoding=encoding, fid_as_index=True, on_invalid="ignore"
        )
        return frame.rename_axis(None)


def read_cells(path: Path, sheet: str) -> list[Row]:
    """Read a sheet as rows of text, so that titles and ids are treated as in a CSV file."""
    with _gdal(path) as library, _configured(library, _CELLS_AS_TEXT):
        frame = read_features(path, sheet)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return [
        (int(row), list(map(str, values))) for row, values in zip(frame.index, cells, strict=True)
    ]


@contextmanager
def _gdal(path: Path) -> Iterator[Any]:
    """Give the library, and turn whatever it raises about the file into an `InputError`."""
    if _PYOGRIO:
        import pyogrio as library
    else:
        import fiona as library
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield library
    except (InputError, MemoryError):
        raise
    except Exception as error:  # GDAL's bindings raise many unrelated types
        raise InputError(
            tr(
                "{name} cannot be read as a layer or a table: it is damaged, incomplete or of "
                "another format. Export it again, as a GeoPackage if you can. ({reason})"
            ).format(name=path.name, reason=str(error).split(";")[0])
        ) from error


@contextmanager
def _configured(library: Any, settings: dict[str, str]) -> Iterator[None]:
    if not _PYOGRIO:
        with library.Env(**settings):
            yield
        return
    before = {name: library.get_gdal_config_option(name) for name in settings}
    library.set_gdal_config_options(settings)
    try:
        yield
    finally:
        library.set_gdal_config_options(before)


@contextmanager
def _as_any_geometry(path: Path, layer: str) -> Iterator[Path]:
    """Fiona converts curves, but refuses a layer that declares them. Hide the declaration."""
    with TemporaryDirectory() as folder:
        view = Path(folder, "view.vrt")
        view.write_text(
            f'<OGRVRTDataSource><OGRVRTLayer name="{escape(layer)}">'
            f"<SrcDataSource>{escape(_fiona_path(path.resolve()))}</SrcDataSource>"
            "<GeometryType>wkbUnknown</GeometryType></OGRVRTLayer></OGRVRTDataSource>",
            encoding="utf-8",
        )
        yield view


def _fiona_path(path: Path) -> str:
    return f"/vsizip/{path}" if path.suffix.lower() == ".zip" else str(path)


def _read_with_fiona(fiona: Any, path: Path, layer: str, encoding: str | None) -> pd.DataFrame:
    with fiona.open(
        _fiona_path(path), layer=layer, encoding=encoding, allow_unsupported_drivers=True
    ) as source:
        columns, crs = list(source.schema["properties"]), _fiona_crs(source)
        check_size(path.name, len(source))
        features = list(source)
        if len(features) < len(source) and source.driver == "GPKG":
            raise OSError(tr("some features are missing"))
        spatial = source.schema["geometry"] not in (None, "None")
    frame = pd.DataFrame(
        [list(feature["properties"].values()) for feature in features],
        index=[int(feature["id"]) for feature in features],
        columns=columns,
    )
    if not spatial:
        return frame
    shapes = gpd.GeoSeries([_shape(item["geometry"]) for item in features], index=frame.index)
    return gpd.GeoDataFrame(frame, geometry=shapes, crs=crs)


def _fiona_crs(source: Any) -> str | None:
    """Where a layer has no CRS, Fiona 1.9 raises whatever error GDAL last recorded."""
    from fiona._err import CPLE_BaseError

    try:
        return source.crs_wkt or None
    except CPLE_BaseError:
        return None


def _shape(geometry: Any) -> Any:
    """Convert a geometry; one that Shapely refuses, such as a line of one point, is missing."""
    try:
        return shape(geometry) if geometry else None
    except (ShapelyError, ValueError):
        return None


def sidecar(path: Path, extension: str) -> Path | None:
    """Find the file of the same name with another extension, in either case."""
    choices = (path.with_suffix(extension), path.with_suffix(extension.upper()))
    return next((choice for choice in choices if choice.is_file()), None)


def _refuse_broken_shapefile(path: Path) -> None:
    """GDAL reads a shapefile that is cut short as if its last features were blank."""
    for extension in (".shp", ".shx", ".dbf"):
        part = sidecar(path, extension)
        if part is None:
            raise InputError(
                tr("{name} needs {part} beside it. Copy all the files of the shapefile.").format(
                    name=path.name, part=path.with_suffix(extension).name
                )
            )
        with part.open("rb") as stream:
            head = stream.read(28).ljust(28, b"\xff")
        if extension == ".dbf":
            records, start, width = struct.unpack("<IHH", head[4:12])
            size = start + records * width
        else:
            size = 2 * struct.unpack(">I", head[24:])[0]
        if part.stat().st_size < size:
            raise InputError(
                tr("{name} is cut short. Copy or export the shapefile again.").format(
                    name=part.name
                )
            )


def _shapefile_encoding(path: Path) -> str | None:
    """Name a shapefile's encoding, or detect it. QGIS stops GDAL from using the .cpg itself."""
    table, stated = sidecar(path, ".dbf"), sidecar(path, ".cpg")
    if stated:
        name = stated.read_bytes().decode("ascii", "ignore").strip().upper()
        page = re.fullmatch(
            r"(?:ANSI|OEM|CP|WINDOWS)?[ -]?(874|93[26]|949|950|125[0-8]|437|85[02]|866)", name
        )
        if name in ("UTF-8", "UTF8", "65001"):
            return "UTF-8"
        return f"CP{page[1]}" if page else None
    if table is None:
        return None
    data = table.read_bytes()
    if data[29] not in (0, 0x57):  # the header names a code page
        return None
    return detect_encoding(data[struct.unpack("<H", data[8:10])[0] :].replace(b"\0", b" "))
