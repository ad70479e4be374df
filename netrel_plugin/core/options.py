"""Options, each defined once.

A group of options is a frozen, keyword-only dataclass that derives from `OptionGroup` and whose
fields come from `option`. A tool's options inherit from the groups it needs. The command-line
flag, the Processing parameter, the tooltip and the reference table are all derived from here.
"""

from __future__ import annotations

import math
import types
import typing
from dataclasses import Field, dataclass, field, fields, is_dataclass
from functools import cache
from numbers import Integral, Real
from typing import Any, Literal, TypeVar

from .errors import InputError
from .text import tr

T = TypeVar("T")
Kind = Literal["bool", "int", "float", "text", "choice", "texts", "floats"]

_KINDS: dict[Any, Kind] = {
    bool: "bool",
    int: "int",
    float: "float",
    str: "text",
    tuple[str, ...]: "texts",
    tuple[float, ...]: "floats",
}


@dataclass(frozen=True)
class Option:
    """The definition of one option."""

    name: str
    kind: Kind
    default: Any
    label: str
    help: str
    unit: str
    minimum: float | None
    maximum: float | None
    choices: tuple[str, ...]
    advanced: bool
    is_file: bool

    @property
    def flag(self) -> str:
        """The command-line flag; a switch that is on by default gets ``--no-``."""
        return ("--no-" if self.default is True else "--") + self.name.rstrip("_").replace("_", "-")

    @property
    def parameter(self) -> str:
        """The name of the Processing parameter."""
        return self.name.rstrip("_").upper()

    @property
    def placeholder(self) -> str:
        """What follows the flag, for help and the reference."""
        if self.is_file or self.choices:
            return "|".join(self.choices) or "FILE"
        return {"bool": "", "text": "TEXT", "texts": "A,B", "floats": "N,N"}.get(self.kind, "N")

    @property
    def default_text(self) -> str:
        """The default as one would type it; empty for a switch, or where there is none."""
        return "" if self.kind == "bool" else _typed(self.default)

    def shown(self, value: Any) -> str:
        """A value with its unit, for a report; empty where it is not set."""
        if self.kind == "bool":
            return tr("yes") if value else tr("no")
        text = _typed(value)
        text = text if len(text) < 200 else text[:200] + "…"
        return f"{text} {tr(self.unit)}" if text and self.unit else text

    def checked(self, value: Any) -> Any:
        """Return ``value`` in this option's type. Lists may come as comma-separated text."""
        if value is None and self.default is None:
            return None
        if self.kind in ("texts", "floats"):
            return self._list(value)
        if self.kind in ("int", "float"):
            return self._number(value)
        if self.kind == "choice" and str(value) not in self.choices:
            raise self._refusal(value, tr("one of {names}").format(names=", ".join(self.choices)))
        if self.kind == "bool":
            if value not in (True, False):
                raise self._refusal(value, tr("true or false"))
            return bool(value)
        return "" if value is None else str(value)

    def _list(self, value: Any) -> tuple[Any, ...]:
        if isinstance(value, str):
            value = [item.strip() for item in value.split(";" if ";" in value else ",")]
        elif value is None or isinstance(value, Real):
            value = [] if value is None else [value]
        convert = str if self.kind == "texts" else self._number
        return tuple(convert(item) for item in value if item != "")

    def _number(self, value: Any) -> float:
        try:
            number = float(value.replace(",", ".") if isinstance(value, str) else value)
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            raise self._refusal(value, tr("a number"))
        if self.minimum is not None and number < self.minimum:
            raise self._refusal(value, tr("at least {limit:g}").format(limit=self.minimum))
        if self.maximum is not None and number > self.maximum:
            raise self._refusal(value, tr("at most {limit:g}").format(limit=self.maximum))
        if self.kind != "int":
            return number
        if not number.is_integer():
            raise self._refusal(value, tr("a whole number"))
        return int(value) if isinstance(value, Integral) else int(number)

    def _refusal(self, value: Any, wanted: str) -> InputError:
        return InputError(
            tr("'{label}' ({flag}) is {value!r}, but must be {wanted}.").format(
                label=tr(self.label), flag=self.flag, value=value, wanted=wanted
            )
        )


def _typed(value: Any) -> str:
    values = () if value is None else value if isinstance(value, tuple) else (value,)
    return ",".join(f"{item:.12g}" if isinstance(item, float) else str(item) for item in values)


def option(
    default: T,
    label: str,
    help: str,
    *,
    unit: str = "",
    minimum: float | None = None,
    maximum: float | None = None,
    advanced: bool = True,
    file: bool = False,
) -> T:
    """Define a field of an `OptionGroup`.

    The annotation gives the type: ``bool``, ``int``, ``float``, ``str``, a ``Literal`` of
    strings, ``tuple[str, ...]`` or ``tuple[float, ...]``; add ``| None`` for "not set".
    Processing stores a choice by its position, so new choices go at the end. ``file`` marks text
    that is the path of a file to read. A name that Python reserves takes a trailing underscore.
    """
    details = {
        "label": label,
        "help": help,
        "unit": unit,
        "minimum": minimum,
        "maximum": maximum,
        "advanced": advanced,
        "is_file": file,
    }
    return field(default=default, metadata=details)


@dataclass(frozen=True, kw_only=True)
class OptionGroup:
    """Base of all option dataclasses; checks every value on construction."""

    def __post_init__(self) -> None:
        for definition in describe(type(self)):
            value = definition.checked(getattr(self, definition.name))
            object.__setattr__(self, definition.name, value)


def describe(group: type) -> tuple[Option, ...]:
    """List the options of a group, those of its first base first."""
    return _described(group)


@cache
def _described(group: type) -> tuple[Option, ...]:
    hints = typing.get_type_hints(group)
    found = []
    for item in _fields_in_order(group).values():
        hint = hints[item.name]
        if typing.get_origin(hint) in (typing.Union, types.UnionType):
            hint = next(arg for arg in typing.get_args(hint) if arg is not type(None))
        choices = typing.get_args(hint) if typing.get_origin(hint) is Literal else ()
        kind: Kind = "choice" if choices else _KINDS[hint]
        found.append(Option(item.name, kind, item.default, choices=choices, **item.metadata))
    return tuple(found)


def _fields_in_order(group: type) -> dict[str, Field[Any]]:
    own = {item.name: item for item in fields(group)}
    bases = (base for base in group.__bases__ if is_dataclass(base))
    names = [name for base in bases for name in _fields_in_order(base)]
    return {name: own[name] for name in (*names, *own)}
