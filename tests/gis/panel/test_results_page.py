import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from netrel_plugin.core.package import resource
from netrel_plugin.gis.panel.table import Column, Table
from tests.support.panel_user import cells, click_heading, headings, pause, said, wait_until


def legend(layer):
    return [rule.label() for rule in layer.renderer().rootRule().children()]


def test_the_panel_gives_what_the_algorithm_gives(user, village):
    import processing

    user.set_options(min_pressure=30, availability="0,99")
    user.run()
    parameters = {"PIPES": village[0], "NODES": village[1], "OUT_NODES": "TEMPORARY_OUTPUT"}
    made = processing.run("netrel:analyze", parameters | {"MIN_PRESSURE": 30, "AVAILABILITY": 0.99})
    rows = [
        [x.attributes() for x in y.getFeatures()] for y in (user.layer("nodes"), made["OUT_NODES"])
    ]
    assert rows[0] == rows[1]
    ring = 1 - 0.01 * (1 - 0.99**2)
    assert user.feature("nodes", "D")["r_mech"] == pytest.approx(0.99 * ring * 0.99, abs=1e-12)
    assert any("30 m" in " ".join(x.split()) for x in user.panel.results.headlines.sentences)


def test_the_worst_come_first_with_their_reasons(analysed):
    lists = analysed.panel.results.lists
    table = lists["pipes"].table
    assert cells(table)[0] == "feed" and cells(table, 1) == ["1", "2", "3", "4", "5"]
    assert "nly feed to 4 consumers" in cells(table, headings(table).index("Reason"))[0]
    assert cells(lists["nodes"].table)[0] == "D"


def test_list_and_map_share_their_selection_whatever_the_sorting(analysed):
    worst, layer = analysed.panel.results.lists["pipes"], analysed.layer("pipes")
    click_heading(worst.table, 0)
    click_heading(worst.table, 0)
    assert cells(worst.table) == ["spur", "feed", "bc", "ac", "ab"]
    analysed.click_row(worst.table, 0)
    assert [x["link_id"] for x in layer.selectedFeatures()] == ["spur"]
    assert worst.reason.sentences[0].startswith("spur: ")
    layer.selectByExpression("link_id IN ('ab', 'bc')")
    click_heading(worst.table, 0)
    assert sorted(x.data() for x in worst.table.selectionModel().selectedRows()) == ["ab", "bc"]


def test_a_long_table_fills_only_the_rows_in_sight(window):
    count, table = 50_000, Table()
    values = np.where(np.arange(count) % 2, np.arange(count), np.nan)
    frame = pd.DataFrame({"id": [f"P{i}" for i in range(count)], "value": values})
    table.resize(300, 600)
    table.show()
    table.show_frame(frame, [Column("id", "Id"), Column("value", "Value")])
    for first in (1, 49_999):
        click_heading(table, 1)  # what was not computed is never first
        assert cells(table)[0] == f"P{first}"
    click_heading(table, 0)
    assert cells(table)[9:11] == ["P9", "P10"] and cells(table, 1)[0] == "–"
    table.select_rows([40_000])
    pause()
    assert "P40000" in cells(table) and len(cells(table)) < 200
    table.deleteLater()


def test_themes_and_units_can_be_switched(analysed, project):
    panel, layer = analysed.panel, analysed.layer("pipes")
    worst = panel.results.lists["pipes"]
    by_class = legend(layer)
    assert by_class[0].startswith("Critical") and analysed.canvas.currentLayer() is layer
    analysed.choose(worst.theme, worst.theme.findData("wwpw"))
    analysed.choose(panel.units, panel.units.findData("us"))
    assert "demand met" in legend(layer)[0] and "gpm" in layer.mapTipTemplate()
    assert cells(worst.table, headings(worst.table).index("Demand cut off (gpm)"))[0] == "159"
    assert analysed.feature("pipes", "feed")["cut_ls"] == pytest.approx(10)
    assert "psi" in " ".join(panel.results.headlines.sentences)
    analysed.choose(worst.theme, 0)
    assert legend(layer) == by_class and "1 to 3 days" in legend(analysed.layer("nodes"))
    analysed.choose(worst.theme, worst.theme.findText("Hidden"))
    assert not project.layerTreeRoot().findLayer(layer).isVisible()


def test_it_says_when_the_result_is_out_of_date(analysed, village, project):
    outdated, pipes = analysed.panel.outdated, village[0]
    pipes.selectAll()
    pipes.setOpacity(0.5)
    assert not said(outdated)
    analysed.set_options(min_pressure=20)
    assert "settings have changed" in said(outdated)
    analysed.set_options(min_pressure=25)
    assert not said(outdated)
    pipes.startEditing()
    pipes.changeAttributeValue(1, 1, 150)
    assert "Water mains" in said(outdated)
    analysed.press(outdated.action)
    assert not said(outdated) and analysed.feature("pipes", "feed")["diam_mm"] == 150
    assert len(project.mapLayers()) == 4  # the new result took the place of the old
    pipes.rollBack()
    assert "Water mains" in said(outdated)


def test_it_notices_that_the_model_file_changed(user, tmp_path):
    model = tmp_path / "m.inp"
    model.write_bytes(resource("examples", "paper_variant1.inp").read_bytes())
    user.choose_model(model)
    user.set_options(hydraulics=False)
    user.run()
    assert not said(user.panel.outdated)
    model.write_bytes(resource("examples", "paper_variant2.inp").read_bytes())
    wait_until(lambda: "m.inp" in said(user.panel.outdated), 60)


def test_a_removed_result_layer_can_be_put_back(analysed, project):
    project.removeMapLayer(analysed.layer("pipes"))
    analysed.click_row(analysed.panel.results.lists["pipes"].table, 0)
    analysed.press(analysed.panel.outdated.action)
    assert analysed.layer("pipes").featureCount() == 5 and not said(analysed.panel.outdated)


def test_export_report_and_print_layout(analysed, window, tmp_path):
    exports = analysed.panel.results.exports
    analysed.save_with(exports.export, tmp_path / "out")
    assert "out.gpkg" in analysed.message()
    saved = gpd.read_file(tmp_path / "out.gpkg", layer="pipes")
    assert list(saved["rank"]) == [x["rank"] for x in analysed.layer("pipes").getFeatures()]
    analysed.choose(analysed.panel.units, 1)
    analysed.save_with(exports.report, tmp_path / "report")
    assert "gpm" in (tmp_path / "report.html").read_text("utf-8")
    analysed.press(exports.print)
    mapped = window.layouts[0].referenceMap().layers()
    assert mapped == [analysed.layer("nodes"), analysed.layer("pipes")]


def test_export_never_replaces_an_input(user):
    user.press(user.panel.data.banner.action)
    user.set_options(hydraulics=False)
    user.run()
    (town,) = set(user.panel.findings.protected)
    before = town.read_bytes()
    user.save_with(user.panel.results.exports.export, town)
    assert "input" in user.message() and town.read_bytes() == before


def test_a_model_without_a_crs_is_shown_and_can_be_zoomed_into(user, public_inp):
    user.choose_model(public_inp("Net3"))
    user.set_options(hydraulics=False)
    user.run()
    whole, worst = user.layer("nodes").extent(), user.panel.results.lists["nodes"]
    assert user.canvas.extent().contains(whole)
    user.panel.results.tabs.setCurrentWidget(worst)
    user.click_row(worst.table, 0)
    user.press(worst.zoom)
    assert user.canvas.extent().contains(user.place_of("nodes", cells(worst.table)[0]))
    assert user.canvas.extent().width() < whole.width() / 4
    user.press(worst.explore)
    layers = user.canvas.layers()
    assert len(layers) == 4 and not any(layer.crs().isValid() for layer in layers)


def test_a_model_without_coordinates_still_gives_its_lists(user, tmp_path):
    model = tmp_path / "m.inp"
    model.write_text("[JUNCTIONS]\nA 0 5\n[RESERVOIRS]\nR 150\n[PIPES]\nP R A 900 8 100\n")
    user.choose_model(model)
    user.run()
    worst = user.panel.results.lists["pipes"]
    user.click_row(worst.table, 0)
    user.press(user.panel.results.exports.print)
    assert "no coordinates" in user.message()
    user.press(worst.explore)
    assert cells(user.panel.what_if.outage.table) == ["A"]
