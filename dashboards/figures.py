"""The key figures of a bed, in words and numbers."""

from dataclasses import dataclass

from dashboards.bed import Bed
from dashboards.clock import duration_text
from streams.messages.background import Background, BackgroundSummary
from streams.messages.base import Message
from streams.messages.spikes import SpikeIndex, SpikeSummary
from streams.messages.trends import Trend

UNKNOWN = "—"
_OLD_AFTER_S = 75
"""Every figure is renewed at least once a minute."""


@dataclass(frozen=True, slots=True)
class Figure:
    title: str
    value: str
    unit: str
    detail: str
    """The time it covers and its age, or why it is unknown."""
    trusted: bool


def _figure(
    bed: Bed, title: str, unit: str, digits: int, source: Message | None, value: float | None, reason: str | None
) -> Figure:
    if source is None or value is None:
        waiting = "not measured" if bed.ended or source else "not measured yet"
        return Figure(title, UNKNOWN, "", reason or waiting, trusted=False)
    # Something small is not nothing.
    text = f"<{10**-digits:g}" if 0 < value <= 10**-digits / 2 else f"{value:.{digits * (value < 99.95)}f}"
    if isinstance(source, SpikeSummary | BackgroundSummary):
        return Figure(title, text, unit, "whole study", trusted=bed.finished)
    if bed.ended:
        return Figure(title, text, unit, "at the study's end", trusted=bed.finished)
    age_s, span_s = bed.age_s(source), getattr(source, "span_s", 0)
    detail = f"over {duration_text(span_s)} · {duration_text(age_s)} ago"
    return Figure(title, text, unit, detail, trusted=bed.current and age_s < _OLD_AFTER_S)


def key_figures(bed: Bed) -> list[Figure]:
    """Return spike index, spike rate, rhythm and slowing: the latest, or the whole study's once it has ended."""
    summary, sliding = bed.latest(SpikeSummary) if bed.ended else None, bed.latest(SpikeIndex)
    spikes = summary.whole if summary else sliding
    index, rate = (spikes.spike_index, spikes.spikes_per_minute) if spikes else (None, None)
    why = sliding.reason if sliding else None
    background = (bed.latest(BackgroundSummary) if bed.ended else None) or bed.latest(Background)
    rhythm, slowing = (background.pdr_hz, background.slowing_ratio) if background else (None, None)
    reasons = background.reasons if background else {}
    # Sleep is slow by nature, and the same number would be alarming in a waking patient.
    state = " (asleep)" if background and background.asleep else ""
    return [
        _figure(bed, "Spike index", "%", 0, summary or sliding, index, why),
        _figure(bed, "Spike rate", "/min", 1, summary or sliding, rate, why),
        _figure(bed, "Posterior rhythm", "Hz", 1, background, rhythm, reasons.get("pdr_hz")),
        _figure(bed, f"Slowing{state}", "ratio", 2, background, slowing, reasons.get("slowing_ratio")),
    ]


def icu_figures(bed: Bed) -> list[Figure]:
    figures = []
    for title, name, key in (
        ("Seizure burden", "seizure_burden", "last_60_min"),
        ("Suppression", "suppression", "both"),
    ):
        trend = bed.latest(Trend, name)
        value, reason = (trend.values.get(key), trend.reason) if trend else (None, None)
        figures.append(_figure(bed, title, "%", 0, trend, value, reason))
    return figures
