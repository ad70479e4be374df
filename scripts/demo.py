"""Analyse the example town through QGIS, and write what a user would have afterwards.

Usage: python -m scripts.demo [FOLDER]    with the Python that QGIS uses
"""

import os
import sys
import tempfile
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsLayoutExporter,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsReferencedRectangle,
)

from netrel_plugin import classFactory
from netrel_plugin.gis.example import load_example
from netrel_plugin.gis.extent import extent_of
from netrel_plugin.gis.feedback import RunFeedback
from netrel_plugin.gis.layout import layout_of_shown_results

TABLES = ("summary", "pipes", "nodes", "problems")  # from the bottom of the layer list up
FILES = {
    "town_result.gpkg": "the results, with their styles",
    "town.qgz": "a QGIS project with the inputs, the results and a print layout",
    "town_map.png": "the map",
    "town_map.pdf": "the map for printing",
    "town_report.html": "the report",
}


def analyse(project: QgsProject, folder: Path) -> tuple[str, ...]:
    """Run ``netrel:analyze`` on the town's layers, add the results, and return the headlines."""
    inputs = {layer.name(): layer for layer in load_example(project, folder)}
    parameters = {name.upper(): inputs[f"Town {name}"] for name in ("pipes", "nodes", "valves")}
    for name in TABLES:
        target = QgsProcessingOutputLayerDefinition(str(folder / "town_result.gpkg"), project)
        parameters[f"OUT_{name.upper()}"] = target
    parameters["REPORT"] = str(folder / "town_report.html")
    context, feedback = QgsProcessingContext(), RunFeedback()
    context.setProject(project)
    algorithm = QgsApplication.processingRegistry().algorithmById("netrel:analyze")
    results, succeeded = algorithm.run(parameters, context, feedback)
    if not succeeded or feedback.result is None:
        sys.exit(str(feedback.error or feedback.textLog()))
    root = project.layerTreeRoot()
    root.children()[0].setItemVisibilityChecked(False)
    root.children()[0].setExpanded(False)
    for name in TABLES:
        layer = QgsProcessingUtils.mapLayerFromString(results[f"OUT_{name.upper()}"], context)
        layer.setName(name.capitalize())
        project.addMapLayer(context.takeResultLayer(layer.id()), False)
        root.insertLayer(0, layer).setItemVisibilityChecked(name != "problems")
    view = QgsReferencedRectangle(extent_of(inputs.values(), project.crs()), project.crs())
    project.viewSettings().setDefaultViewExtent(view)
    return feedback.result.headlines


def publish(project: QgsProject, folder: Path) -> None:
    """Write the map as a picture and as a PDF, and the project."""
    exporter = QgsLayoutExporter(layout_of_shown_results(project))
    settings = QgsLayoutExporter.PdfExportSettings()
    printed = exporter.exportToPdf(str(folder / "town_map.pdf"), settings)
    drawn = exporter.renderPageToImage(0, dpi=150).save(str(folder / "town_map.png"))
    exported = drawn and printed == QgsLayoutExporter.ExportResult.Success
    if not (exported and project.write(str(folder / "town.qgz"))):
        sys.exit(f"The map or the project could not be written to {folder}. {project.error()}")


def main() -> None:
    """Start QGIS without a window and with a profile of its own, and run the demonstration."""
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "build/demo").resolve()
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as profile:
        os.environ["QGIS_CUSTOM_CONFIG_PATH"] = profile
        application = QgsApplication([], True)
        application.initQgis()
        plugin = classFactory(None)
        plugin.initProcessing()
        project = QgsProject.instance()
        print(*analyse(project, folder), "", sep="\n")
        publish(project, folder)
        project.clear()
        plugin.unload()
        application.exitQgis()
    for name, about in FILES.items():
        print(f"{folder / name}: {about}")


if __name__ == "__main__":
    main()
