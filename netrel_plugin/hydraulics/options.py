"""Options that every hydraulic computation shares."""

from dataclasses import dataclass

from ..core.options import OptionGroup, option


@dataclass(frozen=True, kw_only=True)
class HydraulicsSwitch(OptionGroup):
    """Whether pressures are computed at all."""

    hydraulics: bool = option(
        True,
        "Compute pressures",
        "Simulates the outages, where the data allows. Without it only lost connections count.",
        advanced=False,
    )


@dataclass(frozen=True, kw_only=True)
class PressureOptions(OptionGroup):
    """What counts as enough pressure."""

    min_pressure: float = option(
        25.0,
        "Required pressure",
        "Pressure head at which a consumer gets its full demand. A node's own min_head_m "
        "takes precedence.",
        unit="m",
        minimum=0,
        maximum=500,
        advanced=False,
    )


@dataclass(frozen=True, kw_only=True)
class PeriodOptions(OptionGroup):
    """When an outage begins and how long it lasts."""

    start_hour: float = option(
        0.0,
        "Start of the outage",
        "Hours from the start of the model's simulation. The network runs intact until then.",
        unit="h",
        minimum=0,
        maximum=8760,
    )
    duration: float = option(
        24.0,
        "Length of the outage",
        "How long the failed part stays closed. The model's own duration is ignored.",
        unit="h",
        minimum=0.01,
        maximum=8760,
    )


@dataclass(frozen=True, kw_only=True)
class EngineOptions(OptionGroup):
    """Which copy of EPANET runs."""

    engine: str = option(
        "",
        "EPANET library",
        "The file or folder of an EPANET 2.3 library, in place of the installed one.",
    )


@dataclass(frozen=True, kw_only=True)
class WorkerOptions(EngineOptions):
    """Where the simulations run."""

    workers: int = option(
        0,
        "Simulations at a time",
        "How many threads run simulations; 0 is one for each processor. Results are the same.",
        minimum=0,
        maximum=256,
    )
    scheduler: str = option(
        "",
        "Dask scheduler",
        "Address of a Dask cluster to run the simulations on, such as tcp://host:8786. "
        "Its workers need the same version of NetRel, and EPANET.",
    )
