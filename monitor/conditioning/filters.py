"""Filters that keep their state from one piece of signal to the next."""

from typing import Literal, Self

import numba
import numpy as np
from scipy import signal

from streams.arrays import Floats


@numba.njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _run_sections(sections: Floats, state: Floats, samples: Floats) -> None:
    """Filter in place, as scipy's sosfilt does, without its cost per call. Samples are time x channels."""
    for section in range(len(sections)):
        b0, b1, b2, _, a1, a2 = sections[section]
        first, second = state[section, 0], state[section, 1]
        for row in samples:
            for channel in range(len(row)):
                value = row[channel]
                result = b0 * value + first[channel]
                first[channel] = b1 * value - a1 * result + second[channel]
                second[channel] = b2 * value - a2 * result
                row[channel] = result


class Filter:
    """A causal filter in second-order sections. It starts at rest, and its input must be finite."""

    def __init__(self, sections: Floats, channels: int) -> None:
        self._sections = np.ascontiguousarray(sections, np.float64)
        self._state = np.zeros((len(sections), 2, channels))

    @classmethod
    def butterworth(
        cls,
        kind: Literal["lowpass", "highpass", "bandpass"],
        order: int,
        edges_hz: float | tuple[float, float],
        rate_hz: float,
        channels: int,
    ) -> Self:
        return cls(signal.butter(order, edges_hz, kind, fs=rate_hz, output="sos"), channels)

    def __call__(self, samples: Floats) -> Floats:
        work = np.array(samples.T, np.float64, order="C")
        _run_sections(self._sections, self._state, work)
        # A state left to decay on silence would reach denormal numbers, which are very slow.
        self._state[np.abs(self._state) < 1e-12] = 0
        return work.T
