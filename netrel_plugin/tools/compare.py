"""The ``compare`` tool: what each node gains or loses between two variants of a network."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np

from ..core.errors import InputError
from ..core.notes import Note
from ..core.progress import SILENT, Progress
from ..core.text import tr
from ..hydraulics.total import Total, TotalOptions, total_reliability
from ..network.arrays import Bools, Floats, Ints
from ..network.matching import in_crs_of, match_links, match_nodes
from ..network.model import Network
from ..output.analysis import DAYS_PER_YEAR
from ..output.by_tool.compare import CHANGES, FIGURES, LINKS, NO_CHANGE_DAYS
from ..output.columns import typed
from ..output.reasons import duration
from ..output.result import Output, Result
from ..reliability.availability import AvailabilityOptions, link_availability
from ..reliability.connectivity import StructureOptions, connectivity
from ..reliability.results import Structure
from .networks import NETWORK_INPUTS, NetworkOptions, load_network, require_source
from .parts import PartOptions, has_engine
from .tool import Input, Inputs, Tool

_NEW = "new_"

# fmt: off
NEW_INPUTS = (
    Input("new_inp", "file", "New variant: EPANET model", "The changed network as an INP file.",
        extension="inp"),
    Input("new_pipes", "line", "New variant: pipes",
        "The changed pipes. Any layer not given for the new variant is that of the old one."),
    Input("new_nodes", "point", "New variant: nodes", "If they differ."),
    Input("new_sources", "geometry", "New variant: sources", "If they differ."),
    Input("new_valves", "point", "New variant: isolation valves", "If they differ."),
    Input("new_tanks", "geometry", "New variant: tanks", "If they differ.", advanced=True),
    Input("new_pumps", "geometry", "New variant: pumps", "If they differ.", advanced=True),
    Input("new_prvs", "geometry", "New variant: pressure-reducing valves", "If they differ.",
        advanced=True),
    Input("new_customers", "point", "New variant: customers", "If they differ.", advanced=True),
    Input("new_settings", "table", "New variant: model settings", "If they differ.", advanced=True),
)
# fmt: on


@dataclass(frozen=True, kw_only=True)
class CompareOptions(
    PartOptions, AvailabilityOptions, StructureOptions, TotalOptions, NetworkOptions
):
    """All options of ``compare``. They hold for both variants."""


@dataclass(frozen=True, eq=False)
class _Variant:
    network: Network
    structure: Structure
    total: Total | None
    notes: tuple[Note, ...]

    def days(self) -> Floats:
        """Days without water, with the low and the high end of the interval, by nodes."""
        if (total := self.total) is not None:
            return DAYS_PER_YEAR * np.array([total.node_q, total.node_q_lo, total.node_q_hi])
        q, err = self.structure.node_q, self.structure.node_err
        return DAYS_PER_YEAR * np.array([q, q - err, q + err]).clip(0.0, 1.0)

    @property
    def counted(self) -> Bools:
        """The consumers that the system's figures are about."""
        served = self.network.consumers & self.structure.supplied
        return served if self.total is None else served & ~self.total.always_short


def compare(
    old: Network, new: Network, options: CompareOptions, progress: Progress = SILENT
) -> Result:
    """Compare each node's total reliability, or its structural one if a variant has no model."""
    match = match_nodes(old, new)
    if not (match >= 0).any():
        raise InputError(
            tr(
                "{old} and {new} have no node in common, by id or by place. Give two variants of "
                "one network."
            ).format(old=old.name, new=new.name)
        )
    notes: list[Note] = []
    wanted = options.hydraulics and options.total
    if wanted and old.has_hydraulics != new.has_hydraulics:
        text = tr("Only one variant has hydraulic data, so only lost connections are compared.")
        notes.append(Note("warning", text))
    hydraulic = wanted and old.has_hydraulics and new.has_hydraulics and has_engine(options, notes)
    before = _variant(old, options, hydraulic, progress.part(0, 0.5, tr("Old variant")))
    after = _variant(new, options, hydraulic, progress.part(0.5, 1, tr("New variant")))

    nodes = _node_table(before, after, match)
    figures = _figures(before, after, match, nodes)
    notes += _notes(before, after, match)
    return Result(
        "compare",
        tr("{new} against {old}").format(old=old.name, new=new.name),
        {CHANGES.name: nodes, LINKS.name: _link_table(old, new, match)},
        {key: None if value != value else value for key, value in figures.items()},
        tuple(notes),
        headlines=_headlines(figures),
    )


def _variant(
    network: Network, options: CompareOptions, hydraulic: bool, progress: Progress
) -> _Variant:
    require_source(network)
    availability = link_availability(network, options)
    split = 0.15 if hydraulic else 1.0
    structure = connectivity(network, availability, options, progress.part(0, split))
    notes, total = network.notes + availability.notes + structure.notes, None
    if hydraulic:
        total = total_reliability(
            network, availability, structure, options, progress.part(split, 1)
        )
        notes += total.notes
    return _Variant(network, structure, total, notes)


def _node_table(old: _Variant, new: _Variant, match: Ints) -> gpd.GeoDataFrame:
    """One row for each node of the new variant, and then for each that was removed."""
    removed = np.setdiff1d(np.arange(len(old.network.nodes)), match)
    rows = np.append(match, removed)
    before = np.where(rows >= 0, old.days()[:, rows], np.nan)
    after = np.hstack([new.days(), np.full((3, len(removed)), np.nan)])
    low, high = before[1] - after[2], before[2] - after[1]
    sure = np.clip(0.0, low, high)
    change = np.select(
        [rows < 0, np.arange(len(rows)) >= len(match), np.isnan(sure)],
        ["added", "removed", ""],
        np.select([sure >= NO_CHANGE_DAYS, sure < -NO_CHANGE_DAYS], ["gain", "loss"], "none"),
    )
    tables = new.network.node_table, old.network.node_table.iloc[removed]
    columns = {
        "node_id": np.concatenate([table["node_id"].to_numpy(object) for table in tables]),
        "change": change,
        "days_gain": before[0] - after[0],
        "gain_lo": low,
        "gain_hi": high,
        "gain_sure": sure,
        "days_old": before[0],
        "days_new": after[0],
        "r_old": 1 - before[0] / DAYS_PER_YEAR,
        "r_new": 1 - after[0] / DAYS_PER_YEAR,
    }
    gone = in_crs_of(tables[1].geometry.values, old.network, new.network)
    return _layer(CHANGES, columns, [*tables[0].geometry, *gone], new.network)


def _link_table(old: Network, new: Network, nodes: Ints) -> gpd.GeoDataFrame:
    match, change = match_links(old, new, nodes)
    removed = np.setdiff1d(np.arange(len(old.links)), match)
    columns = {
        "link_id": np.append(new.links.id, old.links.id[removed]),
        "change": [*change, *["removed"] * len(removed)],
    }
    gone = in_crs_of(old.links.geometry[removed], old, new)
    return _layer(LINKS, columns, [*new.links.geometry, *gone], new)


def _layer(
    output: Output, columns: dict[str, Any], geometry: list[Any], network: Network
) -> gpd.GeoDataFrame:
    values = {field.name: typed(field, columns[field.name]) for field in output.fields}
    return gpd.GeoDataFrame(values, geometry=gpd.GeoSeries(geometry, crs=network.crs))


def _figures(old: _Variant, new: _Variant, match: Ints, nodes: gpd.GeoDataFrame) -> dict[str, Any]:
    network, kept = new.network, nodes.iloc[: len(match)]
    common = network.consumers & kept["days_gain"].notna().to_numpy()
    weights = network.consumer_demand_ls[common] if network.has_demand else None
    figures: dict[str, Any] = {"measure": "structural" if new.total is None else "total"}
    for name in ("days_old", "days_new", "days_gain"):
        values = kept[name].to_numpy()[common]
        figures[name] = float(np.average(values, weights=weights)) if common.any() else np.nan
    for name, variant in (("old", old), ("new", new)):
        figures[f"r_system_{name}"] = 1 - variant.structure.system_q
        figures[f"r_total_{name}"] = np.nan if variant.total is None else 1 - variant.total.system_q
    return figures | {
        "gaining": int((kept["change"][common] == "gain").sum()),
        "losing": int((kept["change"][common] == "loss").sum()),
        "added": int((match < 0).sum()),
        "removed": len(nodes) - len(match),
    }


def _notes(old: _Variant, new: _Variant, match: Ints) -> list[Note]:
    notes = [note for note in old.notes if note in new.notes]
    for text, own, other in (
        (tr("Old variant: {text}"), old.notes, new.notes),
        (tr("New variant: {text}"), new.notes, old.notes),
    ):
        notes += [replace(x, text=text.format(text=x.text)) for x in own if x not in other]
    if not np.array_equal(np.sort(match[new.counted]), np.flatnonzero(old.counted)):
        text = tr(
            "The two system figures are about different consumers, as some were added or removed, "
            "or go short in one variant even when nothing fails. Compare the days without water."
        )
        notes.append(Note("warning", text))
    if (old.network.valves is None) != (new.network.valves is None):
        text = tr(
            "Only one variant has isolation valves. The other is taken to have them at both ends "
            "of every pipe, which flatters it."
        )
        notes.append(Note("warning", text))
    return notes


def _headlines(figures: dict[str, Any]) -> tuple[str, ...]:
    lines = [
        tr("Consumers that clearly gain: {gaining:,}; that lose: {losing:,}.").format(**figures)
    ]
    if not np.isnan(figures["days_gain"]):
        text = (
            tr("On average a consumer lacks water or pressure for {new} a year, against {old}.")
            if figures["measure"] == "total"
            else tr("On average a consumer is cut off for {new} a year, against {old}.")
        )
        lines.insert(
            0, text.format(old=duration(figures["days_old"]), new=duration(figures["days_new"]))
        )
    if figures["added"] or figures["removed"]:
        text = tr("Nodes added: {added:,}; removed: {removed:,}. They are not in the average.")
        lines.append(text.format(**figures))
    return tuple(lines)


def _variants(inputs: Inputs) -> tuple[Inputs, Inputs]:
    """Split the inputs. The new variant takes from the old what it does not replace."""
    given: dict[str, Any] = {**inputs.layers, **inputs.files}
    old = {name: item for name, item in given.items() if not name.startswith(_NEW)}
    own = {name.removeprefix(_NEW): item for name, item in given.items() if name not in old}
    if not own:
        raise InputError(
            tr(
                "There is nothing to compare with. Give the new variant as a model (--new-inp), or "
                "the layers that differ (such as --new-pipes)."
            )
        )
    shared = old
    if "inp" in own or ("inp" in old and "pipes" in own):
        shared = {name: item for name, item in old.items() if name == "valves"}

    def as_inputs(items: dict[str, Any]) -> Inputs:
        files = {name: item for name, item in items.items() if name in ("inp", "dem")}
        return Inputs({name: item for name, item in items.items() if name not in files}, files)

    return as_inputs(old), as_inputs(shared | own)


def _run(inputs: Inputs, options: CompareOptions, progress: Progress) -> Result:
    step = progress.part(0, 0.06, tr("Reading the network"))
    old, new = (
        load_network(variant, options, step.part(index / 2, (index + 1) / 2))
        for index, variant in enumerate(_variants(inputs))
    )
    return compare(old, new, options, progress.part(0.06, 1))


TOOL = Tool(
    name="compare",
    title="Compare two variants",
    group="Analysis",
    help="Maps how many days a year with water each node gains or loses when the network is "
    "changed. Give the network as it is, then the new variant: a model, or just the layers that "
    "differ. Pressure counts too if both have hydraulic data.",
    inputs=(*NETWORK_INPUTS, *NEW_INPUTS),
    options=CompareOptions,
    outputs=(CHANGES, LINKS),
    figures=FIGURES,
    run=_run,
)
