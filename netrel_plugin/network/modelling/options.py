"""What fills the gaps in hydraulic data."""

from dataclasses import dataclass
from typing import Literal

from ...core.errors import InputError
from ...core.options import OptionGroup, option
from ...core.text import tr

# A residential day from midnight, by the hour, with a mean of 1.
DAILY_PATTERN = (
    *(0.45, 0.35, 0.3, 0.3, 0.4, 0.7, 1.25, 1.6, 1.5, 1.25, 1.15, 1.1),
    *(1.15, 1.1, 1.0, 1.0, 1.1, 1.3, 1.5, 1.5, 1.35, 1.15, 0.9, 0.6),
)


@dataclass(frozen=True, kw_only=True)
class ModelOptions(OptionGroup):
    """How layers become a hydraulic model. An EPANET model uses none of these."""

    total_demand: float | None = option(
        None,
        "Total demand",
        "The mean demand of the whole network, for layers. Demands of nodes or customers are "
        "scaled to it; without any, it is spread by pipe length.",
        unit="L/s",
        minimum=0.001,
    )
    customer_demand: float = option(
        400.0,
        "Demand of a customer",
        "For customer points that have no demand of their own.",
        unit="L/day",
        minimum=0,
    )
    customer_reach: float = option(
        200.0,
        "Reach of customers",
        "A customer farther than this from every pipe is left out and listed as a problem.",
        unit="m",
        minimum=0,
        maximum=5000,
    )
    daily_pattern: tuple[float, ...] = option(
        (),
        "Daily demand pattern",
        "For layers: relative demands at equal steps from midnight, such as 24 hourly values, "
        "or just 1 for a constant demand. If empty, a residential day that peaks at 1.6 times "
        "the mean.",
        minimum=0,
    )
    source_pressure: float | None = option(
        None,
        "Pressure at sources with no head",
        "Such a source's head is its elevation plus this. Give 0 for a source that feeds by "
        "gravity.",
        unit="m",
        minimum=0,
        maximum=1000,
    )
    headloss: Literal["auto", "H-W", "D-W", "C-M"] = option(
        "auto",
        "Meaning of the roughness field",
        "Hazen-Williams C (H-W), Darcy-Weisbach height (D-W), or Manning's n (C-M). "
        "It is told from the values where they leave no doubt.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        factors = self.daily_pattern
        if factors and (1440 % len(factors) or not any(factors)):
            raise InputError(
                tr(
                    "The daily pattern (--daily-pattern) has {count} values. They must split the "
                    "day into whole minutes, as 24 or 48 do, and must not all be 0."
                ).format(count=len(factors))
            )
