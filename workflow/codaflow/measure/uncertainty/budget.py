"""The errors, coherence and flags of a series, from sums that add up over its pairs."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.measure.coda.chance import chance_level, without_own_share
from codaflow.measure.series import Estimates
from codaflow.measure.uncertainty.residuals import REPLICATES
from codaflow.results.flags import Flag

Array = NDArray[np.float64]

_POOLED = 8  # independent values on each side that share one calibration
_PRIOR = 0.5  # the mismatch's own power counts as this many values in it
# The slow part of an error rests on a few bands alone, so its variance is stated at its upper quartile or so.
SLOW_MARGIN = 0.8


class ResidualSums(NamedTuple):
    """A value for each time. Each is already weighted, so that the evidence of several pairs is their sum.

    The terms are those of ``Residuals``. Summed over pairs band by band, the replicates keep whatever
    the pairs' errors have in common.
    """

    count: Array  # type: ignore[assignment]
    # Times the count:
    share: Array
    own_curvature: Array
    cycles: Array
    neighbours: Array
    chance_variance: Array
    # Times the pair's weight in the method's own combination:
    weight: Array
    match: Array
    curvature: Array
    full_curvature: Array
    pull: Array  # the curvature that the stack's own share adds, which draws the pick towards zero
    excess: Array  # the score by which the pick differs from the least-squares one
    trusted_excess: Array
    deviation: Array
    variance: Array
    kept_variance: Array
    own_scatter: Array  # the sum of each pair's squared replicates
    join_variance: Array
    sides: Array
    lapses: Array
    sides_variance: Array
    lapses_variance: Array
    replicates: Array  # (replicate, time)

    def matrix(self) -> NDArray[np.float32]:
        """As (time, term)."""
        return np.vstack(self).T.astype(np.float32)

    @classmethod
    def of(cls, matrix: NDArray[Any]) -> ResidualSums:
        terms = matrix.T.astype(float)
        return cls._make([*terms[:-REPLICATES], terms[-REPLICATES:]])


TERMS = [*ResidualSums._fields[:-1], *(f"replicate_{number}" for number in range(REPLICATES))]


def independent_step(width: float) -> int:
    """How far apart two moving stacks of this many intervals must be to share none."""
    return 2 * math.ceil((max(width, 1) - 1) / 2 - 1e-9) + 1


class ErrorBudget:
    """Of the picks at the times of the evidence. Errors are in u = ln(1 + dv/v).

    With ``one_pick``, the series was picked from one similarity matrix: a pair's or a stack's. Otherwise it
    combines the pairs' own picks, whose coherence is already without their own share.
    """

    def __init__(self, picks: Estimates, sums: ResidualSums, width: float, one_pick: bool) -> None:
        self._picks, self._sums, self.step = picks, sums, independent_step(width)
        self._u = np.log1p(picks.dvv)
        share, own, cycles, self.neighbours = (
            ratio(term, sums.count) for term in (sums.share, sums.own_curvature, sums.cycles, sums.neighbours)
        )
        samples = np.maximum(ratio(sums.count**2, sums.chance_variance), 3)
        self.chance, self.neighbours_chance = chance_level(samples, cycles), chance_level(samples, 0)
        self.coherence = picks.coherence
        match = ratio(sums.match, sums.weight)
        if one_pick:
            unshared = without_own_share(picks.coherence, share, own, self._u)
            self.coherence = np.where(picks.flag == Flag.REVERSED, picks.coherence, unshared)
            match = np.fmax(match, picks.coherence)
        else:
            # Every pair finds its own best match, so more pairs only narrow the spread about that.
            pairs = np.maximum(ratio(sums.deviation**2, sums.variance), 1)
            usual, high = (chance_level(samples / pairs, cycles, chance) for chance in (0.5, 0.01))
            self.chance = usual + (high - usual) / np.sqrt(pairs)
            match = np.fmax(match, np.sqrt(np.maximum(picks.coherence.clip(0) ** 2 - usual**2, 0)))
        self._known = np.isfinite(self._u) & (sums.variance > 0)
        full = ratio(sums.full_curvature, sums.weight)
        sharpness = ratio(
            self._pooled(ratio(sums.curvature, sums.weight)), self._pooled(ratio(sums.match, sums.weight))
        )
        self.cycle = 2 * np.pi * np.sqrt(ratio(1, full))
        self._curvature = (
            sums.weight * np.maximum(match, samples**-0.5) * sharpness.clip(0.2 * full, 1.5 * full)
        )
        # Strong noise also blunts or sharpens the peak, and on average the blunting counts more.
        self._curvature /= np.sqrt(np.minimum(1 + 2.5 * full * ratio(sums.variance, self._curvature**2), 2))
        self.random, self.slow = self._scatter()
        self.misfit = self._misfit(sums.trusted_excess if one_pick and self._is_stack() else sums.excess)
        variance = self.random**2 + (1 + SLOW_MARGIN) * self.slow**2 + self._static**2 + self.misfit**2
        variance += ratio(sums.join_variance, sums.weight**2)
        self.error = np.where(self._known, np.sqrt(variance + self._shrinkage()), np.nan)

    def _is_stack(self) -> bool:
        return bool((self._sums.deviation**2 > 1.001 * self._sums.variance).any())

    def _pooled(self, values: Array) -> Array:
        """The sum over the measured values near each time."""
        running = np.cumsum(np.r_[0, np.where(self._known, values, 0)])
        reach, size = _POOLED * self.step, len(values)
        first = np.clip(np.arange(size) - reach, 0, max(size - 2 * reach - 1, 0))
        return running[np.minimum(first + 2 * reach + 1, size)] - running[first]

    def _scatter(self) -> tuple[Array, Array]:
        """The error that is new in each stack, and the error that lasts from one to the next."""
        sums, step = self._sums, self.step
        nominal = ratio(np.sqrt(sums.variance), self._curvature)
        scaled = ratio(sums.replicates, np.sqrt(sums.variance))
        kept, prior = self._pooled(ratio(sums.kept_variance, sums.variance)), _PRIOR * step
        whole = (self._pooled(np.sum(scaled**2, axis=0)) + prior) / (kept + prior)
        # The noise in a short fixed reference shifts all values alike. It is no slow change.
        usual = ratio(sums.replicates, self._curvature)[:, self._known].sum(axis=1) / max(
            self._known.sum(), 1
        )
        changing = (scaled - ratio(usual[:, None], nominal)) * self._known
        static = np.minimum(
            self._pooled(np.sum(ratio(usual[:, None], nominal) ** 2, axis=0)) / (kept + prior), whole
        )
        lasting = np.zeros(len(nominal))
        lasting[step:] = np.sum(changing[:, step:] * changing[:, :-step], axis=0)
        slow = np.clip(self._pooled(lasting) / (kept + prior) - 0.1 * whole, 0, whole - static)
        self._static = nominal * np.sqrt(static)
        return nominal * np.sqrt(np.maximum(whole - static - slow, 0)), nominal * np.sqrt(slow)

    def _misfit(self, excess: Array) -> Array:
        """What the method adds to the least-squares error, and what a blurred reference adds."""
        nominal = ratio(np.sqrt(self._sums.variance), self._curvature)
        squares = ratio(excess**2, self._sums.variance)
        usual = ratio(self._pooled(squares), self._pooled(np.ones(len(squares))))
        return nominal * np.sqrt(np.where(squares > 9 * usual, squares, usual))

    def _shrinkage(self) -> Array:
        """The squared bias towards zero that a stack's own share in its reference gives to a true change."""
        pull = np.minimum(ratio(self._sums.pull, self._curvature), 0.7)
        u, noise = np.nan_to_num(self._u), self.random**2 + self.slow**2
        true = ratio(self._pooled(u**2 - 1.5 * noise), self._pooled(np.ones(len(u))))
        return (pull / (1 - pull)) ** 2 * true.clip(0, u**2 + 4 * noise)

    def contrast(self, name: str) -> tuple[Array, Array]:
        """The stretch in one half of the coda less that in the other, with its error."""
        sums = self._sums
        size = np.sqrt(ratio(getattr(sums, f"{name}_variance"), sums.variance))
        return ratio(getattr(sums, name), self._curvature), size * self.error

    def estimates(self, min_coherence: float) -> Estimates:
        picks = self._picks
        low = (picks.flag == Flag.GOOD) & ~(self.coherence >= np.maximum(min_coherence, self.chance))
        flag = np.where(low, Flag.LOW_COHERENCE, picks.flag).astype(np.int8)
        return picks._replace(dvv_error=self.error * (1 + picks.dvv), coherence=self.coherence, flag=flag)
