"""The ``exportinp`` tool: layers as an EPANET model."""

from __future__ import annotations

from ..core.progress import Progress
from ..core.text import tr
from ..network.inp.read import model_of_text, network_of_model
from ..network.inp.write import inp_text
from ..output.by_tool.model_size import SIZE_FIGURES, model_size, size_headline
from ..output.result import Result
from .networks import NETWORK_INPUTS, NetworkOptions, load_network
from .tool import Inputs, Tool


def _run(inputs: Inputs, options: NetworkOptions, progress: Progress) -> Result:
    network = load_network(inputs, options, progress.part(0, 0.6, tr("Reading the network")))
    text, notes = inp_text(network)
    # The figures are those of the file as it reads back, so that they show any loss.
    checking = progress.part(0.7, 1, tr("Checking the file"))
    written = network_of_model(model_of_text(text, network.name, checking), network.name)
    summary = model_size(written)
    return Result(
        "exportinp",
        tr("EPANET model of {name}").format(name=network.name),
        {},
        summary,
        (*network.notes, *notes),
        headlines=(size_headline(summary),),
        document=text,
        detail=network,
    )


TOOL = Tool(
    name="exportinp",
    title="Export EPANET model",
    group="Data",
    help="Writes the hydraulic model that NetRel builds from layers as an INP file, with the "
    "repaired topology and every default filled in. Given an INP file, it writes a clean copy. "
    "Compare the total demand that it reports with your own.",
    inputs=NETWORK_INPUTS,
    options=NetworkOptions,
    outputs=(),
    figures=SIZE_FIGURES,
    run=_run,
    document="inp",
)
