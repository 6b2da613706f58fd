"""Starting and ending the Qt application. Importing this module does not load Qt."""

import signal
from collections.abc import Callable
from typing import TYPE_CHECKING

from dashboards.display import why_no_window
from streams.errors import InputError

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication, QWidget

_FONT_PX = 13
_WATCH_MS = 200


def start_application() -> "QApplication":
    """Return the application, in the remembered theme."""
    from PySide6.QtWidgets import QApplication

    from dashboards.widgets.preferences import recall
    from dashboards.widgets.theme import THEMES, apply_theme, font

    existing = QApplication.instance()
    application = existing if isinstance(existing, QApplication) else QApplication(["eegwatch"])
    if not application.styleSheet():
        application.setStyle("Fusion")
        application.setFont(font(_FONT_PX))
        apply_theme(recall("theme", THEMES, "dark"))
    return application


def run_window(make: Callable[[], "QWidget"], until: Callable[[], bool] = lambda: False) -> None:
    """Show a window until it is closed, SIGINT or SIGTERM arrives, or `until()` is true.

    `make` imports the window's module itself, so that a missing display or library is an InputError.
    """
    signals: list[int] = []
    before = {n: signal.signal(n, lambda number, _: signals.append(number)) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        # The handlers come first: an interrupt in the middle of importing Qt aborts the interpreter.
        reason = why_no_window()
        if signals:
            return
        if reason:
            raise InputError(reason)
        from PySide6.QtCore import QTimer

        application = start_application()
        window = make()
        window.show()
        watch = QTimer(interval=_WATCH_MS)
        watch.timeout.connect(lambda: application.exit() if signals or until() else None)
        watch.start()
        application.exec()
        watch.stop()
        window.close()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
