"""Messages that carry the signal and its quality."""

from enum import IntFlag
from typing import Self

import numpy as np

from streams.arrays import Floats, Integers
from streams.messages.base import Message

_MISSING = -32768
_FINEST_STEP_UV = 0.05


class Fault(IntFlag):
    """What is wrong with one electrode in one second."""

    MISSING = 1
    FLAT = 2
    CLIPPED = 4
    EXTREME = 8
    LOOSE = 16
    MUSCLE = 32
    MAINS = 64


UNUSABLE = int(Fault.MISSING | Fault.FLAT | Fault.CLIPPED | Fault.EXTREME | Fault.LOOSE)
"""The faults that leave no EEG. Under muscle and mains it can still be read."""

FAULT_WORDS = {
    Fault.MISSING: "no signal",
    Fault.FLAT: "flat",
    Fault.CLIPPED: "clipped",
    Fault.EXTREME: "out of range",
    Fault.LOOSE: "loose",
    Fault.MAINS: "mains hum",
    Fault.MUSCLE: "muscle",
}
"""What screens, alarms and the report call each fault, the gravest first."""


def why_unusable(faults: Integers) -> str:
    """Return the words for the commonest of the UNUSABLE faults in an array of Fault bits."""
    grave = (fault for fault in FAULT_WORDS if fault & UNUSABLE)
    return FAULT_WORDS[max(grave, key=lambda fault: int(np.count_nonzero(faults & int(fault))))]


class Signal(Message, frozen=True, kw_only=True):
    """Referential traces from `time_s` on, high-passed at 0.5 Hz and without mains hum."""

    TOPIC = "signal"
    QOS = 0
    STORED = False

    electrodes: tuple[str, ...]
    rate_hz: float
    steps_uv: tuple[float, ...]
    samples: bytes
    """Little-endian int16, one electrode after another, in `steps_uv`; -32768 is a gap."""

    def __post_init__(self) -> None:
        count = len(self.electrodes)
        if not count or len(self.steps_uv) != count or len(self.samples) % (2 * count) or not self.rate_hz > 0:
            raise ValueError("the samples do not fit the electrodes")

    @classmethod
    def of(cls, time_s: float, electrodes: tuple[str, ...], rate_hz: float, microvolts: Floats) -> Self:
        known = np.isfinite(microvolts)
        values = np.where(known, microvolts, 0)
        steps = np.maximum(np.abs(values).max(axis=1, initial=0) / 32000, _FINEST_STEP_UV)
        samples = np.where(known, np.rint(values / steps[:, None]), _MISSING).astype("<i2").tobytes()
        return cls(
            time_s=time_s,
            electrodes=electrodes,
            rate_hz=rate_hz,
            steps_uv=tuple(steps.tolist()),
            samples=samples,
        )

    def microvolts(self) -> Floats:
        """Return electrodes x samples, NaN in gaps."""
        digital = np.frombuffer(self.samples, "<i2").reshape(len(self.electrodes), -1)
        scaled = digital * np.array(self.steps_uv, np.float32)[:, None]
        return np.where(digital == _MISSING, np.float32(np.nan), scaled)


class Quality(Message, frozen=True, kw_only=True):
    """The state of each electrode in each of the `span_s` seconds that end at `time_s`."""

    TOPIC = "quality"
    RETAINED = True

    span_s: int
    electrodes: tuple[str, ...]
    flags: bytes
    """One Fault byte per electrode and second, one electrode after another."""
    valid_fraction: float
    """The share of these seconds with enough usable electrodes to analyse."""
    mains_hz: int | None = None

    def __post_init__(self) -> None:
        if len(self.flags) != self.span_s * len(self.electrodes):
            raise ValueError("the flags do not fit the electrodes")

    def faults(self) -> Integers:
        """Return electrodes x seconds of Fault bits."""
        return np.frombuffer(self.flags, np.uint8).reshape(len(self.electrodes), self.span_s)
