"""The fields, map themes, tables and figures that compliance adds to an analysis."""

from ..core.fields import Field
from .definitions import BAD, FAIR, GOOD, LINK_ID, LOST_M3, NODE_ID, POOR, SIM_STATUS, WORST
from .result import Excerpt, MapClass, Output, Theme

# fmt: off
BREACH = Field("breach", "text", "Limit broken",
    "What its outage does over its repair time: depth (a cut of over 30% lasts too long), "
    "duration (a smaller cut does) or none.")
BR_NODES = Field("br_nodes", "int", "Consumers in breach",
    "Consumers at which a limit of the supply category is broken.")
BR_LS = Field("br_ls", "float", "Demand in breach", "Mean demand of those consumers.", "L/s")
BR_YEAR = Field("br_year", "float", "Breaches",
    "Expected failures that break a limit of the supply category.", "1/year")
BR_INTACT = Field("br_intact", "bool", "In breach when intact",
    "A limit of the supply category is broken even when nothing fails.")
ASR_TIME = Field("asr_time", "float", "Assurance by time",
    "Share of time with full supply, counting single failures.")
ASR_VOLUME = Field("asr_volume", "float", "Assurance by volume",
    "Water delivered over water demanded, counting single failures.")
ASR_PERMIT = Field("asr_permit", "float", "Assurance of the permitted supply",
    "Share of time with at least the lowest permitted supply, counting single failures.")
SECURITY = Field("security", "float", "Security index",
    "P × R × A: the source's assurance, the chance that supply never falls below the permitted "
    "share in the period, and the node's reliability.")

OUT_KIND = Field("out_kind", "text", "What is out", "link, node, tank, source or pump station.")
OUT_ID = Field("out_id", "text", "Outage of",
    "The id of what is out. For a pump station, the ids of its pumps.")
OUT_H = Field("out_h", "float", "Time out", "Its repair time.", "h")
PLANNED = Field("planned", "bool", "Planned", "The other tanks are full when the outage begins.")
DEEP_H = Field("deep_h", "float", "Cut by over 30%",
    "Time that the outage adds, at the consumer or at the worst-hit one.", "h")
REDUCED_H = Field("reduced_h", "float", "Below full supply",
    "Time that the outage adds, at the consumer or at the worst-hit one.", "h")

PIPE_FIELDS = (BREACH, BR_NODES, BR_LS, BR_YEAR)
NODE_FIELDS = (BR_YEAR, BR_INTACT, ASR_TIME, ASR_VOLUME, ASR_PERMIT, SECURITY)

PIPE_THEME = Theme("breach", "Supply category: outages in breach", "breach", (
    MapClass("A cut of over 30% lasts too long", BAD, 1.0, "depth"),
    MapClass("A smaller cut lasts too long", POOR, 0.7, "duration"),
    MapClass("Within the limits", GOOD, 0.35, "none"),
), "Not judged")
PIPE_EXCERPT = Excerpt(
    "Outages that break the supply category", "Each over its own repair time; most demand first.",
    ("link_id", "breach", "br_nodes", "br_ls", "br_year"), "br_ls", True,
)
NODE_THEME = Theme("breach", "Supply category: breaches a year", "br_year", (
    MapClass("More than once a year", WORST, 2.4, low=1),
    MapClass("Every 1 to 3 years", BAD, 2.0, low=1 / 3, high=1),
    MapClass("Every 3 to 10 years", POOR, 1.6, low=0.1, high=1 / 3),
    MapClass("Rarer", FAIR, 1.2, low=1e-12, high=0.1),
    MapClass("By no single failure", GOOD, 0.9, high=1e-12),
), "No demand, or not judged")

BREACHES = Output(
    "breaches", "Breaches of the supply category", "none",
    (OUT_KIND, OUT_ID, NODE_ID, OUT_H, DEEP_H, REDUCED_H, BR_YEAR),
    excerpts=(Excerpt(
        "The most frequent", "The full table has a row for each outage and consumer.",
        ("out_id", "node_id", "out_h", "deep_h", "reduced_h", "br_year"), "br_year", True, 5,
    ),),
)
FACILITIES = Output(
    "facilities", "Outages of tanks, sources and pump stations", "none",
    (OUT_KIND, OUT_ID, PLANNED, OUT_H, BREACH, BR_NODES, BR_LS, DEEP_H, REDUCED_H, LOST_M3,
     SIM_STATUS),
    excerpts=(Excerpt(
        "Those that harm most consumers",
        "Each is out for its repair time: suddenly, or as planned with the other tanks full.",
        ("out_kind", "out_id", "planned", "out_h", "breach", "br_nodes", "deep_h", "lost_m3"),
        "br_nodes", True,
    ),),
)
START_HOURS = Output(
    "start_hours", "Worst start hours", "none",
    (
        LINK_ID,
        Field("worst_hour", "int", "Worst start",
            "Hours from the start of the model's simulation.", "h"),
        Field("worst_m3", "float", "Loss from the worst start", "Water not delivered.", "m³"),
        Field("best_hour", "int", "Best start", "The hour for a planned repair.", "h"),
        Field("best_m3", "float", "Loss from the best start", "Water not delivered.", "m³"),
    ),
)
OUTPUTS = (BREACHES, FACILITIES, START_HOURS)

FIGURES = (
    Field("category", "text", "Supply category", "I, II or III."),
    Field("br_links", "int", "Links whose outage is a breach", "Over their own repair time."),
    BR_NODES, BR_YEAR,
    Field("br_year_mean", "float", "Breaches, average consumer",
        "Weighted by demand where that is known, as are assurance and security.", "1/year"),
    ASR_TIME, ASR_VOLUME, ASR_PERMIT, SECURITY,
    Field("security_min", "float", "Security index, worst consumer", "The lowest of any."),
)
# fmt: on
