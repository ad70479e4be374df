"""What the user asked for, and running it as the ``analyze`` and ``check`` tools."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsVectorLayer,
)

from ...core.errors import Cancelled, InputError, NetRelError
from ...core.options import Option, OptionGroup, describe
from ...core.progress import Progress
from ...core.text import tr
from ...output.result import Result
from ...tools import analyze, check
from ...tools.tool import Inputs, files_read
from ..engine_setup import engine_setting
from ..feedback import RunFeedback
from ..layers import LayerSource, file_of
from ..parameters import sink_name
from ..sources import Sources
from ..threads import run_apart
from .fields_form import Matched, match_layers
from .findings import MAPPED, Findings, findings_of
from .jobs import Work


@dataclass(frozen=True)
class Request:
    """The inputs and options of a run. It holds no layer, so it outlives them."""

    layers: Mapping[str, str]  # input name: layer id
    files: Mapping[str, Path]
    values: Mapping[str, Any]  # the options that are not at their default

    def options(self, group: type[OptionGroup], **more: Any) -> Any:
        """Return those of the options that a tool has, checked."""
        values = {"engine": engine_setting(), **self.values, **more}
        return group(**{x.name: values[x.name] for x in describe(group) if x.name in values})


@dataclass(frozen=True)
class Checked:
    """What ``check`` found, or why it could not read the network. Fields match either way."""

    matched: dict[str, Matched]
    result: Result | None = None
    error: NetRelError | None = None


def check_work(request: Request, project: QgsProject) -> Work:
    """Take hold of the inputs, and return the work that checks them."""
    options, sources = request.options(check.TOOL.options), Sources()
    sources.files.update(request.files)
    for name, layer_id in request.layers.items():
        layer = project.mapLayer(layer_id)
        if isinstance(layer, QgsVectorLayer):
            sources.layers[name] = LayerSource(layer)
        else:
            sources.files[name] = _raster_file(layer)

    def work(progress: Progress) -> Checked:
        inputs = sources.read(progress.part(0, 0.2))
        matched = match_layers(inputs.layers, options.fields)
        try:
            return Checked(matched, check.TOOL.execute(inputs, options, progress.part(0.2, 1)))
        except Cancelled:
            raise
        except NetRelError as error:
            return Checked(matched, error=error)

    return work


def _raster_file(layer: QgsMapLayer) -> Path:
    path = file_of(layer)
    if path is None:
        text = tr("'{name}' is not a file. Save it as a GeoTIFF to read elevations from it.")
        raise InputError(text.format(name=layer.name()))
    return path


class AnalysisRun:
    """One run of the Processing algorithm ``netrel:analyze``, in its three stages."""

    def __init__(self, request: Request, project: QgsProject) -> None:
        """Take hold of the inputs, on the main thread."""
        self._options = request.options(analyze.TOOL.options)
        layers = (project.mapLayer(layer_id) for layer_id in request.layers.values())
        paths = [*request.files.values(), *filter(None, map(file_of, layers))]
        self._protected = [*paths, *files_read(Inputs(), self._options)]
        self._parameters = {
            **{name.upper(): layer_id for name, layer_id in request.layers.items()},
            **{name.upper(): str(path) for name, path in request.files.items()},
            **{x.parameter: self._value(x) for x in describe(analyze.TOOL.options)},
            **{sink_name(output): QgsProcessing.TEMPORARY_OUTPUT for output in MAPPED},
        }
        self.feedback, self._context = RunFeedback(), QgsProcessingContext()
        self._context.setProject(project)
        registry = QgsApplication.processingRegistry()
        self._algorithm = registry.createAlgorithmById(f"netrel:{analyze.TOOL.name}")
        if not self._algorithm.prepare(self._parameters, self._context, self.feedback):
            raise self.feedback.error or NetRelError(tr("The analysis could not start."))

    def work(self, progress: Progress) -> Findings:
        """Compute, in the background."""
        try:
            self._algorithm.runPrepared(self._parameters, self._context, self.feedback)
        except QgsProcessingException as error:
            raise self.feedback.error or error from None
        result = cast(Result, self.feedback.result)
        return run_apart(lambda _: findings_of(result, self._options, self._protected), progress)

    def finish(self) -> dict[str, QgsVectorLayer]:
        """Hand over the result layers, on the main thread."""
        ids = self._algorithm.postProcess(self._context, self.feedback)
        return {x.name: self._context.takeResultLayer(ids[sink_name(x)]) for x in MAPPED}

    def _value(self, option: Option) -> Any:
        value = getattr(self._options, option.name)
        if option.kind == "choice" and value is not None:
            return option.choices.index(value)
        return "".join(f"{item};" for item in value) if isinstance(value, tuple) else value
