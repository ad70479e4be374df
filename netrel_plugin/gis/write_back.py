"""Writing results into the user's own layers, as one edit that can be undone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd
from qgis.core import QgsFeatureRequest, QgsField, QgsVectorDataProvider, QgsVectorLayer

from ..core.errors import InputError, OutputError
from ..core.fields import Field
from ..core.text import tr
from ..output.result import Output
from ..tools.tool import Tool
from .attributes import kind_of, new_field, values_of
from .layers import plain_wkb

WRITTEN_BACK = ("pipes", "nodes")
_IDS = ("link_id", "node_id")


def can_write_back(tool: Tool) -> bool:
    """Say whether a tool's results may be added to its input layers."""
    return tool.name == "analyze"


def check_editable(layer: QgsVectorLayer) -> None:
    """Raise `InputError` unless fields can be added to the layer and filled."""
    able, kinds = layer.dataProvider().capabilities(), QgsVectorDataProvider.Capability
    if layer.readOnly() or not (able & kinds.AddAttributes and able & kinds.ChangeAttributeValues):
        raise InputError(
            tr(
                "The results cannot be written into '{name}', as QGIS cannot edit it. Save it as "
                "a GeoPackage first, or untick that option."
            ).format(name=layer.name())
        )


def shapes_of(layer: QgsVectorLayer) -> dict[int, int]:
    """Fingerprint each feature's geometry, to tell later whether its id still means it."""
    features = layer.getFeatures(QgsFeatureRequest().setNoAttributes())
    return {feature.id(): hash(plain_wkb(feature.geometry())) for feature in features}


@dataclass(frozen=True, eq=False)
class WriteBack:
    """Result rows, indexed by feature id, for a layer whose `shapes_of` was ``shapes``."""

    output: Output
    rows: pd.DataFrame
    shapes: dict[int, int]

    def apply(self, layer: QgsVectorLayer) -> list[str]:
        """Add or replace the result fields and return their names. The edit is left unsaved.

        Features without a row get NULL, so that no value of an earlier run stays among the new.
        """
        if shapes_of(layer) != self.shapes:
            raise _refusal(layer, tr("its features changed during the run. Run it again"))
        if not (layer.isEditable() or layer.startEditing()):
            raise _refusal(layer, tr("QGIS cannot edit it"))
        defined = [field for field in self.output.fields if field.name not in _IDS]
        present = {name.lower() for name in layer.fields().names()}
        names = _target_names(present, defined, self.rows)
        fields = [x for x in defined if x.name in self.rows or names[x.name] in present]
        layer.beginEditCommand(tr("NetRel results"))
        try:
            self._fill(layer, {_position(layer, names[x.name], x): x for x in fields})
        except BaseException:
            layer.destroyEditCommand()
            raise
        layer.endEditCommand()
        layer.triggerRepaint()
        return [names[field.name] for field in fields]

    def _fill(self, layer: QgsVectorLayer, fields: dict[int, Field]) -> None:
        ids = self.rows.index.tolist()
        columns = {
            at: dict(
                zip(ids, values_of(self.rows[x.name], kind_of(layer.fields()[at])), strict=True)
            )
            for at, x in fields.items()
            if x.name in self.rows
        }
        for feature in list(layer.getFeatures()):
            old, fid = feature.attributes(), feature.id()
            new: dict[int, Any] = {at: columns.get(at, {}).get(fid) for at in fields}
            new = {at: value for at, value in new.items() if old[at] != value}
            if new and not layer.changeAttributeValues(fid, new, {at: old[at] for at in new}):
                raise _refusal(layer, tr("feature {id} cannot be changed").format(id=fid))


def _target_names(present: set[str], fields: list[Field], rows: pd.DataFrame) -> dict[str, str]:
    """Name the field for each result: ``nr_NAME`` where the user has one of that name.

    A layer with most of the result fields holds an earlier run's, which are replaced.
    """
    computed = [field.name for field in fields if field.name in rows]
    has_results = 2 * sum(name in present for name in computed) > len(computed)
    names = {}
    for field in fields:
        other = f"nr_{field.name}"[:10]
        is_users = other in present or (field.name in present and not has_results)
        names[field.name] = other if is_users else field.name
    return names


def _position(layer: QgsVectorLayer, name: str, field: Field) -> int:
    """Find a field, adding it if need be in a type that the layer's format has."""
    known = [x.lower() for x in layer.fields().names()]
    if name in known:
        return known.index(name)
    item = _storable(layer, name, field.kind) or _storable(layer, name, "int")
    if item is None or not layer.addAttribute(item):
        raise _refusal(layer, tr("the field {field} cannot be added").format(field=name))
    position = int(layer.fields().indexOf(name))
    layer.setFieldAlias(position, field.title)
    return position


def _storable(layer: QgsVectorLayer, name: str, kind: str) -> QgsField | None:
    """Databases need their own name for a type, and shapefiles a width."""
    item, provider = new_field(name, kind), layer.dataProvider()
    native = [x for x in provider.nativeTypes() if x.mType == item.type()]
    if not native:
        return None
    best = max(native, key=lambda x: (x.mMaxLen <= 0, x.mMaxLen))
    item.setTypeName(best.mTypeName)
    if provider.storageType() == "ESRI Shapefile":
        item.setLength({"text": 254, "float": 20, "int": 10}.get(kind, 1))
        item.setPrecision(12 if kind == "float" else 0)
    return item


def _refusal(layer: QgsVectorLayer, cause: str) -> OutputError:
    return OutputError(
        tr("The results were not written into '{name}': {cause}.").format(
            name=layer.name(), cause=cause
        )
    )
