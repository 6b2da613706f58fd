"""Pause, speed and position of a replayed recording."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QHBoxLayout, QSlider, QWidget

from dashboards.bed import Bed
from dashboards.clock import Clock
from dashboards.widgets.bridge import FeedBridge
from dashboards.widgets.keys import Key
from dashboards.widgets.labels import Choice, PlainLabel, button
from streams.messages.service import ControlReplay, ReplayState

_SETTLE_MS = 250


class ReplayBar(QWidget):
    def __init__(self, bridge: FeedBridge, bed: Bed) -> None:
        super().__init__()
        self._bridge, self._bed = bridge, bed
        self._shown: ReplayState | None = None
        self.pause = button("Pause", self.switch_pause, "Space")
        self.pause.setMinimumWidth(64)
        speeds: dict[float, str] = {speed: f"{speed}×" for speed in (1, 2, 5, 10, 20, 50, 100)}
        self.speed = Choice(speeds, 1, lambda: self._send(ControlReplay(speed=self.speed.value)), tip="Speed (, and .)")
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._move)
        self.position = QSlider(Qt.Orientation.Horizontal)
        self.position.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.position.setMinimumWidth(80)
        self.position.actionTriggered.connect(lambda _: self._settle.start())
        self.position.sliderReleased.connect(lambda: self._settle.start())
        self.position.valueChanged.connect(self._show_position)
        self.time = PlainLabel(tone="muted")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for each in (self.pause, self.speed, self.position, self.time):
            row.addWidget(each)

    def keys(self) -> list[Key]:
        return [
            Key(("Space",), "Pause or play a replay", self.switch_pause),
            Key((",",), "Slower replay", lambda: self.speed.step(-1)),
            Key((".",), "Faster replay", lambda: self.speed.step(1)),
        ]

    def refresh(self) -> None:
        state = self._bed.latest(ReplayState)
        self.setVisible(state is not None and not self._bed.ended)
        if state is None or state is self._shown:
            return
        self._shown = state
        self.pause.setText("Play" if state.paused else "Pause")
        self.speed.show_value(state.speed, f"{state.speed:g}×")
        if not self.position.isSliderDown() and not self._settle.isActive():
            self.position.setRange(0, int(state.duration_s))
            self.position.setPageStep(max(10, int(state.duration_s / 20)))
            self.position.setValue(int(state.position_s))
            self._show_position()

    def switch_pause(self) -> None:
        if self._shown:
            self._send(ControlReplay(paused=not self._shown.paused))

    def _show_position(self) -> None:
        here, whole = (Clock().text(time_s)[1:] for time_s in (self.position.value(), self.position.maximum()))
        self.time.setText(f"{here} of {whole}")

    def _move(self) -> None:
        if not self.position.isSliderDown():
            self._send(ControlReplay(position_s=self.position.value()))

    def _send(self, request: ControlReplay) -> None:
        if self._shown:
            self._bridge.ask(self._bed.name, request)
