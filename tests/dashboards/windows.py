"""Ways for tests to open the dashboard and use it as a person would."""

import contextlib
import subprocess

from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from dashboards.widgets.application import start_application
from dashboards.widgets.questions import Question
from dashboards.window import Dashboard
from tests.bench import COMMAND

PATIENCE_MS = 200_000


@contextlib.contextmanager
def running(*words):
    with subprocess.Popen([*COMMAND, *map(str, words)], stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def opened(feed, bed=None, **options):
    start_application()
    window = Dashboard(feed, bed, **options)
    window.resize(1366, 768)
    window.show()
    try:
        yield window
    finally:
        window.close()
        window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def until(qtbot, condition):
    qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)


def press(window, key):
    window.activateWindow()
    assert QTest.qWaitForWindowActive(window)
    QTest.keyClick(window, key)


def click(widget, point=None):
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=point or widget.rect().center())


def point_of(stack, time_s, row=0):
    """Return where a moment lies in the events row, or in a strip counted from 1."""
    box = stack.plots[row - 1].box if row else stack.events_box
    return stack.mapFromScene(box.mapViewToScene(QPointF(time_s, sum(box.viewRange()[1]) / 2)))


def question(window):
    return [each for each in window.findChildren(Question) if each.isVisible()][-1]


def listed(screen):
    events = screen.side.events.list
    return [events.item(row) for row in range(events.count())]


def figures(screen):
    return {tile.figure.title.partition(" (")[0]: tile.figure for tile in screen.side.figures.tiles if tile.isVisible()}
