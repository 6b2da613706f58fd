"""What each segment adds to the background measures. Tallies add up, so a night takes no more room than a segment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.background.peaks import dominant_peaks
from monitor.background.segments import Segment
from monitor.background.spectra import COARSE_HZ, FINE_HZ, coarse_spectrum, fine_spectrum
from streams.arrays import Floats, Mask
from streams.electrodes import TEN_TWENTY
from streams.montages import Head, MontageName

ANTERIOR = ("Fp1", "Fp2", "F7", "F8", "F3", "Fz", "F4")
POSTERIOR = ("P7", "P8", "P3", "P4", "Pz", "O1", "O2")
PAIRS = {
    ("Fp1", "Fp2"): "frontopolar",
    ("F7", "F8"): "anterior temporal",
    ("F3", "F4"): "frontal",
    ("T7", "T8"): "mid-temporal",
    ("C3", "C4"): "central",
    ("P7", "P8"): "posterior temporal",
    ("P3", "P4"): "parietal",
    ("O1", "O2"): "occipital",
}
FEWEST_TO_REREFERENCE = 8
"""With fewer electrodes a montage mixes front with back and left with right, so the common reference is used."""
MUSCLE_SHARE = 0.08
"""The share of 2-25 Hz that lies above 20 Hz, from which muscle would hide slowing."""

_FAST, _WIDE = COARSE_HZ > 20, COARSE_HZ >= 2


def mean_rows(sums: Floats, fewest: int = 1) -> tuple[Floats, Mask]:
    """Return the means of rows whose last column is their count, and which rows have at least `fewest`."""
    return sums[:, :-1] / np.maximum(sums[:, -1:], 1), sums[:, -1] >= fewest


class Tally(NamedTuple):
    """Sums over segments. In the tables of spectra, a last column counts the segments in each row."""

    counts: Floats
    """Segments, usable segments, segments with interference, and the sum of its frequency."""
    common: Floats
    """Electrodes x COARSE_HZ against the common reference, without muscle."""
    local: Floats
    """Electrodes x COARSE_HZ in the Laplacian montage."""
    sides: Floats
    """PAIRS x COARSE_HZ of (R - L) / (R + L)."""
    occipital: Floats
    """O1 and O2 x FINE_HZ against the common reference."""
    fitted: Floats
    """O1 and O2 x FINE_HZ against the average reference."""
    peaks: Floats
    """At FINE_HZ: the number of peaks, their weights, and their weighted amplitudes."""

    @property
    def usable(self) -> int:
        return int(self.counts[1])


class Tallier:
    """Measures the segments of one head. A tally travels as one flat array, which `view` names the parts of."""

    def __init__(self, head: Head) -> None:
        self.head = head
        names, coarse, fine = head.electrodes, len(COARSE_HZ) + 1, len(FINE_HZ) + 1
        self._shapes = [(4,), *[(len(names), coarse)] * 2, (len(PAIRS), coarse), *[(2, fine)] * 2, (3, len(FINE_HZ))]
        self._edges = np.cumsum([0, *(np.prod(shape) for shape in self._shapes)]).tolist()
        self.anterior, self.posterior = np.isin(names, ANTERIOR), np.isin(names, POSTERIOR)
        # The limits were found with 10-20 spacing. Closer neighbours would give a different Laplacian.
        standard = np.isin(names, TEN_TWENTY)
        self._standard = standard if standard.sum() >= len(TEN_TWENTY) - 2 else np.ones(len(names), bool)
        self.beyond_eyes = ~np.isin(names, ("Fp1", "Fp2", "Fpz"))
        # An absent electrode points past the last row, where `_padded` masks say False.
        self._pairs = np.array(
            [[names.index(name) if name in names else len(names) for name in pair] for pair in PAIRS]
        )

    def empty(self) -> Floats:
        return np.zeros(self._edges[-1])

    def view(self, flat: Floats) -> Tally:
        spans = zip(self._edges, self._edges[1:], self._shapes, strict=False)
        return Tally(*(flat[start:stop].reshape(shape) for start, stop, shape in spans))

    def total(self, flats: Sequence[Floats]) -> Tally:
        return self.view(sum(flats, self.empty()))

    def measure(self, segment: Segment) -> Floats:
        flat = self.empty()
        tally, interference_hz = self.view(flat), segment.interference_hz
        tally.counts[:] = 1, segment.clean.any(), interference_hz is not None, interference_hz or 0
        if segment.clean.any():
            common = coarse_spectrum(segment.samples)
            muscle = segment.muscle & (common @ _FAST > MUSCLE_SHARE * (common @ _WIDE))
            _put(tally.common, common, segment.clean & ~muscle)
            self._measure_local(tally, segment)
            self._measure_occipital(tally, segment)
        return flat

    def _derive(self, name: MontageName, samples: Floats, clean: Mask) -> tuple[Floats, Mask]:
        if len(clean) < FEWEST_TO_REREFERENCE:
            return samples, clean
        montage = self.head.montage(name, clean)
        return montage.apply(samples), montage.usable & (clean.sum() >= FEWEST_TO_REREFERENCE // 2 + 1)

    def _measure_local(self, tally: Tally, segment: Segment) -> None:
        clean = segment.clean & self._standard
        samples, usable = self._derive("laplacian", segment.samples, clean)
        local = coarse_spectrum(samples)
        # A blink takes the front away, and the back alone would tilt every comparison of the two.
        _put(tally.local, local, usable & (not segment.blink))
        # An electrode missing on one side would change its neighbours' Laplacian on that side alone.
        even = _padded(clean)
        even[self._pairs] = even[self._pairs].all(axis=1, keepdims=True)
        if (even[:-1] != clean).any():
            samples, usable = self._derive("laplacian", segment.samples, even[:-1])
            local = coarse_spectrum(samples)
        left, right = local.take(self._pairs.T, axis=0, mode="clip")
        _put(tally.sides, (right - left) / np.maximum(right + left, 1e-12), _padded(usable)[self._pairs].all(axis=1))

    def _measure_occipital(self, tally: Tally, segment: Segment) -> None:
        rows = self._pairs[-1]
        samples, usable = self._derive("average", segment.samples, segment.clean & self._standard)
        usable = _padded(usable)[rows]
        spectra = fine_spectrum(
            np.vstack([each.take(rows, axis=0, mode="clip") for each in (segment.samples, samples)])
        )
        _put(tally.occipital, spectra[:2], usable)
        usable &= not segment.blink
        _put(tally.fitted, spectra[2:], usable)
        for spectrum in spectra[2:][usable]:
            for peak in dominant_peaks(spectrum):
                tally.peaks[:, peak.bin] += 1, peak.weight, peak.weight * peak.amplitude_uv


def _padded(mask: Mask) -> Mask:
    return np.append(mask, False)


def _put(table: Floats, rows: Floats, usable: Mask) -> None:
    table[:, :-1] = rows * usable[:, None]
    table[:, -1] = usable
