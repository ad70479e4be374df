"""The worst outages again, with wntr's own solver, which shares no code with EPANET."""

from __future__ import annotations

import math
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import Cancelled
from ..core.notes import Note
from ..core.progress import Progress
from ..core.text import tr
from ..network.arrays import Floats
from ..network.model import Network
from .impact import Period
from .solver.layout import INTACT, Failure, Layout

AGREEMENT = 0.05  # of the larger loss
_AGREEMENT_OF_DEMAND = 2e-4
_FINEST_STEP_S = 300


class _UnsuitableError(Exception):
    """wntr would solve another problem than the model's."""


def second_opinion(
    network: Network,
    layout: Layout,
    period: Period,
    failures: Mapping[int, Failure],
    lost_m3: Floats,
    progress: Progress,
) -> tuple[dict[int, float], list[Note]]:
    """Return wntr's lost volume for the outage of each link, and notes that compare the two.

    Where wntr cannot take the model or an outage, a note says why, and the analysis goes on.
    """
    if not failures:
        return {}, [Note("assumption", tr("No outage loses water, so none was run with wntr."))]
    try:
        intact_m3 = _delivered_m3(layout, period, INTACT)
    except Exception as error:  # wntr refuses models with errors of many kinds
        text = tr("There is no second opinion, as wntr's solver cannot take this model: {reason}")
        return {}, [Note("warning", text.format(reason=_reason(error)))]
    found, notes = {}, []
    for done, (link, failure) in enumerate(failures.items()):
        name = network.links.id[link]
        try:
            progress.update((done + 1) / (len(failures) + 1))
            found[link] = max(0.0, intact_m3 - _delivered_m3(layout, period, failure))
        except Cancelled:
            raise
        except Exception as error:
            text = tr("Second opinion on {id}: wntr's solver gave up: {reason}")
            notes.append(Note("warning", text.format(id=name, reason=_reason(error))))
        else:
            notes.append(_comparison(name, lost_m3[link], found[link], intact_m3))
    return found, notes


def _reason(error: Exception) -> str:
    if isinstance(error, ImportError):
        return tr("wntr is not installed. Run: pip install 'netrel[wntr]'")
    return " ".join(str(error.__cause__ or error).split())[:300] or type(error).__name__


def _comparison(name: str, ours: float, theirs: float, demand_m3: float) -> Note:
    text = tr(
        "Second opinion on {id}: wntr's solver loses {theirs:,.1f} m³ and EPANET {ours:,.1f} m³, "
        "a difference of {share:.1%}."
    ).format(id=name, theirs=theirs, ours=ours, share=abs(theirs - ours) / max(theirs, ours))
    if abs(theirs - ours) <= max(AGREEMENT * max(theirs, ours), _AGREEMENT_OF_DEMAND * demand_m3):
        return Note("assumption", text)
    return Note("warning", text + " " + tr("Treat this outage's figures as uncertain."))


def _delivered_m3(layout: Layout, period: Period, failure: Failure) -> float:
    import wntr

    start_s, end_s = (
        round(period.start_hour * 3600),
        round((period.start_hour + period.hours) * 3600),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = _model(wntr, layout, period)
        times = model.options.time
        step_s = math.gcd(int(times.hydraulic_timestep), int(times.pattern_timestep), start_s)
        if step_s < min(_FINEST_STEP_S, times.hydraulic_timestep, times.pattern_timestep):
            raise _UnsuitableError(tr("the outage must start at a multiple of five minutes."))
        times.hydraulic_timestep, times.report_timestep = step_s, "ALL"
        if start_s:
            times.duration = start_s - 1
            wntr.sim.WNTRSimulator(model).run_sim(convergence_error=True)
        _close(wntr, model, layout, failure)
        times.duration = end_s - 1
        demand = wntr.sim.WNTRSimulator(model).run_sim(convergence_error=True).node["demand"]
    seconds = np.diff(np.clip([*demand.index, end_s], start_s, end_s))
    return float(seconds @ demand[model.junction_name_list].clip(lower=0).sum(axis=1).to_numpy())


def _model(wntr: Any, layout: Layout, period: Period) -> Any:
    if period.peak:
        raise _UnsuitableError(tr("it has no mode for the peak hour alone."))
    with tempfile.TemporaryDirectory(prefix="netrel-") as folder:
        path = Path(folder, "model.inp")
        path.write_text(layout.model.text, encoding="utf-8")
        model = wntr.network.WaterNetworkModel(str(path))
    if any(junction.emitter_coefficient for _, junction in model.junctions()):
        raise _UnsuitableError(tr("it ignores emitters."))
    options = model.options.hydraulic
    options.demand_model, options.minimum_pressure, options.pressure_exponent = "PDD", 0.0, 0.5
    options.required_pressure = float(layout.required_m.max())
    junctions = set(model.junction_name_list)
    for name, required_m in zip(layout.model.node_ids, layout.required_m.tolist(), strict=True):
        if name in junctions:
            model.get_node(name).required_pressure = required_m
    return model


def _close(wntr: Any, model: Any, layout: Layout, failure: Failure) -> None:
    """Close the links, and take from controls and rules every action on them."""
    out = np.isin(layout.start, failure.nodes) | np.isin(layout.end, failure.nodes)
    out[list(failure.links)] = True
    links = [model.get_link(name) for name in layout.model.link_ids[out] if name]
    for name, control in list(model.controls()):
        kept = [
            [action for action in actions if not any(action.target()[0] is x for x in links)]
            for actions in (control._then_actions, control._else_actions)
        ]
        if any(kept):
            control.update_then_actions(kept[0])
            control.update_else_actions(kept[1])
        else:
            model.remove_control(name)
    for link in links:
        if link.link_type == "Pipe":
            link.check_valve = False
        link.initial_status = wntr.network.LinkStatus.Closed
        wntr.network.ControlAction(link, "status", link.initial_status).run_control_action()
