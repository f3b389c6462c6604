"""Sums over the stacks near each one. A single stack holds too few samples to tell its own noise."""

import math

import numpy as np
from numpy.typing import NDArray

_NEIGHBOURS = 8  # independent stacks on each side


def independent_step(width: float) -> int:
    """How many intervals apart two moving stacks of ``width`` intervals must be to share no data."""
    return 2 * math.ceil((max(width, 1) - 1) / 2 - 1e-9) + 1


def pooled_sum(values: NDArray[np.float64], step: int) -> NDArray[np.float64]:
    """For each row of ``values`` (row, ...), the sum over the 17 independent rows around it.

    ``step`` rows are worth one independent row. At the ends of the record the window moves inwards, and so
    keeps its length.
    """
    rows = len(values)
    reach = _NEIGHBOURS * step
    length = 2 * reach + 1
    first = np.clip(np.arange(rows) - reach, 0, max(rows - length, 0))
    stop = np.minimum(first + length, rows)
    running = np.cumsum(np.concatenate([np.zeros((1, *values.shape[1:])), values]), axis=0)
    return running[stop] - running[first]
