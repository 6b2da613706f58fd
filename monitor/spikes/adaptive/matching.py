"""Finds a patient's template again, with a spatially whitened matched filter."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import as_strided

from monitor.spikes.adaptive.background import View, spread, unit_rows
from monitor.spikes.adaptive.criteria import ramp
from monitor.spikes.adaptive.stretch import Stretch, peaks_of
from monitor.spikes.adaptive.template import CORE_AFTER, CORE_BEFORE, Waveform
from streams.arrays import Floats

_CORE = CORE_BEFORE + CORE_AFTER
_REACH = 14
_PAST = 192
_FAINTEST = 3.5
_SMALLEST = 0.2
FAINT_LIKENESS = 0.42


@dataclass(frozen=True, slots=True)
class Match:
    sample: int
    size: float
    """Its amplitude as a multiple of the template's."""
    likeness: float
    """Its correlation with the template, over electrodes and time."""
    strength: float
    """1 is just enough to count."""


def slide(kernel: Floats, signal: Floats) -> Floats:
    """Correlate an electrodes x core kernel with a signal. The result is indexed by the place of the peak."""
    products = kernel.T @ signal
    count, (row, column) = signal.shape[1] - _CORE + 1, products.strides
    result = np.zeros(signal.shape[1], np.float32)
    as_strided(products, (_CORE, count), (row + column, column)).sum(axis=0, out=result[CORE_BEFORE:][:count])
    return result


def likeness_along(core: Floats, signal: Floats) -> tuple[Floats, Floats]:
    """Return the correlation of a core with a signal at each place, and the multiple of it that fits best."""
    along, energy = slide(core, signal), float(np.vdot(core, core)) + 1e-9
    power = np.convolve(np.einsum("ij,ij->j", signal, signal), np.ones(_CORE, np.float32))[CORE_AFTER - 1 :]
    return along / np.sqrt(energy * power[: len(along)] + 1e-9), along / energy


class Matcher:
    """One waveform against one background."""

    def __init__(self, waveform: Waveform, view: View) -> None:
        self.waveform, self.view = waveform, view
        self._core = view.fields.reference @ waveform.core
        white = view.whitener @ self._core
        self._kernel = view.whitener @ white / (float(np.vdot(white, white)) + 1e-9)

    @cached_property
    def _noise(self) -> float:
        return spread(slide(self._kernel, self.view.sharp))

    def clear(self, stretch: Stretch) -> Iterator[Match]:
        """Yield the discharges that stand out from the background."""
        sizes = slide(self._kernel, stretch.sharp)
        for peak in peaks_of(sizes, _REACH, max(_SMALLEST, _FAINTEST * self._noise), stretch.first, stretch.stop):
            yield self._verify(stretch, peak)

    def faint(self, stretch: Stretch) -> Iterator[Match]:
        """Yield whatever has the template's form and about its size."""
        gentle = self.view.gentle_whitener
        likeness, sizes = likeness_along(gentle @ self._core, gentle @ stretch.sharp)
        for peak in peaks_of(likeness, _REACH, FAINT_LIKENESS, stretch.first, stretch.stop):
            if 0.4 < sizes[peak] < 3.5:
                alike = float(likeness[peak])
                yield Match(stretch.offset + peak, float(sizes[peak]), alike, alike / FAINT_LIKENESS)

    def _verify(self, stretch: Stretch, peak: int) -> Match:
        whitener = stretch.local_whitener(peak)
        core, around = whitener @ self._core, whitener @ stretch.sharp[:, peak - _PAST : peak + 36]
        own = around[:, _PAST - CORE_BEFORE : _PAST + CORE_AFTER]
        energy = float(np.vdot(core, core)) + 1e-9
        sizes = slide(core, around) / energy
        size = float(sizes[_PAST])
        likeness = size * (energy / (float(np.vdot(own, own)) + 1e-9)) ** 0.5
        local = spread(sizes[CORE_BEFORE : _PAST - _REACH])
        contrast = size / ((local**2 + self._noise**2) / 2) ** 0.5
        before = sizes[_PAST - 44 : _PAST - _REACH]
        rhythm = float(np.sqrt(before @ before / len(before))) / max(size, 1e-6)
        source = self._same_source(stretch, whitener, core, own)
        needed = 4.2 + 4.0 * ramp(size, 0.7, _SMALLEST)
        strength = (
            min(contrast / needed, 3.0) * ramp(likeness, 0.25, 0.5) * ramp(source, 0.6, 0.85) * ramp(rhythm, 0.6, 0.3)
        )
        return Match(stretch.offset + peak, size, likeness, strength)

    def _same_source(self, stretch: Stretch, whitener: Floats, core: Floats, own: Floats) -> float:
        """Compare how well the template's map explains the event with the best that any source does."""
        scalp = core[:, CORE_BEFORE] / (np.linalg.norm(core[:, CORE_BEFORE]) + 1e-9)
        seen = own @ (scalp @ core)
        rivals = unit_rows(self.view.fields.coarse_maps @ whitener) @ seen
        return float(scalp @ seen / (np.abs(rivals).max() + 1e-9))
