"""Writing files whole or not at all, and never over an input."""

from __future__ import annotations

import errno
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ...core.errors import OutputError
from ...core.text import tr

# Files that describe a data file and would be wrong beside its replacement.
_COMPANIONS = {".shp": (".prj", ".qpj", ".qix", ".sbn", ".sbx"), ".csv": (".prj",)}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def check_target(path: Path, protected: Iterable[Path] = ()) -> None:
    """Raise `OutputError` unless ``path`` may be written. Cheap, so call it before a long run."""
    if not path.parent.is_dir():
        raise OutputError(
            tr("{path} cannot be written: the folder {folder} does not exist.").format(
                path=path, folder=path.parent
            )
        )
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise _refusal(path, OSError(errno.EACCES, ""))
    if path.exists() and not path.is_file():
        raise OutputError(tr("{path} is not a file. Give a file name.").format(path=path))
    if path.exists() and any(path.samefile(part) for part in _parts(protected)):
        raise OutputError(
            tr("{path} is an input of this run and is never replaced. Choose another name.").format(
                path=path
            )
        )
    if path.suffix.lower() == ".gpkg" and path.exists() and _in_use(path):
        raise _refusal(path, OSError(errno.EBUSY, ""))


@contextmanager
def staged(target: Path, protected: Iterable[Path] = ()) -> Iterator[Path]:
    """Give a stand-in for ``target`` in a private folder beside it.

    Every file written to that folder moves beside ``target`` when the block ends. If the block
    or any move fails, the earlier files stay as they were.
    """
    protected = list(protected)
    check_target(target, protected)
    try:
        with tempfile.TemporaryDirectory(
            prefix=".netrel-", dir=target.parent, ignore_cleanup_errors=True
        ) as folder:
            new, old = Path(folder, "new"), Path(folder, "old")
            new.mkdir()
            old.mkdir()
            yield new / target.name
            for file in new.iterdir():
                check_target(target.with_name(file.name), protected)
                with file.open("rb+") as handle:
                    os.fsync(handle.fileno())
            _publish(new, old, target.parent, _parts(protected))
    except OSError as error:
        raise _refusal(target, error) from error


def write_text(path: Path, text: str, protected: Iterable[Path] = ()) -> None:
    """Write a UTF-8 text file."""
    with staged(path, protected) as draft:
        draft.write_text(text, encoding="utf-8")


def _publish(new: Path, old: Path, folder: Path, inputs: list[Path]) -> None:
    """Move the files in; each replacement is atomic, and a failure undoes the earlier ones."""
    names = sorted(file.name for file in new.iterdir())
    companions = (
        folder / Path(name).with_suffix(suffix)
        for name in names
        for suffix in _COMPANIONS.get(Path(name).suffix.lower(), ())
    )
    stale = {
        file.name
        for file in companions
        if file.exists() and file.name not in names and not any(map(file.samefile, inputs))
    }
    done: list[str] = []
    try:
        for name in [*names, *stale]:
            if (folder / name).exists():
                _keep(folder / name, old / name)
            if name in stale:
                (folder / name).unlink()
            else:
                (new / name).replace(folder / name)
            done.append(name)
    except BaseException:
        for name in done:
            if (old / name).exists():
                (old / name).replace(folder / name)
            else:
                (folder / name).unlink()
        raise


def _keep(file: Path, copy: Path) -> None:
    try:
        os.link(file, copy)
    except OSError:  # FAT and some network drives have no hard links
        shutil.copy2(file, copy)


def _parts(inputs: Iterable[Path]) -> list[Path]:
    """The inputs that exist, with the files that belong to a shapefile."""
    files = []
    for path in inputs:
        files.append(path)
        if path.suffix.lower() == ".shp":
            files.extend(path.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS)
    return [file for file in files if file.exists()]


def _in_use(geopackage: Path) -> bool:
    """Whether a program has the file open: its journal would corrupt a replacement."""
    try:
        with closing(sqlite3.connect(geopackage, timeout=1, isolation_level=None)) as database:
            database.execute("BEGIN EXCLUSIVE")  # also clears a journal that a crash left
            database.execute("ROLLBACK")
    except sqlite3.OperationalError:
        return True
    except sqlite3.DatabaseError:
        return False
    return Path(f"{geopackage}-wal").exists()


def _refusal(path: Path, error: OSError) -> OutputError:
    cause = error.strerror or str(error)
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    with suppress(OSError):
        full = full or shutil.disk_usage(path.parent).free < 1 << 16
    if full:
        cause = tr("the disk is full. Free some space or choose another drive")
    elif error.errno == errno.EBUSY:
        cause = tr("it is open in QGIS or another program. Close it there or choose another name")
    elif error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        cause = tr("it is read-only, or open in another program. Choose another name or folder")
    return OutputError(
        tr("{path} cannot be written: {cause}. Earlier results are unchanged.").format(
            path=path, cause=cause.rstrip(".")
        )
    )
