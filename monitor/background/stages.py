"""The stages of this package, in order."""

from functools import partial

from monitor.background.assessor import Assessor
from monitor.background.segments import Segmenter
from monitor.background.settings import BackgroundSettings
from monitor.stage import Setup, StageMaker


def background_stages(setup: Setup, settings: BackgroundSettings) -> list[StageMaker]:
    return [partial(Segmenter, setup, settings), partial(Assessor, setup, settings)]
