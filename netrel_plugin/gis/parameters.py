"""Processing parameters, generated from a tool's inputs, options and outputs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputDefinition,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProperty,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ..core.fields import Field
from ..core.options import Option, OptionGroup, describe, option
from ..core.text import tr
from ..output.display import Units
from ..output.formats.export import FORMATS
from ..output.result import Output
from ..output.summary import SUMMARY
from ..tools.tool import Input, Tool
from .picking import picked_table
from .write_back import can_write_back

OUTPUT, REPORT, WRITE_BACK = "OUTPUT", "REPORT", "WRITE_BACK"

_SOURCE = QgsProcessing.SourceType
_LAYER_TYPES = {
    "line": _SOURCE.TypeVectorLine,
    "point": _SOURCE.TypeVectorPoint,
    "polygon": _SOURCE.TypeVectorPolygon,
    "geometry": _SOURCE.TypeVectorAnyGeometry,
}


@dataclass(frozen=True, kw_only=True)
class DisplayOptions(OptionGroup):
    """What every algorithm offers besides its tool's options."""

    units: Units = option(  # noqa: RUF009 - Units is a Literal
        "metric",
        "Units in the report and map tips",
        "us shows feet, inches and gallons. Stored values are always metric.",
    )


def sink_name(output: Output) -> str:
    """Name the parameter that says where a table goes."""
    return f"OUT_{output.name.upper()}"


def result_label(output: Output) -> str:
    """Name a table so that it is not taken for the input of the same name."""
    return tr("Result: {table}").format(table=tr(output.label))


def picker_name(option: Option) -> str:
    """Name the parameter that takes an option's ids from a layer or its selection."""
    return f"{option.parameter}_LAYER"


def sink_outputs(tool: Tool) -> tuple[Output, ...]:
    """List the tables that a tool's algorithm can give as layers."""
    return () if tool.files_only else (*tool.outputs, SUMMARY)


def option_label(option: Option) -> str:
    """Return an option's translated label, with its unit."""
    return f"{tr(option.label)} ({tr(option.unit)})" if option.unit else tr(option.label)


def tool_parameters(tool: Tool) -> Iterator[Parameter]:
    """Define every parameter of a tool's algorithm, in the order of the form."""
    for item in tool.inputs:
        yield _finished(_input(item), tr(item.help), item.advanced)
    for setting in _options(tool):
        yield _finished(_option(setting), tr(setting.help), setting.advanced)
        if picked_table(setting):
            yield _picker(setting, picked_table(setting))
    if can_write_back(tool):
        label = tr("Also write the results into my pipe and node layers")
        about = tr(
            "Adds the result fields to the input layers as one edit for each layer, which you can "
            "undo or save. Your own fields are never changed."
        )
        yield _finished(QgsProcessingParameterBoolean(WRITE_BACK, label, False), about, True)
    yield from _destinations(tool)


def figure_output(figure: Field) -> QgsProcessingOutputDefinition:
    """Define a summary figure as an output, for models and scripts."""
    kinds = {"text": QgsProcessingOutputString, "bool": QgsProcessingOutputBoolean}
    return kinds.get(figure.kind, QgsProcessingOutputNumber)(figure.name, figure.title)


def with_choice_positions(tool: Tool, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Turn choices given by name, as on the command line, into the positions Processing wants."""
    positions = {
        option.parameter: option.choices.index(parameters[option.parameter])
        for option in _options(tool)
        if isinstance(parameters.get(option.parameter), str)
        and parameters[option.parameter] in option.choices
        and not parameters[option.parameter].isdigit()
    }
    return {**parameters, **positions}


def given(parameters: Mapping[str, Any], name: str, context: QgsProcessingContext) -> Any:
    """Return a parameter's value with any expression evaluated, or None if it is not set."""
    value = parameters.get(name)
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    is_null = value is None or (hasattr(value, "isNull") and value.isNull())
    return None if is_null or (isinstance(value, str) and not value.strip()) else value


def option_value(option: Option, value: Any) -> Any:
    """Convert the value of a parameter that is set to what the option expects."""
    if option.kind == "choice":
        by_position = {str(position): name for position, name in enumerate(option.choices)}
        return by_position.get(str(value), value)
    if option.kind == "bool" and isinstance(value, str):
        words = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}
        return words.get(value.strip().lower(), value)
    return value


def _options(tool: Tool) -> tuple[Option, ...]:
    return (*describe(tool.options), *describe(DisplayOptions))


def _finished(parameter: Parameter, about: str, advanced: bool = False) -> Parameter:
    parameter.setHelp(escape(about, quote=False))
    if advanced:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return parameter


def _file_filter(*extensions: str) -> str:
    return ";;".join(f"{x.upper()} (*.{x} *.{x.upper()})" for x in extensions)


def _input(item: Input) -> Parameter:
    name, label, optional = item.name.upper(), tr(item.label), not item.required
    if item.kind == "raster":
        return QgsProcessingParameterRasterLayer(name, label, optional=optional)
    if item.kind == "file":
        kinds = [_file_filter(item.extension.lstrip("."))] if item.extension else []
        wanted = ";;".join([*kinds, tr("All files (*.*)")])
        return QgsProcessingParameterFile(name, label, optional=optional, fileFilter=wanted)
    types = [_LAYER_TYPES.get(item.kind, _SOURCE.TypeVector)]
    return QgsProcessingParameterFeatureSource(name, label, types, optional=optional)


def _option(option: Option) -> Parameter:
    name, label, default = option.parameter, option_label(option), option.default
    if option.kind == "bool":
        return QgsProcessingParameterBoolean(name, label, default)
    if option.kind == "choice":
        position = None if default is None else option.choices.index(default)
        names = list(option.choices)
        return QgsProcessingParameterEnum(name, label, names, False, position, default is None)
    if option.kind in ("int", "float"):
        return _number(option)
    if option.is_file:
        return QgsProcessingParameterFile(name, label, optional=True)
    if isinstance(default, tuple):
        default = ", ".join(f"{x:g}" if option.kind == "floats" else x for x in default)
    return QgsProcessingParameterString(name, label, default or None, optional=not default)


def _number(option: Option) -> Parameter:
    kinds = QgsProcessingParameterNumber.Type
    kind = kinds.Integer if option.kind == "int" else kinds.Double
    parameter = QgsProcessingParameterNumber(
        option.parameter, option_label(option), kind, option.default, option.default is None
    )
    if option.minimum is not None:
        parameter.setMinimum(option.minimum)
    if option.maximum is not None:
        parameter.setMaximum(option.maximum)
    if option.kind == "float":
        parameter.setMetadata({"widget_wrapper": {"decimals": decimals(option)}})
    return parameter


def decimals(option: Option) -> int:
    """Say how many decimals a number box needs so that it rounds no sensible value."""
    sizes = [abs(x) for x in (option.default, option.minimum) if x]
    needed = max((2 - math.floor(math.log10(size)) for size in sizes), default=0)
    is_probability = option.maximum == 1 and not option.default
    return min(max(needed, 9 if is_probability else 4), 15)


def _picker(option: Option, table: str) -> Parameter:
    label = tr("{option}: from a layer or its selection").format(option=tr(option.label))
    about = tr(
        "Choose an input layer or a NetRel result, and tick 'Selected features only' to use what "
        "is selected on the map. Its features are added to the ids typed above."
    )
    types = [_SOURCE.TypeVectorLine if table == "pipes" else _SOURCE.TypeVectorAnyGeometry]
    picker = QgsProcessingParameterFeatureSource(picker_name(option), label, types, optional=True)
    return _finished(picker, about, option.advanced)


def _destinations(tool: Tool) -> Iterator[Parameter]:
    if tool.document or tool.files_only:
        formats = [x.lstrip(".") for x in ([tool.document] if tool.document else FORMATS)]
        wanted = ";;".join(f"{x.upper()} (*.{x})" for x in formats)
        file = QgsProcessingParameterFileDestination(OUTPUT, tr("Output file"), wanted)
        yield _finished(file, tr("The file to write. It is written whole or not at all."))
    for output in sink_outputs(tool):
        kind = _LAYER_TYPES.get(output.geometry, _SOURCE.TypeVector)
        sink = QgsProcessingParameterFeatureSink(
            sink_name(output), result_label(output), kind, optional=True, createByDefault=True
        )
        fields = ", ".join(field.name for field in output.fields)
        yield _finished(sink, tr("Result fields: {names}.").format(names=fields))
    report = QgsProcessingParameterFileDestination(
        REPORT, tr("Report"), "HTML (*.html)", optional=True, createByDefault=False
    )
    yield _finished(report, tr("One HTML file that needs no network and prints well."))
