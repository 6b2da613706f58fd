"""Periodic discharges: six or more sharp events of one shape at nearly regular intervals, in either polarity."""

import math
from dataclasses import dataclass

import numba
import numpy as np

from monitor.second import NARROW_HZ
from monitor.stage import Setup
from monitor.trends.settings import TrendSettings
from monitor.trends.stretch import Stretch
from monitor.trends.trend import TrendStage
from streams.arrays import Floats, Integers, Mask
from streams.messages.trends import Trend

WINDOW_S = 30
FEWEST = 6
IRREGULARITY = 1.4
"""The most that one interval may exceed its neighbour."""
CONTRAST = 1.9
"""The least that the discharges' slopes exceed the usual ones between them."""
RINGING = 0.7
"""A shape that repeats itself inverted more closely than this is a burst of alpha or a spindle."""
LIKENESS = 0.6
"""Of shapes, and of their slopes: chewing repeats its slow wave, but never the muscle that makes it look sharp."""
SMALLEST_UV = 20.0
_LONGEST_INTERVAL = 4 * NARROW_HZ
_SHORTEST_INTERVAL = round(0.25 * NARROW_HZ)
_SMOOTHING = round(0.125 * NARROW_HZ)
_HALF = round(0.15 * NARROW_HZ)
_JITTER = round(0.06 * NARROW_HZ)


@numba.njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _regular_run(trace: Floats, usable: Mask, after: int, events: Integers) -> tuple[int, int]:
    """Fill `events` with the trace's sharp events; return start and stop of the longest run that ends `after`."""
    slopes, total = np.zeros(len(trace)), 0.0
    for index in range(1, len(trace)):
        total += abs(trace[index] - trace[index - 1])
        if index > _SMOOTHING:
            total -= abs(trace[index - _SMOOTHING] - trace[index - _SMOOTHING - 1])
            slopes[index - _SMOOTHING // 2] = total
    count, quietest, mean = 0, np.inf, 0.0
    for value in slopes:
        mean += value / len(slopes)
    for index in range(_SHORTEST_INTERVAL, len(trace) - _SHORTEST_INTERVAL):
        value = slopes[index]
        quietest = min(quietest, value)
        highest = value > 2.5 * quietest and value > 1.3 * mean and usable[index // NARROW_HZ]
        reach = 1
        while highest and reach < _SHORTEST_INTERVAL:
            highest = value > slopes[index - reach] and value >= slopes[index + reach]
            reach += 1
        if highest:
            events[count], count, quietest = index, count + 1, np.inf
    # Between slow discharges the background has its own small peaks, which are not part of the series.
    largest, second, kept = 0.0, 0.0, 0
    for number in range(count):
        value = slopes[events[number]]
        largest, second = max(largest, value), max(second, min(largest, value))
    for number in range(count):
        if slopes[events[number]] > 0.45 * second:
            events[kept], kept = events[number], kept + 1
    start, best_start, best_stop = 0, 0, 0
    for number in range(1, kept):
        interval = events[number] - events[number - 1]
        before = events[number - 1] - events[number - 2] if number - start > 1 else interval
        if interval > _LONGEST_INTERVAL:
            start = number
        elif max(interval, before) > IRREGULARITY * min(interval, before):
            start = number - 1
        if events[number] >= after and number + 1 - start > best_stop - best_start:
            best_start, best_stop = start, number + 1
    return best_start, best_stop


@dataclass(frozen=True, slots=True)
class _Series:
    rate_hz: float
    amplitudes_uv: Floats
    """Of the average discharge in each derivation, peak to peak."""


class PeriodicDischarges(TrendStage):
    """With none, the label `side` is "none" and the rate is 0."""

    name = "periodic_discharges"
    compared = False

    def __init__(self, setup: Setup, settings: TrendSettings) -> None:
        super().__init__(setup, settings)
        self._samples: Floats = np.empty((len(self.derivations.labels), 0), np.float32)
        self._usable: Mask = np.empty((len(self.derivations.labels), 0), bool)
        self._events = np.zeros(WINDOW_S * NARROW_HZ // _SHORTEST_INTERVAL, np.int64)

    def measure(self, stretch: Stretch) -> Trend:
        kept_s = WINDOW_S - stretch.span_s
        self._samples = np.hstack([self._samples[:, -kept_s * NARROW_HZ :], stretch.samples])
        self._usable = np.hstack([self._usable[:, -kept_s:], stretch.usable])
        if not stretch.known_sides.any():
            return self.point(stretch, {"rate_hz": math.nan}, labels={"side": None})
        after = self._samples.shape[1] - stretch.samples.shape[1]
        found = [series for row in range(len(self._samples)) if (series := self._series(row, after))]
        if not found:
            return self.point(stretch, {"rate_hz": 0}, labels={"side": "none"})
        largest = max(found, key=lambda series: series.amplitudes_uv.max())
        # Independent discharges on the two sides vanish from each other's average, so all series have a say.
        side = self.derivations.side_of(np.max([series.amplitudes_uv for series in found], axis=0))
        return self.point(stretch, {"rate_hz": round(largest.rate_hz, 2)}, labels={"side": side})

    def _series(self, row: int, after: int) -> _Series | None:
        start, stop = _regular_run(self._samples[row], self._usable[row], after, self._events)
        if stop - start < FEWEST:
            return None
        if _contrast(self._samples[row], self._events[start:stop]) < CONTRAST:
            return None
        times = _aligned(self._samples[row], self._events[start:stop])
        shapes = self._samples[row, times[:, None] + np.arange(-_HALF, _HALF)]
        if min(_likeness(shapes), _likeness(np.diff(shapes))) < LIKENESS:
            return None
        average = self._samples[:, times[:, None] + np.arange(-_HALF, _HALF)].mean(axis=1)
        amplitudes = np.ptp(average, axis=1) * self._usable[:, times // NARROW_HZ].all(axis=1)
        eyes = self.derivations.near_eyes
        blinks = not eyes.all() and amplitudes[~eyes].max() < 0.6 * amplitudes.max()
        if blinks or amplitudes[row] < SMALLEST_UV or _ringing(average[row]) > RINGING:
            return None
        return _Series(NARROW_HZ / float(np.diff(times).mean()), amplitudes)


def _contrast(trace: Floats, times: Integers) -> float:
    slopes = np.convolve(np.abs(np.diff(trace)), np.ones(_SMOOTHING), "same")
    return float(np.median(slopes[times]) / (np.median(slopes[times[0] : times[-1]]) + 1e-9))


def _ringing(shape: Floats) -> float:
    centred = shape - shape.mean()
    return float(-np.correlate(centred, centred, "full").min() / (centred @ centred))


def _normalised(shapes: Floats) -> Floats:
    centred = shapes - shapes.mean(axis=-1, keepdims=True)
    normalised: Floats = centred / (np.linalg.norm(centred, axis=-1, keepdims=True) + 1e-9)
    return normalised


def _aligned(trace: Floats, times: Integers) -> Integers:
    """Shift each event to match the middle one."""
    shifts = np.arange(-_JITTER, _JITTER + 1)
    shapes = _normalised(trace[times[:, None, None] + shifts[:, None] + np.arange(-_HALF, _HALF)])
    aligned: Integers = times + shifts[(shapes @ shapes[len(times) // 2, _JITTER]).argmax(axis=1)]
    return aligned


def _likeness(shapes: Floats) -> float:
    """Return the median correlation between two of them."""
    normalised = _normalised(shapes)
    return float(np.median((normalised @ normalised.T)[np.triu_indices(len(shapes), 1)]))
