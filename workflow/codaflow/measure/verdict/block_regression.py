"""The regression of the blocks' stretches on a measurement's own series. ``gain.py`` uses its slopes."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.measure.coda.conditioning import block_edges, moving_stack
from codaflow.measure.diagnostics.block_stretches import Array
from codaflow.measure.diagnostics.gain_evidence import GainEvidence
from codaflow.measure.series import Estimates
from codaflow.measure.uncertainty.budget import ErrorBudget
from codaflow.results.flags import Flag

_LEAST_SETS = 2.5  # of equal weight, to tell a scatter between them


class RegressionSums(NamedTuple):
    """Sums over pairs, by the series' blocks. A way and a set of bands are as in ``BlockStretches``."""

    observed: Array  # (way, set, block): the products of the series with the scores
    expected: Array  # (way, set, block): what they would be at a slope of 1
    trend: Array  # (2, block): the products with the scores of the two trends
    score: Array  # (way, set, block): the scores themselves, each pair's less their mean
    curvature: Array  # (way, set, block): what divides them to give a stretch


class SeriesAtBlocks:
    """The changes of a measurement's ``series`` (row,), for a comparison with the pairs' blocks.

    ``rows`` are its places on the time axis, and ``width`` is the length of its moving stack in intervals.

    Attributes:
        noise_share: The share of noise in the variance of its block means. 1 if it has too few values.
    """

    def __init__(
        self, series: Estimates, rows: NDArray[np.intp], budget: ErrorBudget, width: float, is_causal: bool
    ) -> None:
        self._rows = rows
        is_good = series.flag == Flag.GOOD
        self.noise_share = 1.0
        if is_good.sum() < max(4, 2 * budget.step):
            return
        u = np.interp(rows, rows[is_good], np.log1p(series.dvv[is_good]))
        self._u = u - u.mean()
        self._is_good = is_good

        # The blocks had no moving stack K. But the sum of u·(K·x) equals that of (Kᵀ·u)·x.
        ones = np.ones(len(rows))
        _, stacked_rows = moving_stack(np.ones((len(rows), 1), np.float32), rows, ones, width, is_causal)
        backwards = (self._u / stacked_rows)[::-1, None]
        means, counts = moving_stack(backwards, rows[-1] - rows[::-1], ones, width, is_causal)
        self._u_for_blocks = (means[:, 0] * counts)[::-1]

        edges = block_edges(len(rows))
        self._block_starts = edges[:-1]
        variance = np.var(np.add.reduceat(self._u, edges[:-1]) / np.diff(edges))
        stacks_per_block = max(np.mean(np.diff(edges)) / budget.step, 1)
        noise = budget.random[is_good] ** 2 / stacks_per_block
        self.noise_share = min(float(np.mean(noise) / max(variance, 1e-30)), 1)

    def sums(self, evidence: GainEvidence) -> RegressionSums:
        """Over the pairs of one group."""
        start = np.searchsorted(self._rows, evidence.first)
        stop = np.searchsorted(self._rows, evidence.last, "right")

        def block_means(values: NDArray[Any]) -> Array:
            running_sum = np.r_[0, np.cumsum(values)]
            return ratio(running_sum[stop] - running_sum[start], stop - start)

        windows = np.where(block_means(self._is_good) >= 0.5, evidence.windows, 0)  # (pair, block)
        weights = windows * evidence.amplitude

        def changes(values: Array) -> Array:
            """(pair, block). Each pair has a zero of its own."""
            means = block_means(values)
            return means - ratio(np.vecdot(weights, means), weights.sum(axis=1))[:, None]

        # A pair's blocks divide its own record. Each is counted in the series' block that holds its middle.
        block = np.searchsorted(self._block_starts, (start + stop) // 2, "right") - 1
        in_block = np.eye(len(self._block_starts))[block]  # (pair, its block, the series' block)

        def summed(factors: Array, values: Array) -> Array:
            """Of (pair, block) times (pair, ..., block), as (..., the series' block)."""
            return np.tensordot(values, factors[:, :, None] * in_block, ([0, -1], [0, 1]))

        zero = ratio(np.vecdot(evidence.score, windows[:, None, None]), weights.sum(axis=1)[:, None, None])
        score = evidence.score - zero[..., None] * evidence.amplitude[:, None, None]
        curvature = np.broadcast_to(evidence.curvature[..., None], score.shape)
        regressor = windows * changes(self._u_for_blocks)
        return RegressionSums(
            observed=summed(regressor, score),
            expected=summed(weights * changes(self._u) ** 2, curvature),
            trend=summed(regressor, evidence.trend),
            score=summed(windows, score),
            curvature=summed(weights, curvature),
        )


class Slope:
    """Σobserved / Σexpected, of two arrays (set of bands, block).

    Attributes:
        value: The slope.
        by_block: (block,) Each block's part in its error.
        blocks: How many blocks of equal weight would determine it as well.
        set_variance: Its variance from the scatter between the sets of bands. This includes errors that
            last through time. It is 0 if there are too few sets.
        set_margin: The half-width of the 95 % interval that follows from that.
    """

    def __init__(self, observed: Array, expected: Array) -> None:
        self.value = float(ratio(observed.sum(), expected.sum()))
        self.by_block, self.blocks = _errors_of_ratio(observed.sum(axis=0), expected.sum(axis=0))
        by_set, sets = _errors_of_ratio(observed.sum(axis=1), expected.sum(axis=1))
        self.set_variance = float(by_set @ by_set) if sets >= _LEAST_SETS else 0.0
        self.set_margin = student_t(sets) * math.sqrt(self.set_variance)

    def margin(self) -> float:
        """The half-width of the 95 % interval, from the scatter between the blocks.

        A moving stack carries noise into the next block, so the errors of neighbours are added first.
        """
        with_next = np.convolve(self.by_block, [1, 1])
        return student_t(0.75 * self.blocks) * math.sqrt(with_next @ with_next / 2)


def _errors_of_ratio(above: Array, below: Array) -> tuple[Array, float]:
    """Each term's part in the error of Σabove / Σbelow, and the number of equal terms that they are worth."""
    shares = ratio(below, below.sum())
    residuals = ratio(above - above.sum() * shares, below.sum())
    # The fit takes most from the terms that weigh most.
    return residuals / np.sqrt(1 - shares.clip(0, 0.9)), float(ratio(1, shares @ shares))


def student_t(values: float) -> float:
    """About the 97.5 % quantile of Student's t, for a mean of so many values."""
    freedom = max(values - 1, 1)
    return 1.96 + 2.4 / freedom + 4 / freedom**2
