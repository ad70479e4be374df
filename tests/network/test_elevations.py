"""Elevations from a raster, from Z, and between known nodes."""

from importlib.util import find_spec

import numpy as np
import pyproj
import pytest

from netrel_plugin.core.errors import InputError
from netrel_plugin.network.build import network_from_layers
from netrel_plugin.network.options import NetworkOptions
from tests.support.layers import CRS, ORIGIN, as_layers, build, frame, said

LINES = [[(0, 0), (1000, 0)], [(1000, 0), (1503, 207)]]
PLACES = [(0, 0), (1000, 0), (1503, 207)]
needs_raster = pytest.mark.skipif(
    not (find_spec("osgeo") or find_spec("rasterio")), reason="needs GDAL or rasterio"
)


def slope(x, y):
    return 20 + 0.01 * (x - ORIGIN[0]) - 0.03 * (y - ORIGIN[1])


def write_grid(path, crs=CRS, cell=25.0, gap=None):
    """Write `slope` as an Esri ASCII grid, with no data within 60 m of ``gap``."""
    into = pyproj.Transformer.from_crs(CRS, crs, always_xy=True)
    (left, right), (bottom, top) = into.transform(ORIGIN[0] + [-99, 1600], ORIGIN[1] + [-99, 300])
    x, y = np.meshgrid(np.arange(left, right, cell), np.arange(bottom, top, cell)[::-1])
    x, y = into.transform(x + cell / 2, y + cell / 2, direction="INVERSE")
    heights = slope(x, y)
    if gap:
        heights[np.hypot(x - ORIGIN[0] - gap[0], y - ORIGIN[1] - gap[1]) < 60] = -1
    header = f"ncols {x.shape[1]}\nnrows {len(x)}\nxllcorner {left}\nyllcorner {bottom}\n"
    np.savetxt(
        path, heights, "%.4f", header=f"{header}cellsize {cell}\nNODATA_value -1", comments=""
    )
    path.with_suffix(".prj").write_text(pyproj.CRS(crs).to_wkt("WKT1_ESRI"))
    return path


def with_dem(path, options=None, diam_mm=150, **others):
    layers = as_layers(
        pipes=frame(LINES, diam_mm=diam_mm), sources=frame([(0, 0)], head_m=[70]), **others
    )
    return network_from_layers(
        layers, {"dem": path}, NetworkOptions(total_demand=5, **options or {})
    )


def elevations(network):
    order = np.argsort(network.node_table.geometry.x.to_numpy())
    return network.nodes.elev_m[order]


EXPECTED = [slope(*(ORIGIN + place)) for place in PLACES]


@needs_raster
@pytest.mark.parametrize(("crs", "cell"), [(CRS, 25.0), (CRS, 2.0), ("EPSG:4326", 0.0003)])
def test_a_slope_is_read_exactly_in_any_crs_and_across_tiles(tmp_path, crs, cell):
    network = with_dem(write_grid(tmp_path / "dem.asc", crs, cell))
    assert elevations(network) == pytest.approx(EXPECTED, abs=1e-3)
    assert network.has_hydraulics
    assert said(network, "3 nodes take their elevation from the elevation model")


@needs_raster
def test_a_field_wins_and_no_data_is_no_elevation(tmp_path):
    path = write_grid(tmp_path / "dem.asc", gap=(1000, 0))
    network = with_dem(path, nodes=frame([PLACES[2]], elev_m=[44]))
    assert elevations(network) == pytest.approx([20, 44, 44], abs=1e-3)
    assert said(network, "1 nodes have no elevation")


@needs_raster
def test_heights_beside_pipes_in_inches_need_a_unit(tmp_path):
    path, inches = write_grid(tmp_path / "dem.asc"), ['6"', '8"']
    with pytest.raises(InputError, match="--height-unit"):
        with_dem(path, diam_mm=inches)
    network = with_dem(path, {"height_unit": "ft"}, inches)
    assert elevations(network) == pytest.approx(np.multiply(EXPECTED, 0.3048), abs=1e-3)


@needs_raster
def test_a_raster_that_is_elsewhere_or_damaged_is_refused(tmp_path):
    path = write_grid(tmp_path / "dem.asc")
    path.with_suffix(".prj").write_text(pyproj.CRS("EPSG:25833").to_wkt("WKT1_ESRI"))
    with pytest.raises(InputError, match=r"dem\.asc has no value at any node"):
        with_dem(path)
    write_grid(path).write_text(path.read_text()[:900])
    with pytest.raises(InputError, match=r"dem\.asc cannot be read"):
        with_dem(path)
    with pytest.raises(InputError, match=r"absent\.tif cannot be read"):
        with_dem(tmp_path / "absent.tif")


def with_z(heights, diam_mm=150):
    ends = [(*place, z) for place, z in zip(PLACES, heights, strict=True)]
    table = frame([ends[:2], ends[1:]], diam_mm=diam_mm)
    return build(table, {"total_demand": 5}, sources=frame([(0, 0)], head_m=[70]))


def test_z_gives_elevations():
    network = with_z([31, 32, 35])
    assert list(elevations(network)) == [31, 32, 35]
    assert network.has_hydraulics


@pytest.mark.parametrize(
    ("heights", "diam_mm"), [([0, 0, 0], 150), ([-9999] * 3, 150), ([31, 32, 35], '6"')]
)
def test_z_that_is_blank_or_of_doubtful_unit_gives_no_model(heights, diam_mm):
    assert not with_z(heights, diam_mm).has_hydraulics


def test_a_new_node_on_a_pipe_is_interpolated_between_its_ends():
    network = build(
        frame([[(-100, 0), (0, 0)], [(0, 0), (1000, 0)], [(250, 0), (260, 90)]], diam_mm=100),
        nodes=frame([(0, 0), (1000, 0)], elev_m=[10, 50], demand_ls=1),
        sources=frame([(-100, 0)], head_m=[90], elev_m=[85]),
    )
    assert elevations(network) == pytest.approx([85, 10, 20, 20, 50])


def test_a_few_elevations_are_not_stretched_over_a_town():
    places = [(100 * i, 0) for i in range(6)]
    network = build(
        frame([places[i : i + 2] for i in range(5)], diam_mm=100),
        nodes=frame(places[1:], elev_m=[10, 12, None, None, None], demand_ls=1),
        sources=frame([(0, 0)], head_m=[90]),
    )
    assert not network.has_hydraulics
    assert said(network, "elevations for")
