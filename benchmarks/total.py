"""Total reliability: the paper's table, the coverage of sampled intervals, and time at scale.

python -m benchmarks.total [paper] [coverage] [scale]
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from netrel_plugin.core.package import resource
from netrel_plugin.hydraulics.total import Total, TotalOptions, total_reliability
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.model import Network
from netrel_plugin.reliability.availability import (
    Availability,
    AvailabilityOptions,
    link_availability,
)
from netrel_plugin.reliability.connectivity import StructureOptions, connectivity
from netrel_plugin.reliability.results import Structure

from .common import public_file, table

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
SEEDS = 100
DRAWS = 300

Rows = Iterator[tuple[object, ...]]


def prepared(path: Path, rate_factor: float = 1.0) -> tuple[Network, Availability, Structure]:
    """All that total reliability starts from."""
    network = read_inp(path)
    availability = link_availability(network, AvailabilityOptions(rate_factor=rate_factor))
    return network, availability, connectivity(network, availability, StructureOptions())


def paper() -> Rows:
    """The largest difference from Table 3, and the fall with failure rates tripled."""
    published = pd.read_csv(REFERENCE / "netrel_table3.csv")
    for variant, rows in published.groupby("variant"):
        path = REFERENCE / f"netrel_variant{variant}.inp"
        parts = prepared(path)
        total = total_reliability(*parts, TotalOptions())
        aged = total_reliability(*prepared(path, 3), TotalOptions())
        q = dict(zip(parts[0].nodes.id, total.node_q, strict=True)) | {"system": total.system_q}
        gap = float((1 - rows["node"].map(q) - rows["r_total"]).abs().max())
        yield variant, total.states, gap, f"{aged.system_q - total.system_q:.5f}"


def coverage() -> Rows:
    """How often sampled intervals hold the enumerated value."""
    cases = [
        ("Paper, variant 1", REFERENCE / "netrel_variant1.inp", 1),
        ("Paper, variant 2", REFERENCE / "netrel_variant2.inp", 20),
        ("Net1", public_file("inp/Net1.inp"), 20),
    ]
    for name, path, factor in cases:
        parts = prepared(path, factor)
        options = TotalOptions(total_method="enumerate", total_tolerance=1e-9, workers=1)
        exact = _figures(total_reliability(*parts, options), parts[0])[0]
        options = replace(options, total_method="sample", total_states=DRAWS)
        covered = []
        for seed in range(SEEDS):
            total = total_reliability(*parts, replace(options, seed=seed))
            _, low, high = _figures(total, parts[0])
            covered.append((low <= exact + 1e-9) & (exact - 1e-9 <= high))
        rate = 100 * np.mean(covered, axis=0)
        yield name, factor, rate[:-2].mean(), rate[:-2].min(), rate[-2], rate[-1]


def _figures(total: Total, network: Network) -> np.ndarray:
    """Value, low and high end: of each consumer, the system and the weighted mean."""
    nodes = np.array([total.node_q, total.node_q_lo, total.node_q_hi])[:, network.consumers]
    system = total.system_q, total.system_q_lo, total.system_q_hi
    return np.column_stack(
        [nodes, system, (total.weighted_q, total.weighted_q_lo, total.weighted_q_hi)]
    )


def scale() -> Rows:
    """The default precision, with no limit on time."""
    town = resource("examples", "town.inp")
    for path in (
        public_file("inp/Net3.inp"),
        town,
        *map(public_file, ("inp/ky4.inp", "inp/Net6.inp")),
    ):
        parts = prepared(path)
        clock, processor = time.perf_counter(), time.process_time()
        total = total_reliability(*parts, TotalOptions(total_time=1e6))
        clock, processor = time.perf_counter() - clock, time.process_time() - processor
        ends = np.array([total.weighted_q_lo, total.weighted_q_hi]) / total.weighted_q - 1
        yield (
            path.stem,
            len(parts[0].links),
            total.states,
            total.weighted_q,
            "{:+.1%} to {:+.1%}".format(*ends),
            clock,
            processor,
        )


PARTS = {
    "paper": (paper, ["Variant", "States", "Largest gap to Table 3", "Fall with rates tripled"]),
    "coverage": (
        coverage,
        ["Network", "Rate factor", "Nodes, %", "Worst node, %", "System, %", "Weighted mean, %"],
    ),
    "scale": (
        scale,
        [
            "Network",
            "Links",
            "States",
            "1 − weighted mean",
            "Its interval",
            "Time, s",
            "CPU, s",
        ],
    ),
}


def main() -> None:
    """Print the parts named on the command line, or all."""
    for name in [word for word in sys.argv[1:] if word in PARTS] or PARTS:
        rows, header = PARTS[name]
        table(header, rows())


if __name__ == "__main__":
    main()
