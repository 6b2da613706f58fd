"""How a channel's values map to the integers of an EDF or BDF file. The lowest integer marks a gap."""

import math
from dataclasses import dataclass

import numpy as np

from streams.arrays import Floats
from streams.blocks import Channel
from streams.units import microvolts_per

LARGEST = 9_999_999.0  # what the eight characters of a header can hold, with a sign
SHORT_STEPS, LONG_STEPS = 2**16 - 1, 2**24 - 1
_ROUND_LIMITS = [size * 10.0**power for power in range(-5, 7) for size in (1, 2, 5)] + [LARGEST]
_USUAL_LIMIT_UV = 200_000.0  # holds the offsets of a DC amplifier, in steps of 0.024 µV


def header_number(value: float) -> str:
    """Return the closest number that fits eight characters without an exponent."""
    texts = (np.format_float_positional(value, digits, trim="-") for digits in range(7, -1, -1))
    return next(text for text in texts if len(text) <= 8)


@dataclass(frozen=True, slots=True)
class Scale:
    low: float
    high: float
    steps: int

    @property
    def step(self) -> float:
        return (self.high - self.low) / self.steps

    def holds(self, low: float, high: float) -> bool:
        return self.low - self.step <= low and high <= self.high + self.step


def declared_scale(channel: Channel) -> Scale | None:
    """Return the amplifier's own range and resolution, if it states them and a file can hold them."""
    if not channel.limits or not channel.resolution or not max(map(abs, channel.limits)) <= LARGEST:
        return None
    low, high = (float(header_number(limit)) for limit in channel.limits)
    steps = (channel.limits[1] - channel.limits[0]) / channel.resolution
    return Scale(low, high, round(steps)) if low < high and 255 <= steps < LONG_STEPS + 0.5 else None


def roomy_scale(channel: Channel, samples: Floats) -> Scale:
    """Return a 24-bit scale with room to spare around these samples, which need not be in the declared unit."""
    known = samples[np.isfinite(samples)]
    size = microvolts_per(channel.unit)
    largest = float(np.abs(known).max(initial=0))
    if size is None and largest < 2**22 and known.any() and (known == np.rint(known)).all():
        return Scale(-(2.0**23), 2.0**23 - 1, LONG_STEPS)  # counts and triggers stay exact
    limit = _USUAL_LIMIT_UV / (size or 1.0)
    if known.size and (spread := float(np.ptp(known))) > 0:
        limit = min(limit, spread * 2**11)
    limit = next((each for each in _ROUND_LIMITS if each >= max(limit * 0.999, 2 * largest)), LARGEST)
    limit = float(header_number(limit))
    return Scale(-limit, limit, LONG_STEPS)


def tight_scale(low: float, high: float, steps: int) -> Scale:
    """Return a scale that just holds the values from `low` to `high`."""
    margin = max((high - low) / 100, max(abs(low), abs(high)) / 10_000, 1e-5)
    bounds = (max(-LARGEST, low - margin), min(LARGEST, high + margin)) if math.isfinite(margin) else (-1.0, 1.0)
    return Scale(float(header_number(bounds[0])), float(header_number(bounds[1])), steps)
