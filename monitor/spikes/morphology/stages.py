"""The stages of this package, in order."""

from functools import partial

from monitor.spikes.morphology.measurer import Measurer
from monitor.spikes.morphology.propagation import Propagator
from monitor.spikes.morphology.scores import Scores
from monitor.spikes.morphology.settings import MorphologySettings
from monitor.stage import Setup, StageMaker


def morphology_stages(setup: Setup, settings: MorphologySettings) -> list[StageMaker]:
    if not settings.enabled:
        return []
    return [partial(Measurer, setup), partial(Scores, setup.age_years), partial(Propagator, setup.head.referential)]
