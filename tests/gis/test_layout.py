import subprocess
import sys

import pytest
from qgis.core import QgsLayoutExporter, QgsLayoutItem, QgsProject
from qgis.PyQt.QtGui import QImage

from netrel_plugin.core.errors import InputError
from netrel_plugin.gis.feedback import RunFeedback
from netrel_plugin.gis.layout import layout_of_shown_results, print_layout
from scripts.package import ROOT
from tests.support.qgis_layers import memory_layer, ring_with_spur, run


def item_ids(layout):
    return {item.id() for item in layout.items() if isinstance(item, QgsLayoutItem)} - {""}


def test_the_shown_result_becomes_a_page_that_exports(provider, project, tmp_path):
    with pytest.raises(InputError, match="Run an analysis first"):
        layout_of_shown_results(project)
    pipes, sources = project.addMapLayers(ring_with_spur())
    feedback = RunFeedback()
    outputs = dict.fromkeys(("OUT_PIPES", "OUT_NODES"), "TEMPORARY_OUTPUT")
    results = run("analyze", {"PIPES": pipes, "SOURCES": sources, **outputs}, feedback)
    project.addMapLayers([results[name] for name in outputs])
    results["OUT_PIPES"].styleManager().setCurrentStyle("Drop in system reliability")
    layout = layout_of_shown_results(project)
    assert item_ids(layout) == {"title", "map", "headlines", "legend", "scale", "north", "credit"}
    assert layout.itemById("map").layers() == [results["OUT_NODES"], results["OUT_PIPES"]]
    assert layout.itemById("map").extent().contains(pipes.extent())
    assert "mains" in layout.itemById("title").text()
    assert layout.itemById("headlines").text().split("\n\n") == list(feedback.result.headlines)
    headings = [node.name() for node in layout.itemById("legend").model().rootGroup().children()]
    assert headings == ["Drop in system reliability", "Days a year without water"]
    path, exporter = tmp_path / "map.pdf", QgsLayoutExporter(layout)
    exporter.exportToPdf(str(path), QgsLayoutExporter.PdfExportSettings())
    assert path.read_bytes().startswith(b"%PDF")
    assert layout_of_shown_results(project).name() == f"{layout.name()} (2)"


@pytest.mark.parametrize(
    ("crs", "line"),
    [
        ("EPSG:4326", "10 60, 10.01792 60"),
        ("EPSG:3857", "1113195 8399738, 1115190 8399738"),
    ],
)
def test_a_kilometre_on_the_ground_is_a_kilometre_on_the_scale_bar(project, crs, line):
    layer = project.addMapLayer(memory_layer(f"LineString?crs={crs}", [(f"LineString ({line})",)]))
    layout = print_layout(project, [layer], [], "Title")
    item, bar = layout.itemById("map"), layout.itemById("scale")
    assert bar.unitsPerSegment() == 100
    assert bar.rect().width() > 2 * 100_000 / item.scale()
    assert item.scale() * item.rect().width() / 1000 == pytest.approx(1080, rel=0.005)


def test_a_schematic_has_no_scale_and_users_text_stays_text(project):
    layer = project.addMapLayer(memory_layer("LineString", [("LineString (0 0, 5 5)",)]))
    layer.setCrs(type(layer.crs())())
    layout = print_layout(project, [layer], ["a <b>"], "[% 6*7 %]")
    assert not item_ids(layout) & {"scale", "north"}
    assert "6*7" in layout.itemById("title").currentText()


def test_a_result_without_coordinates_has_no_page(project):
    with pytest.raises(InputError, match="no coordinates"):
        print_layout(project, [memory_layer("LineString", [(None,)])], [], "Title")


def test_the_demo_writes_a_project_that_opens_and_a_map(tmp_path):
    subprocess.run([sys.executable, "-m", "scripts.demo", tmp_path], cwd=ROOT, check=True)
    opened = QgsProject()
    assert opened.read(str(tmp_path / "town.qgz"))
    assert all(layer.isValid() for layer in opened.mapLayers().values())
    (pipes,) = opened.mapLayersByName("Pipes")
    assert "critical" in pipes.uniqueValues(pipes.fields().indexOf("crit_class"))
    (layout,) = opened.layoutManager().printLayouts()
    picture = QImage(str(tmp_path / "town_map.png"))
    dots = picture.width() / 297
    for name in ("map", "legend", "scale", "north"):
        box = layout.itemById(name).sceneBoundingRect()
        columns = range(round(box.left() * dots), round(box.right() * dots), 2)
        rows = range(round(box.top() * dots), round(box.bottom() * dots), 3)
        assert len({picture.pixel(x, y) for x in columns for y in rows}) > 10, name
