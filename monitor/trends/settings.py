"""Settings of the trends."""

from streams.section import Section


class TrendSettings(Section, frozen=True):
    """The [trends] section."""
