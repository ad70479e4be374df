"""From layers to a hydraulic model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..core.options import OptionGroup
from ..core.progress import Progress
from .attributes import Placed
from .model import Network


@dataclass(frozen=True, kw_only=True)
class ModelOptions(OptionGroup):
    """What fills the gaps in hydraulic data."""


def add_hydraulics(
    network: Network,
    layers: Mapping[str, Placed],
    files: Mapping[str, Path],
    options: ModelOptions,
    progress: Progress,
) -> Network:
    """Give a network that was built from layers its hydraulic model."""
    return network
