"""Imported stacks that are longer than the time between them, and so share noise with their neighbours.

Two stacks of length L that start Δ apart have the share ρ = 1 − Δ / L of their windows in common. That is
also the correlation coefficient of their noise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.results.correlogram import Correlogram

_SLIGHT = 0.1  # stacks that have a smaller share in common count as independent in the errors
_LEAST_LEFT = 1e-3  # of a row's noise, once the mean is taken from it


class Overlap(NamedTuple):
    """Stacks that start at the places ``rows`` (row,) of the time axis, and are ``length`` intervals long."""

    rows: NDArray[np.intp]
    length: float
    shift: NDArray[np.float64] | None = None  # (row,) s, by which a clock's correction has moved each row
    band: tuple[float, float] = (0, 0)  # Hz

    @classmethod
    def of(cls, data: Correlogram, shift: NDArray[np.float64] | None = None) -> Overlap | None:
        """None if no two rows overlap."""
        if (np.diff(data.rows) >= data.stack_intervals).all():
            return None
        return cls(data.rows, data.stack_intervals, shift, data.band)

    def within(self, span: slice) -> Overlap:
        """Of a ``span`` of the rows."""
        return self._replace(rows=self.rows[span], shift=None if self.shift is None else self.shift[span])

    def _still_aligned(self, apart: int) -> NDArray[np.float64] | float:
        """How much of the noise that rows so far ``apart`` share still matches, after their shifts."""
        if self.shift is None:
            return 1.0
        low, high = self.band
        moved = self.shift[apart:] - self.shift[:-apart]
        return np.maximum(np.sinc((high - low) * moved) * np.cos(np.pi * (low + high) * moved), 0)

    def shared(self, factor: NDArray[np.float64]) -> NDArray[np.float64]:
        """(row,) K = Σ ρ·k: how much of each row's noise is in their mean with ``factor`` k (row,)."""
        shared = factor.astype(float)
        for apart in range(1, len(self.rows)):
            in_common = np.maximum(1 - (self.rows[apart:] - self.rows[:-apart]) / self.length, 0)
            if not in_common.any():
                break
            in_common *= self._still_aligned(apart)
            shared[apart:] += in_common * factor[:-apart]
            shared[:-apart] += in_common * factor[apart:]
        return shared

    def own_noise_weight(self, factor: NDArray[np.float64]) -> NDArray[np.float64]:
        """(row,) ``OwnNoise.weight`` for a reference that is the mean of the rows with ``factor`` (row,).

        A row less that mean keeps the share 1 − 2·K + Σ k·K of its noise's variance. For rows that share
        nothing, K is k.
        """
        shared = self.shared(factor)
        left = 1 - 2 * shared + factor @ shared
        return shared / np.maximum(left, _LEAST_LEFT)


def shared_rows(rows: NDArray[np.intp], width: float, length: float) -> float:
    """Over how many of the ``rows`` (row,) a stack shares data with its neighbours, itself included.

    ``width`` is the length of the moving stack, and ``length`` that of a row, both in intervals.
    """
    if length <= 1 or len(rows) < 2:
        return width
    covered = (1 - _SLIGHT) * length + max(width - 1, 0)
    next_independent = np.searchsorted(rows, rows + covered)
    return float(np.quantile(next_independent - np.arange(len(rows)), 0.75, method="lower"))
