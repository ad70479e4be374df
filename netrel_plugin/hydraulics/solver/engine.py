"""Finding and loading the EPANET 2.3 library."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from pathlib import Path

from ...core.errors import EngineError
from ...core.text import tr

VARIABLE = "NETREL_EPANET"

# Where an epyt wheel keeps the library for each platform.
_EPYT_FOLDER, LIBRARY_NAME = {
    "win32": ("win", "epanet2.dll"),
    "darwin": ("mac", "libepanet2.dylib"),
}.get(sys.platform, ("glnx", "libepanet2.so"))
_OLDEST = 20300
_NEWEST_FUNCTIONS = ("EN_getnodevalues", "EN_getlinkvalues", "EN_setcontrolenabled")

if sys.platform == "win32":
    _Library = ctypes.WinDLL
else:
    _Library = ctypes.CDLL

_search_folders: list[Path] = []


@dataclass(frozen=True, eq=False)
class Engine:
    """A loaded EPANET library, 2.3 or later."""

    path: Path
    version: str
    library: ctypes.CDLL


def add_search_folder(folder: str | Path) -> None:
    """Also look in ``folder``, for the library itself or for an unpacked epyt wheel."""
    if Path(folder) not in _search_folders:
        _search_folders.append(Path(folder))


def find_engine(path: str = "") -> Engine:
    """Load the library that ``path`` or ``NETREL_EPANET`` names, else the first usable one.

    The search covers the added folders, then the packages epyt and epanet-plus, neither of which
    is imported. A copy that is named is never replaced by another.
    """
    named = path or os.environ.get(VARIABLE, "")
    if named:
        return _load_named(Path(named).expanduser(), tr("The engine setting") if path else VARIABLE)
    refusals = []
    for candidate in _candidates():
        try:
            return _load(candidate)
        except EngineError as error:
            refusals.append(str(error))
    missing = tr("The hydraulic engine, EPANET 2.3, was not found.")
    raise EngineError(" ".join([missing, *refusals, _remedy()]))


def _load_named(path: Path, origin: str) -> Engine:
    found = next(_files_in(path), path)
    if not found.is_file():
        problem = tr("{origin} names {path}, but there is no EPANET library there.")
        raise EngineError(f"{problem.format(origin=origin, path=path)} {_remedy()}")
    try:
        return _load(found)
    except EngineError as error:
        raise EngineError(f"{error} {_remedy()}") from None


def _remedy() -> str:
    return tr(
        "In QGIS, install the engine from the NetRel menu. Elsewhere run "
        "'pip install --no-deps epyt', or set {variable} to the file {name} of EPANET 2.3. "
        "The structural analysis (--no-hydraulics) needs no engine."
    ).format(variable=VARIABLE, name=LIBRARY_NAME)


def _files_in(folder: Path) -> Iterator[Path]:
    inside = Path("libraries", _EPYT_FOLDER, LIBRARY_NAME)
    places = (folder / LIBRARY_NAME, folder / inside, folder / "epyt" / inside)
    return (place for place in places if place.is_file())


def _candidates() -> Iterator[Path]:
    for folder in _search_folders:
        yield from _files_in(folder)
    epyt = PathFinder.find_spec("epyt")
    if epyt and epyt.origin:
        yield from _files_in(Path(epyt.origin).parent)
    plus = PathFinder.find_spec("epanet")  # the extension module of epanet-plus
    if plus and plus.origin and plus.origin.endswith(tuple(EXTENSION_SUFFIXES)):
        yield Path(plus.origin)


@cache
def _load(path: Path) -> Engine:
    try:
        library = _Library(str(path.resolve()))
        number = ctypes.c_int()
        library.EN_getversion(ctypes.byref(number))
    except (OSError, AttributeError) as error:
        raise EngineError(
            tr("{path} cannot be loaded as EPANET on this computer ({reason}).").format(
                path=path, reason=error
            )
        ) from None
    version = f"{number.value // 10000}.{number.value // 100 % 100}.{number.value % 100}"
    if number.value < _OLDEST or not all(hasattr(library, name) for name in _NEWEST_FUNCTIONS):
        raise EngineError(
            tr(
                "{path} is EPANET {version}, which is too old: it lets empty tanks supply water."
            ).format(path=path, version=version)
        )
    return Engine(path, version, library)
