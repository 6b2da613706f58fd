"""Settings of the background measures."""

from streams.section import Section


class BackgroundSettings(Section, frozen=True):
    """The [background] section."""
