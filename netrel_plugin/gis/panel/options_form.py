"""A form for a tool's options, built from their definitions."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from qgis.gui import QgsFileWidget, QgsFilterLineEdit
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QLabel, QLineEdit, QWidget

from ...core.errors import InputError
from ...core.options import Option, OptionGroup, describe
from ...core.text import tr
from ...output.display import Units, pressure, quantity, shown_unit
from ..parameters import option_label
from .widgets import Fold, add_row, as_html, button, column, form, narrow, row


class OptionsForm(QWidget):
    """The everyday options, then the advanced ones folded away, with a search box."""

    edited = pyqtSignal(str)  # the option's name; empty for all

    def __init__(self, group: type[OptionGroup], left_out: Collection[str] = ()) -> None:
        super().__init__()
        self._options = {x.name: x for x in describe(group) if x.name not in left_out}
        self._rows: dict[str, QWidget] = {}
        self._units: Units = "metric"
        self.hints = {name: QLabel() for name in self._options}
        self.editors = {name: self._editor(option) for name, option in self._options.items()}
        self.search = QgsFilterLineEdit()
        self.search.setShowSearchIcon(True)
        self.search.setPlaceholderText(tr("Find an option"))
        self.search.textChanged.connect(self._filter)
        self.reset = button(tr("Reset"), tr("Set every option to its default."), self._reset)
        everyday = form()
        for name, option in self._options.items():
            if option.advanced:
                self._rows[name] = self._wrapped(option)
            else:
                add_row(everyday, option_label(option), tr(option.help), self._with_hint(name))
        self.advanced = Fold("", row(self.search, self.reset), *self._rows.values())
        column(self, everyday, self.advanced)
        self.restore({})

    def values(self) -> dict[str, Any]:
        """Return the options that are not at their default, as typed and not yet checked."""
        typed = {name: _value(editor) for name, editor in self.editors.items()}
        return {
            name: value
            for name, value in typed.items()
            if value not in ("", None, self._options[name].default)
            and value != self._options[name].default_text
        }

    def restore(self, values: Mapping[str, Any]) -> None:
        """Show the given values, and the defaults of the other options."""
        for name, editor in self.editors.items():
            option = self._options[name]
            editor.blockSignals(True)
            if isinstance(editor, QCheckBox):
                editor.setChecked(bool(values.get(name, option.default)))
            elif isinstance(editor, QComboBox):
                position = editor.findData(values.get(name, option.default))
                editor.setCurrentIndex(
                    position if position >= 0 else editor.findData(option.default)
                )
            elif isinstance(editor, QgsFileWidget):
                editor.setFilePath(str(values.get(name, "")))
            else:
                editor.setText(str(values.get(name, option.default_text)))
            editor.blockSignals(False)
        self._annotate()

    def show_units(self, units: Units) -> None:
        """In US units, put the equivalent beside each number, which is still typed in metric."""
        self._units = units
        self._annotate()

    def _with_hint(self, name: str) -> QWidget:
        both, editor = QWidget(), self.editors[name]
        both.setLayout(row(editor, self.hints[name]))
        both.setFocusProxy(editor)
        editor.setToolTip(as_html(tr(self._options[name].help)))
        editor.setAccessibleName(option_label(self._options[name]))
        return both

    def _hint(self, option: Option, typed: Any) -> str:
        if option.kind != "float" or shown_unit(option.unit, self._units)[0] == option.unit:
            return ""
        try:
            value = option.checked(typed)
        except InputError:
            return ""
        if value is None:
            return ""
        if option.unit == "m" and "pressure" in option.name:
            return f"= {pressure(value, self._units)}"
        return f"= {quantity(value, option.unit, self._units)}"

    def _editor(self, option: Option) -> QWidget:
        editor: QWidget
        if option.kind == "bool":
            editor = QCheckBox()
            editor.toggled.connect(self._edit)
        elif option.kind == "choice":
            editor = narrow(QComboBox())
            if option.default is None:
                editor.addItem(tr("not set"), None)
            for choice in option.choices:
                editor.addItem(tr(choice), choice)
            editor.currentIndexChanged.connect(self._edit)
        elif option.is_file:
            editor = QgsFileWidget()
            editor.fileChanged.connect(self._edit)
        else:  # not a spin box, which can show neither 1e-9 nor "not set"
            editor = QLineEdit()
            editor.setPlaceholderText(option.default_text or tr("not set"))
            editor.textChanged.connect(self._edit)
        editor.setObjectName(option.name)
        return editor

    def _wrapped(self, option: Option) -> QWidget:
        """Give an option a row of its own, which the search can hide."""
        line, label, editor = QWidget(), QLabel(option_label(option)), self._with_hint(option.name)
        label.setWordWrap(True)
        label.setBuddy(editor)
        label.setToolTip(as_html(tr(option.help)))
        layout = row(label, editor)
        layout.setStretch(0, 3)
        layout.setStretch(1, 2)
        line.setLayout(layout)
        return line

    def _filter(self, text: str) -> None:
        for name, line in self._rows.items():
            option = self._options[name]
            about = f"{option.flag} {option_label(option)} {tr(option.help)}".casefold()
            line.setVisible(all(word in about for word in text.casefold().split()))

    def _edit(self) -> None:
        self._annotate()
        self.edited.emit(self.sender().objectName())

    def _reset(self) -> None:
        self.restore({})
        self.edited.emit("")

    def _annotate(self) -> None:
        values = self.values()
        for name, option in self._options.items():
            self.hints[name].setText(self._hint(option, values.get(name, option.default)))
            self.hints[name].setVisible(bool(self.hints[name].text()))
        count = len(values.keys() & self._rows.keys())
        changed = tr("Advanced options ({count} changed)").format(count=count)
        self.advanced.set_title(changed if count else tr("Advanced options"))


def _value(editor: QWidget) -> Any:
    if isinstance(editor, QCheckBox):
        return editor.isChecked()
    if isinstance(editor, QComboBox):
        return editor.currentData()
    return (editor.filePath() if isinstance(editor, QgsFileWidget) else editor.text()).strip()
