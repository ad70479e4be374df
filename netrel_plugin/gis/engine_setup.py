"""Where QGIS keeps the hydraulic engine, and the dialog that installs or chooses it."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from pathlib import Path

from qgis.core import QgsApplication, QgsNetworkContentFetcher, QgsSettings
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..core.errors import EngineError
from ..core.text import tr
from ..hydraulics.solver import install
from ..hydraulics.solver.engine import LIBRARY_NAME, Engine, add_search_folder, find_engine

_SETTING = "netrel/engine"


def engine_folder() -> Path:
    """Return the engine's folder in the QGIS profile, where it outlasts plugin updates."""
    return Path(QgsApplication.qgisSettingsDirPath(), "netrel", "engine")


def use_profile_engine() -> None:
    """Make every run look for the engine in the profile."""
    add_search_folder(engine_folder())


def engine_setting() -> str:
    """Return the library that the user chose in place of the installed one, or empty text."""
    return str(QgsSettings().value(_SETTING, "") or "")


class EngineDialog(QDialog):
    """Says which engine is in use, and installs one by download or from a file."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("NetRel: hydraulic engine"))
        self._fetcher: QgsNetworkContentFetcher | None = None
        self.status = _paragraph("", Qt.TextFormat.PlainText)
        self.status.setStyleSheet("font-weight: bold")
        self.download_button = QPushButton(tr("Download and install"))
        self.download_button.setToolTip(tr("Fetches 3.6 MB, through QGIS's proxy settings."))
        self.download_button.clicked.connect(self._download)
        from_file = QPushButton(tr("Install from a file…"))
        from_file.setToolTip(tr("For a computer that cannot reach the internet."))
        from_file.clicked.connect(self._choose_wheel)
        self.bar = QProgressBar()
        self.bar.hide()
        self.own = QgsFileWidget()
        self.own.setToolTip(tr("Leave this empty to use the installed engine."))
        self.own.setFilePath(engine_setting())
        self.own.fileChanged.connect(self._use_own)
        self._lay_out(from_file)
        use_profile_engine()
        self._attempt(lambda: None)

    def install_from(self, path: Path) -> None:
        """Install from a local copy of the wheel."""
        self._attempt(lambda: install.install_file(path, engine_folder()))

    def done(self, result: int) -> None:
        """Closing the dialog stops a download."""
        fetcher, self._fetcher = self._fetcher, None
        if fetcher:
            fetcher.cancel()
        super().done(result)

    def _lay_out(self, from_file: QPushButton) -> None:
        about = tr(
            "Pressure results need EPANET 2.3; the structural analysis does not. NetRel takes the "
            "library out of the file {link} and keeps it in your QGIS profile. Nothing else on "
            "this computer changes."
        )
        link = f'<a href="{install.WHEEL_URL}">{install.WHEEL_NAME}</a>'
        own = tr("Or use your own copy of {name}, version 2.3 or later:").format(name=LIBRARY_NAME)
        buttons = QHBoxLayout()
        buttons.addWidget(self.download_button)
        buttons.addWidget(from_file)
        buttons.addStretch()
        close = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        close.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.setSpacing(10)
        layout.addWidget(self.status)
        layout.addWidget(_paragraph(escape(about).format(link=link), Qt.TextFormat.RichText))
        layout.addLayout(buttons)
        for widget in (self.bar, _paragraph(own, Qt.TextFormat.PlainText), self.own):
            layout.addWidget(widget)
        layout.addStretch()
        layout.addWidget(close)
        self.resize(560, 300)

    def _attempt(self, step: Callable[[], Engine | None]) -> None:
        """Take a step, then say which engine a run would use, or what is wrong."""
        try:
            step()
            engine = find_engine(engine_setting())
        except EngineError as error:
            self.status.setText(str(error))
        else:
            self.status.setText(tr("EPANET {version} is ready.").format(version=engine.version))
            self.status.setToolTip(str(engine.path))

    def _use_own(self, path: str) -> None:
        QgsSettings().setValue(_SETTING, path.strip())
        self._attempt(lambda: None)

    def _choose_wheel(self) -> None:
        name = install.WHEEL_NAME
        path = QFileDialog.getOpenFileName(self, tr("Choose {name}").format(name=name), "", "*.whl")
        if path[0]:
            self.install_from(Path(path[0]))

    def _download(self) -> None:
        self._set_busy(True)
        self._fetcher = QgsNetworkContentFetcher()
        self._fetcher.setParent(self)
        self._fetcher.downloadProgress.connect(self._show_progress)
        self._fetcher.finished.connect(self._downloaded)
        self._fetcher.fetchContent(QUrl(install.WHEEL_URL))

    def _set_busy(self, busy: bool) -> None:
        self.download_button.setEnabled(not busy)
        self.bar.setRange(0, 0)
        self.bar.setVisible(busy)

    def _show_progress(self, received: int, total: int) -> None:
        if self._fetcher and received > install.LARGEST_WHEEL:
            self._fetcher.cancel()
        elif 0 < total <= install.LARGEST_WHEEL:
            self.bar.setRange(0, total)
            self.bar.setValue(received)

    def _downloaded(self) -> None:
        fetcher, self._fetcher = self._fetcher, None
        self._set_busy(False)
        if fetcher:
            self._attempt(lambda: install.install_wheel(_content(fetcher), engine_folder()))


def _content(fetcher: QgsNetworkContentFetcher) -> bytes:
    reply = fetcher.reply()
    if reply is None or reply.error() != reply.NetworkError.NoError:
        raise EngineError(
            tr(
                "The download failed{cause}. Check the proxy in Settings ▸ Options ▸ Network, or "
                "fetch the file by the link below on any computer and install from that file."
            ).format(cause=f" ({reply.errorString()})" if reply else "")
        )
    return bytes(reply.readAll())


def _paragraph(text: str, text_format: Qt.TextFormat) -> QLabel:
    label = QLabel(text)
    label.setTextFormat(text_format)
    label.setWordWrap(True)
    label.setOpenExternalLinks(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
    return label
