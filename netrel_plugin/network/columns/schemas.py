"""The fields of each network layer, and the names that other tools and languages give them.

Covers WNTR, Gusnet, QGISRed, Giswater, QWAT, QWater and Esri. A layer's first field is its id.
"""

from dataclasses import replace

from ...core.text import mark
from .fields import InputField

_IDS = "dc_id facilityid assetid identification id name label code codigo kennung objectid fid gid"

LINK_ID = InputField(
    "link_id",
    mark("id"),
    f"pipe_id arc_id watmainid main_id pump_id valve_id {_IDS}",
)
FROM_NODE = InputField(
    "from_node",
    mark("start node"),
    "start_node_name node_1 fk_node_a start_node start_node_id from_node_id from_id from_junction "
    "fnode node_from node_a us_node_id us_node upstream_node",
)
TO_NODE = InputField(
    "to_node",
    mark("end node"),
    "end_node_name node_2 fk_node_b end_node end_node_id to_node_id to_id to_junction "
    "tnode node_to node_b ds_node_id ds_node downstream_node",
)
LENGTH = InputField(
    "length_m",
    mark("length"),
    "custom_length:m length pipe_length len _length2d lange laenge longueur longitud lunghezza "
    "comprimento lengte dlugosc delka duzina длина gis_length shape_length",
    "length",
)
_INNER = (
    "diameter_internal cat_dint inner_diameter internal_diameter inside_diameter dint "
    "innendurchmesser"
)
NOMINAL_DIAMETER = InputField(
    "diam_mm",
    mark("diameter"),
    "diameter diam dia pipe_diameter pipe_diam pipe_dia diametre diametro durchmesser "
    "diameter_nominal nominal_diameter nom_diam cat_dnom dnom dn nennweite nw pipe_size size "
    "srednica prumer priemer precnik promjer atmero diametru dimension halkaisija диаметр діаметр",
    "diameter",
)
DIAMETER = replace(NOMINAL_DIAMETER, aliases=f"{_INNER} {NOMINAL_DIAMETER.aliases}")
ROUGHNESS = InputField(
    "roughness",
    mark("roughness"),
    "roughcoeff custom_roughness rough c_factor hw_c rauheit rugosite rugosidad rugosidade "
    "scabrezza",
)
MATERIAL = InputField(
    "material",
    mark("material"),
    "pipe_material cat_matcat_id matcat_id fk_material mat materiau materiaux materiale materiaal "
    "werkstoff materijal materiaali anyag материал матеріал",
)
YEAR = InputField(
    "year",
    mark("year laid"),
    "installation_date installdate instaldate date_installed builtdate construction_date "
    "date_laid install_year installation_year year_installed year_built year_laid inst_year "
    "construction_year installed built laid baujahr verlegejahr einbaujahr jahr annee_pose "
    "date_pose annee ano_instalacion fecha_instalacion ano_instalacao ano anno_posa anno "
    "aanlegjaar jaar rok_budowy rok godina год рік",
)
FAIL_RATE = InputField("fail_rate", mark("failure rate"), "failure_rate", minimum=0)
REPAIR = InputField(
    "repair_h", mark("repair time"), "repair_time mttr", "time", minimum=0, maximum=8760
)
AVAIL = InputField("avail", mark("availability"), "availability", minimum=0, maximum=1)
_RELIABILITY = (FAIL_RATE, REPAIR, AVAIL)

STATUS = InputField(
    "status",
    mark("status"),
    "initial_status inistatus valve_status pipe_status position normal_position stellung "
    "estado etat stato",
)
LIFECYCLE = InputField(
    "lifecycle",
    mark("life cycle"),
    "lifecyclestatus life_cycle_status state fk_status asset_status betriebszustand "
    "initial_status inistatus",
)
ENABLED = InputField("enabled", mark("in service"), "in_service active is_active")
_STATE = (STATUS, LIFECYCLE, ENABLED)

NODE_ID = InputField(
    "node_id", mark("id"), f"junctionid reservid reservoir_id source_id tankid {_IDS} node"
)
NODE_TYPE = InputField("node_type", mark("node type"), "epa_type type kind typ tipo")
ELEVATION = InputField(
    "elev_m",
    mark("elevation"),
    "elevation elev top_elev altitude ground_level hohe hoehe cota quota hoogte rzedna kota z",
    "height",
)
DEMAND = InputField(
    "demand_ls",
    mark("demand"),
    "base_demand basedem demand consumption bedarf verbrauch demande consommation demanda consumo "
    "domanda verbruik zapotrzebowanie rozbior odber potrosnja расход",
    "flow",
)
HEAD = InputField(
    "head_m", mark("head"), "base_head totalhead head hgl twl water_level top_water_level", "height"
)
MIN_HEAD = InputField(
    "min_head_m", mark("required pressure"), "min_head required_pressure min_pressure", "pressure"
)
_TANK = (
    InputField("init_lvl_m", mark("initial level"), "init_level inilevel initial_level", "height"),
    InputField("min_lvl_m", mark("lowest level"), "min_level minimum_level", "height"),
    InputField("max_lvl_m", mark("highest level"), "max_level maximum_level", "height"),
    InputField("tank_d_m", mark("tank diameter"), "tank_diameter diameter diam", "height"),
    InputField("volume_m3", mark("volume"), "volume capacity", "volume"),
    InputField("min_vol_m3", mark("volume at the lowest level"), "min_vol", "volume"),
    InputField("overflow", mark("can overflow")),
    InputField("curve", mark("volume curve"), "vol_curve_name"),
    InputField("pattern", mark("pattern")),
)
_MINOR_LOSS = InputField("minor_loss", mark("minor loss"), "minorloss losscoeff")
_PUMP = (
    InputField("flow_ls", mark("design flow"), "design_flow flow", "flow"),
    InputField("lift_m", mark("design head"), "design_head head lift", "height"),
    InputField("power_kw", mark("power"), "power", "power"),
    InputField("speed", mark("relative speed"), "base_speed"),
    InputField("curve", mark("curve")),
    InputField("pattern", mark("speed pattern")),
)
_VALVE = (
    InputField("valve_type", mark("valve type")),
    InputField(
        "setting_m", mark("outlet pressure"), "setting initial_setting pressure", "pressure"
    ),
    InputField("throttle", mark("loss coefficient or per cent open")),
)

VALVE_ID = InputField("valve_id", mark("id"), f"isovalveid watvalveid node_id {_IDS}")
_CLOSED = InputField(
    "closed", mark("closed"), "is_closed normally_closed geschlossen fermee cerrada"
)
_BROKEN = InputField("broken", mark("broken"), "is_broken inoperable defekt")

PIPES = (
    LINK_ID,
    InputField("link_type", mark("link type")),
    FROM_NODE,
    TO_NODE,
    LENGTH,
    DIAMETER,
    ROUGHNESS,
    MATERIAL,
    YEAR,
    InputField("check_valve", mark("check valve"), "cv"),
    InputField("catalogue", mark("catalogue entry"), "arccat_id"),
    _MINOR_LOSS,
    InputField("start_as", mark("status at the start")),
    # Among pipes, a column such as "flow" or "pressure" is a result, not a pump's or valve's.
    *(replace(field, aliases="") for field in (*_PUMP, *_VALVE)),
    *_STATE,
    *_RELIABILITY,
)
NODES = (
    NODE_ID,
    NODE_TYPE,
    InputField("model_type", mark("type in the model"), "epa_type"),  # beside a node_type
    ELEVATION,
    DEMAND,
    HEAD,
    MIN_HEAD,
    *_TANK,
    _CLOSED,
    _BROKEN,
    *_STATE,
    *_RELIABILITY,
)
SOURCES = (NODE_ID, NODE_TYPE, ELEVATION, HEAD, *_TANK, *_STATE, *_RELIABILITY)
TANKS = (NODE_ID, ELEVATION, HEAD, *_TANK, *_STATE, *_RELIABILITY)
VALVES = (
    VALVE_ID,
    InputField("link_id", mark("pipe"), "fk_pipe pipe_id arc_id pipe link"),
    InputField("at_node", mark("node beside it"), "node junction junction_id node_id"),
    InputField("function", mark("function"), "valve_function purpose use funktion fonction"),
    InputField("valve_type", mark("valve type"), "type subtype nodecat_id typ tipo node_type"),
    InputField("epa_type", mark("type in the model"), "node_type"),
    _CLOSED,
    InputField("open", mark("open"), "currentlyopen is_open"),
    InputField("normally_open", mark("normally open")),
    _BROKEN,
    InputField("operable", mark("operable"), "available"),
    *_STATE,
)
PUMPS = (
    LINK_ID,
    FROM_NODE,
    TO_NODE,
    *_PUMP,
    *_STATE,
    *_RELIABILITY,
)
PRVS = (
    LINK_ID,
    FROM_NODE,
    TO_NODE,
    *_VALVE,
    _MINOR_LOSS,
    DIAMETER,
    *_STATE,
    *_RELIABILITY,
)
CUSTOMERS = (DEMAND,)

# By the name of the input.
LAYER_FIELDS: dict[str, tuple[InputField, ...]] = {
    "pipes": PIPES,
    "nodes": NODES,
    "sources": SOURCES,
    "valves": VALVES,
    "tanks": TANKS,
    "pumps": PUMPS,
    "prvs": PRVS,
    "customers": CUSTOMERS,
}
