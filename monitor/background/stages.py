"""The stages of this package, in order."""

from monitor.background.settings import BackgroundSettings
from monitor.stage import Setup, StageMaker


def background_stages(setup: Setup, settings: BackgroundSettings) -> list[StageMaker]:
    return []
