"""Showing NetRel in the language of QGIS."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTranslator

from ..core.package import resource
from ..core.text import CONTEXT, set_translator


def start_translating() -> None:
    """Use ``resources/i18n/netrel_LOCALE.qm``, if there is one for QGIS's language."""
    translator = QTranslator()
    if translator.load(f"netrel_{QgsApplication.locale()}", str(resource("i18n"))):
        set_translator(lambda text: translator.translate(CONTEXT, text.encode()) or text)


def stop_translating() -> None:
    """Go back to English."""
    set_translator(None)
