"""The rows of junctions, reservoirs and tanks, in the units of the draft."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from ...core.text import tr
from ..arrays import Bools, Floats, Objects
from ..inp.document import Row, written
from ..model import NodeKind
from .draft import Draft
from .given import Given, named

_USUAL_TANK_M, _DEEPEST_TANK_M = 15.0, 100.0


def add_nodes(draft: Draft, given: Given, elevation: Floats, demand: Floats) -> Floats:
    """Add every node, and return the head that each source starts with."""
    nodes = given.network.nodes
    patterns = known_patterns(draft, given, given.of_nodes("pattern", given.modelled, "texts"))
    _add_junctions(draft, given, elevation, demand, patterns)
    heads = nodes.head_m.copy()
    tanks = _add_tanks(draft, given, elevation, heads)
    fixed = ~given.junctions & ~tanks
    pressure = given.options.source_pressure
    derived = fixed & np.isnan(heads) & ~np.isnan(elevation)
    if pressure is not None and derived.any():
        heads[derived] = elevation[derived] + pressure
        text = tr("The head of {ids} is its elevation plus {pressure:g} m.")
        given.defaults.assume(text.format(ids=named(nodes.id[derived]), pressure=pressure))
    unsized = fixed & (nodes.kind == NodeKind.TANK)
    if unsized.any():
        text = tr(
            "The size of tank {ids} is not known, so it keeps its level and never runs empty, and "
            "outages may look milder than they are. Give elev_m, max_lvl_m, and tank_d_m or "
            "volume_m3."
        )
        given.defaults.warn(text.format(ids=named(nodes.id[unsized])))
    links = given.network.links
    linked = np.isin(np.arange(len(nodes)), [links.start, links.end])
    given.lacks(
        tr("the head of {ids}: a field head_m, or an elevation and --source-pressure"),
        nodes.id[fixed & linked & np.isnan(heads)],
    )
    for node in np.flatnonzero(fixed):  # a source without a link is not solved, whatever its head
        head = np.nan_to_num(heads[node]) / draft.settings.units.length_m
        draft.add("RESERVOIRS", nodes.id[node], head, *filter(None, [patterns[node]]))
    return heads


def known_patterns(draft: Draft, given: Given, names: Objects) -> Objects:
    """Drop the names of patterns when there is no settings table to define them."""
    if draft.imported or not any(names):
        return names
    text = tr(
        "The patterns that the layers name ({ids}) are not used. They, and any controls, are in "
        "the settings table of the imported model: give it with --settings."
    )
    given.defaults.warn(text.format(ids=named(np.array(sorted(set(names) - {""}), dtype=object))))
    return np.full(len(names), "", dtype=object)


def _add_junctions(
    draft: Draft, given: Given, elevation: Floats, demand: Floats, patterns: Objects
) -> None:
    """Give each junction the base demand whose mean over its patterns is its ``demand``."""
    settings, ids = draft.settings, given.network.nodes.id
    categories: defaultdict[str, list[Row]] = defaultdict(list)
    for row in draft.document.sections.pop("DEMANDS", []):
        categories[row.words[0]].append(row)
    heights = np.nan_to_num(elevation) / settings.units.length_m  # NaN only with no source
    for node in np.flatnonzero(given.junctions).tolist():
        name, mean, pattern = ids[node], float(demand[node]), patterns[node]
        if _rescaled(draft, categories[name], mean):
            draft.document.sections["DEMANDS"] += categories[name]
            mean = 0.0
        elif (mean < 0 and not draft.imported) or (mean and not settings.mean_factor(pattern)):
            pattern = draft.constant_pattern()
        base = mean / settings.mean_factor(pattern) if mean else 0.0
        draft.add("JUNCTIONS", name, heights[node], base, *filter(None, [pattern]))


def _rescaled(draft: Draft, rows: list[Row], wanted: float) -> bool:
    """Scale a junction's demand categories to the ``wanted`` mean, if they can give it."""
    bases = [row.number(1, tr("the demand")) for row in rows]
    mean = sum(
        base * draft.settings.mean_factor("".join(row.words[2:3]))
        for base, row in zip(bases, rows, strict=True)
    )
    if not mean:
        return bool(rows) and not wanted
    for base, row in zip(bases, rows, strict=True):
        row.words[1] = written(base * wanted / mean)
    return True


def _check_levels(given: Given, tanks: Bools, floor: Floats, highest: Floats) -> None:
    """Catch levels above the sea where depths above the floor are meant."""
    ids = given.network.nodes.id
    too_deep = tanks & (highest > _DEEPEST_TANK_M)
    given.lacks(tr("the levels of tank {ids} as depths above its floor"), ids[too_deep])
    doubtful = tanks & ~too_deep & (highest > np.maximum(floor, _USUAL_TANK_M))
    if doubtful.any():
        text = tr("Check the levels of tank {ids}: they count from its floor, not from the sea.")
        given.defaults.warn(text.format(ids=named(ids[doubtful])))


def _add_tanks(draft: Draft, given: Given, elevation: Floats, heads: Floats) -> Bools:
    """Add the tanks whose size is known, and mark them. Every tank's head goes into ``heads``."""
    nodes, metres = given.network.nodes, draft.settings.units.length_m
    tanks = (nodes.kind == NodeKind.TANK) & given.modelled
    level, lowest, highest, diameter, volume, least = (
        given.of_nodes(name, tanks)
        for name in ("init_lvl_m", "min_lvl_m", "max_lvl_m", "tank_d_m", "volume_m3", "min_vol_m3")
    )
    highest, diameter, volume = (np.where(x > 0, x, np.nan) for x in (highest, diameter, volume))
    lowest = np.nan_to_num(lowest)
    highest = np.where(np.isnan(highest), volume / (math.pi / 4 * diameter**2), highest)
    diameter = np.where(np.isnan(diameter), np.sqrt(volume / highest / (math.pi / 4)), diameter)
    floor = np.where(np.isnan(elevation), heads - level, elevation)
    level = np.where(np.isnan(level), np.round(heads - floor, 9), level)
    sized: Bools = tanks & ~np.isnan(floor + highest + diameter)
    unfilled = sized & np.isnan(level)
    if unfilled.any():
        level = np.where(unfilled, (lowest + highest) / 2, level)
        text = tr("Tank {ids} has no initial level and starts half full.")
        given.defaults.assume(text.format(ids=named(nodes.id[unfilled])))
    for limit in (lowest, highest):  # head minus floor is not exact
        level = np.where(np.abs(level - limit) < 1e-6, limit, level)
    heads[:] = np.where(tanks & ~np.isnan(floor + level), floor + level, heads)
    on_ground = sized & np.isnan(nodes.elev_m) & ~np.isnan(elevation)
    if on_ground.any():
        text = tr(
            "The floor of tank {ids} is taken to be at ground level. Give a tower its elev_m."
        )
        given.defaults.warn(text.format(ids=named(nodes.id[on_ground])))
    if not draft.imported:
        _check_levels(given, sized, floor, highest)
    curves, overflow = (
        given.of_nodes("curve", sized, "texts"),
        given.of_nodes("overflow", sized, "flags"),
    )
    undefined = sized & ~np.isin(curves, ["", *draft.settings.curves])
    given.lacks(
        tr("the volume curve of {ids}: the settings table (--settings)"), nodes.id[undefined]
    )
    sizes = np.column_stack([floor, level, lowest, highest, diameter]) / metres
    for node in np.flatnonzero(sized):
        rest = [curves[node] or "*", "YES"] if overflow[node] == 1 else filter(None, [curves[node]])
        draft.add(
            "TANKS", nodes.id[node], *sizes[node], np.nan_to_num(least[node]) / metres**3, *rest
        )
    return sized
