"""A small result table with every kind of class, for the tests of styles."""

import geopandas as gpd

from netrel_plugin.core.fields import Field
from netrel_plugin.output.result import MapClass, Output, Theme

OUTPUT = Output(
    "pipes",
    "Pipes",
    "input",
    (
        Field("name", "text", "Name", "The id."),
        Field("grade", "text", "Class", "The class."),
        Field("share", "float", "Share <of all>", "A share.", "%"),
        Field("unused", "float", "Unused", "Never computed."),
        Field("start", "text", "From", "Start of the period."),
        Field("end", "text", "To", "End of the period."),
    ),
    (
        Theme("unused", "By nothing", "unused", (MapClass("Any", "#000000", 1, low=0),)),
        Theme(
            "grade",
            "By class",
            "grade",
            (
                MapClass("Bad & worse", "#d55e00", 1.2, value="it's bad"),
                MapClass("Good", "#0072b2", 0.4, value="good"),
            ),
            apart_field="role",
            apart=(
                MapClass("Spare", "#eeeeee", 0.5, "spare"),
                MapClass("Tank", "#33bbee", 3, "tank", marker="diamond"),
                MapClass("Absent", "#000000", 3, "absent"),
            ),
        ),
        Theme(
            "share",
            "By share",
            "share",
            (MapClass("Low", "#aa0000", 1, high=0.5), MapClass("High", "#0000aa", 1, low=0.5)),
            label_field="name",
        ),
    ),
)


def styled_frame():
    return gpd.GeoDataFrame(
        {
            "name": ["<img src=x> & [% 1+1 %]", "b", "c", "d"],
            "grade": ["it's bad", "good", "odd", None],
            "share": [0.123456, 0.5, 0.999999991, None],
            "unused": [float("nan")] * 4,
        },
        geometry=gpd.GeoSeries.from_wkt([f"LINESTRING (0 {y}, 9 {y})" for y in range(4)]),
        crs="EPSG:2180",
    )
