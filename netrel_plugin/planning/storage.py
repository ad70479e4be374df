"""Balancing, fire and emergency volumes of tanks (Kosinov and Orlov, 2013, section 7.1)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.notes import Note
from ..core.options import option
from ..core.text import mark, tr
from ..hydraulics.norms.categories import SupplyCategory
from ..network.arrays import Bools, Floats, Objects
from ..network.columns import schemas, values
from ..network.columns.fields import ColumnOptions, InputField
from ..network.layer import Layer
from .norms import NORMS, Norms
from .sheet import Sheet

_M3H_PER_LS = 3.6
_M3D_PER_LS = 86.4
_EMERGENCY_FIRE_H = 3.0
_TOWER_FIRE_H = 1 / 6
_LEAST_BALANCING_H = 0.5  # of peak pumping
_EVEN_PCT = 100 / 24
_CATEGORIES = {"i": "I", "ii": "II", "iii": "III", "1": "I", "2": "II", "3": "III"}
_KINDS = {"reservoir": "reservoir", "tank": "reservoir", "tower": "tower"}
_FIELDS = (
    InputField("zone_id", mark("zone"), "zone name id"),
    InputField("demand_m3d", mark("demand on the peak day"), "demand", "flow", minimum=0),
    InputField("volume_m3", mark("volume present"), "volume capacity", "volume", minimum=0),
    InputField("kind", mark("kind")),
    InputField("tanks", mark("number of tanks"), minimum=1),
    InputField("largest_m3", mark("largest tank"), "", "volume", minimum=0),
    InputField("category", mark("supply category")),
    InputField("population", mark("population"), minimum=0),
    InputField("peak", mark("hourly peak factor"), "peak_factor", minimum=1, maximum=24),
    InputField(
        "pump_peak", mark("peak factor of the supply"), "supply_peak", minimum=1, maximum=24
    ),
    InputField("step_pct", mark("high step of pumping"), minimum=4.16, maximum=100),
    InputField("step_h", mark("hours on the high step"), minimum=0, maximum=24),
    InputField("fire_ls", mark("fire flow"), "fire fire_flow", "flow", minimum=0),
    InputField("indoor_ls", mark("indoor fire flow"), "", "flow", minimum=0),
    InputField("fire_h", mark("duration of a fire"), "", "time", minimum=0),
    InputField("inflow_m3h", mark("inflow during a fire"), "inflow", "flow", minimum=0),
    InputField("vital_m3", mark("demand during a fire"), "", "volume", minimum=0),
    InputField("industry_ls", mark("emergency demand of industry"), "industry", "flow", minimum=0),
    InputField("feeds", mark("feed mains"), minimum=1),
    replace(schemas.DIAMETER, minimum=0),
    InputField("depth_m", mark("depth of the main"), "depth", "height", minimum=0),
    schemas.REPAIR,
    InputField("own_use_m3", mark("the plant's own use"), "", "volume", minimum=0),
)


@dataclass(frozen=True, kw_only=True)
class StorageOptions(SupplyCategory, ColumnOptions):
    """Values for zones that have none of their own."""

    fire_flow: float = option(
        15.0,
        "Fire flow",
        "For all fires at once, in zones without a fire_ls value. Your fire code gives it.",
        unit="L/s",
        minimum=0,
        advanced=False,
    )
    peak_factor: float = option(
        1.5,
        "Hourly peak factor",
        "The peak hour over the day's mean, in zones without a peak value.",
        minimum=1,
        maximum=24,
        advanced=False,
    )
    emergency_share: float = option(
        0.7,
        "Share of demand supplied in an emergency",
        "Of domestic demand, while the feed main is repaired.",
        minimum=0,
        maximum=1,
    )


@dataclass(frozen=True, eq=False)
class Volumes:
    """For each zone, in m³ unless the name says otherwise."""

    zone_id: Objects
    balance_m3: Floats
    fire_m3: Floats
    emerg_m3: Floats
    need_m3: Floats
    have_m3: Floats
    short_m3: Floats
    meets: Floats
    one_out_ok: Floats
    backup_m3: Floats
    mend_h: Floats
    cover_h: Floats
    notes: tuple[Note, ...]


def balancing_share(demand_peak: Floats, supply_peak: Floats) -> Floats:
    """The share of a day's demand that evens out supply and demand, by their hourly peaks."""
    high, low = np.maximum(demand_peak, supply_peak), np.minimum(demand_peak, supply_peak)
    return np.asarray(1 - low + (high - 1) * (low / high) ** (high / np.maximum(high - 1, 1e-12)))


def main_repair_h(diam_mm: Floats, depth_m: Floats) -> Floats:
    """The norm's time to repair a main in category I. Unknown mains are small and shallow."""
    size = (diam_mm > 400).astype(int) + (diam_mm > 1000)
    return np.array([[8.0, 12.0], [12.0, 18.0], [18.0, 24.0]])[size, (depth_m > 2).astype(int)]


def storage_volumes(layer: Layer, options: StorageOptions) -> Volumes:
    """Add up what each zone needs, and hold it against what the zone has."""
    zones = _Zones(Sheet(layer, "zones", _FIELDS, options), options)
    table, tower = zones.table, zones.tower
    balance, fire = zones.balancing(), zones.fire()
    emergency, repair_h = zones.emergency()
    own_use = table.numbers_or("own_use_m3", 0)
    need = balance + fire + emergency + own_use
    have, tanks = table.numbers("volume_m3", "m3"), table.counts("tanks")
    largest = table.numbers_or("largest_m3", have / tanks)
    table.refuse(largest > have, "largest_m3", tr("it is more than the zone's whole volume."))
    left = np.where(tower, np.nan, have - largest)
    drawn_m3h = np.where(zones.emergency_m3h > 0, zones.emergency_m3h, np.nan)
    return Volumes(
        zones.names,
        balance,
        fire,
        emergency,
        need,
        have,
        short_m3=np.maximum(need - have, 0),
        meets=np.where(np.isnan(have), np.nan, have >= need - 1e-6),
        one_out_ok=np.where(np.isnan(left), np.nan, (left > 0) & (2 * left >= fire + emergency)),
        backup_m3=np.where(tower, fire / np.where(np.isnan(tanks), 1, tanks), np.nan),
        mend_h=repair_h,
        cover_h=np.maximum(have - fire - balance - own_use, 0) / drawn_m3h,
        notes=(*table.notes, *zones.notes),
    )


class _Zones:
    """The table with its blanks filled, and a note of each default that was used."""

    def __init__(self, table: Sheet, options: StorageOptions) -> None:
        self.table = table
        self.notes: list[Note] = []
        numbered = table.layer.frame.index.astype(str).to_numpy(dtype=object)
        self.names = np.where(table.texts("zone_id") == "", numbered, table.texts("zone_id"))
        demand_ls = table.filled_numbers("demand_m3d", "cmd")
        self.demand_m3d = demand_ls * _M3D_PER_LS
        self.tower = table.choices("kind", _KINDS) == "tower"
        self.norms = self._norms(options.category_name)
        self.peak = self._or("peak", options.peak_factor, tr("an hourly peak factor of {x:g}"))
        self.peak_m3h = self.peak * self.demand_m3d / 24
        fire_ls = self._or("fire_ls", options.fire_flow, tr("a fire flow of {x:g} L/s"), "lps")
        self.fire_m3h = fire_ls * _M3H_PER_LS
        self.emergency_m3h = options.emergency_share * demand_ls * _M3H_PER_LS
        self.emergency_m3h += self._flow_m3h("industry_ls", "lps")
        feeds = table.counts("feeds")
        self._assume(np.isnan(feeds) & ~self.tower, tr("a single feed main"))
        self.single = ~(feeds > 1) & ~self.tower

    def balancing(self) -> Floats:
        table = self.table
        step, hours = table.numbers("step_pct"), table.numbers("step_h")
        text = tr("give both step_pct and step_h, or neither.")
        table.refuse(np.isnan(step) != np.isnan(hours), "step_h", text)
        table.refuse(step * hours > 100, "step_h", tr("that pumps more than the day's demand."))
        self._assume(np.isnan(table.numbers("pump_peak")) & np.isnan(step), tr("an even supply"))
        supply = table.numbers_or("pump_peak", np.where(np.isnan(step), 1, step / _EVEN_PCT))
        stepped = (step - _EVEN_PCT) * hours / 100
        share = np.where(np.isnan(step), balancing_share(self.peak, supply), stepped)
        least = np.where(self.tower, 0, _LEAST_BALANCING_H * supply / 24)
        return np.maximum(share, least) * self.demand_m3d

    def fire(self) -> Floats:
        hours = self.table.numbers_or("fire_h", np.array([x.fire_h for x in self.norms]))
        for name, what in (
            ("inflow_m3h", tr("no inflow during a fire")),
            ("vital_m3", tr("peak demand throughout a fire")),
        ):
            self._assume(~self.tower & values.blanks(self.table.column(name)), what)
        demand = self.table.numbers_or("vital_m3", self.peak_m3h * hours)
        reservoir = hours * (self.fire_m3h - self._flow_m3h("inflow_m3h", "cmh")) + demand
        tower = _TOWER_FIRE_H * (self.peak_m3h + self.fire_m3h + self._flow_m3h("indoor_ls", "lps"))
        return np.where(self.tower, tower, np.maximum(reservoir, 0) * np.where(self.single, 2, 1))

    def emergency(self) -> tuple[Floats, Floats]:
        """Give the store at the end of a single main, and the repair time that it bridges."""
        diam_mm, depth_m = self.table.numbers("diam_mm", "mm"), self.table.numbers("depth_m")
        by_norm = self.single & np.isnan(self.table.numbers("repair_h"))
        self._assume(by_norm & np.isnan(diam_mm), tr("a feed main of at most 400 mm"))
        self._assume(by_norm & np.isnan(depth_m), tr("a feed main at most 2 m deep"))
        norm_h = main_repair_h(diam_mm, depth_m) * [x.repair_factor for x in self.norms]
        hours = np.where(self.single, self.table.numbers_or("repair_h", norm_h), np.nan)
        if self.single.any():
            text = tr(
                "With a single feed main the fire volume is doubled, and the emergency volume "
                "holds a further 3 hours of fire flow."
            )
            self.notes.append(Note("assumption", text))
        volume = self.emergency_m3h * hours + self.fire_m3h * _EMERGENCY_FIRE_H
        return np.where(self.single, volume, 0), hours

    def _norms(self, default: str) -> list[Norms]:
        given, people = (
            self.table.choices("category", _CATEGORIES),
            self.table.numbers("population"),
        )
        by_size = [SupplyCategory(population=max(round(n), 1) if n >= 0 else None) for n in people]
        names = [
            own or (size.category_name if size.population else default)
            for own, size in zip(given, by_size, strict=True)
        ]
        self._assume(np.array(names) == "none", tr("category II"))
        return [NORMS.get(name, NORMS["II"]) for name in names]

    def _flow_m3h(self, name: str, unit: str) -> Floats:
        return np.nan_to_num(self.table.numbers(name, unit)) * _M3H_PER_LS

    def _or(self, name: str, default: float, text: str, unit: str = "") -> Floats:
        found = self.table.numbers(name, unit)
        self._assume(np.isnan(found), text.format(x=default))
        return np.where(np.isnan(found), default, found)

    def _assume(self, rows: Bools, what: str) -> None:
        if rows.any():
            zones = ", ".join(self.names[rows][:10]) + ("…" if rows.sum() > 10 else "")
            text = tr("Assumed for {zones}: {what}.").format(zones=zones, what=what)
            self.notes.append(Note("assumption", text))
