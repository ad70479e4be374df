"""The manual matches the code, and no public name disappears."""

import re
from pathlib import Path

from netrel_plugin import api
from netrel_plugin.core.options import describe
from netrel_plugin.tools.registry import NAMES, find_tool
from scripts.reference import NAMES_FILE, PAGE, public_names, reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run `make reference`"


def test_no_public_name_is_withdrawn_and_each_new_one_is_listed():
    listed, present = set(NAMES_FILE.read_text(encoding="utf-8").splitlines()), set(public_names())
    assert not listed - present, "users' programs depend on these"
    assert not present - listed, "run `make reference`"


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, link))
    assert not broken


def test_every_flag_in_the_manual_exists():
    known = {"--out", "--report", "--units", "--json", "--quiet", "--help"}
    known |= {"--no-deps", "--no-x", "--sample"}  # pip's, a pattern, and a benchmark's
    for tool in map(find_tool, NAMES):
        known |= {item.flag for item in (*tool.inputs, *describe(tool.options))}
    for page in PAGES:
        flags = set(re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*", page.read_text(encoding="utf-8")))
        assert flags <= known, page.name


def test_the_python_example_runs(tmp_path, monkeypatch):
    text = (ROOT / "docs" / "scripting.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.+?)```", text, re.DOTALL)[1], names)
    assert list(names["worst"]["rank"]) == list(range(1, 11))
    assert (tmp_path / "town_result.gpkg").exists()
    assert all(f"`{name}" in text for name in api.__all__)
