"""The rows of pipes, pumps and valves, in the units of the draft."""

from __future__ import annotations

import numpy as np

from ...core.text import tr
from ..arrays import Bools, Floats, Objects
from ..inp.elements import SETTING_FIELDS, VALVE_TYPES
from ..model import LinkKind
from .draft import Draft
from .given import Given, named
from .node_rows import known_patterns


def add_links(draft: Draft, given: Given, diam_mm: Floats, roughness: Floats) -> Objects:
    """Add every link, and return the id that each has in the draft.

    The first piece of a split pipe takes the pipe's own id, so that its controls still act.
    """
    network, links = given.network, given.network.links
    first = np.isin(np.arange(len(links)), np.unique(links.feature, return_index=True)[1])
    own = network.link_table["link_id"].to_numpy(dtype=object)[links.feature]
    taken = set(links.id)
    names = np.where(first & np.array([name not in taken for name in own]), own, links.id)
    heads = np.column_stack([names, network.nodes.id[links.start], network.nodes.id[links.end]])
    everything = np.ones(len(links), dtype=bool)
    start_as = np.array(
        [text.upper() for text in given.of_links("start_as", everything, "texts")], dtype=object
    )
    start_as[~first | ~np.isin(start_as, ["OPEN", "CLOSED"])] = ""
    if not draft.imported and (start_as == "CLOSED").any():
        text = tr("{ids} start closed only together with their controls (--settings), so are open.")
        given.defaults.warn(text.format(ids=named(names[start_as == "CLOSED"])))
        start_as[start_as == "CLOSED"] = ""
    start_as[links.closed] = "CLOSED"
    loss = np.fmax(given.of_links("minor_loss", everything), 0.0) * links.share

    units = draft.settings.units
    one_way = first & (given.of_links("check_valve", given.pipes, "flags") == 1)
    one_way |= first & np.isin(given.of_links("status", given.pipes, "texts"), ["CV", "cv", "Cv"])
    state = np.where(start_as == "CLOSED", "CLOSED", np.where(one_way, "CV", "OPEN")).tolist()
    sizes = np.column_stack(
        [
            links.length_m / units.length_m,
            diam_mm / units.diameter_mm,
            roughness / units.roughness(draft.settings.headloss),
            loss,
        ]
    ).tolist()
    for link in np.flatnonzero(given.pipes).tolist():
        draft.add("PIPES", *heads[link], *sizes[link], state[link])
    _add_pumps(draft, given, heads)
    _add_valves(draft, given, heads, diam_mm, loss)
    for link in np.flatnonzero(~given.pipes & (start_as != "")):
        draft.add("STATUS", names[link], start_as[link])
    return names


def _working(given: Given, kind: LinkKind) -> Bools:
    """The links of a kind whose data matters: open, and joined to a source."""
    links = given.network.links
    found: Bools = (links.kind == kind) & ~links.closed & given.modelled[links.start]
    return found


def _add_pumps(draft: Draft, given: Given, heads: Objects) -> None:
    links = given.network.links
    pumps, working = links.kind == LinkKind.PUMP, _working(given, LinkKind.PUMP)
    flow, lift, power, speed = (
        given.of_links(name, pumps) for name in ("flow_ls", "lift_m", "power_kw", "speed")
    )
    curves = given.of_links("curve", pumps, "texts")
    patterns = known_patterns(draft, given, given.of_links("pattern", working, "texts"))
    has_curve = np.isin(curves, list(draft.settings.curves))
    designed = ~has_curve & (flow > 0) & (lift > 0)
    powered = ~has_curve & ~designed & (power > 0)
    lacking = working & ~(has_curve | designed | powered)
    given.lacks(
        tr("the duty of pump {ids}: fields flow_ls and lift_m, or power_kw"),
        links.id[lacking & (curves == "")],
    )
    given.lacks(
        tr("the curve of pump {ids}: the settings table (--settings)"),
        links.id[lacking & (curves != "")],
    )
    for link in np.flatnonzero(pumps):
        duty: list[str | float] = ["POWER", 1.0]  # of a pump that never runs
        if has_curve[link]:
            duty = ["HEAD", curves[link]]
        elif designed[link]:
            duty = ["HEAD", draft.add_design_curve(heads[link, 0], flow[link], lift[link])]
        elif powered[link]:
            duty = ["POWER", power[link] / draft.settings.units.power_kw]
        duty += ["SPEED", speed[link]] if speed[link] >= 0 and speed[link] != 1 else []
        duty += ["PATTERN", patterns[link]] if patterns[link] else []
        draft.add("PUMPS", *heads[link], *duty)
    if working.any() and not draft.imported:
        text = tr("Pump {ids} runs all day, as layers hold no controls.")
        given.defaults.assume(text.format(ids=named(links.id[working])))
    if (working & powered).any() and not draft.imported:
        text = tr(
            "All the power of pump {ids} is taken to reach the water. A motor's rating is a third "
            "or so too high: give flow_ls and lift_m instead."
        )
        given.defaults.assume(text.format(ids=named(links.id[working & powered])))


def _add_valves(draft: Draft, given: Given, heads: Objects, diam_mm: Floats, loss: Floats) -> None:
    links, units = given.network.links, draft.settings.units
    valves, working = links.kind == LinkKind.VALVE, _working(given, LinkKind.VALVE)
    values = {name: given.of_links(name, valves) for name in set(SETTING_FIELDS.values())}
    curves = given.of_links("curve", valves, "texts")
    kinds = _valve_types(given, valves, values["setting_m"])
    unset = np.zeros(len(links), dtype=bool)
    for link in np.flatnonzero(valves):
        kind, curve = kinds[link], curves[link]
        setting = values[SETTING_FIELDS.get(kind, "throttle")][link] / units.setting(kind)
        unset[link] = curve not in draft.settings.curves if kind == "GPV" else np.isnan(setting)
        if unset[link]:  # an open valve where it has no type, is closed or has no source
            kind, setting = "TCV", 0.0
        words = [kind, curve if kind == "GPV" else setting, loss[link]]
        words += [curve] if kind == "PCV" and curve else []
        draft.add("VALVES", *heads[link], diam_mm[link] / units.diameter_mm, *words)
    given.lacks(
        tr("the setting of valve {ids}: a field setting_m (flow_ls for an FCV, curve for a GPV)"),
        links.id[unset & working & (kinds != "TCV")],
    )
    plain = unset & working & (kinds == "TCV")
    if plain.any():
        text = tr("Valve {ids} has no setting and counts as fully open.")
        given.defaults.assume(text.format(ids=named(links.id[plain])))


def _valve_types(given: Given, valves: Bools, pressure: Floats) -> Objects:
    """Use a stated EPANET type; else a PRV for one of the PRV layer or with a pressure."""
    reducing = ~np.isnan(pressure)
    if "prvs" in given.layers:
        reducing |= np.isin(given.network.links.feature, given.layers["prvs"].element)
    kinds = np.where(reducing, "PRV", "TCV").astype(object)
    for name in ("link_type", "valve_type"):
        stated = np.array(
            [text.upper() for text in given.of_links(name, valves, "texts")], dtype=object
        )
        kinds = np.where(np.isin(stated, VALVE_TYPES), stated, kinds)
    return kinds
