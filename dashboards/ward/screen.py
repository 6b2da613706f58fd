"""The ward screen: a tile for each bed."""

import math

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from dashboards.bed import RANKS, Bed, alarm_title, natural_order
from dashboards.beds import Beds
from dashboards.ward.tile import DESIGN_PX, BedTile
from dashboards.widgets.alarm_band import FLASH_MS
from dashboards.widgets.chip import Chip
from dashboards.widgets.keys import Key, bind_keys, switch_theme
from dashboards.widgets.labels import LineLabel, PlainLabel, button
from dashboards.widgets.theme import PRIORITY_COLOURS, PRIORITY_MARKS

_GAP_PX = 8
_SHAPE = DESIGN_PX[0] / DESIGN_PX[1]
_NARROWEST_PX, _WIDEST_PX = 215, 680


def mark_worst_alarm(chip: Chip, beds: list[Bed]) -> None:
    """Show the most pressing alarm that nobody has acknowledged, or hide the chip."""
    waiting = [(bed, alarm) for bed in beds for alarm in bed.alarms() if not alarm.acknowledged]
    chip.setVisible(bool(waiting))
    if waiting:
        bed, alarm = min(waiting, key=lambda pair: RANKS[pair[1].priority])
        more = f"  +{len(waiting) - 1}" if len(waiting) > 1 else ""
        marks = PRIORITY_MARKS[alarm.priority]
        chip.mark(f"{marks} {bed.name[:16]}: {alarm_title(alarm)[:24]}{more}", PRIORITY_COLOURS[alarm.priority])


class WardScreen(QWidget):
    opened = Signal(str)
    start_wanted = Signal()

    def __init__(self, beds: Beds) -> None:
        super().__init__()
        self._beds = beds
        self.tiles: dict[str, BedTile] = {}
        self.summary, self._worst = LineLabel(tone="muted"), Chip()
        self._floor = QWidget()
        self._empty = PlainLabel("No bed is being monitored. Each appears here by itself.", tone="muted", pixels=20)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._area = QScrollArea()
        self._area.setWidget(self._floor)
        self._area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        show_keys = bind_keys(self, [Key(("Ctrl+N",), "Begin a study", self.start_wanted.emit)])
        header = QHBoxLayout()
        header.addWidget(PlainLabel("Ward", pixels=20, bold=True))
        header.addWidget(self.summary, 1)
        header.addWidget(self._worst)
        for text, action in (("Begin a study", self.start_wanted.emit), ("Theme", switch_theme), ("Keys", show_keys)):
            header.addWidget(button(text, action))
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 6, 8, 6)
        column.addLayout(header)
        column.addWidget(self._empty, 1)
        column.addWidget(self._area, 1)
        self._timer = QTimer(self, interval=2 * FLASH_MS)
        self._timer.timeout.connect(self._flash)
        self._timer.start()
        self._placed: object = None

    def refresh(self) -> None:
        if not self.isVisible():
            return
        beds = [bed for bed in self._beds.by_name.values() if bed.status]
        for bed in beds:
            if bed.name not in self.tiles:
                self.tiles[bed.name] = BedTile(self._beds, bed)
                self.tiles[bed.name].setParent(self._floor)
                self.tiles[bed.name].opened.connect(self.opened)
                self.tiles[bed.name].show()
            self.tiles[bed.name].refresh()
        self._empty.setVisible(not beds)
        self._area.setVisible(bool(beds))
        alarming = sum(bool(bed.alarms()) for bed in beds)
        self.summary.setText(f"{sum(bed.current for bed in beds)} of {len(beds)} monitoring  ·  {alarming} with alarms")
        mark_worst_alarm(self._worst, beds)
        self._place()

    def _flash(self) -> None:
        for tile in self.tiles.values() if self.isVisible() else ():
            if tile.band.priority:
                tile.flash()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place()

    def _place(self) -> None:
        """Make the tiles as large as lets all be seen. They keep their places, so that staff learn them."""
        room, count = self._area.viewport().size(), len(self.tiles)
        if not count or (room, count) == self._placed:
            return
        self._placed = room, count
        width, height = room.width() + _GAP_PX, room.height() + _GAP_PX
        most = max(1, width // _NARROWEST_PX)

        def fit(columns: int) -> float:
            return min(width / columns, _SHAPE * height / math.ceil(count / columns), _WIDEST_PX)

        columns = max(range(most, 0, -1), key=fit)
        rows, across = math.ceil(count / columns), min(width // columns, _WIDEST_PX)
        down = int(max(min(height / rows, 1.15 * across / _SHAPE), _NARROWEST_PX / _SHAPE))
        self._floor.resize(room.width(), rows * down - _GAP_PX)
        for index, name in enumerate(sorted(self.tiles, key=natural_order)):
            row, column = divmod(index, columns)
            self.tiles[name].setGeometry(column * across, row * down, across - _GAP_PX, down - _GAP_PX)
