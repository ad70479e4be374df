"""The inputs that every network tool shares, and loading a `Network` from them."""

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.text import tr
from ..network.build import network_from_layers
from ..network.complete import complete_model
from ..network.inp import read_inp
from ..network.model import Network
from ..network.options import NetworkOptions
from .tool import Input, Inputs

__all__ = ["NETWORK_INPUTS", "NetworkOptions", "load_network", "require_source"]

NETWORK_INPUTS = (
    Input(
        "inp",
        "file",
        "EPANET model",
        "An INP file, in place of the pipe, node and source layers.",
        extension="inp",
    ),
    Input(
        "pipes",
        "line",
        "Pipes",
        "Lines, joined by their from_node and to_node fields or else where they meet. "
        "With those two fields a table without geometry will do.",
    ),
    Input(
        "nodes",
        "point",
        "Nodes",
        "Junctions with their elevations and demands. A node_type field may mark reservoirs "
        "and tanks.",
    ),
    Input(
        "sources",
        "geometry",
        "Sources",
        "Treatment works, wells and reservoirs, as points or polygons.",
    ),
    Input(
        "valves",
        "point",
        "Isolation valves",
        "With valves, a break takes out everything up to the nearest working valves.",
    ),
    Input("tanks", "geometry", "Tanks", "Storage tanks, as points or polygons.", advanced=True),
    Input(
        "pumps",
        "geometry",
        "Pumps",
        "Points on a pipe, or lines drawn in the direction of flow.",
        advanced=True,
    ),
    Input(
        "prvs",
        "geometry",
        "Pressure-reducing valves",
        "Points on a pipe, or lines drawn in the direction of flow.",
        advanced=True,
    ),
    Input(
        "customers",
        "point",
        "Customers",
        "Meters or addresses, whose demand goes to the nearest pipe.",
        advanced=True,
    ),
    Input(
        "dem",
        "raster",
        "Elevation model",
        "Ground levels for the nodes that have no elevation.",
        advanced=True,
    ),
    Input(
        "settings",
        "table",
        "Model settings",
        "The table of patterns, curves, controls and rules of an imported EPANET model.",
        advanced=True,
    ),
)
_NOT_WITH_A_MODEL = {item.name for item in NETWORK_INPUTS} - {"inp", "valves"}


def load_network(inputs: Inputs, options: NetworkOptions, progress: Progress) -> Network:
    """Read a model or build a network from layers, and check it. It may lack a source."""
    if "inp" not in inputs.files:
        return network_from_layers(inputs.layers, inputs.files, options, progress)
    others = [name for name in (*inputs.layers, *inputs.files) if name in _NOT_WITH_A_MODEL]
    if others:
        raise InputError(
            tr(
                "An EPANET model holds the whole network, so only valves can go with it. "
                "Leave out the model, or: {names}."
            ).format(names=", ".join(others))
        )
    network = read_inp(inputs.files["inp"], progress.part(0, 0.8))
    return complete_model(network, inputs.layers.get("valves"), options)


def require_source(network: Network) -> None:
    """Refuse a network that nothing feeds."""
    if not network.sources().any():
        raise InputError(
            tr(
                "{name} has no source. Give a layer of sources (--sources) or tanks, or set "
                "node_type to reservoir in the node layer. 'Check network' maps the data without "
                "one."
            ).format(name=network.name)
        )
    links = network.links
    if not network.sources()[np.concatenate([links.start, links.end])].any():
        raise InputError(
            tr(
                "No source of {name} is on or near a pipe. Check that the layers lie on top of "
                "each other, or raise --source-reach. 'Check network' maps them."
            ).format(name=network.name)
        )
