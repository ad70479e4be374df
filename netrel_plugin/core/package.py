"""Files that ship with NetRel, in a checkout and in an installed copy."""

import configparser
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
_HOME = _PACKAGE if (_PACKAGE / "metadata.txt").exists() else _PACKAGE.parent


def resource(*parts: str) -> Path:
    """Return the path of a file under ``resources/``."""
    return _HOME.joinpath("resources", *parts)


def version() -> str:
    """Return NetRel's version, which ``metadata.txt`` alone states."""
    metadata = configparser.ConfigParser()
    metadata.read(_HOME / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]
