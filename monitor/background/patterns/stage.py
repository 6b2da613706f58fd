"""The stage that learns the standard patterns, freezes them, and classifies each minute."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from monitor.background.memory import recall, remember
from monitor.background.minutes import MINUTE_S, Minute, clean_windows
from monitor.background.patterns.classes import BINS, HOP, classify, learn_standards, relative_spectra
from monitor.background.patterns.indices import SPECTRA, index_rows, indices_of
from monitor.background.settings import PatternSettings
from monitor.spectra import WINDOW
from monitor.stage import Past, Setup, Stage
from monitor.study.store import Study
from streams.arrays import Floats, Mask
from streams.errors import InputError
from streams.messages.background import Patterns, PatternSummary
from streams.messages.base import Message

USABLE_FROM = 0.75
"""The share of a minute's spectra that an electrode needs."""
_MEMORY = "patterns"


class _Spectra(NamedTuple):
    time_s: float
    rows: list[int]
    spectra: Floats
    usable: Mask


def load_standards(folder: str) -> Floats:
    """Return the standard patterns of an earlier study."""
    with Study.open(Path(folder).expanduser()) as study:
        summary = study.latest(PatternSummary)
    if summary is None or not summary.standards:
        raise InputError(f"{folder} has no spectral patterns. Set background.patterns.standards to a longer study.")
    return np.array(summary.standards, np.float32)


class PatternClassifier(Stage):
    """The minutes that the standards are learnt from are held back, and classified once they are frozen."""

    hears = (Minute,)

    def __init__(self, setup: Setup, settings: PatternSettings, standards: Floats | None = None) -> None:
        self._head, self._learning_minutes = setup.head, settings.learning_minutes
        self._standards = np.zeros((0, BINS), np.float32) if standards is None else standards
        self._waiting: list[_Spectra] = []
        self._sums: Floats | None = None
        # Compiling now spares a stall when the standards are frozen.
        index_rows(np.zeros((1, SPECTRA), int), 1, np.random.default_rng(0))

    def resume(self, past: Past, now_s: int) -> None:
        saved = recall(_MEMORY, past, self._head)
        if saved:
            self._standards, self._sums = saved["standards"].reshape(-1, BINS).astype(np.float32), saved["sums"]

    def hear(self, message: Message) -> Iterator[Message]:
        assert isinstance(message, Minute)
        usable = clean_windows(message.clean, WINDOW, HOP)
        rows = np.flatnonzero(usable.mean(axis=1) >= USABLE_FROM).tolist()
        if rows:
            self._waiting.append(_Spectra(message.time_s, rows, relative_spectra(message.samples[rows]), usable[rows]))
        just_learnt = not len(self._standards) and len(self._waiting) >= self._learning_minutes
        if just_learnt or (len(self._standards) and message.time_s % (2 * MINUTE_S) == 0):
            yield from self.finish(message.time_s)
        elif len(self._standards):
            yield from self._classify_waiting()

    def finish(self, end_s: float) -> Iterator[Message]:
        if self._waiting and not len(self._standards):
            self._standards = learn_standards(np.vstack([each.spectra[each.usable] for each in self._waiting]))
        yield from self._classify_waiting()
        sums = self._sums
        yield PatternSummary(
            time_s=end_s,
            standards=self._standards.tolist(),
            electrode_minutes=0 if sums is None else round(sums[0]),
            mean=None if sums is None else indices_of(sums[None], len(self._standards))[0],
            reason="no minute was free enough of artefact" if sums is None else None,
        )
        if sums is not None:
            yield remember(_MEMORY, end_s, self._head, {"standards": self._standards, "sums": sums})

    def _classify_waiting(self) -> Iterator[Patterns]:
        waiting, self._waiting, count = self._waiting, [], len(self._standards)
        for minute in waiting if count else ():
            labels = classify(minute.spectra, minute.usable, self._standards)
            rows = index_rows(labels, count, np.random.default_rng(round(minute.time_s)))
            self._sums = rows.sum(axis=0) + (0 if self._sums is None else self._sums)
            names = [self._head.electrodes[row] for row in minute.rows]
            each = dict(zip(names, indices_of(rows, count), strict=True))
            yield Patterns(time_s=minute.time_s, electrodes=each)
