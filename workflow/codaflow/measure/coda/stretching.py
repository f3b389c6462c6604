"""Stretching: dv/v = ε where current(τ) = reference(τ·(1+ε)).

Stretches are handled as u = ln(1+ε), in which a change of reference is an exact shift.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codaflow.correlate.spectra import fast_length, forward, inverse
from codaflow.measure.coda.conditioning import unit_rows
from codaflow.results.flags import Flag

_FINER = 8  # cubic interpolation on a grid this much finer is good to 0.03 % at 2.5 samples a period
_MARGIN = 32
_FADE = np.hanning(2 * _MARGIN).astype(np.float32)
_CLEARLY_REVERSED = 0.5


def _cubic_weights(x: Any) -> tuple[Any, ...]:
    """Lagrange's weights of the samples at -1, 0, 1 and 2, for a place ``x`` between 0 and 1."""
    return (
        -x * (x - 1) * (x - 2) / 6,
        (x * x - 1) * (x - 2) / 2,
        -x * (x + 1) * (x - 2) / 2,
        x * (x * x - 1) / 6,
    )


def _spectrum(values: NDArray[np.float32]) -> tuple[NDArray[np.complex64], int]:
    """Continued smoothly past both ends and faded out, the correlation does not ring where it is cut."""
    size = values.shape[-1]
    padded = np.zeros((*values.shape[:-1], length := fast_length(size + 2 * _MARGIN)), np.float32)
    if size > _MARGIN:  # numpy's own padding takes longer than the transform
        padded[..., :_MARGIN] = 2 * values[..., :1] - values[..., _MARGIN:0:-1]
        padded[..., _MARGIN : _MARGIN + size] = values
        padded[..., _MARGIN + size : 2 * _MARGIN + size] = (
            2 * values[..., -1:] - values[..., -2 : -2 - _MARGIN : -1]
        )
    else:
        rows = [(0, 0)] * (values.ndim - 1)
        padded[..., : size + 2 * _MARGIN] = np.pad(
            values, [*rows, (_MARGIN, _MARGIN)], "reflect", reflect_type="odd"
        )
    padded[..., :_MARGIN] *= _FADE[:_MARGIN]
    padded[..., _MARGIN + size : 2 * _MARGIN + size] *= _FADE[_MARGIN:]
    return forward(padded), length


def upsample(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Band-limited interpolation of the last axis onto the finer grid that ``Resampler`` reads."""
    spectrum, length = _spectrum(values)
    return inverse(spectrum, length * _FINER)


def stretch_slope(values: NDArray[np.float32], lag: NDArray[np.float64]) -> NDArray[np.float32]:
    """The change of each row per unit of stretch: τ times its derivative."""
    spectrum, length = _spectrum(values)
    turn = (2j * np.pi * np.fft.rfftfreq(length, lag[1] - lag[0])).astype(np.complex64)
    return inverse(spectrum * turn, length)[..., _MARGIN : _MARGIN + len(lag)] * lag.astype(np.float32)


class Resampler:
    """Reads upsampled correlations at given lags, the same ones many times over. Beyond the ends is zero."""

    def __init__(self, lag: NDArray[np.float64], wanted: NDArray[np.float64]) -> None:
        position = (wanted - lag[0]) * ((len(lag) - 1) / (lag[-1] - lag[0]))
        inside = (position > -0.5) & (position < len(lag) - 0.5)
        position = (np.where(inside, position, 0) + _MARGIN) * _FINER
        self._index = position.astype(np.intp)
        x = (position - self._index).astype(np.float32)
        self._weights = [weight * inside for weight in _cubic_weights(x)]
        self._index -= 1

    def __call__(self, fine: NDArray[np.float32]) -> NDArray[np.float32]:
        """Of one correlation at all wanted lags; or of several, each at its own row of them."""
        index = self._index if fine.ndim == 1 else self._index + fine.shape[1] * np.arange(len(fine))[:, None]
        flat = fine.ravel()
        total = self._weights[0] * flat.take(index)
        for tap in (1, 2, 3):
            total += self._weights[tap] * flat[tap:].take(index)
        return total


def stretch_rows(values: NDArray[np.float32], lag: NDArray[np.float64], u: ArrayLike) -> NDArray[np.float32]:
    """Each row as it would be after its own stretch."""
    factors = np.exp(np.asarray(u, float))[:, None]
    stretched = np.empty_like(values)
    for first in range(0, len(values), 64):
        part = slice(first, first + 64)
        stretched[part] = Resampler(lag, lag * factors[part])(upsample(values[part]))
    return stretched


class Stretcher:
    """Similarity of correlations, in one coda window, to the stretched copies of a reference."""

    def __init__(
        self, lag: NDArray[np.float64], in_coda: NDArray[np.bool_], grid: NDArray[np.float64]
    ) -> None:
        self.lag, self.in_coda, self.grid = lag, in_coda, grid
        self._resample = Resampler(lag, np.exp(grid)[:, None] * lag[in_coda])

    def codas(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        return unit_rows(values[:, self.in_coda])

    def similarity(self, codas: NDArray[np.float32], reference: NDArray[np.float32]) -> NDArray[np.float32]:
        """Correlation coefficients (row, stretch), as one matrix product."""
        return codas @ unit_rows(self._resample(upsample(reference))).T


class Similarity(NamedTuple):
    """``matrix`` (row, stretch) holds the intervals at ``rows`` of the time axis."""

    grid: NDArray[np.float64]
    rows: NDArray[np.intp]
    matrix: NDArray[np.float32]


def shift_matrix(matrix: NDArray[np.float32], steps: float) -> NDArray[np.float32]:
    """A matrix moved up its stretch axis by a fractional number of steps, with no wrap-around."""
    if not steps:
        return matrix
    source = np.arange(matrix.shape[1]) - steps
    below = np.floor(source).astype(int)
    weights = _cubic_weights(np.float32(source[0] - below[0]))
    taps = (matrix.take(below + tap, axis=1, mode="clip") for tap in (-1, 0, 1, 2))
    shifted = np.sum([weight * tap for weight, tap in zip(weights, taps, strict=True)], axis=0)
    # Beyond the old edge a row keeps a trace of its slope there, so that a peak on the edge stays on it.
    edge, inner, beyond = (0, 1, -source) if steps > 0 else (-1, -2, source - (len(source) - 1))
    slope = matrix[:, [edge]] - matrix[:, [inner]]
    shifted[:, beyond > 0] = matrix[:, [edge]] + 1e-3 * slope * beyond[beyond > 0]
    return shifted


class Picks(NamedTuple):
    """Each row's best stretch u (NaN where it is no measurement), its coefficient and its flag."""

    u: NDArray[np.float64]
    coherence: NDArray[np.float64]
    flag: NDArray[np.int8]


def pick(similarity: NDArray[Any], grid: NDArray[np.float64], min_coherence: float = 0.0) -> Picks:
    """The peak of each row, refined between grid points by a parabola."""
    rows, last = np.arange(len(similarity)), len(grid) - 1
    peak, trough = similarity.argmax(axis=1), similarity.argmin(axis=1)
    inner = np.clip(peak, 1, last - 1)
    below, middle, above = (similarity[rows, inner + step].astype(np.float64) for step in (-1, 0, 1))
    curvature = 2 * middle - below - above
    on_edge = (peak != inner) | ~(curvature > 0)
    offset = np.divide(above - below, 2 * curvature, out=np.zeros(len(rows)), where=~on_edge)
    coherence = np.where(on_edge, similarity[rows, peak], middle + (above - below) * offset / 4).clip(-1, 1)
    depth = -similarity[rows, trough]
    upside_down = (depth > np.maximum(coherence, _CLEARLY_REVERSED)) & (trough > 0) & (trough < last)
    flag = np.select(
        [upside_down, on_edge, coherence < min_coherence],
        [Flag.REVERSED, Flag.GRID_EDGE, Flag.LOW_COHERENCE],
        Flag.GOOD,
    )
    u = np.where(upside_down | on_edge | (coherence <= 0), np.nan, grid[inner] + offset * (grid[1] - grid[0]))
    return Picks(u, np.where(upside_down, -depth, coherence), flag.astype(np.int8))


def ideal_error_scale(band: tuple[float, float], coda: tuple[float, float], sides: int) -> float:
    """Times √(1−X²)/(2X), the error for a flat spectrum and a coda that does not decay (Weaver et al. 2011).

    It is stored for comparison with other programs. The stated errors do not use it.
    """
    width, omega = band[1] - band[0], math.pi * (band[0] + band[1])
    return math.sqrt(6 * math.sqrt(math.pi / 2) / (sides * width * omega**2 * (coda[1] ** 3 - coda[0] ** 3)))
