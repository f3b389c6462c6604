"""Time in a model, in days: the windows that dv/v averages over, and a forcing's mean over them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numba import njit

from codaflow.core.errors import InputError
from codaflow.core.times import day_name
from codaflow.core.timeseries import SLACK, Array, TimeSeries


@dataclass(frozen=True)
class Windows:
    """The span of time, in days, that each value of dv/v is a mean over."""

    start: Array
    end: Array

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, index: Any) -> "Windows":
        return Windows(self.start[index], self.end[index])

    @property
    def middle(self) -> Array:
        return (self.start + self.end) / 2


def covering(series: TimeSeries, first: float, last: float) -> TimeSeries:
    """The unbroken stretch of the series that holds the span from ``first`` to ``last``."""
    known = np.flatnonzero(np.isfinite(series.values))
    if not len(known):
        raise InputError(f"the series '{series.label}' holds no value. Check its file and column.")
    begins, ends = series.edges[known[0]], series.edges[known[-1] + 1]
    if begins > first + SLACK or ends < last - SLACK:
        raise InputError(
            f"the series '{series.label}' runs from {day_name(begins)} to {day_name(ends - SLACK)}, but the "
            f"fit needs it from {day_name(first)} to {day_name(last - SLACK)}. Extend the series, or "
            "shorten the fit with 'fit: {start: ..., end: ...}'."
        )
    low, high = series.step_at(first + SLACK), series.step_at(last - SLACK)
    missing = np.flatnonzero(~np.isfinite(series.values))
    inside = missing[(missing >= low) & (missing <= high)]
    if len(inside):
        raise InputError(
            f"the series '{series.label}' lacks {len(inside)} value(s) within the fit, the first on "
            f"{day_name(series.edges[inside[0]])}. Say how to fill them with the series' key 'fill', or "
            "shorten the fit with 'fit: {start: ..., end: ...}'."
        )
    low = missing[missing < low].max(initial=-1) + 1
    high = missing[missing > high].min(initial=len(series.values))
    return replace(series, start=series.edges[low], values=series.values[low:high])


def mean_over(series: TimeSeries, windows: Windows, means: Array, at_edges: Array | None = None) -> Array:
    """Window means of a quantity, from its mean in each step; NaN for a window outside the series.

    With its values at the steps' edges it varies smoothly within a step, and otherwise not at all.
    """
    left, right = (means, means) if at_edges is None else (at_edges[:-1], at_edges[1:])
    return _window_means(series.start, series.step, means, left, right, windows.start, windows.end)


@njit(cache=True)
def _window_means(
    origin: float, step: float, means: Array, left: Array, right: Array, start: Array, end: Array
) -> Array:
    count = len(means)
    total = np.zeros(count + 1)
    for i in range(count):
        total[i + 1] = total[i] + means[i]

    def integral(position: float) -> float:
        i = min(int(position), count - 1)
        x = position - i
        bend = (left[i] - means[i]) * (1 - x) - (right[i] - means[i]) * x
        return total[i] + x * means[i] + x * (1 - x) * bend

    result = np.full(len(start), np.nan)
    for k in range(len(start)):
        first, last = (start[k] - origin) / step, (end[k] - origin) / step
        middle = (first + last) / 2
        # A smoothing window may overhang the series, and is then cut short.
        if 0 <= middle <= count:
            first, last = max(first, 0.0), min(last, count)
            result[k] = (integral(last) - integral(first)) / (last - first)
    return result
