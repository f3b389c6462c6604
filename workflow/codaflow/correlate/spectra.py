"""Single-precision real FFTs, and the band-pass that is applied between them."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.study.recipe import FLANK


def forward(samples: NDArray[Any], length: int | None = None) -> NDArray[np.complex64]:
    """The spectrum along the last axis, divided by the length so that it is the same at any rate.

    With its default scaling numpy would compute in double precision, three times as slowly.
    """
    return np.fft.rfft(samples, length, norm="forward")  # type: ignore[return-value]


def inverse(spectra: NDArray[Any], length: int) -> NDArray[np.float32]:
    """Undo ``forward``; missing high frequencies are zero."""
    return np.fft.irfft(spectra * np.float32(length), length)  # type: ignore[return-value]


@lru_cache(maxsize=64)
def fast_length(least: int) -> int:
    """The shortest even length from ``least`` up whose only factors are 2, 3 and 5."""
    odd = (3**threes * 5**fives for threes in range(8) for fives in range(6))
    return min(factor << max(1, (-(-least // factor) - 1).bit_length()) for factor in odd)


def band_shape(frequencies: NDArray[Any], band: tuple[float, float], nyquist: float) -> NDArray[np.float32]:
    """1 in the band, falling to 0 along a half cosine on each side."""
    low, high = band
    rise = (frequencies - (1 - FLANK) * low) / (FLANK * low)
    top = min((1 + FLANK) * high, nyquist)
    fall = (top - frequencies) / (top - high)
    return (np.sin(0.5 * np.pi * np.clip(np.minimum(rise, fall), 0, 1)) ** 2).astype(np.float32)


def running_mean(values: NDArray[Any], width: int) -> NDArray[np.float32]:
    """The centred mean of an odd number of samples along the last axis, with zeros beyond the ends."""
    half = width // 2
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 2 * half + 1))
    sums[..., half + 1 : half + 1 + values.shape[-1]] = values
    np.cumsum(sums, axis=-1, out=sums)
    return ((sums[..., 2 * half + 1 :] - sums[..., : -2 * half - 1]) / (2 * half + 1)).astype(np.float32)


def ratio(above: NDArray[Any], below: NDArray[Any]) -> NDArray[np.float32]:
    """The quotient, or zero where there is nothing to divide by."""
    return np.divide(above, below, out=np.zeros(below.shape, np.float32), where=below > 1e-30)
