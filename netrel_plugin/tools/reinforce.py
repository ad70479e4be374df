"""The ``reinforce`` tool: what to build first within a budget."""

from __future__ import annotations

from dataclasses import replace

from ..core.notes import Note
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..network.inp.settings_table import TABLE_NAME
from ..network.layer import Layer
from ..network.model import Network
from ..output.by_tool import reinforcement_fields as fields
from ..output.by_tool.reinforcement import plan_result
from ..output.problems import PROBLEMS
from ..output.result import Result
from ..planning.reinforce.options import ReinforceOptions
from ..planning.reinforce.plan import plan_works
from ..planning.reinforce.routes import ROLE
from . import importinp
from .networks import NETWORK_INPUTS, load_network, require_source
from .parts import has_engine
from .tool import Input, Inputs, Tool

_CANDIDATES = Input(
    ROLE,
    "line",
    "Candidate links",
    "New links that could be built, each from one node to another, with diam_mm and cost if "
    "known. Without them, short links that close a loop are proposed.",
)
_SETTINGS = next(output for output in importinp.TOOL.outputs if output.name == TABLE_NAME)


def reinforce(
    network: Network,
    options: ReinforceOptions,
    progress: Progress = SILENT,
    candidates: Layer | None = None,
) -> Result:
    """Plan the works on a loaded network, and check them where it has a hydraulic model."""
    require_source(network)
    notes: list[Note] = []
    if options.hydraulics and network.has_hydraulics and not has_engine(options, notes):
        options = replace(options, hydraulics=False)
    result = plan_result(plan_works(network, candidates, options, progress), options)
    return replace(result, notes=(*notes, *result.notes))


def _run(inputs: Inputs, options: ReinforceOptions, progress: Progress) -> Result:
    layers, own = dict(inputs.layers), options
    candidates = layers.pop(ROLE, None)
    if candidates is not None:
        others = (text for text in options.fields if not text.lower().startswith(f"{ROLE}."))
        own = replace(options, fields=tuple(others))
    reading = progress.part(0, 0.03, tr("Reading the network"))
    network = load_network(replace(inputs, layers=layers), own, reading)
    return reinforce(network, options, progress.part(0.03, 1), candidates)


TOOL = Tool(
    name="reinforce",
    title="Plan reinforcements",
    group="Planning",
    help="Chooses which pipes to renew or twin, and which links and valves to add, for the "
    "largest cut in expected unserved water within a budget. Gives the works in build order, "
    "the curve of gain against cost, and the reinforced network. Where pressures can be "
    "computed, it counts water lost to low pressure too and checks the finished plan.",
    inputs=(*NETWORK_INPUTS, _CANDIDATES),
    options=ReinforceOptions,
    outputs=(
        fields.PLAN,
        fields.PLAN_PIPES,
        fields.OUTAGES,
        fields.PIPES,
        fields.NODES,
        fields.VALVES,
        replace(_SETTINGS, in_report=False),
        PROBLEMS,
    ),
    figures=fields.FIGURES,
    run=_run,
)
