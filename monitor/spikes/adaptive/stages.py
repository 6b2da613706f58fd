"""The stages of this package, in order."""

from functools import partial
from pathlib import Path

from monitor.spikes.adaptive.detector import AdaptiveDetector
from monitor.spikes.adaptive.foci import waveform_of
from monitor.spikes.adaptive.settings import AdaptiveSettings
from monitor.spikes.adaptive.template import Waveform
from monitor.spikes.bank.file import load_bank
from monitor.stage import Setup, StageMaker
from monitor.study.store import Study
from streams.errors import InputError
from streams.messages.spikes import Focus
from streams.montages import Head


def adaptive_stages(setup: Setup, settings: AdaptiveSettings, bank: str | None) -> list[StageMaker]:
    """Raise InputError if the bank or the earlier study cannot be read."""
    inherited, remark = _earlier_night(setup.head, settings.templates) if settings.templates else ([], None)
    return [partial(AdaptiveDetector, setup, load_bank(bank), inherited, remark)]


def _earlier_night(head: Head, folder: str) -> tuple[list[Waveform], str]:
    try:
        with Study.open(Path(folder).expanduser()) as study:
            foci = [focus for focus in study.messages(Focus) if focus.active]
    except InputError as error:
        raise InputError(f"Cannot take templates from spikes.adaptive.templates: {error}") from error
    waveforms = [waveform for focus in foci if (waveform := waveform_of(head, focus))]
    if not foci:
        return [], "The earlier study has no focus, so templates are learnt afresh."
    remark = f"The search starts with the templates of {len(waveforms)} of the earlier study's {len(foci)} foci."
    return waveforms, remark + " The others need electrodes that this recording lacks." * (len(waveforms) < len(foci))
