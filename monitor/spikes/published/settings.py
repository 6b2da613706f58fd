"""Settings of the published detectors."""

from streams.section import Section


class PublishedSettings(Section, frozen=True):
    """The [spikes.published] section."""
