"""Short-time spectra of the narrow signal."""

from functools import cache, lru_cache

import numpy as np
from scipy import fft

from monitor.kernel import vector_kernel
from monitor.second import NARROW_HZ, SPECTRUM_HZ, WINDOW_S
from streams.arrays import Floats

WINDOW = WINDOW_S * NARROW_HZ
COARSE_HZ = SPECTRUM_HZ[SPECTRUM_HZ <= 25]
FINE_STEP_HZ = 0.125
FINE_HZ = np.arange(0, 18 + FINE_STEP_HZ, FINE_STEP_HZ)


@cache
def hann(length: int) -> Floats:
    return np.hanning(length + 1)[:-1].astype(np.float32)


@vector_kernel
def _cut_windows(samples: Floats, hop: int, taper: Floats, windows: Floats) -> None:
    for channel in range(len(samples)):
        for window in range(windows.shape[1]):
            piece, tapered = samples[channel, window * hop :], windows[channel, window]
            for index in range(len(taper)):
                tapered[index] = piece[index] * taper[index]


@vector_kernel
def _add_power(pairs: Floats, scale: float, power: Floats) -> None:
    """Add the power of real and imaginary pairs, window by window or, if `power` has one window, all into that."""
    for channel in range(len(pairs)):
        for window in range(pairs.shape[1]):
            source, target = pairs[channel, window], power[channel, min(window, power.shape[1] - 1)]
            for index in range(len(target)):
                target[index] += scale * (source[2 * index] ** 2 + source[2 * index + 1] ** 2)


def short_spectra(
    samples: Floats, hop: int, bins: int, length: int = WINDOW, padded: int | None = None, *, mean: bool = False
) -> Floats:
    """Return channels x Hann windows x the first `bins` frequencies in µV²/Hz. With `mean`, there is one window."""
    count = (samples.shape[1] - length) // hop + 1
    windows = np.zeros((len(samples), count, padded or length), np.float32)
    _cut_windows(np.ascontiguousarray(samples, np.float32), hop, hann(length), windows)
    power = np.zeros((len(samples), 1 if mean else count, bins), np.float32)
    _add_power(fft.rfft(windows).view(np.float32), 2 / (NARROW_HZ * 0.375 * length * (count if mean else 1)), power)
    return power


def coarse_spectrum(samples: Floats) -> Floats:
    """Return Welch's estimate at COARSE_HZ, from 2 s windows that overlap by half."""
    return short_spectra(samples, WINDOW // 2, len(COARSE_HZ), mean=True)[:, 0]


def fine_spectrum(samples: Floats) -> Floats:
    """Return Welch's estimate at FINE_HZ, from 2 s windows that overlap by three quarters and are padded to 8 s."""
    return short_spectra(samples, WINDOW // 4, len(FINE_HZ), padded=4 * WINDOW, mean=True)[:, 0]


def band_mean(power: Floats, hz: Floats, low_hz: float, high_hz: float) -> Floats:
    """Return the mean density between two frequencies. A bin on an edge counts for its part inside."""
    mean: Floats = power @ _band_weights(len(hz), float(hz[1]), low_hz, high_hz)
    return mean


@lru_cache(maxsize=32)
def _band_weights(bins: int, step_hz: float, low_hz: float, high_hz: float) -> Floats:
    covered = np.minimum(np.maximum((np.arange(bins + 1) - 0.5) * step_hz, low_hz), high_hz)
    weights: Floats = (covered[1:] - covered[:-1]) / (covered[-1] - covered[0])
    return weights
