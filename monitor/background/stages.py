"""The stages of this package, in order."""

from functools import partial

from monitor.background.alpha import AlphaEstimator
from monitor.background.assessor import Assessor
from monitor.background.minutes import Minutes
from monitor.background.patterns.stage import PatternClassifier, load_standards
from monitor.background.segments import Segmenter
from monitor.background.settings import BackgroundSettings
from monitor.stage import Setup, StageMaker


def background_stages(setup: Setup, settings: BackgroundSettings) -> list[StageMaker]:
    stages: list[StageMaker] = [
        partial(Segmenter, setup, settings),
        partial(Assessor, setup, settings),
        partial(Minutes, setup, settings),
        partial(AlphaEstimator, setup),
    ]
    if (patterns := settings.patterns).enabled:
        standards = load_standards(patterns.standards) if patterns.standards else None
        stages.append(partial(PatternClassifier, setup, patterns, standards))
    return stages
