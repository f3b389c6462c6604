"""What is done to correlations before any method measures them: windows, filters and stacks.

Correlations are arrays (row, lag), with one row for each interval of time that has data.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.correlate.spectra import band_shape, fast_length, forward, inverse, running_mean

BLOCKS = 24  # the most runs of rows into which the diagnostics cut a record

_BATCH_ROWS = 512  # batches bound the memory
_BATCH_LAGS = 64
_SPECTRUM_ROWS = 512  # are enough for a mean spectrum
_LAG_TOLERANCE = 1e-9  # s
_WATER_LEVEL = 1e-6  # of the power, so that it can be divided by
_TINY = np.float32(1e-30)


def coda_mask(lag: NDArray[np.float64], coda: tuple[float, float], sides: str) -> NDArray[np.bool_]:
    """Whether each ``lag`` (s) is in the ``coda`` window (s), ends included.

    ``sides`` is "both", "positive" or "negative".
    """
    lapse_time = {"both": np.abs(lag), "positive": lag, "negative": -lag}[sides]
    return (lapse_time >= coda[0] - _LAG_TOLERANCE) & (lapse_time <= coda[1] + _LAG_TOLERANCE)


def narrow_band(values: NDArray[np.float32], rate: float, band: tuple[float, float]) -> NDArray[np.float32]:
    """``values`` (row, lag) through the same zero-phase band-pass that the correlation uses.

    The sampling ``rate`` and the ``band`` are in Hz.
    """
    lags = values.shape[1]
    length = fast_length(2 * lags)
    gain = band_shape(np.fft.rfftfreq(length, 1 / rate), band, rate / 2)
    filtered = np.empty_like(values)
    for first in range(0, len(values), _BATCH_ROWS):
        batch = slice(first, first + _BATCH_ROWS)
        spectra = forward(values[batch], length)
        filtered[batch] = inverse(spectra * gain, length)[:, :lags]
    return filtered


def moving_stack(
    values: NDArray[Any],
    rows: NDArray[np.intp],
    count: NDArray[Any],
    width: float,
    trailing: bool | None = False,
) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """The mean (row, lag) over ``width`` intervals centred on each row, and the windows (row) in it.

    ``values`` (row, lag) are weighted by their ``count`` (row) of windows. ``rows`` are their places on
    the regular time axis. An interval that the stack covers in part counts in part, so that an even width
    is centred too. A ``trailing`` stack ends with its row.
    """
    if width <= 1 or not len(rows):
        return values, count.astype(np.float64)
    if trailing:
        starts = rows + 1 - width
        stops = rows + 1.0
    else:
        starts = rows + 0.5 - width / 2
        stops = rows + 0.5 + width / 2

    def summed(amounts: NDArray[np.float64]) -> NDArray[np.float64]:
        running = np.cumsum(amounts, axis=0)

        def up_to(edges: NDArray[Any]) -> NDArray[Any]:
            last = np.maximum(np.searchsorted(rows, edges) - 1, 0)
            share_beyond = np.clip(rows[last] + 1 - edges, 0, 1)[:, None]
            return running[last] - share_beyond * amounts[last]

        return up_to(stops) - up_to(starts)

    weights = count.astype(np.float64)[:, None]
    windows = summed(weights)
    stacked = np.empty_like(values)
    for first in range(0, values.shape[1], _BATCH_LAGS):
        lags = slice(first, first + _BATCH_LAGS)
        stacked[:, lags] = summed(values[:, lags] * weights) / windows
    return stacked, windows[:, 0]


def unit_rows(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """``values`` (..., lag) scaled to unit length, so that their products are correlation coefficients.

    A row of zeros stays so.
    """
    norm = np.sqrt(np.vecdot(values, values))[..., None]
    return values / np.maximum(norm, _TINY)


def envelope(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """The moving RMS of ``values`` (..., lag), over a sixth of the lags. It is never zero."""
    lags = values.shape[-1]
    width = lags // 6
    coverage = running_mean(np.ones(lags), width)  # less than 1 near the ends
    power = running_mean(values**2, width) / coverage
    water_level = _WATER_LEVEL * power.mean(axis=-1, keepdims=True)
    return np.sqrt(np.maximum(power, 0) + water_level + _TINY)


class Equaliser:
    """Gives rows of ``lags`` samples at ``rate`` Hz one spectrum, as far as it is smooth over ``width`` Hz.

    The finer structure of a spectrum carries dv/v, and stays (Zhan et al. 2013).
    """

    def __init__(self, lags: int, rate: float, width: float) -> None:
        self._length = fast_length(2 * lags)
        self._smoothing_bins = round(width * self._length / rate)

    def mean_spectrum(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        """The smooth power (frequency) of ``values`` (row, lag), with equal weight for the rows."""
        _, power = self._spectra(values[:: 1 + len(values) // _SPECTRUM_ROWS])
        return power.mean(axis=0)

    def equalised(self, values: NDArray[np.float32], target: NDArray[np.float32]) -> NDArray[np.float32]:
        """``values`` (row, lag), each filtered to the smooth power ``target`` from ``mean_spectrum``."""
        result = np.empty_like(values)
        for first in range(0, len(values), _BATCH_ROWS):
            batch = slice(first, first + _BATCH_ROWS)
            spectra, power = self._spectra(values[batch])
            padded = inverse(spectra * np.sqrt(target / power), self._length)
            result[batch] = padded[:, : values.shape[1]]
        return result

    def _spectra(self, rows: NDArray[np.float32]) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        """The spectra (row, frequency), and their smooth power, which is never zero."""
        spectra = forward(unit_rows(rows), self._length)
        power = running_mean(np.abs(spectra) ** 2, self._smoothing_bins)
        power = running_mean(power, self._smoothing_bins)
        water_level = _WATER_LEVEL * power.max(axis=1, keepdims=True)
        return spectra, np.maximum(power, 0) + water_level + _TINY


def block_means(values: NDArray[Any], count: NDArray[Any]) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
    """The means (block, lag) of ``values`` (row, lag) between their ``block_edges``, and those edges.

    The rows are weighted by their ``count`` (row) of windows.
    """
    edges = block_edges(len(values))
    weights = count.astype(np.float32)
    means = []
    for first, stop in pairwise(edges):
        block = slice(first, stop)
        means.append(weights[block] @ values[block] / weights[block].sum())
    return np.array(means, np.float32), edges


def block_edges(rows: int) -> NDArray[np.intp]:
    """The edges (block + 1) that cut so many rows into up to ``BLOCKS`` runs of equal length."""
    blocks = min(BLOCKS, rows)
    return rows * np.arange(blocks + 1) // blocks
