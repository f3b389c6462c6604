"""Fits each stack's shift and stretch against the rows that share no noise with it.

A stack that is part of its reference is drawn to where it lies in that reference. A search against such a
reference therefore finds too little of a small drift, and confirms its own first guess.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.conditioning import unit_rows
from codaflow.measure.coda.stretching import Resampler, upsample
from codaflow.results.correlogram import Correlogram

Array = NDArray[np.float64]
Rows = NDArray[np.float32]

_MOST_STEPS = 8
_SETTLED = 0.003  # the mean step, in periods at the top of the band, after which no other is made
_LARGEST_STEP = 0.8  # radians, so that no step leaves the peak that the search has found
_BATCH_ROWS = 256
_TINY = 1e-30


def fitted_shifts(
    data: Correlogram,
    stacks: Rows,
    in_coda: NDArray[np.bool_],
    shift: Array,
    u: Array,
    weight: Array,
    apart: float,
) -> tuple[Array, Array]:
    """Each stack's shift in s, by a few steps of Gauss and Newton from ``shift`` (s) and the stretch ``u``.

    Args:
        data: The rows, with their clock errors.
        stacks: (row, lag) Their moving stacks.
        in_coda: (lag,) Which lags are compared.
        shift, u: (row,) Within a quarter of a period of the best match.
        weight: (row,) Of each row in the references.
        apart: Rows that are fewer intervals than this from a stack share noise with it.

    Returns:
        The shifts (row,), and each stack's coefficient (row,) with the other rows.
    """
    lag = data.lag
    first, stop = _left_out(data.rows, apart)
    weight = weight / weight.sum()
    running_weight = np.r_[0, np.cumsum(weight)]
    share_of_others = 1 - (running_weight[stop] - running_weight[first])
    for _ in range(_MOST_STEPS):
        aligned = _aligned(data.values, lag, shift, u)
        running = np.cumsum(weight[:, None] * aligned, axis=0)
        running = np.vstack([np.zeros(len(lag)), running])
        others = (running[-1] - running[stop] + running[first]).astype(np.float32)
        if stacks is not data.values:
            aligned = _aligned(stacks, lag, shift, u)
        shift_step, u_step = _step(aligned, others, lag, in_coda)
        # The others move too. Against the mean of all rows, a stack is off by only this share.
        shift = shift + share_of_others * shift_step
        u = u + share_of_others * u_step
        if np.average(np.abs(shift_step), weights=weight) * data.band[1] < _SETTLED:
            break
    return shift, np.vecdot(unit_rows(aligned[:, in_coda]), unit_rows(others[:, in_coda]))


def _left_out(places: NDArray[np.intp], apart: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each row, the first row that is left out of its reference, and the one after the last.

    The next row on each side is left out too, since imported stacks may overlap without saying so.
    """
    row = np.arange(len(places))
    first = np.minimum(np.searchsorted(places, places - apart, "right"), np.maximum(row - 1, 0))
    stop = np.maximum(np.searchsorted(places, places + apart, "left"), np.minimum(row + 2, len(places)))
    return first, stop


def _aligned(values: Rows, lag: Array, shift: Array, u: Array) -> Rows:
    """``values`` (row, lag) without their ``shift`` (s) and their stretch ``u``."""
    aligned = np.empty_like(values)
    for first in range(0, len(values), _BATCH_ROWS):
        batch = slice(first, first + _BATCH_ROWS)
        wanted = lag * np.exp(-u[batch, None]) + shift[batch, None]
        aligned[batch] = Resampler(lag, wanted)(upsample(values[batch]))
    return aligned


def _step(aligned: Rows, references: Rows, lag: Array, in_coda: NDArray[np.bool_]) -> tuple[Array, Array]:
    """The shift (row,) in s and the stretch (row,) left between ``aligned`` and its ``references``."""
    scale = np.abs(references).max(axis=1, keepdims=True) + np.float32(_TINY)
    spectra = np.fft.rfft(references / scale)
    omega = 2 * np.pi * np.fft.rfftfreq(len(lag), lag[1] - lag[0])
    slope = np.fft.irfft(spectra * (1j * omega).astype(np.complex64), len(lag))[:, in_coda]
    reference = (references / scale)[:, in_coda]
    codas = aligned[:, in_coda]

    # Stack = amplitude · (reference + delay · slope), where the delay is a straight line in lag.
    energy = np.vecdot(reference, reference) + _TINY
    amplitude = np.vecdot(codas, reference) / energy
    residual = codas - amplitude[:, None] * reference
    power = slope**2
    total = power.sum(axis=1) + _TINY
    mean_lag = power @ lag[in_coda] / total
    lag_variance = power @ lag[in_coda] ** 2 / total - mean_lag**2
    products = residual * slope
    gain = np.divide(1, amplitude * total, out=np.zeros(len(total)), where=amplitude > 0)
    at_mean_lag = gain * products.sum(axis=1)
    u = (gain * (products @ lag[in_coda]) - at_mean_lag * mean_lag) / (lag_variance + _TINY)

    largest = _LARGEST_STEP * np.sqrt(energy / total)
    largest_u = largest / np.sqrt(lag_variance + _TINY)
    u = u.clip(-largest_u, largest_u)
    return u * mean_lag - at_mean_lag.clip(-largest, largest), u
