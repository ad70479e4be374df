"""The rules that keep the core free of QGIS, and the main job free of extra installs."""

import ast
import sys
from pathlib import Path

import pytest

import netrel_plugin
from netrel_plugin.core.options import describe
from netrel_plugin.tools.registry import NAMES, find_tool

PACKAGE = Path(netrel_plugin.__file__).parent
ORDER = ["core", "network", "reliability", "hydraulics", "planning", "output", "tools", "api"]
SHELLS = {"cli", "gis", "__main__", "__init__"}
WITH_QGIS = {"numpy", "scipy", "pandas", "networkx", "shapely", "geopandas", "pyproj", "matplotlib"}
QGIS = {"qgis", "processing"}
MODULES = sorted(PACKAGE.rglob("*.py"))


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported(path, nodes):
    """Yield (is_own, first name) for each import among the nodes."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from ((False, alias.name.split(".")[0]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield False, node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            yield from ((True, part_of(base / alias.name)) for alias in node.names)


def tree(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def test_packages_import_only_those_before_them():
    wrong = []
    for path in MODULES:
        part = part_of(path)
        allowed = ORDER[: ORDER.index(part) + 1] if part in ORDER else [*ORDER, part]
        allowed += {"__init__": ["gis"], "__main__": ["cli"]}.get(part, [])
        assert part in ORDER or part in SHELLS
        for own, name in imported(path, ast.walk(tree(path))):
            if (own and name not in allowed) or name == "netrel_plugin":
                wrong.append(f"{path.relative_to(PACKAGE)} imports {name}")
    assert not wrong


def test_only_gis_knows_qgis_and_none_names_a_qt_version():
    for path in MODULES:
        names = {name for own, name in imported(path, ast.walk(tree(path))) if not own}
        assert not names & {"PyQt5", "PyQt6"}, path
        assert part_of(path) == "gis" or not names & QGIS, path


def test_other_libraries_load_only_when_a_feature_needs_them():
    for path in MODULES:
        allowed = set(sys.stdlib_module_names)
        if part_of(path) not in ("core", "__init__"):
            allowed |= WITH_QGIS | QGIS
        names = {name for own, name in imported(path, tree(path).body) if not own}
        assert names <= allowed, path


@pytest.mark.parametrize("name", NAMES)
def test_tool_is_fully_described(name):
    tool = find_tool(name)
    options = describe(tool.options)
    names = [item.name for item in (*tool.inputs, *options)]
    assert tool.name == name
    assert len(set(names)) == len(names)
    assert not {"out", "json", "report", "quiet", "units", "help", "tool"} & set(names)
    assert all(item.help and item.label for item in (*tool.inputs, *options))
    for output in tool.outputs:
        fields = [field.name for field in output.fields]
        assert len(set(fields)) == len(fields)
        assert all(len(field.name) <= 10 and field.alias and field.help for field in output.fields)
        assert {theme.field for theme in output.themes} <= set(fields)
        assert all(set(excerpt.columns) <= set(fields) for excerpt in output.excerpts)


def test_a_field_name_has_one_type_and_unit_in_all_tools():
    meanings = {}
    for tool in map(find_tool, NAMES):
        for field in (field for output in tool.outputs for field in output.fields):
            meanings.setdefault(field.name, set()).add((field.kind, field.unit))
    assert {name: found for name, found in meanings.items() if len(found) > 1} == {}
