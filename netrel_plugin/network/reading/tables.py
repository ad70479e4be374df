"""Reading an input layer or table from a file."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
from pyproj import CRS
from pyproj.exceptions import CRSError

from ...core.errors import InputError
from ...core.text import tr
from ..layer import Layer
from .encoding import decode
from .sheets import csv_table, sheet_table
from .vector_files import layer_names, read_cells, read_features, sidecar

_TEXT = (".csv", ".tsv", ".txt", ".psv")
_SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".ods")


def read_layer(spec: str | Path, hint: str = "") -> Layer:
    """Read any vector file, CSV file or spreadsheet.

    ``file.gpkg|layername=x`` names a layer or a sheet. Without that, a file with several gives
    the one called ``hint``. The frame is a GeoDataFrame if it has geometry.
    """
    path, wanted = _split(str(spec))
    try:
        if not path.exists():
            raise InputError(tr("{path} does not exist.").format(path=path))
        if path.is_file() and not path.stat().st_size:
            raise InputError(tr("{name} is empty.").format(name=path.name))
        if path.suffix.lower() in _TEXT:
            text = decode(path.read_bytes())
            return Layer(path.name, csv_table(text, path.name, _sidecar_crs(path)), path)
        names = layer_names(path)
        layer = _choose(path, names, wanted, hint)
        name = path.name if len(names) == 1 else f"{path.name} ({layer})"
        return Layer(name, _read(path, layer, name), path)
    except OSError as error:
        raise InputError(
            tr("{path} cannot be read: {reason}.").format(path=path, reason=error.strerror)
        ) from error


def _split(spec: str) -> tuple[Path, str]:
    file, bar, rest = spec.partition("|")
    key, _, layer = rest.partition("=")
    if bar and (key.strip().lower() != "layername" or "|" in layer):
        raise InputError(
            tr("{spec}: name a layer as FILE|layername=NAME, with nothing after it.").format(
                spec=spec
            )
        )
    return Path(file).expanduser(), layer


def _choose(path: Path, names: list[str], wanted: str, hint: str) -> str:
    if not names:
        raise InputError(tr("{name} holds no layer.").format(name=path.name))
    if wanted in names:
        return wanted
    if not wanted and len(names) == 1:
        return names[0]
    for choice in [wanted] if wanted else [hint, hint.removesuffix("s")]:
        found = [name for name in names if name.lower() == choice.lower()]
        if found:
            return found[0]
    text = (
        tr("{name} has no layer '{wanted}'. Its layers are: {names}.")
        if wanted
        else tr('{name} has several layers: {names}. Name one, as in "{name}|layername={first}".')
    )
    raise InputError(
        text.format(name=path.name, wanted=wanted, names=", ".join(names), first=names[0])
    )


def _read(path: Path, layer: str, name: str) -> pd.DataFrame:
    if path.suffix.lower() in _SPREADSHEETS:
        return sheet_table(read_cells(path, layer), name)
    return read_features(path, layer)


def _sidecar_crs(path: Path) -> CRS | None:
    projection = sidecar(path, ".prj")
    try:
        return CRS.from_user_input(decode(projection.read_bytes())) if projection else None
    except CRSError:
        raise InputError(
            tr("{name} does not describe a coordinate system. Correct it or delete it.").format(
                name=path.with_suffix(".prj").name
            )
        ) from None
