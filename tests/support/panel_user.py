"""Working the panel as a user does, with real clicks."""

import time

from qgis.core import QgsApplication, QgsPointXY
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QFileDialog, QLineEdit

LEFT = Qt.MouseButton.LeftButton
PLAIN = Qt.KeyboardModifier.NoModifier


def pause(seconds=0.01):
    """Run Qt's event loop, which lets background threads run too."""
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def wait_until(condition, limit_s=800):
    """The limit only turns a hang into a failure."""
    end = time.monotonic() + limit_s
    while not condition():
        assert time.monotonic() < end, "gave up waiting"
        pause()


def no_tasks():
    return not QgsApplication.taskManager().count()


class User:
    def __init__(self, panel, canvas):
        self.panel, self.canvas = panel, canvas

    def settle(self):
        """Wait until the panel has nothing left to do."""
        data = self.panel.data
        pause()
        wait_until(lambda: no_tasks() and not (data.checking and data.isVisible()))
        pause()

    def press(self, button, wait=True):
        assert button.isVisible() and button.isEnabled(), f"'{button.text()}' cannot be pressed"
        button.click()
        if wait:
            self.settle()

    def choose(self, box, index):
        assert index >= 0
        box.setCurrentIndex(index)
        box.activated.emit(index)
        self.settle()

    def choose_layer(self, name, layer):
        box = self.panel.data.inputs.boxes[name]
        box.setLayer(layer)
        self.choose(box, max(box.currentIndex(), 0))

    def choose_model(self, path):
        self.press(self.panel.data.inputs.from_inp)
        self.panel.data.inputs.inp.setFilePath(str(path))
        self.settle()

    def set_options(self, **values):
        for name, value in values.items():
            editor = self.panel.data.options.editors[name]
            editor.setChecked(value) if isinstance(value, bool) else editor.setText(str(value))
        self.settle()

    def turn_to(self, page):
        self.panel.pages.setCurrentWidget(page)
        self.settle()

    def run(self, wait=True):
        self.turn_to(self.panel.data)
        self.press(self.panel.data.run, wait)
        if wait:
            assert self.panel.pages.currentWidget() is self.panel.results, self.message()

    def message(self):
        return said(self.panel.message)

    def layer(self, name):
        return self.panel.results.shown.layer(name)

    def feature(self, name, identifier):
        key = "link_id" if name == "pipes" else "node_id"
        return next(item for item in self.layer(name).getFeatures() if item[key] == identifier)

    def place_of(self, name, identifier):
        """The middle of a result feature, in the map's coordinates."""
        shape = self.feature(name, identifier).geometry()
        middle = shape.interpolate(shape.length() / 2) if name == "pipes" else shape
        settings = self.canvas.mapSettings()
        return settings.layerToMapCoordinates(self.layer(name), QgsPointXY(middle.asPoint()))

    def click_map(self, point, keys=PLAIN, wait=True):
        pixel = self.canvas.getCoordinateTransform().transform(point)
        QTest.mouseClick(
            self.canvas.viewport(), LEFT, keys, QPoint(round(pixel.x()), round(pixel.y()))
        )
        if wait:
            self.settle()

    def click_row(self, table, line):
        middle = table.visualRect(table.model().index(line, 0)).center()
        QTest.mouseClick(table.viewport(), LEFT, PLAIN, middle)
        self.settle()

    def save_with(self, button, path):
        """Press a button that asks for a file, and type the path into its dialog."""

        def answer():
            dialog = QgsApplication.activeModalWidget()
            assert isinstance(dialog, QFileDialog)
            dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
            dialog.accept()

        QgsApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
        QTimer.singleShot(0, answer)
        self.press(button)


def click_heading(table, column):
    """Sort by a column; a second click reverses the order."""
    header = table.horizontalHeader()
    place = QPoint(header.sectionViewportPosition(column) + 20, header.height() // 2)
    QTest.mouseClick(header.viewport(), LEFT, PLAIN, place)


def said(banner):
    """What a banner shows, or nothing if it is hidden."""
    return "" if banner.isHidden() else " ".join(banner.prose.sentences)


def cells(table, column=0):
    """The text of a table's column, as far as it has been filled in."""
    model = table.model()
    texts = (model.index(line, column).data() for line in range(model.rowCount()))
    return [text for text in texts if text is not None]


def headings(table):
    model = table.model()
    items = map(model.horizontalHeaderItem, range(model.columnCount()))
    return [" ".join(item.text().split()) for item in items]
