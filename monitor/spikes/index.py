"""The spike index after Larsson: the share of time between spikes less than 3 s apart."""

import numpy as np

from streams.arrays import Floats, Mask
from streams.messages.spikes import Burden

_TOLERANCE_S = 1e-6  # so that rounding cannot bring an interval of exactly 3 s under the limit


def spiking_time(times_s: Floats, usable: Mask, interval_s: float) -> Floats:
    """Return how much of each second lies inside an interval that counts.

    `times_s` are sorted and within the seconds that `usable` describes. An interval counts if it is
    shorter than `interval_s` and touches no unusable second.
    """
    starts, ends = times_s[:-1], times_s[1:]
    unusable_before = np.concatenate([[0], np.cumsum(~usable)])
    clean = unusable_before[np.ceil(ends).astype(int)] == unusable_before[starts.astype(int)]
    lengths = np.where(clean & (ends - starts < interval_s - _TOLERANCE_S), ends - starts, 0)
    if not lengths.any():
        return np.zeros(len(usable))
    so_far = np.interp(np.arange(len(usable) + 1), times_s, np.concatenate([[0], np.cumsum(lengths)]))
    spiking: Floats = np.diff(so_far)
    return spiking


class Tally:
    """Spiking second by second, from which the figures of any selection of seconds follow."""

    def __init__(self, times_s: Floats, usable: Mask, interval_s: float) -> None:
        self._usable = usable
        self._spiking = spiking_time(times_s, usable, interval_s)
        self._counts = np.bincount(times_s.astype(int), minlength=len(usable))

    def burden(self, seconds: slice | Mask) -> Burden:
        """Return the figures over these seconds. With under half of them usable, rate and index are unknown."""
        usable = self._usable[seconds]
        usable_s, counts = int(usable.sum()), self._counts[seconds]
        known = usable_s > 0 and 2 * usable_s >= len(usable)
        return Burden(
            usable_s=usable_s,
            spike_count=int(counts.sum()) if usable_s or counts.any() else None,
            spikes_per_minute=round(60 * float(counts[usable].sum()) / usable_s, 3) if known else None,
            spike_index=round(100 * float(self._spiking[seconds].sum()) / usable_s, 3) if known else None,
        )

    def spike_seconds_pct(self, seconds: slice) -> float | None:
        """Return the share of usable 1 s bins that hold a spike, which some centres also call a spike index."""
        if self.burden(seconds).spike_index is None:
            return None
        return round(100 * float((self._counts[seconds][self._usable[seconds]] > 0).mean()), 3)
