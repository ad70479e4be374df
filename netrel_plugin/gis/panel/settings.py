"""The panel's settings, as they are saved with a QGIS project."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any

from qgis.core import QgsProject

from ...core.errors import InputError
from ...core.text import tr

# Raise it, and migrate in `read_settings`, when a stored name or meaning changes.
FORMAT_VERSION = 1

_ENTRY = ("NetRel", "panel")


@dataclass(frozen=True)
class Settings:
    """What the user chose. An input that is absent is guessed; one that is empty is not used."""

    use_inp: bool = False
    layers: dict[str, str] = field(default_factory=dict)  # input name: layer id
    files: dict[str, str] = field(default_factory=dict)  # input name: path
    options: dict[str, Any] = field(default_factory=dict)  # those not at their default
    units: str = "metric"


def write_settings(project: QgsProject, settings: Settings) -> None:
    """Store the settings. Paths are relative if the project's are, so a folder can be moved."""
    files = {name: project.writePath(path) for name, path in settings.files.items()}
    stored = {"format": FORMAT_VERSION, **vars(settings), "files": files}
    project.writeEntry(*_ENTRY, json.dumps(stored, sort_keys=True))


def read_settings(project: QgsProject) -> Settings:
    """Return the project's settings, or the defaults if it has none."""
    text, _found = project.readEntry(*_ENTRY, "")
    if not text:
        return Settings()
    try:
        stored = json.loads(text)
        if stored["format"] > FORMAT_VERSION:
            raise InputError(
                tr(
                    "A newer NetRel saved this project's settings, so the defaults are shown. "
                    "Update NetRel to use them."
                )
            )
        return Settings(
            use_inp=bool(stored["use_inp"]),
            layers={name: str(value) for name, value in stored["layers"].items()},
            files={name: project.readPath(path) for name, path in stored["files"].items()},
            options=dict(stored["options"]),
            units=str(stored["units"]),
        )
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            tr("This project's NetRel settings are damaged, so the defaults are shown.")
        ) from error
