"""Stretching: dv/v = ε where current(τ) = reference(τ·(1+ε)).

Stretches are handled as u = ln(1+ε), in which a change of reference is an exact shift. A ``grid`` is an
evenly spaced array of trial u. The steps of a measurement are:

1. ``upsample`` and ``Resampler`` make a stretched copy of the reference for each trial.
2. ``Stretcher`` correlates each row with each copy, which gives the similarity matrix (row, stretch).
3. ``pick`` finds the peak in each row of that matrix.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codaflow.correlate.spectra import fast_length, forward, inverse
from codaflow.measure.coda.conditioning import unit_rows
from codaflow.results.flags import Flag

_FINER = 8  # cubic interpolation on a grid this much finer is good to 0.03 % at 2.5 samples a period
_MARGIN = 32  # samples that are added at each end of a correlation
_FADE = np.hanning(2 * _MARGIN).astype(np.float32)
_BATCH_ROWS = 64
_CLEARLY_REVERSED = 0.5  # the depth of a trough in the similarity
_TRACE_OF_SLOPE = 1e-3


def _cubic_weights(x: Any) -> tuple[Any, ...]:
    """Lagrange's weights of the samples at -1, 0, 1 and 2, for a place ``x`` between 0 and 1."""
    return (
        -x * (x - 1) * (x - 2) / 6,
        (x * x - 1) * (x - 2) / 2,
        -x * (x + 1) * (x - 2) / 2,
        x * (x * x - 1) / 6,
    )


def _padded_spectrum(values: NDArray[np.float32]) -> tuple[NDArray[np.complex64], int]:
    """The spectrum of ``values`` (..., lag) with their margins, and the length of the transform.

    Continued smoothly past both ends and faded out, a correlation does not ring where it is cut.
    """
    lags = values.shape[-1]
    length = fast_length(lags + 2 * _MARGIN)
    head = slice(0, _MARGIN)
    body = slice(_MARGIN, _MARGIN + lags)
    tail = slice(body.stop, body.stop + _MARGIN)
    padded = np.zeros((*values.shape[:-1], length), np.float32)
    if lags > _MARGIN:  # numpy's own padding takes longer than the transform
        padded[..., head] = 2 * values[..., :1] - values[..., _MARGIN:0:-1]
        padded[..., body] = values
        padded[..., tail] = 2 * values[..., -1:] - values[..., -2 : -2 - _MARGIN : -1]
    else:
        widths = [(0, 0)] * (values.ndim - 1) + [(_MARGIN, _MARGIN)]
        padded[..., : tail.stop] = np.pad(values, widths, "reflect", reflect_type="odd")
    padded[..., head] *= _FADE[:_MARGIN]
    padded[..., tail] *= _FADE[_MARGIN:]
    return forward(padded), length


def upsample(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Band-limited interpolation of ``values`` (..., lag) onto the finer grid that ``Resampler`` reads."""
    spectrum, length = _padded_spectrum(values)
    return inverse(spectrum, length * _FINER)


def stretch_slope(values: NDArray[np.float32], lag: NDArray[np.float64]) -> NDArray[np.float32]:
    """τ · dC/dτ: the change of the correlations C (..., lag) per unit of stretch. ``lag`` is τ, in s."""
    spectrum, length = _padded_spectrum(values)
    frequency = np.fft.rfftfreq(length, lag[1] - lag[0])
    i_omega = (2j * np.pi * frequency).astype(np.complex64)
    derivative = inverse(spectrum * i_omega, length)[..., _MARGIN : _MARGIN + len(lag)]
    return derivative * lag.astype(np.float32)


class Resampler:
    """Reads upsampled correlations at the ``wanted`` lags (s), the same ones many times over.

    ``lag`` (s) is the correlations' axis before ``upsample``. Beyond its ends they are zero.
    """

    def __init__(self, lag: NDArray[np.float64], wanted: NDArray[np.float64]) -> None:
        rate = (len(lag) - 1) / (lag[-1] - lag[0])
        position = (wanted - lag[0]) * rate
        outside = ~((position > -0.5) & (position < len(lag) - 0.5))
        position[outside] = 0
        fine_position = (position + _MARGIN) * _FINER
        sample_below = fine_position.astype(np.intp)
        fraction = (fine_position - sample_below).astype(np.float32)
        self._first_tap = sample_below - 1
        self._weights = _cubic_weights(fraction)
        for weight in self._weights:
            weight[outside] = 0

    def __call__(self, fine: NDArray[np.float32]) -> NDArray[np.float32]:
        """The values at the wanted lags, in their shape. ``fine`` comes from ``upsample``.

        A single correlation (sample) is read at all wanted lags. Several (row, sample) are each read at
        their own row of the wanted lags.
        """
        first_tap = self._first_tap
        if fine.ndim > 1:
            first_tap = first_tap + fine.shape[1] * np.arange(len(fine))[:, None]
        samples = fine.ravel()
        total = self._weights[0] * samples.take(first_tap)
        for tap in (1, 2, 3):
            total += self._weights[tap] * samples[tap:].take(first_tap)
        return total


def stretch_rows(values: NDArray[np.float32], lag: NDArray[np.float64], u: ArrayLike) -> NDArray[np.float32]:
    """C(τ·exp(u)): the correlations C (row, lag), each after its stretch ``u`` (row). ``lag`` is τ, in s."""
    factors = np.exp(np.asarray(u, float))[:, None]
    stretched = np.empty_like(values)
    for first in range(0, len(values), _BATCH_ROWS):
        batch = slice(first, first + _BATCH_ROWS)
        resample = Resampler(lag, lag * factors[batch])
        stretched[batch] = resample(upsample(values[batch]))
    return stretched


class Stretcher:
    """Similarity of correlations, in one coda window, to the stretched copies of a reference.

    ``in_coda`` marks the window on the axis ``lag`` (s), and ``grid`` holds the trial stretches u.
    """

    def __init__(
        self, lag: NDArray[np.float64], in_coda: NDArray[np.bool_], grid: NDArray[np.float64]
    ) -> None:
        self.lag = lag
        self.in_coda = in_coda
        self.grid = grid
        self._resample = Resampler(lag, np.exp(grid)[:, None] * lag[in_coda])

    def codas(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        """``values`` (row, lag) cut to the window and scaled to unit length, as ``similarity`` takes them."""
        return unit_rows(values[:, self.in_coda])

    def similarity(self, codas: NDArray[np.float32], reference: NDArray[np.float32]) -> NDArray[np.float32]:
        """Correlation coefficients (row, stretch) of ``codas`` with the uncut ``reference`` (lag)."""
        stretched = self._resample(upsample(reference))
        return codas @ unit_rows(stretched).T


class Similarity(NamedTuple):
    """``matrix`` (row, stretch) holds the intervals at ``rows`` of the time axis, for the u in ``grid``."""

    grid: NDArray[np.float64]
    rows: NDArray[np.intp]
    matrix: NDArray[np.float32]


def shift_matrix(matrix: NDArray[np.float32], steps: float) -> NDArray[np.float32]:
    """``matrix`` (row, stretch) moved up its stretch axis by a fractional number of steps.

    Nothing wraps around.
    """
    if not steps:
        return matrix
    source = np.arange(matrix.shape[1]) - steps
    below = np.floor(source).astype(int)
    weights = _cubic_weights(np.float32(source[0] - below[0]))
    terms = [
        weight * matrix.take(below + tap, axis=1, mode="clip")
        for weight, tap in zip(weights, (-1, 0, 1, 2), strict=True)
    ]
    shifted = np.sum(terms, axis=0)

    # Beyond the old edge a row keeps a trace of its slope there, so that a peak on the edge stays on it.
    if steps > 0:
        edge, inner = 0, 1
        steps_beyond = -source
    else:
        edge, inner = -1, -2
        steps_beyond = source - (len(source) - 1)
    is_beyond = steps_beyond > 0
    slope = matrix[:, [edge]] - matrix[:, [inner]]
    shifted[:, is_beyond] = matrix[:, [edge]] + _TRACE_OF_SLOPE * slope * steps_beyond[is_beyond]
    return shifted


class Picks(NamedTuple):
    """Each row's best stretch u (NaN where it is no measurement), its coefficient and its flag."""

    u: NDArray[np.float64]
    coherence: NDArray[np.float64]
    flag: NDArray[np.int8]


def pick(similarity: NDArray[Any], grid: NDArray[np.float64], min_coherence: float = 0.0) -> Picks:
    """The peak of each row of ``similarity`` (row, stretch), refined between grid points by a parabola.

    A row has no u if its peak is on the edge of the grid or is not positive, or if it matches better
    upside down. A peak below ``min_coherence`` keeps its u, and is flagged.
    """
    rows = np.arange(len(similarity))
    last = len(grid) - 1
    peak = similarity.argmax(axis=1)
    inner = np.clip(peak, 1, last - 1)
    below, middle, above = (similarity[rows, inner + step].astype(np.float64) for step in (-1, 0, 1))
    curvature = 2 * middle - below - above
    on_edge = (peak != inner) | ~(curvature > 0)
    offset = np.divide(above - below, 2 * curvature, out=np.zeros(len(rows)), where=~on_edge)
    height = middle + (above - below) * offset / 4
    coherence = np.where(on_edge, similarity[rows, peak], height).clip(-1, 1)

    trough = similarity.argmin(axis=1)
    depth = -similarity[rows, trough]
    upside_down = (depth > np.maximum(coherence, _CLEARLY_REVERSED)) & (trough > 0) & (trough < last)

    flag = np.select(
        [upside_down, on_edge, coherence < min_coherence],
        [Flag.REVERSED, Flag.GRID_EDGE, Flag.LOW_COHERENCE],
        Flag.GOOD,
    )
    u = grid[inner] + offset * (grid[1] - grid[0])
    u[upside_down | on_edge | (coherence <= 0)] = np.nan
    return Picks(u, np.where(upside_down, -depth, coherence), flag.astype(np.int8))


def ideal_error_scale(band: tuple[float, float], coda: tuple[float, float], sides: int) -> float:
    """The factor S in the error S·√(1−X²)/(2X) of dv/v at a coherence X (Weaver et al. 2011):

        S² = 6·√(π/2) / (sides · bandwidth · ω² · (t₂³ − t₁³)).

    ω is the centre of ``band`` (Hz) in rad/s, and ``coda`` is (t₁, t₂) in s. This holds for a flat spectrum
    and a coda that does not decay. It is stored for comparison with other programs. The stated errors do
    not use it.
    """
    bandwidth = band[1] - band[0]
    omega = math.pi * (band[0] + band[1])
    lag_cubes = coda[1] ** 3 - coda[0] ** 3
    return math.sqrt(6 * math.sqrt(math.pi / 2) / (sides * bandwidth * omega**2 * lag_cubes))
