"""Whether a daily or weekly cycle of dv/v comes from the sources of the noise.

A true cycle stretches all frequencies alike. A cycle of the sources changes the coda's shape, and so gives
each narrow band a false dv/v of its own. The replicates hold those differences between the bands.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from codaflow.core.times import DAY
from codaflow.measure.uncertainty.sums import Array
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.results.flags import Flag

_PERIODS = {"daily": DAY, "weekly": 7 * DAY}
_PHASES = {DAY: 6, 7 * DAY: 7}  # into which each period is divided
_LEAST_CYCLES = 4
# Variances between the phases, over what the scatter within the phases explains:
_CLEAR_IN_REPLICATES = 3.0
_CLEAR_IN_DVV = 2.5
_MOST_DEVIATIONS = 3.0  # a cycle that is this many times what the sources would make is true


def visible_periods(measurement: AssessedMeasurement) -> dict[str, float]:
    """By name, the periods in s that the stacks resolve, and of which the record holds enough."""
    stack_seconds = measurement.pairs.shared_rows * measurement.stack_seconds
    longest_stack = max(stack_seconds, measurement.stack_seconds)
    seconds = len(measurement.rows) * measurement.stack_seconds
    return {
        name: period
        for name, period in _PERIODS.items()
        if 2 * longest_stack <= period and seconds >= _LEAST_CYCLES * period
    }


def false_cycle(measurement: AssessedMeasurement, period: float) -> float | None:
    """The size, from lowest to highest, of a false cycle of dv/v with this ``period`` (s). None if none."""
    is_good = measurement.series.flag == Flag.GOOD
    times = measurement.pairs.time[measurement.rows[is_good]]
    cycles = (times - np.datetime64(0, "s")) / np.timedelta64(round(period), "s")
    phases = np.floor(cycles % 1 * _PHASES[int(period)] + 1e-6).astype(int)
    _, phase, counts = np.unique(phases, return_inverse=True, return_counts=True)
    if len(counts) < 2 or counts.min() < _LEAST_CYCLES - 1:
        return None

    values = np.vstack([measurement.series.dvv, measurement.budget.replicates()])[:, is_good]
    means, between, noise = _folded(_without_slow_change(values, cycles), phase, counts)
    if between[0] <= _CLEAR_IN_DVV * noise[0] or between[1:].sum() <= _CLEAR_IN_REPLICATES * noise[1:].sum():
        return None
    of_sources = between[1:].sum() - noise[1:].sum()
    if between[0] - noise[0] > _MOST_DEVIATIONS**2 * of_sources:
        return None
    return float(np.ptp(means[0]))


def _without_slow_change(values: Array, cycles: Array) -> Array:
    """``values`` (series, row) less their mean over one period. ``cycles`` (row,) is the time in periods."""
    start, stop = np.searchsorted(cycles, [cycles - 0.5 - 1e-6, cycles + 0.5 - 1e-6])
    running = np.cumsum(np.pad(values, ((0, 0), (1, 0))), axis=1)
    return values - (running[:, stop] - running[:, start]) / (stop - start)


def _folded(values: Array, phase: NDArray[np.intp], counts: NDArray[np.intp]) -> tuple[Array, Array, Array]:
    """The means (series, phase) of ``values`` (series, row), their variance, and that from noise."""
    means = values @ np.eye(len(counts))[phase] / counts
    within = np.sum((values - means[:, phase]) ** 2, axis=1) / (len(phase) - len(counts))
    return means, np.var(means, axis=1, ddof=1), within * np.mean(1 / counts)
