"""The stages of this package, in order."""

from monitor.stage import Setup, StageMaker
from monitor.trends.settings import TrendSettings


def trend_stages(setup: Setup, settings: TrendSettings) -> list[StageMaker]:
    return []
