"""The outputs and figures of the ``reinforce`` tool."""

from ...core.fields import Field
from ..definitions import BAD, GOOD, LINK_ID, NODE_ID, WORST
from ..result import Excerpt, MapClass, Output, Theme
from .isolation import VALVE_ID

_RENEW, _TWIN, _LINK, _VALVE = "#e69f00", "#0072b2", "#009e73", "#cc79a7"

# fmt: off
_GAIN_M3Y = Field("gain_m3y", "float", "Water kept connected",
    "The fall in expected demand with no path to a source. For a work: once those before it stand.",
    "m³/year")
_GAIN_HY = Field("gain_hy", "float", "Consumer-hours saved",
    "The same with no demand data, where every junction counts as one consumer.", "h/year")
_RISK_OLD = Field("risk_old", "float", "Simulated loss before",
    "Water that outages lose in a year, low pressure included: risk_m3y of analyze.", "m³/year")
_RISK_NEW = Field("risk_new", "float", "Simulated loss after",
    "The same with the whole plan built.", "m³/year")
_LINK_TYPE = Field("link_type", "text", "Type of link", "pipe, pump or valve.")
_NODE_TYPE = Field("node_type", "text", "Type of node", "junction, reservoir or tank.")
_INSERTED = Field("inserted", "int", "Inserted node",
    "1 where a pipe was cut for a valve or a pump. Such a node is no consumer.")
_WORK_FIELDS = (
    Field("step", "int", "Step", "The place in the build order."),
    Field("work", "text", "Work", "renew, twin, link or valve."),
    Field("work_id", "text", "Id", "Of the renewed pipe, or of the new pipe or valve."),
    Field("old_pipe", "text", "Existing pipe", "The one that is renewed, twinned or gets a valve."),
    Field("node_from", "text", "From", "Where a new pipe starts, or the node beside a valve."),
    Field("node_to", "text", "To", "Where a new pipe ends."),
    Field("work_m", "float", "Length", "Of the pipe to lay.", "m"),
    Field("work_mm", "float", "Diameter", "Of the pipe or valve.", "mm"),
    Field("work_cost", "float", "Cost", "With its valves and its site."),
    Field("cum_cost", "float", "Cost so far", "Of this work and those before it."),
    _GAIN_M3Y,
    Field("cum_m3y", "float", "Kept connected so far", "By this work and those before it.",
        "m³/year"),
    Field("press_m3y", "float", "Gain in pressure",
        "An estimate of the water that it saves besides, which outages lose to low pressure.",
        "m³/year"),
    _GAIN_HY,
    Field("cum_hy", "float", "Consumer-hours saved so far", "By this work and those before it.",
        "h/year"),
    Field("hyd_check", "text", "Hydraulic check",
        "ok; weak (under 80% of its water arrives); zones (it joins two pressure zones)."),
    Field("arrive_pct", "float", "Water that arrives",
        "Of what it should save in single outages, simulated with the whole plan built.", "%"),
    Field("head_gap_m", "float", "Difference in head",
        "The largest between a new link's ends before it is built, with nothing out.", "m"),
)

PLAN = Output(
    "plan", "Works in build order", "point", _WORK_FIELDS,
    (
        Theme("work", "Works in build order", "work", (
            MapClass("Renew", _RENEW, 3.2, "renew"),
            MapClass("Twin", _TWIN, 3.2, "twin"),
            MapClass("New link", _LINK, 3.2, "link", marker="square"),
            MapClass("New valve", _VALVE, 3.8, "valve", marker="diamond"),
        ), label_field="step"),
        Theme("check", "Hydraulic check", "hyd_check", (
            MapClass("Joins two pressure zones", WORST, 4.0, "zones", marker="diamond"),
            MapClass("Too little water arrives", BAD, 3.6, "weak", marker="square"),
            MapClass("Passes", GOOD, 2.6, "ok"),
        ), "Not checked", "step"),
    ),
    (
        Excerpt("What to build first", "Each gain counts once the works before it stand.",
            ("step", "work", "work_id", "work_m", "work_mm", "work_cost", "gain_m3y", "gain_hy",
                "press_m3y", "hyd_check"), "step", rows=50),
    ),
)
PLAN_PIPES = Output(
    "plan_pipes", "Pipes to lay", "line", _WORK_FIELDS,
    (
        Theme("work", "Pipes to lay", "work", (
            MapClass("New link", _LINK, 1.4, "link"),
            MapClass("Renew", _RENEW, 1.0, "renew"),
            MapClass("Twin", _TWIN, 1.6, "twin"),
        )),
    ),
    (
        Excerpt("Pipes to lay", "Where each runs.",
            ("step", "work", "old_pipe", "node_from", "node_to", "work_m", "work_mm", "arrive_pct"),
            "step", rows=50),
    ),
)
OUTAGES = Output(
    "plan_check", "Outages before and after", "none",
    (
        LINK_ID,
        Field("lost_old", "float", "Lost in one outage, before", "Over the outage period.", "m³"),
        Field("lost_new", "float", "Lost in one outage, after", "With the whole plan built.", "m³"),
        _RISK_OLD,
        _RISK_NEW,
    ),
)
PIPES = Output(
    "pipes", "Reinforced network: links", "line", (LINK_ID, _LINK_TYPE),
    (
        Theme("type", "Reinforced network", "link_type", (
            MapClass("Pump", "#4d4d4d", 0.9, "pump"),
            MapClass("Control valve", "#808080", 0.9, "valve"),
            MapClass("Pipe", "#b0b0b0", 0.3, "pipe"),
        )),
    ),
    in_report=False,
)
NODES = Output(
    "nodes", "Reinforced network: nodes", "point", (NODE_ID, _NODE_TYPE, _INSERTED),
    (
        Theme("type", "Nodes", "node_type", (
            MapClass("Reservoir", "#1a1a1a", 2.6, "reservoir", marker="square"),
            MapClass("Tank", "#666666", 2.6, "tank", marker="square"),
            MapClass("Junction", "#b0b0b0", 0.5, "junction"),
        )),
    ),
    in_report=False,
)
VALVES = Output(
    "valves", "Reinforced network: valves", "point",
    (VALVE_ID, Field("valve_new", "int", "New valve", "1 if the plan adds it, 0 if it is there.")),
    (
        Theme("new", "Valves", "valve_new", (
            MapClass("New", _VALVE, 1.6, 1, marker="diamond"),
            MapClass("Existing", "#909090", 0.8, 0, marker="diamond"),
        )),
    ),
    in_report=False,
)

FIGURES = (
    Field("works", "int", "Works in the plan", "Renewals, twins, new links and valves."),
    Field("works_tried", "int", "Possible works", "Those that the plan was chosen from."),
    Field("budget", "float", "Budget", "In the currency of the unit costs."),
    Field("plan_cost", "float", "Cost of the plan", "Of all its works."),
    Field("cut_old_m3y", "float", "Water cut off, before",
        "Demand × (1 - r_mech), summed over the supplied consumers.", "m³/year"),
    Field("cut_new_m3y", "float", "Water cut off, after", "With the plan built.", "m³/year"),
    _GAIN_M3Y,
    Field("cut_old_hy", "float", "Consumer-hours cut off, before",
        "With no demand data: 1 - r_mech, summed over the supplied junctions.", "h/year"),
    Field("cut_new_hy", "float", "Consumer-hours cut off, after", "With the plan built.", "h/year"),
    _GAIN_HY,
    Field("gain_pct", "float", "Share saved", "Of what was cut off before.", "%"),
    _RISK_OLD,
    _RISK_NEW,
    Field("flagged", "int", "Works flagged", "Those that do not pass the hydraulic check."),
    Field("worse_intact", "int", "Consumers made worse",
        "Those that get less of their demand with the plan built and nothing out."),
    Field("pressure_drop_m", "float", "Largest fall in pressure",
        "In a consumer's lowest pressure, with the plan built and nothing out.", "m"),
    Field("pressure_rise_m", "float", "Largest rise in pressure",
        "In a consumer's highest pressure, likewise.", "m"),
)
# fmt: on
