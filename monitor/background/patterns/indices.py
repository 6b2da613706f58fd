"""The indices of a minute's sequence of classes. They are held as rows of numbers, so that minutes can be summed."""

import numpy as np

from monitor.background.patterns.classes import POLYRHYTHMIC
from streams.arrays import Floats, Integers, Mask
from streams.messages.background import PatternIndices, Succession

SPECTRA = 149
SHIFTS = 11


def index_rows(labels: Integers, standards: int, rng: np.random.Generator) -> Floats:
    """Return one row for each electrode of electrodes x SPECTRA classes. Each third must hold a usable spectrum."""
    members = labels[..., None] == np.arange(standards + 2)
    counts = members.sum(axis=1)
    shuffled = labels.copy()
    for row in shuffled:
        row[row >= 0] = rng.permutation(row[row >= 0])
    profile = 100 * counts / counts.sum(axis=1, keepdims=True)
    successions = [_succession(each, standards + 2) for each in (labels, shuffled)]
    return np.hstack([np.ones((len(labels), 1)), profile, counts > 0, *successions])


def _succession(labels: Integers, classes: int) -> Floats:
    members = labels[..., None] == np.arange(classes - 1)
    thirds = sum(third.any(axis=1).sum(axis=1) for third in np.array_split(members, 3, axis=1))
    seen = members.any(axis=1).sum(axis=1)
    instability = 100 * (3 * seen - thirds) / np.maximum(3 * seen, 1)
    rates = [_change_rate(labels, labels >= 0, shift) for shift in range(1, SHIFTS + 1)]
    return np.column_stack([instability, *rates, *_runs(labels, classes)])


def _change_rate(labels: Integers, known: Mask, shift: int) -> Floats:
    both = known[:, shift:] & known[:, :-shift]
    rate: Floats = ((labels[:, shift:] != labels[:, :-shift]) & both).sum(axis=1) / both.sum(axis=1)
    return rate


def _runs(labels: Integers, classes: int) -> tuple[Floats, Floats]:
    """Return the number of runs of each length, and each class's longest."""
    starts = np.flatnonzero(np.diff(labels, prepend=-2))
    lengths, kinds = np.diff(starts, append=labels.size), labels.ravel()[starts]
    rows, lengths, kinds = (each[kinds >= 0] for each in (starts // SPECTRA, lengths, kinds))
    runs, longest = np.zeros((len(labels), SPECTRA)), np.zeros((len(labels), classes))
    np.add.at(runs, (rows, lengths - 1), 1.0)
    np.maximum.at(longest, (rows, kinds), lengths.astype(float))
    return runs, longest


def indices_of(row: Floats, standards: int) -> PatternIndices:
    """Return the indices in one row, or their means from a sum of rows."""
    classes, count = standards + 2, row[0]
    profile, seen = row[1 : 1 + 2 * classes].reshape(2, -1)
    observed, shuffled = (
        Succession(
            instability_pct=round(float(part[0] / count), 2),
            change_rates=_short(part[1 : 1 + SHIFTS] / count),
            runs=_short(part[1 + SHIFTS :][: np.flatnonzero(part[1 + SHIFTS : -classes])[-1] + 1] / count),
            longest_runs=_short(part[-classes:] / np.maximum(seen, 1)),
        )
        for part in row[1 + 2 * classes :].reshape(2, -1)
    )
    return PatternIndices(
        profile_pct=_short(profile / count),
        polyrhythmic_pct=round(float(profile[POLYRHYTHMIC] / count), 2),
        diversity=round(float(seen[1:-1].sum() / count / standards), 3),
        observed=observed,
        shuffled=shuffled,
    )


def _short(values: Floats) -> list[float]:
    """Most are whole numbers, which take one byte in a message and not nine."""
    return [int(value) if value.is_integer() else value for value in values.round(3).tolist()]
