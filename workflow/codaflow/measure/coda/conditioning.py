"""What is done to correlations before any method measures them."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.correlate.spectra import band_shape, fast_length, forward, inverse, running_mean

BLOCKS = 24


def coda_mask(lag: NDArray[np.float64], coda: tuple[float, float], sides: str) -> NDArray[np.bool_]:
    """The lags in the coda window, ends included."""
    signed = {"both": np.abs(lag), "positive": lag, "negative": -lag}[sides]
    return (signed >= coda[0] - 1e-9) & (signed <= coda[1] + 1e-9)


def narrow_band(values: NDArray[np.float32], rate: float, band: tuple[float, float]) -> NDArray[np.float32]:
    """Each row through the same zero-phase band-pass that the correlation uses."""
    length = fast_length(2 * values.shape[1])
    shape = band_shape(np.fft.rfftfreq(length, 1 / rate), band, rate / 2)
    filtered = np.empty_like(values)
    for first in range(0, len(values), 512):
        part = slice(first, first + 512)
        filtered[part] = inverse(forward(values[part], length) * shape, length)[:, : values.shape[1]]
    return filtered


def moving_stack(
    values: NDArray[np.float32],
    rows: NDArray[np.intp],
    count: NDArray[Any],
    width: float,
    trailing: bool | None = False,
) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """The mean over ``width`` intervals centred on each row, weighted by windows, and those windows.

    ``rows`` are the rows' places on the regular time axis. An interval that the stack covers in part
    counts in part, so that an even width is centred too. A ``trailing`` stack ends with its row.
    """
    if width <= 1 or not len(rows):
        return values, count.astype(np.float64)

    def summed(amounts: NDArray[np.float64]) -> NDArray[np.float64]:
        running = np.cumsum(amounts, axis=0)
        edges = []
        for edge in (
            (rows + 1 - width, rows + 1) if trailing else (rows + 0.5 - width / 2, rows + 0.5 + width / 2)
        ):
            last = np.maximum(np.searchsorted(rows, edge) - 1, 0)
            beyond = np.clip(rows[last] + 1 - edge, 0, 1)[:, None]
            edges.append(running[last] - beyond * amounts[last])
        return edges[1] - edges[0]

    weights = count.astype(np.float64)[:, None]
    windows = summed(weights)
    stacked = np.empty_like(values)
    for first in range(0, values.shape[1], 64):
        lags = slice(first, first + 64)
        stacked[:, lags] = summed(values[:, lags] * weights) / windows
    return stacked, windows[:, 0]


def unit_rows(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Rows scaled to unit length; a row of zeros stays so."""
    norm = np.sqrt(np.vecdot(values, values))[..., None]
    return values / np.maximum(norm, np.float32(1e-30))


def envelope(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """The RMS along the last axis, over a sixth of its length. It is never zero."""
    width = values.shape[-1] // 6
    power = running_mean(values**2, width) / running_mean(np.ones(values.shape[-1]), width)
    return np.sqrt(np.maximum(power, 0) + 1e-6 * power.mean(axis=-1, keepdims=True) + np.float32(1e-30))


class Equaliser:
    """Gives rows one spectrum, as far as it is smooth over ``width`` Hz.

    The finer structure of a spectrum carries dv/v, and stays (Zhan et al. 2013).
    """

    def __init__(self, lags: int, rate: float, width: float) -> None:
        self._length = fast_length(2 * lags)
        self._bins = round(width * self._length / rate)

    def _spectra(self, rows: NDArray[np.float32]) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        spectrum = forward(unit_rows(rows), self._length)
        power = running_mean(running_mean(np.abs(spectrum) ** 2, self._bins), self._bins)
        return spectrum, np.maximum(power, 0) + 1e-6 * power.max(axis=1, keepdims=True) + np.float32(1e-30)

    def mean_spectrum(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        return self._spectra(values[:: 1 + len(values) // 512])[1].mean(axis=0)

    def equalised(self, values: NDArray[np.float32], target: NDArray[np.float32]) -> NDArray[np.float32]:
        result = np.empty_like(values)
        for first in range(0, len(values), 512):
            spectrum, power = self._spectra(values[first : first + 512])
            whole = inverse(spectrum * np.sqrt(target / power), self._length)
            result[first : first + 512] = whole[:, : values.shape[1]]
        return result


def block_means(values: NDArray[Any], count: NDArray[Any]) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
    """The means of up to ``BLOCKS`` runs of equally many rows, and the edges of those runs."""
    edges, weights = block_edges(len(values)), count.astype(np.float32)
    means = [weights[a:b] @ values[a:b] / weights[a:b].sum() for a, b in pairwise(edges)]
    return np.array(means, np.float32), edges


def block_edges(rows: int) -> NDArray[np.intp]:
    return rows * np.arange(min(BLOCKS, rows) + 1) // min(BLOCKS, rows)
