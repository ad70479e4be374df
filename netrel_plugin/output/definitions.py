"""The fields and map themes of the analysed pipes and nodes, and the summary's figures."""

from ..core.fields import Field
from .result import Excerpt, MapClass, Output, Theme

# Worst to best. Lightness rises as well as hue changing, and widths fall, so that the order
# survives any colour blindness and a grey print.
WORST, BAD, POOR, FAIR, GOOD = "#7a0403", "#cc3311", "#ee8c1f", "#e3c05b", "#7fb2d6"

# fmt: off
LINK_ID = Field("link_id", "text", "Link", "Id of the pipe, pump or valve.")
LINK_KIND = Field("link_kind", "text", "Kind of link", "pipe, pump or valve.")
P_UP = Field("p_up", "float", "Availability", "Share of time in service, as used in the analysis.")
IS_BRIDGE = Field("is_bridge", "bool", "Only path",
    "Its failure alone cuts off a consumer; with no source, it parts the terminals.")
CUT_NODES = Field("cut_nodes", "int", "Consumers cut off",
    "Consumers that its failure alone cuts off from every source.")
CUT_LS = Field("cut_ls", "float", "Demand cut off", "Mean demand of those consumers.", "L/s")
R_IF_DOWN = Field("r_if_down", "float", "System reliability without it",
    "System reliability while it is out of service.")
R_DROP_PCT = Field("r_drop_pct", "float", "Drop in system reliability",
    "How far system reliability falls while it is out; 100 for an only path.", "%")
WWPW_NET = Field("wwpw_net", "float", "Lowest network WWPW",
    "Lowest share of the whole network's demand that is delivered during its outage.")
WWPW_MIN = Field("wwpw_min", "float", "Lowest consumer WWPW",
    "Lowest share of a consumer's demand that is delivered during an outage: for a pipe, at "
    "any consumer that its outage makes worse; for a node, under any outage.")
LOST_M3 = Field("lost_m3", "float", "Water not delivered",
    "Volume not delivered during its outage, beyond the intact network's own shortfall.", "m³")
SIM_STATUS = Field("sim_status", "text", "Outage run",
    "ok; dead_end or screened (answered without a run); unbalanced (did not converge, so "
    "doubtful); failed; skipped (left out by the options).")
RISK_M3Y = Field("risk_m3y", "float", "Expected loss",
    "Water expected to go undelivered in a year through its failures.", "m³/year")
STAKE_PCT = Field("stake_pct", "float", "Demand at stake",
    "Share of all demand that is cut off or not delivered while it is out; with no demand "
    "data, share of all consumers.", "%")
CRIT_CLASS = Field("crit_class", "text", "Class", "critical, sensitive or normal.")
CRIT_BY = Field("crit_by", "text", "Flagged by",
    "structure (paths are lost), pressure (connected consumers run short) or both.")
RANK = Field("rank", "int", "Rank",
    "1 is worst: by class, then by demand at stake, then by expected loss.")
REASON = Field("reason", "text", "Reason", "The result in words.")
SEGMENT = Field("segment", "int", "Valve segment",
    "What lies between the same working valves, and is shut off together, has the same number.")

NODE_ID = Field("node_id", "text", "Node", "Id of the node.")
NODE_KIND = Field("node_kind", "text", "Kind of node", "consumer, junction, reservoir or tank.")
R_MECH = Field("r_mech", "float", "Structural reliability", "Probability of a path to a source.")
R_MECH_ERR = Field("r_mech_err", "float", "Error bound",
    "The true structural reliability is guaranteed to be this close.")
R_TOTAL = Field("r_total", "float", "Total reliability",
    "Probability of supply at the required pressure.")
R_TOT_LO = Field("r_tot_lo", "float", "Total reliability, at least",
    "Lower end of its interval; the summary says of which kind the interval is.")
R_TOT_HI = Field("r_tot_hi", "float", "Total reliability, at most", "Upper end of its interval.")
DAYS_OUT = Field("days_out", "float", "Days without water",
    "365 × (1 − reliability), from total reliability where there is one; it then counts days "
    "below the required pressure too.", "days/year")
WWPW_BASE = Field("wwpw_base", "float", "WWPW when intact",
    "Lowest share of its demand that is delivered with nothing out of service.")
WORST_PIPE = Field("worst_pipe", "text", "Worst pipe", "The link whose outage harms it most.")

PIPES = Output(
    "pipes", "Pipes", "line",
    (LINK_ID, RANK, CRIT_CLASS, CRIT_BY, REASON, STAKE_PCT, RISK_M3Y, P_UP, IS_BRIDGE, CUT_NODES,
     CUT_LS, R_IF_DOWN, R_DROP_PCT, WWPW_NET, WWPW_MIN, LOST_M3, SIM_STATUS, SEGMENT, LINK_KIND),
    (
        Theme("class", "Critical pipes", "crit_class", (
            MapClass("Critical", BAD, 1.3, "critical"),
            MapClass("Sensitive", POOR, 0.7, "sensitive"),
            MapClass("Normal", GOOD, 0.35, "normal"),
        ), "Not ranked"),
        Theme("wwpw", "Demand met during its outage (WWPW)", "wwpw_net", (
            MapClass("Under 70% of demand met", WORST, 1.5, high=0.7),
            MapClass("70 to 90%", BAD, 1.2, low=0.7, high=0.9),
            MapClass("90 to 99%", POOR, 0.9, low=0.9, high=0.99),
            MapClass("99 to 99.9%", FAIR, 0.6, low=0.99, high=0.999),
            MapClass("Practically all", GOOD, 0.35, low=0.999),
        )),
        Theme("drop", "Drop in system reliability", "r_drop_pct", (
            MapClass("Cuts someone off", WORST, 0.7, low=99.9999),
            MapClass("Over 1%", BAD, 1.1, low=1, high=99.9999),
            MapClass("0.3 to 1%", POOR, 0.8, low=0.3, high=1),
            MapClass("0.1 to 0.3%", FAIR, 0.55, low=0.1, high=0.3),
            MapClass("Under 0.1%", GOOD, 0.35, high=0.1),
        )),
        Theme("risk", "Expected loss a year", "risk_m3y", (
            MapClass("Over 1,000 m³ a year", WORST, 1.5, low=1000),
            MapClass("100 to 1,000 m³", BAD, 1.1, low=100, high=1000),
            MapClass("10 to 100 m³", POOR, 0.8, low=10, high=100),
            MapClass("1 to 10 m³", FAIR, 0.5, low=1, high=10),
            MapClass("Under 1 m³", GOOD, 0.35, high=1),
        )),
    ),
    (
        Excerpt("The links that matter most",
            "A valve segment is listed once. The map shows the ranks in the first ten rows.",
            ("rank", "link_id", "crit_class", "stake_pct", "risk_m3y", "reason"), "rank",
            distinct="segment"),
        Excerpt("Structural against hydraulic importance",
            "The same links, judged by the paths that they carry and by what their outage does "
            "to pressure. The two views overlap only in part; a link flagged by either matters.",
            ("rank", "link_id", "crit_by", "cut_nodes", "r_if_down", "r_drop_pct", "wwpw_net",
             "wwpw_min", "lost_m3", "sim_status"), "rank", distinct="segment"),
        Excerpt("Where renewal saves most water",
            "The loss in one outage, weighted by how often and how long the link is out.",
            ("link_id", "rank", "p_up", "risk_m3y", "reason"), "risk_m3y", True, 10),
    ),
)

# Nodes have a ramp of their own, so that they read apart from the pipes under them.
_DARK, _DEEP, _MID, _LIGHT, _PALE = "#000000", "#54278f", "#8c6bb1", "#b9b5d8", "#e4e6f1"
_NO_DEMAND = (
    MapClass("Source", "#0a5fb4", 3.4, "reservoir", marker="square"),
    MapClass("Tank", "#33bbee", 3.6, "tank", marker="diamond"),
    MapClass("Junction without demand", "#c4c4c4", 0.5, "junction"),
)

NODES = Output(
    "nodes", "Nodes", "point",
    (NODE_ID, DAYS_OUT, REASON, R_MECH, R_MECH_ERR, R_TOTAL, R_TOT_LO, R_TOT_HI, WWPW_BASE,
     WWPW_MIN, WORST_PIPE, NODE_KIND),
    (
        Theme("days", "Days a year without water", "days_out", (
            MapClass("Short all year", _DARK, 2.2, low=360),
            MapClass("Over 10 days a year", _DEEP, 2.4, low=10, high=360),
            MapClass("3 to 10 days", _MID, 1.8, low=3, high=10),
            MapClass("1 to 3 days", _LIGHT, 1.3, low=1, high=3),
            MapClass("Under 1 day", _PALE, 0.8, high=1),
        ), apart_field="node_kind", apart=_NO_DEMAND),
        Theme("wwpw", "Demand met in the worst outage (WWPW)", "wwpw_min", (
            MapClass("No water", _DARK, 1.8, high=0.001),
            MapClass("Under 70% of demand met", _DEEP, 1.8, low=0.001, high=0.7),
            MapClass("70 to 90%", _MID, 1.6, low=0.7, high=0.9),
            MapClass("90 to 99%", _LIGHT, 1.3, low=0.9, high=0.99),
            MapClass("Practically all", _PALE, 0.9, low=0.99),
        ), apart_field="node_kind", apart=_NO_DEMAND),
    ),
    (
        Excerpt("The least reliable consumers", "Those with most days without water.",
            ("node_id", "days_out", "r_mech", "r_total", "wwpw_min", "reason"), "days_out", True,
            15, ("node_kind", "consumer")),
    ),
)

FIGURES = (
    Field("r_system", "float", "System reliability",
        "Probability that all consumers have a path to a source at once, or that the chosen "
        "terminals are connected."),
    Field("r_sys_err", "float", "Error bound of system reliability", "Guaranteed."),
    Field("r_mech_min", "float", "Structural reliability, worst consumer",
        "Consumers with no path even when intact are left out of this and the two means."),
    Field("r_mech_mean", "float", "Structural reliability, mean", "Over consumers."),
    Field("r_mech_weighted", "float", "Structural reliability, weighted by demand",
        "Over consumers."),
    Field("r_mech_err", "float", "Error bound of node reliability", "The largest of any node."),
    Field("r_total", "float", "Total reliability of the system",
        "Probability that all consumers have the required pressure at once. Those short even "
        "when intact are left out of this and the three figures below it."),
    R_TOT_LO, R_TOT_HI,
    Field("r_total_min", "float", "Total reliability, worst consumer", "The lowest r_total."),
    Field("r_total_mean", "float", "Total reliability, mean", "Over consumers."),
    Field("r_total_weighted", "float", "Total reliability, weighted by demand", "Over consumers."),
    Field("r_total_weighted_lo", "float", "Weighted total reliability, at least",
        "Lower end of its interval."),
    Field("r_total_weighted_hi", "float", "Weighted total reliability, at most",
        "Upper end of its interval."),
    Field("interval", "text", "Kind of interval", "How r_tot_lo and r_tot_hi are to be read."),
    Field("days_out", "float", "Days with some consumer short",
        "365 × (1 − the system's reliability), total where there is one.", "days/year"),
    Field("days_out_mean", "float", "Days without water, average consumer",
        "Weighted by demand where that is known.", "days/year"),
    Field("risk_m3y", "float", "Expected loss", "Sum over the links that have one.", "m³/year"),
    Field("critical", "int", "Critical links", "Number in the class."),
    Field("sensitive", "int", "Sensitive links", "Number in the class."),
    Field("links", "int", "Links", "Pipes, pumps and valves in the input."),
    Field("nodes", "int", "Nodes", "Junctions, reservoirs and tanks."),
    Field("consumers", "int", "Consumers",
        "Nodes with demand; with no demand data, all but the sources."),
    Field("unsupplied", "int", "Consumers with no path to a source", "Even when nothing fails."),
    Field("always_short", "int", "Consumers short when nothing fails",
        "Connected, but outside the pressure or velocity limits."),
    Field("length_km", "float", "Length of pipe", "Of the pipes in the graph.", "km"),
    Field("supplied_km", "float", "Length with a path to a source", "When nothing fails.", "km"),
    Field("demand_ls", "float", "Demand", "Mean demand of all consumers.", "L/s"),
    Field("unconverged", "int", "Doubtful outage runs", "Links that are unbalanced or failed."),
    Field("problems", "int", "Data problems", "Rows in the problems layer."),
)
# fmt: on
