"""The spike stages, in order."""

from functools import partial

from monitor.review.stages import review_stages
from monitor.sleep.stage import SleepStaging
from monitor.spikes.adaptive.stages import adaptive_stages
from monitor.spikes.counter import SpikeCounter
from monitor.spikes.ledger import Ledger
from monitor.spikes.morphology.stages import morphology_stages
from monitor.spikes.published.stages import published_stages
from monitor.spikes.settings import SpikeSettings
from monitor.stage import Setup, StageMaker


def spike_stages(setup: Setup, settings: SpikeSettings) -> list[StageMaker]:
    if settings.detector == "adaptive":
        detector = adaptive_stages(setup, settings.adaptive, settings.bank)
    else:
        detector = published_stages(settings.detector, setup, settings.published, settings.bank)
    return [
        *detector,
        Ledger,
        *review_stages(settings.bank),
        *morphology_stages(setup, settings.morphology),
        partial(SleepStaging, setup),
        partial(SpikeCounter, settings.index),
    ]
