"""A reinforced network as layers that ``analyze`` reads back as the same network."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ...network.arrays import Objects
from ...network.inp.model import Model
from ...network.inp.read import model_of_text
from ...network.inp.settings_table import TABLE_NAME, settings_table
from ...network.model import HydraulicModel, LinkKind, Network, NodeKind


def network_layers(network: Network, uniform: float | None) -> dict[str, pd.DataFrame]:
    """Write one feature for each link and node, in SI units and joined by ids.

    ``uniform`` is the availability that every feature was given, if any.
    """
    links, nodes, valves = network.links, network.nodes, network.valves
    avail = links.avail if uniform is None else uniform
    link_columns = {
        "link_id": links.id,
        "link_type": [LinkKind(kind).name.lower() for kind in links.kind],
        "from_node": nodes.id[links.start],
        "to_node": nodes.id[links.end],
        "length_m": np.where(links.kind == LinkKind.PIPE, links.length_m, np.nan),
        "status": np.where(links.closed, "closed", "open"),
        "avail": avail**links.share,
        "material": np.where(links.material == "", np.array(None), links.material),
    }
    for name in ("diam_mm", "roughness", "year", "fail_rate", "repair_h"):
        link_columns[name] = getattr(links, name)
    node_columns = {
        "node_id": nodes.id,
        "node_type": [NodeKind(kind).name.lower() for kind in nodes.kind],
        "demand_ls": np.where(nodes.kind == NodeKind.JUNCTION, nodes.demand_ls, np.nan),
        "inserted": nodes.inserted.astype(np.int64),
    }
    for name in ("elev_m", "head_m", "min_head_m", "fail_rate", "repair_h", "avail"):
        node_columns[name] = getattr(nodes, name)
    pipes, points = pd.DataFrame(link_columns), pd.DataFrame(node_columns)

    tables = {}
    if network.model is not None:
        model = model_of_text(network.model.text, network.name)
        pipes = _with_records(pipes, model.links.records, network.model.link_ids)
        points = _with_records(points, model.nodes.records, network.model.node_ids)
        tables[TABLE_NAME] = _settings(network, network.model, model)
    tables["pipes"] = _layer(network, pipes, links.geometry)
    tables["nodes"] = _layer(network, points, np.asarray(network.node_table.geometry.array))
    if valves is not None:
        seats = {
            "valve_id": valves.id,
            "link_id": links.id[valves.link],
            "at_node": nodes.id[valves.node],
        }
        tables["valves"] = _layer(network, pd.DataFrame(seats), valves.geometry)
    return tables


def _with_records(table: pd.DataFrame, records: dict[str, Any], names: Objects) -> pd.DataFrame:
    """Add what only the model knows, such as pump curves, tank levels and default roughness."""
    known = pd.DataFrame([records.get(name, {}) for name in names])
    extra = known.drop(columns=[*table.columns, "comment"], errors="ignore")
    if "roughness" in known:
        table = table.assign(roughness=table["roughness"].fillna(known["roughness"]))
    return pd.concat([table, extra], axis="columns")


def _settings(network: Network, engine: HydraulicModel, model: Model) -> pd.DataFrame:
    """List the model's settings with the layers' ids in place of the engine's."""
    own = {
        "node": dict(zip(engine.node_ids, network.nodes.id, strict=True)),
        "link": dict(zip(engine.link_ids, network.links.id, strict=True)),
    }
    for rows in model.document.sections.values():
        for row in rows:
            for index, kind in row.ids.items():
                if kind in own:
                    row.words[index] = own[kind][row.words[index]]
    return settings_table(model)


def _layer(network: Network, table: pd.DataFrame, geometry: Objects) -> gpd.GeoDataFrame:
    filled = table.dropna(axis="columns", how="all")
    return gpd.GeoDataFrame(filled, geometry=gpd.array.from_shapely(geometry), crs=network.crs)
