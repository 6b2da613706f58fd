"""Searches a stretch with the patient's templates and with the bank, and says what counts."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from monitor.second import NARROW_HZ
from monitor.spikes.adaptive.criteria import ramp
from monitor.spikes.adaptive.foci import Extent
from monitor.spikes.adaptive.matching import Match, Matcher
from monitor.spikes.adaptive.register import Claim, Register
from monitor.spikes.adaptive.screen import Candidate, appraise, transients
from monitor.spikes.adaptive.stretch import Stretch, time_of
from monitor.spikes.adaptive.template import Template
from monitor.spikes.bank.bank import Bank
from monitor.spikes.bank.peaks import AFTER, BEFORE, matcher_for
from monitor.spikes.detection import Detection

ALONE_SCORE = 8.3
"""From this score a transient counts without any template."""
_NOMINATED_SCORE = 3.6
_NOMINATED_STRENGTH = 0.5
_RUN_REACH = 4 * NARROW_HZ
_MOST_CANDIDATES = 4


class Searcher:
    def __init__(self, bank: Bank, register: Register) -> None:
        self._bank, self._register = matcher_for(bank), register
        self._matchers: dict[Template, Matcher] = {}

    def matches(self, stretch: Stretch, template: Template, search: int) -> Iterator[Claim]:
        """Yield a template's claims in order of time. Register each before asking for the next."""
        matcher = None if search else self._matchers.get(template)
        if matcher is None or matcher.view is not stretch.view or matcher.waveform is not template.waveform:
            matcher = Matcher(template.waveform, stretch.view)
            if not search:
                self._matchers[template] = matcher
        extent = None
        for match in (
            matcher.faint(stretch, template.least_likeness) if template.least_likeness else matcher.clear(stretch)
        ):
            if match.strength < _NOMINATED_STRENGTH:
                continue
            in_run = self._register.counted_around(match.sample, _RUN_REACH) >= 2
            strength = match.strength * _prior(template, match, in_run)
            counted = strength >= 1
            extent = extent or Extent.of(stretch.view.head, template.waveform.peak_uv, template.waveform.known)
            detection = _detection(match.sample, extent, counted, _certainty(strength, counted))
            detection = replace(
                detection, focus=template.focus, amplitude_uv=round(match.size * extent.amplitude_uv, 1)
            )
            # A run is not reviewed spike by spike, so it can do without the bank's opinion.
            if not in_run:
                detection = self._with_bank(detection, stretch, template, match)
            yield Claim(match.sample, detection, template, match.likeness, search)

    def forget_all_but(self, templates: list[Template]) -> None:
        self._matchers = {each: self._matchers[each] for each in templates if each in self._matchers}

    def candidates(self, stretch: Stretch) -> list[Candidate]:
        """Return the transients that no template accounts for."""
        peaks = [each for each in transients(stretch) if not self._register.explains(stretch.offset + each[0])]
        return [appraise(stretch, peak, positive) for peak, positive in peaks[:_MOST_CANDIDATES]]

    def nomination(self, stretch: Stretch, candidate: Candidate) -> Claim | None:
        if candidate.score < _NOMINATED_SCORE or (candidate.positive and candidate.ocular):
            return None
        (verdict,) = self._bank.match(candidate.trace[None])
        strength = candidate.score / ALONE_SCORE * (0.5 + 0.5 * ramp(verdict.certainty, 0.1, 0.5))
        if candidate.positive:
            strength = min(strength / 2, 0.9)
        extent = Extent.of(stretch.view.head, candidate.scalp_uv, stretch.view.usable)
        counted = strength >= 1
        detection = _detection(candidate.sample, extent, counted, _certainty(strength, counted))
        detection = _weighed(detection, verdict.templates, verdict.certainty)
        return Claim(candidate.sample, detection, None, strength)

    def _with_bank(self, detection: Detection, stretch: Stretch, template: Template, match: Match) -> Detection:
        peak, scalp = match.sample - stretch.offset, template.waveform.scalp
        (verdict,) = self._bank.match(
            -scalp[None] @ stretch.signal[:, peak - BEFORE : peak + AFTER] / np.abs(scalp).sum()
        )
        return _weighed(detection, verdict.templates, verdict.certainty)


def _prior(template: Template, match: Match, in_run: bool) -> float:
    """Amid other discharges, one more is likelier than it is out of the blue."""
    if template.faint:
        return 1.0 if in_run else 0.77
    return 1.25 if in_run and match.size > 0.35 else 1.0


def _certainty(strength: float, counted: bool) -> float:
    """Map strength to 0-1, with one half at the threshold."""
    return 1 - 0.5 / strength**3 if counted else 0.5 * min(strength, 0.99) ** 2


def _weighed(detection: Detection, templates: tuple[tuple[int, float], ...], bank_certainty: float) -> Detection:
    """Let the bank move the certainty, within the half that says whether it counts."""
    floor = 0.5 if detection.counted else 0.0
    certainty = floor + (detection.certainty - floor) * (0.5 + 0.5 * bank_certainty)
    return replace(detection, templates=templates, certainty=round(certainty, 3))


def _detection(sample: int, extent: Extent, counted: bool, certainty: float) -> Detection:
    return Detection(
        time_s=time_of(sample),
        counted=counted,
        certainty=round(certainty, 3),
        channel=extent.channel,
        channels=extent.channels,
        side=extent.side,
        amplitude_uv=extent.amplitude_uv,
    )
