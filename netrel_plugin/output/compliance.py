"""Compliance with a supply category as fields, tables, figures and headlines."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..core.notes import Note
from ..core.text import tr
from ..hydraulics.compliance import Assessment, Compliance
from ..hydraulics.norms.compliance_runs import FacilityOutage, StartHours
from ..network.arrays import Bools, Floats, Ints
from ..network.model import Network
from .columns import typed
from .compliance_fields import BREACHES, FACILITIES, START_HOURS
from .display import number
from .result import Chart, Output, Series, Value

MOST_ROWS = 200_000
_CURVES = 5


def compliance_pipe_columns(network: Network, compliance: Compliance | None) -> dict[str, Any]:
    """The values of `PIPE_FIELDS` for each row of the link table, over all of its pieces."""
    if compliance is None or compliance.assessment is None:
        return {}
    events, breaches = compliance.assessment.events, compliance.assessment.breaches
    size, of_link = len(network.link_table), events.link >= 0
    feature = network.links.feature[events.link]

    def by_feature(values: Any) -> Any:
        return np.bincount(feature[of_link], values[of_link], size)

    broken = _broken(compliance.assessment)
    nodes: dict[int, Ints] = {}
    for event, breach in breaches.of_event.items():
        if of_link[event]:
            nodes[feature[event]] = np.union1d(
                nodes.get(feature[event], breach.nodes), breach.nodes
            )
    count, demand = np.zeros(size), np.zeros(size)
    for row, harmed in nodes.items():
        count[row], demand[row] = len(harmed), network.nodes.demand_ls[harmed].sum()
    judged = (by_feature(of_link) > 0) & (by_feature(~breaches.whole) == 0)
    verdict = np.select(
        [by_feature(breaches.too_deep) > 0, count > 0, by_feature(~breaches.converged) > 0, judged],
        ["depth", "duration", "", "none"],
        "",
    )
    known = np.where(verdict != "", 1.0, np.nan)
    return {
        "breach": verdict,
        "br_nodes": count * known,
        "br_ls": demand * known * (1.0 if network.has_demand else np.nan),
        "br_year": by_feature(events.failures_y * broken) * known,
    }


def compliance_node_columns(network: Network, compliance: Compliance | None) -> dict[str, Any]:
    """The values of `NODE_FIELDS` for each node."""
    if compliance is None or (assessment := compliance.assessment) is None:
        return {}
    known = np.where(assessment.served, 1.0, np.nan)
    return {
        "br_year": assessment.breaches.node_breaches_y * known,
        "br_intact": np.where(
            network.consumers, assessment.breaks_intact | np.isnan(known), np.nan
        ),
        "asr_time": assessment.assurance[0],
        "asr_volume": assessment.assurance[1],
        "asr_permit": assessment.assurance[2],
        "security": assessment.security,
    }


def compliance_tables(network: Network, compliance: Compliance | None) -> dict[str, pd.DataFrame]:
    """The tables of those `OUTPUTS` that were computed."""
    tables = {}
    if compliance is not None and (assessment := compliance.assessment) is not None:
        rows = [_facility_row(network, assessment, outage) for outage in assessment.facilities]
        tables[BREACHES.name] = _table(BREACHES, _breach_rows(network, assessment))
        tables[FACILITIES.name] = _table(FACILITIES, pd.DataFrame(rows))
    if compliance is not None and compliance.start_hours is not None:
        tables[START_HOURS.name] = _table(START_HOURS, _start_rows(network, compliance.start_hours))
    return tables


def _table(output: Output, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.reindex(columns=[field.name for field in output.fields])
    return pd.DataFrame({field.name: typed(field, rows[field.name]) for field in output.fields})


def _link_ids(network: Network, links: Ints) -> Any:
    return network.link_table["link_id"].to_numpy(object)[network.links.feature[links]]


def _broken(assessment: Assessment) -> Bools:
    return np.isin(np.arange(len(assessment.events.q)), list(assessment.breaches.of_event))


def _listed_events(assessment: Assessment) -> list[int]:
    """The events that break a limit, those that harm most consumers a year first, up to a size."""
    found, per_year = assessment.breaches.of_event, assessment.events.failures_y
    order = sorted(found, key=lambda event: (-per_year[event] * len(found[event].nodes), event))
    rows = np.cumsum([len(found[event].nodes) for event in order])
    return order[: max(1, int(np.searchsorted(rows, MOST_ROWS, side="right")))]


def _breach_rows(network: Network, assessment: Assessment) -> pd.DataFrame:
    events, listed = assessment.events, _listed_events(assessment)
    if not listed:
        return pd.DataFrame()
    found = [assessment.breaches.of_event[event] for event in listed]
    event = np.repeat(listed, [len(breach.nodes) for breach in found])
    of_link, node_ids = events.link[event] >= 0, network.node_table["node_id"].to_numpy(object)
    rows = pd.DataFrame(
        {
            "out_kind": np.where(of_link, "link", "node"),
            "out_id": np.where(
                of_link, _link_ids(network, events.link[event]), node_ids[events.node[event]]
            ),
            "node_id": node_ids[np.concatenate([breach.nodes for breach in found])],
            "out_h": events.repair_h[event],
            "deep_h": np.concatenate([breach.deep_h for breach in found]),
            "reduced_h": np.concatenate([breach.reduced_h for breach in found]),
            "br_year": events.failures_y[event],
        }
    )
    pieces = rows.groupby(["out_kind", "out_id", "node_id"], sort=False, as_index=False)
    return pieces.agg({"out_h": "max", "deep_h": "max", "reduced_h": "max", "br_year": "sum"})


def _facility_row(
    network: Network, assessment: Assessment, outage: FacilityOutage
) -> dict[str, Any]:
    facility, shortage, category = outage.facility, outage.shortage, assessment.category
    row = {
        "out_kind": facility.kind,
        "out_id": facility.name,
        "planned": outage.planned,
        "out_h": facility.repair_h,
        "sim_status": "failed",
    }
    if shortage is None:
        return row
    nodes = shortage.nodes[category.broken(shortage)]
    harmless = "none" if shortage.converged else ""
    return row | {
        "breach": "depth"
        if category.too_deep(shortage).any()
        else "duration"
        if len(nodes)
        else harmless,
        "br_nodes": len(nodes),
        "br_ls": network.nodes.demand_ls[nodes].sum() if network.has_demand else None,
        "deep_h": shortage.deep_h.max(initial=0.0),
        "reduced_h": shortage.reduced_h.max(initial=0.0),
        "lost_m3": shortage.lost_m3 if network.has_demand else None,
        "sim_status": ("ok" if shortage.converged else "unbalanced")
        if assessment.hydraulic
        else "",
    }


def _start_rows(network: Network, starts: StartHours) -> pd.DataFrame:
    lost = pd.DataFrame(starts.lost_m3.round(3), index=_link_ids(network, starts.links))
    lost = lost.dropna(how="all")
    if lost.empty:
        return pd.DataFrame()
    return pd.DataFrame(
        {
            "link_id": lost.index.to_numpy(),
            "worst_hour": lost.idxmax(axis=1).to_numpy(),
            "worst_m3": lost.max(axis=1).to_numpy(),
            "best_hour": lost.idxmin(axis=1).to_numpy(),
            "best_m3": lost.min(axis=1).to_numpy(),
        }
    )


def compliance_figures(network: Network, compliance: Compliance | None) -> dict[str, Value]:
    """The values of `FIGURES`. Means are over consumers with a path, weighted by demand."""
    if compliance is None or (assessment := compliance.assessment) is None:
        return {}
    events, broken, served = assessment.events, _broken(assessment), assessment.served
    weights = network.consumer_demand_ls[served] if network.has_demand else None

    def mean(values: Floats) -> float | None:
        return float(np.average(values[served], weights=weights)) if served.any() else None

    links = events.link[broken & (events.link >= 0)]
    harmed = np.zeros(len(served), dtype=bool)
    for breach in assessment.breaches.of_event.values():
        harmed[breach.nodes] = True
    return {
        "category": assessment.category.name,
        "br_links": len(np.unique(network.links.feature[links])),
        "br_nodes": int(harmed.sum()),
        "br_year": float(events.failures_y[broken].sum()),
        "br_year_mean": mean(assessment.breaches.node_breaches_y),
        "asr_time": mean(assessment.assurance[0]),
        "asr_volume": mean(assessment.assurance[1]),
        "asr_permit": mean(assessment.assurance[2]),
        "security": mean(assessment.security),
        "security_min": float(assessment.security[served].min()) if served.any() else None,
    }


def compliance_headlines(network: Network, compliance: Compliance | None) -> Iterator[str]:
    """The verdict in a sentence or two."""
    if compliance is None or (assessment := compliance.assessment) is None:
        return
    figures: dict[str, Any] = compliance_figures(network, compliance)
    breaches = assessment.breaches
    if breaches.of_event:
        yield tr(
            "Supply category {category} is not met: outages of {br_links:,} links break its "
            "limits at {br_nodes:,} consumers, about {often} times a year in all."
        ).format(often=number(figures["br_year"]), **figures)
    elif (breaches.whole & breaches.converged).all():
        yield tr("No single failure breaks the limits of supply category {category}.").format(
            **figures
        )
    else:
        yield tr(
            "No failure that could be judged breaks the limits of supply category {category}."
        ).format(**figures)
    if assessment.breaks_intact.any():
        yield tr("Consumers outside those limits even when nothing fails: {n:,}.").format(
            n=int(assessment.breaks_intact.sum())
        )


def compliance_notes(compliance: Compliance | None) -> Iterator[Note]:
    """The assessment's own notes, and whether the table of breaches was cut short."""
    if compliance is None:
        return
    yield from compliance.notes
    if (assessment := compliance.assessment) is not None:
        listed, found = len(_listed_events(assessment)), len(assessment.breaches.of_event)
        if listed < found:
            text = tr(
                "The table of breaches lists the {listed:,} worst of {found:,} outages. The fields "
                "of pipes and nodes count them all."
            )
            yield Note("warning", text.format(listed=listed, found=found))


def compliance_charts(network: Network, compliance: Compliance | None) -> Iterator[Chart]:
    """The loss of the worst outages against the hour at which they begin."""
    if compliance is None or (starts := compliance.start_hours) is None or not len(starts.links):
        return
    curves = zip(_link_ids(network, starts.links[:_CURVES]), starts.lost_m3, strict=False)
    yield Chart(
        tr("Water not delivered, by the hour at which the outage begins"),
        tr("Hours from the start of the model's simulation"),
        tr("Water not delivered (m³)"),
        tuple(Series(name, list(range(len(lost))), lost.tolist()) for name, lost in curves),
    )
