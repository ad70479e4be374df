"""NetRel's Python interface. The names in ``__all__`` are public; all other modules are internal.

>>> from netrel_plugin import api
>>> result = api.analyze(api.example("town.inp"), min_pressure=20)
>>> worst = result.tables["pipes"].sort_values("rank").head()
"""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx
import pandas as pd

from .core.errors import Cancelled, InputError, NetRelError
from .core.package import resource
from .core.progress import SILENT, Progress
from .core.text import tr
from .network import adapters
from .output.analysis import Analysis
from .output.display import Units
from .output.result import Result
from .tools import saving
from .tools.arguments import gather
from .tools.registry import NAMES, find_tool

__all__ = [
    "Cancelled",
    "InputError",
    "NetRelError",
    "Progress",
    "Result",
    "analyze",
    "example",
    "run",
    "save",
    "save_report",
    "to_networkx",
    "to_wntr",
]

FilePath: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = pd.DataFrame | FilePath


def analyze(
    model: Any = None,
    *,
    pipes: Table | None = None,
    nodes: Table | None = None,
    sources: Table | None = None,
    valves: Table | None = None,
    progress: Progress = SILENT,
    **arguments: Any,
) -> Result:
    """Compute each node's reliability and each pipe's importance.

    Give a ``model`` (the path of an INP file, a wntr model or a NetworkX graph), or layers as
    GeoDataFrames or paths. Other keywords are the inputs and options of ``netrel analyze``,
    such as ``min_pressure=20`` or ``hydraulics=False``. The result's tables are ``pipes``,
    ``nodes`` and ``problems``.
    """
    layers = {"pipes": pipes, "nodes": nodes, "sources": sources, "valves": valves}
    return run("analyze", model, progress=progress, **layers, **arguments)


def run(tool: str, model: Any = None, *, progress: Progress = SILENT, **arguments: Any) -> Result:
    """Run any tool by its name, with its inputs and options as keywords. Nothing is written.

    A tool that takes a network also takes a ``model``, as `analyze` does.
    """
    if tool not in NAMES:
        text = tr("There is no tool '{name}'. The tools are: {names}.")
        raise InputError(text.format(name=tool, names=", ".join(NAMES)))
    definition = find_tool(tool)
    with tempfile.TemporaryDirectory() as folder:
        for name, value in _model_inputs(model, Path(folder)).items():
            if arguments.get(name) is not None:
                raise InputError(tr("Give either a model or '{name}'.").format(name=name))
            arguments[name] = value
        return definition.execute(*gather(definition, arguments), progress)


def _model_inputs(model: Any, folder: Path) -> dict[str, Any]:
    if model is None:
        return {}
    if isinstance(model, str | os.PathLike):
        return {"inp": model}
    if isinstance(model, nx.Graph):
        return dict(adapters.layers_from_networkx(model))
    if any(base.__name__ == "WaterNetworkModel" for base in type(model).__mro__):
        return {"inp": adapters.wntr_file(model, folder)}
    raise InputError(
        tr("A model is an INP file, a wntr model or a NetworkX graph. Give a table as pipes=.")
    )


def save(result: Result, path: FilePath) -> list[Path]:
    """Save a result as .gpkg, .shp, .geojson or .csv, with styles, and list the files written."""
    return saving.save(result, Path(path))


def save_report(result: Result, path: FilePath, units: Units = "metric") -> None:
    """Write a result as one HTML file, in ``metric`` or ``us`` units."""
    saving.save_report(result, Path(path), units=units)


def to_networkx(result: Result) -> nx.MultiGraph:
    """Return the graph that `analyze` worked on, with its results as attributes."""
    network = _analysis(result).network
    return adapters.to_networkx(network, result.tables["pipes"], result.tables["nodes"])


def to_wntr(result: Result) -> Any:
    """Return the hydraulic model that `analyze` worked on as a wntr ``WaterNetworkModel``."""
    return adapters.to_wntr(_analysis(result).network)


def _analysis(result: Result) -> Analysis:
    if not isinstance(result.detail, Analysis):
        raise InputError(tr("This needs a result of 'analyze'."))
    return result.detail


def example(name: str) -> Path:
    """Return the path of an example, such as ``town.gpkg`` or ``paper_variant1.inp``."""
    folder = resource("examples")
    if not (folder / name).is_file():
        names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.*"))
        text = tr("There is no example '{name}'. The examples are: {names}.")
        raise InputError(text.format(name=name, names=", ".join(names)))
    return folder / name
