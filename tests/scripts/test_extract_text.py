from dataclasses import fields, is_dataclass

import pytest

from netrel_plugin.core.options import describe
from netrel_plugin.tools.registry import NAMES, find_tool
from scripts.extract_text import all_text, literals

READ = {"label", "help", "unit", "alias", "title", "group", "null_label", "text"}


def shown(definition):
    """Every text that users read in a definition and in those within it."""
    for field in fields(definition):
        value = getattr(definition, field.name)
        if field.name in READ and value:
            yield value
        for inner in value if isinstance(value, tuple) else ():
            yield from shown(inner) if is_dataclass(inner) else ()


def test_only_text_for_users_is_collected():
    source = 'Field("id", "text", "Name", help="A " "b."); tr("x" if y else "z"); tr(name); f("no")'
    assert [text for text, _ in literals(source)] == ["Name", "A b.", "x", "z"]


@pytest.fixture(scope="module")
def collected():
    return set(all_text())


@pytest.mark.parametrize("name", NAMES)
def test_all_text_of_a_tool_can_be_translated(collected, name):
    tool = find_tool(name)
    texts = {text for item in (tool, *describe(tool.options)) for text in shown(item)}
    assert texts - collected == set()
