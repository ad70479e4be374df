"""What status words mean: in service or not, open or closed, working or broken."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Objects
from .attributes import Attributes
from .values import plain

# Each pattern is matched at the start of a value in plain letters; the first that fits wins.
_STATUS_WORDS = {
    "doomed": "(plann|propos|tobe|pending).*(replac|aband|renew|remov|retire)",
    "gone": "aband|aban$|abnd|abd$|retired|removed|decomm|disused|obsolet|inactiv|inactif|dead$|"
    "destroyed|demolished|deleted|replaced|outof(service|use)|notin(service|use)|unused|shutdown|"
    "plann|propos|future|design|proje[ck]?t|proyect|progett|underconstr|inconstr|notbuilt|"
    "stillgelegt|ausserbetrieb|geplant|inplanung|imbau|desaffect|horsservice|detruit|"
    "fueradeservicio|baja|dismess|abbandon|fuoriservizio|desativ|buitengebruik|vervallen|nieczynn",
    "closed": "close|shut|normallyclosed|off$|geschlossen|zu$|ferme|cerrad|chius|fechad|"
    "gesloten|dicht$|zamkn|zatvoren|закрыт",
    "broken": "broken|inoper|notoper|notworking|seized|stuck|faulty|defe[ck]t|averiad",
    "open": "open|normallyopen|on$|activ|actif|aktiv|inservice|inuse|live|existing|operat|"
    "operab|working|functional|asbuilt|commissioned|installed|current|cv$|checkvalve|part|throttl|"
    "offen|auf$|inbetrieb|ouvert|enservice|ficti|abiert|enservicio|apert|inservizio|abert|ativ|"
    "otwart|czynn|otvoren|открыт",
}
# A later word may overrule the first, as in "Stuck closed" or "Open, broken".
_SHUT = "^(?!part).*(?<!not)(?<!notbe)(?<!wont)(closed|shut)$"
_QUALIFIERS = {
    "broken": {"closed": _SHUT},
    "open": {
        "gone": "(?<!tobe)abandoned$",
        "closed": _SHUT,
        "broken": "broken|inoperable|seized|stuck",
    },
}
_GISWATER_STATES = {"0": "gone", "1": "open", "2": "gone"}
_QWAT_STATES = dict.fromkeys(("1302", "1303", "1304", "1305", "1306", "1308"), "gone")
_QWAT_STATES |= dict.fromkeys(("101", "102", "103", "1301", "1307"), "open")
_VALVE_LETTERS = {"C": "closed", "NC": "closed", "O": "open", "NO": "open"}


@dataclass(frozen=True, eq=False)
class States:
    """The state of each feature. One that says nothing is in service, open and working."""

    in_service: Bools
    closed: Bools
    broken: Bools


def classify(texts: Objects, patterns: Mapping[str, str], anywhere: bool = False) -> Objects:
    """Give each text the key of the first pattern that it begins with, or holds; else "".

    Of a coded value such as "A - ABANDONED", the words count.
    """
    codes, distinct = pd.factorize(texts)
    find = re.search if anywhere else re.match
    keys = []
    for text in distinct:
        words = [plain(text), plain(text.partition(" - ")[2])]
        fits = (key for word in words for key in patterns if find(patterns[key], word))
        keys.append(next(fits, ""))
    return np.array(keys, dtype=object)[codes]


def read_states(attributes: Attributes) -> States:
    """Read whichever status fields the layer has. Abandoned and planned count as not in service.

    A word that is not understood is reported through ``attributes``.
    """
    words = []
    for name in ("status", "lifecycle"):
        texts = attributes.texts(name)
        found = classify(texts, _STATUS_WORDS)
        for first, later in _QUALIFIERS.items():
            more = classify(texts, later, anywhere=True)
            found = np.where((found == first) & (more != ""), more, found)
        for code, meaning in _codes(attributes, name).items():
            found[texts == code] = meaning
        attributes.record_unreadable(name, found == "")
        words.append(found)

    def says(word: str) -> Bools:
        found: Bools = (words[0] == word) | (words[1] == word)
        return found

    def flag(name: str) -> Floats:
        return attributes.flags(name) if attributes.has(name) else np.full(len(attributes), np.nan)

    is_open = np.where(np.isnan(flag("open")), flag("normally_open"), flag("open"))
    closed = says("closed") | (flag("closed") == 1) | (is_open == 0)
    # Esri networks disable a closed valve so that traces stop at it. It is still there.
    enabled = (flag("enabled") != 0) | (closed & (attributes.role == "valves"))
    return States(
        ~says("gone") & enabled,
        closed,
        says("broken") | (flag("broken") == 1) | (flag("operable") == 0),
    )


def _codes(attributes: Attributes, name: str) -> Mapping[str, str]:
    """The codes of the schema that a status column belongs to."""
    alias = {field: match.alias for field, match in attributes.matches.items()}
    is_valve = attributes.role == "valves"
    if alias.get(name) == "state":
        # Among other valves 0 is more likely to mean closed, and a 3 shows a grade of condition.
        graded = any(x.isdigit() for x in set(attributes.texts(name)) - set(_GISWATER_STATES))
        other_valves = is_valve and alias.get("valve_id") != "nodeid"
        return {} if graded or other_valves else _GISWATER_STATES
    if alias.get(name) == "fkstatus":
        return _QWAT_STATES
    return _VALVE_LETTERS if is_valve else {}
