"""The full scan: every template at every sample of every derivation, by Lodder's rules of nomination.

It gives what the direct computation gives, with far less arithmetic. The variance tests need no template, so
they come first. Templates of one length lie close to a small subspace, so a window's coordinates in it bound
its correlation with each of them, and only those that could reach the threshold are computed.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from monitor.spikes.bank.bank import LONGEST, MONTAGES, Bank
from streams.arrays import Floats, Integers, Mask
from streams.montages import MontageName

CORRELATION = 0.85
DIFFERENCE_UV = 20.0
SHARE_OF_CHANNEL = 0.75
SHARE_OF_PRECEDING = 0.67
CONTEXT = 2 * LONGEST
"""How many samples must come before the first at which a window may end."""

NOMINATION = np.dtype([("template", "i4"), ("row", "i4"), ("start", "i8"), ("features", "f4", 3)])
"""The features are correlation, correlation of derivatives, and var(segment) / (var(segment) + var(template))."""
Nominations = NDArray[np.void]

_RANK = 8
_SLACK = 1e-3  # so that rounding in the bound cannot lose a nomination
_FAST = {"reassoc", "contract", "nsz", "arcp"}


class Scanner:
    """Scans one montage with the templates that belong to it."""

    def __init__(self, bank: Bank, montage: MontageName) -> None:
        own = bank.montages[:, MONTAGES.index(montage)]
        self._groups = [
            _group(bank, np.flatnonzero(own & (bank.lengths == length)), length)
            for length in np.unique(bank.lengths[own])
        ]
        self.size = int(own.sum())

    def nominate(self, signal: Floats, variance: Floats) -> Nominations:
        """Return the nominations whose windows end after the first CONTEXT samples, before any classifier.

        `signal` is finite, derivations x samples at BANK_HZ, and `variance` is that of each derivation.
        """
        samples = np.ascontiguousarray(signal, np.float32)
        sums = np.zeros((2, len(samples), samples.shape[1] + 1))
        np.cumsum(samples, axis=1, dtype=np.float64, out=sums[0, :, 1:])
        np.cumsum(np.square(samples, dtype=np.float64), axis=1, out=sums[1, :, 1:])
        count, limits = 0, variance.astype(np.float64) * SHARE_OF_CHANNEL / (1 - SHARE_OF_CHANNEL)
        found = np.empty(4096, NOMINATION)
        for group in self._groups:
            while (needed := _scan(samples, sums, limits, *group, found, count)) > len(found):
                found = np.resize(found, 2 * needed)
            count = needed
        return found[:count].copy()


def accepted(bank: Bank, nominations: Nominations) -> Mask:
    """Return which nominations their templates' classifiers accept."""
    svm = bank.svm[nominations["template"]]
    verdicts: Mask = np.einsum("ij,ij->i", svm[:, :3], nominations["features"]) + svm[:, 3] > 0
    return verdicts


def strongest(nominations: Nominations) -> Nominations:
    """Keep the best of each run of neighbouring samples at which one template nominates the same wave."""
    ordered = nominations[np.lexsort((nominations["start"], nominations["row"], nominations["template"]))]
    begins = np.ones(len(ordered), bool)
    begins[1:] = (np.diff(ordered["start"]) != 1) | (np.diff(ordered["row"]) != 0) | (np.diff(ordered["template"]) != 0)
    return ordered[np.lexsort((-ordered["features"][:, 0], begins.cumsum()))[begins]]


def _group(bank: Bank, numbers: Integers, length: int) -> tuple[NDArray[Any], ...]:
    """Return what the kernel needs to know of the templates of one length."""
    waveforms = bank.waveforms_uv[numbers, :length].astype(np.float64)
    shapes, slopes = _unit(waveforms), _unit(np.diff(waveforms))
    basis = np.zeros((_RANK, length))
    axes = np.linalg.svd(shapes, full_matrices=False)[2][:_RANK]
    basis[: len(axes)] = axes
    inside = shapes @ basis.T
    coordinates = np.vstack([inside.T, np.linalg.norm(shapes - inside @ basis, axis=1)])
    arrays = waveforms, shapes, slopes, waveforms.var(axis=1), basis, coordinates
    return numbers.astype(np.int32), *(np.ascontiguousarray(array, np.float32) for array in arrays)


def _unit(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    unit: Floats = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-9)
    return unit


@numba.njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")  # type: ignore[untyped-decorator]
def _scan(
    signal: Floats,
    sums: Floats,
    limits: Floats,
    numbers: Integers,
    waveforms: Floats,
    shapes: Floats,
    slopes: Floats,
    variances: Floats,
    basis: Floats,
    coordinates: Floats,
    found: Nominations,
    count: int,
) -> int:
    """Add to `found` as far as it has room, and return the count that it would reach."""
    size, length = waveforms.shape
    unit, place, bounds = np.empty(length, np.float32), np.empty(_RANK + 1, np.float32), np.empty(size, np.float32)
    for row in range(len(signal)):
        first, second = sums[0, row], sums[1, row]
        for start in range(CONTEXT + 1 - length, signal.shape[1] + 1 - length):
            mean = (first[start + length] - first[start]) / length
            variance = (second[start + length] - second[start]) / length - mean**2
            before = (first[start] - first[start - length]) / length
            before = (second[start] - second[start - length]) / length - before**2
            if variance < 1e-3 or not (variance > limits[row] or variance > SHARE_OF_PRECEDING * (variance + before)):
                continue
            window = signal[row, start : start + length]
            offset, scale = np.float32(mean), np.float32(1 / np.sqrt(variance * length))
            for sample in range(length):
                unit[sample] = (window[sample] - offset) * scale
            if not _bound(unit, basis, coordinates, place, bounds):
                continue
            for template in range(size):
                if bounds[template] < CORRELATION - _SLACK:
                    continue
                correlation, difference = np.float32(0), np.float32(0)
                for sample in range(length):
                    correlation += unit[sample] * shapes[template, sample]
                    difference += abs(window[sample] - waveforms[template, sample])
                if correlation < CORRELATION or difference >= DIFFERENCE_UV * length:
                    continue
                if count < len(found):
                    entry = found[count]
                    entry["template"], entry["row"], entry["start"] = numbers[template], row, start
                    entry["features"][0] = correlation
                    entry["features"][1] = _slope_correlation(unit, slopes[template])
                    entry["features"][2] = variance / (variance + variances[template])
                count += 1
    return count


@numba.njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")  # type: ignore[untyped-decorator]
def _bound(unit: Floats, basis: Floats, coordinates: Floats, place: Floats, bounds: Floats) -> int:
    """Bound each correlation by Cauchy-Schwarz outside the subspace, and count the templates that stay in reach."""
    outside = np.float32(1 + 1e-5)
    for axis in range(_RANK):
        along = np.float32(0)
        for sample in range(len(unit)):
            along += unit[sample] * basis[axis, sample]
        place[axis] = along
        outside -= along * along
    place[_RANK] = np.sqrt(max(outside, np.float32(0)))
    within = 0
    for template in range(len(bounds)):
        bound = np.float32(0)
        for axis in range(_RANK + 1):
            bound += place[axis] * coordinates[axis, template]
        bounds[template] = bound
        within += int(bound >= np.float32(CORRELATION - _SLACK))
    return within


@numba.njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")  # type: ignore[untyped-decorator]
def _slope_correlation(unit: Floats, slope: Floats) -> float:
    product, energy = np.float32(0), np.float32(0)
    for sample in range(len(slope)):
        step = unit[sample + 1] - unit[sample]
        product += step * slope[sample]
        energy += step * step
    return float(product / np.sqrt(max(energy - (unit[len(slope)] - unit[0]) ** 2 / len(slope), 1e-12)))
