import json

import pytest
from qgis.core import QgsPointXY
from qgis.PyQt.QtWidgets import QAbstractButton, QComboBox

from netrel_plugin.core.options import describe
from netrel_plugin.core.package import resource
from netrel_plugin.gis.panel.settings import FORMAT_VERSION
from netrel_plugin.tools.analyze import AnalyzeOptions
from tests.support.panel_user import cells, said
from tests.support.qgis_layers import memory_layer


def chosen(user):
    return {name: layer.name() for name, layer in user.panel.data.inputs.layers().items()}


def overrule(user, key, column, unit=""):
    fields = user.panel.data.fields
    user.choose(fields.rows[key][0], fields.rows[key][0].findData(column))
    if unit:
        user.choose(fields.rows[key][1], fields.rows[key][1].findData(unit))


def test_an_empty_project_offers_the_example(user):
    data = user.panel.data
    assert not data.run.isEnabled()
    user.press(data.banner.action)
    assert [name for name, layer in chosen(user).items() if name in layer] == [
        "pipes",
        "nodes",
        "valves",
    ]
    assert data.run.isEnabled() and not said(data.banner)
    assert "No problems were found." in data.found.sentences


def test_a_choice_outlasts_later_guesses(user, village, project):
    user.settle()
    assert chosen(user) == {"pipes": "Water mains", "nodes": "Junctions"}
    user.choose_layer("nodes", None)
    project.addMapLayer(memory_layer("Point?crs=EPSG:25832", [], "nodes"))
    user.settle()
    assert chosen(user) == {"pipes": "Water mains"}


def test_a_removed_layer_is_not_replaced_by_another(user, village, project):
    user.choose_layer("pipes", village[0])
    project.addMapLayer(memory_layer("LineString?crs=EPSG:25832", [], "rivers"))
    project.removeMapLayer(village[0])
    user.settle()
    assert "pipes" not in chosen(user)
    assert not user.panel.data.run.isEnabled()


def test_a_field_and_its_unit_can_be_overruled(user, village):
    user.settle()
    fields = user.panel.data.fields
    assert fields.rows["pipes.diam_mm"][0].currentText() == "diam_mm (auto)"
    overrule(user, "pipes.diam_mm", "bore_x", "in")
    assert "bore_x (inches)" in fields.read.sentences[0]
    user.run()
    assert user.panel.findings.analysis.network.links.diam_mm == pytest.approx(12 * 25.4)


def test_fields_can_be_mended_when_the_check_cannot_read_the_data(user, village):
    pipes = village[0]
    pipes.dataProvider().changeAttributeValues({i: {2: 30} for i in pipes.allFeatureIds()})
    user.settle()
    overrule(user, "pipes.diam_mm", "bore_x")
    data = user.panel.data
    assert "inches" in said(data.banner)  # 30 could be either
    units = data.fields.rows["pipes.diam_mm"][1]
    user.choose(units, units.findData("in"))
    assert not said(data.banner)
    assert data.request().values["fields"] == ("pipes.diam_mm=bore_x:in",)


def test_an_edit_is_checked_and_its_problem_is_a_click_away(user, village):
    user.settle()
    pipes, problems = village[0], user.panel.data.problems
    assert problems.isHidden()
    user.canvas.setDestinationCrs(pipes.crs())
    user.canvas.zoomScale(50_000)
    island = memory_layer(
        "LineString?field=a:string&field=b:double&field=c:double",
        [("LINESTRING(509000 5509000, 509100 5509000)", "far", 100, 4)],
    )
    pipes.startEditing()
    pipes.addFeatures(list(island.getFeatures()))
    user.settle()
    user.press(problems.box.heading)
    user.click_row(problems.table, cells(problems.table).index("far"))
    assert len(problems.remedy.sentences) == 3
    assert user.canvas.extent().contains(QgsPointXY(509000, 5509000))
    assert user.canvas.scale() == pytest.approx(2000)
    pipes.rollBack()
    user.settle()
    assert problems.isHidden() and problems.shown.layers() == []


def test_a_bad_option_is_refused_by_name(user, village):
    user.set_options(min_pressure="high")
    user.run(wait=False)
    assert "'Required pressure'" in user.message() and "a number" in user.message()
    assert not user.panel.job.busy


def test_a_missing_model_is_named(user, tmp_path):
    user.choose_model(tmp_path / "gone.inp")
    assert "gone.inp" in said(user.panel.data.banner)


def test_every_option_has_an_editor_and_all_controls_a_tooltip(analysed):
    options = analysed.panel.data.options
    wanted = {option.name for option in describe(AnalyzeOptions)} - {"fields", "engine"}
    assert set(options.editors) == wanted
    assert options.values() == {}
    assert not options.editors["tolerance"].isVisible()
    controls = [*options.editors.values(), *analysed.panel.findChildren(QComboBox)]
    controls += [
        x
        for x in analysed.panel.findChildren(QAbstractButton)
        if x.isVisible() and x.text() and not x.isCheckable()
    ]
    assert [x for x in controls if not x.toolTip()] == []


def test_options_can_be_searched_and_reset(user):
    options = user.panel.data.options
    user.press(options.advanced.heading)
    options.search.setText("sweep states")
    shown = [x for x, editor in options.editors.items() if editor.isVisible()]
    assert "sweep_states" in shown and "tolerance" not in shown
    user.set_options(sweep_states=50)
    assert options.advanced.heading.text() == "Advanced options (1 changed)"
    user.press(options.reset)
    assert options.values() == {}


def test_settings_are_saved_with_the_project(user, village, project, tmp_path):
    panel, data = user.panel, user.panel.data
    user.choose_layer("nodes", None)
    overrule(user, "pipes.diam_mm", "bore_x", "in")
    user.set_options(min_pressure="27,5", hydraulics=False)
    user.choose(panel.units, panel.units.findData("us"))
    before = data.request()
    assert project.write(str(tmp_path / "a.qgs"))
    project.clear()
    user.settle()
    assert data.options.values() == {} and panel.units.currentData() == "metric"
    assert project.read(str(tmp_path / "a.qgs"))
    user.settle()
    assert data.request() == before and list(before.layers) == ["pipes"]
    assert data.options.hints["min_pressure"].text().split() == ["=", "39.1", "psi"]
    assert not project.isDirty()


def test_the_model_moves_with_the_project(user, project, tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    old.mkdir()
    (old / "m.inp").write_bytes(resource("examples", "paper_variant1.inp").read_bytes())
    user.choose_model(old / "m.inp")
    assert project.write(str(old / "a.qgs"))  # its first save, so paths only now become relative
    project.clear()
    old.rename(new)
    assert project.read(str(new / "a.qgs"))
    user.settle()
    assert user.panel.data.request().files == {"inp": new / "m.inp"}


def stored(**changes):
    empty = {"use_inp": False, "layers": {}, "files": {}, "options": {}, "units": "metric"}
    return json.dumps({"format": FORMAT_VERSION, **empty, **changes})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (stored(format=FORMAT_VERSION + 1, options={"min_pressure": "9"}), "newer NetRel"),
        (stored()[:30], "damaged"),
        (stored(layers=[1]), "damaged"),
        (stored(options={"scheduler": "elsewhere", "engine": "x.so", "gone": 1}), ""),
    ],
)
def test_settings_that_cannot_be_used_give_the_defaults(user, project, tmp_path, text, message):
    project.writeEntry("NetRel", "panel", text)
    path = str(tmp_path / "a.qgs")
    assert project.write(path) and project.read(path)
    user.settle()
    assert message in user.message() and bool(message) == bool(user.message())
    assert user.panel.data.options.values() == {}
    assert project.write(path)
    assert project.readEntry("NetRel", "panel")[0] == text
