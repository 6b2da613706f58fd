"""What all messages share."""

from typing import ClassVar

import msgspec


class Message(msgspec.Struct, frozen=True, kw_only=True):
    """A fact about the signal at `time_s`, in seconds from the study's first sample.

    None means unknown. Released fields never change; a field added later has a default.
    """

    TOPIC: ClassVar[str]
    QOS: ClassVar[int] = 1
    RETAINED: ClassVar[bool] = False
    STORED: ClassVar[bool] = True
    PUBLISHED: ClassVar[bool] = True

    time_s: float

    @property
    def topic(self) -> str:
        """The topic below the bed's prefix."""
        return self.TOPIC

    @property
    def key(self) -> str:
        """Its identity in a study, where a later message of the same type and key replaces it."""
        return f"{self.time_s:.3f}"


class Named(Message, frozen=True, kw_only=True):
    """One of a family, published on `<TOPIC>/<name>`. A study keeps the latest of each name."""

    RETAINED = True

    name: str

    @property
    def topic(self) -> str:
        return f"{self.TOPIC}/{self.name}"

    @property
    def key(self) -> str:
        return self.name


class Revised(Message, frozen=True, kw_only=True):
    """An event that is sent again, with a higher revision, when later knowledge changes it."""

    id: int
    revision: int = 0

    @property
    def key(self) -> str:
        return str(self.id)


class Summary(Message, frozen=True, kw_only=True):
    """A fact about the whole study so far. Only the latest is kept."""

    RETAINED = True

    @property
    def key(self) -> str:
        return ""


class Internal(Message, frozen=True, kw_only=True):
    """Passes between stages and never leaves the pipeline."""

    STORED = False
    PUBLISHED = False


class Request(Message, frozen=True, kw_only=True):
    """Sent by a client on `request/<name>`. Its `time_s` is set to the bed's present when it arrives."""

    STORED = False

    time_s: float = 0.0
