"""The first page: inputs, options, what the check found, and Run."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...core.errors import Cancelled, NetRelError
from ...core.options import describe
from ...core.text import tr
from ...tools import analyze, check
from ..example import load_example, zoom_to
from .fields_form import FieldsForm
from .inputs_form import InputsForm
from .jobs import Job
from .options_form import OptionsForm
from .problems import ProblemsBox
from .request import Checked, Request, check_work
from .settings import Settings
from .watch import Watch
from .widgets import Banner, Fold, Prose, button, column, scrolling

_CHECK_AFTER_MS = 400
# These name a library to load or an address to call, so a project from elsewhere may not set them.
_NOT_SAVED = ("engine", "scheduler")


class DataPage(QWidget):
    """Checks the data in the background whenever it, or a choice about it, changes."""

    edited = pyqtSignal()  # the user changed a setting
    changed = pyqtSignal()  # `request` may give something else
    run_asked = pyqtSignal()

    def __init__(self, project: QgsProject, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._project, self._canvas = project, canvas
        self._watch = Watch((), (), self)
        self._due = False
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._check)
        self.job = Job(self)
        self.job.failed.connect(self._fail)
        self.inputs = InputsForm(analyze.TOOL.inputs, project)
        self.options = OptionsForm(analyze.TOOL.options, left_out=("fields", "engine"))
        self.fields = FieldsForm()
        self.fields_box = Fold("", self.fields)
        self.problems, self.assumed = ProblemsBox(project, canvas), Prose()
        self.assumed_box = Fold("", self.assumed)
        self.banner, self.found = Banner(), Prose()
        about = tr("Analyse the network in the background, and put the result on the map.")
        self.run = button(tr("Run"), about, self.run_asked.emit, "mActionStart.svg")
        self.run.setMinimumHeight(self.run.sizeHint().height() + 8)
        content = QWidget()
        found = (self.banner, self.found, self.fields_box, self.problems, self.assumed_box)
        column(content, self.inputs, *found, self.options, None)
        self._area = scrolling(content)
        column(self, self._area, self.run)
        self.problems.table.picked.connect(self._show_remedy, Qt.ConnectionType.QueuedConnection)
        self.inputs.changed.connect(self._check_soon)
        self.inputs.edited.connect(self.edited)
        self.fields.edited.connect(self._check_soon)
        self.fields.edited.connect(self.edited)
        self.options.edited.connect(self._option_edited)

    @property
    def checking(self) -> bool:
        """Whether what the page says of the data is about to change."""
        return self._due or self.job.busy

    def request(self) -> Request:
        """Return what Run would run."""
        layers = {name: layer.id() for name, layer in self.inputs.layers().items()}
        values = {**self.options.values(), "fields": self.fields.overrides(layers)}
        return Request(layers, self.inputs.files(), values)

    def settings(self) -> Settings:
        """Return the choices that are saved with the project."""
        values = {
            **self.options.values(),
            "fields": "".join(f"{x};" for x in self.fields.overrides()),
        }
        path = self.inputs.inp.filePath()
        return Settings(
            self.inputs.from_inp.isChecked(),
            self.inputs.picked(),
            {"inp": path} if path else {},
            {name: x for name, x in values.items() if x != "" and name not in _NOT_SAVED},
        )

    def restore(self, settings: Settings) -> None:
        """Show a project's saved choices."""
        values = {name: x for name, x in settings.options.items() if name not in _NOT_SAVED}
        self.options.restore(values)
        self.fields.restore(filter(None, str(values.get("fields", "")).split(";")))
        self.inputs.restore(settings)
        self._check_soon()

    def showEvent(self, event: Any) -> None:
        """Catch up on a check that was put off while nobody was looking."""
        super().showEvent(event)
        if self._due:
            self._soon.start(0)

    def _show_remedy(self) -> None:
        QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        self._area.ensureWidgetVisible(self.problems.remedy, 0, 30)

    def _option_edited(self, name: str) -> None:
        if name in ("", *(option.name for option in describe(check.TOOL.options))):
            self._check_soon()
        self.edited.emit()
        self.changed.emit()

    def _check_soon(self) -> None:
        self.job.abandon()
        self._watch.deleteLater()
        self._watch = Watch(self.inputs.layers().values(), self.inputs.files().values(), self)
        self._watch.changed.connect(self._check_soon)
        self._due = self.inputs.complete
        self.run.setEnabled(self._due)
        if self._due:
            self.banner.hide()
            self.found.say([tr("Checking the data…")])
            self._soon.start(_CHECK_AFTER_MS)
        else:
            self._show(Checked({}))
            self.banner.tell(
                tr("Choose your pipe layer or an EPANET model, or try a small town first."),
                "info",
                (tr("Load example"), self._load_example),
            )
        self.changed.emit()

    def _check(self) -> None:
        if self._due and self.isVisible() and self.inputs.complete:
            self._due = False
            try:
                work = check_work(self.request(), self._project)
            except NetRelError as error:
                self._fail(error)
            else:
                self.job.start(tr("NetRel: checking the data"), work, self._show)

    def _fail(self, error: NetRelError) -> None:
        self._show(Checked(self.fields.matched))
        self.banner.tell("" if isinstance(error, Cancelled) else str(error), "error")

    def _show(self, checked: Checked) -> None:
        result = checked.result
        notes = result.notes if result else ()
        matches = [note.text for note in notes if note.kind == "match"]
        count = sum(len(item.matches) for item in checked.matched.values())
        self.banner.tell(str(checked.error or ""), "error")
        self.found.say(result.headlines if result else ())
        self.fields.show_matches(checked.matched, matches)
        self.fields_box.set_title(tr("Matched fields ({count})").format(count=count))
        self.fields_box.setVisible(bool(checked.matched))
        self.problems.show_result(result)
        self.assumed.say(note.text for note in notes if note.kind == "assumption")
        count = len(self.assumed.sentences)
        self.assumed_box.set_title(tr("Notes and assumptions ({count})").format(count=count))
        self.assumed_box.setVisible(count > 0)

    def _load_example(self) -> None:
        try:
            zoom_to(self._canvas, load_example(self._project))
        except NetRelError as error:
            self._fail(error)
        else:
            self.restore(Settings())
            self.edited.emit()
