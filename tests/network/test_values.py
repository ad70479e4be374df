from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from netrel_plugin.network.columns import units, values

NAN = np.nan


def column(*cells):
    return pd.Series(cells, dtype=object)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["12,5", "3", " 0,25 ", None, ""], [12.5, 3, 0.25, NAN, NAN]),
        (["1.234,5", "2.000", "7"], [1234.5, 2000, 7]),
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1,234,567", "1,250"], [1234567, 1250]),
        (["1 234,5", "1\xa0234", "1'234"], [1234.5, 1234, 1234]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["12.5", "1,250"], [12.5, 1250]),
        (["12.5", "3,5"], [12.5, 3.5]),
        (["1.250", "2.500"], [1.25, 2.5]),
        (["1e-3", "−4", ".5", "１２"], [0.001, -4, 0.5, 12]),
        (["n/a", "12 apples", "1.2.3", "inf", "1e999"], [NAN] * 5),
        ([1, 2.5, "3,5", [1]], [1, 2.5, 3.5, NAN]),
    ],
)
def test_numbers(cells, expected):
    np.testing.assert_allclose(values.numbers(column(*cells)), expected)


def test_a_comma_that_could_be_either_is_reported_and_can_be_settled():
    cells = column("850", "1,250")
    assert values.ambiguous_number(cells) == "1,250"
    assert values.ambiguous_number(column("8,5", "1,250")) == ""
    assert values.numbers(cells, "point").tolist() == [850, 1250]
    assert values.numbers(cells, "comma").tolist() == [850, 1.25]


@pytest.mark.parametrize(
    ("text", "mm"),
    [
        *[(text, 150) for text in ("DN150", "dn 150", "150 mm", "150MM", "0,15 m", "15cm")],
        *[(text, 152.4) for text in ('6"', "6 in", "6 inch", "6''", "6”", "6″", "6 in.")],
        *[(text, 38.1) for text in ('1 1/2"', "1-1/2 in", '1½"', '1.5"')],
        ("Ø110 mm", 110),
        ('3/4"', 19.05),
    ],
)
def test_diameters_with_units(text, mm):
    number, suffix = values.quantities(column(text))
    assert number[0] * units.factor("diameter", suffix[0]) == pytest.approx(mm)


def test_ids_read_alike_from_any_field_type():
    assert values.texts(pd.Series([12.0, NAN, 1.5])).tolist() == ["12", "", "1.5"]
    assert values.texts(pd.Series([2**60 + 1, None], dtype="Int64")).tolist() == [
        str(2**60 + 1),
        "",
    ]
    assert values.texts(column(" 007 ", "NULL", "NA")).tolist() == ["007", "", "NA"]


def test_flags():
    cells = column("YES", "n", "Y - YES", True, 0, -1, "Oui", "Não", "1.0", "UNKNOWN", None, 7)
    np.testing.assert_array_equal(values.flags(cells), [1, 0, 1, 1, 0, 1, 1, 0, 1, NAN, NAN, NAN])


@pytest.mark.parametrize(
    "cell",
    [
        *("2004-06-13", "2004/06/13 00:00:00+00", "2004-06-13T00:00:00.000Z", "13.06.2004"),
        *("13/6/2004", "6/13/2004 12:00:00 AM", "13 Jun 2004", "June 13, 2004", "13-Jun-04"),
        *(20040613, 38151, 1087084800000, date(2004, 6, 13), pd.Timestamp("2004-06-13", tz="UTC")),
    ],
)
def test_dates(cell):
    assert values.dates(column(cell))[0] == np.datetime64("2004-06-13")


def test_times_years_and_impossible_dates():
    assert values.dates(column("6/13/2004 3:05:09 PM"))[0] == datetime(2004, 6, 13, 15, 5, 9)
    cells = column(1965, "1965", 1965.0, "01.02.65", "1650-01-01", "31.02.2004", 0, "soon", None)
    np.testing.assert_array_equal(values.years(cells), [1965] * 4 + [1650] + [NAN] * 4)
    np.testing.assert_array_equal(
        values.years(pd.to_datetime(column("1999-12-31", None))), [1999, NAN]
    )


def test_day_and_month_are_told_by_the_whole_column():
    assert values.ambiguous_date(column("01/02/2024", "03/04/2024")) == "01/02/2024"
    assert values.ambiguous_date(column("01.02.2024")) == ""
    assert values.dates(column("01/02/2024", "01/13/2024"))[0] == np.datetime64("2024-01-02")
    assert values.dates(column("01/02/2024", "13/01/2024"))[0] == np.datetime64("2024-02-01")
    assert values.dates(column("01/02/2024"), "month")[0] == np.datetime64("2024-01-02")


@pytest.mark.parametrize(
    "unit", ["CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD"]
)
def test_flow_units_equal_those_of_wntr(unit):
    util = pytest.importorskip("wntr.epanet.util")
    assert units.factor("flow", unit) == pytest.approx(1000 * util.FlowUnits[unit].factor, rel=1e-6)


def test_diameter_unit_by_median():
    medians = (0.15, 2, 24, 25, 39, 40)
    assert [units.diameter_unit(value) for value in medians] == ["m", "in", "in", "", "", "mm"]
