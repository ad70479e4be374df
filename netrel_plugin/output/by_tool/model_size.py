"""The figures by which a user checks that a model was imported or exported whole."""

from __future__ import annotations

from ...core.text import tr
from ...network.model import Network
from ..definitions import FIGURES
from ..result import Value

SIZE_FIGURES = tuple(
    field
    for field in FIGURES
    if field.name in ("links", "nodes", "consumers", "length_km", "demand_ls")
)


def model_size(network: Network) -> dict[str, Value]:
    """Count a model's elements, and add up its pipes and its consumers' mean demand."""
    return {
        "links": len(network.links),
        "nodes": len(network.nodes),
        "consumers": int(network.consumers.sum()),
        "length_km": float(network.links.length_m.sum() / 1000),
        "demand_ls": float(network.consumer_demand_ls.sum()),
    }


def size_headline(size: dict[str, Value]) -> str:
    """Say the same in a sentence."""
    return tr(
        "The model has {nodes:,} nodes, {links:,} links, {length_km:,.1f} km of pipe and a total "
        "mean demand of {demand_ls:,.2f} L/s."
    ).format(**size)
