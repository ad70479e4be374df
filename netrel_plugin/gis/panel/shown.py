"""The groups of temporary layers that the panel puts on the map."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import QgsLayerTreeGroup, QgsProject, QgsVectorLayer

from ..styling import OUTPUT_PROPERTY

_GROUP_PROPERTY = "netrel/panel"
_NO_WARNING = "skipMemoryLayersCheck"


def own_layers(project: QgsProject, kind: str = "") -> list[QgsVectorLayer]:
    """List the panel's temporary layers. One that was made permanent belongs to the user."""
    layers = (node.layer() for group in _groups(project, kind) for node in group.findLayers())
    return [
        layer
        for layer in layers
        if layer is not None
        and layer.providerType() == "memory"
        and layer.customProperty(OUTPUT_PROPERTY)
    ]


def _groups(project: QgsProject, kind: str) -> list[QgsLayerTreeGroup]:
    groups = project.layerTreeRoot().findGroups(True)
    tagged = ((group, group.customProperty(_GROUP_PROPERTY)) for group in groups)
    return [group for group, tag in tagged if tag and kind in ("", tag)]


class Shown:
    """One group of layers, which the next of its kind replaces.

    Only ids are kept, so the user may remove a layer, or close the project, at any time.
    """

    def __init__(self, project: QgsProject, kind: str) -> None:
        self._project, self._kind = project, kind
        self._ids: dict[str, str] = {}

    def show(self, title: str, layers: Mapping[str, QgsVectorLayer], passing: bool = True) -> None:
        """Put named layers on top of the map, the first uppermost.

        QGIS does not warn that ``passing`` layers are lost when the project is closed.
        """
        self.clear()
        group = self._project.layerTreeRoot().insertGroup(0, title)
        group.setCustomProperty(_GROUP_PROPERTY, self._kind)
        self._project.addMapLayers(list(layers.values()), False)
        for name, layer in layers.items():
            layer.setCustomProperty(_NO_WARNING, int(passing))
            group.addLayer(layer)
            self._ids[name] = layer.id()
        self.set_visible(True)

    def add(self, name: str, layer: QgsVectorLayer, above: str) -> bool:
        """Add a passing layer to the group. Returns False if the user has removed the group."""
        for group in _groups(self._project, self._kind):
            ids = group.findLayerIds()
            place = ids.index(self._ids[above]) if self._ids.get(above) in ids else 0
            layer.setCustomProperty(_NO_WARNING, 1)
            group.insertLayer(place, self._project.addMapLayer(layer, False))
            self._ids[name] = layer.id()
            return True
        return False

    def set_expanded(self, expanded: bool) -> None:
        """Show or hide the group's legend."""
        for group in _groups(self._project, self._kind):
            group.setExpanded(expanded)

    def layer(self, name: str) -> QgsVectorLayer | None:
        """Return a layer, unless it has been removed."""
        return self._project.mapLayer(self._ids.get(name, ""))

    def layers(self) -> list[QgsVectorLayer]:
        """Return the layers that are still there, the uppermost first."""
        return [layer for layer in map(self.layer, self._ids) if layer is not None]

    def set_visible(self, visible: bool, name: str = "") -> None:
        """Tick or untick the group, or one of its layers."""
        root = self._project.layerTreeRoot()
        nodes = (
            [root.findLayer(self._ids.get(name, ""))]
            if name
            else _groups(self._project, self._kind)
        )
        for node in nodes:
            if node is not None:
                node.setItemVisibilityChecked(visible)
                node.setExpanded(not visible)  # the view misses a state that is set already
                node.setExpanded(visible)

    def clear(self) -> None:
        """Remove the temporary layers, those left in a saved project too."""
        self._ids = {}
        layers = own_layers(self._project, self._kind)
        if layers:
            self._project.removeMapLayers([layer.id() for layer in layers])
        for group in _groups(self._project, self._kind):
            group.removeCustomProperty(_GROUP_PROPERTY)
            if not group.children():
                group.parent().removeChildNode(group)
