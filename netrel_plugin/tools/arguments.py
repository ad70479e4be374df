"""Turning named values, from the command line or from Python, into a tool's inputs and options."""

from __future__ import annotations

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import InputError
from ..core.options import OptionGroup, describe
from ..core.text import tr
from ..network.layer import Layer
from ..network.reading.tables import read_layer
from .tool import Input, Inputs, Tool


def gather(tool: Tool, given: Mapping[str, Any]) -> tuple[Inputs, OptionGroup]:
    """Check the options, then read the inputs: each a path, or a frame where it is a layer."""
    option_names = [option.name for option in describe(tool.options)]
    known = [*option_names, *(item.name for item in tool.inputs)]
    for name in given:
        if name not in known:
            raise InputError(
                tr("{tool} has no input or option '{name}'. The nearest is '{near}'.").format(
                    tool=tool.name, name=name, near=difflib.get_close_matches(name, known, 1, 0)[0]
                )
            )
    options = tool.options(**{name: given[name] for name in option_names if name in given})
    for item in tool.inputs:
        if item.required and given.get(item.name) is None:
            raise InputError(
                tr("'{label}' ({flag}) is needed. {help}").format(
                    label=tr(item.label), flag=item.flag, help=tr(item.help)
                )
            )
    present = [(item, given[item.name]) for item in tool.inputs if given.get(item.name) is not None]
    files = {item.name: _file(item, value) for item, value in present if item.is_file}
    layers = {item.name: _layer(item, value) for item, value in present if not item.is_file}
    return Inputs(layers, files), options


def _file(item: Input, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(tr("'{name}' must be the path of a file.").format(name=item.name))
    path = Path(value).expanduser()
    if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises on a name that is too long
        raise InputError(tr("{path} does not exist.").format(path=path))
    return path


def _layer(item: Input, value: Any) -> Layer:
    if isinstance(value, Layer):
        return value
    if isinstance(value, pd.DataFrame):
        return Layer(item.name, value)
    if isinstance(value, str | os.PathLike):
        return read_layer(os.fspath(value), item.name)
    raise InputError(tr("'{name}' must be a path or a data frame.").format(name=item.name))
