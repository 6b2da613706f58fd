"""A notch that finds out for itself whether the mains run at 50 or 60 Hz."""

import numpy as np
from scipy import signal

from monitor.conditioning.filters import Filter
from monitor.second import WIDE_HZ
from streams.arrays import Floats

_CANDIDATES_HZ = (50, 60)
_WIDTH_HZ = 2.0
_BESIDE_HZ = 3
_MEMORY_S = 10
_FAINTEST_UV = 0.05
_EVIDENCE = np.log(3.0)


class MainsNotch:
    """Removes both frequencies, with their second harmonics, until one of them clearly stands out."""

    def __init__(self, channels: int, known_hz: int | None = None) -> None:
        self.mains_hz = known_hz
        self._fixed = known_hz is not None
        self._notches = {hz: Filter(_sections(hz), channels) for hz in _CANDIDATES_HZ}
        self._prominence = np.zeros(len(_CANDIDATES_HZ))
        probes_hz = np.add.outer(_CANDIDATES_HZ, [0, -_BESIDE_HZ, _BESIDE_HZ]).ravel()
        phases = 2 * np.pi * np.outer(np.arange(WIDE_HZ) / WIDE_HZ, probes_hz)
        taper = signal.windows.hann(WIDE_HZ, sym=False)[:, None]
        self._probes = np.hstack([np.cos(phases), np.sin(phases)]) * taper * 2 / taper.sum()

    def __call__(self, second: Floats) -> tuple[Floats, Floats]:
        """Return one second without hum, and the amplitude of the hum on each channel."""
        power = ((second @ self._probes) ** 2).reshape(len(second), 2, len(_CANDIDATES_HZ), 3).sum(axis=1)
        if not self._fixed:
            self._weigh(power.mean(axis=0) + _FAINTEST_UV**2)
        for hz, notch in self._notches.items():
            if self.mains_hz in (None, hz):
                second = notch(second)
        return second, np.sqrt(power[:, :, 0].max(axis=1))

    def _weigh(self, power: Floats) -> None:
        self._prominence += (np.log(2 * power[:, 0] / power[:, 1:].sum(axis=1)) - self._prominence) / _MEMORY_S
        standing_out = [hz for hz, value in zip(_CANDIDATES_HZ, self._prominence, strict=True) if value > _EVIDENCE]
        if standing_out:
            self.mains_hz = standing_out[0] if len(standing_out) == 1 else None


def _sections(hz: int) -> Floats:
    return np.array([np.concatenate(signal.iirnotch(each, each / _WIDTH_HZ, WIDE_HZ)) for each in (hz, 2 * hz)])
