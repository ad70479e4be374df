"""Whether the Python libraries that NetRel needs are there, and how to get those that are not."""

from __future__ import annotations

import re
import sys
from importlib import import_module

from ..core.text import tr

_OLDEST = {
    "numpy": (1, 24),
    "scipy": (1, 10),
    "pandas": (1, 5),
    "networkx": (2, 8),
    "shapely": (1, 8),
    "geopandas": (0, 12),
    "matplotlib": (3, 6),
}


def library_problem() -> str:
    """Say which libraries are missing, broken or too old and what to do; empty if none is."""
    faults = {name: fault for name in _OLDEST if (fault := _fault(name))}
    if not faults:
        return ""
    listed = "; ".join(faults.values())
    return f"{tr('NetRel cannot run: {faults}.').format(faults=listed)} {_remedy(list(faults))}"


def _fault(name: str) -> str:
    try:
        version = str(import_module(name).__version__)
    except Exception as error:  # a library built for another NumPy fails in many ways
        if isinstance(error, ModuleNotFoundError) and error.name == name:
            return tr("the Python library {name} is missing").format(name=name)
        return tr("the Python library {name} fails to load ({error})").format(
            name=name, error=error
        )
    found = tuple(int(part) for part in re.findall(r"\d+", version)[:2])
    if (0, 0) < found < _OLDEST[name]:
        return tr("the Python library {name} is version {found}, not {wanted} or later").format(
            name=name, found=version, wanted=".".join(map(str, _OLDEST[name]))
        )
    return ""


def _remedy(names: list[str]) -> str:
    packages = " ".join(f"python3-{name}" for name in names)
    remedies = {
        "win32": tr(
            "Install a current QGIS, which includes them, or run OSGeo4W Setup and tick "
            "{packages}. Then restart QGIS."
        ),
        "darwin": tr("Install a current QGIS, which includes them."),
    }
    linux = tr(
        "Install them with your system's package manager, on Debian or Ubuntu with "
        "'sudo apt install {packages}', and restart QGIS."
    )
    return remedies.get(sys.platform, linux).format(packages=packages)
