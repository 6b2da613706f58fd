"""The transients that no template explains, and the search for those among them that recur."""

from dataclasses import dataclass

import numpy as np

from monitor.second import HISTORY_S, NARROW_HZ
from monitor.spikes.adaptive.background import View, unit_rows
from monitor.spikes.adaptive.matching import FAINT_LIKENESS, likeness_along
from monitor.spikes.adaptive.stretch import peaks_of
from monitor.spikes.adaptive.template import CORE_AFTER, Waveform
from streams.arrays import Floats

CHANCE_SCORE = 5.5
"""What the background reaches every few minutes. Only the excess is evidence of a focus."""
_KEPT_FOR_HOURS = 8.5
_MOST = 80
_ALIKE = 0.55
RUN_GAP = 40
"""Faint discharges are taken to be at least this many samples apart, 0.31 s."""


@dataclass(eq=False, slots=True)
class Entry:
    sample: int
    score: float
    waveform: Waveform
    heartbeat: bool = False


class Pool:
    def __init__(self) -> None:
        self._entries: list[Entry] = []

    def add(self, entry: Entry) -> None:
        """Rare spikes may be hours apart, so the convincing ones stay until better ones need the room."""
        oldest = entry.sample - HISTORY_S * NARROW_HZ
        self._entries = [each for each in self._entries if each.sample > oldest or each.score >= _KEPT_FOR_HOURS]
        if len(self._entries) >= _MOST:
            older = self._entries[: 3 * _MOST // 4]
            self._entries.remove(min(older, key=lambda each: 0 if each.heartbeat else each.score))
        self._entries.append(entry)

    def remove(self, sample: int) -> None:
        self._entries = [each for each in self._entries if abs(each.sample - sample) > CORE_AFTER]

    def like(self, entry: Entry, view: View) -> list[Entry]:
        """Return the entries that resemble one of them, and then their average."""
        shapes = self._shapes(self._entries, view.whitener @ view.fields.reference)
        first = shapes @ shapes[self._entries.index(entry)] > _ALIKE - 0.1
        total = shapes[first].sum(axis=0)
        # Each is compared with the sum of the others, or it would be found to resemble itself.
        alike = np.einsum("ij,ij->i", shapes, unit_rows(total - shapes * first[:, None])) > _ALIKE
        return [each for each, kept in zip(self._entries, alike, strict=True) if kept]

    def most_typical(self, since: int, view: View) -> Entry | None:
        """Return the recent entry that most others resemble, if at least two do."""
        recent = [each for each in self._entries if each.sample >= since and not each.heartbeat]
        if len(recent) < 4:
            return None
        shapes = self._shapes(recent, view.gentle_whitener @ view.fields.reference)
        third_best = np.sort(shapes @ shapes.T, axis=1)[:, -3]
        return recent[int(third_best.argmax())] if third_best.max() > FAINT_LIKENESS else None

    @staticmethod
    def _shapes(entries: list[Entry], whitener: Floats) -> Floats:
        cores = whitener @ np.array([each.waveform.core for each in entries])
        return unit_rows(cores.reshape(len(entries), -1))


def recurrences(core: Floats, signal: Floats) -> tuple[list[int], float]:
    """Return where a form recurs in a signal, and the median likeness, refining the form on what it finds."""
    places: list[int] = []
    for _ in range(3):
        likeness, sizes = likeness_along(core, signal)
        places = peaks_of(np.where(sizes > 0.3, likeness, 0), RUN_GAP, FAINT_LIKENESS, RUN_GAP, len(likeness) - 80)
        if len(places) < 3:
            return [], 0.0
        core = np.mean([signal[:, place + CORE_AFTER - core.shape[1] : place + CORE_AFTER] for place in places], axis=0)
    return places, float(np.median(likeness[places]))
