"""The ``importinp`` tool: an EPANET model as layers."""

from __future__ import annotations

from ..core.fields import Field
from ..core.notes import Note
from ..core.progress import Progress
from ..core.text import tr
from ..network.complete import complete_model
from ..network.inp.document import UNUSED_SECTIONS
from ..network.inp.read import network_of_model, read_model
from ..network.inp.settings_table import TABLE_NAME, settings_table
from ..network.options import CrsOptions, NetworkOptions
from ..output.by_tool.model_size import SIZE_FIGURES, model_size, size_headline
from ..output.definitions import LINK_ID, NODE_ID
from ..output.result import MapClass, Output, Result, Theme
from .tool import Input, Inputs, Tool

# These layers are the input of other tools, so their fields have input names.
_LINKS = Output(
    "pipes",
    "Pipes, pumps and valves",
    "line",
    (LINK_ID, Field("link_type", "text", "Type of link", "pipe, pump or valve.")),
    (
        Theme(
            "type",
            "Type of link",
            "link_type",
            (
                MapClass("Pump", "#d55e00", 1.4, "pump"),
                MapClass("Valve", "#1a1a1a", 1.4, "valve"),
                MapClass("Pipe", "#0072b2", 0.45, "pipe"),
            ),
        ),
    ),
)
_NODES = Output(
    "nodes",
    "Junctions, reservoirs and tanks",
    "point",
    (NODE_ID, Field("node_type", "text", "Type of node", "junction, reservoir or tank.")),
    (
        Theme(
            "type",
            "Type of node",
            "node_type",
            (
                MapClass("Reservoir", "#009e73", 4.0, "reservoir"),
                MapClass("Tank", "#e69f00", 4.0, "tank"),
                MapClass("Junction", "#56b4e9", 1.2, "junction"),
            ),
        ),
    ),
)
_SETTINGS = Output(
    TABLE_NAME,
    "Model settings",
    "none",
    (
        Field("line", "int", "Line", "The order of the lines."),
        Field("section", "text", "Section", "The section of the INP file."),
        Field("text", "text", "Text", "The line as EPANET reads it, in the model's own units."),
    ),
)


def _run(inputs: Inputs, options: CrsOptions, progress: Progress) -> Result:
    path, reading = inputs.files["inp"], progress.part(0, 1, tr("Reading the model"))
    model = read_model(path, reading.part(0, 0.5))
    network = network_of_model(model, path.stem, reading.part(0.5, 0.9))
    network = complete_model(network, None, NetworkOptions(crs=options.crs))
    notes = list(network.notes)
    dropped = [name for name in UNUSED_SECTIONS if model.document.sections[name]]
    if dropped:
        text = tr("These sections do not affect pressures and are not imported: {names}.")
        notes.append(Note("assumption", text.format(names=", ".join(dropped))))
    if network.crs is None:
        text = tr("An INP file names no coordinate system. If you know it, give it with --crs.")
        notes.append(Note("assumption", text))
    summary = model_size(network)
    return Result(
        "importinp",
        tr("Layers of {name}").format(name=network.name),
        {
            _LINKS.name: network.link_table,
            _NODES.name: network.node_table,
            _SETTINGS.name: settings_table(model),
        },
        summary,
        tuple(notes),
        headlines=(size_headline(summary),),
        detail=network,
    )


TOOL = Tool(
    name="importinp",
    title="Import EPANET model",
    group="Data",
    help="Turns an INP file into a layer of links and a layer of nodes in SI units, with a table "
    "of its patterns, curves, controls, rules and options. Edit the layers, then analyse them or "
    "export them as a model again.",
    inputs=(Input("inp", "file", "EPANET model", "An INP file.", required=True, extension="inp"),),
    options=CrsOptions,
    outputs=(_LINKS, _NODES, _SETTINGS),
    figures=SIZE_FIGURES,
    run=_run,
)
