"""Finds blinks, which show that the eyes are open."""

import numpy as np
from scipy import ndimage

from monitor.second import NARROW_HZ
from streams.arrays import Floats, Mask
from streams.montages import Head

SMALLEST_UV = 40.0
TIMES_ONGOING = 3.0
FRONTAL_SHARE = 0.55
"""A blink has lost about two thirds of its size by F3 and F4. Frontal delta has not."""

_SMOOTHING = round(0.1 * NARROW_HZ)  # one alpha wave
_FLANK = round(0.2 * NARROW_HZ)
_ROWS = (("Fp1", "Fp2"), ("F3", "Fz", "F4"), ("C3", "Cz", "C4", "P3", "Pz", "P4", "T7", "T8"))


class BlinkFinder:
    def __init__(self, head: Head) -> None:
        self._rows = np.array([np.isin(head.electrodes, names) for names in _ROWS])

    def __call__(self, samples: Floats, usable: Mask) -> bool:
        """Return whether a brief positive wave stands out at every frontopolar electrode and fades behind them."""
        polar, frontal, behind = self._rows & usable
        if not polar.any() or not behind.any():
            return False
        samples = ndimage.uniform_filter1d(samples, _SMOOTHING)
        reference = samples[behind].mean(axis=0)
        eyes = samples[polar] - reference
        rise = (eyes[:, _FLANK:-_FLANK] - np.maximum(eyes[:, : -2 * _FLANK], eyes[:, 2 * _FLANK :])).min(axis=0)
        top = int(rise.argmax())
        if rise[top] < SMALLEST_UV or rise[top] < TIMES_ONGOING * np.median(np.abs(eyes)):
            return False
        if not frontal.any():
            return True
        before, peak, after = (samples[frontal].mean(axis=0) - reference)[top : top + 2 * _FLANK + 1 : _FLANK]
        return bool(peak - max(before, after) < FRONTAL_SHARE * rise[top])
