"""What opens and closes links: [STATUS], controls, rules and pump patterns."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...core.text import tr
from .document import Document, Row, match, shorten, written
from .elements import SETTING_FIELDS, Elements, Record
from .settings import Settings, read_hours

_NODE_WORDS = ("NODE", "JUNCTION", "RESERVOIR", "TANK")
_LINK_WORDS = ("LINK", "PIPE", "PUMP", "VALVE")
_NODE_VALUES = ("DEMAND", "HEAD", "GRADE", "LEVEL", "PRESSURE")
_RELATIONS = ("<>", "<=", ">=", "=", "<", ">", "IS", "NOT", "BELOW", "ABOVE")
_STATES = ("OPEN", "CLOSED", "ACTIVE")
_MAY_FOLLOW = {
    "RULE": ("IF",),
    "IF": ("AND", "OR", "THEN"),
    "THEN": ("AND", "ELSE", "PRIORITY", "DISABLED"),
    "ELSE": ("AND", "PRIORITY", "DISABLED"),
    "PRIORITY": ("DISABLED",),
    "DISABLED": ("RULE",),
}


def set_status(document: Document, settings: Settings, nodes: Elements, links: Elements) -> None:
    """Give each link its ``status``: closed if it starts so and nothing ever opens it."""
    _initial_status(document, settings, links)
    opened = {row.words[1] for row in document.sections["CONTROLS"] if _control(row, nodes, links)}
    for rule in rules_of(document):
        opened |= _rule(rule, nodes, links)
    for name, link in links.records.items():
        shut = link.get("start_as") == "closed" or link.get("speed") == 0
        if link.get("pattern"):  # a speed pattern overrules the status at every step
            shut = max(settings.patterns[link["pattern"]]) <= 0
        link["status"] = "closed" if shut and name not in opened else "open"
        if link["status"] == "closed":
            link["start_as"] = None


def rules_of(document: Document) -> Iterator[list[Row]]:
    """Group the rows of [RULES] by rule."""
    rule: list[Row] = []
    for row in document.sections["RULES"]:
        if rule and match(row.words[0], ["RULE"]):
            yield rule
            rule = []
        rule.append(row)
    if rule:
        yield rule


def _initial_status(document: Document, settings: Settings, links: Elements) -> None:
    rows = []
    for row in document.sections["STATUS"]:
        row.require(2, tr("a link and a status or setting"))
        rows += [row] if len(row.words) == 2 else _status_range(row, links)
    document.sections["STATUS"] = rows
    for row in rows:
        link = links.named(row, 0)
        state = _action(row, 1, link)
        if isinstance(state, str):
            link["start_as"] = state.lower()
            if link["link_type"] != "valve" and state == "OPEN":
                link["start_as"] = None
                link |= {"speed": 1.0} if link["link_type"] == "pump" else {}
        elif link["link_type"] == "pump":
            link |= {"speed": state, "start_as": None}
        elif link["link_type"] == "valve":
            setting = state * settings.units.setting(link["valve_type"])
            link |= {SETTING_FIELDS[link["valve_type"]]: setting, "start_as": None}


def _status_range(row: Row, links: Elements) -> list[Row]:
    """Spell out ``first last status``, which covers ids by number if it can, else by text."""

    def leading(name: str) -> int:
        digits = re.match(r"[0-9]{1,18}", name)
        return int(digits[0]) if digits else 0

    first, last = row.words[:2]
    if leading(first) and leading(last):
        names = [name for name in links.records if leading(first) <= leading(name) <= leading(last)]
    else:
        names = [name for name in links.records if first <= name <= last]
    return [
        row.like(name, row.words[-1])
        for name in names
        if not links.records[name].get("check_valve")
    ]


def _action(
    row: Row, index: int, link: Record, states: tuple[str, ...] = _STATES[:2]
) -> str | float:
    """Read the state or the setting that a row gives a link."""
    if link.get("check_valve"):
        raise row.error(
            tr("pipe '{id}' has a check valve, so it cannot be opened or closed.").format(
                id=shorten(link["link_id"])
            )
        )
    if match(row.words[index], states) or link.get("valve_type") == "GPV":
        state = row.words[index] = row.keyword(index, states)
        return state
    return row.amount(index, tr("the status or setting"))


def _opens(state: str | float, link: Record) -> bool:
    if isinstance(state, str):
        return state == "OPEN"
    return state > 0 or link["link_type"] == "valve"


def _control(row: Row, nodes: Elements, links: Elements) -> bool:
    """Check a simple control, and say whether it can open its link."""
    disabled = bool(match(row.words[-1], ["DISABLED"]))
    if disabled:
        row.words.pop()
    row.require(6, tr("LINK, an id, a status, and a condition such as AT TIME 6"))
    link = links.named(row, 1)
    state = _action(row, 2, link)
    timer = match(row.words[4], ("TIME", "CLOCKTIME"))
    if timer:
        read_hours(row, 5)
        row.words[3:] = ["AT", timer, *row.words[5:7]]
    else:
        row.require(8, tr("LINK, an id, a status, IF NODE, an id, ABOVE or BELOW, and a level"))
        nodes.named(row, 5)
        side, level = row.keyword(6, ("ABOVE", "BELOW")), row.number(7, tr("the level"))
        row.words[3:] = ["IF", "NODE", row.words[5], side, written(level)]
    row.words[0] = "LINK"
    row.words += ["DISABLED"] * disabled
    return _opens(state, link) and not disabled


def _rule(rows: list[Row], nodes: Elements, links: Elements) -> set[str]:
    """Check a rule, and return the links that it can open."""
    head = rows[0]
    part = head.keyword(0, ["RULE"])
    head.require(2, tr("RULE and a name"))
    head.words[:] = [part, re.sub(r"[^!#-~]", "_", "_".join(head.words[1:]))[:31]]
    opened, acts = set(), False
    for row in rows[1:]:
        word = row.words[0] = row.keyword(0, _MAY_FOLLOW[part])
        part = part if word in ("AND", "OR") else word
        if part == "IF":
            _premise(row, nodes, links)
        elif part == "PRIORITY":
            row.words[1:] = [written(row.number(1, tr("the priority")))]
        elif part == "DISABLED":
            return set()
        else:
            acts = True
            row.require(6, tr("THEN, LINK, an id, STATUS or SETTING, IS, and a value"))
            link = links.named(row, 2)
            kind, what = row.keyword(1, _LINK_WORDS), row.keyword(3, ("STATUS", "SETTING"))
            if _opens(_action(row, 5, link, _STATES), link):
                opened.add(row.words[2])
            row.words[1:] = [kind, row.words[2], what, "IS", row.words[5]]
    if not acts:
        raise head.error(tr("this rule needs a line with IF and a line with THEN."))
    return opened


def _premise(row: Row, nodes: Elements, links: Elements) -> None:
    layout = tr("an object, its id, a quantity, a relation and a value")
    row.require(5, layout)
    subject = row.words[1] = row.keyword(1, ("SYSTEM", *_NODE_WORDS, *_LINK_WORDS))
    index = 2 if subject == "SYSTEM" else 3
    row.require(index + 3, layout)
    quantities: tuple[str, ...] = ("DEMAND", "TIME", "CLOCKTIME")
    if subject in _LINK_WORDS:
        links.named(row, 2)
        quantities = ("FLOW", "STATUS", "SETTING")
    elif subject in _NODE_WORDS:
        junction = nodes.named(row, 2)["node_type"] == "junction"
        quantities = _NODE_VALUES if junction else (*_NODE_VALUES, "FILLTIME", "DRAINTIME")
    quantity = row.words[index] = row.keyword(index, quantities)
    row.words[index + 1] = row.keyword(index + 1, _RELATIONS)
    if quantity in ("TIME", "CLOCKTIME"):
        read_hours(row, index + 2)
        del row.words[index + 4 :]
    else:
        value = match(row.words[index + 2], _STATES)
        row.words[index + 2 :] = [value or written(row.number(index + 2, tr("the value")))]
