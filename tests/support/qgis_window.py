"""Running a script in the real QGIS window, with a new profile that contacts no server."""

import subprocess
import textwrap

SETTINGS = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true

[app]
news-feed\items\httpsfeedqgisorg\disabled=true

[plugins]
automatically-check-for-updates=false

[plugin-manager]
automatically-check-for-updates=false

[fonts]
downloadMissingFonts=false

[migration]
fileVersion=2
settings=true
"""

# QGIS shows an uncaught exception in a dialog and waits, so the script ends the process itself.
_WRAPPER = """
import os, sys, traceback
from qgis.PyQt.QtCore import QTimer

def fail(*error):
    traceback.print_exception(*error, file=sys.__stderr__)
    sys.__stderr__.flush()
    os._exit(1)

def start():
    sys.excepthook = fail
    sys.stdout = sys.__stdout__
    exec(compile({script!r}, "script", "exec"), {{"__name__": "__main__"}})
    sys.stdout.flush()
    os._exit(0)

QTimer.singleShot(0, start)
"""


def profile_in(folder):
    """Make the default profile under ``folder``, and return its own folder."""
    profile = folder / "profiles" / "default"
    settings = profile / "QGIS" / "QGIS3.ini"
    if not settings.exists():
        settings.parent.mkdir(parents=True)
        settings.write_text(SETTINGS)
    return profile


def stock_environment(folder, **more):
    """The environment of a user who has QGIS's own Python and nothing of this checkout."""
    own = {"HOME": str(folder), "QGIS_CUSTOM_CONFIG_PATH": str(folder), "PATH": "/usr/bin:/bin"}
    return {**own, "LANG": "C.UTF-8", "OPENBLAS_NUM_THREADS": "1", **more}


def run_in_window(folder, script, **environment):
    """Run ``script`` once QGIS has started in ``folder``, and return what it printed."""
    profile_in(folder)
    (folder / "start.py").write_text(_WRAPPER.format(script=textwrap.dedent(script)))
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1600x1000x24"]
    command = [*screen, "timeout", "600", "qgis", "--nologo", "--noversioncheck"]
    done = subprocess.run(
        [*command, "--profiles-path", folder, "--code", folder / "start.py"],
        env=stock_environment(folder, **environment),
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
