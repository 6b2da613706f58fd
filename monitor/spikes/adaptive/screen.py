"""Finds transients that stand out and could be spikes, knowing nothing of the patient but the background."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.spikes.adaptive.background import spread, unit_rows
from monitor.spikes.adaptive.criteria import Field, Shape, ramp
from monitor.spikes.adaptive.fields import Origin
from monitor.spikes.adaptive.stretch import LOOK_AHEAD, Stretch, peaks_of
from monitor.spikes.bank.peaks import AFTER, BEFORE
from streams.arrays import Floats

FAINTEST = 5.0
"""In standard deviations of the background."""
_REACH = 12
_PAST = 192


@dataclass(frozen=True, slots=True)
class Candidate:
    sample: int
    contrast: float
    """How many times it exceeds the activity around it."""
    plausible: float
    """The product of the criteria."""
    cerebral: float
    """The part of that product which concerns its origin."""
    positive: bool
    scalp_uv: Floats
    """The map of its source, at its amplitude."""
    trace: Floats
    """Its time course, peak down, as the bank takes it."""

    @property
    def score(self) -> float:
        return self.contrast * self.plausible


def transients(stretch: Stretch) -> Iterator[tuple[int, bool]]:
    """Yield the peaks that some patch of cortex could have made, and whether each is surface-positive."""
    start, stop = stretch.first - _REACH, stretch.stop + _REACH
    white = stretch.white[:, start:stop]
    loud = np.flatnonzero(
        np.einsum("ij,ij->j", white, white) > FAINTEST**2 * (1.3 if stretch.view.fields.telling else 1)
    )
    if not len(loud):
        return
    fits = white[:, loud].T @ stretch.view.white_maps[: stretch.view.fields.starts[Origin.ELECTRODE]].T
    negative, positive = np.zeros((2, stop - start))
    negative[loud], positive[loud] = fits.max(axis=1), -fits.min(axis=1)
    for peak in peaks_of(np.maximum(negative, positive), _REACH, FAINTEST, _REACH, stop - start - _REACH):
        # The swing after a spike can outgrow the spike, so the earlier of two opposite peaks has the benefit.
        upward = bool(positive[peak] > 1.04 * negative[peak])
        own, other = (positive, negative) if upward else (negative, positive)
        leads = np.where(other[peak - 10 : peak] > own[peak - 10 : peak], other[peak - 10 : peak], 0)
        if leads.max() > (0.75 if upward else 0.95) * own[peak]:
            yield start + peak - 10 + int(leads.argmax()), not upward
        else:
            yield start + peak, upward


def appraise(stretch: Stretch, peak: int, positive: bool) -> Candidate:
    """Measure a transient through the spatial filter that shows it best."""
    fields, sign = stretch.view.fields, -1 if positive else 1
    whitener = stretch.local_whitener(peak)
    white_maps = unit_rows(fields.maps @ whitener)
    at_peak = sign * stretch.sharp[:, peak]
    white = whitener @ at_peak
    field = Field.of(fields, white_maps @ white)
    scalp = fields.maps[field.row] / max(np.abs(fields.maps[field.row]).max(), 1e-6)
    weights = whitener @ white_maps[field.row]
    weights *= sign / max(weights @ scalp, 1e-6)
    sharp = weights @ stretch.sharp[:, peak - _PAST : peak + 32]
    trace = weights @ stretch.signal[:, peak - BEFORE : peak + LOOK_AHEAD]
    shape, height = Shape.of(trace, BEFORE), max(float(sharp[_PAST]), 1e-6)
    cerebral = (
        field.cerebral(fields.telling)
        * ramp(field.size / np.linalg.norm(white), 0.55, 0.8)
        * ramp(fields.maps[field.row] @ at_peak / np.linalg.norm(at_peak), 0.4, 0.7)
        * ramp(stretch.buzz_uv(peak, weights) / shape.amplitude_uv, 0.16, 0.07)
    )
    plausible = cerebral * shape.spikiness(field.at_vertex) * ramp(shape.amplitude_uv, 12, 45) * _apart(sharp / height)
    contrast = min(field.size, height / spread(sharp))
    return Candidate(
        stretch.offset + peak,
        contrast,
        plausible,
        cerebral,
        positive,
        sign * scalp * shape.amplitude_uv,
        -trace[: BEFORE + AFTER],
    )


def _apart(sharp: Floats) -> float:
    """A wave of a rhythm has its like on both sides. The spikes of a polyspike have quiet before or after."""
    before, after = sharp[_PAST - 40 : _PAST - 12], sharp[_PAST + 16 :]
    sizes = sorted(float(np.sqrt(side @ side / len(side))) for side in (before, after))
    return ramp(0.7 * sizes[0] + 0.3 * sizes[1], 0.34, 0.15)
