"""Running a planning tool on tables that are written as text."""

from netrel_plugin.core.progress import SILENT
from netrel_plugin.network.reading.sheets import csv_table
from netrel_plugin.tools.arguments import gather
from netrel_plugin.tools.registry import find_tool


def run(name, **given):
    """Run a tool. Text of several lines is read as a CSV table."""
    tool = find_tool(name)
    given = {
        key: csv_table(value, key) if isinstance(value, str) and "\n" in value else value
        for key, value in given.items()
    }
    result = tool.execute(*gather(tool, given), SILENT)
    assert list(result.summary) == [field.name for field in tool.figures]
    return result


def said(result, words, kind=None):
    """Whether a note holds these words."""
    return any(words in note.text and kind in (None, note.kind) for note in result.notes)
