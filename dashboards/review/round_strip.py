"""The round at a glance."""

from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from dashboards.review.rounds import Rounds
from dashboards.widgets.painting import CENTRE, draw_text, fill_rounded
from dashboards.widgets.theme import theme

_BOX_PX = 26


class RoundStrip(QWidget):
    """A box for each nomination of the round, with its verdict."""

    picked = Signal(int)

    def __init__(self, rounds: Rounds) -> None:
        super().__init__()
        self._rounds = rounds
        rounds.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        self.setFixedSize(_BOX_PX * len(self._rounds.spikes), _BOX_PX)
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.picked.emit(int(event.position().x() // _BOX_PX))

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme()
        looks = {"confirmed": ("✓", colours.good), "rejected": ("✕", colours.bad), "unsure": ("?", colours.warning)}
        with QPainter(self) as painter:
            for place, spike in enumerate(self._rounds.spikes):
                text, colour = looks.get(spike.verdict or "", (str(place + 1), colours.button))
                box = QRectF(place * _BOX_PX + 1, 2, _BOX_PX - 4, _BOX_PX - 4)
                fill_rounded(painter, box, colour, 3)
                if place == self._rounds.place:
                    painter.setPen(QPen(QColor(colours.text), 2))
                    painter.drawRoundedRect(box, 3, 3)
                draw_text(painter, box, text, colours.panel if spike.verdict else colours.text, 12, CENTRE, bold=True)
