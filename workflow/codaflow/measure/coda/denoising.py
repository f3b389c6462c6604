"""The SVD-Wiener filter (Moreau et al. 2017): a moving stack that gives way where the coda really changes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_TERMS = 25


def svd_wiener(
    values: NDArray[np.float32], stacked: Callable[[Array], Array], terms: int = _TERMS
) -> NDArray[np.float32]:
    """Each of the strongest terms of the matrix (row, lag) is filtered, and then their sum.

    ``stacked`` gives the local means along time. A mean along the lags would blur phases.
    """
    size = float(np.abs(values).max(initial=0)) + 1e-30
    times, strengths, lags = np.linalg.svd(values / np.float32(size), full_matrices=False)
    times, shapes = times[:, :terms], strengths[:terms, None] * lags[:terms]
    means, variances = _local(times, stacked)
    total = means @ shapes
    for time, mean, variance, shape in zip(times.T, means.T, variances.T, shapes, strict=True):
        total += _gain(np.outer(variance, shape**2)) * np.outer(time - mean, shape)
    mean, variance = _local(total, stacked)
    return ((mean + _gain(variance) * (total - mean)) * size).astype(np.float32)


def _local(values: Array, stacked: Callable[[Array], Array]) -> tuple[Array, Array]:
    mean = stacked(values)
    return mean, np.maximum(stacked(values**2) - mean**2, 0)


def _gain(variance: Array) -> Array:
    """The share of a departure from the local mean that is kept. The usual variance is taken as noise."""
    return 1 - variance.mean() / np.maximum(variance, variance.mean() + np.float32(1e-30))
