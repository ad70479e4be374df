"""All tools, in the order that users see them."""

from importlib import import_module

from .tool import Tool

NAMES = (
    "analyze",
    "check",
    "outage",
    "isolate",
    "sensitivity",
    "compare",
    "importinp",
    "exportinp",
    "export",
    "rates",
    "reinforce",
    "allocate",
    "station",
    "storage",
    "assurance",
    "sewer",
)


def find_tool(name: str) -> Tool:
    """Return the tool of this name, which its module defines as ``TOOL``."""
    tool: Tool = import_module(f"{__package__}.{name}").TOOL
    return tool
