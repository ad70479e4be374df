"""A user's whole visit, in the real QGIS window, with the plugin installed from its ZIP."""

import shutil
import zipfile
from pathlib import Path

import geopandas as gpd
import pytest

from netrel_plugin.hydraulics.solver.engine import find_engine
from scripts.package import build
from tests.support import panel_user
from tests.support.qgis_window import profile_in, run_in_window


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
def test_a_visit_from_the_example_to_unloading(tmp_path):
    zipfile.ZipFile(build(tmp_path)).extractall(profile_in(tmp_path) / "python" / "plugins")
    for script in (panel_user.__file__, Path(__file__).with_name("window_visit.py")):
        shutil.copy(script, tmp_path)
    printed = run_in_window(
        tmp_path,
        "import window_visit; window_visit.visit()",
        PYTHONPATH=str(tmp_path),
        NETREL_EPANET=str(find_engine().path),
    )
    assert "the visit ended" in printed
    pipes = gpd.read_file(tmp_path / "town_result.gpkg", layer="pipes")
    assert pipes["lost_m3"].max() > 0 and pipes["rank"].min() == 1
    assert "<svg" in (tmp_path / "town_report.html").read_text("utf-8")
