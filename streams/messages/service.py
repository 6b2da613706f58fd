"""Messages about the service."""

from typing import Literal

import msgspec

from streams.messages.base import Message, Request

State = Literal["waiting", "monitoring", "signal_lost", "refused", "paused", "stopped", "offline"]


class Status(Message, frozen=True, kw_only=True):
    """The heartbeat, once a second. `offline` is the last will, and `refused` a stream that cannot be used."""

    TOPIC = "status"
    RETAINED = True
    STORED = False

    state: State
    text: str = ""
    stream: str | None = None
    replay: bool = False
    lag_s: float = 0.0
    """Signal that has arrived and is not yet analysed."""
    dropped: dict[str, int] = msgspec.field(default_factory=dict)
    """What bounded queues have dropped, by queue."""


class EndStudy(Request, frozen=True, kw_only=True):
    """Close the study for good and stop monitoring this bed."""

    TOPIC = "request/end_study"


class ReplayState(Message, frozen=True, kw_only=True):
    """Where a replay stands. The player sends it once a second."""

    TOPIC = "replay"
    QOS = 0
    STORED = False

    position_s: float
    duration_s: float
    speed: float
    paused: bool


class ControlReplay(Request, frozen=True, kw_only=True):
    """Steer the player behind a replayed bed. Fields left out stay as they are."""

    TOPIC = "request/replay"

    paused: bool | None = None
    speed: float | None = None
    position_s: float | None = None
