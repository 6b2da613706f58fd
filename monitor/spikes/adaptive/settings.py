"""Settings of the default detector."""

from streams.section import Section


class AdaptiveSettings(Section, frozen=True):
    """The [spikes.adaptive] section."""
