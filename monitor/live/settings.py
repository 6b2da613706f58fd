"""Settings of the live service."""

from streams.section import Section


class ServiceSettings(Section, frozen=True):
    """The [service] section."""
