"""The definition of a result field or a summary figure."""

from dataclasses import dataclass
from typing import Literal

from .text import tr


@dataclass(frozen=True)
class Field:
    """One column of a result table, or one key of a summary.

    A column's name has at most 10 characters, so that shapefiles keep it. A name means the
    same in every tool.
    """

    name: str
    kind: Literal["text", "int", "float", "bool"]
    alias: str
    help: str
    unit: str = ""

    @property
    def title(self) -> str:
        """The translated alias with its unit."""
        return f"{tr(self.alias)} ({tr(self.unit)})" if self.unit else tr(self.alias)
