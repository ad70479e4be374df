"""How fast ``reinforce`` plans a real network, and how near it comes to the best plan."""

import argparse
import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from netrel_plugin import api
from tests.support.plans import random_problem

from .common import public_file, table


def speed() -> Iterator[tuple[object, ...]]:
    """Twenty picks on ky4, without and with the outages before and after."""
    for hydraulics in (False, True):
        began = time.process_time()
        result = api.run("reinforce", public_file("inp/ky4.inp"), picks=20, hydraulics=hydraulics)
        seconds = time.process_time() - began
        figures: Mapping[str, Any] = result.summary
        layers = {name: result.tables[name] for name in ("pipes", "nodes", "settings")}
        fresh: Mapping[str, Any] = api.analyze(**layers, hydraulics=False).summary
        left = (1 - fresh["r_mech_weighted"]) * fresh["demand_ls"] * 3.6 * 8760
        yield (
            "yes" if hydraulics else "no",
            figures["works_tried"],
            figures["works"],
            seconds,
            figures["gain_pct"],
            abs(left / figures["cut_new_m3y"] - 1),
        )


def quality(cases: int) -> Iterator[tuple[object, ...]]:
    """The gain as a share of the best one, which trying every plan finds."""
    shares: dict[str, list[float]] = {"Picks alone": [], "With exchange": []}
    for seed in range(cases):
        problem = random_problem(seed, nodes=6 + seed % 2)
        best = problem.best_gain()
        for found, seconds in zip(shares.values(), (0, 30), strict=True):
            gain = problem.solve(search_time=seconds).summary["gain_m3y"]
            found.append(gain / best if best > 1e-9 else 1.0)
    for name, found in shares.items():
        percent = 100 * np.array(found)
        yield name, cases, int((percent > 99.99).sum()), int((percent < 95).sum()), percent.min()


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100, help="small networks to enumerate")
    header = ["Pressures", "Possible works", "Picks", "CPU s", "Gain %", "Off a fresh analysis by"]
    cases = parser.parse_args().cases
    table(header, speed())
    table(["Search", "Networks", "Best plan", "Over 5% short", "Worst, % of best"], quality(cases))


if __name__ == "__main__":
    main()
