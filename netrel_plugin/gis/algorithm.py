"""The Processing algorithm of a tool. One class serves them all."""

from __future__ import annotations

from html import escape
from typing import Any

import numpy as np
import pandas as pd
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..core.errors import NetRelError, OutputError
from ..core.text import tr
from ..output.result import Result
from ..tools.tool import Tool
from .feedback import RunFeedback, progress_of
from .icons import icon
from .parameters import figure_output, result_label, tool_parameters, with_choice_positions
from .run import Run
from .sources import is_sheet

_Parameters = dict[str, Any]


class ToolAlgorithm(QgsProcessingAlgorithm):
    """The algorithm ``netrel:NAME`` of a `Tool`."""

    def __init__(self, tool: Tool) -> None:
        super().__init__()
        self.tool = tool
        self._run: Run
        self._refusal: NetRelError | None = None
        self._results: dict[str, Any] = {}

    def createInstance(self) -> ToolAlgorithm:
        """Give each run its own copy."""
        return ToolAlgorithm(self.tool)

    def name(self) -> str:
        """The tool's name, as on the command line."""
        return self.tool.name

    def displayName(self) -> str:
        """The tool's title."""
        return tr(self.tool.title)

    def group(self) -> str:
        """The heading in the toolbox."""
        return tr(self.tool.group)

    def groupId(self) -> str:
        """The heading's id."""
        return self.tool.group.lower()

    def icon(self) -> QIcon:
        """NetRel's icon."""
        return icon()

    def tags(self) -> list[str]:
        """Words that find the tool in the toolbox."""
        return ["netrel", self.tool.name, *tr("water,network,pipe,reliability").split(",")]

    def shortDescription(self) -> str:
        """The first sentence of the help."""
        return escape(tr(self.tool.help).partition(". ")[0].rstrip(".") + ".", quote=False)

    def shortHelpString(self) -> str:
        """What the tool does, what it takes, and the meaning of each result field."""
        sections = {tr("Inputs"): [(tr(x.label), tr(x.help)) for x in self.tool.inputs]}
        for output in self.tool.outputs:
            meanings = [(x.name, f"{x.title}. {tr(x.help)}") for x in output.fields]
            sections[result_label(output)] = meanings
        parts = [f"<p>{escape(text, False)}</p>" for text in tr(self.tool.help).split("\n\n")]
        for heading, entries in sections.items():
            parts += [f"<h3>{escape(heading, False)}</h3>"] if entries else []
            parts += [f"<p><b>{escape(a, False)}</b>: {escape(b, False)}</p>" for a, b in entries]
        return "".join(parts).replace("\n", " ")

    def initAlgorithm(self, configuration: _Parameters | None = None) -> None:
        """Define the parameters, and the summary's figures as outputs."""
        for parameter in tool_parameters(self.tool):
            self.addParameter(parameter)
        for figure in self.tool.figures:
            self.addOutput(figure_output(figure))

    def checkParameterValues(
        self, parameters: _Parameters, context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Also accept a choice by its name, and a spreadsheet that QGIS itself cannot open."""
        layers = (item.name.upper() for item in self.tool.inputs if not item.is_file)
        stand_in = QgsVectorLayer("None", "", "memory")
        parameters = parameters | {x: stand_in for x in layers if is_sheet(parameters.get(x))}
        checked = super().checkParameterValues(
            with_choice_positions(self.tool, parameters), context
        )
        return bool(checked[0]), str(checked[1])

    def prepareAlgorithm(
        self,
        parameters: _Parameters,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        """Check the options and destinations, and take hold of the inputs.

        A refusal waits for the run itself, since from here QGIS tells a script only that it failed.
        """
        try:
            self._run = Run(self.tool, self, parameters, context)
        except NetRelError as error:
            self._refusal = error
        return True

    def processAlgorithm(
        self,
        parameters: _Parameters,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        """Run the tool and write its results."""
        try:
            if self._refusal:
                raise self._refusal
            result = self._run.compute(progress_of(feedback))
            self._results = _figures(self.tool, result) | self._run.store(context)
        except NetRelError as error:
            if isinstance(feedback, RunFeedback):
                feedback.error = error
            raise QgsProcessingException(str(error)) from None
        _log(result, feedback)
        if isinstance(feedback, RunFeedback):
            feedback.result = result
        feedback.setProgress(100)
        return self._results

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        """Style the results, and write them into the user's layers if asked."""
        if not self._results:  # the run failed
            return {}
        try:
            for line in self._run.show(context):
                feedback.pushInfo(line)
        except OutputError as error:  # the result layers are still good
            feedback.reportError(str(error), False)
            if isinstance(feedback, RunFeedback):
                feedback.error = error
        del self._run
        return self._results


def _figures(tool: Tool, result: Result) -> dict[str, Any]:
    """Give every figure of the tool as a plain value, and None where it was not computed."""
    values = dict.fromkeys(figure.name for figure in tool.figures) | dict(result.summary)
    plain = {key: x.item() if isinstance(x, np.generic) else x for key, x in values.items()}
    return {key: None if pd.isna(x) else x for key, x in plain.items()}


def _log(result: Result, feedback: QgsProcessingFeedback) -> None:
    for note in result.notes:
        (feedback.pushWarning if note.kind == "warning" else feedback.pushInfo)(note.text)
    for line in result.headlines:
        feedback.pushInfo(line)
