"""The stages of this package, in order."""

from monitor.spikes.adaptive.settings import AdaptiveSettings
from monitor.stage import Setup, StageMaker


def adaptive_stages(setup: Setup, settings: AdaptiveSettings, bank: str | None) -> list[StageMaker]:
    return []
