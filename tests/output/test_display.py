import pytest

from netrel_plugin.output.definitions import CUT_LS, IS_BRIDGE, RANK
from netrel_plugin.output.display import display, number, pressure, quantity, title


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.999999991, "0.999999991"),
        (0.99917234, "0.999172"),
        (1.0, "1"),
        (-0.0, "0"),
        (3.14159, "3.14"),
        (28389.4, "28,389"),
        (2e-9, "2.0e-09"),
    ],
)
def test_number(value, text):
    assert number(value) == text


def test_us_units():
    assert display(1.0, CUT_LS, "us") == "15.9"
    assert title(CUT_LS, "us") == "Demand cut off (gpm)"
    assert quantity(1000, "m³", "us") == "264,172 gal"
    assert pressure(14.06, "us") == "20 psi"


def test_what_was_not_computed_is_a_dash():
    assert [display(None, RANK), display(float("nan"), CUT_LS)] == ["–", "–"]
    assert display(False, IS_BRIDGE) == "no"
