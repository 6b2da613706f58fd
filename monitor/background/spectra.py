"""Short-time spectra of the narrow signal."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from monitor.second import NARROW_HZ, SPECTRUM_HZ, WINDOW_S
from streams.arrays import Floats

WINDOW = WINDOW_S * NARROW_HZ
COARSE_HZ = SPECTRUM_HZ[SPECTRUM_HZ <= 25]
FINE_STEP_HZ = 0.125
FINE_HZ = np.arange(0, 18 + FINE_STEP_HZ, FINE_STEP_HZ)


@cache
def hann(length: int) -> Floats:
    return np.hanning(length + 1)[:-1].astype(np.float32)


def short_spectra(samples: Floats, hop: int, bins: int, length: int = WINDOW, padded: int | None = None) -> Floats:
    """Return channels x windows x the first `bins` frequencies, in µV²/Hz."""
    taper = hann(length)
    windows = sliding_window_view(samples, length, axis=-1)[..., ::hop, :]
    transform = fft.rfft(windows * taper, padded)[..., :bins]
    power: Floats = (transform.real**2 + transform.imag**2) * (2 / (NARROW_HZ * 0.375 * length))
    return power


def coarse_spectrum(samples: Floats) -> Floats:
    """Return Welch's estimate at COARSE_HZ, from 2 s windows that overlap by half."""
    power: Floats = short_spectra(samples, WINDOW // 2, len(COARSE_HZ)).mean(axis=1)
    return power


def fine_spectrum(samples: Floats) -> Floats:
    """Return Welch's estimate at FINE_HZ, from 2 s windows that overlap by three quarters and are padded to 8 s."""
    power: Floats = short_spectra(samples, WINDOW // 4, len(FINE_HZ), padded=4 * WINDOW).mean(axis=1)
    return power


def band_mean(power: Floats, hz: Floats, low_hz: float, high_hz: float) -> Floats:
    """Return the mean density between two frequencies. A bin on an edge counts for its part inside."""
    step = hz[1] - hz[0]
    inside = np.maximum(np.minimum(hz + step / 2, high_hz) - np.maximum(hz - step / 2, low_hz), 0)
    mean: Floats = power @ inside / inside.sum()
    return mean
