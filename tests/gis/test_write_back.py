import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsVectorLayer,
)

from netrel_plugin.gis.feedback import RunFeedback
from tests.support.qgis_layers import column, memory_layer, ring_with_spur, run, save_layer

pytestmark = pytest.mark.usefixtures("provider")


@pytest.fixture
def parameters(project):
    pipes, sources = project.addMapLayers(ring_with_spur())
    return {"PIPES": pipes, "SOURCES": sources, "AVAILABILITY": 0.9, "WRITE_BACK": True}


def test_one_undo_takes_the_results_away_again(parameters):
    pipes, feedback = parameters["PIPES"], RunFeedback()
    results = run("analyze", parameters | {"OUT_PIPES": "TEMPORARY_OUTPUT"}, feedback)
    assert column(pipes, "is_bridge") == [False, False, False, False, True]
    assert column(pipes, "r_if_down") == column(results["OUT_PIPES"], "r_if_down")
    assert "netrel_origin" not in results["OUT_PIPES"].fields().names()
    assert "netrel_origin" not in feedback.result.tables["pipes"]
    assert pipes.undoStack().count() == 1
    pipes.undoStack().undo()
    assert pipes.fields().names() == ["street", "rank"]
    assert not pipes.isModified()


def test_a_second_run_replaces_the_results_but_never_the_users_own_field(parameters):
    pipes = parameters["PIPES"]
    run("analyze", parameters)
    names = pipes.fields().names()
    pipes.selectByIds([1, 2])
    chosen = QgsProcessingFeatureSourceDefinition(pipes.id(), True)
    run("analyze", parameters | {"PIPES": chosen, "AVAILABILITY": 0.5})
    assert pipes.fields().names() == names
    assert column(pipes, "rank") == ["mine"] * 5
    assert column(pipes, "nr_rank") == [1, 2, None, None, None]
    assert column(pipes, "p_up") == [0.5, 0.5, None, None, None]


def test_nodes_get_their_own_values_whatever_their_order(parameters, project):
    rows = [("Point (200 100)",), (None,), ("Point (100 100)",)]
    nodes = project.addMapLayer(memory_layer("Point?crs=EPSG:2180", rows))
    run("analyze", parameters | {"NODES": nodes})
    far_corner = 1 - (1 - 0.9**2) ** 2
    assert column(nodes, "r_mech")[::2] == pytest.approx([0.9 * far_corner, far_corner])
    assert not column(nodes, "r_mech")[1]


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_the_edit_can_be_saved_to_a_file(parameters, project, tmp_path, suffix):
    path = save_layer(parameters["PIPES"], tmp_path / f"mains{suffix}")
    pipes = project.addMapLayer(QgsVectorLayer(path, "mains"))
    run("analyze", parameters | {"PIPES": pipes, "AVAILABILITY": 0.999999991})
    assert "p_up" not in QgsVectorLayer(path).fields().names()
    assert pipes.commitChanges(), pipes.commitErrors()
    saved = QgsVectorLayer(path)
    assert column(saved, "p_up") == pytest.approx([0.999999991] * 5, abs=1e-12)
    assert column(saved, "is_bridge") == [0, 0, 0, 0, 1]
    assert column(saved, "lost_m3") == [None] * 5


def test_a_layer_that_cannot_be_edited_is_refused_before_the_run(parameters, project):
    parameters["PIPES"].setReadOnly(True)
    with pytest.raises(QgsProcessingException, match="cannot be written into 'mains'"):
        run("analyze", parameters)
    with pytest.raises(QgsProcessingException, match="open in the project"):
        run("analyze", parameters | {"PIPES": ring_with_spur()[0]})


@pytest.mark.parametrize("cause", ["changed during the run", "it was removed"])
def test_a_layer_that_changed_meanwhile_is_left_alone(parameters, project, provider, cause):
    pipes, context, feedback = parameters["PIPES"], QgsProcessingContext(), RunFeedback()
    context.setProject(project)
    algorithm = provider.algorithm("analyze").create()
    assert algorithm.prepare(parameters | {"OUT_PIPES": "TEMPORARY_OUTPUT"}, context, feedback)
    if "changed" in cause:
        pipes.dataProvider().deleteFeatures([2])
    else:
        project.takeMapLayer(pipes)
    algorithm.runPrepared(parameters | {"OUT_PIPES": "TEMPORARY_OUTPUT"}, context, feedback)
    results = algorithm.postProcess(context, feedback)
    assert cause in str(feedback.error)
    assert pipes.fields().names() == ["street", "rank"]
    assert context.takeResultLayer(results["OUT_PIPES"]).featureCount() == 5
