"""Small widgets that the pages share. They take their colours from QGIS's theme."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable

from qgis.core import QgsApplication
from qgis.gui import QgsScrollArea
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)


def as_html(text: str) -> str:
    """Make rich text that wraps, and in which the user's own text stays text."""
    return f"<p>{html.escape(text)}</p>" if text else ""


class Prose(QLabel):
    """Wrapped sentences that can be copied. Hidden while it has nothing to say."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.setWordWrap(True)
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setAlignment(Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignLeft)
        self.setMinimumWidth(100)  # a long path must not widen the panel
        self.sentences: list[str] = []
        self.say([text])

    def say(self, sentences: Iterable[str], lead: bool = False) -> None:
        """Show one paragraph for each sentence; with ``lead``, the first in bold."""
        self.sentences = [text for text in sentences if text]
        parts = [html.escape(text).replace("\n", "<br>") for text in self.sentences]
        if lead and parts:
            parts[0] = f"<b>{parts[0]}</b>"
        self.setText("".join(f'<p style="margin:0 0 4px 0">{part}</p>' for part in parts))
        if self.parentWidget() is not None or not parts:  # else showing it would open a window
            self.setVisible(bool(parts))


class Banner(QFrame):
    """A message that stands out, with at most one button that acts on it."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("netrelBanner")
        self.prose = Prose()
        self.action = QPushButton()
        self.action.clicked.connect(self._act)
        self._on_click: Callable[[], object] | None = None
        column(self, self.prose, row(None, self.action)).setContentsMargins(8, 6, 6, 4)
        self.hide()

    def tell(
        self, text: str, level: str = "warning", action: tuple[str, Callable] | None = None
    ) -> None:
        """Show ``text`` as ``info``, a ``warning`` or an ``error``; empty text hides the banner."""
        rgb = {"info": "0, 114, 178", "warning": "230, 159, 0", "error": "213, 94, 0"}[level]
        self.setStyleSheet(
            f"#netrelBanner {{background: rgba({rgb}, 45); border-left: 4px solid rgb({rgb})}}"
            "QLabel {background: transparent}"
        )
        self.prose.say([text])
        label, self._on_click = action or ("", None)
        self.action.setText(label)
        self.action.setVisible(action is not None)
        self.setVisible(bool(text))

    def _act(self) -> None:
        if self._on_click is not None:
            self._on_click()


def button(text: str, tip: str, on_click: Callable[[], object], icon: str = "") -> QPushButton:
    """Make a button, with one of QGIS's own icons if it is named."""
    made = QPushButton(text)
    made.setToolTip(as_html(tip))
    if icon:
        made.setIcon(QgsApplication.getThemeIcon(icon))
    made.clicked.connect(lambda: on_click())
    return made


def narrow(combo: QComboBox) -> QComboBox:
    """Keep a combo box's longest entry from setting the panel's width."""
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setMinimumContentsLength(3)
    combo.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return combo


def row(*parts: QWidget | QLayout | None) -> QHBoxLayout:
    """Lay parts out side by side; None is stretching space."""
    return _filled(QHBoxLayout(), parts)


def column(parent: QWidget, *parts: QWidget | QLayout | None) -> QVBoxLayout:
    """Lay parts out one under another in ``parent``; None is stretching space."""
    return _filled(QVBoxLayout(parent), parts)


def _filled(layout: QLayout, parts: Iterable[QWidget | QLayout | None]) -> QLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        if part is None:
            layout.addStretch()
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout


def form(parent: QWidget | None = None) -> QFormLayout:
    """Make a layout of labels and the widgets beside them."""
    layout = QFormLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def add_row(layout: QFormLayout, label: str, tip: str, widget: QWidget) -> None:
    """Add a labelled widget to a form; both show the tooltip."""
    caption = QLabel(label)
    caption.setTextFormat(Qt.TextFormat.PlainText)
    caption.setWordWrap(len(label) > 22)
    caption.setBuddy(widget)
    widget.setAccessibleName(label)
    for part in (caption, widget):
        part.setToolTip(as_html(tip))
    layout.addRow(caption, widget)


class Fold(QWidget):
    """A heading that shows or hides what is under it. It starts folded."""

    def __init__(self, title: str, *parts: QWidget | QLayout) -> None:
        super().__init__()
        self.heading, self._content = QToolButton(), QWidget()
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.setStyleSheet(
            "QToolButton {border: none; background: transparent; font-weight: bold}"
        )
        self.heading.setIconSize(QSize(10, 10))
        self.heading.setCheckable(True)
        self.heading.toggled.connect(self._open)
        column(self._content, *parts).setContentsMargins(14, 0, 0, 4)
        column(self, self.heading, self._content)
        self.set_title(title)
        self._open(False)

    def set_title(self, title: str) -> None:
        """Change the heading."""
        self.heading.setText(title.replace("&", "&&"))

    def _open(self, opened: bool) -> None:
        self.heading.setArrowType(Qt.ArrowType.DownArrow if opened else Qt.ArrowType.RightArrow)
        self._content.setVisible(opened)


def scrolling(content: QWidget) -> QgsScrollArea:
    """Let a page scroll up and down when the panel is short."""
    content.layout().setContentsMargins(6, 6, 6, 6)
    area = QgsScrollArea()
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidgetResizable(True)
    area.setWidget(content)
    return area
