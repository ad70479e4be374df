"""Small tables that a planner types by hand."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.errors import InputError
from ..core.notes import Note
from ..core.text import mark, tr
from ..network.arrays import Floats, Objects
from ..network.columns.attributes import Attributes
from ..network.columns.fields import ColumnOptions, InputField, attribute_columns
from ..network.columns.values import plain
from ..network.layer import Layer
from ..reliability.availability import HOURS_PER_YEAR

# The ways to say how often something fails.
RATE_FIELDS = (
    InputField("fail_rate", mark("failures a year"), "failure_rate rate_y", minimum=0),
    InputField("rate_h", mark("failures an hour"), "fail_rate_h lambda", minimum=0, maximum=1),
    InputField("mtbf_h", mark("mean time between failures"), "mtbf", "time", minimum=1e-3),
    InputField("reliability", mark("reliability"), minimum=1e-12, maximum=1),
)


class Sheet(Attributes):
    """A table in which every column counts, so that a misspelt name is reported."""

    def __init__(
        self, layer: Layer, role: str, fields: Sequence[InputField], options: ColumnOptions
    ) -> None:
        super().__init__(layer, role, fields, options)
        if not len(self):
            raise InputError(tr("{name} has no rows.").format(name=layer.name))

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was assumed or ignored; columns with the expected names need no mention."""
        plainly = {
            note.text
            for note, (name, match) in zip(super().notes, self.matches.items(), strict=False)
            if plain(match.column) in (plain(name), name.removesuffix("_id"))
        }
        notes = [note for note in super().notes if note.text not in plainly]
        read = {match.column for match in self.matches.values()}
        ignored = [
            name
            for name in attribute_columns(self.layer)
            if name not in read
            and plain(name) not in ("note", "notes", "comment", "description", "fid")
            and self.layer.frame[name].notna().any()
        ]
        if ignored:
            text = tr("{name}: these columns are not used: {columns}. Known columns: {known}.")
            names = {"columns": ", ".join(ignored), "known": ", ".join(self.fields)}
            notes.append(Note("warning", text.format(name=self.layer.name, **names)))
        return tuple(notes)

    def filled_texts(self, name: str) -> Objects:
        """Read text that every row must have."""
        self.require(name)
        found = self.texts(name)
        self.refuse(found == "", name, tr("a value is needed."))
        return found

    def filled_numbers(self, name: str, assumed_unit: str = "") -> Floats:
        """Read numbers that every row must have."""
        self.require(name)
        found = self.numbers(name, assumed_unit)
        self.refuse(np.isnan(found), name, tr("a value is needed."))
        return found

    def numbers_or(self, name: str, default: float | Floats) -> Floats:
        """Read numbers, with a default for blanks."""
        found = self.numbers(name)
        return np.where(np.isnan(found), default, found)

    def counts(self, name: str) -> Floats:
        """Read whole numbers."""
        found = self.numbers(name)
        self.refuse(found % 1 > 0, name, tr("a whole number is needed."))
        return found

    def choices(self, name: str, words: dict[str, str]) -> Objects:
        """Read one of some words, or a blank, and give what each stands for."""
        found = [plain(text) for text in self.texts(name)]
        wrong = [bool(word) and word not in words for word in found]
        text = tr("write one of {names}, or leave it empty.")
        self.refuse(
            np.array(wrong), name, text.format(names=", ".join(dict.fromkeys(words.values())))
        )
        return np.array([words.get(word, "") for word in found], dtype=object)

    def rates_h(self, hours: float | Floats) -> Floats:
        """Read failures an hour from whichever of `RATE_FIELDS` a row has.

        ``hours`` is the period that a reliability refers to.
        """
        ways = np.array(
            [
                self.numbers("fail_rate") / HOURS_PER_YEAR,
                self.numbers("rate_h"),
                1 / self.numbers("mtbf_h"),
                -np.log(self.numbers("reliability")) / hours + 0.0,
            ]
        )
        given = ~np.isnan(ways)
        for field, extra in zip(RATE_FIELDS, given & (given.cumsum(axis=0) > 1), strict=True):
            self.refuse(extra, field.name, tr("the row already says how often it fails."))
        return np.where(given.any(axis=0), np.nansum(ways, axis=0), np.nan)

    def refuse(self, wrong: Objects, name: str, text: str) -> None:
        """Raise for the first of the ``wrong`` rows."""
        if wrong.any():
            row = int(np.argmax(wrong))
            if self.has(name):
                raise self.error(row, name, text)
            raise InputError(
                tr("{layer}, feature {feature}, field {column}: {text}").format(
                    layer=self.layer.name, feature=self.feature(row), column=name, text=text
                )
            )
