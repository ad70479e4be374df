"""The lines of an INP file, split into words and grouped by section."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from typing import Literal

from ...core.errors import InputError
from ...core.notes import Note
from ...core.text import tr

# In the order that EPANET needs: nodes before links, and links before what acts on them.
ELEMENT_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "STATUS")
SETTING_SECTIONS = (
    *("DEMANDS", "EMITTERS", "LEAKAGE", "PATTERNS", "CURVES"),
    *("CONTROLS", "RULES", "TIMES", "OPTIONS"),
)
MAP_SECTIONS = ("COORDINATES", "VERTICES", "TAGS")
UNUSED_SECTIONS = (
    *("QUALITY", "SOURCES", "REACTIONS", "MIXING", "ENERGY"),
    *("REPORT", "LABELS", "BACKDROP", "ROUGHNESS"),
)
_SECTIONS = {
    name.removesuffix("S"): name
    for name in ("TITLE", *ELEMENT_SECTIONS, *SETTING_SECTIONS, *MAP_SECTIONS, *UNUSED_SECTIONS)
} | {"COORD": "COORDINATES", "END": "END"}

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_HEADING = re.compile(r"\s*\[\s*([^\];]*?)\s*(?:[\];]|$)")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LONGEST_NUMBER = 60  # so that no row outgrows EPANET's line
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufeff]")

Kind = Literal["node", "link", "pattern", "curve"]


@dataclass(eq=False, slots=True)
class Row:
    """One line. ``ids`` says which of its words are ids, and of what, once they are checked."""

    words: list[str]
    place: str  # for messages: the file and line, or the layer and feature
    line: int = 0
    comment: str = ""
    ids: dict[int, Kind] = field(default_factory=dict)

    def like(self, *words: str) -> Row:
        """Return a row of other words from the same place."""
        return Row(list(words), self.place, self.line)

    def error(self, cause: str) -> InputError:
        """Return an error that names this row."""
        return InputError(f"{self.place}: {cause}")

    def require(self, count: int, layout: str) -> None:
        """Refuse a row of fewer than ``count`` words."""
        if len(self.words) < count:
            raise self.error(
                tr("'{text}' is incomplete. It needs: {layout}.").format(
                    text=shorten(" ".join(self.words)), layout=layout
                )
            )

    def number(self, index: int, what: str, default: float | None = None) -> float:
        """Read a word as a number; ``default`` stands in where the row is shorter."""
        if index >= len(self.words) and default is not None:
            return default
        word = self.words[index] if index < len(self.words) else ""
        if is_number(word):
            return float(word)
        cause = tr("{what} is '{word}', which is not a number.")
        if is_number(word.replace(",", ".")):
            cause = tr("{what} is '{word}'. Write numbers with a decimal point and no comma.")
        raise self.error(cause.format(what=what, word=shorten(word)))

    def amount(
        self, index: int, what: str, default: float | None = None, zero: bool = True
    ) -> float:
        """Read a number that is not negative, nor 0 unless ``zero``."""
        value = self.number(index, what, default)
        if value < 0 or (value == 0 and not zero):
            limit = tr("0 or more") if zero else tr("more than 0")
            raise self.error(
                tr("{what} is {value:g}, but must be {limit}.").format(
                    what=what, value=value, limit=limit
                )
            )
        return value

    def keyword(self, index: int, choices: Iterable[str]) -> str:
        """Return the choice that a word stands for, or refuse the row."""
        word = self.words[index] if index < len(self.words) else ""
        found = match(word, choices)
        if not found:
            raise self.error(
                tr("'{word}' is not known here. Use one of: {names}.").format(
                    word=shorten(word), names=", ".join(choices)
                )
            )
        return found

    def refer(self, index: int, kind: Kind, known: Container[str]) -> str:
        """Return the id that a word names, which must be defined."""
        name = self.words[index]
        if name not in known:
            cause = {
                "node": tr("there is no node '{id}'. Correct the id or add the node."),
                "link": tr("there is no link '{id}'. Correct the id or add the link."),
                "pattern": tr("there is no pattern '{id}'. Correct the id or add the pattern."),
                "curve": tr("there is no curve '{id}'. Correct the id or add the curve."),
            }[kind]
            raise self.error(cause.format(id=shorten(name)))
        self.ids[index] = kind
        return name


@dataclass(eq=False)
class Document:
    """The rows of each section. Parsing rewrites old forms in place and adds to ``notes``."""

    name: str
    sections: defaultdict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    notes: list[Note] = field(default_factory=list)
    ended: bool = False

    def skip(self, row: Row, cause: str) -> None:
        """Warn that a row was passed over."""
        self.notes.append(Note("warning", f"{row.place}: {cause}"))


def read_document(text: str, name: str) -> Document:
    """Split INP text. Sections may come in any order and more than once."""
    document, section = Document(name), ""
    place = tr("{file}, line {line}")
    text = _CONTROL_CHARACTERS.sub(" ", text)
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        words, comment = split_line(line)
        if not words:
            continue
        row = Row(words, place.format(file=name, line=number), number, comment)
        heading = _HEADING.match(line)
        if not heading:
            if section:
                document.sections[section].append(row)
            continue
        section = _SECTIONS.get(heading[1].upper().removesuffix("S"), "")
        if section == "END":
            document.ended = True
            break
        if not section:
            cause = tr("the section [{name}] is not known and was skipped.")
            document.skip(row, cause.format(name=shorten(heading[1])))
    return document


def split_line(line: str) -> tuple[list[str], str]:
    """Return a line's words and its comment. Quotes hold an id with spaces together."""
    data, _, comment = line.partition(";")
    if '"' not in data:
        return data.split(), comment.strip()
    words = [quoted or plain for quoted, plain in _WORD.findall(data)]
    return [word for word in words if word], comment.strip()


def join_words(words: Iterable[str]) -> str:
    """Undo `split_line`."""
    return " ".join(f'"{word}"' if re.search(r"\s", word) else word for word in words)


def is_number(word: str) -> bool:
    """Whether EPANET reads a word as a finite number."""
    return (
        len(word) <= _LONGEST_NUMBER
        and bool(_NUMBER.fullmatch(word))
        and math.isfinite(float(word))
    )


def match(word: str, choices: Iterable[str]) -> str:
    """Find the keyword that a word stands for. As in EPANET, its first four letters suffice."""
    word = word.upper() if word.isascii() else ""
    return next((choice for choice in choices if word.startswith(choice[:4])), "")


def shorten(text: str) -> str:
    """Cut text that is too long to quote in a message."""
    return text if len(text) <= 60 else text[:57] + "..."


def written(value: float) -> str:
    """Write a number without the noise that converting its unit leaves."""
    return f"{value:.12g}"
