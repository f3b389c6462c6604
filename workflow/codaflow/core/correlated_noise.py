"""How much less a series tells when its noise is correlated in time.

The variance of a mean of n values is that of independent ones times 1 + 2 Σ ρ(k), where ρ(k) is the
autocorrelation at k steps. This is also the noise's spectral level at zero frequency, over its variance.
The functions here estimate such a factor, each for another case:

- ``variance_inflation``: the residuals of a short fit, which show only ρ(1).
- ``independent_values``: the correlation of two long series, where both autocorrelations count.
- ``spectral_level``: the amplitude of a cycle, where the noise near that frequency counts.

Two stages need a whole model of the noise, and not a factor. ``models.noise`` has a covariance, for intervals
and likelihoods. ``monitors.noise`` predicts each value from the earlier ones alone.
"""

import math

import numpy as np

from codaflow.core.statistics import correlation
from codaflow.core.timeseries import Array

_HIGHEST_CORRELATION = 0.99
_NEIGHBOURS = np.array([-2, -1, 1, 2, 3, 4])  # the frequencies beside a cycle's own, in steps from it


def variance_inflation(residual: Array) -> float:
    """How much more the mean of residuals (time) varies than if they were independent.

    They are taken as a first-order autoregression, for which the factor is (1 + ρ) / (1 − ρ).
    """
    rho = residual[1:] @ residual[:-1] / (residual @ residual + 1e-300)
    rho = np.clip(rho, 0, _HIGHEST_CORRELATION)
    return float((1 + rho) / (1 - rho))


def independent_values(first: Array, second: Array) -> float:
    """How many independent values the common times of two series are worth, for their correlation.

    The series are (time) on one regular axis, with NaN for gaps. By Bartlett's formula, n common times are
    worth n / (1 + 2 Σ ρ₁(k) ρ₂(k)).
    """
    common = np.isfinite(first + second)
    count = int(common.sum())
    if math.isnan(correlation(first, second)):
        return float(count)
    first_sums = _lagged_sums(np.where(common, first - first[common].mean(), 0))
    second_sums = _lagged_sums(np.where(common, second - second[common].mean(), 0))
    # Each sum runs over the couples of times that are that far apart, and so holds their number once.
    couples = np.maximum(_lagged_sums(common.astype(float)), 1)
    products = first_sums * second_sums / (first_sums[0] * second_sums[0]) * count / couples
    inflation = np.clip(2 * products.sum() - 1, 1, count / 3)
    return count / float(inflation)


def spectral_level(residual: Array, phase: Array, cycles: float) -> float:
    """The variance of white noise that would disturb a fitted cycle as much as this noise does.

    ``residual`` and the cycle's ``phase`` in radians are (time), without gaps. The record spans so many
    ``cycles``. The fit hides the noise at the cycle's own frequency, so the level is taken from those
    beside it.
    """
    phases = phase * (1 + _NEIGHBOURS[:, None] / cycles)
    power = np.abs(np.exp(1j * phases) @ residual) ** 2 / len(residual)
    # The variance of Student's t, because so few frequencies give the level.
    widening = len(_NEIGHBOURS) / (len(_NEIGHBOURS) - 1)
    return float(power.mean() * widening)


def _lagged_sums(values: Array) -> Array:
    """Σ x(t) x(t + k), for k up to a quarter of the length."""
    power = np.abs(np.fft.rfft(values, 2 * len(values))) ** 2
    return np.fft.irfft(power)[: max(2, len(values) // 4)]
