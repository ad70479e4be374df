"""The unit of each number in an INP file, which follows from its flow and pressure units."""

from dataclasses import dataclass
from functools import cached_property

from ..columns.units import factor

_METRIC_FLOWS = ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS")
FLOW_UNITS = (*_METRIC_FLOWS, "GPM", "CFS", "MGD", "IMGD", "AFD")
PRESSURE_UNITS = ("METERS", "FEET", "PSI", "KPA", "BAR")


@dataclass(frozen=True)
class FileUnits:
    """What 1 in the file is in NetRel's units."""

    flow: str
    pressure: str  # empty for the flow unit's own
    specific_gravity: float

    @property
    def metric(self) -> bool:
        """Whether lengths are in metres, not feet."""
        return self.flow in _METRIC_FLOWS

    @cached_property
    def flow_ls(self) -> float:
        """Demands and flows."""
        return factor("flow", self.flow)

    @cached_property
    def length_m(self) -> float:
        """Lengths, elevations, heads, levels and the diameters of tanks."""
        return factor("length", "m" if self.metric else "ft")

    @cached_property
    def diameter_mm(self) -> float:
        """The diameters of pipes and valves."""
        return factor("diameter", "mm" if self.metric else "in")

    @cached_property
    def power_kw(self) -> float:
        """The power of pumps."""
        return factor("power", "kw" if self.metric else "hp")

    def roughness(self, headloss: str) -> float:
        """Darcy-Weisbach heights are in mm or thousandths of a foot; the others have no unit."""
        return self.length_m if headloss == "D-W" else 1.0

    def setting(self, valve_type: str) -> float:
        """A valve's setting is a pressure head, a flow, or a plain number."""
        if valve_type not in ("PRV", "PSV", "PBV"):
            return self.flow_ls if valve_type == "FCV" else 1.0
        unit = self.pressure or ("METERS" if self.metric else "PSI")
        weight = 1.0 if unit in ("METERS", "FEET") else self.specific_gravity
        return factor("pressure", unit) / weight
