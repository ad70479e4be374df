"""The tables, map themes and figures of a comparison of two variants."""

from ...core.fields import Field
from ..definitions import LINK_ID, NODE_ID
from ..result import Excerpt, MapClass, Output, Theme

NO_CHANGE_DAYS = 0.001  # a year: about a minute and a half

# fmt: off
CHANGE = Field("change", "text", "Change",
    "For a node: gain, loss, none (not beyond the intervals), added or removed. "
    "For a link: added, removed, changed or none.")

CHANGES = Output(
    "changes", "What each node gains", "point",
    (
        NODE_ID, CHANGE,
        Field("days_gain", "float", "Days gained",
            "Days without water before, less those after; negative for a loss.", "days/year"),
        Field("gain_lo", "float", "Days gained, at least",
            "From the unfavourable ends of both variants' intervals.", "days/year"),
        Field("gain_hi", "float", "Days gained, at most",
            "From the favourable ends of both variants' intervals.", "days/year"),
        Field("gain_sure", "float", "Days surely gained",
            "The value nearest to zero in that range: 0 unless the gain or loss is clear.",
            "days/year"),
        Field("days_old", "float", "Days without water before", "365 × (1 − r_old).", "days/year"),
        Field("days_new", "float", "Days without water after", "365 × (1 − r_new).", "days/year"),
        Field("r_old", "float", "Reliability before",
            "Total reliability if both variants have it, and else structural."),
        Field("r_new", "float", "Reliability after", "Of the same kind as r_old."),
    ),
    (
        Theme("gain", "Days with water gained or lost a year", "gain_sure", (
            MapClass("Loses over 1 day a year", "#b2182b", 3.2, high=-1),
            MapClass("Loses 0.1 to 1 day", "#e5734f", 2.5, low=-1, high=-0.1),
            MapClass("Loses under 0.1 day", "#f8c3a4", 1.8, low=-0.1, high=-NO_CHANGE_DAYS),
            MapClass("Gains over 1 day a year", "#1b5a9c", 3.2, low=1),
            MapClass("Gains 0.1 to 1 day", "#4f9bc8", 2.5, low=0.1, high=1),
            MapClass("Gains under 0.1 day", "#b3d5e8", 1.8, low=NO_CHANGE_DAYS, high=0.1),
            MapClass("No clear change", "#c8c8c8", 1.3, low=-NO_CHANGE_DAYS, high=NO_CHANGE_DAYS),
        ), "In one variant only"),
    ),
    excerpts=(
        Excerpt("Nodes that gain most", "In days a year with water.",
            ("node_id", "days_old", "days_new", "days_gain", "gain_lo", "gain_hi"),
            "days_gain", True, only=("change", "gain")),
        Excerpt("Nodes that lose most", "In days a year with water.",
            ("node_id", "days_old", "days_new", "days_gain", "gain_lo", "gain_hi"),
            "days_gain", only=("change", "loss")),
    ),
)

LINKS = Output(
    "links", "Links of both variants", "line", (LINK_ID, CHANGE),
    (
        Theme("change", "What differs", "change", (
            MapClass("Added", "#009e73", 1.2, "added"),
            MapClass("Removed", "#1a1a1a", 0.9, "removed"),
            MapClass("Other diameter, roughness or status", "#e69f00", 1.0, "changed"),
            MapClass("In both variants", "#aaaaaa", 0.3, "none"),
        )),
    ),
    excerpts=(
        Excerpt("Added", "", ("link_id",), "link_id", only=("change", "added")),
        Excerpt("Removed", "", ("link_id",), "link_id", only=("change", "removed")),
        Excerpt("Changed", "", ("link_id",), "link_id", only=("change", "changed")),
    ),
)

FIGURES = (
    Field("measure", "text", "Reliability compared", "total or structural."),
    Field("days_old", "float", "Days without water before, average consumer",
        "Over all consumers in both variants, weighted by demand where that is known.",
        "days/year"),
    Field("days_new", "float", "Days without water after, average consumer",
        "Over the same consumers, with the same weights.", "days/year"),
    Field("days_gain", "float", "Days gained, average consumer", "The difference.", "days/year"),
    Field("r_system_old", "float", "System reliability before", "Structural."),
    Field("r_system_new", "float", "System reliability after", "Structural."),
    Field("r_total_old", "float", "Total reliability of the system before",
        "Without the consumers that are short even when nothing fails."),
    Field("r_total_new", "float", "Total reliability of the system after",
        "Without the consumers that are short even when nothing fails."),
    Field("gaining", "int", "Consumers that gain", "Beyond the intervals."),
    Field("losing", "int", "Consumers that lose", "Beyond the intervals."),
    Field("added", "int", "Nodes added", "In the new variant only."),
    Field("removed", "int", "Nodes removed", "In the old variant only."),
)
# fmt: on
