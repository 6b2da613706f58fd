"""Cuts blocks of any size and rate into conditioned seconds."""

import math
from collections.abc import Iterator

import numpy as np

from monitor.conditioning.bipolar import rebuild
from monitor.conditioning.filters import Filter
from monitor.conditioning.mains import MainsNotch
from monitor.conditioning.quality import find_faults
from monitor.conditioning.resampling import Resampler
from monitor.second import NARROW_HZ, WIDE_HZ, History, Second
from streams.arrays import Floats
from streams.blocks import Block
from streams.layout import Layout
from streams.ring import RingBuffer

HIGH_PASS_HZ = 0.5
LOW_PASS_HZ = 30.0
_LARGEST_UV = 1e7  # beyond any amplifier's supply voltage


class Conditioner:
    """Scales, bridges gaps, resamples, filters and judges the signal, starting where `history` ends."""

    def __init__(self, layout: Layout, history: History, mains_hz: int | None = None) -> None:
        channels = len(layout.picks)
        self._layout, self._history = layout, history
        self._resampler = Resampler(layout.rate_hz, WIDE_HZ)
        start, stop = self._resampler.span(history.end_s)
        first = math.ceil(history.end_s * layout.rate_hz)
        self._raw = RingBuffer(channels, stop - start + 2, np.float64, first)
        self._level: Floats = np.zeros((channels, 1))
        self._high_pass = Filter.butterworth("highpass", 2, HIGH_PASS_HZ, WIDE_HZ, channels)
        self._low_pass = Filter.butterworth("lowpass", 4, LOW_PASS_HZ, WIDE_HZ, channels)
        self._notch = MainsNotch(channels, mains_hz)
        head = layout.head
        self._neighbours = head.neighbours() if head.referential else np.zeros((channels, channels), bool)

    @property
    def time_s(self) -> float:
        return self._raw.stop / self._layout.rate_hz

    def feed(self, block: Block) -> Iterator[Second]:
        samples = self._layout.microvolts(block.samples)
        samples[~(np.abs(samples) < _LARGEST_UV)] = np.nan
        while self._raw.stop < block.stop:
            needed = self._resampler.span(self._history.end_s)[1]
            if self._raw.stop < block.start:
                self._raw.skip(min(needed, block.start) - self._raw.stop)
            else:
                self._raw.write(samples[:, self._raw.stop - block.start : needed - block.start])
            if self._raw.stop == needed:
                yield self._condition()

    def finish(self) -> Iterator[Second]:
        """Yield the seconds that were waiting for later samples."""
        while self._history.end_s < self.time_s - 1e-9:
            yield self._condition()

    def _condition(self) -> Second:
        index, head, rate_hz = self._history.end_s, self._layout.head, self._layout.rate_hz
        start, stop = self._resampler.span(index)
        raw = self._raw.read(start, stop)
        bridged = self._bridge(raw, self._resampler.span(index + 1)[0] - start)
        filtered, hum_uv = self._notch(self._high_pass(self._resampler(index, bridged)))
        wide: Floats = np.ascontiguousarray(filtered, np.float32)
        narrow: Floats = np.ascontiguousarray(self._low_pass(filtered)[:, :: WIDE_HZ // NARROW_HZ], np.float32)
        own = raw[:, math.ceil(index * rate_hz) - start : math.ceil((index + 1) * rate_hz) - start]
        faults = find_faults(own, wide, narrow, hum_uv, self._neighbours)
        if not head.referential:
            faults, (wide, narrow) = rebuild(head, faults, wide, narrow)
        self._history.add(wide, narrow, faults)
        return Second(index, head, wide, narrow, faults, self._history, self._notch.mains_hz)

    def _bridge(self, raw: Floats, next_start: int) -> Floats:
        """Sum the steps between known samples, so that neither an offset nor a gap rings the filters."""
        steps = np.empty_like(raw)
        steps[:, :1] = self._level
        np.subtract(raw[:, 1:], raw[:, :-1], out=steps[:, 1:])
        steps[np.isnan(steps)] = 0
        bridged = steps.cumsum(axis=1)
        self._level = bridged[:, next_start : next_start + 1]
        return bridged
