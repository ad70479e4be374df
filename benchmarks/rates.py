"""Failure rates on the City of Kitchener's break log, and how well they predict later breaks."""

from __future__ import annotations

import time

import numpy as np

from benchmarks.common import public_file, table
from netrel_plugin.network.arrays import Floats
from netrel_plugin.network.reading.tables import read_layer
from netrel_plugin.planning.rates import Rates, RatesOptions, estimate_rates

LOGS = ("Water_Main_Breaks.csv", "Water_Main_Breaks_later_export.csv")


def kitchener(log: str, first: str, last: str) -> Rates:
    """Estimate rates from one export of the log."""
    pipes, breaks = (
        read_layer(public_file(f"breaks/kitchener/{name}")) for name in ("Water_Mains.csv", log)
    )
    return estimate_rates(pipes, breaks, RatesOptions(from_=first, to=last))


def worst_tenth(score: Floats, km: Floats, breaks: Floats) -> float:
    """The share of breaks on the tenth of the length that scores highest; ties share alike."""
    rank = np.unique(-score, return_inverse=True)[1]
    length, caught = (np.append(0, np.bincount(rank, x).cumsum()) / x.sum() for x in (km, breaks))
    return float(np.interp(0.1, length, caught))


def hold_out(fitted: Rates, later: Rates) -> dict[str, float]:
    """Score each way of ranking the pipes that were in place when the fit ended."""
    pipes = fitted.log.pipes
    rows = fitted.log.km_years > 0
    pooled = {
        (x.material, x.diam_mm if x.diam_mm > 0 else 0): x.obs_rate
        for x in fitted.groups
        if x.grouped_by == "material, diameter"
    }
    keys = zip(pipes.material, np.nan_to_num(pipes.diameter_class), strict=True)
    scores = {
        "age alone": np.nan_to_num(fitted.log.end - pipes.laid),
        "pooled material and diameter": np.array([pooled.get(key, 0.0) for key in keys]),
        "group_rate (with the decade)": fitted.pipes.by_group,
        "fail_rate": fitted.pipes.rate,
    }
    return {
        name: worst_tenth(score[rows], pipes.km[rows], later.log.pipe_breaks[rows])
        for name, score in scores.items()
    }


def main() -> None:
    """Print the rates of 2013 to 2022, then the test on 2018 to 2022."""
    rows = []
    for log in LOGS:
        started = time.process_time()
        found = kitchener(log, "2013", "2022")
        seconds = f"{time.process_time() - started:.1f}"
        materials = [x for x in found.groups if x.grouped_by == "material"][:3]
        rows += [(log, x.material, x.n_breaks, f"{x.obs_rate:.4f}", seconds) for x in materials]
    table(("Log", "Material", "Breaks", "Per km and year", "CPU s"), rows)

    fitted, later = kitchener(LOGS[0], "1997", "2017"), kitchener(LOGS[0], "2018", "2022")
    shares = [(name, f"{share:.1%}") for name, share in hold_out(fitted, later).items()]
    table(("Fitted on 1997-2017", "2018-2022 breaks on the worst tenth"), shares)
    totals = [
        ("observed", len(later.log.counted)),
        ("fail_rate held constant", round(fitted.pipes.rate @ later.log.km_years)),
        ("forecast with ageing", round(sum(x.exp_breaks for x in fitted.years[:5]))),
    ]
    table(("2018-2022", "Breaks"), totals)


if __name__ == "__main__":
    main()
