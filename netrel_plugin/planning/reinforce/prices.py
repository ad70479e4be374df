"""Unit costs by diameter."""

from __future__ import annotations

import math

import numpy as np

from ...core.errors import InputError
from ...core.notes import Note
from ...core.text import tr
from ...network.arrays import Floats
from .options import PriceOptions

USUAL_DIAMETER_MM = 150.0  # of a pipe that states none, and of the valve whose cost is given
_SMALLEST_MM = 20  # a smaller number is a size in inches or metres


class Prices:
    """The cost of pipe and valves at any diameter."""

    def __init__(self, options: PriceOptions) -> None:
        self._options = options
        self._flat = len(options.pipe_costs) == 1 and "=" not in options.pipe_costs[0]
        entries = (
            [f"{USUAL_DIAMETER_MM}={options.pipe_costs[0]}"] if self._flat else options.pipe_costs
        )
        pairs = dict(map(_pair, entries))
        if not pairs or len(pairs) < len(entries) or not all(map(_usable, pairs.items())):
            text = tr(
                "'Cost of a metre of new pipe' (--pipe-costs) is '{value}'. Give one cost above "
                "0, or one for each diameter in mm, such as 100=250,300=520."
            )
            raise InputError(text.format(value=",".join(options.pipe_costs)))
        self._sizes, self._costs = np.array(sorted(pairs.items())).T

    def metre(self, diam_mm: Floats) -> Floats:
        """Interpolate the list; beyond its largest size the cost grows with the diameter."""
        size = np.where(np.isnan(diam_mm), USUAL_DIAMETER_MM, diam_mm)
        growth = 1.0 if self._flat else np.maximum(size / self._sizes[-1], 1.0)
        return np.interp(size, self._sizes, self._costs) * growth

    def valve(self, diam_mm: Floats) -> Floats:
        """The cost of one valve, without that of its site."""
        usual = float(self.metre(np.array([USUAL_DIAMETER_MM]))[0])
        return self._options.valve_cost * self.metre(diam_mm) / usual

    @property
    def note(self) -> Note:
        """Every price, and whether it is the user's."""
        options = self._options
        text = tr(
            "A metre of pipe costs {pipes} (--pipe-costs), a renewal {share:g}% of that, a 150 mm "
            "valve {valve:,.0f} (--valve-cost), and each work {site:,.0f} more (--site-cost)."
        ).format(
            pipes=", ".join(options.pipe_costs).replace("=", " mm: "),
            share=options.renewal_cost,
            valve=options.valve_cost,
            site=options.site_cost,
        )
        if options.pipe_costs == PriceOptions.pipe_costs:
            text += " " + tr("The pipe costs are built-in round figures. Use your own.")
        return Note("assumption", text)


def _pair(entry: str) -> tuple[float, float]:
    try:
        size, cost = (float(part.replace(",", ".")) for part in entry.split("="))
    except ValueError:
        return math.nan, math.nan
    return size, cost


def _usable(pair: tuple[float, float]) -> bool:
    return _SMALLEST_MM <= pair[0] < math.inf and 0 < pair[1] < math.inf
