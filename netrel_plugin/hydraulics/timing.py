"""How far each tank's level may stray from the intact run before its controls matter."""

from __future__ import annotations

import numpy as np

from ..network.arrays import Bools, Floats, Ints
from .closures import Trigger

# How much sooner or later a level may switch a link that consumers depend on, or any other link.
_VITAL_SHIFT_S, _OTHER_SHIFT_S = 3600, 14400
_TOUCH_M = 1e-4


def leeway_m(times_s: Ints, heads_m: Floats, trigger: Trigger, vital: Bools) -> float:
    """Find the leeway that one trigger leaves a tank with this course of heads.

    Where the level reaches the trigger, it may do so a little sooner or later. Where it turns
    back short of one that shuts a ``vital`` link, it must still do so.
    """
    if np.isnan(trigger.head_m):  # a rule on the tank's flow, or on its time to fill
        return _TOUCH_M
    gaps, rises = heads_m - trigger.head_m, np.diff(heads_m)
    rates = np.abs(rises) / np.diff(times_s)
    touching = np.abs(gaps) <= _TOUCH_M + 2 * np.append(0, rates)
    reaching = ~touching[:-1] & (touching[1:] | (gaps[:-1] * gaps[1:] < 0))
    reaching &= np.isin(np.sign(gaps[:-1]), trigger.sides)
    matters = vital[list(trigger.links)].any()
    limits = rates[reaching] * (_VITAL_SHIFT_S if matters else _OTHER_SHIFT_S)
    if matters and trigger.may_close:
        turning = np.append(np.sign(rises[:-1]) != np.sign(rises[1:]), True)
        turning &= np.isin(np.sign(gaps[1:]), trigger.sides)
        limits = np.append(limits, np.abs(gaps[1:][turning & ~touching[1:] & ~reaching]))
    return float(limits.min(initial=np.inf))
