"""Signal quality by electrode, and the stretches that could not be analysed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dashboards.report.columns import MOST_COLUMNS, Columns
from dashboards.report.drawing import Stack
from dashboards.report.record import Record
from streams.arrays import Integers
from streams.messages.signal import UNUSABLE, Fault, Quality, why_unusable

SHORTEST_GAP_S = 2
POOR_FROM = 0.05


class Gap(NamedTuple):
    start_s: int
    duration_s: int
    cause: str


class PoorElectrode(NamedTuple):
    name: str
    unusable: float
    cause: str


@dataclass(frozen=True, slots=True)
class QualityView:
    usable: float
    """The share of the study in which more than half of the electrodes were usable."""
    gaps: list[Gap]
    poor: list[PoorElectrode]
    mains_hz: int | None
    image: str


def quality_view(record: Record) -> QualityView | None:
    seconds = int(record.end_s)
    if record.info is None or not seconds:
        return None
    names, mains_hz = record.info.electrodes, None
    # Seconds that no message describes are those in which the service was not running.
    faults = np.full((len(names), seconds), int(Fault.MISSING), np.uint8)
    for each in record.history(Quality):
        start = round(each.time_s) - each.span_s
        if each.electrodes == names and 0 <= start < seconds:
            faults[:, start : start + each.span_s] = each.faults()[:, : seconds - start]
            mains_hz = each.mains_hz or mains_hz
    valid = 2 * ((faults & UNUSABLE) == 0).sum(axis=0) > len(names)
    edges = np.flatnonzero(np.diff(~valid, prepend=False, append=False)).reshape(-1, 2).tolist()
    gaps = [
        Gap(start, end - start, why_unusable(faults[:, start:end]))
        for start, end in edges
        if end - start >= SHORTEST_GAP_S
    ]
    recorded = faults[:, ((faults & int(Fault.MISSING)) == 0).any(axis=0)]
    shares = ((recorded & UNUSABLE) > 0).sum(axis=1) / max(1, recorded.shape[1])
    poor = [
        PoorElectrode(names[row], float(shares[row]), why_unusable(recorded[row]))
        for row in np.flatnonzero(shares >= POOR_FROM)
    ]
    poor.sort(key=lambda electrode: -electrode.unusable)
    return QualityView(float(valid.mean()), gaps, poor, mains_hz, _figure(record, names, faults))


def _figure(record: Record, names: tuple[str, ...], faults: Integers) -> str:
    step = math.ceil(faults.shape[1] / MOST_COLUMNS)
    starts = np.arange(0, faults.shape[1], step)
    shares = np.array([np.add.reduceat((row & UNUSABLE) > 0, starts, dtype=float) for row in faults[::-1]]).T
    percent = 100 * shares / np.diff(starts, append=faults.shape[1])[:, None]
    columns = Columns(step * np.arange(len(starts) + 1.0), percent, percent, percent)
    stack = Stack(record, [max(0.4, 0.095 * len(names))])
    axes = stack.colours("Unusable time by electrode (%)", columns, (0, len(names)), "gist_heat_r", np.array([0, 100]))
    axes.set_yticks(np.arange(len(names)) + 0.5, names[::-1], size=6)
    return stack.image()
