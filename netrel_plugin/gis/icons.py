"""NetRel's icon."""

from qgis.PyQt.QtGui import QIcon

from ..core.package import resource

ICON_FILE = resource("icons", "netrel.svg")


def icon() -> QIcon:
    """Return the icon of the plugin, its menu and its algorithms."""
    return QIcon(str(ICON_FILE))
