"""Putting a result's themes on a layer, as named layer styles."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ..output.display import Units
from ..output.formats.styles import named_styles
from ..output.result import Output

# Properties of a result layer: the output that it holds, such as "pipes", and its run's title and
# headlines. Each named style keeps its own copy, so set them before applying the styles.
OUTPUT_PROPERTY = "netrel/output"
TITLE_PROPERTY = "netrel/title"
HEADLINES_PROPERTY = "netrel/headlines"
_BLANK = "netrel/blank"  # a layer cannot be without a style


@dataclass(frozen=True)
class LayerStyles:
    """The QML of each theme that has values, by its translated title; the default comes first."""

    output: str
    by_title: dict[str, str]

    @classmethod
    def of(cls, output: Output, frame: pd.DataFrame, units: Units = "metric") -> LayerStyles:
        """Build the styles of a result table."""
        return cls(output.name, named_styles(output, frame, units))

    def apply(self, layer: QgsVectorLayer) -> None:
        """Replace the layer's styles. Switch with ``styleManager().setCurrentStyle(title)``."""
        manager = layer.styleManager()
        blank = manager.currentStyle()
        for title in set(manager.styles()) - {blank}:
            manager.removeStyle(title)
        manager.renameStyle(blank, _BLANK)
        layer.setCustomProperty(OUTPUT_PROPERTY, self.output)
        for title, text in self.by_title.items():
            document = QDomDocument()
            document.setContent(text)
            layer.importNamedStyle(document)
            manager.addStyleFromLayer(title)
        manager.setCurrentStyle(next(iter(self.by_title)))
        manager.removeStyle(_BLANK)
        layer.triggerRepaint()
