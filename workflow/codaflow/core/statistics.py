"""Statistics that several stages share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codaflow.core.timeseries import FEWEST_VALUES, Array

_NORMAL_OVER_MEDIAN = 1.4826  # a normal distribution's standard deviation over its median deviation


def robust_std(deviations: ArrayLike) -> float:
    """The standard deviation that the median size of these deviations implies. Outliers hardly move it."""
    return _NORMAL_OVER_MEDIAN * float(np.median(np.abs(deviations)))


def correlation(first: Array, second: Array) -> float:
    """Pearson's, over the common times of two series (time); NaN if those are few, or one is constant."""
    common = np.isfinite(first + second)
    series = first[common], second[common]
    if common.sum() < FEWEST_VALUES or any(np.ptp(x) <= 1e-9 * np.abs(x).max() for x in series):
        return np.nan
    return float(np.corrcoef(*series)[0, 1])


def merge_rows(count: int, rows: NDArray[np.intp], values: NDArray[Any], merged: int) -> NDArray[np.float32]:
    """Means of every ``merged`` rows of a matrix with ``count`` rows, of which only ``rows`` have values."""
    image = np.full((-(-count // merged), values.shape[1]), np.nan, np.float32)
    filled, firsts, counts = np.unique(rows // merged, return_index=True, return_counts=True)
    if len(rows):
        image[filled] = np.add.reduceat(values, firsts) / counts[:, None]
    return image


def weighted_mean(values: NDArray[np.float32], count: NDArray[Any]) -> NDArray[np.float32]:
    """The stack of the rows of ``values`` (row, lag), each weighted by its ``count`` of windows."""
    return (count / count.sum()).astype(np.float32) @ values


def ratio(above: Any, below: Any) -> NDArray[np.float64]:
    """``above / below``, and zero where ``below`` is not positive."""
    shape = np.broadcast(above, below).shape
    return np.divide(above, below, out=np.zeros(shape), where=below > 0)
