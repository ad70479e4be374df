"""Saving a long run as it goes, so that it resumes after being cancelled or killed."""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np

from ..core.package import version
from ..core.progress import Progress
from ..core.text import tr
from .tally import Tally

FORMAT = 1
VARIABLE = "NETREL_CACHE"
EVERY_S = 10.0  # a run shorter than this leaves no file
_KEPT_FILES = 20


def cache_folder() -> Path:
    """The user's own folder for saved runs."""
    if os.environ.get(VARIABLE):
        return Path(os.environ[VARIABLE])
    if sys.platform == "win32":
        root = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
    elif sys.platform == "darwin":
        root = Path.home() / "Library" / "Caches"
    else:
        root = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(root, "netrel")


def fingerprint(parts: Iterable[object]) -> str:
    """Hash all that a result depends on: the given parts, and the code that computes it."""
    digest = hashlib.sha256(f"{FORMAT} {version()}".encode())
    code = (file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py")))
    for part in (*code, *parts):
        plain = part.tolist() if isinstance(part, np.ndarray) else part
        digest.update(hashlib.sha256(repr(plain).encode()).digest())
    return digest.hexdigest()


class Checkpoint:
    """A `Tally` on disk. The file is replaced whole, so a kill at any moment leaves a good one.

    It is kept when the outages are done, as the analysis may yet be stopped in a later step.
    With an empty key nothing is read or written.
    """

    def __init__(self, key: str, progress: Progress) -> None:
        self._key = key
        self._progress = progress
        self._began = self._saved = time.monotonic()
        self._writable = bool(key)

    @property
    def path(self) -> Path:
        """Where this run is saved."""
        return cache_folder() / f"outages-{self._key[:32]}.npz"

    def load(self, blank: Tally) -> Tally:
        """Return the saved tally, or ``blank`` if there is none that fits."""
        if not self._key:
            return blank
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                if saved["format"] != FORMAT or saved["key"] != self._key:
                    return blank
                return Tally(*(saved[field.name] for field in fields(Tally)))
        except (OSError, RuntimeError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return blank

    def save(self, tally: Tally, final: bool = False) -> None:
        """Save if it is time to. A run goes on, with a warning, where it cannot be saved."""
        now = time.monotonic()
        if not self._writable or now - (self._began if final else self._saved) < EVERY_S:
            return
        self._saved = now
        try:
            self._write(tally)
        except (OSError, RuntimeError) as error:
            self._writable = False
            self._progress.log(
                tr(
                    "This run cannot be resumed if it stops, as it cannot be saved ({reason}). "
                    "Set {variable} to a folder that can be written."
                ).format(reason=error, variable=VARIABLE)
            )

    def _write(self, tally: Tally) -> None:
        folder = self.path.parent
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        handle, name = tempfile.mkstemp(prefix="outages-", suffix=".npz", dir=folder)
        try:
            with os.fdopen(handle, "wb") as file:
                np.savez(file, format=FORMAT, key=self._key, **vars(tally))
                file.flush()
                os.fsync(file.fileno())
            Path(name).replace(self.path)
        finally:
            Path(name).unlink(missing_ok=True)
        with suppress(OSError):  # another run may be tidying up too
            files = sorted(folder.glob("outages-*.npz"), key=lambda file: -file.stat().st_mtime)
            for old in files[_KEPT_FILES:]:
                old.unlink()
