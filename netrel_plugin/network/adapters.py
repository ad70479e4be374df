"""Networks from and to NetworkX graphs and wntr models."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import geopandas as gpd
import networkx as nx
import pandas as pd
from shapely.geometry import Point

from ..core.errors import InputError, NetRelError
from ..core.text import tr
from .inp.read import shape_column
from .inp.write import inp_text
from .layer import Layer
from .model import LinkKind, Network, NodeKind

_FAILURES = ("fail_rate", "repair_h", "avail")
_NODE_VALUES = ("elev_m", "demand_ls", "head_m", "min_head_m", *_FAILURES)
_LINK_VALUES = ("length_m", "diam_mm", "roughness", "material", "year", "geometry", *_FAILURES)


def layers_from_networkx(graph: nx.Graph) -> dict[str, Layer]:
    """Turn any kind of graph into the layers ``pipes`` and ``nodes``.

    Attributes become fields, and are matched like a layer's. Each edge is one link, so an edge
    and its reverse in a directed graph are two pipes. An edge's id is its ``link_id``, or else
    its key if that is text. A node's place is its ``geometry``, ``pos``, or ``x`` and ``y``,
    in the CRS that ``graph.graph["crs"]`` names.
    """
    if len({str(node).strip() for node in graph}) < len(graph):
        raise InputError(tr("Two nodes of the graph read the same as text, such as 1 and '1'."))
    nodes = [{**data, "node_id": str(node)} for node, data in graph.nodes(data=True)]
    for row in nodes:
        place = row.pop("pos", (row["x"], row["y"]) if "x" in row and "y" in row else None)
        if row.get("geometry") is None and place is not None:
            row["geometry"] = _point(row["node_id"], place)
    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    links = []
    for start, end, *key, data in edges:
        implied = {"link_id": key[0]} if key and isinstance(key[0], str) else {}
        implied |= {"link_type": data["type"]} if "type" in data else {}  # as wntr's graphs have
        ends = {"from_node": str(start), "to_node": str(end)}
        if (data.get("to_node"), data.get("from_node")) == tuple(ends.values()):
            ends = {}  # an undirected graph forgets which way a pump points
        links.append({**implied, **data, **ends})
    name, crs = graph.name or tr("graph"), graph.graph.get("crs")
    return {"pipes": _layer(name, links, crs), "nodes": _layer(name, nodes, crs)}


def _point(node: str, place: Any) -> Point:
    try:
        return Point(*map(float, place))
    except (TypeError, ValueError):
        text = tr("The place of node {id} is {place!r}, but must be x and y.")
        raise InputError(text.format(id=node, place=place)) from None


def _layer(name: str, rows: list[dict[str, Any]], crs: Any) -> Layer:
    geometry = shape_column([row.pop("geometry", None) for row in rows])
    frame = pd.DataFrame(rows, index=range(1, len(rows) + 1))
    return Layer(name, gpd.GeoDataFrame(frame, geometry=geometry, crs=crs))


def to_networkx(
    network: Network,
    link_table: pd.DataFrame | None = None,
    node_table: pd.DataFrame | None = None,
) -> nx.MultiGraph:
    """Return the graph as it is analysed, with link ids as keys and without closed links.

    Attributes are the rows of the network's tables, or of result tables with the same rows,
    overlaid with the values that were read, under NetRel's own field names. NULL is left out.
    `layers_from_networkx` reads the graph back.
    """
    nodes, links = network.nodes, network.links
    node_rows = (network.node_table if node_table is None else node_table).to_dict("records")
    link_rows = (network.link_table if link_table is None else link_table).to_dict("records")
    graph = nx.MultiGraph(name=network.name, crs=network.crs)
    for node, row in enumerate(node_rows):
        row |= {name: getattr(nodes, name)[node] for name in _NODE_VALUES}
        row["node_type"] = NodeKind(nodes.kind[node]).name.lower()
        graph.add_nodes_from([(nodes.id[node], _present(row))])
    for link in (~links.closed).nonzero()[0]:
        row = link_rows[links.feature[link]] | {
            name: getattr(links, name)[link] for name in _LINK_VALUES
        }
        ends = nodes.id[links.start[link]], nodes.id[links.end[link]]
        row |= {"link_id": links.id[link], "from_node": ends[0], "to_node": ends[1]}
        row["link_type"] = LinkKind(links.kind[link]).name.lower()
        row["avail"] **= links.share[link]
        graph.add_edges_from([(*ends, links.id[link], _present(row))])
    return graph


def _present(row: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in row.items()
        if not (pd.api.types.is_scalar(value) and (pd.isna(value) or value == ""))
    }


def wntr_file(model: Any, folder: Path) -> Path:
    """Write a ``wntr.network.WaterNetworkModel`` into ``folder``, for `read_inp` to read."""
    name = re.sub(r"[^\w-]+", "_", Path(model.name or "model").stem)[:60]
    path = folder / f"{name}.inp"
    _wntr().epanet.InpFile().write(str(path), model, units=model.options.hydraulic.inpfile_units)
    return path


def to_wntr(network: Network) -> Any:
    """Return the hydraulic model as a ``wntr.network.WaterNetworkModel``."""
    wntr, (text, _) = _wntr(), inp_text(network, ascii_only=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.inp")
        path.write_text(text, encoding="ascii")
        try:
            model = wntr.network.WaterNetworkModel(str(path))
        except Exception as error:  # wntr's reader raises errors of many kinds
            text = tr("wntr cannot take {name}; it reads only what EPANET 2.2 does. ({cause})")
            cause = " ".join(str(error.__cause__ or error).replace("(%s)", "").split())
            raise InputError(text.format(name=network.name, cause=cause)) from error
    model.name = network.name
    return model


def _wntr() -> ModuleType:
    try:
        import wntr
    except ImportError as error:
        raise NetRelError(tr("This needs wntr. Run: pip install 'netrel[wntr]'")) from error
    module: ModuleType = wntr
    return module
