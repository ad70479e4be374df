"""Finding the pipe of each break: by its id, or else the nearest one that was then in place."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj

from ...core.errors import InputError
from ...core.text import tr
from ...network.arrays import Floats, Ints, Objects
from ...network.columns import values
from ...network.columns.attributes import Attributes
from ...network.columns.fields import attribute_columns
from ...network.joining.proximity import LineIndex
from ...network.plane import in_crs, layer_shapes
from ...network.problems import Findings
from .inventory import Inventory

# A break's own number is easily mistaken for a pipe's, so a column must say that it means a pipe.
_PIPE_WORD = re.compile("pipe|main|link|asset|facility|arc|leitung|conduite|tronc|tuber|tramo")
_ID_WORD = re.compile(r"(id|no|nr|num|number|code|ref|key|name|pipe|main|link|asset)$")
_OWN_WORD = re.compile("break|incident|burst|leak|order|request")
_ROW_NUMBERS = ("id", "fid", "gid", "objectid", "globalid", "name", "no", "nr", "code")
_NEAR_M = 20_000.0
_TRENCH_M = 3.0


@dataclass(frozen=True, eq=False)
class Join:
    """The pipe of each break."""

    pipe: Ints  # row of the pipe table, or -1
    distance_m: Floats  # where it was found by position
    pipe_ids: Objects  # of every pipe, from the column that was joined on


def join_breaks(
    pipes: Inventory,
    breaks: Attributes,
    year: Floats,
    rule: str,
    reach_m: float,
    findings: Findings,
) -> Join:
    """Join by id, and by position only where a break names no pipe.

    A break whose id is unknown is mostly on a pipe that has since gone, and would be blamed
    on the pipe that replaced it.
    """
    columns = _id_columns(pipes.attributes, breaks) if rule != "nearest" else None
    pipe, distance = np.full(len(breaks), -1), np.full(len(breaks), np.nan)
    named = np.zeros(len(breaks), dtype=bool)
    ids = pipes.attributes.texts("link_id")
    if columns:
        ids, column = (
            values.texts(pipes.attributes.layer.frame[columns[0]]),
            breaks.layer.frame[columns[1]],
        )
        named = ~values.blanks(column)
        pipe = _by_id(pipes, ids, np.where(named, values.texts(column), ""), year, findings)
        text = tr("Breaks are joined to pipes where {theirs} equals {ours}.")
        findings.assume(text.format(theirs=columns[1], ours=columns[0]))
    xy = _positions(pipes, breaks, findings) if rule != "id" and not named.all() else None
    if xy is not None:
        xy[named] = np.nan
        near = LineIndex(pipes.lines).contacts(xy, reach_m)
        rows = pipes.lines.shapes.row[near.part]
        unfit = ~(pipes.in_place(rows, year[near.point]) & pipes.counted[rows])
        order = np.lexsort(
            (near.distance, _passed_over(near.distance, near.point, unfit), near.point)
        )
        first = order[np.unique(near.point[order], return_index=True)[1]]
        pipe[near.point[first]], distance[near.point[first]] = rows[first], near.distance[first]
        text = tr("{n} breaks are given to the nearest pipe within {m:g} m.")
        findings.assume(text.format(n=len(first), m=reach_m))
    elif not columns:
        raise _no_join(pipes.attributes, breaks, rule)
    return Join(pipe, distance, ids)


def _no_join(pipes: Attributes, breaks: Attributes, rule: str) -> InputError:
    text = tr(
        "{breaks} cannot be joined to {pipes}. Choose the columns with the pipes' ids, as "
        "in --fields breaks.link_id=COLUMN,pipes.link_id=COLUMN, or give both with "
        "geometry and let --join-by allow the nearest pipe."
    ).format(breaks=breaks.layer.name, pipes=pipes.layer.name)
    theirs, ours = (next(filter(None, x.texts("link_id")), "") for x in (breaks, pipes))
    if theirs and ours and rule != "nearest":
        unlike = tr("The log has ids such as '{theirs}', and the pipes such as '{ours}'.")
        text += " " + unlike.format(theirs=theirs, ours=ours)
    return InputError(text)


def _passed_over(distance: Floats, point: Ints, unfit: Objects) -> Objects:
    """Prefer a pipe that was in place only if it is about as near: in the same trench."""
    nearest = np.full(point.max(initial=0) + 1, np.inf)
    np.minimum.at(nearest, point, distance)
    return unfit | (distance > nearest[point] + _TRENCH_M)


def _id_columns(pipes: Attributes, breaks: Attributes) -> tuple[str, str] | None:
    """Choose the columns, of the pipes and of the breaks, that hold the pipes' ids.

    Row numbers and street ids can match by chance, so among the pairs that join at least half
    as many breaks as the best, the names decide.
    """
    own = [x for x in attribute_columns(pipes.layer) if _ID_WORD.search(values.plain(x))]
    own = _candidates(pipes, [x for x in own if pipes.layer.frame[x].nunique() > len(pipes) / 2])
    shared = {values.plain(x) for x in own} - set(_ROW_NUMBERS)
    theirs = [
        x for x in attribute_columns(breaks.layer) if _names_pipe(x) or values.plain(x) in shared
    ]
    wanted = {name: _keys(breaks.layer.frame[name]) for name in _candidates(breaks, theirs)}
    counts: dict[tuple[str, str], int] = {}
    for name in own:
        known = set(_keys(pipes.layer.frame[name])) - {""}
        counts |= {(name, other): int(keys.isin(known).sum()) for other, keys in wanted.items()}
    enough = max(max(counts.values(), default=0) / 2, 1)

    def doubt(pair: tuple[str, str]) -> tuple[bool, ...]:
        ours, other = map(values.plain, pair)
        return not _names_pipe(other), ours != other, ours in _ROW_NUMBERS, not _names_pipe(ours)

    if counts.get(("link_id", "link_id")):
        return "link_id", "link_id"
    likely = [pair for pair, count in counts.items() if count >= enough]
    return min(likely, key=lambda pair: (doubt(pair), -counts[pair]), default=None)


def _candidates(table: Attributes, found: list[str]) -> list[str]:
    """A column that the user chose, or that is called link_id, is the only candidate."""
    matched = [table.matches["link_id"].column] if table.has("link_id") else []
    chosen = any(
        x.strip().lower().startswith(f"{table.role}.link_id") for x in table.options.fields
    )
    if chosen or (table.role == "breaks" and [values.plain(x) for x in matched] == ["linkid"]):
        return matched
    return list(dict.fromkeys([*matched, *found]))


def _names_pipe(column: str) -> bool:
    name = values.plain(column)
    return bool(_PIPE_WORD.search(name) and _ID_WORD.search(name) and not _OWN_WORD.search(name))


def _keys(column: pd.Series) -> pd.Series:
    return pd.Series([_key(name) for name in values.texts(column)], dtype=object)


def _key(name: str) -> str:
    """Drop what spreadsheets and typists change: case, leading zeros, and 12.0 for 12."""
    return re.sub(r"^(\d+)\.0+$", r"\1", name).casefold().lstrip("0") or name[:1]


def _by_id(
    pipes: Inventory, ids: Objects, wanted: Objects, year: Floats, findings: Findings
) -> Ints:
    """Of several pipes with one id, a break goes to the longest that was then in place."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, set[str]] = {}
    for row in np.argsort(-np.nan_to_num(pipes.km), kind="stable").tolist():
        if ids[row]:
            exact.setdefault(ids[row], []).append(row)
            loose.setdefault(_key(ids[row]), set()).add(ids[row])
    found, counted = np.full(len(wanted), -1), pipes.counted
    for at, name in enumerate(wanted):
        alike = loose.get(_key(name), set())
        rows = np.array(exact.get(next(iter(alike)) if len(alike) == 1 else name, [-1]))
        if len(rows) > 1:
            rows = rows[
                np.argsort(~(pipes.in_place(rows, year[at]) & counted[rows]), kind="stable")
            ]
        found[at] = rows[0]
    if repeated := sum(len(rows) > 1 for rows in exact.values()):
        text = tr(
            "{n} ids belong to several pipes. Those of one material and date share a history."
        )
        findings.warn(text.format(n=repeated))
    return found


def _positions(pipes: Inventory, breaks: Attributes, findings: Findings) -> Floats | None:
    """Give each break's place in the metres of the pipes' plane, if both have geometry."""
    shapes, own = layer_shapes(breaks.layer, findings)
    if not len(shapes) or not len(pipes.lines):
        return None
    plane, fallback = pipes.lines.plane, None
    centre = np.median(shapes.xyz[:, :2], axis=0)
    away = np.hypot(*(pipes.lines.xy - plane.metres(centre)).T).min() > _NEAR_M
    if own is None and away and (np.abs(centre) <= (180, 90)).all():
        fallback = pyproj.CRS("EPSG:4326")
    shapes = in_crs(breaks.layer, shapes, own, plane.crs, fallback, findings)[0]
    return plane.metres(shapes.places(len(breaks)))
