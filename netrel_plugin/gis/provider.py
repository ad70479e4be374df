"""The Processing provider ``netrel``."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core.package import version
from ..core.text import tr
from .engine_setup import use_profile_engine
from .icons import ICON_FILE, icon
from .libraries import library_problem


class NetRelProvider(QgsProcessingProvider):
    """One algorithm for each tool or, while a library is missing, one that says so."""

    def __init__(self) -> None:
        super().__init__()
        self.problem = library_problem()
        use_profile_engine()

    def id(self) -> str:
        """The prefix of the algorithms' ids."""
        return "netrel"

    def name(self) -> str:
        """The name in the toolbox."""
        return "NetRel"

    def longName(self) -> str:
        """The name with what it is for."""
        return tr("NetRel: reliability of water supply networks")

    def versionInfo(self) -> str:
        """NetRel's version."""
        return version()

    def icon(self) -> QIcon:
        """NetRel's icon."""
        return icon()

    def svgIconPath(self) -> str:
        """The icon for the model designer."""
        return str(ICON_FILE)

    def warningMessage(self) -> str:
        """What keeps NetRel from running, if anything."""
        return self.problem

    def supportsNonFileBasedOutput(self) -> bool:
        """Results may go to temporary layers and databases."""
        return True

    def loadAlgorithms(self) -> None:
        """Add the algorithms. The tools are imported only here, as they need the libraries."""
        if self.problem:
            self.addAlgorithm(_Unavailable(self.problem))
            return
        from ..tools.registry import NAMES, find_tool
        from .algorithm import ToolAlgorithm

        for name in NAMES:
            self.addAlgorithm(ToolAlgorithm(find_tool(name)))


class _Unavailable(QgsProcessingAlgorithm):
    """Stands in for the main algorithm, so that a script or model that calls it gets the remedy."""

    def __init__(self, problem: str) -> None:
        super().__init__()
        self.problem = problem

    def createInstance(self) -> _Unavailable:
        return _Unavailable(self.problem)

    def name(self) -> str:
        return "analyze"

    def displayName(self) -> str:
        return tr("Analyze network")

    def shortHelpString(self) -> str:
        return self.problem

    def initAlgorithm(self, configuration: Any = None) -> None:
        """There is nothing to ask for."""

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        raise QgsProcessingException(self.problem)
