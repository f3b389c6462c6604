"""The mean free path, from how the coda's decay differs with distance.

Behind the direct wave, ln(E·s) = a + (s − ct)/ℓ − t/τ, with s = √(c²t² − R²). Each pair has its own a,
because correlations keep no amplitudes. Absorption, τ, is the same for all, and does not change the kernels.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from codaflow.core.errors import InputError
from codaflow.core.statistics import weighted_mean
from codaflow.core.timeseries import Array
from codaflow.measure.coda.conditioning import narrow_band
from codaflow.results.correlogram import Correlogram

_BIN = 3  # over the band's width: the length of one value of the energy, and the wait after the direct wave
_LEAST_SIGNAL = 3  # over the noise, in energy


class FreePath(NamedTuple):
    """In metres, with its 95 % interval. Where that has no upper end, ``value`` is a plausible one."""

    value: float
    low: float
    high: float


def _decay(data: Correlogram, band: tuple[float, float], speed: float) -> Array:
    """Rows of s − ct, ct and ln(E·s), less their means, until the coda sinks into the noise."""
    distance, width = data.geometry.get("distance", np.nan), _BIN / (band[1] - band[0])
    if not len(data.rows) or not np.isfinite(distance):
        return np.empty((0, 3))
    parts = [slice(start, None, 2) for start in range(min(2, len(data.rows)))]
    halves = np.array([weighted_mean(data.values[part], data.count[part]) for part in parts])
    if band != data.band:
        halves = narrow_band(halves, data.sampling_rate, band)
    bins = np.floor((np.abs(data.lag) - distance / speed) / width).astype(int) - 1
    inside = (bins >= 0) & (bins < bins.max())  # the last is not whole
    paths = speed * np.abs(data.lag[inside])
    slack = np.sqrt(paths**2 - distance**2)
    signal, noise = (halves[0] + halves[-1])[inside], (halves[0] - halves[-1])[inside]
    columns = (slack - paths, paths, signal.astype(float) ** 2 * slack, noise.astype(float) ** 2 * slack)
    lag, path, energy, floor = (
        np.bincount(bins[inside], column) / np.bincount(bins[inside]) for column in columns
    )
    # The end is set by a running mean: single values would keep just those that chance has raised.
    clear = np.convolve(energy - (1 + _LEAST_SIGNAL) * floor, np.ones(5))[2:-2] > 0 if len(path) else path > 0
    kept = (np.cumsum(clear) == clear.sum()).argmax() + 1 if clear.any() else 0
    rows = np.c_[lag, path, energy - floor][:kept]
    rows = rows[rows[:, 2] > 0]
    if len(rows) < 4:
        return np.empty((0, 3))
    rows[:, 2] = np.log(rows[:, 2])
    return rows - rows.mean(axis=0)


def estimate_free_path(
    correlograms: Iterable[Correlogram], band: tuple[float, float], speed: float
) -> FreePath:
    """The mean free path from the pairs' mean correlations. ``band`` is in Hz, and ``speed`` in m/s."""
    decays = [_decay(data, band, speed) for data in correlograms]
    decays = [rows for rows in decays if len(rows)]
    if len(decays) < 3:
        raise InputError(
            "mean_free_path: fewer than three pairs have a coda above the noise to estimate it from. "
            "Give it, such as 5km."
        )
    # Leave out one pair at a time, because the values of a pair are not independent.
    sums = np.array([rows[:, :2].T @ rows for rows in decays])
    systems = np.concatenate([[sums.sum(axis=0)], sums.sum(axis=0) - sums])
    rate, *others = np.linalg.solve(systems[:, :, :2], systems[:, :, 2:])[:, 0, 0]
    error = np.std(others) * np.sqrt(len(others) - 1)
    if rate + 2 * error <= 0:
        raise InputError(
            "mean_free_path: the coda does not build up with distance as scattered waves do, so it cannot be "
            "estimated. Check velocity, or give it, such as 5km."
        )
    high = 1 / (rate - 2 * error) if rate > 2 * error else np.inf
    return FreePath(1 / max(rate, error), 1 / (max(rate, 0) + 2 * error), high)
