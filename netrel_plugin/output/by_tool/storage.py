"""The table, chart and headlines of the storage tool."""

from __future__ import annotations

import numpy as np

from ...core.fields import Field
from ...core.text import tr
from ...planning.storage import Volumes
from ..definitions import BAD, GOOD
from ..display import number
from ..result import Chart, Excerpt, MapClass, Output, Series, Theme
from .station import MEETS

# fmt: off
NEED_M3 = Field("need_m3", "float", "Volume needed", "The storage that the demand needs.", "m³")
_HAVE_M3 = Field("have_m3", "float", "Volume present", "As given.", "m³")
_SHORT_M3 = Field("short_m3", "float", "Volume lacking", "Needed less present, if any.", "m³")

VOLUMES = Output(
    "volumes", "Storage volumes", "input",
    (
        Field("zone_id", "text", "Zone", "Name of the zone or tank site."),
        MEETS, NEED_M3, _HAVE_M3, _SHORT_M3,
        Field("balance_m3", "float", "Balancing volume",
            "Evens out supply and demand over the peak day.", "m³"),
        Field("fire_m3", "float", "Fire volume",
            "Fire flow and peak demand for the length of a fire; 10 minutes in a tower.", "m³"),
        Field("emerg_m3", "float", "Emergency volume",
            "Bridges the repair of a single feed main.", "m³"),
        Field("mend_h", "float", "Repair time of the feed", "What that volume bridges.", "h"),
        Field("cover_h", "float", "Hours of cover",
            "How long the volume not kept for fire, balancing or own use meets emergency demand.",
            "h"),
        Field("one_out_ok", "bool", "Enough with one tank out",
            "Without the largest tank, half of the fire and emergency volumes still fits."),
        Field("backup_m3", "float", "Backup for a tower",
            "The fire volume lost with one tower, to be held in a reservoir.", "m³"),
    ),
    (Theme("short", "Storage against need", "short_m3", (
        MapClass("Too little storage", BAD, 3.0, low=1e-6),
        MapClass("Enough", GOOD, 2.0, high=1e-6),
    ), "Volume present not given", "zone_id"),),
    (Excerpt("Storage by zone", "The largest need first.",
        ("zone_id", "balance_m3", "fire_m3", "emerg_m3", "need_m3", "have_m3", "short_m3",
         "cover_h", "one_out_ok"), "need_m3", descending=True, rows=50),),
)
FIGURES = (NEED_M3, _HAVE_M3, _SHORT_M3,
    Field("zones_short", "int", "Zones with too little storage", "Of those with a volume."))
# fmt: on


def headlines(volumes: Volumes) -> tuple[str, ...]:
    """Say what is needed, and where it is lacking."""
    text = tr("The zones need {volume} m³ of storage in all.")
    lines = [text.format(volume=number(volumes.need_m3.sum()))]
    for zone in np.argsort(-np.nan_to_num(volumes.short_m3))[:5]:
        if volumes.meets[zone] == 0:
            text = tr("{zone} lacks {volume} m³.")
            lines.append(
                text.format(zone=volumes.zone_id[zone], volume=number(volumes.short_m3[zone]))
            )
    if (volumes.meets == 1).all():
        lines.append(tr("Every zone has enough."))
    if (exposed := volumes.one_out_ok == 0).any():
        text = tr("Too little is left with one tank out in: {zones}.")
        lines.append(text.format(zones=", ".join(volumes.zone_id[exposed][:10])))
    return tuple(lines)


def chart(volumes: Volumes) -> Chart:
    """Draw need against what is present, for the thirty largest zones."""
    shown = np.sort(np.argsort(-volumes.need_m3)[:30])
    names = volumes.zone_id[shown].tolist()
    bars = (
        Series(tr("Needed"), names, volumes.need_m3[shown].tolist(), "bars"),
        Series(tr("Present"), names, volumes.have_m3[shown].tolist(), "bars"),
    )
    return Chart(tr("Storage needed and present"), tr("Zone"), tr("m³"), bars)
