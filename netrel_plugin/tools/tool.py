"""The definition of a tool, from which its command and its Processing algorithm are built."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from ..core.fields import Field
from ..core.options import OptionGroup, describe
from ..core.progress import Progress
from ..core.text import tr
from ..network.layer import Layer
from ..output.result import Output, Result


@dataclass(frozen=True)
class Input:
    """One input: ``--name`` on the command line, ``NAME`` in Processing.

    ``line``, ``point``, ``geometry`` (any shape) and ``table`` (geometry or none) arrive as a
    `Layer`; ``file`` and ``raster`` as a path.
    """

    name: str
    kind: Literal["line", "point", "geometry", "table", "file", "raster"]
    label: str
    help: str
    required: bool = False
    advanced: bool = False
    extension: str = ""  # of a file

    @property
    def flag(self) -> str:
        """The command-line flag."""
        return "--" + self.name.replace("_", "-")

    @property
    def is_file(self) -> bool:
        """Whether it arrives as a path."""
        return self.kind in ("file", "raster")


@dataclass(frozen=True)
class Inputs:
    """The inputs that were given, by name."""

    layers: Mapping[str, Layer] = field(default_factory=dict)
    files: Mapping[str, Path] = field(default_factory=dict)

    @property
    def paths(self) -> list[Path]:
        """Every file read, which no output may replace."""
        return [*self.files.values(), *(x.path for x in self.layers.values() if x.path)]


def files_read(inputs: Inputs, options: OptionGroup) -> list[Path]:
    """Every file that a run reads, which no output may replace."""
    named = (getattr(options, x.name) for x in describe(type(options)) if x.is_file)
    return [*inputs.paths, *(Path(text.partition("|")[0]) for text in named if text)]


@dataclass(frozen=True)
class Tool:
    """A command ``netrel NAME`` and a Processing algorithm ``netrel:NAME``.

    The first output is the main one. ``figures`` defines the keys of the summary. A tool with a
    ``document`` extension writes `Result.document` as its output file. One that is ``files_only``
    saves its tables to files, and loads no layers.
    """

    name: str
    title: str
    group: Literal["Analysis", "Data", "Planning", "Facilities"]
    help: str
    inputs: tuple[Input, ...]
    options: type[OptionGroup]
    outputs: tuple[Output, ...]
    figures: tuple[Field, ...]
    run: Callable[[Inputs, Any, Progress], Result]
    document: str = ""
    files_only: bool = False

    def execute(self, inputs: Inputs, options: OptionGroup, progress: Progress) -> Result:
        """Run the tool, and record in its result the options and files that it ran with."""
        result = self.run(inputs, options, progress)
        progress.check()
        used = ((tr(x.label), x.shown(getattr(options, x.name))) for x in describe(self.options))
        settings = tuple((label, value) for label, value in used if value)
        return replace(
            result, settings=result.settings or settings, inputs=tuple(files_read(inputs, options))
        )
