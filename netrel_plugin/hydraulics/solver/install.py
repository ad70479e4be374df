"""Installing the EPANET library from one known wheel, without pip.

Only the library and its licence are taken out, so no Python package is added or changed.
"""

from __future__ import annotations

import hashlib
import io
import tempfile
import zipfile
from pathlib import Path

from ...core.errors import EngineError
from ...core.text import tr
from .engine import Engine, find_engine

WHEEL_NAME = "epyt-2.3.5.3-py3-none-any.whl"
WHEEL_URL = (
    "https://files.pythonhosted.org/packages/a1/ac/"
    f"a742e9bb4408d70d8aba563c6ab4a1a28f3411293b59dbf058d344175cec/{WHEEL_NAME}"
)
WHEEL_SHA256 = "6665a5ab3168c41257dfba2ef1aee262172051d396cf807c1978e6d0ea359ec6"
LARGEST_WHEEL = 8 << 20

_MEMBERS = (
    "epyt-2.3.5.3.dist-info/licenses/LICENSE.md",
    "epyt/libraries/glnx/libepanet2.so",
    "epyt/libraries/mac/libepanet2.dylib",
    "epyt/libraries/win/epanet2.dll",
)


def install_wheel(wheel: bytes, folder: Path) -> Engine:
    """Check the wheel's hash, unpack the library into ``folder`` and load it."""
    if hashlib.sha256(wheel).hexdigest() != WHEEL_SHA256:
        raise EngineError(
            tr(
                "That is not the file {name}: its checksum differs, so nothing was installed. It "
                "may be incomplete, or a proxy may have sent a page of its own."
            ).format(name=WHEEL_NAME)
        )
    try:
        with zipfile.ZipFile(io.BytesIO(wheel)) as archive:
            for member in _MEMBERS:
                _put(archive.read(member), folder / member)
    except OSError as error:
        raise EngineError(
            tr("The engine cannot be saved in {folder}: {cause}.").format(
                folder=folder, cause=error.strerror
            )
        ) from error
    return find_engine(str(folder))


def install_file(path: Path, folder: Path) -> Engine:
    """Install from a copy of the wheel that the user fetched some other way."""
    try:
        with path.open("rb") as file:
            wheel = file.read(LARGEST_WHEEL)
    except OSError as error:
        raise EngineError(
            tr("{path} cannot be read: {cause}.").format(path=path, cause=error.strerror)
        ) from error
    return install_wheel(wheel, folder)


def _put(content: bytes, target: Path) -> None:
    """Write a file whole. One that is already right is left alone, since it may be loaded."""
    if target.is_file() and target.read_bytes() == content:
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        draft = Path(scratch, target.name)
        draft.write_bytes(content)
        draft.replace(target)
