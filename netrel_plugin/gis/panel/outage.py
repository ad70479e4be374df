"""Running the ``outage`` tool on the analysed network, and making its layers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import EngineError
from ...core.notes import Note
from ...core.options import describe
from ...core.progress import Progress
from ...core.text import tr
from ...network.model import Network
from ...output.by_tool.outage import CLOSED_VALVES, OUTAGE_NODES, SHUTOFF, TIMELINE, timeline_table
from ...output.definitions import NODE_ID, WORST
from ...output.result import MapClass, Output, Result, Theme
from ...tools.outage import OutageToolOptions, outage
from ..features import FeatureTable, feature_table
from .findings import Findings

# fmt: off
_FAILED_NODES = Output(
    "failed_nodes", "Out of service", "point", (NODE_ID,),
    (Theme("failed", "Out of service", "shut_state", (
        MapClass("", WORST, 5.0, "broken"),
    ), label_field="node_id"),),
)
# fmt: on


@dataclass(frozen=True, eq=False)
class Outage:
    """The tool's result, and its tables for the map, the uppermost first."""

    network: Network
    title: str
    result: Result
    tables: dict[str, FeatureTable]


def find_outage(
    findings: Findings, links: list[int], nodes: list[int], progress: Progress
) -> Outage:
    """Take links and nodes of the network out of service, with the analysis's own options."""
    network = findings.analysis.network
    link_ids = tuple(network.links.id[links])
    node_ids = tuple(network.nodes.id[nodes])
    names = (x.name for x in describe(OutageToolOptions) if hasattr(findings.options, x.name))
    options = OutageToolOptions(
        **{name: getattr(findings.options, name) for name in names},
        failed_links=link_ids,
        failed_nodes=node_ids,
        timeline=False,
    )
    try:
        result = outage(network, options, progress)
    except EngineError as error:  # the valves and the area cut off are still worth showing
        result = outage(network, replace(options, hydraulics=False), progress)
        result = replace(result, notes=(Note("warning", str(error)), *result.notes))
    progress.check()
    features = network.link_table["link_id"].iloc[network.links.feature[links]]
    ids = [*dict.fromkeys(features), *node_ids]
    title = tr("Outage of {ids}").format(ids=", ".join(ids[:6] + ["…"] * (len(ids) > 6)))
    return Outage(network, title, result, _tables(result))


def _tables(result: Result) -> dict[str, FeatureTable]:
    nodes = result.tables[OUTAGE_NODES.name]
    own = nodes[[*(field.name for field in OUTAGE_NODES.fields), nodes.geometry.name]]
    labelled = tuple(
        replace(
            theme,
            label_field="valve_id",
            classes=tuple(x for x in theme.classes if x.value != "open"),
        )
        for theme in CLOSED_VALVES.themes
    )
    wanted = (
        (_FAILED_NODES, own[own["shut_state"] == "broken"]),
        (replace(CLOSED_VALVES, themes=labelled), result.tables.get(CLOSED_VALVES.name)),
        # Without pressures the dry pipes say it all.
        (OUTAGE_NODES, own[own["node_kind"] == "consumer"] if result.detail else None),
        (SHUTOFF, result.tables[SHUTOFF.name]),
    )
    return {
        output.name: feature_table(output, frame)
        for output, frame in wanted
        if frame is not None and len(frame)
    }


def find_timeline(found: Outage) -> FeatureTable:
    """Make the layer for the time slider.

    A consumer's successive steps in one legend class become one feature, with their lowest
    values; a feature for every step would be a million in a large city.
    """
    steps = timeline_table(found.network, found.result.detail)
    theme, count = TIMELINE.themes[0], len(found.result.detail.hours)
    covered = [entry.covers(steps[theme.field]).to_numpy() for entry in theme.classes]
    classes = np.select(covered, range(len(covered)), -1)
    by_node = np.arange(len(steps)).reshape(count, -1).T  # the table is in order of time
    begins = np.ones(by_node.shape, dtype=bool)
    begins[:, 1:] = classes[by_node[:, 1:]] != classes[by_node[:, :-1]]
    order, first = by_node.ravel(), np.flatnonzero(begins)
    last = np.append(first[1:], len(order)) - 1
    merged = steps.iloc[order[first]].assign(
        time_to=steps["time_to"].to_numpy()[order[last]],
        **{
            x: np.minimum.reduceat(steps[x].to_numpy()[order], first)
            for x in ("wwpw", "now_head_m")
        },
    )
    return feature_table(TIMELINE, merged)
