import numpy as np
import pandas as pd
import pytest

from netrel_plugin.core.errors import InputError
from netrel_plugin.network.columns.attributes import Attributes
from netrel_plugin.network.columns.fields import (
    DateOptions,
    HydraulicUnitOptions,
    InputField,
    match_fields,
)
from netrel_plugin.network.columns.schemas import LAYER_FIELDS
from netrel_plugin.network.columns.states import read_states
from netrel_plugin.network.layer import Layer

# For each schema: its column, and what it means.
SCHEMAS = [
    ("pipes", "name:link_id start_node_name:from_node end_node_name:to_node length:length_m "
     "diameter:diam_mm roughness:roughness initial_status:status check_valve:check_valve"),
    ("nodes", "name:node_id elevation:elev_m base_demand:demand_ls base_head:head_m "
     "init_level:init_lvl_m min_level:min_lvl_m max_level:max_lvl_m"),
    ("pipes", "PipeID:link_id Length:length_m Diameter:diam_mm RoughCoeff:roughness "
     "IniStatus:status Material:material InstalDate:year"),
    ("nodes", "JunctionID:node_id Elevation:elev_m BaseDem:demand_ls"),
    ("sources", "ReservID:node_id TotalHead:head_m"),
    ("tanks", "TankID:node_id IniLevel:init_lvl_m"),
    ("valves", "IsoValveID:valve_id Status:status Available:operable"),
    ("pipes", "arc_id:link_id node_1:from_node node_2:to_node cat_dnom: cat_dint:diam_mm "
     "cat_matcat_id:material custom_length:length_m builtdate:year state:lifecycle"),
    ("nodes", "node_id:node_id top_elev:elev_m epa_type:node_type closed:closed broken:broken"),
    ("pipes", "fk_node_a:from_node fk_node_b:to_node fk_material:material fk_status:lifecycle "
     "year:year _length2d:length_m diameter: diameter_internal:diam_mm"),
    ("nodes", "identification:node_id altitude:elev_m"),
    ("valves", "fk_pipe:link_id closed:closed"),
    ("pipes", "DC_ID:link_id NODE1:from_node NODE2:to_node LENGTH:length_m DIAMETER:diam_mm "
     "ROUGHNESS:roughness STATUS:status"),
    ("nodes", "DC_ID:node_id ELEVATION:elev_m DEMAND:demand_ls HEAD:head_m"),
    ("pipes", "OBJECTID: FACILITYID:link_id DIAMETER:diam_mm MATERIAL:material INSTALLDATE:year "
     "ENABLED:enabled LIFECYCLESTATUS:lifecycle"),
    ("valves", "NORMALLYOPEN:normally_open CURRENTLYOPEN:open OPERABLE:operable"),
    ("pipes", "Nennweite:diam_mm Werkstoff:material Baujahr:year Länge:length_m"),
    ("pipes", "Diamètre:diam_mm Matériau:material Année:year"),
    ("pipes", "DIÁMETRO:diam_mm Año:year"),
    ("pipes", "Średnica:diam_mm Materiał:material Długość:length_m"),
]  # fmt: skip


def read(role="pipes", pipe_unit="", options=None, **columns):
    layer = Layer("mains.shp", pd.DataFrame(columns))
    settings = HydraulicUnitOptions(**options or {})
    return Attributes(layer, role, LAYER_FIELDS[role], settings, pipe_unit)


@pytest.mark.parametrize("spell", [str, str.upper, str.lower, lambda name: name[:10]])
@pytest.mark.parametrize(("role", "schema"), SCHEMAS)
def test_schemas_are_detected_in_any_case_and_cut_to_ten_letters(role, schema, spell):
    pairs = [item.split(":") for item in schema.split()]
    layer = Layer("x", pd.DataFrame(columns=[spell(column) for column, _ in pairs]))
    found = match_fields(layer, role, LAYER_FIELDS[role])
    assert {name: match.column for name, match in found.items()} == {
        name: spell(column) for column, name in pairs if name
    }


def test_lookalike_and_empty_columns_are_passed_over():
    found = read(installation_cost=[5], FROM=["High St"], diameter=[None], DN=[100]).matches
    assert {name: match.column for name, match in found.items()} == {"diam_mm": "DN"}


@pytest.mark.parametrize(
    ("columns", "unit"),
    [
        ({"SIZE": [0.1524]}, "m"),
        ({"SIZE": [6]}, "inches"),
        ({"SIZE": [152.4]}, "mm"),
        ({"Diameter (cm)": [15.24]}, "cm"),
        ({"diameter_m": [152.4]}, "mm"),  # diameter_mm in a shapefile
    ],
)
def test_diameter_unit_is_found_and_shown(columns, unit):
    attributes = read(**columns)
    assert attributes.numbers("diam_mm")[0] == pytest.approx(152.4)
    assert attributes.notes[0].text == f"pipes: diameter from {next(iter(columns))} ({unit})."


def test_ambiguous_diameters_must_be_settled_by_the_user():
    with pytest.raises(InputError, match=r"mains\.shp, field DIA.*--diameter-unit"):
        read(DIA=[30, 32, 36]).numbers("diam_mm")
    assert read(options={"diameter_unit": "in"}, DIA=[30]).numbers("diam_mm")[0] == 762
    assert read(DIA=["DN32", "32 mm"]).numbers("diam_mm").tolist() == [32, 32]


def test_flow_units():
    def flow(pipe_unit, options=None, **columns):
        attributes = read("nodes", pipe_unit, options, **columns)
        value = attributes.numbers("demand_ls")[0]
        return pytest.approx(value), [note.kind for note in attributes.notes]

    assert flow("mm", demand_m3h=[3.6]) == (1, ["match"])
    assert flow("m", base_demand=[0.001]) == (1, ["match"])
    assert flow("mm", demand=[1]) == (1, ["match", "warning"])
    assert flow("in", {"flow_unit": "gpm"}, demand=[15.850323]) == (1, ["match"])
    assert flow("in", {"flow_unit": "gpm"}, demand_ls=[1]) == (1, ["match"])
    with pytest.raises(InputError, match="--flow-unit"):
        flow("in", demand=[1])


def test_the_user_overrules_columns_and_units():
    options = {"fields": "pipes.diam_mm=bore:in, pipes.year=, nodes.elev_m=H"}
    attributes = read(options=options, DN=[100], BORE=[30], year=[1990])
    assert attributes.numbers("diam_mm")[0] == 762
    assert not attributes.has("year")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("diam_mm=DN", "must look like"),
        ("pipes.bore=DN", "has no field bore"),
        ("pipes.diam_mm=D2", "no column 'D2'.*It has: DN"),
        ("pipes.diam_mm=DN:cubits", "mm, cm, m, in"),
    ],
)
def test_wrong_overrides_are_refused(override, message):
    with pytest.raises(InputError, match=message):
        read(options={"fields": override}, DN=[100])


@pytest.mark.parametrize(
    ("name", "value"), [("avail", 1.2), ("avail", "high"), ("fail_rate", -1), ("repair_h", -3)]
)
def test_reliability_inputs_out_of_range_name_file_feature_and_field(name, value):
    with pytest.raises(InputError, match=rf"mains\.shp, feature 1 \(b\), field {name}: '{value}'"):
        read(link_id=["a", "b"], **{name: [0.5, value]}).numbers(name)


def test_unreadable_values_are_counted_and_unknown_ones_are_blank():
    attributes = read(DN=["100", "big", "huge", "unknown", None])
    assert np.isnan(attributes.numbers("diam_mm")).sum() == 4
    assert "2 values are not understood" in attributes.notes[1].text


def test_ambiguous_numbers_and_dates_ask_for_an_option():
    with pytest.raises(InputError, match=r"1,250.*--decimal-mark"):
        read(length_m=["900", "1,250"]).numbers("length_m")
    layer, own = (
        Layer("log", pd.DataFrame({"When": ["01/02/2024"]})),
        [InputField("date", "", "when")],
    )
    with pytest.raises(InputError, match="--date-order"):
        Attributes(layer, "breaks", own, DateOptions()).dates("date")
    dates = Attributes(layer, "breaks", own, DateOptions(date_order="month")).dates("date")
    assert dates[0] == np.datetime64("2024-01-02")


@pytest.mark.parametrize(
    ("name", "live", "gone"),
    [
        ("STATUS", ["ACTIVE", "Planned for replacement", None], ["ABANDONED", "P - PROPOSED"]),
        ("LIFECYCLESTATUS", ["In Service"], ["Out of Service", "Removed", "Inactive"]),
        ("state", [1], [0, 2]),
        ("fk_status", [1301, 1307], [1304, 1306]),
        ("ENABLED", [1, None], [0]),
        ("Status", ["in Betrieb", "en service"], ["außer Betrieb", "désaffecté"]),
        ("STATE", ["NC", "DE"], []),
    ],
)
def test_abandoned_and_planned(name, live, gone):
    states = read_states(read(**{name: live + gone}))
    assert states.in_service.tolist() == [True] * len(live) + [False] * len(gone)
    assert not states.closed.any()


@pytest.mark.parametrize(
    ("columns", "state"),
    [
        ({"closed": [True, False, None]}, "closed"),
        ({"NORMALLYOPEN": [0, 1, None]}, "closed"),
        ({"NORMALLYOPEN": [0, 0, 1], "CURRENTLYOPEN": [None, 1, None]}, "closed"),
        ({"Status": ["Closed", "Opened", "?"]}, "closed"),
        ({"Status": ["C", "O", "NO"]}, "closed"),
        ({"broken": ["YES", "NO", "UNKNOWN"]}, "broken"),
        ({"Available": [False, True, None]}, "broken"),
        ({"OPERABLE": [0, 1, None]}, "broken"),
    ],
)
def test_polarity_of_valve_fields(columns, state):
    assert getattr(read_states(read("valves", **columns)), state).tolist() == [True, False, False]
