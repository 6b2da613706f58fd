"""The stage of each published detector."""

from functools import partial

from monitor.spikes.bank.file import load_bank
from monitor.spikes.published.focal import DipoleOnly
from monitor.spikes.published.larsson import Larsson
from monitor.spikes.published.lodder import Lodder
from monitor.spikes.published.settings import PublishedSettings
from monitor.spikes.published.single_channel import Mimetic, Wavelet
from monitor.spikes.published.van_hese import VanHese
from monitor.stage import Setup, StageMaker

_WITHOUT_BANK = {detector.NAME: detector for detector in (VanHese, Larsson, Mimetic, Wavelet, DipoleOnly)}


def published_stages(name: str, setup: Setup, settings: PublishedSettings, bank: str | None) -> list[StageMaker]:
    if name == Lodder.NAME:
        return [partial(Lodder, setup, settings, load_bank(bank))]
    return [partial(_WITHOUT_BANK[name], setup, settings)]
