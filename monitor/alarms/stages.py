"""The stages of this package, in order."""

from monitor.alarms.settings import AlarmSettings
from monitor.stage import Setup, StageMaker


def alarm_stages(setup: Setup, settings: AlarmSettings) -> list[StageMaker]:
    return []
