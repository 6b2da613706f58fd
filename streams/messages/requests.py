"""Requests that any dashboard makes."""

from collections.abc import Sequence
from typing import NamedTuple

from streams.messages.base import Internal, Message, Request


class GetHistory(Request, frozen=True, kw_only=True):
    """Ask for stored messages, each in its latest revision, in order of time within each topic."""

    TOPIC = "request/history"

    topics: tuple[str, ...]
    """Such as "spike", "trend/aeeg", or "trend" for the whole family."""
    start_s: float = 0.0
    end_s: float | None = None
    step_s: float = 0.0
    """Thin series that come at a steady pace to about one message a step. Events are never thinned."""


class GetSignal(Request, frozen=True, kw_only=True):
    """Ask for the traces of a span. The answer is one Signal."""

    TOPIC = "request/signal"

    start_s: float
    end_s: float


class AddNote(Request, frozen=True, kw_only=True):
    """Add a Marker. Words such as "Eyes closed" act as they do in a recording."""

    TOPIC = "request/note"

    text: str
    at_s: float | None = None
    """The present, if left out."""


class Refill(Internal, frozen=True, kw_only=True):
    """From a feed to its listeners: this bed answers, and messages before now may be missing. Ask for history.

    It comes when a bed is first heard, and after any loss: a reconnection of either side, or a stall.
    """


class Packed(NamedTuple):
    """A message of an answer as the study holds it, which spares decoding it only to encode it again."""

    topic: str
    payload: bytes


Answer = Sequence[Message | Packed]
