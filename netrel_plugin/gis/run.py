"""One run of a tool as a Processing algorithm: take the inputs, compute, write, show."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingUtils,
)
from qgis.PyQt.QtCore import QThread

from ..core.errors import InputError, OutputError
from ..core.options import OptionGroup, describe
from ..core.progress import Progress
from ..core.text import tr
from ..output.formats.files import staged
from ..output.result import Result
from ..tools.saving import check_destination, outputs_of, save, save_report, tables_of
from ..tools.tool import Inputs, Tool, files_read
from .destinations import check_destinations, check_file, find_destination, write_files, write_sink
from .engine_setup import engine_setting
from .features import FeatureTable, feature_table
from .parameters import (
    OUTPUT,
    REPORT,
    WRITE_BACK,
    DisplayOptions,
    given,
    option_value,
    picker_name,
    result_label,
    sink_name,
    sink_outputs,
)
from .picking import Pick, picked_table, with_picks
from .sources import Sources, snapshot, vector_layer
from .styling import HEADLINES_PROPERTY, TITLE_PROPERTY
from .threads import run_apart
from .tracing import ORIGIN, rows_from, traced
from .write_back import WRITTEN_BACK, WriteBack, can_write_back, check_editable, shapes_of


class Run:
    """The state of one run.

    It is made, and `show` is called, on the thread that owns the layers. `compute` and `store`
    touch no layer, so they are safe in the background even if an input is removed meanwhile.
    """

    def __init__(
        self,
        tool: Tool,
        algorithm: QgsProcessingAlgorithm,
        parameters: Mapping[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        self.tool, self.algorithm, self.parameters = tool, algorithm, parameters
        self.options = self._options(tool.options, context)
        self.units = self._options(DisplayOptions, context).units
        self.sources = Sources()
        for item in tool.inputs:
            self.sources.take(item, algorithm, parameters, context)
        self.picks = self._picks(context)
        self.editable = self._editable(context)
        self.protected = [*self.sources.paths, *files_read(Inputs(), self.options)]
        self.files = {
            name: Path(text)
            for name in (OUTPUT, REPORT)
            if algorithm.parameterDefinition(name) and given(parameters, name, context)
            if (text := algorithm.parameterAsFileOutput(parameters, name, context))
        }
        found = (find_destination(output, parameters, context) for output in sink_outputs(tool))
        self.destinations = [destination for destination in found if destination]
        self._check_destinations(context)
        self.tables: dict[str, FeatureTable] = {}
        self.written: dict[str, str] = {}
        self.write_backs: dict[str, WriteBack] = {}
        self.title = self.headlines = ""

    def compute(self, progress: Progress) -> Result:
        """Run the tool and write the files. If anything fails, earlier files stay as they were."""
        result = run_apart(self._execute, progress)
        self.title, self.headlines = result.title, "\n".join(result.headlines)
        writing = progress.part(0.96, 1.0, tr("Writing the results"))
        writing.update(0.0)
        frames = run_apart(partial(self._convert, result), writing)
        ready = [x for x in self.destinations if x.output.name in self.tables]
        with ExitStack() as stack:
            self.written = write_files(ready, frames, self.tables, self.protected, stack)
            if REPORT in self.files:
                draft = stack.enter_context(staged(self.files[REPORT], self.protected))
                run_apart(lambda _: save_report(result, draft, units=self.units), writing)
            writing.check()
            if OUTPUT in self.files:
                run_apart(lambda _: save(result, self.files[OUTPUT], self.protected), writing)
        return result

    def store(self, context: QgsProcessingContext) -> dict[str, str]:
        """Write the tables that go to memory or a database. Say where everything is."""
        for destination in self.destinations:
            output, name = destination.output, sink_name(destination.output)
            if output.name not in self.tables:
                continue
            if destination.path is None:
                table = self.tables[output.name]
                source = write_sink(self.algorithm, self.parameters, context, output, table)
                self.written[output.name] = source
            elif project := getattr(self.parameters[name], "destinationProject", None):
                label = self.parameters[name].destinationName or result_label(output)
                details = QgsProcessingContext.LayerDetails(label, project, name)
                context.addLayerToLoadOnCompletion(self.written[output.name], details)
        layers = {
            sink_name(x.output): self.written[x.output.name]
            for x in self.destinations
            if x.output.name in self.written
        }
        return layers | {name: str(path) for name, path in self.files.items()}

    def show(self, context: QgsProcessingContext) -> list[str]:
        """Style the layers that QGIS will load, and edit the user's own. Returns log lines.

        An empty table other than the main one is written, but not added to the project.
        """
        for position, destination in enumerate(self.destinations):
            source = self.written.get(destination.output.name, "")
            loaded = context.willLoadLayerOnCompletion(source)
            if source and (loaded or destination.in_memory):
                layer = QgsProcessingUtils.mapLayerFromString(source, context)
                if layer is not None:
                    layer.setCustomProperty(TITLE_PROPERTY, self.title)
                    layer.setCustomProperty(HEADLINES_PROPERTY, self.headlines)
                    self.tables[destination.output.name].dress(layer)
            if loaded and position and not self.tables[destination.output.name].features:
                waiting = context.layersToLoadOnCompletion()
                context.setLayersToLoadOnCompletion(
                    {k: x for k, x in waiting.items() if k != source}
                )
            elif loaded:
                details = context.layerToLoadOnCompletionDetails(source)
                if details.name == result_label(destination.output):
                    details.name = f"{tr(destination.output.label)} – {self.title}"
                if hasattr(details, "layerSortKey"):  # QGIS 3.32: the first table lies lowest
                    details.layerSortKey = position
        return [self._write_back(context, *item) for item in self.write_backs.items()]

    def _options(self, group: type[OptionGroup], context: QgsProcessingContext) -> Any:
        values = {}
        for option in describe(group):
            value = given(self.parameters, option.parameter, context)
            if value is not None:
                values[option.name] = option_value(option, value)
            elif option.name == "engine":
                values[option.name] = engine_setting()
        return group(**values)

    def _picks(self, context: QgsProcessingContext) -> list[Pick]:
        roles = {source.layer_id: name for name, source in self.sources.layers.items()}
        picks = []
        for option in describe(self.tool.options):
            name = picker_name(option)
            if picked_table(option) and given(self.parameters, name, context) is not None:
                source = snapshot(self.algorithm, self.parameters, name, context)
                picks.append(Pick(option, source, roles.get(source.layer_id)))
        return picks

    def _editable(self, context: QgsProcessingContext) -> dict[str, dict[int, int]]:
        """Check the layers that results are written into, and fingerprint them."""
        algorithm, parameters = self.algorithm, self.parameters
        if not (
            can_write_back(self.tool) and algorithm.parameterAsBool(parameters, WRITE_BACK, context)
        ):
            return {}
        names = [name for name in WRITTEN_BACK if name in self.sources.layers]
        layers = {x: vector_layer(algorithm, parameters, x.upper(), context) for x in names}
        project = context.project()
        in_project = project and all(project.mapLayer(x.id()) is not None for x in layers.values())
        on_main_thread = QThread.currentThread() == QgsApplication.instance().thread()
        if not (layers and in_project and on_main_thread):
            raise InputError(
                tr(
                    "Results can be written only into pipe and node layers that are open in the "
                    "project, and not from within a model. Untick that option."
                )
            )
        for layer in layers.values():
            check_editable(layer)
        return {name: shapes_of(layer) for name, layer in layers.items()}

    def _check_destinations(self, context: QgsProcessingContext) -> None:
        sources = [*self.sources.layers.values(), *(pick.source for pick in self.picks)]
        check_destinations(self.destinations, sources, self.protected, context.project())
        paths = {destination.path for destination in self.destinations}
        for name, path in self.files.items():
            check_file(path, self.protected, context.project())
            if name == OUTPUT:
                check_destination(self.tool, path, self.protected)
            if path in paths:
                raise OutputError(tr("{path} is named for two outputs.").format(path=path))
            paths.add(path)

    def _execute(self, progress: Progress) -> Result:
        reading = progress.part(0.0, 0.02, tr("Reading the inputs"))
        reading.update(0.0)
        inputs = self.sources.read(reading)
        options = with_picks(self.options, self.picks, inputs, reading)
        inputs = traced(inputs) if self.editable else inputs
        result = self.tool.execute(inputs, options, progress.part(0.02, 0.96, tr(self.tool.title)))
        return self._keep_write_backs(result) if self.editable else result

    def _keep_write_backs(self, result: Result) -> Result:
        """Set aside the rows for the user's layers, and return the result without its traces."""
        for output in self.tool.outputs:
            if output.name in self.editable:
                rows = rows_from(result.tables[output.name], output.name)
                self.write_backs[output.name] = WriteBack(output, rows, self.editable[output.name])
        tables = {k: x.drop(columns=ORIGIN, errors="ignore") for k, x in result.tables.items()}
        return replace(result, tables=tables)

    def _convert(self, result: Result, progress: Progress) -> dict[str, pd.DataFrame]:
        """Turn the wanted tables into features. The summary lists only those."""
        wanted = {destination.output.name for destination in self.destinations}
        kept = replace(result, tables={k: x for k, x in result.tables.items() if k in wanted})
        frames, originals = tables_of(kept), [x.original for x in self.sources.layers.values()]
        for output in outputs_of(kept):
            if output.name in wanted:
                progress.check()
                frame = frames[output.name]
                self.tables[output.name] = feature_table(output, frame, originals, self.units)
        return frames

    def _write_back(self, context: QgsProcessingContext, name: str, edit: WriteBack) -> str:
        source = self.sources.layers[name]
        layer = context.project().mapLayer(source.layer_id)
        if layer is None:
            raise OutputError(
                tr("The results were not written into '{name}': it was removed.").format(
                    name=source.name
                )
            )
        return tr(
            "'{name}' now has the fields {fields}. Save the layer's edits to keep them, or undo."
        ).format(name=source.name, fields=", ".join(edit.apply(layer)))
