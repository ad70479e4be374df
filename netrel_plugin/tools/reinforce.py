"""The ``reinforce`` tool: what to build first within a budget."""

from __future__ import annotations

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.text import tr
from ..output.problems import PROBLEMS
from ..output.result import Result
from .networks import NETWORK_INPUTS, NetworkOptions
from .tool import Inputs, Tool


def _run(inputs: Inputs, options: NetworkOptions, progress: Progress) -> Result:
    raise InputError(tr("Planning reinforcements is not available yet."))


TOOL = Tool(
    name="reinforce",
    title="Plan reinforcements",
    group="Planning",
    help="Chooses what to build within a budget for the largest cut in unserved water.",
    inputs=NETWORK_INPUTS,
    options=NetworkOptions,
    outputs=(PROBLEMS,),
    figures=(),
    run=_run,
)
