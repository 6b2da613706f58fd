"""A window's keys, and the list that explains them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QDialog, QGridLayout, QWidget

from dashboards.widgets.labels import PlainLabel
from dashboards.widgets.preferences import remember
from dashboards.widgets.theme import apply_theme, theme


@dataclass(frozen=True, slots=True)
class Key:
    names: tuple[str, ...]
    """As QKeySequence spells them."""
    purpose: str
    action: Callable[[], object]


def switch_theme() -> None:
    apply_theme("light" if theme().name == "dark" else "dark")
    remember("theme", theme().name)


def bind_keys(widget: QWidget, keys: Sequence[Key]) -> Callable[[], None]:
    """Bind keys while the widget is shown, with those that all windows share. Return what opens their list."""

    def show_list() -> None:
        KeyList(widget, every).show()

    def switch_full_screen() -> None:
        widget.window().setWindowState(widget.window().windowState() ^ Qt.WindowState.WindowFullScreen)

    every = [
        *keys,
        Key(("T",), "Dark or light theme", switch_theme),
        Key(("F11",), "Full screen", switch_full_screen),
        Key(("F1", "?"), "This list", show_list),
    ]
    for key in every:
        shortcut = QShortcut(widget)
        shortcut.setKeys([QKeySequence(name) for name in key.names])
        shortcut.activated.connect(key.action)
    return show_list


class KeyList(QDialog):
    def __init__(self, parent: QWidget, keys: Sequence[Key]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keys")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        grid = QGridLayout(self)
        grid.setContentsMargins(20, 16, 20, 16)
        grid.setHorizontalSpacing(22)
        rows = (len(keys) + 1) // 2
        for index, key in enumerate(keys):
            column, row = divmod(index, rows)
            grid.addWidget(PlainLabel(" or ".join(key.names), bold=True), row, 2 * column)
            grid.addWidget(PlainLabel(key.purpose), row, 2 * column + 1)
        footer = PlainLabel("eegwatch is research software, not a certified medical device.", tone="muted")
        grid.addWidget(footer, rows, 0, 1, -1)
