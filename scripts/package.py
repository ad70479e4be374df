"""Build the plugin's ZIP in dist/, with nothing but the standard library.

Usage: python3 scripts/package.py [FOLDER]
"""

import configparser
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = "netrel_plugin"
_LEFT_OUT = (".pyc", ".ts", ".gpkg-wal", ".gpkg-shm")


def contents() -> Iterator[tuple[Path, str]]:
    """List each file with its name in the ZIP, where all lie inside the package."""
    for name in ("metadata.txt", "LICENSE"):
        yield ROOT / name, f"{PACKAGE}/{name}"
    for folder, prefix in ((PACKAGE, ""), ("resources", f"{PACKAGE}/")):
        for file in sorted((ROOT / folder).rglob("*")):
            relative = file.relative_to(ROOT)
            hidden = any(part.startswith(".") for part in relative.parts)
            if file.is_file() and not hidden and file.suffix not in _LEFT_OUT:
                yield file, prefix + relative.as_posix()


def build(folder: Path) -> Path:
    """Write the ZIP. The same sources always give the same bytes."""
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    # Named as the QGIS plugin repository names its files.
    target = folder / f"{PACKAGE}.{metadata['general']['version']}.zip"
    draft = target.with_suffix(".part")
    with zipfile.ZipFile(draft, "w") as archive:
        for file, name in contents():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, file.read_bytes(), zipfile.ZIP_DEFLATED)
    return draft.replace(target)


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
