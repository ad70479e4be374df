"""Guessing which layers of a project are the pipes, the nodes, the valves and so on."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

# Beginnings of the words in a layer's name, in the main European languages. The order settles
# a name that fits two inputs: "pressure reducing valves" are not isolation valves.
_WORDS = {
    "prvs": "prv reduc druckminder",
    "pumps": "pump pompe bomba",
    "valves": "valve valvul valvol vanne schieber absperr zasuw afsluiter",
    "tanks": "tank behalter deposito serbato zbiornik",
    "sources": "source reservoir treatment intake well quelle fuente sorgent ujeci captage",
    "customers": "customer consumer kunde client abonn odbiorc",
    "nodes": "node junction knoten noeud nudo nodo nodi wezl knoop",
    "pipes": "pipe main arc link leitung rohr condui condot troncon tuber tubazion rur przewod",
}
# A layer with one of these in its name is something else, whatever else the name says.
_OTHER = "break burst leak repair candidate hydrant sewer storm drain gas road street air service"


@dataclass(frozen=True)
class Candidate:
    """A vector layer of the project."""

    id: str
    name: str
    shape: str  # line, point or polygon


def guess_layers(candidates: Sequence[Candidate], kinds: Mapping[str, str]) -> dict[str, str]:
    """Return a layer id for each input, given with its kind, that some layer's name suggests.

    A wrong layer gives wrong numbers, so a name must speak for it. Only the pipes may also be
    the project's one line layer. Of several that fit, the plainest name wins.
    """
    usable = [item for item in candidates if not _has_word(item.name, _OTHER)]
    found: dict[str, str] = {}
    for item in sorted(usable, key=lambda item: len(item.name)):
        fitting = (
            name
            for name, words in _WORDS.items()
            if _takes(kinds.get(name), item.shape) and _has_word(item.name, words)
        )
        if name := next(fitting, ""):
            found.setdefault(name, item.id)
    lines = [item.id for item in usable if item.shape == "line" and item.id not in found.values()]
    if len(lines) == 1:
        found.setdefault("pipes", lines[0])
    return found


def _takes(kind: str | None, shape: str) -> bool:
    return kind in (shape, "geometry")


def _has_word(name: str, beginnings: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("ł", "l")
    plain = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode()
    words = [re.sub("^(water|wasser)", "", word) for word in re.findall("[a-z]+", plain)]
    return any(word.startswith(tuple(beginnings.split())) for word in words)
