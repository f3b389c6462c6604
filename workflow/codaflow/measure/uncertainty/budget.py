"""The error, coherence and flag of each value of a series, from the sums over its pairs.

    error² = random² + 1.8·slow² + static² + misfit² + joins²

The first three parts come from the residuals. The *nominal* error is the score's standard deviation over the
curvature. It follows the noise of each stack, but takes all frequencies and pairs as independent. The
replicates make no such assumption, but ten of them give only a rough variance. So the nominal error is
multiplied by a factor, which compares the two over the neighbouring stacks.
"""

from __future__ import annotations

import numpy as np

from codaflow.core.statistics import ratio
from codaflow.measure.coda.chance import chance_level, without_own_share
from codaflow.measure.series import Estimates
from codaflow.measure.uncertainty.pooling import independent_step, pooled_sum
from codaflow.measure.uncertainty.sums import Array, ResidualSums
from codaflow.results.flags import Flag

# The slow part of an error rests on a few bands alone, so its variance is stated at about its upper quartile.
SLOW_MARGIN = 0.8
_PRIOR_STACKS = 0.5  # in the factor, the nominal error counts as this many stacks beside the replicates
_LASTING_BY_CHANCE = 0.1  # the share of the variance that can seem to last, although it does not


class ErrorBudget:
    """The parts of the error of ``picks``. Every array is (row,), and errors are in u = ln(1 + dv/v).

    ``width`` is the length of the moving stack, in intervals. With ``one_pick``, the series was picked from
    one similarity matrix: a pair's, or the stack of several pairs'. Otherwise it combines the pairs' own
    picks, whose coherence is already final.

    Attributes:
        error: The standard error. NaN where there is no pick.
        random: The part that is new in each stack.
        slow: The part that lasts from one stack to the next, as when the coda itself changes.
        misfit: The part that the method, or a blurred reference, adds to a least-squares fit.
        coherence: The correlation coefficient with the reference, without the stack's own noise in that.
        chance: The coherence that unrelated noise exceeds once in a hundred searches.
        neighbours: The correlation coefficient with the nearest independent stacks.
        neighbours_chance: The level of chance for that.
        cycle: The stretch that moves the coda by one period.
        step: How many rows are worth one independent row.
    """

    def __init__(self, picks: Estimates, sums: ResidualSums, width: float, one_pick: bool) -> None:
        self._picks = picks
        self._sums = sums
        self._u = np.log1p(picks.dvv)
        self._has_pick = np.isfinite(self._u) & (sums.variance > 0)
        self._full_curvature = ratio(sums.full_curvature, sums.weight)
        self._coda_samples = np.maximum(ratio(sums.count**2, sums.chance_variance), 3)  # independent ones

        self.step = independent_step(width)
        self.cycle = 2 * np.pi * np.sqrt(ratio(1, self._full_curvature))
        self.neighbours = ratio(sums.neighbours, sums.count)
        self.neighbours_chance = chance_level(self._coda_samples, 0)
        self.coherence, self.chance, peak = self._of_one_pick() if one_pick else self._of_many_picks()

        self._curvature = self._peak_curvature(peak)
        self._nominal = ratio(np.sqrt(sums.variance), self._curvature)
        self.random, self.slow, static = self._scatter()
        self.misfit = self._misfit(one_pick)
        variance = (
            self.random**2
            + (1 + SLOW_MARGIN) * self.slow**2
            + static**2
            + self.misfit**2
            + ratio(sums.join_variance, sums.weight**2)
        )
        self.error = np.where(self._has_pick, np.sqrt(variance), np.nan)

    def _of_one_pick(self) -> tuple[Array, Array, Array]:
        """The coherence, its level of chance, and the height of the similarity's peak."""
        picks, sums = self._picks, self._sums
        share = ratio(sums.share, sums.count)
        unshared = without_own_share(picks.coherence, share)
        coherence = np.where(picks.flag == Flag.REVERSED, picks.coherence, unshared)
        chance = chance_level(self._coda_samples, ratio(sums.cycles, sums.count))
        return coherence, chance, picks.coherence

    def _of_many_picks(self) -> tuple[Array, Array, Array]:
        """The same where every pair finds its own best match. More pairs only narrow the spread about it."""
        sums, coherence = self._sums, self._picks.coherence
        pairs = np.maximum(ratio(sums.deviation**2, sums.variance), 1)
        cycles = ratio(sums.cycles, sums.count)
        usual = chance_level(self._coda_samples / pairs, cycles, 0.5)
        seldom = chance_level(self._coda_samples / pairs, cycles, 0.01)
        chance = usual + (seldom - usual) / np.sqrt(pairs)
        peak = np.sqrt(np.maximum(coherence.clip(0) ** 2 - usual**2, 0))
        return coherence, chance, peak

    def _pooled(self, values: Array) -> Array:
        """The sum over the picks near each one."""
        return pooled_sum(np.where(self._has_pick, values, 0), self.step)

    def _pooled_mean(self, values: Array) -> Array:
        return ratio(self._pooled(values), self._pooled(np.ones(len(values))))

    def _peak_curvature(self, peak: Array) -> Array:
        """weight × the curvature of the similarity at its peak: what turns a summed score into a stretch.

        One noisy stack's own curvature is unreliable. So this is its peak's height, times the curvature per
        height of the stacks near it.
        """
        sums, full_curvature = self._sums, self._full_curvature
        match = ratio(sums.match, sums.weight)
        height = np.maximum(np.fmax(match, peak), self._coda_samples**-0.5)
        sharpness = ratio(self._pooled(ratio(sums.curvature, sums.weight)), self._pooled(match))
        curvature = sums.weight * height * sharpness.clip(0.2 * full_curvature, 1.5 * full_curvature)
        # Strong noise also blunts or sharpens the peak, and on average the blunting counts more. The factor
        # was fitted to synthetic noise: ``python -m tests.benchmarks.trust errors`` checks it.
        phase_variance = full_curvature * ratio(sums.variance, curvature**2)  # in radians²
        return curvature / np.sqrt(np.minimum(1 + 2.5 * phase_variance, 2))

    def _scatter(self) -> tuple[Array, Array, Array]:
        """The errors that the replicates show: random, slow and static.

        The static part is the same at all times. It is the noise in a short fixed reference.
        """
        sums, step, nominal = self._sums, self.step, self._nominal
        # In units of the nominal error. If that were right, the sum of their squares would be ``expected``.
        replicates = ratio(sums.replicates, np.sqrt(sums.variance))  # (replicate, row)
        prior = _PRIOR_STACKS * step
        expected = self._pooled(ratio(sums.kept_variance, sums.variance)) + prior

        # Each of the factors below is a variance over the nominal one. The total is Σρ² / expected.
        total_factor = (self._pooled(np.sum(replicates**2, axis=0)) + prior) / expected

        # Static: the same sum for each replicate's mean through the record.
        stretches = ratio(sums.replicates, self._curvature)[:, self._has_pick]
        mean_stretch = stretches.sum(axis=1) / max(self._has_pick.sum(), 1)
        means = ratio(mean_stretch[:, None], nominal)
        static_factor = np.minimum(self._pooled(np.sum(means**2, axis=0)) / expected, total_factor)

        # Slow: Σρ(t)·ρ(t − step). Noise drops out of the product of two stacks that share no data.
        changing = np.where(self._has_pick, replicates - means, 0)
        products = np.zeros(len(nominal))
        products[step:] = np.sum(changing[:, step:] * changing[:, :-step], axis=0)
        slow_factor = self._pooled(products) / expected - _LASTING_BY_CHANCE * total_factor
        slow_factor = np.clip(slow_factor, 0, total_factor - static_factor)

        # Random: the rest.
        random_factor = np.maximum(total_factor - static_factor - slow_factor, 0)
        return (
            nominal * np.sqrt(random_factor),
            nominal * np.sqrt(slow_factor),
            nominal * np.sqrt(static_factor),
        )

    def _misfit(self, one_pick: bool) -> Array:
        """How far the picks usually are from least-squares picks against a sharp reference.

        A pick that is over three times as far off as is usual keeps its own distance.
        """
        sums = self._sums
        # A stack of matrices does not use the pairs' own picks, so a chance pick of one pair does no harm.
        excess = sums.trusted_excess if one_pick and sums.has_several_pairs() else sums.excess
        squares = ratio(excess**2, sums.variance)
        usual = self._pooled_mean(squares)
        return self._nominal * np.sqrt(np.where(squares > 9 * usual, squares, usual))

    def contrast(self, name: str) -> tuple[Array, Array]:
        """The stretch in one half of the coda less that in the other, and its error.

        ``name`` is ``sides`` for positive less negative lags, or ``lapses`` for late less early lags.
        """
        difference = ratio(getattr(self._sums, name), self._curvature)
        relative_error = np.sqrt(ratio(getattr(self._sums, f"{name}_variance"), self._sums.variance))
        return difference, relative_error * self.error

    def replicates(self) -> Array:
        """(replicate, row) in u. A stretch leaves them at zero. Their squares add up to about error²."""
        return ratio(self._sums.replicates, self._curvature)

    def estimates(self, min_coherence: float) -> Estimates:
        """The picks with their errors as dv/v, their coherence, and a flag where that is too low."""
        picks = self._picks
        is_coherent = self.coherence >= np.maximum(min_coherence, self.chance)
        is_low = (picks.flag == Flag.GOOD) & ~is_coherent
        flag = np.where(is_low, Flag.LOW_COHERENCE, picks.flag).astype(np.int8)
        return picks._replace(dvv_error=self.error * (1 + picks.dvv), coherence=self.coherence, flag=flag)
