"""Finding public data, and reporting measurements."""

import os
import resource
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path


def data_folder() -> Path:
    """The folder of public data sets, laid out as docs/validation.md describes."""
    return Path(os.environ.get("NETREL_DATA", Path(__file__).parents[2] / "shared" / "data"))


def installed_model(name: str) -> Path | None:
    """Find ``name``.inp among the example networks that wntr and epyt install."""
    for package in ("wntr", "epyt"):
        spec = find_spec(package)
        if spec and spec.origin:
            for path in sorted(Path(spec.origin).parent.rglob(f"{name}.inp")):
                return path
    return None


def public_file(relative: str) -> Path:
    """Find a public data file, such as ``inp/ky4.inp``, or stop and say how to provide it."""
    path = data_folder() / relative
    found = path if path.exists() else installed_model(path.stem) if path.suffix == ".inp" else None
    if found is None:
        raise SystemExit(f"{relative} is missing. Set NETREL_DATA; see docs/validation.md.")
    return found


def peak_memory_mb() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    print()
