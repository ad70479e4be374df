"""The worked examples of the manual print what the manual says."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from netrel_plugin.cli import main
from netrel_plugin.core.package import resource

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLES = [
    example
    for page in ("rates.md", "facilities.md")
    for example in re.findall(
        r"```console\n\$ netrel (.+)\n((?:.+\n)+?)```", (DOCS / page).read_text(encoding="utf-8")
    )
]


def test_every_tool_has_an_example():
    tools = {command.split()[0] for command, _ in EXAMPLES}
    assert tools == {"rates", "allocate", "station", "storage", "assurance", "sewer"}


@pytest.mark.parametrize(("command", "printed"), EXAMPLES, ids=[x[0].split()[-1] for x in EXAMPLES])
def test_example(command, printed, tmp_path, monkeypatch, capsys):
    shutil.copytree(resource("examples", "planning"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    assert main([*shlex.split(command), "--report", "report.html"]) == 0
    assert capsys.readouterr().out == printed
    assert (tmp_path / "report.html").stat().st_size > 1000
