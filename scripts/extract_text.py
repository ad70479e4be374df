"""Collect NetRel's text into a Qt Linguist file, keeping the translations that it already has.

Usage: python3 scripts/extract_text.py [LOCALE ...]

Brings every resources/i18n/netrel_LOCALE.ts up to date, and starts one for each LOCALE given.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parent.parent
CONTEXT = "NetRel"

# The arguments that users read, by keyword, with the position that each may also take.
SHOWN = {
    "tr": {"text": 0},
    "mark": {"text": 0},
    "option": {"label": 1, "help": 2, "unit": None},
    "Field": {"alias": 2, "help": 3, "unit": 4},
    "Input": {"label": 2, "help": 3},
    "Output": {"label": 1},
    "Theme": {"title": 1, "null_label": 4},
    "MapClass": {"label": 0},
    "Tool": {"title": 1, "group": 2, "help": 3},
    "Excerpt": {"title": 0, "text": 1},
    "replace": dict.fromkeys(("label", "alias", "title", "help", "unit")),
}


def _shown_values(part: ast.AST) -> list[ast.expr | None]:
    """List the shown arguments of a call, or their defaults in the class that it makes."""
    if isinstance(part, ast.ClassDef):
        defined = (item for item in part.body if isinstance(item, ast.AnnAssign))
        return [x.value for x in defined if ast.unparse(x.target) in SHOWN.get(part.name, {})]
    if not isinstance(part, ast.Call):
        return []
    shown = SHOWN.get(getattr(part.func, "id", ""), {})
    by_position = [x for at, x in enumerate(part.args) if at in shown.values()]
    return [*by_position, *(keyword.value for keyword in part.keywords if keyword.arg in shown)]


def literals(source: str) -> Iterator[tuple[str, int]]:
    """Find each text that a module shows, with its line."""
    for part in ast.walk(ast.parse(source)):
        for argument in _shown_values(part):
            is_choice = isinstance(argument, ast.IfExp)
            for node in (argument.body, argument.orelse) if is_choice else (argument,):
                if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value:
                    yield node.value, node.lineno


def all_text() -> dict[str, tuple[str, int]]:
    """Map every text to the file and line where it first appears."""
    found: dict[str, tuple[str, int]] = {}
    for file in sorted((ROOT / "netrel_plugin").rglob("*.py")):
        for text, line in sorted(literals(file.read_text("utf-8")), key=lambda item: item[1]):
            found.setdefault(text, (f"../../{file.relative_to(ROOT).as_posix()}", line))
    return found


def update(path: Path, locale: str) -> int:
    """Write the file and count its messages. Those that the code no longer has are dropped."""
    earlier = ElementTree.parse(path).iter("message") if path.exists() else ()
    known = {message.findtext("source"): message.find("translation") for message in earlier}
    root = ElementTree.Element("TS", version="2.1", language=locale, sourcelanguage="en_GB")
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = CONTEXT
    texts = all_text()
    for text, (file, line) in texts.items():
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "location", filename=file, line=str(line))
        ElementTree.SubElement(message, "source").text = text
        blank = ElementTree.Element("translation", type="unfinished")
        message.append(blank if known.get(text) is None else known[text])
    ElementTree.indent(root)
    path.parent.mkdir(parents=True, exist_ok=True)
    body = ElementTree.tostring(root, encoding="unicode")
    path.write_text(f'<?xml version="1.0" encoding="utf-8"?>\n<!DOCTYPE TS>\n{body}\n', "utf-8")
    return len(texts)


if __name__ == "__main__":
    folder = ROOT / "resources" / "i18n"
    started = {file.stem.removeprefix("netrel_") for file in folder.glob("netrel_*.ts")}
    for name in sorted({*started, *sys.argv[1:]}):
        target = folder / f"netrel_{name}.ts"
        print(f"{target}: {update(target, name)} messages")
