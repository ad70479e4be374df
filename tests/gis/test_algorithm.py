import geopandas as gpd
import pytest
from qgis.core import (
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingParameterDefinition,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer

from netrel_plugin.core.options import describe
from netrel_plugin.core.package import resource
from netrel_plugin.core.progress import SILENT
from netrel_plugin.gis.feedback import RunFeedback
from netrel_plugin.gis.parameters import decimals, tool_parameters
from netrel_plugin.tools.arguments import gather
from netrel_plugin.tools.registry import NAMES, find_tool
from tests.support.qgis_layers import column, memory_layer, ring_with_spur, run, save_layer

pytestmark = pytest.mark.usefixtures("provider", "project")

PAPER = str(resource("examples", "paper_variant1.inp"))
TEMPORARY = dict.fromkeys(("OUT_PIPES", "OUT_NODES"), "TEMPORARY_OUTPUT")
P = 0.9
RING_AND_SPUR = (P**4 + 4 * P**3 * (1 - P)) * P


def ring(**more):
    pipes, sources = ring_with_spur()
    return {"PIPES": pipes, "SOURCES": sources, "AVAILABILITY": P, **TEMPORARY, **more}


def selection(layer, ids):
    layer.selectByIds(ids)
    return QgsProcessingFeatureSourceDefinition(layer.id(), True)


@pytest.mark.parametrize("name", NAMES)
def test_every_tool_is_an_algorithm_with_help_and_tooltips(provider, name):
    tool, algorithm = find_tool(name), provider.algorithm(name)
    assert tool.help[:30] in algorithm.shortHelpString()
    assert all(x.help() and x.description() for x in algorithm.parameterDefinitions())
    assert all(algorithm.outputDefinition(figure.name) for figure in tool.figures)
    assert len(algorithm.parameterDefinitions()) == len(list(tool_parameters(tool)))
    for option in describe(tool.options):
        parameter = algorithm.parameterDefinition(option.parameter)
        advanced = parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced
        assert bool(advanced) == option.advanced
        if option.kind == "float" and option.default:
            assert round(option.default, decimals(option)) == pytest.approx(option.default, 1e-3)


def test_layers_give_styled_results_and_figures():
    feedback = RunFeedback()
    results = run("analyze", ring(), feedback)
    pipes = results["OUT_PIPES"]
    assert results["r_system"] == pytest.approx(RING_AND_SPUR)
    assert results["r_total"] is None
    assert column(pipes, "street") == list("abcde")
    assert column(pipes, "is_bridge") == [False, False, False, False, True]
    assert column(pipes, "wwpw_net") == [None] * 5
    assert pipes.crs().authid() == "EPSG:2180"
    assert pipes.styleManager().currentStyle() == "Critical pipes"
    assert "Drop in system reliability" in pipes.styleManager().styles()
    assert feedback.result.headlines[0] in feedback.textLog()
    assert feedback.result.notes[0].text in feedback.textLog()


def test_a_model_gives_the_same_numbers_as_the_library():
    results = run("analyze", {"INP": PAPER, **TEMPORARY})
    tool = find_tool("analyze")
    expected = tool.execute(*gather(tool, {"inp": PAPER}), SILENT).tables
    for name, field in (("nodes", "r_mech"), ("nodes", "r_total"), ("pipes", "lost_m3")):
        found = column(results[f"OUT_{name.upper()}"], field)
        found = [float("nan") if value is None else value for value in found]
        assert found == pytest.approx(expected[name][field].tolist(), nan_ok=True)
    assert not results["OUT_PIPES"].crs().isValid()


def test_a_choice_may_be_given_by_name_or_position(provider):
    position = provider.algorithm("analyze").parameterDefinition("METHOD").options().index
    for value in ("factoring", position("factoring")):
        feedback = RunFeedback()
        run("analyze", ring(METHOD=value), feedback)
        assert "factoring" in dict(feedback.result.settings).values()


def test_curved_measured_pipes_are_analysed_and_returned_unchanged():
    lines = ["CompoundCurveZM (CircularStringZM (0 0 1 0, 50 50 2 5, 100 0 3 9))"]
    lines += ["CompoundCurveZM ((100 0 3 0, 0 0 1 7))"]
    pipes = memory_layer("CompoundCurveZM?crs=EPSG:2180", [(line,) for line in lines])
    results = run("analyze", ring(PIPES=pipes))
    assert results["r_system"] == pytest.approx(1 - (1 - P) ** 2)
    assert results["OUT_PIPES"].wkbType() == QgsWkbTypes.Type.CompoundCurveZM
    shapes = [
        [f.geometry().asWkt() for f in x.getFeatures()] for x in (pipes, results["OUT_PIPES"])
    ]
    assert shapes[0] == shapes[1]


@pytest.mark.parametrize("kind", ["delimitedtext", "virtual", "spatialite"])
def test_any_provider_serves_as_the_pipes(project, tmp_path, kind):
    pipes = project.addMapLayer(ring_with_spur()[0])
    rows = "".join(f"{x.geometry().asWkt()};{x['street']}\n" for x in pipes.getFeatures())
    (tmp_path / "p.txt").write_text(f"shape;street\n{rows}")
    database = f"dbname='{tmp_path / 'p.sqlite'}' table=\"mains\" (geometry)"
    save_layer(pipes, tmp_path / "p.sqlite", "SpatiaLite")
    text = (tmp_path / "p.txt").as_uri()
    uris = {
        "delimitedtext": f"{text}?delimiter=;&wktField=shape&crs=EPSG:2180",
        "virtual": "?query=select * from mains",
        "spatialite": database,
    }
    results = run("analyze", ring(PIPES=QgsVectorLayer(uris[kind], "other", kind)))
    assert results["r_system"] == pytest.approx(RING_AND_SPUR)
    assert column(results["OUT_PIPES"], "street") == list("abcde")


def test_a_raster_layer_gives_the_elevations(tmp_path):
    grid = tmp_path / "ground.asc"
    header = "ncols 2\nnrows 2\nxllcorner -200\nyllcorner -200\ncellsize 300\n"
    grid.write_text(header + "37.5 37.5\n37.5 37.5\n")
    grid.with_suffix(".prj").write_text(ring_with_spur()[0].crs().toWkt())
    pipes = memory_layer(
        "LineString?crs=EPSG:2180&field=diam_mm:double", [("LineString (0 0, 100 0)", 150)]
    )
    sources = memory_layer("Point?crs=EPSG:2180&field=head_m:double", [("Point (0 0)", 90)])
    given = {"PIPES": pipes, "SOURCES": sources, "DEM": QgsRasterLayer(str(grid), "ground")}
    run("exportinp", given | {"TOTAL_DEMAND": 1, "OUTPUT": str(tmp_path / "model.inp")})
    assert "37.5" in (tmp_path / "model.inp").read_text()


def test_a_spreadsheet_given_by_path_is_read_as_people_save_it(tmp_path):
    plain = resource("examples", "planning", "pump_station.csv")
    (tmp_path / "b.csv").write_text(plain.read_text("utf-8").replace(",", ";"), "utf-16")
    found = [
        run("station", {"BLOCKS": str(path), "OUT_STATIONS": "TEMPORARY_OUTPUT"})["OUT_STATIONS"]
        for path in (plain, tmp_path / "b.csv")
    ]
    assert found[0].getFeature(1).attributes() == found[1].getFeature(1).attributes()


def test_an_outage_of_selected_pipes_plays_on_the_time_slider(project):
    pipes = project.addMapLayer(run("importinp", {"INP": PAPER, **TEMPORARY})["OUT_PIPES"])
    outputs = dict.fromkeys(("OUT_TIMELINE", "OUT_SHUTOFF"), "TEMPORARY_OUTPUT")
    results = run("outage", {"INP": PAPER, "FAILED_LINKS_LAYER": selection(pipes, [4]), **outputs})
    assert column(results["OUT_SHUTOFF"], "link_id") == [pipes.getFeature(4)["link_id"]]
    assert results["OUT_TIMELINE"].temporalProperties().isActive()


def test_a_layer_filter_and_a_selection_limit_the_network(project):
    parameters = ring()
    pipes = project.addMapLayer(parameters["PIPES"])
    pipes.setSubsetString("street <> 'e'")
    assert run("analyze", parameters)["r_system"] == pytest.approx(RING_AND_SPUR / P)
    chosen = parameters | {"PIPES": selection(pipes, [1, 2])}
    assert run("analyze", chosen)["r_system"] == pytest.approx(P**2)
    with pytest.raises(QgsProcessingException, match="Nothing is selected in 'mains'"):
        run("analyze", parameters | {"PIPES": selection(pipes, [])})


def test_selected_nodes_without_ids_serve_as_terminals(project):
    rows = [(f"Point ({xy})",) for xy in ("100 0", "200 100", "100 100")]
    nodes = project.addMapLayer(memory_layer("Point?crs=EPSG:2180", rows))
    results = run("analyze", ring(NODES=nodes, TERMINAL_NODES_LAYER=selection(nodes, [2, 3])))
    assert results["r_system"] == pytest.approx(P)


def test_pipes_selected_in_a_result_limit_the_outages(project):
    parameters = {"INP": PAPER, "TOTAL": False, **TEMPORARY}
    earlier = project.addMapLayer(run("analyze", parameters | {"HYDRAULICS": False})["OUT_PIPES"])
    pipes = run("analyze", parameters | {"ONLY_LINKS_LAYER": selection(earlier, [3, 5])})[
        "OUT_PIPES"
    ]
    simulated = [row + 1 for row, x in enumerate(column(pipes, "sim_status")) if x != "skipped"]
    assert simulated == [3, 5]


def test_picking_from_an_unrelated_layer_is_refused():
    other = memory_layer("Point?crs=EPSG:2180", [("Point (5 5)",)], "trees")
    with pytest.raises(QgsProcessingException, match="'trees' has no field node_id"):
        run("analyze", ring(TERMINAL_NODES_LAYER=other))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"SOURCES": None}, "has no source"),
        ({"PIPES": None, "SOURCES": None, "INP": "gone.inp"}, "gone.inp"),
    ],
)
def test_bad_input_gives_its_message_and_no_traceback(change, message):
    with pytest.raises(QgsProcessingException, match=message) as caught:
        run("analyze", ring(**change))
    assert "Traceback" not in str(caught.value)


def test_runs_in_the_background_survive_the_removal_of_their_inputs(provider, project, qgis_app):
    for _ in range(3):  # QGIS reuses its threads
        parameters, context, feedback = ring(), QgsProcessingContext(), RunFeedback()
        context.setProject(project)
        for name in ("PIPES", "SOURCES"):
            parameters[name] = project.addMapLayer(parameters[name]).id()
        task = QgsProcessingAlgRunnerTask(
            provider.algorithm("analyze"), parameters, context, feedback
        )
        project.removeAllMapLayers()
        loop, outcomes = QEventLoop(), []
        task.executed.connect(lambda _, results, keep=outcomes.append: keep(dict(results)))
        task.executed.connect(loop.quit)
        QTimer.singleShot(120_000, loop.quit)
        qgis_app.taskManager().addTask(task)
        loop.exec()
        assert outcomes[0]["r_system"] == pytest.approx(RING_AND_SPUR)
        assert context.takeResultLayer(outcomes[0]["OUT_PIPES"]).renderer().type() == "RuleRenderer"


def test_a_model_chains_the_analysis_to_another_algorithm(tmp_path):
    import processing

    source = QgsProcessingModelChildParameterSource
    model = QgsProcessingModelAlgorithm("chain")
    first = QgsProcessingModelChildAlgorithm("netrel:analyze")
    first.setChildId("first")
    first.addParameterSources("INP", [source.fromStaticValue(PAPER)])
    first.addParameterSources("HYDRAULICS", [source.fromStaticValue(False)])
    second = QgsProcessingModelChildAlgorithm("native:extractbyexpression")
    second.setChildId("second")
    second.addParameterSources("INPUT", [source.fromChildOutput("first", "OUT_PIPES")])
    second.addParameterSources("EXPRESSION", [source.fromStaticValue("rank <= 3")])
    worst = QgsProcessingModelOutput("worst", "worst")
    worst.setChildId("second")
    worst.setChildOutputName("OUTPUT")
    second.setModelOutputs({"worst": worst})
    model.addChildAlgorithm(first)
    model.addChildAlgorithm(second)
    model.updateDestinationParameters()
    (target,) = model.destinationParameterDefinitions()
    processing.run(model, {target.name(): str(tmp_path / "worst.gpkg")})
    assert sorted(gpd.read_file(tmp_path / "worst.gpkg")["rank"]) == [1, 2, 3]
