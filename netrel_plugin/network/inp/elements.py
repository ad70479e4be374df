"""The nodes and links of a model as records in SI units, under NetRel's own field names."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from ...core.notes import Note
from ...core.text import tr
from .document import Document, Kind, Row, is_number, match, shorten, written
from .settings import Settings, add_curve_point

VALVE_TYPES = ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")
SETTING_FIELDS = {
    **dict.fromkeys(("PRV", "PSV", "PBV"), "setting_m"),
    **{"FCV": "flow_ls", "TCV": "throttle", "PCV": "throttle"},
}
_PIPE_STATES = ("OPEN", "CLOSED", "CV")
_PIPE_DEFAULTS = {True: ("100", "254"), False: ("330", "10")}  # EPANET's, metric and US
_DEFAULT_ROUGHNESS = {"H-W": "130", "D-W": "0.0005", "C-M": "0.01"}

Record = dict[str, Any]


@dataclass(eq=False)
class Elements:
    """Nodes or links by id, in EPANET's order, with the row that defines each."""

    kind: Kind
    records: dict[str, Record] = field(default_factory=dict)
    rows: dict[str, Row] = field(default_factory=dict)

    def add(self, row: Row, **values: Any) -> None:
        """Define the element that a row starts with."""
        name = row.words[0]
        if name in self.rows:
            raise row.error(
                tr("the id '{id}' is already used at {place}. Give each its own id.").format(
                    id=shorten(name), place=self.rows[name].place
                )
            )
        self.rows[name] = row
        self.records[name] = {f"{self.kind}_id": name, **values, "comment": row.comment or None}
        row.ids[0] = self.kind

    def named(self, row: Row, index: int) -> Record:
        """Return the element that a word of a row names."""
        return self.records[row.refer(index, self.kind, self.records)]


def parse_nodes(document: Document, settings: Settings) -> Elements:
    """Read junctions, reservoirs and tanks. A junction's demand is the mean over its patterns."""
    nodes, metres = Elements("node"), settings.units.length_m
    for row in document.sections["JUNCTIONS"]:
        del row.words[4:]
        pattern = _pattern(row, 3, settings)
        nodes.add(
            row,
            node_type="junction",
            elev_m=row.number(1, tr("the elevation"), 0.0) * metres,
            demand_ls=row.number(2, tr("the demand"), 0.0) * settings.mean_factor(pattern),
            pattern=pattern or None,
        )
    # EPANET tells a tank from a reservoir by its row, not by its section.
    sources = document.sections["RESERVOIRS"] + document.sections["TANKS"]
    document.sections["RESERVOIRS"] = [row for row in sources if len(row.words) <= 3]
    document.sections["TANKS"] = [row for row in sources if len(row.words) > 3]
    for row in document.sections["RESERVOIRS"]:
        row.require(2, tr("an id and a head"))
        head, pattern = row.number(1, tr("the head")) * metres, _pattern(row, 2, settings)
        nodes.add(row, node_type="reservoir", elev_m=head, head_m=head, pattern=pattern or None)
    for row in document.sections["TANKS"]:
        nodes.add(row, **_tank(row, settings))
    _demand_categories(document, settings, nodes)
    return nodes


def _pattern(row: Row, index: int, settings: Settings) -> str:
    return row.refer(index, "pattern", settings.patterns) if index < len(row.words) else ""


def _tank(row: Row, settings: Settings) -> Record:
    row.require(6, tr("an id, an elevation, the initial, lowest and highest level, and a diameter"))
    del row.words[9:]
    metres = settings.units.length_m
    floor = row.number(1, tr("the elevation")) * metres
    head = floor + row.amount(2, tr("the initial level")) * metres
    record: Record = {
        "min_lvl_m": row.amount(3, tr("the lowest level")) * metres,
        "max_lvl_m": row.amount(4, tr("the highest level")) * metres,
        "tank_d_m": row.amount(5, tr("the diameter")) * metres,
        "min_vol_m3": row.amount(6, tr("the lowest volume"), 0.0) * metres**3,
    }
    if len(row.words) > 7 and row.words[7] != "*":
        record["curve"] = row.refer(7, "curve", settings.curves)
    if len(row.words) > 8:
        row.words[8] = row.keyword(8, ("YES", "NO"))
        record["overflow"] = row.words[8].lower()
    if record["tank_d_m"] == 0:  # EPANET holds such a tank's level fixed
        return {"node_type": "reservoir", "elev_m": head, "head_m": head}
    return {"node_type": "tank", "elev_m": floor, "head_m": head, **record}


def _demand_categories(document: Document, settings: Settings, nodes: Elements) -> None:
    """Let the rows of [DEMANDS] replace a junction's own demand."""
    demands: defaultdict[str, list[tuple[float, str]]] = defaultdict(list)
    for row in document.sections["DEMANDS"]:
        row.require(2, tr("a junction and a demand"))
        del row.words[3:]
        node, pattern = nodes.named(row, 0), _pattern(row, 2, settings)
        demand = row.number(1, tr("the demand")) * settings.mean_factor(pattern)
        if node["node_type"] == "junction":
            demands[row.words[0]].append((demand, pattern))
    for name, parts in demands.items():
        nodes.records[name]["demand_ls"] = sum(demand for demand, _ in parts)
        nodes.records[name]["pattern"] = parts[0][1] or None if len(parts) == 1 else None


def parse_links(document: Document, settings: Settings, nodes: Elements) -> Elements:
    """Read pipes, pumps and valves. ``start_as`` is the state that the file starts each in."""
    links = Elements("link")
    _complete_pipes(document, settings)
    for section, parse in (("PIPES", _pipe), ("PUMPS", _pump), ("VALVES", _valve)):
        for row in document.sections[section]:
            row.require(3, tr("an id and two nodes"))
            start, end = (row.refer(index, "node", nodes.records) for index in (1, 2))
            links.add(row, from_node=start, to_node=end, **parse(row, document, settings))
    return links


def _complete_pipes(document: Document, settings: Settings) -> None:
    defaults = [*_PIPE_DEFAULTS[settings.units.metric], _DEFAULT_ROUGHNESS[settings.headloss]]
    short = [row for row in document.sections["PIPES"] if 3 <= len(row.words) < 6]
    for row in short:
        row.words += defaults[len(row.words) - 3 :]
    if short:
        text = tr(
            "{place}: {count} pipe(s) lack a length, diameter or roughness. EPANET's defaults "
            "were used: {values}."
        ).format(place=short[0].place, count=len(short), values=", ".join(defaults))
        document.notes.append(Note("warning", text))


def _pipe(row: Row, document: Document, settings: Settings) -> Record:
    if len(row.words) == 7 and match(row.words[6], _PIPE_STATES):
        row.words.insert(6, "0")
    del row.words[8:]
    state = "OPEN"
    if len(row.words) == 8:
        state = row.words[7] = row.keyword(7, _PIPE_STATES)
    units = settings.units
    return {
        "link_type": "pipe",
        "length_m": row.amount(3, tr("the length"), zero=False) * units.length_m,
        "diam_mm": row.amount(4, tr("the diameter"), zero=False) * units.diameter_mm,
        "roughness": row.amount(5, tr("the roughness"), zero=False)
        * units.roughness(settings.headloss),
        "minor_loss": row.amount(6, tr("the minor loss"), 0.0),
        "check_valve": "yes" if state == "CV" else None,
        "start_as": "closed" if state == "CLOSED" else None,
    }


def _pump(row: Row, document: Document, settings: Settings) -> Record:
    if len(row.words) > 3 and is_number(row.words[3]):
        _modernise_pump(row, document, settings)
    record: Record = {"link_type": "pump", "speed": 1.0}
    given = {
        row.keyword(index, ("HEAD", "POWER", "SPEED", "PATTERN")): row.words[index + 1]
        for index in range(3, len(row.words) - 1, 2)
    }
    row.words[3:] = [word for pair in given.items() for word in pair]
    for index, keyword in zip(range(4, 12, 2), given, strict=False):
        if keyword == "HEAD":
            record["curve"] = row.refer(index, "curve", settings.curves)
        elif keyword == "PATTERN":
            record["pattern"] = _pattern(row, index, settings)
        elif keyword == "SPEED":
            record["speed"] = row.amount(index, tr("the speed"))
        else:
            power = row.amount(index, tr("the power"), zero=False)
            record["power_kw"] = power * settings.units.power_kw
    return record


def _modernise_pump(row: Row, document: Document, settings: Settings) -> None:
    """Rewrite EPANET 1's numbers: a power; a head and flow; or a shut-off head and two points."""
    values = [row.number(index, tr("a pump's figure")) for index in range(3, len(row.words))]
    if len(values) == 1:
        row.words.insert(3, "POWER")
        return
    if len(values) == 2:
        points = [(values[1], values[0])]
    else:
        row.require(8, tr("an id, two nodes, and HEAD with a curve or POWER with a number"))
        points = [(0.0, values[0]), (values[2], values[1]), (values[4], values[3])]
    name = row.words[0]
    while name in settings.curves:
        name += "_"
    for flow, head in points:
        document.sections["CURVES"].append(row.like(name, written(flow), written(head)))
        add_curve_point(settings.curves, document.sections["CURVES"][-1])
    row.words[3:] = ["HEAD", name]


def _valve(row: Row, document: Document, settings: Settings) -> Record:
    row.require(5, tr("an id, two nodes, a diameter, a type and a setting"))
    kind = row.words[4] = row.keyword(4, VALVE_TYPES)
    del row.words[8 if kind == "PCV" else 7 :]
    record: Record = {
        "link_type": "valve",
        "diam_mm": row.amount(3, tr("the diameter"), zero=False) * settings.units.diameter_mm,
        "minor_loss": row.amount(6, tr("the minor loss"), 0.0),
        "valve_type": kind,
    }
    if kind == "GPV":
        row.require(6, tr("an id, two nodes, a diameter, GPV and a head-loss curve"))
        record["curve"] = row.refer(5, "curve", settings.curves)
    else:
        setting = row.number(5, tr("the setting"), 0.0)
        record[SETTING_FIELDS[kind]] = setting * settings.units.setting(kind)
    if len(row.words) > 7:
        record["curve"] = row.refer(7, "curve", settings.curves)
    return record
