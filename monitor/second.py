"""What every stage is fed: one conditioned second, with access to the recent past."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from streams.arrays import Floats, Integers, Mask
from streams.messages.signal import UNUSABLE
from streams.montages import Head, Montage, MontageName
from streams.ring import RingBuffer

WIDE_HZ = 256
NARROW_HZ = 128
NARROW_DELAY_S = 0.012
"""How far the narrow signal lags the wide one, which its causal low-pass makes it do."""

HISTORY_S = 22 * 60

WINDOW_S = 2
SPECTRUM_HZ = np.fft.rfftfreq(WINDOW_S * NARROW_HZ, 1 / NARROW_HZ)
_HANN = (0.5 - 0.5 * np.cos(2 * np.pi * np.arange(WINDOW_S * NARROW_HZ) / (WINDOW_S * NARROW_HZ))).astype(np.float32)
_DENSITY = np.float32(2 / (NARROW_HZ * (_HANN**2).sum()))


class History:
    """The last HISTORY_S seconds, addressed by sample since the study began. What is not held reads as NaN."""

    def __init__(self, electrodes: int, start_s: int = 0, span_s: int = HISTORY_S) -> None:
        # Half precision keeps three digits, finer than an amplifier's noise, and halves a bed's largest array.
        self._wide = RingBuffer(electrodes, span_s * WIDE_HZ, np.float16, start_s * WIDE_HZ)
        self._narrow = RingBuffer(electrodes, span_s * NARROW_HZ, np.float32, start_s * NARROW_HZ)
        self._faults = RingBuffer(electrodes, span_s, np.float32, start_s)

    @property
    def start_s(self) -> int:
        return self._faults.start

    @property
    def end_s(self) -> int:
        return self._faults.stop

    def add(self, wide: Floats, narrow: Floats, faults: Integers) -> None:
        self._wide.write(wide.clip(-60_000, 60_000))
        self._narrow.write(narrow)
        self._faults.write(faults[:, None].astype(np.float32))

    def wide(self, start: int, stop: int) -> Floats:
        return self._wide.read(start, stop, np.float32)

    def narrow(self, start: int, stop: int) -> Floats:
        return self._narrow.read(start, stop)

    def faults(self, start_s: int, stop_s: int) -> Integers:
        """Return electrodes x seconds of Fault bits. Seconds that are not held are MISSING."""
        held = self._faults.read(start_s, stop_s)
        return np.where(np.isnan(held), 1, held).astype(np.uint8)

    def usable(self, start_s: int, stop_s: int) -> Mask:
        """Return which electrodes were usable in every one of these seconds."""
        usable: Mask = (np.bitwise_or.reduce(self.faults(start_s, stop_s), axis=1) & UNUSABLE) == 0
        return usable


@dataclass(frozen=True, eq=False)
class Second:
    """Second number `index` of the study, in microvolts against the source's reference.

    Every second is delivered, those of a gap too. Its samples are always finite, so they are safe to filter,
    and mean nothing on an electrode that is not `usable`. Stages share the arrays and never write to them.
    """

    index: int
    head: Head
    wide: Floats
    """Electrodes x WIDE_HZ: high-passed at 0.5 Hz and without mains hum."""
    narrow: Floats
    """Electrodes x NARROW_HZ: 0.5-30 Hz."""
    faults: Integers
    """Fault bits for each electrode."""
    history: History
    """Ends with this second."""
    mains_hz: int | None = None
    _spectra: dict[str, tuple[Montage, Floats]] = field(default_factory=dict)

    @property
    def end_s(self) -> int:
        return self.index + 1

    @cached_property
    def usable(self) -> Mask:
        usable: Mask = (self.faults & UNUSABLE) == 0
        return usable

    @cached_property
    def valid(self) -> bool:
        """Whether more than half of the electrodes are usable."""
        return 2 * int(self.usable.sum()) > len(self.usable)

    def montage(self, name: MontageName) -> Montage:
        return self.head.montage(name, self.usable)

    def spectrum(self, name: MontageName) -> tuple[Montage, Floats]:
        """Return a montage and its power in µV²/Hz at SPECTRUM_HZ, over a Hann window of the last 2 s.

        The mean over consecutive seconds is Welch's estimate with 50% overlap. Stages share the work.
        """
        if name not in self._spectra:
            usable, tapered = self._window
            montage = self.head.montage(name, usable)
            transform = np.fft.rfft(montage.apply(tapered))
            self._spectra[name] = montage, (transform.real**2 + transform.imag**2) * _DENSITY
        return self._spectra[name]

    @cached_property
    def _window(self) -> tuple[Mask, Floats]:
        start_s = self.end_s - WINDOW_S
        samples = self.history.narrow(start_s * NARROW_HZ, self.end_s * NARROW_HZ)
        if start_s < self.history.start_s:
            samples = np.nan_to_num(samples)
        return self.history.usable(start_s, self.end_s), samples * _HANN
