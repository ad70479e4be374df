"""Run every benchmark, each in a process of its own so that none inherits another's memory."""

import subprocess
import sys

NAMES = ("structure", "scale", "build", "outages", "total", "rates", "reinforce", "panel")

failed = []
for name in (*NAMES, "screening"):  # the slowest comes last
    print(f"## {name}\n", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
        failed.append(name)
sys.exit(f"Did not finish: {', '.join(failed)}" if failed else 0)
