"""Running INP text in a fresh EPANET project, as it stands."""

import pandas as pd

from netrel_plugin.hydraulics.solver.codes import Count, NodeValue, Time
from netrel_plugin.hydraulics.solver.engine import find_engine
from netrel_plugin.hydraulics.solver.epanet import Project


def simulate(text, hours=24, what=NodeValue.HEAD):
    """Heads in metres, or demands in L/s: a row for each whole hour, a column for each node."""
    with Project(find_engine(), text) as project:
        scale = project.length_m if what == NodeValue.HEAD else project.flow_ls
        project.set_time(Time.DURATION, hours * 3600)
        project.open_solver()
        project.call("initH", 0)
        rows, seconds, step = {}, 0, 1
        while step:
            assert project.solve() <= 100
            if seconds % 3600 == 0:
                rows[seconds // 3600] = project.node_values(what) * scale
            step = project.advance()
            seconds += step
        ids = [project.node_id(node).decode() for node in range(project.count(Count.NODES))]
    return pd.DataFrame.from_dict(rows, orient="index", columns=ids)


def heads_of(network, hours=24, what=NodeValue.HEAD):
    """The same for a network's own model, by the user's node ids."""
    own = dict(zip(network.model.node_ids, network.nodes.id, strict=True))
    return simulate(network.model.text, hours, what).rename(columns=own)


def largest_difference(first, second):
    """Compare two runs, which must have the same nodes and hours."""
    assert set(first) == set(second)
    assert list(first.index) == list(second.index)
    return float((first - second).abs().to_numpy().max())
