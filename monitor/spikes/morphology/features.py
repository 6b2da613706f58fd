"""From one trace to all features of a discharge, its type and its score."""

import math
from functools import lru_cache

import numpy as np

from monitor.spikes.morphology import bems, landmarks
from monitor.spikes.morphology.landmarks import value_at, vertex
from streams.arrays import Floats
from streams.messages.review import Morphology, WaveType

BACKGROUND_S = 2.0
NO_PEAK = "there is no negative peak within 25 ms"
NO_AGE = "BEMS needs the patient's age: give --age"
_BACKGROUND_HZ = (2.0, 50.0)
_SHARPNESS_S = 0.008
_SPIKE_BELOW_MS, _SHARP_WAVE_UP_TO_MS = 70, 200
_POLYSPIKE_TIMES_RMS = 4.0  # a sine wave swings through 2.8 times its RMS, so a rhythm is no polyspike


def measure(
    trace_uv: Floats,
    rate_hz: float,
    at_s: float,
    age_years: float | None = None,
    *,
    trace_start_s: float = 0.0,
    electrode: str | None = None,
) -> Morphology:
    """Measure the negative wave that peaks within 25 ms of `at_s`.

    The trace is at any rate, filtered to 1-70 Hz, against the average reference, and NaN in gaps. It should reach
    from 2.2 s before the peak to 1 s after. Whatever cannot be measured is None, and `reason` says why.
    """
    trace, rate_hz = -np.asarray(trace_uv, np.float64), float(rate_hz)
    top = landmarks.find_peak(trace, rate_hz, (at_s - trace_start_s) * rate_hz)
    if top < 0:
        return Morphology(reason=NO_PEAK)
    first, last = landmarks.find_foot(trace, rate_hz, top, -1), landmarks.find_foot(trace, rate_hz, top, 1)
    if first < 0 or last < 0:
        return Morphology(reason="a gap cuts the wave")
    start, peak, end = vertex(trace, first), vertex(trace, top), vertex(trace, last)
    height = value_at(trace, peak)
    rise_uv, fall_uv = height - value_at(trace, start), height - value_at(trace, end)
    rise_ms, fall_ms = (1000 * max(samples, 0.5) / rate_hz for samples in (peak - start, end - peak))
    beside = value_at(trace, peak - _SHARPNESS_S * rate_hz) + value_at(trace, peak + _SHARPNESS_S * rate_hz)
    rms_uv, background_pct = _background(trace, rate_hz, first, (rise_ms + fall_ms) / 1000)
    wave_end, area = _slow_wave(trace, rate_hz, last)
    # Points go by the rounded values, so that the reader can look them up in the table.
    fall_uv, onset_slope = round(fall_uv, 1), round(rise_uv / rise_ms, 2)
    points = (
        bems.DESCENDING_AMPLITUDE_UV(fall_uv),
        bems.ONSET_SLOPE_UV_MS(onset_slope),
        bems.SPIKE_TO_BACKGROUND_PCT(background_pct),
        bems.SLOW_WAVE_AREA_UV_S(area),
        bems.AGE_YEARS(age_years),
    )
    reason = _why_no_score(background_pct, area, age_years)
    several = landmarks.has_second_spike(trace, rate_hz, top, _POLYSPIKE_TIMES_RMS * (rms_uv or 0.0))
    return Morphology(
        bems=None if reason else sum(part or 0 for part in points),
        descending_amplitude_uv=fall_uv,
        onset_slope_uv_ms=onset_slope,
        spike_to_background_pct=background_pct,
        slow_wave_area_uv_s=area,
        wave_type=None if area is None else wave_type(rise_ms + fall_ms, area, several),
        ascending_amplitude_uv=round(rise_uv, 1),
        descending_slope_uv_ms=round(fall_uv / fall_ms, 2),
        duration_ms=round(rise_ms + fall_ms, 1),
        asymmetry=round(rise_ms / fall_ms, 2),
        sharpness_uv=round(abs(beside - 2 * height) / 2, 2) if math.isfinite(beside) else None,
        background_rms_uv=rms_uv,
        measured_on=electrode,
        start_s=round(trace_start_s + start / rate_hz, 4),
        peak_s=round(trace_start_s + peak / rate_hz, 4),
        end_s=round(trace_start_s + end / rate_hz, 4),
        slow_wave_end_s=None if wave_end is None else round(trace_start_s + wave_end / rate_hz, 4),
        amplitude_points=points[0],
        slope_points=points[1],
        background_points=points[2],
        slow_wave_points=points[3],
        age_points=points[4],
        reason=reason,
    )


def wave_type(duration_ms: float, slow_wave_area_uv_s: float, several: bool) -> WaveType:
    """Name a discharge in the terms of SCORE. A slow wave counts from the area at which BEMS gives it points."""
    slow = slow_wave_area_uv_s >= bems.SLOW_WAVE_AREA_UV_S.edges[0]
    if several:
        return "polyspike-and-slow-wave" if slow else "polyspike"
    if duration_ms < _SPIKE_BELOW_MS:
        return "spike-and-slow-wave" if slow else "spike"
    if duration_ms <= _SHARP_WAVE_UP_TO_MS:
        return "sharp-and-slow-wave" if slow else "sharp wave"
    return "slow sharp wave"


def _why_no_score(background_pct: float | None, area: float | None, age_years: float | None) -> str | None:
    if background_pct is None:
        return "the 2 s before the spike hold no usable background"
    if area is None:
        return "a gap cuts the slow wave"
    return NO_AGE if age_years is None else None


def _background(trace: Floats, rate_hz: float, start: int, duration_s: float) -> tuple[float | None, float | None]:
    """Return the RMS before the spike, and the percentage of its power that is in waves as long as the spike."""
    size = round(BACKGROUND_S * rate_hz)
    if start < size:
        return None, None
    before = trace[start - size : start]
    before = before - before.sum() / size
    window, upper_edges_hz = _periodogram(size, rate_hz)
    spectrum = np.fft.rfft(before * window)
    # The band of a broad wave is about one bin wide, so bins count in part.
    edges_hz = (1 / (1.1 * duration_s), 1 / (0.9 * duration_s), *_BACKGROUND_HZ)
    below = np.interp(edges_hz, upper_edges_hz, (spectrum.real**2 + spectrum.imag**2).cumsum()).tolist()
    if not below[3] - below[2] > 1e-6:
        return None, None
    share = min(1.0, (below[1] - below[0]) / (below[3] - below[2]))
    return round(math.sqrt(before @ before / size), 1), round(100 * share, 2)


@lru_cache(maxsize=8)
def _periodogram(size: int, rate_hz: float) -> tuple[Floats, Floats]:
    return np.hamming(size), (np.arange(size // 2 + 1) + 0.5) * rate_hz / size


def _slow_wave(trace: Floats, rate_hz: float, spike_end: int) -> tuple[int | None, float | None]:
    """Return the sample at which the slow wave ends, and its area."""
    size = round(landmarks.SLOW_WAVE_S * rate_hz)
    after = trace[spike_end : spike_end + size]
    if len(after) < size or not math.isfinite(after.sum()):
        return None, None
    length = landmarks.find_slow_wave_end(after, rate_hz)
    if length < 0:
        return None, 0.0
    return spike_end + length, round(landmarks.slow_wave_area(after[: length + 1], rate_hz), 2)
