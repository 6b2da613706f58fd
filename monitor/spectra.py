"""Many short spectra in one call, which costs a fraction of taking one each second."""

from functools import cache

import numpy as np
from scipy import fft

from monitor.second import NARROW_HZ
from streams.arrays import Floats


@cache
def _taper(length: int) -> Floats:
    hann = np.hanning(length + 1)[:-1]
    scaled: Floats = (hann * np.sqrt(2 / (NARROW_HZ * (hann**2).sum()))).astype(np.float32)
    return scaled


def sliding_power(samples: Floats) -> Floats:
    """Return channels x windows x SPECTRUM_HZ in µV²/Hz, for a 2 s Hann window that ends at each second but the first.

    Their mean is Welch's estimate with 50% overlap.
    """
    seconds = samples.reshape(len(samples), -1, NARROW_HZ)
    windows = np.concatenate([seconds[:, :-1], seconds[:, 1:]], axis=2)
    windows *= _taper(windows.shape[2])
    transform = fft.rfft(windows)
    power: Floats = transform.real**2 + transform.imag**2
    return power
