"""The stages of this package, in order."""

from monitor.spikes.published.settings import PublishedSettings
from monitor.stage import Setup, StageMaker


def published_stages(name: str, setup: Setup, settings: PublishedSettings, bank: str | None) -> list[StageMaker]:
    return []
