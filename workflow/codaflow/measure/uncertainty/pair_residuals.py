"""Checking a method's picks for one pair against the pair's correlations, whatever the method."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import weighted_mean
from codaflow.measure.coda.chance import chance_level, freedom, without_own_share
from codaflow.measure.coda.conditioning import unit_rows
from codaflow.measure.coda.stretching import Stretcher, stretch_rows, stretch_slope
from codaflow.measure.pair.coda_pair import CodaPair, PairResult, References
from codaflow.measure.pair.reference_state import ReferenceState
from codaflow.measure.uncertainty.budget import ResidualSums, independent_step
from codaflow.measure.uncertainty.residuals import ResidualProjector, Residuals
from codaflow.results.flags import Flag

_ENOUGH_PICKS = 0.3  # with fewer significant picks, a pair is too noisy to be de-stretched by its own


class PairResiduals:
    """``aligned`` holds the pair's rows with the stretch ``undone`` taken out.

    The picks' flags are corrected in place.
    """

    def __init__(self, pair: CodaPair, found: PairResult) -> None:
        self._pair, self._found, data = pair, found, pair.data
        self._used = used = found.references or pair.single_reference()
        self._u, self._chained = np.log1p(found.estimates.dvv), found.references is not None
        self._stacks, windows = pair.stacks()
        self._codas = self._stacks[:, pair.in_coda]
        # The amplitude with which each stack is part of its own reference.
        self._part = pair.stacked(used.own / data.count) * windows
        norms = np.linalg.norm(used.values[:, pair.in_coda], axis=1)[used.index]
        self._alone = self._is_whole_reference(norms)
        self._share = ~self._alone * self._part * np.linalg.norm(self._codas, axis=1) / (norms + 1e-30)
        middle = used.values[len(used.values) // 2]
        self.freedom = freedom(self._codas[pair.typical], middle[pair.in_coda])
        if pair.standard and pair.is_causal:
            self.freedom = pair.standard.freedom
        curvature = self._curvature(middle[None])
        self.cycle = 2 * math.pi / math.sqrt(curvature)  # the stretch that moves the coda by a period
        self._cycles = 2 * pair.grid()[-1] / self.cycle
        self._own_curvature = 0.0 if self._chained else self._curvature(self._stacks[pair.typical])
        self._chance = chance_level(self.freedom, self._cycles)
        self._check_reversals()
        coherence = without_own_share(found.estimates.coherence, self._share, self._own_curvature, self._u)
        self._trusted = np.isfinite(self._u) & (coherence > self._chance)
        self.undone, self.aligned = np.zeros(len(data.rows)), data.values
        is_known = pair.standard is not None and pair.standard.is_trusted
        if self._trusted.mean() >= _ENOUGH_PICKS or (is_known and self._trusted.any()):
            self.undone = np.interp(data.rows, data.rows[self._trusted], self._u[self._trusted])
            self.aligned = stretch_rows(data.values, data.lag, -self.undone)
        else:
            self._trusted[:] = False

    def standard(self) -> ReferenceState:
        pair = self._pair
        if pair.standard:
            return pair.standard
        count = pair.data.count[pair.in_reference]
        means = self._used.values[0], weighted_mean(self.aligned[pair.in_reference], count)
        return ReferenceState(
            *means, pair.spectrum, float(count.sum()), self.freedom, bool(self._trusted.any())
        )

    def _is_whole_reference(self, norms: NDArray[np.float32]) -> NDArray[np.bool_]:
        """The stacks that were chosen as the reference by themselves. They are right by definition."""
        whole = self._part * np.linalg.norm(self._codas, axis=1) > 0.999 * norms
        whole &= self._found.estimates.coherence > 0.999
        return whole & (not self._chained and not self._pair.in_reference.all())

    def _curvature(self, values: NDArray[np.float32]) -> float:
        some, in_coda = values[:: 1 + len(values) // 32], self._pair.in_coda
        slopes, codas = stretch_slope(some, self._pair.data.lag)[:, in_coda], some[:, in_coda]
        return max(float(np.mean(np.vecdot(slopes, slopes) / (np.vecdot(codas, codas) + 1e-30))), 1e-6)

    def _check_reversals(self) -> None:
        """A deep trough is no reversal if noise could make it, or if a higher peak lies beyond the search."""
        estimates, pair, grid = self._found.estimates, self._pair, self._pair.grid()
        if not len(suspects := np.flatnonzero(estimates.flag == Flag.REVERSED)):
            return
        wide = np.linspace(-1, 1, 2 * len(grid) + 1) * min(grid[-1] + 1.25 * self.cycle, 0.5)
        chance = chance_level(self.freedom, self._cycles, 1e-5)
        stretcher = Stretcher(pair.data.lag, pair.in_coda, wide)
        for index in np.unique(self._used.index[suspects]):
            rows = suspects[self._used.index[suspects] == index]
            matrix = stretcher.similarity(unit_rows(self._codas[rows]), self._used.values[index])
            depth = -estimates.coherence[rows]
            beyond = (matrix.max(axis=1) > depth) | (pair.data.pair.kind == "auto")
            reasons = [beyond & (matrix.max(axis=1) > self._chance), beyond | (depth < chance)]
            flag = np.select(reasons, [Flag.GRID_EDGE, Flag.LOW_COHERENCE], Flag.REVERSED)
            within = matrix[:, np.abs(wide) <= grid[-1]].max(axis=1)
            estimates.flag[rows] = flag
            estimates.coherence[rows] = np.where(flag == Flag.REVERSED, -depth, within)

    def evidence(self, join_variance: NDArray[np.float64]) -> ResidualSums:
        pair, estimates = self._pair, self._found.estimates
        found, undone = self._residuals(), pair.stacked(self.undone)
        # Only the noise in a stack's own share pulls: its signal is part of what all the stacks share.
        noise = np.maximum(found.own_curvature - found.curvature**2 / found.full_curvature, 0)
        pull = ~self._alone * self._part * found.scale * noise
        # One noisy row's own curvature can be near zero, and is no guide.
        curvature = np.maximum(found.curvature, 0.05 * found.full_curvature).clip(np.median(found.curvature))
        gain, variance = np.ones(len(pull)), found.variance.astype(float)
        if self._chained:
            # The references were de-stretched by the picks, so a stack's own share follows its pick.
            gain, pull = 1 + self._trusted * np.minimum(pull / curvature, 1), 0 * pull
        if self._alone.any():
            variance[self._alone] = np.median(variance[~self._alone]) if not self._alone.all() else 0
        count = estimates.count * (estimates.flag != Flag.REVERSED).astype(float)
        weight = count if self._found.weight is None else np.nan_to_num(self._found.weight) / curvature
        # How far the pick is from the plain least-squares one.
        excess = np.nan_to_num(weight * (found.curvature * (self._u - undone) - found.score + pull * undone))
        variance *= (weight * gain) ** 2
        replicates = (weight * gain) * found.replicates.T
        terms = (
            count,
            *(count * term for term in (self._share, self._own_curvature, self._cycles, self._neighbours())),
            count**2 / self.freedom,
            weight,
            *(weight * term for term in (found.match, found.curvature, found.full_curvature, pull)),
            excess,
            excess * self._trusted,
            np.sqrt(variance),
            variance,
            variance * found.kept * ~self._alone,
            np.sum(replicates**2, axis=0),
            weight**2 * join_variance,
            *(weight * found.contrasts.T),
            *(variance * found.contrast_variances.T),
            replicates,
        )
        return ResidualSums._make(terms)

    def _residuals(self) -> Residuals:
        pair, used = self._pair, self._used
        if not self._chained:
            used = References(self.standard().aligned[None], used.index, used.own)
        probe = ResidualProjector(used.values, pair.data.lag, pair.in_coda, pair.coda[1] - pair.coda[0])
        found = probe.residuals(pair.stacked(self.aligned), used.index)
        if len(used.values) > 1:
            # Each link between references has an error, and these add up along the chain.
            links = probe.residuals(used.values[1:], np.arange(len(used.values) - 1))
            steps = links.replicates / np.maximum(links.curvature, 0.05 * links.full_curvature)[:, None]
            drift = np.cumsum([0 * steps[0], *steps], axis=0)[used.index]
            found.replicates[:] += found.curvature[:, None] * (drift - drift.mean(axis=0))
        return found

    def _neighbours(self) -> NDArray[np.float64]:
        """Each stack's coefficient with the next ones that share no data with it, without any stretch."""
        step, codas = independent_step(self._pair.width), unit_rows(self._codas)
        alike = np.vecdot(codas[step:], codas[:-step])
        if not len(alike):
            return np.zeros(len(codas))
        places = np.arange(len(codas))
        return (alike[np.minimum(places, len(alike) - 1)] + alike[np.maximum(places - step, 0)]) / 2.0
