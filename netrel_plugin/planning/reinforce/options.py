"""The options of a reinforcement plan."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.errors import InputError
from ...core.options import OptionGroup, option
from ...core.text import tr
from ...hydraulics.options import HydraulicsSwitch
from ...hydraulics.outages import OutageOptions
from ...network.options import NetworkOptions
from ...reliability.availability import AvailabilityOptions
from ...reliability.options import SourceOptions

KINDS = ("renew", "twin", "link", "valve")
USUAL_PICKS = 20


@dataclass(frozen=True, kw_only=True)
class PlanOptions(HydraulicsSwitch):
    """What may be built, and how much."""

    budget: float | None = option(
        None,
        "Budget",
        "In the currency of the unit costs. Without one, the plan lists the works that gain "
        "most for their cost.",
        minimum=0,
        advanced=False,
    )
    picks: int | None = option(
        None,
        "Most works",
        "The longest plan wanted. If not set: any number within the budget, or 20 without one.",
        minimum=1,
        advanced=False,
    )
    works: tuple[str, ...] = option(
        KINDS,
        "Kinds of work",
        "Any of renew, twin, link and valve, separated by commas. Valves are added only to a "
        "network that has isolation valves.",
        advanced=False,
    )
    new_fail_rate: float = option(
        0.05,
        "Failure rate of new pipe",
        "Failures per km and year of a renewed pipe, a twin or a new link.",
        minimum=0,
        maximum=10,
    )
    longest_link: float = option(
        250.0,
        "Longest proposed link",
        "New links are proposed between junctions this close, unless you give candidates.",
        unit="m",
        minimum=1,
        maximum=5000,
    )
    candidate_reach: float = option(
        25.0,
        "Reach of a candidate's ends",
        "Each end of a candidate link joins the nearest node within this distance.",
        unit="m",
        minimum=0,
        maximum=5000,
    )
    zone_gap: float = option(
        10.0,
        "Difference in head between zones",
        "Junctions whose heads differ by more lie in different pressure zones. No link is "
        "proposed between them, and a candidate that joins them is flagged.",
        unit="m",
        minimum=0,
    )
    pressure_gain: bool = option(
        True,
        "Count water lost to low pressure",
        "Lets a main be renewed or twinned because its outage lowers pressures, even if it "
        "cuts nobody off. Turn it off to use pressures for the check alone.",
    )
    search_time: float = option(
        30.0,
        "Time allowed for improving the plan",
        "Limits the exchange of works within a budget to about this long on an ordinary "
        "computer. Work is counted, not timed, so the plan is the same on every computer.",
        unit="s",
        minimum=0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        works = tuple(name.casefold() for name in self.works)
        if not works or set(works) - set(KINDS):
            text = tr("'Kinds of work' (--works) is '{value}', but must be some of {names}.")
            raise InputError(text.format(value=",".join(self.works), names=", ".join(KINDS)))
        object.__setattr__(self, "works", works)


@dataclass(frozen=True, kw_only=True)
class PriceOptions(OptionGroup):
    """What works cost, all in one currency."""

    pipe_costs: tuple[str, ...] = option(
        ("100=250", "150=300", "200=370", "300=520", "400=700", "600=1100", "1000=2000"),
        "Cost of a metre of new pipe",
        "Pairs of a diameter in mm and a cost, such as 100=250,300=520, or one cost for all. "
        "The defaults are round figures in euros or dollars for a main laid under a street.",
        advanced=False,
    )
    renewal_cost: float = option(
        100.0,
        "Cost of renewal",
        "As a share of the cost of a new pipe. Lower it for lining.",
        unit="%",
        minimum=1,
        maximum=1000,
    )
    valve_cost: float = option(
        2500.0,
        "Cost of a valve",
        "At 150 mm. Other sizes follow the cost of their pipe.",
        minimum=0,
    )
    site_cost: float = option(
        5000.0,
        "Fixed cost of each work",
        "For design, permits and setting up the site.",
        minimum=0,
    )


@dataclass(frozen=True, kw_only=True)
class ReinforceOptions(
    PlanOptions, PriceOptions, SourceOptions, AvailabilityOptions, OutageOptions, NetworkOptions
):
    """All options of ``reinforce``."""
