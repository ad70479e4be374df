"""All 24 h outages, against a wntr loop over the same pipes timed on a sample.

python -m benchmarks.outages [NAME ...]
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from netrel_plugin.hydraulics.outages import OutageOptions, simulate_outages
from netrel_plugin.network.inp import read_inp
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from netrel_plugin.tools.outage import OutageToolOptions, outage

from .common import peak_memory_mb, public_file, table

SAMPLE = 12
REQUIRED_M = 25.0


def wntr_loop(path: Path) -> tuple[float, float]:
    """Wall and CPU seconds for one pipe, as wntr's manual does a criticality analysis."""
    import wntr

    model = wntr.network.WaterNetworkModel(str(path))
    model.options.time.duration = 24 * 3600
    model.options.quality.parameter = "NONE"
    options = model.options.hydraulic
    options.demand_model, options.required_pressure = "PDD", REQUIRED_M
    plain = [name for name, pipe in model.pipes() if not pipe.check_valve]
    with tempfile.TemporaryDirectory() as folder:
        wall, cpu = time.perf_counter(), time.process_time()
        for name in np.random.default_rng(0).choice(plain, SAMPLE, replace=False):
            pipe = model.get_link(name)
            status, pipe.initial_status = pipe.initial_status, wntr.network.LinkStatus.Closed
            results = wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder, "run")))
            results.node["demand"].sum()
            pipe.initial_status = status
        return (time.perf_counter() - wall) / SAMPLE, (time.process_time() - cpu) / SAMPLE


def speed(name: str) -> list[object]:
    """Time one network both ways. NetRel uses every processor, which the CPU ratio discounts."""
    path = public_file(f"inp/{name}.inp")
    network = read_inp(path)
    availability = link_availability(network, AvailabilityOptions())
    wall, cpu = time.perf_counter(), time.process_time()
    found = simulate_outages(network, availability, OutageOptions(resume=False))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    memory_mb, count = peak_memory_mb(), len(network.links)
    click = time.perf_counter()
    outage(network, OutageToolOptions(failed_links=(network.links.id[next(iter(found.worst))],)))
    click = time.perf_counter() - click
    loop_wall, loop_cpu = (count * seconds for seconds in wntr_loop(path))
    ran = np.isin(found.status, ("ok", "unbalanced", "failed")).sum()
    times = [round(wall, 1), round(loop_wall), loop_wall / wall, loop_cpu / cpu]
    return [name, count, ran, *times, round(memory_mb), click]


def memory() -> Iterator[list[object]]:
    """The most that Python and NumPy hold, as the outages and their steps grow in number."""
    network = read_inp(public_file("inp/ky4.inp"))
    availability = link_availability(network, AvailabilityOptions())
    for count, hours in ((20, 6), (200, 6), (20, 60)):
        options = OutageOptions(
            only_links=tuple(network.links.id[:count]),
            duration=hours,
            exhaustive=True,
            resume=False,
            workers=1,
        )
        tracemalloc.start()
        simulate_outages(network, availability, options)
        yield [count, hours, tracemalloc.get_traced_memory()[1] / 2**20]
        tracemalloc.stop()


def main() -> None:
    """Print both tables."""
    header = ["Network", "Links", "Runs made", "NetRel, s", "wntr loop, s", "Times faster"]
    header += ["By CPU time", "Peak MB", "One outage, s"]
    table(header, map(speed, sys.argv[1:] or ["ky4", "Net6"]))
    table(["Outages of ky4", "Hours", "Peak MB allocated"], memory())


if __name__ == "__main__":
    main()
