"""An algorithm's inputs: taken hold of where the layers live, and read in the background."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsVectorLayer,
)

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.text import tr
from ..network.reading.tables import read_layer
from ..tools.tool import Input, Inputs
from .layers import LayerSource, file_of
from .parameters import given

_SHEETS = (".csv", ".tsv", ".txt", ".xlsx", ".ods")


def is_sheet(value: Any) -> bool:
    """Say whether this is the path of a table that NetRel reads itself, in more ways than QGIS."""
    return isinstance(value, str) and value.lower().endswith(_SHEETS) and Path(value).is_file()


def vector_layer(
    algorithm: QgsProcessingAlgorithm,
    parameters: Mapping[str, Any],
    name: str,
    context: QgsProcessingContext,
) -> QgsVectorLayer:
    """Return the layer behind a feature source parameter that is set."""
    value = given(parameters, name, context)
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.value(context.expressionContext())[0]
    layer = algorithm.parameterAsVectorLayer({name: value}, name, context)
    if layer is None:
        raise _unreadable(algorithm, name, value)
    return layer


def snapshot(
    algorithm: QgsProcessingAlgorithm,
    parameters: Mapping[str, Any],
    name: str,
    context: QgsProcessingContext,
) -> LayerSource:
    """Take the features that a source parameter names, with its selection, filter and limit."""
    layer, value = vector_layer(algorithm, parameters, name, context), parameters[name]
    request = QgsFeatureRequest()
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        if value.selectedFeaturesOnly and not layer.selectedFeatureCount():
            raise InputError(
                tr(
                    "Nothing is selected in '{name}'. Select features, or untick "
                    "'Selected features only'."
                ).format(name=layer.name())
            )
        if value.selectedFeaturesOnly or getattr(value, "filterExpression", ""):
            source = algorithm.parameterAsSource(parameters, name, context)
            request.setFilterFids(source.allFeatureIds())
        request.setLimit(value.featureLimit)
    return LayerSource(layer, request)


@dataclass
class Sources:
    """The inputs of one run, by name."""

    layers: dict[str, LayerSource] = field(default_factory=dict)
    sheets: dict[str, Path] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)

    def take(
        self,
        item: Input,
        algorithm: QgsProcessingAlgorithm,
        parameters: Mapping[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        """Take hold of one input, if it is given. Call it on the thread that owns the layers."""
        name = item.name.upper()
        value = given(parameters, name, context)
        if value is None:
            return
        if item.kind == "file":
            self.files[item.name] = Path(str(value))
        elif item.kind == "raster":
            layer = algorithm.parameterAsRasterLayer(parameters, name, context)
            path = file_of(layer) if layer is not None else None
            if path is None:
                raise _unreadable(algorithm, name, value if layer is None else layer.name())
            self.files[item.name] = path
        elif is_sheet(value):
            self.sheets[item.name] = Path(value)
        else:
            self.layers[item.name] = snapshot(algorithm, parameters, name, context)

    @property
    def paths(self) -> list[Path]:
        """Every file that the run reads."""
        layers = (source.path for source in self.layers.values() if source.path)
        return [*layers, *self.sheets.values(), *self.files.values()]

    def read(self, progress: Progress) -> Inputs:
        """Read the layers; any thread may."""
        layers = {name: source.read(progress) for name, source in self.layers.items()}
        layers |= {name: read_layer(path) for name, path in self.sheets.items()}
        return Inputs(layers, self.files)


def _unreadable(algorithm: QgsProcessingAlgorithm, name: str, value: Any) -> InputError:
    return InputError(
        tr("{label}: '{value}' is not a layer or file that QGIS can read for it.").format(
            label=algorithm.parameterDefinition(name).description(), value=value
        )
    )
