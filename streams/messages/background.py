"""Messages about the background."""

import msgspec

from streams.messages.base import Message, Summary


class Background(Message, frozen=True, kw_only=True):
    """The background over the `span_s` seconds that end at `time_s`."""

    TOPIC = "background"
    RETAINED = True

    span_s: float
    valid_fraction: float
    pdr_hz: float | None = None
    pdr_certainty: float | None = None
    reactivity: float | None = None
    ap_gradient: float | None = None
    asymmetry: float | None = None
    slowing_ratio: float | None = None
    eyes: str | None = None
    """"open" or "closed"."""
    eyes_origin: str | None = None
    reasons: dict[str, str] = msgspec.field(default_factory=dict)
    """Why a measure is unknown, by its field's name."""


class BackgroundSummary(Background, Summary, frozen=True, kw_only=True):
    """The background of the whole study so far."""

    TOPIC = "summary/background"
