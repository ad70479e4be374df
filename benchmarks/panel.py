"""How quickly the panel answers, in the real QGIS window under Xvfb.

``python -m benchmarks.panel [ky4] [BWSN-2]``. Times run from the click to the finished map.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any

from .common import public_file, table

_CLICKS = 9
# The analysis only sets the scene here, so it is kept short: its own speed is measured elsewhere.
_OPTIONS = {"total": False, "sweep_time": 20}
_MODELS = ("ky4", "BWSN-2")


def measure(model: str) -> None:
    """Inside QGIS: analyse a model, work the panel, and print each action's times as JSON."""
    from qgis.PyQt.QtCore import QTimer

    from netrel_plugin.network.inp import read_inp
    from scripts.screenshots import open_panel
    from tests.support.panel_user import click_heading, wait_until

    user = open_panel()
    panel, path = user.panel, Path(model)
    times: dict[str, list[tuple[float, float, float]]] = {}
    beats: list[float] = []
    heart = QTimer()
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))
    heart.start(10)

    def timed(action: str, act: Callable[..., Any], *arguments: Any) -> None:
        beats[:] = [time.perf_counter()]
        cpu = time.process_time()
        act(*arguments)
        user.settle()
        wait_until(lambda: not user.canvas.isDrawing())
        beats.append(time.perf_counter())
        stall = max(later - earlier for earlier, later in pairwise(beats))
        times.setdefault(action, []).append(
            (beats[-1] - beats[0], time.process_time() - cpu, stall)
        )

    first_link = read_inp(path).link_table["link_id"].iloc[0]
    timed("Choose the model and check it", user.choose_model, path)
    user.set_options(only_links=first_link, **_OPTIONS)
    timed("Run, with one outage", user.run)
    worst = panel.results.lists["pipes"]
    for column in (0, 0, 1, 2):
        timed("Sort the pipes", click_heading, worst.table, column)
    timed("Select every pipe on the map", user.layer("pipes").selectAll)
    timed("Choose a pipe in the list", user.click_row, worst.table, 1)
    timed("Switch the theme", user.choose, worst.theme, 1)
    timed("Switch the units", user.choose, panel.units, 1)
    user.turn_to(panel.what_if)
    for layer, key, tool, action, clicks in (
        ("nodes", "node_id", panel.what_if.node_tool, "Click a node", 3),
        ("pipes", "link_id", panel.what_if.outage_tool, "Click a pipe", _CLICKS),
    ):
        user.press(panel.what_if.buttons[tool])
        ids = panel.findings.result.tables[layer][key]
        for identifier in ids.iloc[:: len(ids) // clicks + 1]:
            before = panel.what_if.found
            timed(action, user.click_map, user.place_of(layer, identifier))
            if panel.what_if.found in (before, None):
                raise RuntimeError(f"the click on {identifier} showed nothing. {user.message()}")
    timed("Start the time slider", user.press, panel.what_if.outage.play)
    user.canvas.temporalController().pause()
    for _ in range(3):
        timed("Step the time", user.canvas.temporalController().next)
    print(json.dumps(times))


def main() -> None:
    """Print the median and the worst time of each action, and the longest that QGIS stood still."""
    from scripts.screenshots import run_with_checkout

    for name in sys.argv[1:] or _MODELS:
        path = str(public_file(f"inp/{name}.inp"))
        with tempfile.TemporaryDirectory() as folder:
            script = f"from benchmarks.panel import measure; measure({path!r})"
            times = json.loads(run_with_checkout(Path(folder), script).splitlines()[-1])
        rows = []
        for action, found in times.items():
            wall, cpu, stall = zip(*found, strict=True)
            rows.append((action, len(found), median(wall), max(wall), median(cpu), max(stall)))
        table((name, "Times", "Median, s", "Slowest, s", "CPU, s", "Longest stall, s"), rows)


if __name__ == "__main__":
    main()
