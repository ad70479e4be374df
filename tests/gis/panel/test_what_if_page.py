import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsTemporalNavigationObject
from qgis.gui import QgsMapToolPan
from qgis.PyQt.QtCore import Qt

from netrel_plugin.gis.example import zoom_to
from tests.support.panel_user import cells
from tests.support.qgis_layers import memory_layer

CTRL = Qt.KeyboardModifier.ControlModifier
OFF = QgsTemporalNavigationObject.NavigationMode.NavigationOff


def mapped(user, name, key, value):
    layer = user.panel.what_if.shown.layer(name)
    return {x[key]: x[value] for x in layer.getFeatures()}


def fail(user, pipe, keys=Qt.KeyboardModifier.NoModifier):
    user.turn_to(user.panel.what_if)
    user.click_map(user.place_of("pipes", pipe), keys)


def test_a_click_shows_the_outage_that_the_analysis_found(analysed):
    fail(analysed, "ab")
    wwpw, view = mapped(analysed, "nodes", "node_id", "wwpw_min"), analysed.panel.what_if.outage
    assert wwpw["A"] == 1 and 0 < wwpw["B"] < 1
    assert min(wwpw.values()) == pytest.approx(
        analysed.feature("pipes", "ab")["wwpw_min"], abs=1e-3
    )
    assert view.about.sentences[0] == "Outage of ab"
    assert cells(view.table)[0] == "B" and "A" not in cells(view.table)
    assert len(view.chart.chart.series) == 2 and not view.chart.image.isNull()


def test_several_pipes_or_a_source_can_be_out(analysed):
    fail(analysed, "ab")
    fail(analysed, "bc", CTRL)
    states = mapped(analysed, "shutoff", "link_id", "shut_state")
    assert states == {"ab": "broken", "bc": "broken", "spur": "stranded"}
    wwpw = mapped(analysed, "nodes", "node_id", "wwpw_min")
    assert wwpw == {"A": 1, "B": 0, "C": 1, "D": 0}
    fail(analysed, "ab", CTRL)
    assert mapped(analysed, "shutoff", "link_id", "shut_state") == {"bc": "broken"}
    analysed.click_map(analysed.place_of("nodes", "S"))
    assert set(mapped(analysed, "nodes", "node_id", "wwpw_min").values()) == {0}
    assert list(mapped(analysed, "failed_nodes", "node_id", "node_id")) == ["S"]


def test_the_valves_are_those_around_the_place_clicked(user, village, project):
    places = {"v1": 500_410, "v2": 500_700, "v3": 500_990}  # all on ab
    rows = [(f"POINT({x} 5500000)", name) for name, x in places.items()]
    project.addMapLayer(memory_layer("Point?crs=EPSG:25832&field=valve_id:string", rows, "Valves"))
    user.set_options(hydraulics=False)
    user.run()
    user.canvas.setDestinationCrs(village[0].crs())
    zoom_to(user.canvas, village)
    user.turn_to(user.panel.what_if)
    for x, valves in ((500_550, {"v1", "v2"}), (500_850, {"v2", "v3"})):
        user.click_map(QgsPointXY(x, 5_500_000))
        assert set(mapped(user, "valves", "valve_id", "valve_task")) == valves
    assert not user.panel.what_if.outage.play.isVisible()


def test_a_click_finds_its_pipe_in_another_crs_and_nothing_far_from_one(analysed, village):
    analysed.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    zoom_to(analysed.canvas, village)
    fail(analysed, "spur")
    box = analysed.canvas.extent().scaled(0.9)
    analysed.click_map(QgsPointXY(box.xMinimum(), box.yMinimum()))
    assert analysed.panel.what_if.outage.about.sentences[0] == "Outage of spur"


def test_the_last_of_quick_clicks_wins(analysed):
    analysed.turn_to(analysed.panel.what_if)
    for pipe in ("feed", "ac", "ab", "spur"):
        analysed.click_map(analysed.place_of("pipes", pipe), wait=False)
    analysed.settle()
    assert mapped(analysed, "shutoff", "link_id", "shut_state") == {"spur": "broken"}


def test_the_time_slider_shows_each_step_and_is_given_back(analysed):
    fail(analysed, "ab")
    page, slider = analysed.panel.what_if, analysed.canvas.temporalController()
    analysed.press(page.outage.play)
    slider.pause()
    scenario, layer = page.found.result.detail, page.shown.layer("timeline")
    ids = list(analysed.panel.findings.analysis.network.nodes.id)
    assert slider.totalFrameCount() == len(scenario.hours) == 24
    assert 4 < layer.featureCount() < 4 * 24
    edges = [0.001, 0.7, 0.9, 0.99]
    for frame in range(24):
        slider.setCurrentFrameNumber(frame)
        now = analysed.canvas.temporalRange().begin()
        shown = [x for x in layer.getFeatures() if x["time_from"] <= now < x["time_to"]]
        assert sorted(x["node_id"] for x in shown) == ["A", "B", "C", "D"]
        truth = [scenario.wwpw[frame, ids.index(x["node_id"])] for x in shown]
        assert list(np.digitize([x["wwpw"] for x in shown], edges)) == list(
            np.digitize(truth, edges)
        )
        assert page.outage.chart.mark == frame
    assert layer.temporalProperties().isActive()
    fail(analysed, "spur")  # another outage at the same hour
    assert page.outage.chart.mark == 23
    analysed.turn_to(analysed.panel.results)
    assert slider.navigationMode() == OFF and page.outage.chart.mark is None


def test_a_node_shows_the_pipes_that_it_depends_on(user, village):
    user.set_options(availability=0.9, hydraulics=False)
    user.run()
    user.canvas.setDestinationCrs(village[0].crs())
    zoom_to(user.canvas, village)
    page = user.panel.what_if
    user.turn_to(page)
    user.press(page.buttons[page.node_tool])
    user.click_map(user.place_of("nodes", "B"))

    def reliability(feed=0.9, ab=0.9, ac=0.9, bc=0.9):
        return feed * (1 - (1 - ab) * (1 - ac * bc))

    gains = {x: reliability(**{x: 1}) - reliability() for x in ("feed", "ab", "ac", "bc")}
    hours = mapped(user, "dependence", "link_id", "dep_hours")
    assert hours == pytest.approx({name: 8760 * gain for name, gain in gains.items()})
    assert cells(page.dependence.table)[:2] == ["feed", "ab"]
    assert f"Structural reliability: {reliability():.4g}" in page.dependence.about.sentences[-1]
    user.click_map(user.place_of("nodes", "S"))
    assert page.dependence.about.sentences[0] == "Node S" and page.dependence.table.isHidden()


def test_the_map_follows_the_page(analysed, project):
    pan, panel = QgsMapToolPan(analysed.canvas), analysed.panel
    analysed.canvas.setMapTool(pan)
    styles, worst = analysed.layer("pipes").styleManager(), panel.results.lists["pipes"]
    analysed.click_row(worst.table, 0)
    analysed.press(worst.explore)
    dry = project.layerTreeRoot().findLayer(panel.what_if.shown.layer("shutoff"))
    assert panel.what_if.outage.about.sentences[0] == "Outage of feed"
    assert dry.isVisible() and styles.currentStyle() == "Plain grey"
    analysed.turn_to(panel.results)
    assert not dry.isVisible() and styles.currentStyle() == "Critical pipes"
    assert analysed.canvas.mapTool() is pan
    analysed.turn_to(panel.what_if)
    analysed.press(panel.what_if.clear_button)
    assert len(project.mapLayers()) == 4
    analysed.turn_to(panel.data)
