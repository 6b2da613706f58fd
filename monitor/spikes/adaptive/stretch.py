"""A piece of signal made ready for searching, the same live and when looking back."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from monitor.second import NARROW_DELAY_S, NARROW_HZ, WIDE_HZ, History
from monitor.spikes.adaptive.background import View, read_narrow, sharpen, whitener
from streams.arrays import Floats, Mask
from streams.messages.signal import UNUSABLE

LOOK_AHEAD = 38
"""The samples that must follow a peak before it is judged: 0.3 s."""
_LEAD_S = 2
_EDGE = 10


def time_of(sample: int) -> float:
    return max(0.0, sample / NARROW_HZ - NARROW_DELAY_S)


def sample_at(time_s: float) -> int:
    return round((time_s + NARROW_DELAY_S) * NARROW_HZ)


def searchable(history: History, start_s: int, stop_s: int) -> Iterator[tuple[int, int, Mask]]:
    """Yield runs of seconds, each with the electrodes to search it on.

    A second's search reaches back into the one before, so an electrode must be usable in both.
    """
    usable = (history.faults(start_s - 1, stop_s) & UNUSABLE) == 0
    valid = 2 * usable.sum(axis=0) > len(usable)
    masks = usable[:, 1:] & (usable[:, :-1] | ~valid[:-1])
    changes = (np.flatnonzero((masks[:, 1:] != masks[:, :-1]).any(axis=0)) + 1).tolist()
    for first, stop in zip([0, *changes], [*changes, stop_s - start_s], strict=True):
        if 2 * masks[:, first].sum() > len(masks):
            yield start_s + first, start_s + stop, masks[:, first].copy()


def peaks_of(values: Floats, reach: int, above: float, start: int, stop: int) -> list[int]:
    """Return the places from `start` to `stop` that exceed `above` and everything within `reach`."""
    inner = values[start:stop]
    tops = (inner > above) & (inner > values[start - 1 : stop - 1]) & (inner >= values[start + 1 : stop + 1])
    places = (np.flatnonzero(tops) + start).tolist()
    return [place for place in places if values[place] >= values[place - reach : place + reach + 1].max()]


class Stretch:
    """The seconds from `start_s` to `stop_s`, after a lead-in. Its peaks lie LOOK_AHEAD earlier than they do."""

    def __init__(self, history: History, view: View, start_s: int, stop_s: int) -> None:
        self.view, self._history = view, history
        self.offset = (start_s - _LEAD_S) * NARROW_HZ
        self.signal = view.fields.reference @ read_narrow(history, self.offset, stop_s * NARROW_HZ)
        self.sharp = sharpen(self.signal)
        # What borders on a gap may be half of anything.
        whole = history.usable(start_s - 1, start_s)[view.usable].all()
        self.first = _LEAD_S * NARROW_HZ + (-LOOK_AHEAD if whole else _EDGE)
        self.stop = self.signal.shape[1] - LOOK_AHEAD
        self._local: dict[int, Floats] = {}

    @cached_property
    def white(self) -> Floats:
        return self.view.whitener @ self.sharp

    def local_whitener(self, peak: int) -> Floats:
        """Also even out what goes on just around a peak, such as a burst of muscle or alpha."""
        if peak not in self._local:
            around = np.hstack([self.sharp[:, peak - NARROW_HZ : peak - 14], self.sharp[:, peak + 18 : peak + 32]])
            covariance = (self.view.covariance + around @ around.T / around.shape[1]) / 2
            self._local[peak] = whitener(covariance, self.view.loading)
        return self._local[peak]

    def buzz_uv(self, peak: int, weights: Floats) -> float:
        """Return the size of what is too fast for a spike, which is muscle, in a weighted sum of electrodes."""
        centre, reach = round(time_of(self.offset + peak) * WIDE_HZ), WIDE_HZ // 9
        trace = weights @ self.view.fields.reference @ self._history.wide(centre - reach, centre + reach)
        bends = trace[2:] - 2 * trace[1:-1] + trace[:-2]
        bends = bends[np.isfinite(bends)]
        return float(np.sqrt(bends @ bends / len(bends)))
