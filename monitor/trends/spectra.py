"""Many short spectra in one call, which costs a fraction of taking one each second."""

from functools import cache

import numpy as np
from scipy import fft, signal

from monitor.second import NARROW_HZ
from streams.arrays import Floats


@cache
def _taper(length: int) -> Floats:
    hann = signal.windows.hann(length, sym=False)
    scaled: Floats = (hann * np.sqrt(2 / (NARROW_HZ * (hann**2).sum()))).astype(np.float32)
    return scaled


def sliding_power(samples: Floats, window_s: int, step_s: int = 1) -> Floats:
    """Return channels x windows x frequencies in µV²/Hz, from samples at NARROW_HZ under a Hann window."""
    length = window_s * NARROW_HZ
    windows = np.lib.stride_tricks.sliding_window_view(samples, length, axis=1)[:, :: step_s * NARROW_HZ]
    transform = fft.rfft(windows * _taper(length))
    power: Floats = transform.real**2 + transform.imag**2
    return power
