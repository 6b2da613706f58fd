"""The stages of this package, in order."""

from functools import partial

from monitor.stage import Setup, StageMaker
from monitor.trends.baseline import Baselines
from monitor.trends.measures.aeeg import Aeeg
from monitor.trends.measures.alpha_variability import AlphaVariability
from monitor.trends.measures.artefact import Artefact
from monitor.trends.measures.asymmetry import Asymmetry
from monitor.trends.measures.band_power import BandPower
from monitor.trends.measures.band_ratios import AlphaDelta, RelativeAlpha
from monitor.trends.measures.periodic import PeriodicDischarges
from monitor.trends.measures.rhythmicity import Rhythmicity
from monitor.trends.measures.seizure_burden import SeizureBurden
from monitor.trends.measures.spectral_edge import SpectralEdge
from monitor.trends.measures.spectrogram import Spectrogram
from monitor.trends.measures.spike_rate import SpikeRate
from monitor.trends.measures.suppression import Suppression
from monitor.trends.seizures.detector import SeizureDetector
from monitor.trends.settings import TrendSettings
from monitor.trends.stretch import Stretches
from monitor.trends.summary import TrendTotals
from monitor.trends.trend import TrendStage

TRENDS: tuple[type[TrendStage], ...] = (
    Spectrogram,
    Asymmetry,
    Aeeg,
    BandPower,
    AlphaDelta,
    RelativeAlpha,
    AlphaVariability,
    SpectralEdge,
    Rhythmicity,
    Suppression,
    SpikeRate,
    PeriodicDischarges,
    Artefact,
    SeizureBurden,
)


def trend_stages(setup: Setup, settings: TrendSettings) -> list[StageMaker]:
    return [
        partial(SeizureDetector, setup, settings.seizures),
        partial(Stretches, setup),
        *(partial(trend, setup, settings) for trend in TRENDS),
        partial(Baselines, settings),
        TrendTotals,
    ]
