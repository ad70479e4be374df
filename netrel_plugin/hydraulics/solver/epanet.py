"""One EPANET project, in process, through ctypes."""

from __future__ import annotations

import ctypes
import locale
import os
import shutil
import sys
import tempfile
import threading
from ctypes import byref, c_double, c_int, c_long
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import EngineError
from ...core.text import tr
from ...network.arrays import Floats, Ints, Objects
from ...network.columns.units import FACTORS, FOOT_M
from .codes import Count, LinkType, LinkValue, NodeValue, Setting, Time
from .engine import Engine

_PARSER = threading.Lock()  # EPANET's parser is not re-entrant

_RESULT_TYPES: dict[str, Any] = {"i": c_int, "l": c_long, "d": c_double}
_US_FLOWS = ("cfs", "gpm", "mgd", "imgd", "afd")  # these come with feet
_FLOWS = (*_US_FLOWS, "lps", "lpm", "mld", "cmh", "cmd", "cms")
_PSI_PER_FOOT = 0.4333  # the engine's own rounded factors, so that its thresholds are met exactly

_KW_PER_HP = 0.7457
# 4.905 kW lift 10 L/s by 50 m.
_POWER_PROBE = (
    "[JUNCTIONS]\nA 0 10\n[RESERVOIRS]\nR 0\n[PUMPS]\nP R A POWER 4.905\n[OPTIONS]\nUNITS LPS\n"
)


class Project:
    """A model opened in EPANET, for use by one thread at a time.

    Nodes and links are numbered from 0 in the engine's order, except in `call` and `ask`, which
    pass their arguments on as they are. Values are in the model's own units: multiply by
    ``flow_ls``, ``length_m``, ``diameter_m`` or ``pressure_m``.
    """

    def __init__(self, engine: Engine, text: str) -> None:
        self._library = engine.library
        self._handle = ctypes.c_void_p()
        self._clock = c_long()
        self._folder = Path(tempfile.mkdtemp(prefix="netrel-"))
        try:
            self._open(text)
        except BaseException:
            self.close()
            raise
        self.call("setstatusreport", 0)
        self.call("setreport", b"MESSAGES NO")
        unit = _FLOWS[self.ask("getflowunits", returns="i")[0]]
        self.flow_ls = FACTORS["flow"][unit]
        self.length_m = FOOT_M if unit in _US_FLOWS else 1.0
        self.diameter_m = FOOT_M / 12 if unit in _US_FLOWS else 0.001
        psi = _PSI_PER_FOOT * self.option(Setting.SP_GRAVITY)
        per_foot = (psi, 6.895 * psi, FOOT_M, 0.068948 * psi, 1.0)
        self.pressure_m = FOOT_M / per_foot[int(self.option(Setting.PRESS_UNITS))]
        self.power_corrected = False
        if unit not in _US_FLOWS and text is not _POWER_PROBE:
            self._correct_power(engine)

    def _correct_power(self, engine: Engine) -> None:
        powers = self.link_values(LinkValue.POWER)
        if powers.any() and _doubles_power(engine):
            self.power_corrected = True
            for pump in np.flatnonzero(powers):
                self.set_link(pump, LinkValue.POWER, powers[pump] * _KW_PER_HP)

    def _open(self, text: str) -> None:
        model, report = self._folder / "model.inp", self._folder / "report.txt"
        model.write_text(text, encoding="utf-8")
        report.touch()
        with _PARSER:
            numbers = locale.setlocale(locale.LC_NUMERIC)
            self._library.EN_createproject(byref(self._handle))
            locale.setlocale(locale.LC_NUMERIC, "C")  # else "1.5" is misread where commas are used
            try:
                code = self._library.EN_open(self._handle, _c_path(model), _c_path(report), b"")
            finally:
                locale.setlocale(locale.LC_NUMERIC, numbers)
        if code > 100:
            raise self._refusal(code)

    def _refusal(self, code: int) -> EngineError:
        self._library.EN_close(self._handle)  # flushes the report, which names the faulty lines
        report = (self._folder / "report.txt").read_text(encoding="utf-8", errors="replace")
        details = " ".join(report[report.find("Error") :].split()) if "Error" in report else ""
        return EngineError(
            tr(
                "EPANET cannot use the hydraulic model: {reason} Correct the model, or run "
                "without hydraulics (--no-hydraulics)."
            ).format(reason=details[:600] or self._describe(code))
        )

    def _describe(self, code: int) -> str:
        text = ctypes.create_string_buffer(256)
        self._library.EN_geterror(code, text, 255)
        return f"{text.value.decode(errors='replace') or code}."

    def close(self) -> None:
        """Free the project and delete its private folder."""
        if self._handle:
            self._library.EN_closeH(self._handle)
            self._library.EN_deleteproject(self._handle)
            self._handle = ctypes.c_void_p()
        shutil.rmtree(self._folder, ignore_errors=True)

    def __enter__(self) -> Project:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, name: str, *arguments: Any) -> None:
        """Call ``EN_<name>``. A Python float is passed as a double; an error code is raised."""
        if not self._handle:
            raise EngineError(tr("The hydraulic model is closed."))
        passed = [c_double(x) if isinstance(x, float) else x for x in arguments]
        code = getattr(self._library, "EN_" + name)(self._handle, *passed)
        if code > 100:
            raise EngineError(f"EPANET, EN_{name}: {self._describe(code)}")

    def ask(self, name: str, *arguments: Any, returns: str) -> list[Any]:
        """Call a getter; ``returns`` has a letter for each result: int, long or double."""
        results = [_RESULT_TYPES[kind]() for kind in returns]
        self.call(name, *arguments, *map(byref, results))
        return [result.value for result in results]

    def count(self, what: Count) -> int:
        """Count nodes, links, patterns, controls or rules."""
        return int(self.ask("getcount", what, returns="i")[0])

    def node_numbers(self, ids: Objects) -> Ints:
        """Look up nodes by id; an empty id gives -1."""
        return self._numbers("getnodeindex", ids)

    def link_numbers(self, ids: Objects) -> Ints:
        """Look up links by id; an empty id gives -1."""
        return self._numbers("getlinkindex", ids)

    def _numbers(self, name: str, ids: Objects) -> Ints:
        found = [self.ask(name, x.encode(), returns="i")[0] if x else 0 for x in ids]
        return np.array(found, dtype=np.int64) - 1

    def node_id(self, node: int) -> bytes:
        """The id that a node has in the engine."""
        text = ctypes.create_string_buffer(64)
        self.call("getnodeid", node + 1, text)
        return text.value

    def node_values(self, what: NodeValue) -> Floats:
        """Read one property of every node."""
        return self._values("getnodevalues", what, self.count(Count.NODES))

    def link_values(self, what: LinkValue) -> Floats:
        """Read one property of every link."""
        return self._values("getlinkvalues", what, self.count(Count.LINKS))

    def _values(self, name: str, what: int, count: int) -> Floats:
        values = np.empty(count)
        self.call(name, what, ctypes.c_void_p(values.ctypes.data))
        return values

    def node_value(self, node: int, what: NodeValue) -> float:
        """Read one property of one node."""
        return float(self.ask("getnodevalue", int(node) + 1, what, returns="d")[0])

    def link_value(self, link: int, what: LinkValue) -> float:
        """Read one property of one link."""
        return float(self.ask("getlinkvalue", int(link) + 1, what, returns="d")[0])

    def set_node(self, node: int, what: NodeValue, value: float) -> None:
        """Change one property of one node."""
        self.call("setnodevalue", int(node) + 1, what, float(value))

    def set_link(self, link: int, what: LinkValue, value: float) -> None:
        """Change one property of one link."""
        self.call("setlinkvalue", int(link) + 1, what, float(value))

    def set_pipe_kind(self, link: int, kind: LinkType) -> None:
        """Give a pipe a check valve or take it away, while the solver is closed."""
        self.call("setlinktype", byref(c_int(link + 1)), kind, 0)

    def option(self, what: Setting) -> float:
        """Read an analysis option."""
        return float(self.ask("getoption", what, returns="d")[0])

    def set_option(self, what: Setting, value: float) -> None:
        """Change an analysis option."""
        self.call("setoption", what, float(value))

    def time(self, what: Time) -> int:
        """Read a time parameter, in seconds."""
        return int(self.ask("gettimeparam", what, returns="l")[0])

    def set_time(self, what: Time, seconds: int) -> None:
        """Change a time parameter."""
        self.call("settimeparam", what, c_long(seconds))

    def open_solver(self) -> None:
        """Prepare the hydraulic solver; this is where the engine validates the model."""
        code = self._library.EN_openH(self._handle)
        if code > 100:
            raise self._refusal(code)

    def solve(self) -> int:
        """Solve the present instant; return the engine's code, which is above 100 for an error."""
        return int(self._library.EN_runH(self._handle, byref(self._clock)))

    def advance(self) -> int:
        """Move on to the next event; return the seconds passed."""
        self.call("nextH", byref(self._clock))
        return self._clock.value


@cache
def _doubles_power(engine: Engine) -> bool:
    """Whether the engine converts a pump's kilowatts to horsepower twice, as 2.3.5 does."""
    with Project(engine, _POWER_PROBE) as probe:
        probe.open_solver()
        probe.call("initH", 0)
        probe.solve()
        return abs(probe.node_value(0, NodeValue.HEAD) * _KW_PER_HP - 50) < 1


def _c_path(path: Path) -> bytes:
    """Spell an existing file's path for C's ``fopen``, which on Windows knows one code page."""
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(1024)
        found = ctypes.windll.kernel32.GetShortPathNameW(str(path), short, len(short))
        return (short.value if found else str(path)).encode("mbcs", "replace")
    return os.fsencode(path)
