"""The tables, figures and chart of the ``reinforce`` tool."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from shapely.geometry import MultiLineString

from ...core.notes import Note
from ...core.text import tr
from ...network.arrays import Floats
from ...network.inp.read import shape_column
from ...network.model import LinkKind
from ...network.modelling.given import named
from ...planning.reinforce.building import valve_point
from ...planning.reinforce.options import KINDS, ReinforceOptions
from ...planning.reinforce.plan import Plan
from ...planning.reinforce.pressures import ENOUGH, Check
from ...planning.reinforce.works import Kind
from ...reliability.availability import HOURS_PER_YEAR
from ..columns import with_results
from ..display import quantity
from ..problems import PROBLEMS, problem_table
from ..result import Chart, Result, Series, Value
from . import reinforcement_fields as fields
from .isolation import shapes_table
from .reinforcement_layers import network_layers

_M3Y_PER_LS = 3.6 * HOURS_PER_YEAR
_LISTED_OUTAGES = 50


def plan_result(plan: Plan, options: ReinforceOptions) -> Result:
    """Describe a plan: the works in build order, its hydraulic check and the reinforced network."""
    network, check = plan.catalogue.network, plan.check
    scale = _M3Y_PER_LS if network.has_demand else HOURS_PER_YEAR
    cut_off = scale * np.array([loss.cut_off for loss in plan.losses])
    pressure = scale * np.array([loss.pressure for loss in plan.losses])
    columns = _work_columns(plan, cut_off, pressure if check and options.pressure_gain else None)
    summary = _figures(plan, cut_off, columns, options)
    tables = _work_tables(plan, columns)
    if check is not None:
        tables[fields.OUTAGES.name] = _outages(plan, check)
    tables |= network_layers(plan.reinforced, options.availability)
    if network.valves is not None:
        valves = tables[fields.VALVES.name]
        valves.insert(1, "valve_new", (valves.index >= len(network.valves)).astype(np.int64))
    tables[PROBLEMS.name] = problem_table(network)
    warnings = [] if check is None else _warnings(plan, check, options.zone_gap)
    notes = (*(Note("warning", text) for text in warnings), *network.notes, *plan.notes)
    return Result(
        "reinforce",
        tr("What to build first in {name}").format(name=network.name),
        tables,
        summary,
        tuple(dict.fromkeys(notes)),
        (_chart(plan, columns["cum_cost"], cut_off, pressure),) if plan.order else (),
        tuple(_headlines(plan, summary, cut_off, bool(warnings))),
        detail=plan,
    )


def _work_columns(plan: Plan, cut_off: Floats, pressure: Floats | None) -> dict[str, Any]:
    works, order, network = plan.catalogue.works, plan.order, plan.catalogue.network
    links, kind, link = plan.catalogue.everything.links, works.kind[order], works.link[order]
    features = network.link_table["link_id"].to_numpy(dtype=object)[network.links.feature]
    ends = works.added[order]
    nodes = np.append(network.nodes.id, "")
    columns = {
        "step": np.arange(len(order)) + 1,
        "work": [KINDS[number] for number in kind],
        "work_id": works.id[order],
        "old_pipe": np.append(features, "")[link],
        "node_from": nodes[np.where(ends >= 0, links.start[ends], works.node[order])],
        "node_to": nodes[np.where(ends >= 0, links.end[ends], -1)],
        "work_m": works.length_m[order],
        "work_mm": works.diam_mm[order],
        "work_cost": works.cost[order],
        "cum_cost": np.cumsum(works.cost[order]),
    }
    suffix = "m3y" if network.has_demand else "hy"
    columns |= {f"gain_{suffix}": -np.diff(cut_off), f"cum_{suffix}": cut_off[0] - cut_off[1:]}
    if pressure is not None:
        columns["press_m3y"] = 0.0 - np.diff(pressure)
    if (check := plan.check) is not None:
        columns |= {
            "hyd_check": check.verdict,
            "arrive_pct": 100 * check.delivers,
            "head_gap_m": check.head_gap_m,
        }
    return columns


def _work_tables(plan: Plan, columns: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """Mark every work with a point, and draw those that are pipes."""
    works, network = plan.catalogue.works, plan.catalogue.everything
    links, points, lines = network.links, [], []
    for work in plan.order:
        link = max(works.added[work], works.link[work])
        pieces = [link]
        if works.kind[work] == Kind.RENEW:
            pieces = np.flatnonzero(links.feature == links.feature[link]).tolist()
        drawn = [links.geometry[piece] for piece in pieces if links.geometry[piece] is not None]
        line = MultiLineString(drawn) if drawn else None
        lines.append(line)
        if works.kind[work] == Kind.VALVE:
            points.append(valve_point(network, link, works.node[work]))
        else:
            points.append(None if line is None else line.interpolate(0.5, normalized=True))
    marks, pipes = (
        shapes_table(network, fields.PLAN, np.asarray(shape_column(shapes)), columns)
        for shapes in (points, lines)
    )
    pipes = pipes[pipes["work"] != "valve"].reset_index(drop=True)
    return {fields.PLAN.name: marks, fields.PLAN_PIPES.name: pipes}


def _outages(plan: Plan, check: Check) -> pd.DataFrame:
    """List the outages that lose most in a year, before the plan or after it."""
    added = len(plan.reinforced.links) - len(plan.catalogue.network.links)

    def before(values: Floats) -> Floats:
        return np.append(values, np.full(added, np.nan))

    worst = np.nan_to_num(np.fmax(before(check.before.risk_m3y), check.after.risk_m3y))
    rows = np.argsort(-worst, kind="stable")[:_LISTED_OUTAGES]
    rows = rows[worst[rows] > 0]
    columns = {
        "link_id": plan.reinforced.links.id,
        "lost_old": before(check.before.outages.lost_m3),
        "lost_new": check.after.outages.lost_m3,
        "risk_old": before(check.before.risk_m3y),
        "risk_new": check.after.risk_m3y,
    }
    chosen = {name: values[rows] for name, values in columns.items()}
    return with_results(pd.DataFrame(index=range(len(rows))), fields.OUTAGES.fields, chosen)


def _figures(
    plan: Plan, cut_off: Floats, columns: dict[str, Any], options: ReinforceOptions
) -> dict[str, Value]:
    suffix = "m3y" if plan.catalogue.network.has_demand else "hy"
    gain = float(cut_off[0] - cut_off[-1])
    figures: dict[str, Value] = dict.fromkeys(field.name for field in fields.FIGURES)
    figures |= {
        "works": len(plan.order),
        "works_tried": len(plan.catalogue.works),
        "budget": options.budget,
        "plan_cost": float(columns["work_cost"].sum()),
        f"cut_old_{suffix}": float(cut_off[0]),
        f"cut_new_{suffix}": float(cut_off[-1]),
        f"gain_{suffix}": gain,
        "gain_pct": 100 * gain / float(cut_off[0]) if cut_off[0] else None,
    }
    if (check := plan.check) is not None:
        figures |= {
            "risk_old": float(np.nansum(check.before.risk_m3y)),
            "risk_new": float(np.nansum(check.after.risk_m3y)),
            "flagged": int((check.verdict != "ok").sum()),
            "worse_intact": int(check.worse_nodes.sum()),
            "pressure_drop_m": check.drop_m,
            "pressure_rise_m": check.rise_m,
        }
    return figures


def _headlines(plan: Plan, summary: dict[str, Any], cut_off: Floats, warned: bool) -> list[str]:
    if not plan.order:
        return [tr("No work that is allowed, and within the budget, lowers the expected loss.")]
    counts = np.bincount(plan.catalogue.works.kind[plan.order], minlength=len(KINDS))
    text = tr(
        "The plan costs {cost:,.0f}. Pipes renewed: {renew}; twinned: {twin}; new links: {link}; "
        "valves on their own: {valve}."
    )
    lines = [text.format(cost=summary["plan_cost"], **dict(zip(KINDS, counts, strict=True)))]
    text = (
        tr("Water cut off by breaks falls from {old} to {new} m³ a year, or by {share}.")
        if plan.catalogue.network.has_demand
        else tr("Consumer-hours without water fall from {old} to {new} a year, or by {share}.")
    )
    old, new = (quantity(value, "") for value in cut_off[[0, -1]])
    if cut_off[0]:
        lines.append(text.format(old=old, new=new, share=quantity(summary["gain_pct"], "%")))
    if plan.check is not None:
        text = tr(
            "Simulated with pressures, outages lose {old} m³ a year before the plan and {new} "
            "after it."
        )
        old, new = (quantity(summary[key], "") for key in ("risk_old", "risk_new"))
        lines.append(text.format(old=old, new=new))
        if warned:
            lines.append(tr("The plan needs attention: see the warnings of its hydraulic check."))
        else:
            lines.append(tr("Every work passes the hydraulic check."))
        links, left = plan.reinforced.links, np.nan_to_num(plan.check.after.risk_m3y)
        if left.any() and links.kind[worst := np.argmax(left)] == LinkKind.PUMP:
            text = tr("The largest loss left is pump {id}'s. For a standby, see the station tool.")
            lines.append(text.format(id=links.id[worst]))
    return lines


def _warnings(plan: Plan, check: Check, zone_gap: float) -> list[str]:
    ids = plan.catalogue.works.id[plan.order]
    texts = {
        "zones": tr(
            "{ids} would join two pressure zones. Such a link needs a pressure-reducing valve, or "
            "must stay closed until it is needed."
        ),
        "weak": tr(
            "Under {share:.0f}% of the water that {ids} should save arrives in the simulation, for "
            "want of pressure. Try a wider pipe as a candidate, or twin the main that feeds it."
        ),
        "": tr("{ids} could not be checked: some outages were skipped or could not be solved."),
    }
    lines = [
        text.format(ids=named(ids[check.verdict == verdict]), share=100 * ENOUGH)
        for verdict, text in texts.items()
        if (check.verdict == verdict).any()
    ]
    if check.worse_nodes.any():
        text = tr(
            "With every pipe in service, the plan takes {n} consumers below their required "
            "pressure, or further below it: {ids}."
        )
        nodes = plan.reinforced.nodes.id[check.worse_nodes]
        lines.append(text.format(n=len(nodes), ids=named(nodes)))
    if check.rise_m > zone_gap:
        text = tr(
            "With every pipe in service, the plan raises some pressures by {m:.0f} m. Check that "
            "the old pipes can bear it."
        )
        lines.append(text.format(m=check.rise_m))
    if np.nansum(check.after.risk_m3y) > 1.01 * np.nansum(check.before.risk_m3y):
        lines.append(tr("In the simulation, outages lose more water after the plan than before."))
    return lines


def _chart(plan: Plan, cost: Floats, cut_off: Floats, pressure: Floats) -> Chart:
    x, gain, more = [0.0, *cost.tolist()], cut_off[0] - cut_off, pressure[0] - pressure
    series = [Series(tr("Kept connected"), x, gain.tolist())]
    if more.any():
        series.append(Series(tr("With pressure (estimate)"), x, (gain + more).tolist(), "dashed"))
    series.append(Series(tr("Each work"), x[1:], (gain + more)[1:].tolist(), "points"))
    water = plan.catalogue.network.has_demand
    y_label = tr("Water saved (m³/year)") if water else tr("Consumer-hours saved a year")
    return Chart(tr("Gain against cost, in build order"), tr("Cost so far"), y_label, tuple(series))
