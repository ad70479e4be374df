"""Statements that travel with a result."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Note:
    """One sentence for the log, the summary table, the panel and the report.

    ``match`` says which input field was read as what, and in which unit; ``assumption`` names
    a default or a simplification that shaped the numbers; ``warning`` is something to act on.
    """

    kind: Literal["match", "assumption", "warning"]
    text: str
