"""Where an algorithm's tables go. A file is written whole or not at all, never over an input."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorFileWriter,
)

from ..core.errors import OutputError
from ..core.progress import SILENT
from ..core.text import tr
from ..output.formats.export import write_tables
from ..output.formats.files import check_target, staged
from ..output.formats.geopackage import refuse_other_layers, store_styles
from ..output.result import Output
from .features import FeatureTable
from .file_writer import write_layer
from .layers import LayerSource, file_of
from .parameters import given, sink_name
from .threads import run_apart

_PROVIDER = re.compile(r"[a-z]{3,}:(//)?")  # longer than a drive letter


@dataclass(frozen=True)
class Destination:
    """Where one table goes: the file ``path``, or else memory or a database, by ``text``."""

    output: Output
    text: str
    path: Path | None

    @property
    def in_memory(self) -> bool:
        """Whether this is a temporary layer."""
        return self.text == QgsProcessing.TEMPORARY_OUTPUT or self.text.startswith("memory:")


def find_destination(
    output: Output, parameters: Mapping[str, Any], context: QgsProcessingContext
) -> Destination | None:
    """Read a sink parameter; None if the table is not wanted."""
    value = given(parameters, sink_name(output), context)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink.value(context.expressionContext())[0]
    if not value:
        return None
    text = str(value)
    if text == QgsProcessing.TEMPORARY_OUTPUT or _PROVIDER.match(text):
        return Destination(output, text, None)
    path = Path(text)
    return Destination(output, text, path if path.suffix else path.with_suffix(".gpkg"))


def check_file(path: Path, protected: list[Path], project: QgsProject | None) -> None:
    """Refuse a file that is an input, cannot be written, or is shown in the project."""
    if not any(path.exists() and x.exists() and path.samefile(x) for x in protected):
        for layer in project.mapLayers().values() if project and path.exists() else ():
            if (file := file_of(layer)) and file.samefile(path):
                raise OutputError(
                    tr(
                        "{path} is open in QGIS as the layer '{name}'. Remove that layer or choose "
                        "another name. Earlier results are unchanged."
                    ).format(path=path, name=layer.name())
                )
    check_target(path, protected)


def check_destinations(
    destinations: list[Destination],
    sources: Iterable[LayerSource],
    protected: list[Path],
    project: QgsProject | None,
) -> None:
    """Raise before the run the `OutputError` that writing would raise after it."""
    for path, group in _by_file(destinations).items():
        check_file(path, protected, project)
        if not QgsVectorFileWriter.driverForExtension(path.suffix):
            raise OutputError(
                tr("{path}: QGIS cannot write this kind of file. Use .gpkg.").format(path=path)
            )
        if path.suffix.lower() == ".gpkg":
            refuse_other_layers(path, [path.stem, *(x.output.name for x in group)])
        elif len(group) > 1:
            raise OutputError(
                tr("{path} can hold only one table. Give each output its own name.").format(
                    path=path
                )
            )
    tables = [x for x in destinations if not (x.path or x.in_memory)]
    for source in sources:
        if any(_is_table_of(x.text, source) for x in tables):
            raise OutputError(
                tr("'{name}' is an input of this run and is never replaced.").format(
                    name=source.name
                )
            )


def write_files(
    destinations: list[Destination],
    frames: Mapping[str, pd.DataFrame],
    tables: Mapping[str, FeatureTable],
    protected: list[Path],
    stack: ExitStack,
) -> dict[str, str]:
    """Draft the tables that go to files, which take their places when ``stack`` closes cleanly.

    Tables that name one GeoPackage become its layers. Returns each output's layer source.
    """
    sources = {}
    for path, group in _by_file(destinations).items():
        draft = stack.enter_context(staged(path, protected))
        styles = []
        for output in (x.output for x in group):
            table, alone = tables[output.name], len(group) == 1
            name = path.stem if alone else output.name
            sources[output.name] = str(path) if alone else f"{path}|layername={name}"
            if path.suffix.lower() == ".csv":
                _write_csv(output, frames[output.name], draft)
            else:
                styles.append((name, write_layer(table, draft, name), table.styles.by_title))
        if path.suffix.lower() == ".gpkg":
            store_styles(draft, styles)
        elif styles:
            draft.with_suffix(".qml").write_text(next(iter(styles[0][2].values())), "utf-8")
    return sources


def write_sink(
    algorithm: QgsProcessingAlgorithm,
    parameters: Mapping[str, Any],
    context: QgsProcessingContext,
    output: Output,
    table: FeatureTable,
) -> str:
    """Write a table to memory or a database, and return the layer's id or source."""
    sink, source = algorithm.parameterAsSink(
        parameters, sink_name(output), context, table.fields, table.wkb_type, table.crs
    )
    if sink is None or not (sink.addFeatures(table.features) and sink.flushBuffer()):
        raise OutputError(
            tr("'{name}' cannot be written to its destination. {cause}").format(
                name=table.title, cause=sink.lastError() if sink else ""
            )
        )
    return str(source)


def _write_csv(output: Output, frame: pd.DataFrame, path: Path) -> None:
    """Use NetRel's own writer, whose text stays text in a spreadsheet."""
    run_apart(lambda _: write_tables({output.name: frame}, {output.name: output}, path), SILENT)


def _by_file(destinations: list[Destination]) -> dict[Path, list[Destination]]:
    groups: dict[Path, list[Destination]] = {}
    for destination in destinations:
        if destination.path:
            groups.setdefault(destination.path.absolute(), []).append(destination)
    return groups


def _is_table_of(text: str, source: LayerSource) -> bool:
    """Say whether a destination in a database or GeoPackage is the table that a source reads."""
    target = QgsDataSourceUri(_PROVIDER.sub("", text, count=1))
    if source.path:
        file = Path(target.database())
        table = QgsProviderRegistry.instance().decodeUri("ogr", source.uri).get("layerName")
        same_table = not table or table.lower() == target.table().lower()
        return file.is_file() and file.samefile(source.path) and same_table
    read = QgsDataSourceUri(source.uri)
    return bool(read.table()) and all(
        part(read) == part(target)
        for part in (QgsDataSourceUri.database, QgsDataSourceUri.schema, QgsDataSourceUri.table)
    )
