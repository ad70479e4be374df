"""Options that several planning tools share."""

from dataclasses import dataclass

from ..core.options import OptionGroup, option
from ..reliability.availability import HOURS_PER_YEAR


@dataclass(frozen=True, kw_only=True)
class MissionOptions(OptionGroup):
    """The period that a reliability refers to."""

    mission_time: float = option(
        HOURS_PER_YEAR,
        "Period",
        "Reliability is the chance of no failure in this time. A year has 8760 hours.",
        unit="h",
        minimum=0.01,
        maximum=200 * HOURS_PER_YEAR,
        advanced=False,
    )


@dataclass(frozen=True, kw_only=True)
class TargetOptions(MissionOptions):
    """The reliability to reach."""

    target_reliability: float | None = option(
        None,
        "Target reliability",
        "The chance of no failure in the period that the whole must reach, such as 0.95.",
        minimum=1e-6,
        maximum=1 - 1e-12,
        advanced=False,
    )
