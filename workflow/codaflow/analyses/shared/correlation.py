"""The correlation of two series, and how much of it chance could give."""

import math
from statistics import NormalDist

import numpy as np

from codaflow.core.timeseries import FEWEST_VALUES, Array, TimeSeries


def together(*signals: TimeSeries) -> list[TimeSeries]:
    """On the coarsest of their axes, each with values only where all have one."""
    axis = max(signals, key=lambda signal: signal.step)
    values = np.array([signal.on(axis) for signal in signals])
    values[:, np.isnan(values).any(axis=0)] = np.nan
    return [
        TimeSeries(one.label, axis.start, axis.step, own, one.units)
        for one, own in zip(signals, values, strict=True)
    ]


def correlation(first: Array, second: Array) -> float:
    """Pearson's, over the times that both have; NaN if those are few, or if either is constant."""
    both = np.isfinite(first + second)
    a, b = first[both], second[both]
    if len(a) < FEWEST_VALUES or any(np.ptp(x) <= 1e-9 * np.abs(x).max() for x in (a, b)):
        return math.nan
    return float(np.corrcoef(a, b)[0, 1])


def independent_values(first: Array, second: Array) -> float:
    """How many independent values the common times of two autocorrelated series are worth (Bartlett)."""
    both = np.isfinite(first + second)
    count = int(both.sum())
    if math.isnan(correlation(first, second)):
        return float(count)

    def lagged_sums(values: Array) -> Array:
        return np.fft.irfft(np.abs(np.fft.rfft(values, 2 * len(both))) ** 2)[: max(2, len(both) // 4)]

    own = [lagged_sums(np.where(both, values - values[both].mean(), 0)) for values in (first, second)]
    # Each sum runs over the couples of times that are that far apart, and so holds their number once.
    couples = np.maximum(lagged_sums(both.astype(float)), 1)
    products = own[0] * own[1] / (own[0][0] * own[1][0]) * count / couples
    return count / float(np.clip(2 * products.sum() - 1, 1, count / 3))


def chance_correlation(first: Array, second: Array, lags: int = 1) -> float:
    """The size of correlation that unrelated series like these pass one time in twenty, at any of
    ``lags``."""
    independent = independent_values(first, second)
    # The correlation varies with the lag about as fast as the series lose their memory.
    tries = np.clip(2 * lags * independent / max(np.isfinite(first + second).sum(), 1), 1, lags)
    return math.tanh(NormalDist().inv_cdf(1 - 0.025 / tries) / math.sqrt(max(independent - 3, 1e-3)))
