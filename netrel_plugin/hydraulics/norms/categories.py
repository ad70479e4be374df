"""Supply categories, after SNiP 2.04.02-84 as given by Kosinov and Orlov (2013), table 5.1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ...core.options import OptionGroup, option
from ...network.arrays import Bools
from .shortage import Shortage

# The longest permitted cut of more than 30%, and of any depth, in hours.
LIMITS_H = {"I": (1 / 6, 3 * 24.0), "II": (6.0, 10 * 24.0), "III": (24.0, 15 * 24.0)}
_ROUNDING_H = 1e-6


@dataclass(frozen=True, kw_only=True)
class SupplyCategory(OptionGroup):
    """Which supply category's norms apply."""

    category: Literal["none", "I", "II", "III"] = option(
        "none",
        "Supply category",
        "The norms to check against. A cut of over 30% may last 10 min (I), 6 h (II) or "
        "24 h (III); a smaller one 3, 10 or 15 days.",
        advanced=False,
    )
    population: int | None = option(
        None,
        "Population supplied",
        "Chooses the supply category if none is given: I over 50,000, II from 5,000, III below.",
        minimum=1,
    )

    @property
    def category_name(self) -> str:
        """The category that was chosen or that the population implies, or "none"."""
        if self.category != "none" or self.population is None:
            return self.category
        return "I" if self.population > 50_000 else "II" if self.population >= 5_000 else "III"


@dataclass(frozen=True, kw_only=True)
class OutageLimit(SupplyCategory):
    """How long supply may stop."""

    longest_outage: float | None = option(
        None,
        "Longest cut of over 30%",
        "Shorter cuts are tolerated. Replaces the supply category's own limit.",
        unit="h",
        minimum=0,
    )


@dataclass(frozen=True, kw_only=True)
class PermittedSupply(OptionGroup):
    """How far supply may fall before it counts as failed."""

    permitted_supply: float = option(
        0.7,
        "Lowest permitted supply",
        "For assurance and security, supply below this share of demand counts as failed: "
        "0.7 suits cities and 0.5 small towns.",
        minimum=0.01,
        maximum=0.99,
    )


@dataclass(frozen=True, kw_only=True)
class CategoryOptions(OutageLimit):
    """Which limits apply to interruptions of supply."""

    longest_reduction: float | None = option(
        None,
        "Longest cut of any depth",
        "Replaces the supply category's own limit.",
        unit="h",
        minimum=0,
    )


@dataclass(frozen=True)
class Category:
    """A supply category with its limits."""

    name: str
    deep_h: float
    reduced_h: float

    @classmethod
    def of(cls, options: CategoryOptions) -> Category | None:
        """The category that the options name, if any."""
        if (name := options.category_name) == "none":
            return None
        deep_h, reduced_h = LIMITS_H[name]
        return cls(
            name,
            deep_h if options.longest_outage is None else options.longest_outage,
            reduced_h if options.longest_reduction is None else options.longest_reduction,
        )

    def too_deep(self, shortage: Shortage) -> Bools:
        """Mark the harmed nodes that are cut by over 30% for too long."""
        return shortage.deep_h > self.deep_h + _ROUNDING_H

    def broken(self, shortage: Shortage) -> Bools:
        """Mark the harmed nodes at which either limit is broken."""
        return self.too_deep(shortage) | (shortage.reduced_h > self.reduced_h + _ROUNDING_H)
