from xml.etree import ElementTree

import pandas as pd

from netrel_plugin.core.text import set_translator
from netrel_plugin.output.formats.styles import default_theme, qml
from tests.support.styled import OUTPUT, styled_frame


def legend(frame, theme=None):
    root = ElementTree.fromstring(qml(OUTPUT, frame, theme))
    return {rule.get("label"): rule.get("filter") for rule in root.iter("rule")}


def test_the_default_theme_is_the_first_with_values():
    assert default_theme(OUTPUT, styled_frame()).key == "grade"
    assert default_theme(OUTPUT, styled_frame().drop(columns="grade")).key == "share"
    assert default_theme(OUTPUT, styled_frame().iloc[3:]) is None


def test_grey_classes_appear_only_when_needed():
    assert legend(styled_frame()) == {
        "Bad & worse": "\"grade\" = 'it''s bad'",
        "Good": "\"grade\" = 'good'",
        "Other values": "NOT ((\"grade\" = 'it''s bad') OR (\"grade\" = 'good'))",
        "Not computed": '"grade" IS NULL',
    }
    assert list(legend(styled_frame().iloc[:1])) == ["Bad & worse", "Good"]


def test_ranges_may_be_open_at_either_end():
    found = legend(styled_frame().iloc[:3], OUTPUT.themes[2])
    assert found == {"Low": '"share" < 0.5', "High": '"share" >= 0.5'}


def test_a_table_without_geometry_gets_aliases_only():
    root = ElementTree.fromstring(qml(OUTPUT, pd.DataFrame({"share": [1.0], "own": [2]})))
    assert root.find("renderer-v2") is None
    assert [alias.attrib for alias in root.iter("alias")] == [
        {"field": "share", "name": "Share <of all> (%)"}
    ]


def test_legends_are_translated():
    set_translator(str.upper)
    try:
        assert "NOT COMPUTED" in legend(styled_frame())
    finally:
        set_translator(None)
