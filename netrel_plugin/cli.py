"""The ``netrel`` command: one subcommand for each tool, built from its definition."""

from __future__ import annotations

import argparse
import json
import math
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, NoReturn, get_args

from .core.errors import Cancelled, InputError, NetRelError
from .core.options import Option, describe
from .core.package import version
from .core.progress import Progress, time_left
from .core.text import tr
from .output.display import Units
from .output.formats.files import check_target
from .output.result import FORMAT_VERSION, Result
from .tools.arguments import gather
from .tools.registry import NAMES, find_tool
from .tools.saving import check_destination, save, save_report
from .tools.tool import Tool, files_read

BAD_INPUT, CANCELLED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    argv = sys.argv[1:] if argv is None else list(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        _run(vars(_parser(argv[:1]).parse_args(argv)))
    except (Cancelled, KeyboardInterrupt):
        _say(tr("Cancelled. Earlier results are unchanged."))
        return CANCELLED
    except NetRelError as error:
        _say(f"netrel: {error}")
        return BAD_INPUT
    except MemoryError:
        _say(tr("netrel: out of memory. Close other programs, or analyse a part of the network."))
        return 1
    return 0


def _run(given: dict[str, Any]) -> None:
    tool = find_tool(given.pop("tool"))
    out, report, units = given.pop("out"), given.pop("report"), given.pop("units")
    as_json, quiet = given.pop("json"), given.pop("quiet")
    if not (out or report or as_json):
        raise InputError(tr("Say where the result goes, with --out FILE."))
    if out and report and out.resolve() == report.resolve():
        raise InputError(tr("--out and --report name the same file."))
    inputs, options = gather(tool, given)
    protected = files_read(inputs, options)
    if out:
        check_destination(tool, out, protected)
    if report:
        check_target(report, protected)

    with redirect_stdout(sys.stderr), _progress(quiet) as progress:
        result = tool.execute(inputs, options, progress)
    written = save(result, out, protected) if out else []
    if report:
        save_report(result, report, [*protected, *written], units)
        written.append(report)

    for note in result.notes:
        if note.kind == "warning" or not quiet:
            _say(f"{note.kind}: {note.text}")
    if written and not quiet:
        _say(tr("Wrote {files}").format(files=", ".join(map(str, written))))
    print(_json(result) if as_json else "\n".join(result.headlines))


def _json(result: Result) -> str:
    """The figures that were computed."""
    figures = {"format_version": FORMAT_VERSION}
    for key, value in result.summary.items():
        plain: Any = value.item() if hasattr(value, "item") else value  # type: ignore[union-attr]
        if plain is not None and (not isinstance(plain, float) or math.isfinite(plain)):
            figures[key] = plain
    return json.dumps(figures, indent=2)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def _progress(quiet: bool) -> Iterator[Progress]:
    """Report to standard error. Ctrl+C stops the run cleanly, and a second one at once."""
    stop, started = threading.Event(), time.monotonic()
    last_step, last_time = "", started

    def update(fraction: float, step: str) -> None:
        nonlocal last_step, last_time
        now = time.monotonic()
        if step != last_step or now - last_time > 5:
            last_step, last_time = step, now
            _say(f"{fraction:4.0%} {step}  {time_left(now - started, fraction)}".rstrip())

    def interrupt(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    in_main = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    before = {number: signal.signal(number, interrupt) for number in signals}
    try:
        yield Progress(None if quiet else update, None if quiet else _say, stop.is_set)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(
            tr("{message}. See '{command} --help'.").format(message=message, command=self.prog)
        )


def _parser(first: list[str]) -> argparse.ArgumentParser:
    """Build the parser, loading only the tool that is named."""
    parser = _Parser(
        prog="netrel", description=tr("Reliability of water supply networks."), allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"netrel {version()}")
    commands = parser.add_subparsers(dest="tool", required=True, metavar="COMMAND")
    for tool in map(find_tool, [name for name in first if name in NAMES] or NAMES):
        command = commands.add_parser(
            tool.name,
            help=tr(tool.title),
            description=tr(tool.help),
            usage="%(prog)s [inputs] [options] --out FILE",
            allow_abbrev=False,
        )
        _add_arguments(command, tool)
    return parser


def _add_arguments(command: argparse.ArgumentParser, tool: Tool) -> None:
    group = command.add_argument_group(tr("inputs"))
    for item in tool.inputs:
        group.add_argument(item.flag, dest=item.name, metavar="FILE", help=_help(tr(item.help)))

    group = command.add_argument_group(tr("results"))
    formats = f".{tool.document}" if tool.document else ".gpkg, .shp, .geojson, .csv"
    out_help = tr("Where to save the result ({formats}).").format(formats=formats)
    group.add_argument("--out", type=Path, metavar="FILE", help=out_help)
    group.add_argument("--report", type=Path, metavar="FILE", help=tr("Write an HTML report."))
    group.add_argument(
        "--units", choices=get_args(Units), default="metric", help=tr("Units in the report.")
    )
    group.add_argument("--json", action="store_true", help=tr("Print the summary as JSON."))
    group.add_argument("--quiet", action="store_true", help=tr("Show only warnings and errors."))

    groups = [command.add_argument_group(x) for x in (tr("main options"), tr("advanced options"))]
    for option in describe(tool.options):
        groups[option.advanced].add_argument(
            option.flag, dest=option.name, default=argparse.SUPPRESS, **_settings(option)
        )


def _settings(option: Option) -> dict[str, Any]:
    text = tr(option.help)
    if option.kind == "bool":
        if option.default is True:
            text = tr("Turns off '{label}'. {help}").format(label=tr(option.label), help=text)
        return {"action": "store_const", "const": not option.default, "help": _help(text)}
    if option.unit:
        text += " " + tr("In {unit}.").format(unit=tr(option.unit))
    if option.default_text:
        text += " " + tr("Default: {value}.").format(value=option.default_text)
    return {"metavar": option.placeholder, "help": _help(text)}


def _help(text: str) -> str:
    return text.replace("%", "%%")
