"""What each supply category asks of facilities (SNiP 2.04.02-84, in Kosinov and Orlov, 2013)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Norms:
    """The norms of one category."""

    station_reliability: float  # for a year
    standby_pumps: int  # for up to six on duty
    standby_wells: float  # as a share, for thirteen or more
    repair_factor: float  # on the repair time of a main
    fire_h: float
    flow_assurance_pct: float  # of a river's low flow
    flood_pct: float
    daily_exceedance: float  # of the design demand
    hourly_exceedance: float


NORMS = {
    "I": Norms(0.999, 2, 0.2, 1.0, 3, 95, 1, 0.01, 0.005),
    "II": Norms(0.98, 1, 0.1, 1.25, 2, 90, 2, 0.03, 0.01),
    "III": Norms(0.9, 0, 0.0, 1.5, 2, 85, 3, 0.04, 0.015),
}
