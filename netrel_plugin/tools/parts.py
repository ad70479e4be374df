"""Which parts of an analysis are wanted, and whether the hydraulic ones can run."""

import os
from dataclasses import dataclass

from ..core.errors import EngineError
from ..core.notes import Note
from ..core.options import option
from ..core.text import tr
from ..hydraulics.options import EngineOptions, HydraulicsSwitch
from ..hydraulics.solver.engine import VARIABLE, find_engine


@dataclass(frozen=True, kw_only=True)
class PartOptions(HydraulicsSwitch):
    """Which parts of the analysis run."""

    total: bool = option(
        True,
        "Compute total reliability",
        "Finds how often each node has the required pressure, where the data allows.",
    )


def has_engine(options: EngineOptions, notes: list[Note]) -> bool:
    """With no engine installed the structural analysis still runs; a wrong setting is an error."""
    try:
        find_engine(options.engine)
    except EngineError as error:
        if options.engine or os.environ.get(VARIABLE):
            raise
        notes.append(Note("warning", tr("Pressure was not computed. {why}").format(why=error)))
        return False
    return True
