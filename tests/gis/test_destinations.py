import signal
import sqlite3
from contextlib import closing

import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsDistanceArea,
    QgsProcessingException,
    QgsVectorLayer,
)

from netrel_plugin.core.package import resource
from netrel_plugin.gis.feedback import RunFeedback
from tests.support.qgis_layers import column, memory_layer, ring_with_spur, run, save_layer

pytestmark = pytest.mark.usefixtures("provider", "project")


def analyze(feedback=None, **parameters):
    pipes, sources = ring_with_spur()
    given = {"PIPES": pipes, "SOURCES": sources, "AVAILABILITY": 1 - 9e-9}
    texts = {key: x if isinstance(x, QgsVectorLayer) else str(x) for key, x in parameters.items()}
    return run("analyze", given | texts, feedback)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def saved_pipes(path):
    return save_layer(ring_with_spur()[0], path)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".csv"])
def test_files_keep_precision_nulls_and_style(tmp_path, suffix):
    results = analyze(OUT_PIPES=tmp_path / f"żółć{suffix}")
    layer = QgsVectorLayer(results["OUT_PIPES"])
    assert column(layer, "street") == list("abcde")
    assert column(layer, "p_up") == pytest.approx([0.999999991] * 5, abs=1e-14)
    assert column(layer, "lost_m3") == [None] * 5
    assert layer.crs().authid() == "EPSG:2180"
    assert suffix == ".csv" or layer.renderer().type() == "RuleRenderer"
    assert not list(tmp_path.glob(".*"))


def test_outputs_that_name_one_geopackage_become_its_layers(tmp_path):
    path = tmp_path / "result.gpkg"
    for _ in range(2):
        results = analyze(OUT_PIPES=path, OUT_NODES=path, OUT_SUMMARY=path)
    assert results["OUT_NODES"] == f"{path}|layername=nodes"
    nodes = QgsVectorLayer(results["OUT_NODES"])
    assert nodes.featureCount() == 5
    assert nodes.renderer().type() == "RuleRenderer"
    exported = run("export", {"RESULT": str(path), "OUTPUT": str(tmp_path / "plan.shp")})
    assert QgsVectorLayer(exported["OUTPUT"]).featureCount() == 5


def test_loaded_results_have_every_theme(tmp_path, project):
    import processing

    pipes, sources = ring_with_spur()
    outputs = {"OUT_PIPES": str(tmp_path / "p.shp"), "OUT_NODES": "TEMPORARY_OUTPUT"}
    processing.runAndLoadResults("netrel:analyze", {"PIPES": pipes, "SOURCES": sources, **outputs})
    styles = {
        x.customProperty("netrel/output"): x.styleManager() for x in project.mapLayers().values()
    }
    assert styles["pipes"].currentStyle() == "Critical pipes"
    assert "Drop in system reliability" in styles["pipes"].styles()
    assert styles["nodes"].currentStyle() == "Days a year without water"


@pytest.mark.parametrize("name", ["mains.gpkg", "mains.shp"])
def test_an_input_is_never_replaced(tmp_path, name):
    path = saved_pipes(tmp_path / name)
    for parameter in ("OUT_PIPES", "REPORT"):
        with pytest.raises(QgsProcessingException, match="is an input of this run"):
            analyze(PIPES=path, **{parameter: path})
    assert QgsVectorLayer(path).fields().names()[-2:] == ["street", "rank"]


def test_a_result_may_join_its_input_in_a_geopackage_but_not_replace_it(tmp_path):
    path = saved_pipes(tmp_path / "mains.gpkg")
    table = f"ogr:dbname='{path}' table=\"{{}}\" (geom)"
    with pytest.raises(QgsProcessingException, match="is an input of this run"):
        analyze(PIPES=f"{path}|layername=mains", OUT_PIPES=table.format("MAINS"))
    analyze(PIPES=f"{path}|layername=mains", OUT_PIPES=table.format("result"))
    assert column(QgsVectorLayer(f"{path}|layername=result"), "street") == list("abcde")
    assert column(QgsVectorLayer(f"{path}|layername=mains"), "rank") == ["mine"] * 5


@pytest.mark.parametrize(
    ("kind", "keys", "name"),
    [("long", [3, 8], "fid"), ("long", [8, 8], "in_fid"), ("string", ["x", "y"], "in_fid")],
)
def test_an_inputs_fid_is_kept_whether_or_not_it_can_be_the_key(tmp_path, kind, keys, name):
    lines = ("LineString (0 0, 9 0)", "LineString (9 0, 9 9)")
    uri = f"LineString?crs=EPSG:2180&field=street:string&field=fid:{kind}"
    pipes = memory_layer(uri, zip(lines, "ab", keys, strict=True))
    for target in (tmp_path / "a.gpkg", f"ogr:dbname='{tmp_path / 'b.gpkg'}' table=\"t\" (geom)"):
        layer = QgsVectorLayer(analyze(PIPES=pipes, OUT_PIPES=target)["OUT_PIPES"])
        assert column(layer, name) == keys
        assert column(layer, "street") == ["a", "b"]
        assert column(layer, "cut_nodes") == [2, 1]


def test_qgis_still_measures_after_a_file_is_written(tmp_path):
    # A system that no other test has used, since QGIS keeps the transformations it has made.
    crs = QgsCoordinateReferenceSystem("EPSG:25833")
    pipes, sources = ring_with_spur()
    for layer in (pipes, sources):
        layer.setCrs(crs)
    analyze(PIPES=pipes, SOURCES=sources, OUT_PIPES=tmp_path / "p.gpkg")
    ruler = QgsDistanceArea()
    ruler.setSourceCrs(crs, QgsCoordinateTransformContext())
    ruler.setEllipsoid("EPSG:7019")
    assert ruler.measureLength(pipes.getFeature(1).geometry()) == pytest.approx(100, rel=0.01)


def test_a_geopackage_with_other_layers_is_not_replaced(tmp_path):
    with pytest.raises(QgsProcessingException, match=r"holds other layers \(mains\)"):
        analyze(OUT_PIPES=saved_pipes(tmp_path / "city.gpkg"))


@pytest.mark.parametrize("name", ["p.gpkg", "p.shp"])
def test_an_output_that_is_open_in_qgis_is_refused(tmp_path, project, name):
    path = analyze(OUT_PIPES=tmp_path / name)["OUT_PIPES"]
    project.addMapLayer(QgsVectorLayer(path, "last week"))
    with pytest.raises(QgsProcessingException, match="open in QGIS as the layer 'last week'"):
        analyze(OUT_PIPES=path)
    project.removeAllMapLayers()
    assert analyze(OUT_PIPES=path)["OUT_PIPES"] == path


def test_a_locked_output_is_refused(tmp_path):
    path = analyze(OUT_PIPES=tmp_path / "p.gpkg")["OUT_PIPES"]
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(QgsProcessingException, match="open in QGIS or another program"):
            analyze(OUT_PIPES=path)


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"OUT_PIPES": "a.shp", "OUT_NODES": "a.shp"}, "only one table"),
        ({"OUT_PIPES": "a.gpkg", "REPORT": "a.gpkg"}, "two outputs"),
        ({"OUT_PIPES": "a.docx"}, "cannot write this kind"),
        ({"OUT_PIPES": "gone/a.gpkg"}, "does not exist"),
    ],
)
def test_impossible_destinations_are_refused(tmp_path, outputs, message):
    with pytest.raises(QgsProcessingException, match=message):
        analyze(**{key: tmp_path / name for key, name in outputs.items()})
    assert not contents(tmp_path)


@pytest.mark.parametrize("percent", [0, 96])
def test_a_cancelled_run_leaves_earlier_results(tmp_path, percent):
    outputs = {"OUT_PIPES": tmp_path / "p.gpkg", "REPORT": tmp_path / "r.html"}
    analyze(**outputs)
    before, feedback = contents(tmp_path), RunFeedback()
    feedback.progressChanged.connect(lambda done: done >= percent and feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        analyze(feedback, AVAILABILITY=0.5, **outputs)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_a_full_disk_leaves_earlier_results(tmp_path, suffix):
    limits = pytest.importorskip("resource")
    outputs = {"OUT_PIPES": tmp_path / f"p{suffix}", "OUT_NODES": tmp_path / f"n{suffix}"}
    analyze(**outputs)
    before, usual = contents(tmp_path), limits.getrlimit(limits.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    largest = max(len(data) for name, data in before.items() if not name.endswith(".qml"))
    limits.setrlimit(limits.RLIMIT_FSIZE, (largest - 200, usual[1]))
    try:
        with pytest.raises(QgsProcessingException) as caught:
            analyze(AVAILABILITY=1 - 8e-9, **outputs)
    finally:
        limits.setrlimit(limits.RLIMIT_FSIZE, usual)
    assert "Earlier results are unchanged" in str(caught.value)
    assert contents(tmp_path) == before


def test_a_tool_with_a_format_of_its_own_writes_that_file(tmp_path):
    model = str(resource("examples", "paper_variant1.inp"))
    results = run("exportinp", {"INP": model, "OUTPUT": str(tmp_path / "copy.inp")})
    assert results["OUTPUT"] == str(tmp_path / "copy.inp")
    assert "[PIPES]" in (tmp_path / "copy.inp").read_text()
