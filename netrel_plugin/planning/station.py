"""A facility as a block diagram: its reliability, the spares it needs, and its best design."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.options import option
from ..core.progress import SILENT, Progress
from ..hydraulics.norms.categories import LIMITS_H, OutageLimit
from ..reliability.availability import HOURS_PER_YEAR
from ..reliability.rate_tables import TABLE_FORMAT
from .blocks import Block, BlockOptions, Design
from .norms import NORMS
from .options import TargetOptions
from .redundancy import Bank, Behaviour, part, series, some_of, with_storage

MOST_SPARES = 20


@dataclass(frozen=True, kw_only=True)
class StationOptions(OutageLimit, TargetOptions, BlockOptions):
    """How a facility is judged."""

    repairs: bool = option(
        True,
        "Failed units are repaired during the period",
        "Switch off for an unattended station that is repaired only at each visit, and give the "
        "time between visits as the period.",
    )
    capital_charge: float = option(
        0.12,
        "Capital charge rate",
        "The share of the capital cost that is charged each year when designs are compared.",
        minimum=0,
        maximum=1,
    )

    @property
    def target(self) -> float:
        """The reliability to reach, or NaN."""
        norms = NORMS.get(self.category_name)
        return self.target_reliability or (norms.station_reliability if norms else np.nan)

    @property
    def tolerated_h(self) -> float:
        """The longest outage that does not count."""
        if self.longest_outage is not None:
            return self.longest_outage
        return LIMITS_H.get(self.category_name, (0.0,))[0]


@dataclass(frozen=True)
class Figures:
    """The indicators of a station or of one block. An endless time is infinite."""

    station_id: str
    design: str
    block_id: str
    p_up: float
    r_repair: float
    r_norepair: float
    r_judged: float
    readiness: float
    fails_y: float
    mttf_h: float
    between_h: float
    mttr_h: float
    life_h: float
    spares: int | None = None
    spares_req: int | None = None
    spares_std: int | None = None
    meets: bool | None = None
    capital: float = np.nan
    cost_y: float = np.nan
    cost_index: float = np.nan
    chosen: bool | None = None
    format: int = TABLE_FORMAT


@dataclass(frozen=True)
class State:
    """The time that a block spends with some of its units down."""

    station_id: str
    design: str
    block_id: str
    units_down: int
    enough: bool
    flow_m3h: float
    hours_y: float
    hours_idle: float
    pumped_m3: float


@dataclass(frozen=True)
class Facilities:
    """All designs of all stations."""

    stations: list[Figures]
    blocks: list[Figures]
    states: list[State]


def assess_designs(
    designs: Sequence[Design], options: StationOptions, progress: Progress = SILENT
) -> Facilities:
    """Work out every design and block, and choose one design for each station."""
    stations, blocks, states = [], [], []
    for done, design in enumerate(designs):
        progress.update(done / len(designs))
        stations.append(_station(design, options))
        for block in _descendants(design.root):
            progress.check()
            blocks.append(_block(design, block, options))
            if block.units > block.needed or (block.sized and block.units > 1):
                states += _states(design, block, options.mission_time)
    names = dict.fromkeys(design.station for design in designs)
    best = [_choose([x for x in stations if x.station_id == name]) for name in names]
    marked = [replace(x, chosen=any(x is other for other in best)) for x in stations]
    return Facilities(marked, blocks, states)


def behaviour(block: Block, period_h: float) -> Behaviour:
    """Reduce a block and its parts to one behaviour."""
    return _of_units(block, _unit(block, period_h), period_h)


def _unit(block: Block, period_h: float) -> Behaviour:
    if not block.parts:
        return part(block.rate_h, block.repair_h)
    parts = [behaviour(inner, period_h) for inner in block.parts]
    return some_of(parts, block.parts_needed or len(parts))


def _of_units(block: Block, unit: Behaviour, period_h: float) -> Behaviour:
    if block.units == block.needed and not block.crews:
        whole = series([unit] * block.units)
    else:
        whole = _bank(block, unit, period_h).behaviour()
    return with_storage(whole, block.storage_h)


def _bank(block: Block, unit: Behaviour, period_h: float) -> Bank:
    crews = block.crews or (1 if block.units > block.needed else block.units)
    standby = (block.cold, block.start_fail, block.switch_rate_h)
    return Bank(unit, block.units, block.needed, period_h, crews, *standby)


def _descendants(block: Block) -> Iterator[Block]:
    for inner in block.parts:
        yield inner
        yield from _descendants(inner)


def _judged(whole: Behaviour, options: StationOptions) -> float:
    tolerant = with_storage(whole, options.tolerated_h)
    return tolerant.reliability(options.mission_time, options.repairs)


def _figures(design: Design, block: Block, options: StationOptions) -> Figures:
    hours = options.mission_time
    whole = behaviour(block, hours)
    return Figures(
        design.station,
        design.name,
        block.name,
        p_up=1 - whole.q,
        r_repair=whole.reliability(hours, True),
        r_norepair=whole.reliability(hours, False),
        r_judged=_judged(whole, options),
        readiness=(1 - whole.q) * whole.reliability(hours, options.repairs),
        fails_y=whole.frequency * HOURS_PER_YEAR,
        mttf_h=whole.mttf_h,
        between_h=whole.mtbf_h,
        mttr_h=whole.mttr_h,
        life_h=whole.life_h,
        capital=_cost(block, "cost"),
    )


def _station(design: Design, options: StationOptions) -> Figures:
    """Cost a design as (charge × capital + yearly cost) / (output × reliability)."""
    found = _figures(design, design.root, options)
    cost_y = _sum([options.capital_charge * found.capital, _cost(design.root, "annual_cost")])
    delivered = found.r_judged * (1 if np.isnan(design.output) else design.output)
    return replace(
        found,
        meets=None if np.isnan(options.target) else found.r_judged >= options.target,
        cost_y=cost_y,
        cost_index=cost_y / delivered if delivered else np.inf,
    )


def _block(design: Design, block: Block, options: StationOptions) -> Figures:
    found = _figures(design, block, options)
    if not block.sized:
        return found
    return replace(
        found,
        spares=block.units - block.needed,
        spares_req=_spares_needed(block, options),
        spares_std=_spares_by_norm(block, options.category_name),
    )


def _spares_needed(block: Block, options: StationOptions) -> int | None:
    """Find the fewest spares with which this block alone reaches the target."""
    if np.isnan(options.target):
        return None
    unit = _unit(block, options.mission_time)
    for spares in range(MOST_SPARES + 1):
        tried = replace(block, units=block.needed + spares)
        if _judged(_of_units(tried, unit, options.mission_time), options) >= options.target:
            return spares
    return None


def _spares_by_norm(block: Block, category: str) -> int | None:
    if category in NORMS and block.kind == "pump" and block.needed <= 6:
        return NORMS[category].standby_pumps
    if category in NORMS and block.kind == "well" and block.needed >= 13:
        return math.ceil(round(NORMS[category].standby_wells * block.needed, 9))
    return None


def _states(design: Design, block: Block, period_h: float) -> list[State]:
    bank = _bank(block, _unit(block, period_h), period_h)
    flows, idle = bank.running() * block.unit_m3h, bank.hours_without_repair()
    return [
        State(
            design.station,
            design.name,
            block.name,
            down,
            block.units - down >= block.needed,
            flows[down],
            share * HOURS_PER_YEAR,
            idle[down],
            idle[down] * flows[down],
        )
        for down, share in enumerate(bank.shares())
    ]


def _cost(block: Block, name: str) -> float:
    return block.units * _sum([getattr(block, name), *(_cost(x, name) for x in block.parts)])


def _sum(costs: list[float]) -> float:
    return np.nan if np.isnan(costs).all() else float(np.nansum(costs))


def _choose(designs: list[Figures]) -> Figures:
    """Take the cheapest that meets the target; without one, or without costs, the most reliable."""
    fit = [design for design in designs if design.meets is not False]
    if fit and not any(np.isnan(design.cost_index) for design in fit):
        return min(fit, key=lambda design: design.cost_index)
    return max(designs, key=lambda design: (design.r_judged, design.p_up))
