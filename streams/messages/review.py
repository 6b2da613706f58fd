"""Messages about the shape of spikes and their review."""

from typing import Literal

import msgspec

Decision = Literal["confirmed", "rejected", "unsure"]


class Morphology(msgspec.Struct, frozen=True, kw_only=True):
    """The features of one discharge, after Aanestad and colleagues."""

    bems: int | None = None
    descending_amplitude_uv: float | None = None
    onset_slope_uv_ms: float | None = None
    spike_to_background_pct: float | None = None
    slow_wave_area_uv_s: float | None = None
