"""Comparing one pair's stacks with their references after a method has picked them, whatever the method."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import weighted_mean
from codaflow.measure.coda.chance import chance_level, freedom, without_own_share
from codaflow.measure.coda.conditioning import unit_rows
from codaflow.measure.coda.own_noise import coda_lengths
from codaflow.measure.coda.stretching import Stretcher, stretch_rows, stretch_slope
from codaflow.measure.pair.coda_pair import CodaPair, PairResult
from codaflow.measure.pair.reference_state import ReferenceState
from codaflow.measure.uncertainty.pooling import independent_step
from codaflow.measure.uncertainty.residuals import ResidualProjector, Residuals
from codaflow.measure.uncertainty.sums import Array, ResidualSums
from codaflow.results.flags import Flag

_ENOUGH_PICKS = 0.3  # with a smaller share of trusted picks, a pair is too noisy to be aligned by its own
# A moving reference's zero wanders further than its steps show. The factor was fitted to synthetic codas:
# ``python -m tests.benchmarks.monitors moving`` checks it.
_MOVING_DRIFT = 1.4
_LEAST_CURVATURE = 0.05  # of the reference's own


class PairResiduals:
    """A pair's rows with their measured stretch removed, and the sums that give the errors.

    The flags of ``result`` are corrected in place, where a stack only seemed to be upside down.

    Attributes:
        undone: (row,) The stretch u that is removed from each row. Between trusted picks it is interpolated.
            It is zero for a pair with too few of them.
        aligned: (row, lag) The rows without that stretch.
        freedom: The number of independent samples in the coda.
    """

    def __init__(self, pair: CodaPair, result: PairResult) -> None:
        self._pair = pair
        self._result = result
        self._u = np.log1p(result.estimates.dvv)
        self._has_many_references = result.references is not None
        self._references = result.references or pair.single_reference()
        stacks, windows = pair.stacks()
        self._codas = stacks[:, pair.in_coda]
        self._lone_share = self._share_left_in()
        self._is_reference = self._stacks_that_are_the_reference(windows)

        # A moving reference starts at the zero of dv/v. Multiple references have it at their mean.
        self._is_moving = result.level_variance is not None
        typical = 0 if self._is_moving else len(self._references.values) // 2
        typical_reference = self._references.values[typical]
        if pair.reference_state and pair.is_causal:
            self.freedom = pair.reference_state.freedom
        else:
            self.freedom = freedom(self._codas[pair.typical], typical_reference[pair.in_coda])
        self._cycle = 2 * math.pi / math.sqrt(self._self_curvature(typical_reference[None]))
        self._cycles = 2 * pair.grid()[-1] / self._cycle
        self._chance = chance_level(self.freedom, self._cycles)

        self._check_reversals()
        self._is_trusted = self._trusted_picks()
        self.undone = np.zeros(len(stacks))
        self.aligned = pair.data.values
        if self._is_trusted.any():
            rows = pair.data.rows
            self.undone = np.interp(rows, rows[self._is_trusted], self._u[self._is_trusted])
            self.aligned = stretch_rows(pair.data.values, pair.data.lag, -self.undone)

    def _share_left_in(self) -> Array:
        """(row,) The amplitude of each stack in its reference, where its noise could not be taken out."""
        pair, references = self._pair, self._references
        factor = pair.lone_factor(references, self._result.own_noise)
        reference_length = np.linalg.norm(references.values[:, pair.in_coda], axis=1)[references.index]
        return factor * np.linalg.norm(self._codas, axis=1) / (reference_length + 1e-30)

    def _stacks_that_are_the_reference(self, windows: Array) -> NDArray[np.bool_]:
        """(row,) Those that have all rows of a fixed reference, and no others. They have no residual."""
        pair = self._pair
        if self._has_many_references or pair.in_reference.all():
            return np.zeros(len(windows), bool)
        share_of_stack = pair.stacked(np.where(pair.in_reference, 1.0, 0.0))
        share_of_reference = pair.stacked(self._references.own / pair.data.count) * windows
        return np.minimum(share_of_stack, share_of_reference) > 0.999

    def _self_curvature(self, values: NDArray[np.float32]) -> float:
        """The mean curvature of the similarity of some of ``values`` (row, lag) to themselves."""
        some = values[:: 1 + len(values) // 32]
        codas = some[:, self._pair.in_coda]
        slopes = stretch_slope(some, self._pair.data.lag)[:, self._pair.in_coda]
        curvatures = np.vecdot(slopes, slopes) / (np.vecdot(codas, codas) + 1e-30)
        return max(float(np.mean(curvatures)), 1e-6)

    def _check_reversals(self) -> None:
        """A deep trough is no reversal if noise could make it, or if a higher peak lies beyond the search."""
        estimates, pair, references = self._result.estimates, self._pair, self._references
        suspects = np.flatnonzero(estimates.flag == Flag.REVERSED)
        if not len(suspects):
            return
        grid = pair.grid()
        wide_grid = np.linspace(-1, 1, 2 * len(grid) + 1) * min(grid[-1] + 1.25 * self._cycle, 0.5)
        stretcher = Stretcher(pair.data.lag, pair.in_coda, wide_grid)
        own_similarity = np.zeros((len(self._codas), 1), np.float32)
        if self._result.own_noise is not None:
            lengths = coda_lengths(pair.stacks()[0], references.values, references.index, pair.in_coda)
            own_similarity = self._result.own_noise.similarity(
                pair.data.lag, pair.in_coda, wide_grid, lengths
            )
        deepest_by_chance = chance_level(self.freedom, self._cycles, 1e-5)
        for index in np.unique(references.index[suspects]):
            rows = suspects[references.index[suspects] == index]
            similarity = stretcher.similarity(unit_rows(self._codas[rows]), references.values[index])
            similarity -= own_similarity[rows]
            peak = similarity.max(axis=1)
            depth = -estimates.coherence[rows]
            # An autocorrelation cannot change its sign.
            is_upright = (peak > depth) | (pair.data.pair.kind == "auto")
            flag = np.select(
                [is_upright & (peak > self._chance), is_upright | (depth < deepest_by_chance)],
                [Flag.GRID_EDGE, Flag.LOW_COHERENCE],
                Flag.REVERSED,
            )
            peak_within_search = similarity[:, np.abs(wide_grid) <= grid[-1]].max(axis=1)
            estimates.flag[rows] = flag
            estimates.coherence[rows] = np.where(flag == Flag.REVERSED, -depth, peak_within_search)

    def _trusted_picks(self) -> NDArray[np.bool_]:
        """(row,) The picks that are better than chance; none at all if they are too few."""
        coherence = self._result.estimates.coherence
        coherence = without_own_share(coherence, self._lone_share)
        is_trusted = np.isfinite(self._u) & (coherence > self._chance)
        earlier = self._pair.reference_state
        if is_trusted.mean() >= _ENOUGH_PICKS or (earlier and earlier.is_trusted):
            return is_trusted
        return np.zeros(len(is_trusted), bool)

    def reference_state(self) -> ReferenceState:
        """What later parts of the record need to know of the single reference."""
        pair = self._pair
        if pair.reference_state:
            return pair.reference_state
        count = pair.data.count[pair.in_reference]
        return ReferenceState(
            reference=self._references.values[0],
            aligned=weighted_mean(self.aligned[pair.in_reference], count),
            spectrum=pair.spectrum,
            windows=float(count.sum()),
            freedom=self.freedom,
            is_trusted=bool(self._is_trusted.any()),
        )

    def sums(self, join_variance: Array) -> ResidualSums:
        """The pair's terms of the sums. ``join_variance`` (row,) is what joined sensors add to u's."""
        estimates = self._result.estimates
        residuals = self._residuals()
        if self._result.level_variance is not None:
            join_variance = join_variance + self._result.level_variance
        # One noisy stack's own curvature can be near zero, and is no guide.
        curvature = np.maximum(residuals.curvature, _LEAST_CURVATURE * residuals.full_curvature)
        curvature = np.maximum(curvature, np.median(residuals.curvature))

        count = np.where(estimates.flag == Flag.REVERSED, 0.0, estimates.count)
        weight = count
        if self._result.weight is not None:
            # The method's weight is that of a stretch. These sums are of scores, which are curvature × that.
            weight = np.nan_to_num(self._result.weight) / curvature

        variance = weight**2 * self._score_variance(residuals)
        replicates = weight * residuals.replicates.T.astype(float)

        # The least-squares pick is undone + score / curvature. This is the method's pick less that one, times
        # the curvature.
        excess = residuals.curvature * (self._u - self._pair.stacked(self.undone)) - residuals.score
        excess = np.nan_to_num(weight * excess)
        return ResidualSums(
            count=count,
            share=count * self._lone_share,
            cycles=count * self._cycles,
            neighbours=count * self._neighbour_coherence(),
            chance_variance=count**2 / self.freedom,
            weight=weight,
            match=weight * residuals.match,
            curvature=weight * residuals.curvature,
            full_curvature=weight * residuals.full_curvature,
            excess=excess,
            trusted_excess=np.where(self._is_trusted, excess, 0),
            deviation=np.sqrt(variance),
            variance=variance,
            kept_variance=np.where(self._is_reference, 0, variance * residuals.kept),
            own_scatter=np.sum(replicates**2, axis=0),
            join_variance=weight**2 * join_variance,
            sides=weight * residuals.contrasts[:, 0],
            lapses=weight * residuals.contrasts[:, 1],
            sides_variance=variance * residuals.contrast_variances[:, 0],
            lapses_variance=variance * residuals.contrast_variances[:, 1],
            replicates=replicates,
        )

    def _residuals(self) -> Residuals:
        """Of the aligned stacks. A single reference is made again from the aligned rows, to be sharp."""
        pair, index = self._pair, self._references.index
        references = self._references.values
        if not self._has_many_references:
            references = self.reference_state().aligned[None]
        projector = ResidualProjector(references, pair.data.lag, pair.in_coda, pair.coda[1] - pair.coda[0])
        stacks = pair.stacked(self.aligned)
        residuals = projector.residuals(stacks, index)
        residuals = self._without_own_noise(residuals, coda_lengths(stacks, references, index, pair.in_coda))
        if len(references) > 1:
            # The step from each reference to the next has an error too, and these add up along the chain.
            of_steps = projector.residuals(references[1:], np.arange(len(references) - 1))
            step_curvature = np.maximum(of_steps.curvature, _LEAST_CURVATURE * of_steps.full_curvature)
            steps = of_steps.replicates / step_curvature[:, None]
            drift = np.cumsum([np.zeros_like(steps[0]), *steps], axis=0)[index]
            drift = _MOVING_DRIFT * drift if self._is_moving else drift - drift.mean(axis=0)
            residuals.replicates[:] += residuals.curvature[:, None] * drift
        return residuals

    def _without_own_noise(self, residuals: Residuals, lengths: NDArray[np.float32]) -> Residuals:
        """The match and the curvature as the method saw them. ``lengths`` is from ``coda_lengths``."""
        pair, own_noise = self._pair, self._result.own_noise
        if own_noise is None:
            return residuals
        noise = own_noise.values[:, pair.in_coda]
        slopes = stretch_slope(own_noise.values, pair.data.lag)[:, pair.in_coda]
        return residuals._replace(
            match=residuals.match - own_noise.weighted(np.vecdot(noise, noise)) / lengths,
            curvature=residuals.curvature - own_noise.weighted(np.vecdot(slopes, slopes)) / lengths,
        )

    def _score_variance(self, residuals: Residuals) -> Array:
        """A stack that is the whole reference has no residual, and takes the usual variance of the others."""
        variance = residuals.variance.astype(float)
        if self._is_reference.any():
            others = variance[~self._is_reference]
            variance[self._is_reference] = np.median(others) if len(others) else 0
        return variance

    def _neighbour_coherence(self) -> Array:
        """Each stack's coefficient with the nearest stacks that share no data with it, with no stretch."""
        step = independent_step(self._pair.shared_rows)
        codas = unit_rows(self._codas)
        with_later = np.vecdot(codas[step:], codas[:-step])
        if not len(with_later):
            return np.zeros(len(codas))
        rows = np.arange(len(codas))
        later = with_later[np.minimum(rows, len(with_later) - 1)]
        earlier = with_later[np.maximum(rows - step, 0)]
        return (later + earlier) / 2.0
