"""Alarm rules."""

from streams.section import Section


class AlarmSettings(Section, frozen=True):
    """The [alarms] section."""
