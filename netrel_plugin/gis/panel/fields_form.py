"""Which column each field is read from, with a way to overrule it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLabel, QWidget

from ...core.errors import InputError
from ...core.text import tr
from ...network.columns.fields import InputField, Match, attribute_columns, match_fields
from ...network.columns.schemas import LAYER_FIELDS
from ...network.columns.units import FACTORS, symbol
from ...network.layer import Layer
from .widgets import Prose, as_html, column, narrow

_DETECT = "\0"  # no column has this name


@dataclass(frozen=True)
class Matched:
    """A layer's columns, and those that are detected for the fields not overruled."""

    layer: str
    columns: list[str]
    matches: dict[str, Match]


def match_layers(layers: Mapping[str, Layer], overrides: Iterable[str]) -> dict[str, Matched]:
    """Match each layer's fields as a run does."""
    found, overrides = {}, tuple(overrides)
    for role, layer in layers.items():
        if role in LAYER_FIELDS:
            try:
                matches = match_fields(layer, role, LAYER_FIELDS[role], overrides)
            except InputError:  # the check reports it, and the form must stay to mend it
                matches = match_fields(layer, role, LAYER_FIELDS[role])
            found[role] = Matched(layer.name, attribute_columns(layer), matches)
    return found


class FieldsForm(QWidget):
    """The value of the ``fields`` option, as a column and a unit for each field of a layer."""

    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._overrides: dict[str, str] = {}  # "pipes.diam_mm": "SIZE:in"
        self.matched: dict[str, Matched] = {}
        self.rows: dict[str, tuple[QComboBox, QComboBox]] = {}
        self.role = narrow(QComboBox())
        self.role.setToolTip(as_html(tr("The layer whose fields are listed below.")))
        self.role.activated.connect(self._build)
        self.every = QCheckBox(tr("Also list the fields that were not found"))
        self.every.setToolTip(as_html(tr("To choose a column that NetRel did not recognise.")))
        self.every.toggled.connect(self._build)
        self._notes: list[str] = []
        self._page, self.read = QWidget(), Prose()
        column(self, self.role, self._page, self.every, self.read)

    def overrides(self, roles: Iterable[str] = LAYER_FIELDS) -> tuple[str, ...]:
        """Return the option's value for the given layers."""
        wanted = tuple(f"{role}." for role in roles)
        return tuple(f"{k}={v}" for k, v in self._overrides.items() if k.startswith(wanted))

    def restore(self, overrides: Iterable[str]) -> None:
        """Take a saved value of the option."""
        self._overrides = dict(text.partition("=")[::2] for text in overrides)
        self._build()

    def show_matches(self, matched: dict[str, Matched], notes: list[str]) -> None:
        """List the layers that were read, and the check's notes on how, which name the units."""
        if (matched, notes) == (self.matched, self._notes):
            return
        self._notes = notes
        self.matched, current = matched, self.role.currentData()
        self.role.clear()
        for role, item in matched.items():
            self.role.addItem(item.layer, role)
        self.role.setCurrentIndex(max(self.role.findData(current), 0))
        self._build()

    def _build(self) -> None:
        page, role = QWidget(), self.role.currentData()
        grid = QGridLayout(page)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(1, 5)
        grid.setColumnStretch(2, 1)
        self.rows = {}
        start = f"{role}: "
        read = (note.removeprefix(start) for note in self._notes if note.startswith(start))
        self.read.say(["; ".join(note.rstrip(".") for note in read)])
        for line, field in enumerate(LAYER_FIELDS.get(role, ())):
            used = field.name in self.matched[role].matches
            if not (used or self.every.isChecked() or f"{role}.{field.name}" in self._overrides):
                continue
            columns, units = self._row(f"{role}.{field.name}", field, self.matched[role])
            label = QLabel(tr(field.label))
            label.setBuddy(columns)
            label.setWordWrap(True)
            for place, widget in enumerate((label, columns, units)):
                grid.addWidget(widget, line, place)
            units.setVisible(field.quantity is not None)
        self.layout().replaceWidget(self._page, page)
        self._page.hide()
        self._page.deleteLater()
        self._page = page

    def _row(self, key: str, field: InputField, matched: Matched) -> tuple[QComboBox, QComboBox]:
        chosen, unit = self._overrides.get(key, _DETECT), ""
        if chosen not in matched.columns and ":" in chosen:
            chosen, _, unit = chosen.rpartition(":")
        match = None if key in self._overrides else matched.matches.get(field.name)
        detected = tr("{column} (auto)").format(column=match.column) if match else ""
        columns, units = narrow(QComboBox()), narrow(QComboBox())
        columns.addItem(tr("Detect") if key in self._overrides else detected or "–", _DETECT)
        columns.addItem(tr("Do not use"), "")
        for name in dict.fromkeys([*matched.columns, chosen]):
            if name not in ("", _DETECT):
                columns.addItem(name, name)
        columns.setCurrentIndex(columns.findData(chosen))
        tip = tr("The column to read. Recognised names: {names}.")
        columns.setToolTip(as_html(tip.format(names=", ".join(field.names[:12]))))
        units.addItem(tr("auto"), "")
        for name in FACTORS[field.quantity] if field.quantity else ():
            units.addItem(tr(symbol(name)), name)
        units.setCurrentIndex(max(units.findData(unit), 0))
        units.setEnabled(bool(match) or chosen not in ("", _DETECT))
        units.setToolTip(as_html(tr("The unit of that column's values.")))
        for box in (columns, units):
            box.setObjectName(key)
            box.activated.connect(self._choose)
        self.rows[key] = columns, units
        return columns, units

    def _choose(self) -> None:
        key = self.sender().objectName()
        columns, units = self.rows[key]
        name, unit = columns.currentData(), units.currentData()
        role, _, field = key.partition(".")
        match = self.matched[role].matches.get(field)
        if name == _DETECT and self.sender() is units and unit and match:
            name = match.column
        if name == _DETECT:
            self._overrides.pop(key, None)
        else:
            self._overrides[key] = f"{name}:{unit}" if name and unit else name
        self._build()
        self.edited.emit()
