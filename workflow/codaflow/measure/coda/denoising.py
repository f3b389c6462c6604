"""The SVD-Wiener filter (Moreau et al. 2017): a moving stack that gives way where the coda really changes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_TERMS = 25  # singular vectors that are kept
_TINY = 1e-30


def svd_wiener(
    values: NDArray[np.float32], stacked: Callable[[Array], Array], terms: int = _TERMS
) -> NDArray[np.float32]:
    """The correlations ``values`` (row, lag) with less noise, in the same shape and unit.

    Each of the ``terms`` strongest terms of the singular value decomposition passes a Wiener filter, and
    then their sum does. With the local mean m and variance v, the filter turns x into

        m + max(0, 1 − mean(v) / v) · (x − m).

    In a noisy record, much of a small change lies in the weaker terms. So these are not dropped: their local
    mean is added back.

    ``stacked`` gives the local means along time (axis 0). A mean along the lags would blur phases.
    """
    scale = float(np.abs(values).max(initial=0)) + _TINY
    histories, strengths, waveforms = np.linalg.svd(values / np.float32(scale), full_matrices=False)
    histories = histories[:, :terms]  # (row, term)
    waveforms = strengths[:terms, None] * waveforms[:terms]  # (term, lag)

    means, variances = _local_moments(histories, stacked)
    total = means @ waveforms
    for history, mean, variance, waveform in zip(histories.T, means.T, variances.T, waveforms, strict=True):
        gain = _wiener_gain(np.outer(variance, waveform**2))
        total += gain * np.outer(history - mean, waveform)

    mean, variance = _local_moments(total, stacked)
    filtered = mean + _wiener_gain(variance) * (total - mean)
    rest = values - scale * (histories @ waveforms)
    return (filtered * scale + stacked(rest)).astype(np.float32)


def _local_moments(values: Array, stacked: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The moving mean and the moving variance."""
    mean = stacked(values)
    variance = np.maximum(stacked(values**2) - mean**2, 0)
    return mean, variance


def _wiener_gain(variance: Array) -> Array:
    """The share of a departure from the local mean that is kept. The usual variance is taken as noise."""
    noise = variance.mean()
    return 1 - noise / np.maximum(variance, noise + np.float32(_TINY))
