"""Install the wheel, and the last commit by its git URL, each in a clean virtual environment.

Each must then analyse the example town and write a report, outside the checkout.
"""

import json
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_FIND_TOWN = "from netrel_plugin import api; print(api.example('town.inp'))"


def _run(*command: str | Path, cwd: Path) -> str:
    return subprocess.run(command, cwd=cwd, check=True, text=True, stdout=subprocess.PIPE).stdout


def _try(source: str, folder: Path) -> None:
    venv.create(folder / "venv", with_pip=True)
    programs = folder / "venv" / "bin"
    _run(programs / "pip", "install", "-q", source, cwd=folder)
    town = _run(programs / "python", "-c", _FIND_TOWN, cwd=folder).strip()
    outputs = ("--out", "town.gpkg", "--report", "town.html", "--json", "--quiet")
    summary = json.loads(_run(programs / "netrel", "analyze", "--inp", town, *outputs, cwd=folder))
    if "r_total" not in summary or "<svg" not in (folder / "town.html").read_text("utf-8"):
        raise SystemExit(f"{source}: the result lacks pressures or the report lacks a map")
    print(f"{source}: r_system {summary['r_system']:.6f}, r_total {summary['r_total']:.6f}")


def main() -> None:
    """Try both ways."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT, cwd=folder)
        _try(str(next(folder.glob("*.whl"))), folder / "wheel")
        _try(f"git+{ROOT.as_uri()}", folder / "git")


if __name__ == "__main__":
    main()
