"""The outages answered without a run, against running them.

    python -m benchmarks.screening [--sample N] [NAME ...]

The other outages are run in both modes and give the same figures. With ``--sample``, at most N of
the answered ones are run. The noise is the most that the intact network's shortfall moves when all
demands change by a few parts in a million.
"""

import argparse
from contextlib import closing

import numpy as np

from netrel_plugin.core.progress import SILENT
from netrel_plugin.hydraulics.impact import Period, Supply
from netrel_plugin.hydraulics.outages import OutageOptions, simulate_outages
from netrel_plugin.hydraulics.shortcuts.baseline import run_intact
from netrel_plugin.hydraulics.solver.codes import Setting
from netrel_plugin.hydraulics.solver.layout import INTACT, Layout
from netrel_plugin.hydraulics.solver.simulator import Simulator
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.segments import find_segments
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability

from .common import public_file, table

NAMES = "Net1 Pescara Net3 BWSN-1 Modena C-Town ky21_valved "
"Richmond ky10 ky4 Micropolis WolfCordera Net6"
LIMIT = 2e-4  # of a day's demand
DAY = Period(0, 24)


def noise_m3(layout: Layout, intact: Supply) -> float:
    """How far the shortfall moves under changes of demand that are too small to matter."""
    moves = []
    with closing(Simulator(layout)) as simulator:
        factor = simulator.project.option(Setting.DEMANDMULT)
        for change in (-1e-5, -3e-6, -1e-6, 1e-6, 3e-6, 1e-5):
            simulator.project.set_option(Setting.DEMANDMULT, factor * (1 + change))
            supply = Supply.of(DAY.steps(simulator, INTACT))
            moves.append(abs(supply.short_m3.sum() - intact.short_m3.sum()))
    return max(moves)


def compare(name: str, sample: int | None) -> list[object]:
    """One row: a miss is a converged outage that loses over `LIMIT` more than was answered."""
    network = read_inp(public_file(f"inp/{name}.inp"))
    options, links = OutageOptions(), np.arange(len(network.links))
    layout = Layout.of(network, options.min_pressure)
    with closing(Simulator(layout)) as simulator:
        baseline = run_intact(simulator, DAY, find_segments(network), links, 1, SILENT)
    answered = np.flatnonzero(baseline.harmless)
    chosen = np.random.default_rng(0).permutation(answered)[:sample]
    options = OutageOptions(only_links=tuple(network.links.id[chosen]), exhaustive=True)
    runs = simulate_outages(network, link_availability(network, AvailabilityOptions()), options)
    chosen = chosen[runs.status[chosen] == "ok"]
    said_m3 = [baseline.dead_ends.impact(link, baseline.supply).lost_m3 for link in chosen]
    more = (runs.lost_m3[chosen] - said_m3) / runs.demand_m3
    shares = (
        more.max(initial=0),
        -more.min(initial=0),
        noise_m3(layout, baseline.supply) / runs.demand_m3,
    )
    counts = [len(links), len(answered), len(chosen), int((more > LIMIT).sum())]
    return [name, *counts, *(f"{100 * share + 0.0:.4f}" for share in shares)]


def main() -> None:
    """Print the table; shares are in per cent of a day's demand."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES.split())
    parser.add_argument("--sample", type=int)
    arguments = parser.parse_args()
    header = ["Network", "Links", "Answered without a run", "Run and converged", "Missed"]
    header += ["Most understated, %", "Most overstated, %", "Noise, %"]
    table(header, (compare(name, arguments.sample) for name in arguments.names))


if __name__ == "__main__":
    main()
