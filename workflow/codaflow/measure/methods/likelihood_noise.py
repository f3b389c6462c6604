"""The noise in an array's correlations, and the template that measures a stretch best in that noise.

For Gaussian records with the cross-spectral matrix C(f), the noise of their correlations has the covariance
N: X → C·X·C. So the pairs share much of their noise. The template t of a change g solves

    P·N·P t = P g,

where P keeps the lags of the coda. With all lags, that is t = C⁻¹·g·C⁻¹, whose product with a stack is the
score of the Gaussian likelihood. An error in C makes t less precise, but gives it no bias.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.correlate.spectra import fast_length, running_mean

Array = NDArray[np.float32]
Spectra = NDArray[np.complex64]

_DAMPING = 0.03  # of a channel's smooth power, added to its own: the weakest directions of C are not known
_SOURCE_NOISE = 1.0  # the variance of a factor that all of C shares at a frequency, over the sampling noise
_SMOOTH_CELLS = 8  # the width over which power is smoothed, in Hz times the longest lag
_FLANK = 0.05  # of a band's corner frequency: the template fades out over this width
_TAPERED = 0.25  # of the lags, at each end
_WATER_LEVEL = 0.01  # of a channel's highest power. Below it, what leaks from the cut lags would count
_MOST_STEPS = 30
_SETTLED = 2e-3  # the share of the information that a step must add
_TINY = np.float32(1e-30)


def half_cosine(progress: NDArray[np.floating]) -> Array:
    """Rises smoothly from 0 to 1 as ``progress`` does, and is flat beyond."""
    return (np.sin(np.pi / 2 * np.clip(progress, 0, 1)) ** 2).astype(np.float32)


class LagSpectra:
    """Transforms between correlations on the axis ``lag`` (s) and their cross-spectra.

    Attributes:
        frequency: (frequency,) in Hz.
        in_band: (frequency,) 1 within ``band`` (Hz), and falling to 0 just outside it.
    """

    def __init__(self, lag: NDArray[np.float64], band: tuple[float, float]) -> None:
        self.lag = lag
        self.band = band
        self._length = fast_length(3 * len(lag) // 2)
        self.frequency = np.fft.rfftfreq(self._length, (lag[-1] - lag[0]) / (len(lag) - 1))
        self._to_zero_lag = np.exp(-2j * np.pi * self.frequency * lag[0]).astype(np.complex64)
        below = (band[0] - self.frequency) / (_FLANK * band[0] + self.frequency[1])
        above = (self.frequency - band[1]) / (_FLANK * band[1] + self.frequency[1])
        self.in_band = half_cosine(1 - np.maximum(below, above))

    def forward(self, values: Array) -> Spectra:
        """(..., frequency) from ``values`` (..., lag). The phase is that about zero lag."""
        spectra = np.fft.rfft(values, self._length, norm="forward")
        return spectra * (self._length * self._to_zero_lag)

    def inverse(self, spectra: Spectra) -> Array:
        """Undo ``forward``."""
        values = np.fft.irfft(spectra * self._to_zero_lag.conj(), self._length)
        return values[..., : len(self.lag)]  # type: ignore[return-value]

    def filtered(self, values: Array, gain: NDArray[np.floating]) -> Array:
        """``values`` (..., lag) through a zero-phase filter with this ``gain`` (..., frequency)."""
        return self.inverse(self.forward(values) * gain.astype(np.float32))


class CodaSpace:
    """P: keeps the lags ``in_coda`` (pair, lag), and takes out each pair's ``references`` (..., pair, lag).

    A template without any part of the reference is blind to a change of a pair's amplitude.
    """

    def __init__(self, in_coda: NDArray[np.bool_], references: Array) -> None:
        self.window = in_coda.astype(np.float32)
        codas = references * self.window
        self._unit_codas = codas / np.maximum(np.sqrt(np.vecdot(codas, codas)), _TINY)[..., None]

    def __call__(self, values: Array) -> Array:
        """P applied to ``values`` (..., pair, lag)."""
        return values * self.window - np.vecdot(values, self._unit_codas)[..., None] * self._unit_codas


def product(first: Array, second: Array) -> Array:
    """The sum over the pairs and the lags of the product of two arrays (..., pair, lag)."""
    return np.vecdot(first, second).sum(axis=-1)


class ArrayNoise:
    """N for these ``pairs``, up to a factor, from their mean correlations ``reference`` (pair, lag).

    Each channel needs its autocorrelation among the pairs. Two channels without a pair count as unrelated.
    ``last_lags`` (pair,) are the lags in s at which the correlations are cut.

    Attributes:
        power: (pair, frequency) The spectrum of each pair's noise.
    """

    def __init__(
        self, pairs: Sequence[Pair], reference: Array, last_lags: NDArray[np.float64], spectra: LagSpectra
    ) -> None:
        self._spectra = spectra
        channels = sorted({channel for pair in pairs for channel in pair})
        self._first = np.array([channels.index(pair.first) for pair in pairs])
        self._second = np.array([channels.index(pair.second) for pair in pairs])
        self._is_auto = self._first == self._second
        self._channels = len(channels)
        held = np.flatnonzero(spectra.in_band)
        self._held = slice(held[0], held[-1] + 1)

        # A cut correlation rings in frequency, and a tapered one much less.
        from_end = 1 - np.abs(spectra.lag) / last_lags[:, None]
        cross_spectra = spectra.forward(reference * half_cosine(from_end / _TAPERED))
        smooth_power = self._smooth_power(cross_spectra, last_lags.min())
        water_level = _WATER_LEVEL * smooth_power.max(axis=1, keepdims=True)
        smooth_power += water_level
        cross_spectra[self._is_auto] += water_level[self._first[self._is_auto]]
        self._matrix, self._inverse = self._damped(cross_spectra, smooth_power)

        # Outside the band, only the level of the noise matters.
        channel_power = smooth_power.copy()
        channel_power[:, self._held] = np.diagonal(self._matrix, axis1=1, axis2=2).real.T
        self.power = (channel_power[self._first] * channel_power[self._second]).astype(np.float32)

    def _smooth_power(self, cross_spectra: Spectra, last_lag: float) -> Array:
        """(channel, frequency) Beyond the band it keeps its value at the edge, so no filter is undone."""
        frequency = self._spectra.frequency
        power = np.empty((self._channels, len(frequency)), np.float32)
        power[self._first[self._is_auto]] = np.abs(cross_spectra[self._is_auto].real)
        in_band = np.zeros(len(frequency), np.float32)
        first, last = np.searchsorted(frequency, self._spectra.band).clip(0, len(frequency) - 1)
        in_band[first : last + 1] = 1
        bins = round(_SMOOTH_CELLS / last_lag / frequency[1])
        nearest = np.arange(len(frequency)).clip(first, last)
        smooth = running_mean(power * in_band, bins)[:, nearest] / running_mean(in_band, bins)[nearest]
        return smooth + _TINY

    def _damped(self, cross_spectra: Spectra, smooth_power: Array) -> tuple[Spectra, Spectra]:
        """C and its inverse, each (frequency, channel, channel).

        The cut at the last lag and the reference's noise can make C's eigenvalues negative. How far they
        fall below zero tells how well the small ones are known, and so adds to the damping.
        """
        amplitude = np.sqrt(smooth_power[:, self._held]).T
        scale = amplitude[:, :, None] * amplitude[:, None, :]
        coherency = self._as_matrices(cross_spectra[None])[..., 0] / scale
        eigenvalues, vectors = np.linalg.eigh(coherency)
        deficit = np.sqrt(np.mean(np.minimum(eigenvalues[:, 0], 0) ** 2))
        outside = 1 - self._spectra.in_band[self._held, None]
        eigenvalues = np.maximum(eigenvalues, 0) + _DAMPING + deficit + outside
        adjoint = vectors.conj().swapaxes(1, 2)
        matrix = (vectors * eigenvalues[:, None]) @ adjoint * scale
        inverse = (vectors / eigenvalues[:, None]) @ adjoint / scale
        return matrix.astype(np.complex64), inverse.astype(np.complex64)

    def _as_matrices(self, cross_spectra: Spectra) -> Spectra:
        """Hermitian (frequency, channel, channel, set) in the band, from (set, pair, frequency)."""
        by_frequency = cross_spectra[..., self._held].T
        shape = len(by_frequency), self._channels, self._channels, len(cross_spectra)
        matrices = np.zeros(shape, np.complex64)
        matrices[:, self._first, self._second] = by_frequency
        matrices[:, self._second, self._first] = by_frequency.conj()
        return matrices

    def _sandwich(self, values: Array, matrix: Spectra, power: Array, shared: float) -> Array:
        """M·X·M + shared·M·tr(M·X) for each X in ``values`` (set, pair, lag); off the band, power·X."""
        cross_spectra = self._spectra.forward(values)
        # An autocorrelation is held by its positive lags, and the negative ones mirror them.
        cross_spectra[:, self._is_auto] = 2 * cross_spectra[:, self._is_auto].real
        matrices = self._as_matrices(cross_spectra)
        shape = matrices.shape
        left = (matrix @ matrices.reshape(*shape[:2], -1)).reshape(shape)
        both = (matrix @ left.swapaxes(1, 2).conj().reshape(*shape[:2], -1)).reshape(shape)
        trace = np.trace(left, axis1=1, axis2=2).real[:, None]
        of_pairs = both[:, self._first, self._second]
        of_pairs += np.float32(shared) * trace * matrix[:, self._first, self._second, None]
        cross_spectra *= power
        cross_spectra[..., self._held] = of_pairs.T
        return self._spectra.inverse(cross_spectra)

    def __call__(self, values: Array) -> Array:
        """N applied to ``values`` (set, pair, lag)."""
        return self._sandwich(values, self._matrix, self.power, _SOURCE_NOISE)

    def _inverted(self, values: Array) -> Array:
        """N⁻¹ applied to ``values`` (set, pair, lag)."""
        shared = -_SOURCE_NOISE / (1 + _SOURCE_NOISE * self._channels)
        return self._sandwich(values, self._inverse, 1 / self.power, shared)

    def templates(self, changes: Array, space: CodaSpace) -> Array:
        """The template of each of the ``changes`` (set, pair, lag), by conjugate gradients.

        The first step gives C⁻¹·g·C⁻¹, cut to the coda. The further steps make up for that cut.
        """
        templates = np.zeros_like(changes)
        left = space(changes)
        direction = np.zeros_like(changes)
        last_size = np.ones(len(changes), np.float32)
        information = np.zeros(len(changes))
        is_open = np.ones(len(changes), bool)
        for _ in range(_MOST_STEPS):
            guess = space(self._inverted(left))
            size = product(left, guess)
            kept = size / np.maximum(last_size, _TINY)
            direction *= kept[:, None, None]
            direction += guess
            response = space(self(direction))
            # Each set stops by itself, so that it does not depend on which others are solved with it.
            step = np.where(is_open, size / np.maximum(product(direction, response), _TINY), 0)
            templates += step[:, None, None] * direction
            left -= step[:, None, None] * response
            information += step * size
            is_open &= step * size > _SETTLED * information
            if not is_open.any():
                break
            last_size = np.where(is_open, size, np.inf)
        return templates
