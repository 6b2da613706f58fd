"""The stage that sums up the scores of a study."""

from array import array
from bisect import bisect_left
from collections.abc import Iterator
from typing import get_args

import numpy as np

from monitor.second import Second
from monitor.spikes.detection import Recount
from monitor.spikes.morphology.bems import LIMITS, busiest_window, tally
from monitor.spikes.morphology.features import NO_AGE
from monitor.stage import Past, Stage
from streams.messages.base import Message
from streams.messages.review import Morphology, MorphologySummary, WaveType
from streams.messages.spikes import Spike

SUMMARY_EVERY_S = 120
_TYPES: tuple[WaveType, ...] = get_args(WaveType)
_UNKNOWN = -1
_UNREVIEWED, _CONFIRMED, _UNSURE, _NOT_COUNTED = range(4)
_STATES = {None: _UNREVIEWED, "confirmed": _CONFIRMED, "unsure": _UNSURE}
_UNMEASURED = Morphology()


class Scores(Stage):
    """Takes 11 bytes a spike, so that a verdict on any spike of the night can change the markers."""

    hears = (Spike, Recount)

    def __init__(self, age_years: float | None) -> None:
        self._unscored_reason = NO_AGE if age_years is None else "no spike could be scored"
        self._ids, self._states, self._scores, self._types = array("q"), array("b"), array("b"), array("b")
        self._now_s = 0.0
        self._changed = True

    def resume(self, past: Past, now_s: int) -> None:
        self._now_s = now_s
        for spike in past.messages(Spike):
            self._note(spike)

    def hear(self, message: Message) -> Iterator[Message]:
        if isinstance(message, Spike):
            self._note(message)
        elif self._changed:
            yield self._summary()

    def step(self, second: Second) -> Iterator[Message]:
        self._now_s = second.end_s
        if self._changed and second.end_s % SUMMARY_EVERY_S == 0:
            yield self._summary()

    def finish(self, end_s: float) -> Iterator[Message]:
        self._now_s = end_s
        yield self._summary()

    def _note(self, spike: Spike) -> None:
        place = bisect_left(self._ids, spike.id)
        if place == len(self._ids) or self._ids[place] != spike.id:
            if not spike.counted:
                return
            self._ids.insert(place, spike.id)
            for column in (self._states, self._scores, self._types):
                column.insert(place, _UNKNOWN)
        shape = spike.morphology or _UNMEASURED
        self._states[place] = _STATES.get(spike.verdict, _NOT_COUNTED) if spike.counted else _NOT_COUNTED
        self._scores[place] = _UNKNOWN if shape.bems is None else shape.bems
        self._types[place] = _TYPES.index(shape.wave_type) if shape.wave_type else _UNKNOWN
        self._changed = True

    def _summary(self) -> MorphologySummary:
        self._changed = False
        times_s, states, types = np.array(self._ids) / 1000, np.array(self._states), np.array(self._types)
        scores = np.where(np.array(self._scores) == _UNKNOWN, np.nan, self._scores)
        confirmed, unreviewed = np.flatnonzero(states == _CONFIRMED), np.flatnonzero(states == _UNREVIEWED)
        unreviewed = unreviewed[busiest_window(times_s[unreviewed])]
        counts = np.bincount(types[(states != _NOT_COUNTED) & (types != _UNKNOWN)], minlength=len(_TYPES)).tolist()
        return MorphologySummary(
            time_s=self._now_s,
            confirmed=tally(times_s[confirmed], scores[confirmed], "no spike is confirmed", self._unscored_reason),
            unreviewed=tally(
                times_s[unreviewed], scores[unreviewed], "no counted spike is unreviewed", self._unscored_reason
            ),
            wave_types={name: count for name, count in zip(_TYPES, counts, strict=True) if count},
            limits=LIMITS,
        )
