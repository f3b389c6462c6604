"""Windowed-sinc interpolation, for samples that lie off a window's grid."""

import numpy as np
from numpy.typing import NDArray

from codaflow.compiler.kernel import Kernel
from codaflow.compiler.language import LANES, Floats, Int, Longs, loop, multiply_add, total

_HALF = LANES  # taps on each side: flat to 0.1 % up to 85 % of the Nyquist frequency
_PHASES = 2048


def _kernels() -> NDArray[np.float32]:
    distance = np.arange(1 - _HALF, _HALF + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    kernels = np.sinc(distance) * np.i0(7.0 * np.sqrt(1 - (distance / _HALF) ** 2))
    return (kernels / kernels.sum(axis=1, keepdims=True)).astype(np.float32)


_KERNELS = _kernels()


def interpolate(samples: NDArray[np.float32], positions: NDArray[np.float64]) -> NDArray[np.float32]:
    """Values at fractional positions from 0 to ``len(samples)``, with zeros assumed outside."""
    steps = (np.clip(positions, 0, len(samples)) * _PHASES + 0.5).astype(np.int64)
    values = np.empty(len(steps), np.float32)
    _apply(np.pad(samples, (_HALF - 1, _HALF + 1)), steps, len(steps), _KERNELS, values)
    return values


@Kernel
def _apply(padded: Floats, steps: Longs, count: Int, kernels: Floats, values: Floats) -> None:
    for index in loop(0, count):
        whole = steps[index] // _PHASES
        near, taps = padded + whole, kernels + (steps[index] - whole * _PHASES) * (2 * _HALF)
        values[index] = total(
            multiply_add(near.lanes(0), taps.lanes(0), near.lanes(_HALF) * taps.lanes(_HALF))
        )
