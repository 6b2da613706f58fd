"""Labels, buttons and choices. Text from users, recordings and brokers is never read as markup."""

import html
from collections.abc import Callable, Mapping
from typing import Generic, Literal, TypeVar

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QMenu, QPushButton, QSizePolicy

from dashboards.widgets.painting import draw_text
from dashboards.widgets.preferences import recall, remember
from dashboards.widgets.theme import font

Tone = Literal["text", "muted", "warning", "bad"]
Value = TypeVar("Value")


def plain_tip(text: str) -> str:
    """Return a tool tip that shows `text` as it is. Qt has no plain-text mode for them."""
    return f"<p style='white-space: pre-wrap'>{html.escape(text)}</p>" if text else ""


class PlainLabel(QLabel):
    def __init__(
        self, text: str = "", *, tone: Tone = "text", pixels: int | None = None, bold: bool = False, wrap: bool = False
    ) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        self.setFont(font(pixels or self.font().pixelSize(), bold=bold) if pixels or bold else self.font())
        self.say(text, tone)

    def say(self, text: str, tone: Tone | None = None) -> None:
        self.setText(text)
        if tone and tone != self.property("tone"):
            self.setProperty("tone", tone)
            self.style().polish(self)


class LineLabel(PlainLabel):
    """One line that gives way when there is no room, and then shows the rest as a tool tip."""

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.sizeHint().height())

    def sizeHint(self) -> QSize:
        metrics = self.fontMetrics()
        return QSize(metrics.horizontalAdvance(self.text()) + 4, metrics.height()).grownBy(self.contentsMargins())

    def paintEvent(self, event: QPaintEvent) -> None:
        self.setToolTip(plain_tip(self.text()) if self.sizeHint().width() > self.width() else "")
        colour = self.palette().windowText().color().name()
        with QPainter(self) as painter:
            box, pixels = QRectF(self.contentsRect()), self.fontInfo().pixelSize()
            draw_text(painter, box, self.text(), colour, pixels, self.alignment(), bold=self.font().bold())


def button(text: str, pressed: Callable[[], object], tip: str = "") -> QPushButton:
    """Return a button that leaves the keys to the window."""
    result = QPushButton(text.replace("&", "&&"))
    result.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    result.setAutoDefault(False)
    result.setToolTip(plain_tip(tip))
    result.clicked.connect(lambda: pressed())
    return result


def menu_button(text: str, menu: QMenu, tip: str = "") -> QPushButton:
    result = button(f"{text} ▾", lambda: None, tip)
    result.setMenu(menu)
    return result


class Choice(QPushButton, Generic[Value]):
    """One of a few values, chosen from a menu or stepped through by keys. With a `key` it is remembered."""

    def __init__(
        self,
        options: Mapping[Value, str],
        default: Value,
        changed: Callable[[], object],
        *,
        tip: str = "",
        key: str | None = None,
    ) -> None:
        super().__init__()
        self._options, self._changed, self._key = dict(options), changed, key
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.setToolTip(plain_tip(tip))
        menu = QMenu(self)
        for text in options.values():
            menu.addAction(text)
        menu.triggered.connect(self._picked)
        self.setMenu(menu)
        self.show_value(recall(key, options, default) if key else default)

    def show_value(self, value: Value, text: str | None = None) -> None:
        """Show a value that was chosen elsewhere."""
        self.value = value
        self.setText(f"{text or self._options[value]} ▾")

    def choose(self, value: Value) -> None:
        self.show_value(value)
        if self._key:
            remember(self._key, value)
        self._changed()

    def step(self, by: int, *, wrap: bool = False) -> None:
        values = list(self._options)
        index = (values.index(self.value) if self.value in values else 0) + by
        self.choose(values[index % len(values) if wrap else min(max(index, 0), len(values) - 1)])

    def _picked(self, action: QAction) -> None:
        self.choose(list(self._options)[self.menu().actions().index(action)])
