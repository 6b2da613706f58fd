"""Messages about spikes, their foci and the spike index."""

from typing import Literal

import msgspec

from streams.messages.base import Message, Revised, Summary
from streams.messages.morphology import Morphology
from streams.messages.review import Decision

Laterality = Literal["left", "right", "midline", "both"]
SleepStage = Literal["wake", "nrem", "rem", "unknown"]


class Spike(Revised, frozen=True, kw_only=True):
    """One discharge, with `time_s` at its peak. Those not `counted` are nominations kept for review."""

    TOPIC = "spike"

    counted: bool
    channel: str
    """The electrode where it is most convincing."""
    certainty: float
    channels: tuple[str, ...] = ()
    """Every electrode that takes part."""
    side: Laterality = "midline"
    focus: int | None = None
    amplitude_uv: float | None = None
    detected: bool = False
    """Whether the detector counts it. A verdict changes `counted` and never this."""
    withdrawn: bool = False
    """The detector has taken the nomination back, so it is not worth reviewing."""
    templates: tuple[tuple[int, float], ...] = ()
    """The bank's templates that nominated it, each with its correlation."""
    morphology: Morphology | None = None
    verdict: Decision | None = None


class Focus(Revised, frozen=True, kw_only=True):
    """A recurring discharge with its own template. `time_s` is when it was first learnt."""

    TOPIC = "focus"
    RETAINED = True

    active: bool = True
    """False once it has been merged into another or given up."""
    generalised: bool = False
    position_mm: tuple[float, float, float] | None = None
    orientation: tuple[float, float, float] | None = None
    unexplained: float | None = None
    """The share of the voltage map that the dipole does not explain."""
    side: Laterality
    region: str
    channel: str
    count: int
    """The spikes in its average. SpikeSummary has the number counted."""
    electrodes: tuple[str, ...]
    rate_hz: float
    peak_s: float
    """Where in the waveform the peak lies."""
    waveform_uv: list[list[float]]
    """The average discharge, electrodes x samples, against the average reference."""

    @property
    def topic(self) -> str:
        return f"{self.TOPIC}/{self.id}"

    @property
    def place(self) -> str:
        """Where it is, in words such as 'left temporal'."""
        if self.generalised:
            return "generalised"
        return self.region if self.side == "both" or self.side in self.region else f"{self.side} {self.region}"


class SpikeIndex(Message, frozen=True, kw_only=True):
    """Sliding figures over the `span_s` seconds that end at `time_s`."""

    TOPIC = "spike_index"
    RETAINED = True

    span_s: float
    spike_index: float | None
    spikes_per_minute: float | None
    spike_seconds_pct: float | None = None
    """The share of usable 1 s bins that hold a spike."""
    last_minute_per_minute: float | None = None
    """The rate over the latest minute alone."""
    valid_fraction: float
    reason: str | None = None


class Epoch(Revised, frozen=True, kw_only=True):
    """The figures of one epoch. `time_s` is its start."""

    TOPIC = "epoch"

    start_s: float
    end_s: float
    spike_index: float | None
    spike_count: int | None
    valid_fraction: float
    spike_seconds_pct: float | None = None
    sleep: SleepStage = "unknown"
    """The stage that fills most of it."""
    reason: str | None = None


class Coverage(Message, frozen=True, kw_only=True):
    """Which seconds of the minute from `time_s` were searched for spikes, so that a study can be recounted."""

    TOPIC = "coverage"
    PUBLISHED = False

    searched: bytes


class Sleep(Message, frozen=True, kw_only=True):
    """The stage of the `span_s` seconds that end at `time_s`."""

    TOPIC = "sleep"
    RETAINED = True

    span_s: float
    stage: SleepStage
    origin: Literal["hypnogram", "markers", "estimated"]
    drowsy: bool = False
    """The signal is on its way to sleep, although the stage may still be wake."""


class Burden(msgspec.Struct, frozen=True, kw_only=True):
    """Spiking over some part of the study."""

    usable_s: float
    spike_count: int | None
    spikes_per_minute: float | None
    spike_index: float | None


class FocusBurden(Burden, frozen=True, kw_only=True):
    focus: int


class SpikeSummary(Summary, frozen=True, kw_only=True):
    """The whole study up to `time_s`."""

    TOPIC = "summary/spikes"

    valid_fraction: float
    whole: Burden
    wake: Burden
    nrem: Burden
    first_nrem: Burden
    """The first 30 minutes of NREM sleep."""
    sleep_origin: str | None
    """One of "hypnogram", "markers", "estimated" and "partly estimated"."""
    highest_epoch: Epoch | None
    foci: list[FocusBurden]
    """Most spikes first."""
    final: bool = False
    """The signal has ended."""
