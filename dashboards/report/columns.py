"""Fits a series of any length into the columns of a figure."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from streams.arrays import Floats

MOST_COLUMNS = 480


@dataclass(frozen=True, slots=True)
class Columns:
    """Each table is columns x values, and NaN where nothing was known."""

    edges_s: Floats
    mean: Floats
    low: Floats
    high: Floats

    @property
    def empty(self) -> bool:
        return not np.isfinite(self.mean).any()


def into_columns(points: Iterable[tuple[float, Sequence[float | None] | Floats]], width: int, end_s: float) -> Columns:
    """Gather points, each at the end of the time it describes. One with another number of values is unknown."""
    times, rows, unknown = [], [], [None] * width
    for time_s, values in points:
        times.append(time_s)
        rows.append(values if len(values) == width else unknown)
    table = np.array(rows, np.float32).reshape(-1, width)
    # A whole number of points to a column, or some columns would stay empty and look like gaps.
    pace_s = max(1.0, float(np.median(np.diff(times))) if len(times) > 1 else 10.0)
    step_s = pace_s * max(1, math.ceil(end_s / MOST_COLUMNS / pace_s))
    count = max(1, math.ceil(end_s / step_s))
    places = np.clip(np.ceil(np.array(times) / step_s).astype(int) - 1, 0, count - 1)
    mean, low, high = np.full((3, count, width), np.nan)
    held, starts = np.unique(places, return_index=True)
    if len(held):
        known = np.add.reduceat(np.isfinite(table), starts, dtype=float)
        mean[held] = np.add.reduceat(np.nan_to_num(table), starts) / np.where(known > 0, known, np.nan)
        low[held], high[held] = np.fmin.reduceat(table, starts), np.fmax.reduceat(table, starts)
    return Columns(step_s * np.arange(count + 1), mean, low, high)
