"""How to reach or run the broker."""

from streams.section import Section


class BrokerSettings(Section, frozen=True):
    """The [broker] section."""
