"""The stages of this package, in order."""

from monitor.spikes.morphology.settings import MorphologySettings
from monitor.stage import Setup, StageMaker


def morphology_stages(setup: Setup, settings: MorphologySettings) -> list[StageMaker]:
    return []
