"""Reading a facility's table of blocks, and the catalogue of equipment rates."""

from __future__ import annotations

import difflib
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..core.notes import Note
from ..core.options import option
from ..core.package import resource
from ..core.text import mark, tr
from ..network.arrays import Floats, Objects
from ..network.columns import schemas
from ..network.columns.fields import ColumnOptions, InputField
from ..network.columns.values import plain
from ..network.layer import Layer
from ..network.reading.tables import read_layer
from ..reliability.availability import HOURS_PER_YEAR
from .options import MissionOptions
from .sheet import RATE_FIELDS, Sheet

MOST_UNITS = 200
_DEEPEST = 20
_KIND = InputField("kind", mark("kind"))
_KINDS = {"pump": "pump", "well": "well", "pipe": "pipe", "other": "other"}
_STANDBY = {"running": "running", "hot": "running", "active": "running", "cold": "cold"}
_REPAIR = replace(schemas.REPAIR, minimum=1e-3)
_BLOCK_FIELDS = (
    InputField("block_id", mark("block"), "block name part"),
    InputField("parent", mark("parent block"), "part_of"),
    InputField("station", mark("station"), "station_id"),
    InputField("design", mark("design"), "option variant"),
    InputField("equipment", mark("catalogue entry")),
    *RATE_FIELDS,
    _REPAIR,
    InputField("length_km", mark("length"), "length", "length", minimum=0),
    InputField("units", mark("units installed"), "installed", minimum=1, maximum=MOST_UNITS),
    InputField("needed", mark("units needed"), "duty", minimum=1),
    InputField("parts_needed", mark("parts needed"), minimum=1),
    InputField("standby", mark("standby")),
    InputField("crews", mark("repair crews"), minimum=1),
    InputField("start_fail", mark("chance of failing to start"), minimum=0, maximum=1),
    InputField("switch_rate", mark("switch failures a year"), minimum=0),
    InputField("switch_rate_h", mark("switch failures an hour"), minimum=0, maximum=1),
    InputField("storage_h", mark("storage"), "storage", "time", minimum=0),
    InputField("unit_m3h", mark("flow of one unit"), "unit_flow", "flow", minimum=0),
    InputField("cost", mark("cost of one unit"), "capital_cost", minimum=0),
    InputField("annual_cost", mark("yearly cost of one unit"), minimum=0),
    InputField("output", mark("output of the design"), minimum=1e-12),
    _KIND,
)
_CATALOGUE_FIELDS = (
    InputField("equipment", mark("catalogue entry"), "name"),
    _KIND,
    InputField("rate_low", mark("lowest rate"), minimum=0, maximum=1),
    InputField("rate_h", mark("failures an hour"), minimum=0, maximum=1),
    InputField("rate_high", mark("highest rate"), minimum=0, maximum=1),
    _REPAIR,
)


@dataclass(frozen=True, kw_only=True)
class BlockOptions(MissionOptions, ColumnOptions):
    """How a table of blocks is read."""

    station_id: str = option(
        "",
        "Id of the pump or source",
        "The link or node that the station is in the network, so that the result can be the "
        "table of availabilities in an analysis. A station column overrules it.",
        advanced=False,
    )
    catalogue_rates: Literal["mean", "low", "high"] = option(
        "mean",
        "Rates from the catalogue",
        "Which of the catalogue's rates to use. Run with low and high to see how much they matter.",
    )
    equipment_repair: float = option(
        25.0,
        "Repair time of equipment",
        "For blocks that have none, in the table or in the catalogue.",
        unit="h",
        minimum=0.01,
        maximum=HOURS_PER_YEAR,
    )


@dataclass(frozen=True)
class Block:
    """One row: some identical units, each a single element or made of ``parts``."""

    name: str
    rate_h: float = np.nan
    repair_h: float = np.nan
    parts: tuple[Block, ...] = ()
    parts_needed: int = 0  # 0 is all
    units: int = 1
    needed: int = 1
    crews: int = 0  # 0 is one if there are spares, and else one for each unit
    cold: bool = False
    start_fail: float = 0.0
    switch_rate_h: float = 0.0
    storage_h: float = 0.0
    unit_m3h: float = np.nan
    cost: float = np.nan
    annual_cost: float = np.nan
    kind: str = ""
    sized: bool = False  # the row says how many are needed, so spares can be counted


@dataclass(frozen=True)
class Design:
    """One way to build one station. The root's parts are in series."""

    station: str
    name: str
    root: Block
    output: float


def read_designs(
    layer: Layer, catalogue: Layer | None, options: BlockOptions
) -> tuple[list[Design], list[Note]]:
    """Build each design. A row without one is in all designs that have no block of its name."""
    table = Sheet(layer, "blocks", _BLOCK_FIELDS, options)
    blocks, notes = _blocks(table, catalogue, options)
    stations, names = table.texts("station"), table.texts("design")
    if any(stations):
        table.refuse(stations == "", "station", tr("a value is needed."))
    output = table.numbers("output")
    designs = []
    for station in dict.fromkeys(stations):
        here = stations == station
        for name in [name for name in dict.fromkeys(names[here]) if name] or [""]:
            rows = _rows_of(table, np.flatnonzero(here & (names == "")), {})
            rows = _rows_of(table, np.flatnonzero(here & (names == name)), rows)
            given = [output[row] for row in sorted(rows.values()) if output[row] > 0]
            root = _tree(table, blocks, rows)
            designs.append(
                Design(station or options.station_id, name, root, given[-1] if given else np.nan)
            )
    for station in {design.station for design in designs}:
        if len({np.isnan(x.output) for x in designs if x.station == station}) > 1:
            text = tr("give an output for every design of the station, or for none.")
            table.refuse(output > 0, "output", text)
    return designs, [*table.notes, *notes]


def _rows_of(table: Sheet, rows: Objects, shared: dict[str, int]) -> dict[str, int]:
    names = table.texts("block_id")
    own: dict[str, int] = {}
    for row in rows.tolist():
        if own.setdefault(names[row].casefold(), row) != row:
            raise table.error(row, "block_id", tr("an earlier block of this design has this name."))
    return shared | own


def _tree(table: Sheet, blocks: list[Block], rows: dict[str, int]) -> Block:
    parents = table.texts("parent")
    for row in rows.values():
        chain, above = 0, parents[row]
        while above:
            if above.casefold() not in rows:
                raise table.error(row, "parent", tr("no block is called '{x}'.").format(x=above))
            if (chain := chain + 1) > _DEEPEST:
                raise table.error(row, "parent", tr("the block is, in the end, its own parent."))
            above = parents[rows[above.casefold()]]

    def parts_of(name: str) -> tuple[Block, ...]:
        return tuple(build(row) for row in rows.values() if parents[row].casefold() == name)

    def build(row: int) -> Block:
        block = replace(blocks[row], parts=parts_of(blocks[row].name.casefold()))
        if bool(block.parts) != np.isnan(block.rate_h):
            text = (
                tr("a block made of parts has no rate of its own. Add that rate as one more part.")
                if block.parts
                else tr(
                    "give it equipment, fail_rate, rate_h, mtbf_h or reliability, or make it the "
                    "parent of other blocks. Write fail_rate 0 for one that never fails."
                )
            )
            raise table.error(row, "block_id", text)
        if block.parts_needed > len(block.parts):
            raise table.error(row, "parts_needed", tr("the block has fewer parts than that."))
        kinds = [block.kind, *(x.kind for x in block.parts if not x.sized and x.kind != "pipe")]
        return replace(block, kind=next(filter(None, kinds), ""))

    return Block("", parts=parts_of(""))


def _blocks(
    table: Sheet, catalogue: Layer | None, options: BlockOptions
) -> tuple[list[Block], list[Note]]:
    names = table.filled_texts("block_id")
    rate_h, repair_h, kind, notes = _elements(table, catalogue, options)
    units, needed = table.counts("units"), table.counts("needed")
    sized = ~np.isnan(needed)
    units = np.where(np.isnan(units), np.where(sized, needed, 1), units)
    needed = np.where(sized, needed, units)
    table.refuse(needed > np.minimum(units, MOST_UNITS), "needed", tr("more than are installed."))
    standby = table.choices("standby", _STANDBY)
    text = tr("say how many of the units are on duty; the others are the standby.")
    table.refuse((standby == "cold") & (units > 1) & ~sized, "needed", text)
    start_fail = table.numbers_or("start_fail", 0)
    switch_h = table.numbers_or(
        "switch_rate_h", table.numbers_or("switch_rate", 0) / HOURS_PER_YEAR
    )
    table.refuse(
        (standby != "cold") & (start_fail + switch_h > 0),
        "standby",
        tr("a switch or a chance of failing to start needs standby 'cold'."),
    )
    crews = np.nan_to_num(table.counts("crews"))
    spared = units > needed
    for rows, text in (
        (spared & (standby == ""), tr("Spares wear as if they were running in: {blocks}.")),
        (spared & (crews == 0), tr("One crew repairs the units, one at a time, in: {blocks}.")),
        ((units > 1) & ~sized, tr("Every unit is needed in: {blocks}.")),
        (
            table.numbers("storage_h") > 0,
            tr(
                "Repair times vary, so storage for the mean time bridges 63% of repairs, and for "
                "three times as long 95%, in: {blocks}."
            ),
        ),
    ):
        if rows.any():
            notes.append(Note("assumption", text.format(blocks=_listed(names[rows]))))
    columns = {
        "name": names,
        "rate_h": rate_h,
        "repair_h": repair_h,
        "parts_needed": np.nan_to_num(table.counts("parts_needed")).astype(int),
        "units": units.astype(int),
        "needed": needed.astype(int),
        "crews": np.minimum(crews, MOST_UNITS).astype(int),
        "cold": standby == "cold",
        "start_fail": start_fail,
        "switch_rate_h": switch_h,
        "storage_h": table.numbers_or("storage_h", 0),
        "unit_m3h": table.numbers("unit_m3h", "cmh") * 3.6,
        "cost": table.numbers("cost"),
        "annual_cost": table.numbers("annual_cost"),
        "kind": kind,
        "sized": sized,
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [Block(**dict(zip(columns, row, strict=True))) for row in rows], notes


def _elements(
    table: Sheet, catalogue: Layer | None, options: BlockOptions
) -> tuple[Floats, Floats, Objects, list[Note]]:
    """Give each row's rate, repair time and kind; the row's own values overrule the catalogue."""
    rate_h, repair_h = table.rates_h(options.mission_time), table.numbers("repair_h")
    kind, length_km = table.choices("kind", _KINDS), table.numbers("length_km", "km") / 1000
    entries, notes = _catalogue(catalogue, options)
    listed = np.zeros(len(table), dtype=bool)
    for row, name in enumerate(table.texts("equipment")):
        if not name:
            continue
        if plain(name) not in entries:
            near = difflib.get_close_matches(name.lower(), [x[0] for x in entries.values()], 3, 0)
            text = tr("'{name}' is not in the catalogue. The nearest are: {near}.")
            raise table.error(row, "equipment", text.format(name=name, near=", ".join(near)))
        _, its_kind, its_rate, its_repair = entries[plain(name)]
        if its_kind == "pipe" and np.isnan(length_km[row]):
            raise table.error(row, "equipment", tr("its rate is per km, so give length_km."))
        listed[row] = np.isnan(rate_h[row])
        rate_h[row] = its_rate if listed[row] else rate_h[row]
        repair_h[row] = its_repair if np.isnan(repair_h[row]) else repair_h[row]
        kind[row] = kind[row] or its_kind
    for name, given in (("repair_h", repair_h), ("length_km", length_km)):
        text = tr("only a block with a failure rate takes this. Give it to the block's parts.")
        table.refuse(np.isnan(rate_h) & ~np.isnan(given), name, text)
    names, unknown = table.texts("block_id"), (rate_h > 0) & np.isnan(repair_h)
    if listed.any():
        text = tr("The catalogue's {level} rates are used for: {blocks}. Your own are better.")
        text = text.format(level=options.catalogue_rates, blocks=_listed(names[listed]))
        notes.append(Note("assumption", text))
    if unknown.any():
        text = tr("Repairs take {hours:g} h in: {blocks}.")
        text = text.format(hours=options.equipment_repair, blocks=_listed(names[unknown]))
        notes.append(Note("assumption", text))
    rate_h = rate_h * np.where(np.isnan(length_km), 1, length_km)
    return rate_h, np.where(unknown, options.equipment_repair, repair_h), kind, notes


def _catalogue(
    own: Layer | None, options: BlockOptions
) -> tuple[dict[str, tuple[str, str, float, float]], list[Note]]:
    """Map plain names to (name, kind, rate, repair time); the user's entries come last and win."""
    entries = {}
    notes: list[Note] = []
    built_in = read_layer(resource("tables", "equipment.csv"))
    for layer, settings in ((built_in, ColumnOptions()), (own, options)):
        if layer is None:
            continue
        table = Sheet(layer, "catalogue", _CATALOGUE_FIELDS, settings)
        rate = table.filled_numbers("rate_h")
        if options.catalogue_rates != "mean":
            rate = table.numbers_or(f"rate_{options.catalogue_rates}", rate)
        names, kinds = table.filled_texts("equipment"), table.choices("kind", _KINDS)
        for entry in zip(names, kinds, rate, table.numbers("repair_h"), strict=True):
            entries[plain(entry[0])] = entry
        notes += table.notes
    return entries, notes


def _listed(names: Objects) -> str:
    return ", ".join(dict.fromkeys(names))
