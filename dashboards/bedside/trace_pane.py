"""The EEG of the bedside screen: live, or any moment of the past."""

import math
import time
from functools import partial

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from dashboards.bed import Bed
from dashboards.beds import Beds
from dashboards.bedside.events import entries_of
from dashboards.bedside.live_signal import HELD_S, LiveSignal
from dashboards.clock import duration_text
from dashboards.timeline import Timeline
from dashboards.widgets.chip import Chip
from dashboards.widgets.keys import Key
from dashboards.widgets.labels import button
from dashboards.widgets.page import Mark
from dashboards.widgets.theme import theme
from dashboards.widgets.trace_controls import TraceControls
from dashboards.widgets.traces import TraceView
from streams.messages import signal as messages
from streams.messages.base import Message
from streams.messages.requests import GetHistory, GetSignal
from streams.messages.spikes import Spike
from streams.montages import Head

FRAME_MS = 40
_SETTLING_S = 2
_REFILL_EVERY_S = 2.0
_DERIVE_EVERY_S = 0.2
RETURN_AFTER_S = 300
"""A page of the past that is left on a live screen gives way to the present."""
_SEARCH_S = 120
_LATE_AFTER_S = 5


class TracePane(QWidget):
    moved = Signal(object)
    """The moment now shown, or None for the present."""
    said = Signal(str)

    def __init__(self, beds: Beds, timeline: Timeline) -> None:
        super().__init__()
        self._bridge, self._timeline, self.bed = beds.bridge, timeline, timeline.bed
        self.view = TraceView()
        self.controls = TraceControls(self.view)
        self.chip = Chip()
        self._live_button = button("Back to live", self.go_live, "L")
        self._request = 0
        self._begin(self.bed)
        self._framed_at = self._derived_at = self._refilled_at = self._looked_at = -math.inf
        row = QHBoxLayout()
        row.addWidget(self.controls)
        row.addWidget(button("◀", partial(self.turn, -1), "Page back (Left)"))
        row.addWidget(button("▶", partial(self.turn, 1), "Page on (Right)"))
        row.addStretch()
        row.addWidget(self.chip)
        row.addWidget(self._live_button)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        column.addLayout(row)
        column.addWidget(self.view, 1)
        self.controls.span_changed.connect(self._span_changed)
        self.view.clicked.connect(self._point_at)
        beds.heard.connect(self._heard)
        beds.missed.connect(self._missed)
        beds.renewed.connect(self._begin)
        self._timer = QTimer(self, interval=FRAME_MS)
        self._timer.timeout.connect(self.frame)
        self._timer.start()

    def keys(self) -> list[Key]:
        return [
            Key(("L", "Esc"), "Back to live", self.go_live),
            Key(("Left",), "A page back", partial(self.turn, -1)),
            Key(("Right",), "A page on", partial(self.turn, 1)),
            Key(("J",), "The spike before", partial(self.find_spike, -1)),
            Key(("K",), "The next spike", partial(self.find_spike, 1)),
            *self.controls.keys(),
        ]

    def _begin(self, bed: Bed) -> None:
        if bed is self.bed:
            self.live = LiveSignal()
            self.spikes: dict[int, Spike] = {}
            self.moment_s: float | None = None
            self._page_problem, self._pointing = "", False
            self._wants_refill, self._fresh, self._redraw = True, False, True
            self._marked: object = None
            self._spikes_version, self._derived_to_s = 0, 0.0
            self._request += 1
            self.view.clear()
            self.moved.emit(None)

    def _heard(self, bed: Bed, message: Message) -> None:
        if bed is not self.bed:
            return
        if isinstance(message, messages.Signal):
            if not self.live.add(message):
                self._wants_refill = self._redraw = True
            self._fresh = True
        elif isinstance(message, Spike):
            self._note_spikes([message])

    def _missed(self, bed: Bed) -> None:
        self._wants_refill |= bed is self.bed

    def _note_spikes(self, spikes: list[Message]) -> None:
        for spike in spikes:
            if isinstance(spike, Spike) and spike.revision >= self.spikes.get(spike.id, spike).revision:
                self.spikes[spike.id] = spike
        centres = (self.bed.now_s, self.moment_s or 0)
        self.spikes = {
            key: spike for key, spike in self.spikes.items() if any(abs(spike.time_s - at) < HELD_S for at in centres)
        }
        self._spikes_version += 1

    def frame(self) -> None:
        """Move the sweep on."""
        now, live, span_s = time.monotonic(), self.live, self.controls.span.value
        elapsed_s, self._framed_at = min(now - self._framed_at, 1), now
        if self.moment_s is not None or not live.electrodes or not self.isVisible():
            return
        if self._redraw or (self._fresh and now - self._derived_at > _DERIVE_EVERY_S):
            live.pace()
            samples, first_s = live.read(live.shown_s - span_s - _SETTLING_S)
            show = self.view.show_samples if self._redraw else self.view.extend_samples
            show(self._head(live.electrodes), samples, live.rate_hz, first_s)
            self._fresh = self._redraw = False
            self._derived_at, self._derived_to_s = now, live.end_s
        live.advance(elapsed_s, self._derived_to_s)
        self.view.sweep_to(max(0, live.shown_s - 1e-3), span_s)

    def _head(self, electrodes: tuple[str, ...]) -> Head:
        info = self.bed.info
        return info.head if info and info.electrodes == electrodes else Head(electrodes)

    def refresh(self) -> None:
        bed, now = self.bed, time.monotonic()
        if self.view.clock != bed.clock:
            self.view.clock, self._redraw = bed.clock, True
        if self.moment_s is None and bed.finished and bed.info:
            self.show_moment(0, pointing=False)
        elif self.moment_s is not None and not bed.ended and now - self._looked_at > RETURN_AFTER_S:
            self.go_live()
        if self._wants_refill and bed.info and not bed.finished and now - self._refilled_at > _REFILL_EVERY_S:
            self._wants_refill, self._refilled_at = False, now
            self._refill()
        self._mark()
        self._live_button.setVisible(self.moment_s is not None and not bed.ended)
        if self.moment_s is not None:
            when = bed.clock.text(self.moment_s, day=True)
            self.chip.mark(*((when, None) if bed.ended else (f"PAST  {when}", theme().warning)))
            self.view.set_message(self._page_problem)
        else:
            self.chip.mark(*self._liveness())
            self.view.set_message("" if bed.current else bed.state_text, stale=not bed.current)

    def _liveness(self) -> tuple[str, str]:
        status = self.bed.status
        if not status or not self.bed.current:
            return "NOT LIVE", theme().stale
        if self.bed.is_replay:
            return "▶ PLAYING", theme().seizure
        late = status.lag_s > _LATE_AFTER_S
        return (f"{duration_text(status.lag_s)} BEHIND", theme().warning) if late else ("● LIVE", theme().good)

    def _mark(self) -> None:
        state = (self._spikes_version, self._timeline.events_version, self.moment_s, self._pointing, self.view.start_s)
        if state == self._marked:
            return
        self._marked = state
        spikes = (spike for spike in self.spikes.values() if spike.counted)
        marks = [Mark(spike.time_s, electrodes=(spike.channel,)) for spike in spikes]
        for entry in entries_of(self._timeline.events.values()):
            near = -HELD_S < self.view.start_s - entry.time_s < entry.duration_s + HELD_S
            if near and entry.kind in ("seizure", "note"):
                marks.append(
                    Mark(entry.time_s, "note" if entry.kind == "note" else "seizure", entry.text, entry.duration_s)
                )
        if self.moment_s is not None and self._pointing:
            marks.append(Mark(self.moment_s, "cursor"))
        self.view.set_marks(marks)

    def _refill(self) -> None:
        end_s = self.live.end_s or math.floor(self.bed.now_s)
        start_s = max(0, end_s - self.controls.span.value - 2 * _SETTLING_S - 2)
        if end_s > start_s:
            self._ask(GetSignal(start_s=start_s, end_s=end_s), partial(self._refilled, self.live))
            self._ask(GetHistory(topics=(Spike.TOPIC,), start_s=start_s), partial(self._spikes_came, self.live))

    def _ask(self, request: GetSignal | GetHistory, answered: partial[None]) -> None:
        """A hole that cannot be mended stays hatched, and is off the page within seconds."""
        self._bridge.ask(self.bed.name, request, answered, lambda _: None, self)

    def _refilled(self, live: LiveSignal, answer: list[Message]) -> None:
        if live is self.live and answer and isinstance(answer[0], messages.Signal):
            live.fill(answer[0])
            self._redraw = True

    def _spikes_came(self, live: LiveSignal, spikes: list[Message]) -> None:
        if live is self.live:
            self._note_spikes(spikes)

    def go_live(self) -> None:
        if not self.bed.finished:
            self.moment_s, self._redraw = None, True
            self._request += 1
            if not self.live.electrodes:
                self.view.clear()
            self.frame()
            self.refresh()
        self.moved.emit(self.moment_s)

    def show_moment(self, time_s: float, *, pointing: bool = True) -> None:
        # The second under way is not stored yet, and would look like a gap.
        span_s, now_s = self.controls.span.value, math.floor(self.bed.now_s)
        time_s = min(max(time_s, 0), now_s)
        start_s = max(0, min(time_s - span_s / 2, now_s - span_s))
        self.moment_s = time_s if pointing else min(start_s + span_s / 2, now_s)
        self._pointing, self._looked_at = pointing, time.monotonic()
        self._request += 1
        request = GetSignal(start_s=max(0, start_s - _SETTLING_S), end_s=start_s + span_s)
        came, refused = partial(self._page_came, self._request, start_s), partial(self._page_refused, self._request)
        self._bridge.ask(self.bed.name, request, came, refused, self)
        spikes = GetHistory(topics=(Spike.TOPIC,), start_s=start_s, end_s=start_s + span_s)
        self._ask(spikes, partial(self._spikes_came, self.live))
        self.moved.emit(self.moment_s)

    def _page_came(self, request: int, start_s: float, answer: list[Message]) -> None:
        if request == self._request and answer and isinstance(signal := answer[0], messages.Signal):
            self._page_problem = ""
            self.view.show_samples(self._head(signal.electrodes), signal.microvolts(), signal.rate_hz, signal.time_s)
            self.view.set_window(start_s, self.controls.span.value)
            self.refresh()

    def _page_refused(self, request: int, reason: str) -> None:
        if request == self._request:
            self._page_problem = reason
            self.view.clear(reason)

    def turn(self, pages: int) -> None:
        span_s = self.controls.span.value
        if self.moment_s is None:
            if pages < 0 and self.bed.info:
                self.show_moment(self.bed.now_s, pointing=False)
        elif pages > 0 and self.moment_s + span_s / 2 >= self.bed.now_s - 1:
            self.go_live()
        else:
            self.show_moment(self.moment_s + pages * span_s, pointing=False)

    def find_spike(self, step: int, reach_s: float = _SEARCH_S) -> None:
        """Look near by first, and then ever further, so that a night of spikes is never fetched for one."""
        here_s = self.bed.now_s if self.moment_s is None else self.moment_s
        start_s, end_s = sorted((here_s + step * 0.01, here_s + step * reach_s))

        def found(spikes: list[Message]) -> None:
            if times := [spike.time_s for spike in spikes if isinstance(spike, Spike) and spike.counted]:
                self.show_moment(min(times) if step > 0 else max(times))
            elif 0 < here_s + step * reach_s < self.bed.now_s:
                self.find_spike(step, 5 * reach_s)
            else:
                self.said.emit(f"There is no {'later' if step > 0 else 'earlier'} spike.")

        request = GetHistory(topics=(Spike.TOPIC,), start_s=max(0, start_s), end_s=max(0, end_s))
        self._bridge.ask(self.bed.name, request, found, owner=self)

    def _point_at(self, time_s: float) -> None:
        """On a page of the past, a click moves the cursor, which is where a note goes."""
        if self.moment_s is not None:
            self.moment_s, self._pointing, self._looked_at = min(time_s, self.bed.now_s), True, time.monotonic()
            self.moved.emit(self.moment_s)
            self.refresh()

    def _span_changed(self) -> None:
        self._redraw = self._wants_refill = True
        if self.moment_s is not None:
            self.show_moment(self.moment_s, pointing=self._pointing)
