"""What makes a transient epileptiform. Each criterion gives a share from 0 (rules it out) to 1 (no objection)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from monitor.second import NARROW_HZ
from monitor.spikes.adaptive.fields import Fields, Origin
from streams.arrays import Floats

_FLANK = 14  # 0.11 s, half of the longest sharp wave
_VERTEX_SIDEWAYS, _VERTEX_UPWARD = 0.36, 0.6


def ramp(value: float, nothing_at: float, all_at: float) -> float:
    return min(1.0, max(0.0, (float(value) - nothing_at) / (all_at - nothing_at)))


@dataclass(frozen=True, slots=True)
class Shape:
    """The sharp part of a trace whose peak points up."""

    rise_uv: float
    fall_uv: float
    width_ms: float
    """At half the height of each flank, which is about half of the duration that a reader measures."""

    @classmethod
    def of(cls, trace: Floats, near: int) -> Self:
        peak = near - 2 + int(trace[near - 2 : near + 3].argmax())
        rise_uv, rise_ms = _flank(trace[peak - _FLANK + 1 : peak + 1][::-1].tolist())
        fall_uv, fall_ms = _flank(trace[peak : peak + _FLANK].tolist())
        return cls(rise_uv, fall_uv, rise_ms + fall_ms)

    @property
    def amplitude_uv(self) -> float:
        return (self.rise_uv + self.fall_uv) / 2

    def spikiness(self, at_vertex: bool) -> float:
        """Too narrow is muscle, too wide a slow wave or a blink, and one flank alone a pop or a saccade."""
        balance = self.fall_uv / self.rise_uv
        narrow = ramp(self.width_ms, 68, 50) if at_vertex else ramp(self.width_ms, 125, 90)
        return narrow * ramp(self.width_ms, 16, 23) * ramp(balance, 0.35, 0.7) * ramp(balance, 5, 3)


def _flank(values: list[float]) -> tuple[float, float]:
    """Return how far the values fall from the first, and the milliseconds in which they fall half as far."""
    drop = max(values[0] - min(values), 1e-3)
    half = values[0] - drop / 2
    for index in range(1, len(values)):
        if values[index] <= half:
            return drop, (index - (half - values[index]) / (values[index - 1] - values[index])) * 1000 / NARROW_HZ
    return drop, len(values) * 1000 / NARROW_HZ


@dataclass(frozen=True, slots=True)
class Field:
    """The cortical source that best explains a map, and how well its rivals do in comparison."""

    row: int
    size: float
    electrode: float
    eyes: float
    body: float
    inverted: float
    at_vertex: bool
    """Where the vertex waves and K-complexes of normal sleep arise."""

    @classmethod
    def of(cls, fields: Fields, fits: Floats) -> Self:
        """Take the projection of a map on each of `fields.maps`."""
        cortex = fits[: fields.starts[Origin.ELECTRODE]]
        row = int(cortex.argmax())
        size = max(float(cortex[row]), 1e-6)
        _, electrode, eyes, body = (np.maximum.reduceat(np.abs(fits), fields.starts) / size).tolist()
        x, _, z = fields.places_mm[row] / np.linalg.norm(fields.places_mm[row])
        at_vertex = bool(abs(x) < _VERTEX_SIDEWAYS and z > _VERTEX_UPWARD)
        return cls(row, size, electrode, eyes, body, -float(cortex.min()) / size, at_vertex)

    def cerebral(self, telling: bool) -> float:
        """A map is `telling` if there are enough electrodes for cortex to differ from its rivals."""
        if not telling:
            return 1.0
        return ramp(self.electrode, 1.04, 0.95) * ramp(self.eyes, 1.05, 0.93) * ramp(self.body, 1.02, 0.94)
