"""The correlation of two series, and how much of it chance could give."""

import math
from statistics import NormalDist

import numpy as np

from codaflow.core.correlated_noise import independent_values
from codaflow.core.timeseries import Array, TimeSeries


def together(*signals: TimeSeries) -> list[TimeSeries]:
    """On the coarsest of their axes, each with values only where all have one."""
    axis = max(signals, key=lambda signal: signal.step)
    values = np.array([signal.on(axis) for signal in signals])
    values[:, np.isnan(values).any(axis=0)] = np.nan
    return [
        TimeSeries(source.label, axis.start, axis.step, row, source.units)
        for source, row in zip(signals, values, strict=True)
    ]


def chance_correlation(first: Array, second: Array, lags: int = 1) -> float:
    """The size of correlation that unrelated series like these pass one time in twenty, at any of
    ``lags``."""
    independent = independent_values(first, second)
    # The correlation varies with the lag about as fast as the series lose their memory.
    tries = np.clip(2 * lags * independent / max(np.isfinite(first + second).sum(), 1), 1, lags)
    return math.tanh(NormalDist().inv_cdf(1 - 0.025 / tries) / math.sqrt(max(independent - 3, 1e-3)))
