"""The input layers side by side: their fields matched, their geometry in one CRS."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pyproj

from ...core.errors import InputError
from ...core.text import tr
from ..arrays import Floats
from ..columns.attributes import Attributes
from ..columns.fields import FieldOptions
from ..columns.schemas import LAYER_FIELDS
from ..columns.states import States, read_states
from ..geometry import POINT, Shapes
from ..layer import Layer
from ..plane import in_crs, layer_shapes
from ..problems import Findings


@dataclass(frozen=True, eq=False)
class Drawn:
    """One layer of the network. Its attributes use only the rows that are in service."""

    attributes: Attributes
    states: States
    shapes: Shapes
    geometry: gpd.GeoSeries | None

    @property
    def name(self) -> str:
        """What messages call the layer."""
        return self.attributes.layer.name

    @cached_property
    def places(self) -> Floats:
        """The x, y and z that stand for each row, or NaN."""
        return self.shapes.places(len(self.attributes))

    def plausible(
        self, name: str, values: Floats, low: float, high: float, findings: Findings
    ) -> Floats:
        """Blank and report values outside the range. A 0 below it is a common way to say blank."""
        wrong = (values < low) | (values > high)
        for row in np.flatnonzero(wrong & (values != 0) & self.attributes.used):
            text = tr("{column} is '{value}', which is implausible and counts as missing.")
            self.report_value(name, int(row), text, findings)
        return np.where(wrong, np.nan, values)

    def report_unreadable(self, findings: Findings) -> None:
        """Map the cells that were not understood, unless that is true of a whole large column."""
        text = tr("{column} is '{value}', which is not understood and counts as missing.")
        for name, cells in self.attributes.unreadable.items():
            if len(cells.rows) <= max(20, len(self.attributes) // 2):
                for row in cells.rows.tolist():
                    self.report_value(name, row, text, findings)

    def report_value(self, name: str, row: int, text: str, findings: Findings) -> None:
        """Record a problem with one cell; ``text`` has places for its column and value."""
        attributes = self.attributes
        message = text.format(
            column=attributes.matches[name].column, value=attributes.cell(name, row)
        )
        findings.problem("value", self.name, attributes.id(row), message, self.places[row])


def draw_layer(
    layer: Layer,
    role: str,
    placed: tuple[Shapes, gpd.GeoSeries | None],
    options: FieldOptions,
    findings: Findings,
) -> Drawn:
    """Match a layer's fields, and set aside its abandoned and planned features."""
    attributes = Attributes(layer, role, LAYER_FIELDS[role], options)
    states = read_states(attributes)
    attributes.used = states.in_service.copy()
    if not states.in_service.all():
        findings.assume(
            tr(
                "{layer}: {n} features are abandoned, planned or out of service, and are left out."
            ).format(layer=layer.name, n=int((~states.in_service).sum()))
        )
    if not len(attributes):
        findings.warn(tr("{layer} has no features.").format(layer=layer.name))
    drawn = Drawn(attributes, states, *placed)
    counts = np.bincount(drawn.shapes.row, drawn.shapes.kind == POINT, len(attributes))
    for row in np.flatnonzero((counts > 1) & attributes.used & (role != "pipes")):
        text = tr("{id} has {n} points. Only one is used; make each a feature of its own.")
        message = text.format(id=attributes.id(row), n=int(counts[row]))
        findings.problem("geometry", layer.name, attributes.id(row), message, drawn.places[row])
    return drawn


def draw_layers(
    layers: Mapping[str, Layer],
    given_crs: pyproj.CRS | None,
    options: FieldOptions,
    findings: Findings,
) -> tuple[dict[str, Drawn], pyproj.CRS | None]:
    """Prepare each layer, and settle the CRS: the pipes', else the user's, else another layer's."""
    read = {role: layer_shapes(layer, findings) for role, layer in layers.items()}
    pipe_shapes, crs = read["pipes"]
    if crs is not None and given_crs is not None and all(own for _, own in read.values()):
        findings.warn(tr("--crs is not used, since every layer has a coordinate system."))
    if crs is None or not len(pipe_shapes):
        others = [(layers[role], *read[role]) for role in read if len(read[role][0])]
        crs = (given_crs if len(pipe_shapes) else None) or _borrowed_crs(
            layers["pipes"], pipe_shapes, others
        )
        crs = crs or given_crs or read["pipes"][1]
    drawn = {
        role: draw_layer(
            layer, role, in_crs(layer, *read[role], crs, given_crs, findings), options, findings
        )
        for role, layer in layers.items()
    }
    return drawn, crs


def _borrowed_crs(
    pipes: Layer, pipe_shapes: Shapes, others: list[tuple[Layer, Shapes, pyproj.CRS | None]]
) -> pyproj.CRS | None:
    """Take the CRS of a layer that lies where the pipes do."""
    known = [(layer, shapes, crs) for layer, shapes, crs in others if crs is not None]
    if not known or not len(pipe_shapes):
        return known[0][2] if known else None
    low, high = pipe_shapes.xyz[:, :2].min(axis=0), pipe_shapes.xyz[:, :2].max(axis=0)
    for _, shapes, crs in known:
        centre = np.median(shapes.xyz[:, :2], axis=0)
        if (np.abs(centre - (low + high) / 2) <= (high - low).max()).all():
            return crs
    raise InputError(
        tr(
            "{pipes} has no coordinate system, and its coordinates are not those of {layer}. "
            "Give its coordinate system with --crs."
        ).format(pipes=pipes.name, layer=known[0][0].name)
    )
