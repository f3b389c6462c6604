"""Measuring the pairs of one array together, after stretching has measured each by itself.

1. The pairs' stacked similarity gives a first pick, by which the rows are aligned.
2. The aligned rows make a sharp reference, in folds (``likelihood_references.py``).
3. Each row is scored with a template that its own fold has no part in (``likelihood_scores.py``).
4. The scores go through the moving stack.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.measure.coda.chance import chance_level
from codaflow.measure.coda.conditioning import moving_stack
from codaflow.measure.coda.denoising import svd_wiener
from codaflow.measure.coda.stretching import pick, shift_matrix, stretch_rows
from codaflow.measure.combining.levels import common_levels
from codaflow.measure.combining.sums import ALL, ArrayMember, LevelledPair, Totals
from codaflow.measure.methods import stretching
from codaflow.measure.methods.likelihood_noise import Array, LagSpectra
from codaflow.measure.methods.likelihood_references import (
    FOLDS,
    NO_FOLD,
    Folds,
    folds_of_rows,
    moving_references,
)
from codaflow.measure.methods.likelihood_scores import Axes, Expected, RowScores, Templates, zero_crossing
from codaflow.measure.uncertainty.sums import TERMS, ResidualSums
from codaflow.results.flags import Flag
from codaflow.study.measurements import CodaMeasurement, FixedReference, MultipleReferences

_ENOUGH_PICKS = 0.3  # with a smaller share of trusted picks, the rows are too noisy to be aligned
_LEAST_WINDOWS = 0.3  # of the most that a pair has in a row. With fewer, it would add more noise than signal
_MOST_CENTRING = 0.05  # of a period at the end of the coda and the top of the band
_LEAST_MATCH = 0.05


class ArrayScores(NamedTuple):
    """An array's stacks at the places ``rows`` of the time axis. Both arrays add up over arrays."""

    rows: NDArray[np.intp]
    scores: Array
    """(row, stretch)"""
    sums: Array
    """(row, term): its ``ResidualSums``."""


class JointArray:
    """The ``members`` of an array, which all have a reference.

    Attributes:
        levels: (pair,) What brings each pair's u to the zero of the array.
        folds: The single reference. None with multiple references.
    """

    def __init__(self, members: Sequence[ArrayMember], settings: CodaMeasurement) -> None:
        self._members = members
        self._settings = settings
        self._rows = np.unique(np.concatenate([member.coda_pair.data.rows for member in members]))
        self._places = [np.searchsorted(self._rows, member.coda_pair.data.rows) for member in members]
        self._axes = _axes_of(members, settings)
        self._gather()

        self.levels = np.zeros(len(members))
        self._start = self._first_picks()
        self._undone = self._stretch_to_undo()
        self._aligned = self._values.copy()
        for number, places in enumerate(self._places if self._undone.any() else ()):
            lag = self._axes.spectra.lag
            self._aligned[places, number] = stretch_rows(
                self._values[places, number], lag, -self._undone[places]
            )

        self._fold = folds_of_rows(self._in_reference)
        self.folds: Folds | None = None
        states = [member.coda_pair.reference_state for member in members]
        if states[0]:
            self.folds = Folds.unpacked([state.folds for state in states if state])
        elif not isinstance(settings.reference, MultipleReferences):
            self.folds = Folds.of(self._aligned, self._windows, self._fold, FOLDS)

    def _gather(self) -> None:
        """Put all pairs on the array's rows and lags. A row that is upside down has no windows."""
        shape = len(self._rows), len(self._members)
        lag = self._axes.spectra.lag
        self._values = np.zeros((*shape, len(lag)), np.float32)
        self._windows = np.zeros(shape)
        self._in_reference = np.zeros(len(self._rows), bool)
        is_own = np.zeros(shape, bool)  # and not of a sensor that the pair continues
        for number, (member, places) in enumerate(zip(self._members, self._places, strict=True)):
            data = member.coda_pair.data
            self._values[places, number, _within(lag, data.lag)] = data.values
            self._windows[places, number] = np.where(member.picks.flag == Flag.REVERSED, 0, data.count)
            self._in_reference[places] |= member.coda_pair.in_reference
            is_own[:, number] = member.file["count"][self._rows] > 0
        own_windows = np.where(is_own, self._windows, 0)
        self._is_present = own_windows > _LEAST_WINDOWS * own_windows.max(axis=1, keepdims=True)

    def _first_picks(self) -> NDArray[np.float64]:
        """(row,) The u at the peak of the pairs' mean similarity. Sets ``levels`` and ``_is_trusted``."""
        members, grid = self._members, self._axes.grid
        times = len(members[0].coda_pair.data.time)
        series = [member.picks.on_axis(member.coda_pair.data.rows, times) for member in members]
        if not isinstance(self._settings.reference, FixedReference):
            self.levels = common_levels(series)
        levelled = [
            LevelledPair(member.pair, member.file, its_series, level)
            for member, its_series, level in zip(members, series, self.levels, strict=True)
        ]
        totals = Totals(self._rows)
        totals.add(summand._replace(stations=()) for summand in stretching.similarities(levelled))
        picks = pick(ratio(totals.sums[ALL]["matrix"], totals.sums[ALL]["weight"][:, None]), grid)

        cycles = 2 * grid[-1] * self._axes.spectra.band[1] * self._settings.coda[1]
        chance = chance_level(sum(member.freedom for member in members), cycles)
        self._is_trusted = np.isfinite(picks.u) & (picks.coherence > chance)
        return picks.u

    def _stretch_to_undo(self) -> NDArray[np.float64]:
        """(row,) The trusted first picks, interpolated. The reference does not depend on other rows."""
        undone = np.zeros(len(self._rows))
        for chosen in (self._in_reference, ~self._in_reference):
            is_trusted = self._is_trusted & chosen
            if is_trusted.sum() > _ENOUGH_PICKS * chosen.sum():
                undone[chosen] = np.interp(
                    self._rows[chosen], self._rows[is_trusted], self._start[is_trusted]
                )
        if self._members[0].coda_pair.reference_state or not self._windows[self._in_reference].any():
            return undone
        # Zero is the mean state of the reference, although a moving stack at its end reaches beyond it. The
        # limit keeps the zero near that of the first picks, even if their reference was blurred.
        mean = np.average(undone[self._in_reference], weights=self._windows[self._in_reference].sum(axis=1))
        limit = _MOST_CENTRING / (self._axes.spectra.band[1] * self._settings.coda[1])
        return undone - np.clip(mean, -limit, limit)

    def _references(self) -> Iterator[tuple[Folds, NDArray[np.intp], NDArray[np.intp]]]:
        """Each reference, the numbers of the rows that are compared with it, and their folds."""
        reference = self._settings.reference
        if self.folds is not None:
            yield self.folds, np.arange(len(self._rows)), self._fold
        elif isinstance(reference, MultipleReferences):
            stack_seconds = self._members[0].coda_pair.data.stack_seconds
            in_coda = self._axes.in_coda
            yield from moving_references(
                self._aligned, self._windows, self._rows, in_coda, reference, stack_seconds
            )

    def _row_scores(self) -> tuple[RowScores, NDArray[np.float64]]:
        """The scores, and the windows (row,) behind each. Rows with the same pairs share their templates."""
        result = RowScores.zeros(len(self._rows), len(self._axes.grid))
        windows = np.zeros(len(self._rows))
        for folds, served, fold in self._references():
            expected = Expected(self._axes, folds, np.unique(fold))
            is_present = self._is_present[served] & expected.is_known
            patterns, pattern_of_row = np.unique(is_present, axis=0, return_inverse=True)
            for number, present in enumerate(patterns):
                if not present.any():
                    continue
                is_chosen = pattern_of_row.ravel() == number
                rows, their_fold = served[is_chosen], fold[is_chosen]
                templates = Templates(self._axes, expected, present, np.unique(their_fold))
                for left_out in np.unique(their_fold):
                    templates.fill(
                        result, rows[their_fold == left_out], left_out, self._values, self._aligned
                    )
                windows[rows] = self._windows[np.ix_(rows, present)].mean(axis=1)

        if self.folds is None:
            return result, windows
        if self.folds.windows.any(axis=1).sum() > 1:
            self.folds = self._to_one_zero(self.folds, result, windows)
            return result, windows
        # A row that is the whole reference has no residual, and takes the usual variance of the others.
        is_outside = (self._fold == NO_FOLD) & (windows > 0)
        if is_outside.any():
            result.variances[~is_outside] = np.median(result.variances[is_outside], axis=0) * [1, 0, 1, 1]
        return result, windows

    def _to_one_zero(self, folds: Folds, result: RowScores, windows: NDArray[np.float64]) -> Folds:
        """Move the scores of each fold to the zero of the whole reference. Returns it with its offsets.

        Without a fold, the reference lies off by the fold's share of any stretch that is left in the fold.
        Among n rows, that would make a change too large by up to 1 / (n − 1).
        """
        grid = self._axes.grid
        offsets = folds.offsets
        if offsets is None:
            is_in_fold = self._fold == np.arange(FOLDS)[:, None]  # (fold, row)
            weights = np.where(is_in_fold, windows, 0)
            amplitude = np.maximum(result.amplitude, _LEAST_MATCH * result.information)
            total = np.sum(weights @ amplitude)
            offsets = ratio(weights @ result.left, total)
            # The offsets take out a part of the rows' noise too.
            replicate_offsets = is_in_fold.T @ ratio(weights @ result.replicates, total)
            result.replicates[:] -= amplitude[:, None] * replicate_offsets
            result.variances[:] *= (1 - ratio(weights.sum(axis=0) * amplitude, total))[:, None] ** 2
        for number, offset in enumerate(offsets):
            is_in = self._fold == number
            result.scores[is_in] = shift_matrix(result.scores[is_in], -offset / (grid[1] - grid[0]))
        return folds._replace(offsets=offsets)

    def measure(self) -> ArrayScores:
        """The scores of the array's stacks, and the sums behind their errors."""
        of_rows, windows = self._row_scores()
        kept = np.flatnonzero(windows)
        rows, windows = self._rows[kept], windows[kept]
        if not len(rows):
            return ArrayScores(rows, of_rows.scores[kept], np.empty((0, len(TERMS)), np.float32))
        width, is_causal = self._members[0].coda_pair.width, self._settings.causal

        def stacked(values: NDArray[Any]) -> NDArray[Any]:
            means, _ = moving_stack(values.reshape(len(rows), -1), rows, windows, width, is_causal)
            return means.reshape(values.shape)

        _, stack_windows = moving_stack(np.ones((len(rows), 1), np.float32), rows, windows, width, is_causal)

        def summed(values: NDArray[Any]) -> NDArray[Any]:
            return (stacked(values).T * stack_windows).T

        of_rows = RowScores._make(column[kept] for column in of_rows)
        of_rows.variances[:] *= windows[:, None]  # a variance counts with the square of the weight
        of_stacks = RowScores._make(map(summed, of_rows))
        scores = of_stacks.scores
        u, curvature = zero_crossing(scores, self._axes.grid, self._start[kept])
        excess = np.zeros(len(rows))
        if self._settings.denoise:
            # The errors are those of the moving stack, and what the filter changes is added to them.
            scores = svd_wiener(of_rows.scores, stacked) * stack_windows[:, None].astype(np.float32)
            denoised_u, _ = zero_crossing(scores, self._axes.grid, self._start[kept])
            excess = np.where(self._is_trusted[kept], np.nan_to_num(curvature * (denoised_u - u)), 0)
        sums = _joint_sums(self._sums_of_pairs(rows), of_stacks, curvature, excess)
        return ArrayScores(rows, scores.astype(np.float32), sums.matrix())

    def _sums_of_pairs(self, rows: NDArray[np.intp]) -> ResidualSums:
        """Those of stretching, at these places of the time axis."""
        total = np.zeros((len(self._members[0].file["count"]), len(TERMS)))
        for member in self._members:
            if "evidence" in member.file:
                total[member.file["count"] > 0] += member.file["evidence"]
        return ResidualSums.of(total[rows])


def _joint_sums(
    of_pairs: ResidualSums, stacks: RowScores, curvature: NDArray[np.float64], excess: NDArray[np.float64]
) -> ResidualSums:
    """The array as one pair. Its coherence is that of its pairs, and its scores are the joint ones."""
    match = ratio(of_pairs.match, of_pairs.weight)
    full_curvature = ratio(of_pairs.full_curvature, of_pairs.weight)
    # With this weight, the curvature is about weight × match × full curvature, as it is in stretching.
    expected = np.maximum(stacks.amplitude, _LEAST_MATCH * stacks.information)
    weight = ratio(expected, np.maximum(match, _LEAST_MATCH) * full_curvature)
    variance, kept_variance, sides_variance, lapses_variance = stacks.variances.T
    variance = np.maximum(variance, (1e-8 * stacks.information) ** 2)  # single precision tells no less
    return ResidualSums.of(np.zeros((len(weight), len(TERMS))))._replace(
        count=of_pairs.count,
        share=of_pairs.share,
        cycles=of_pairs.cycles,
        neighbours=of_pairs.neighbours,
        chance_variance=of_pairs.chance_variance,
        weight=weight,
        match=weight * match,
        curvature=np.where(np.isfinite(curvature), curvature, expected),
        full_curvature=weight * full_curvature,
        excess=excess,
        trusted_excess=excess,
        deviation=np.sqrt(variance),
        variance=variance,
        kept_variance=kept_variance,
        own_scatter=np.sum(stacks.replicates**2, axis=1),
        join_variance=weight**2 * ratio(of_pairs.join_variance, of_pairs.weight**2),
        sides=stacks.contrasts[:, 0].astype(float),
        lapses=stacks.contrasts[:, 1].astype(float),
        sides_variance=sides_variance,
        lapses_variance=lapses_variance,
        replicates=stacks.replicates.T.astype(float),
    )


def _within(lag: NDArray[np.float64], its_lag: NDArray[np.float64]) -> slice:
    """Where the shorter axis ``its_lag`` lies on ``lag``."""
    first = int(np.abs(lag - its_lag[0]).argmin())
    return slice(first, first + len(its_lag))


def _axes_of(members: Sequence[ArrayMember], settings: CodaMeasurement) -> Axes:
    """With ``coda_velocity``, the pairs have different lags. The array takes the longest."""
    coda_pairs = [member.coda_pair for member in members]
    longest = max(coda_pairs, key=lambda pair: len(pair.data.lag))
    lag = longest.data.lag
    in_coda = np.zeros((len(members), len(lag)), bool)
    for number, pair in enumerate(coda_pairs):
        in_coda[number, _within(lag, pair.data.lag)] = pair.in_coda
    return Axes(
        pairs=[member.pair for member in members],
        spectra=LagSpectra(lag, longest.data.band),
        in_coda=in_coda,
        last_lags=np.array([min(-pair.data.lag[0], pair.data.lag[-1]) for pair in coda_pairs]),
        coda_length=settings.coda[1] - settings.coda[0],
        grid=longest.grid(shared=True),
    )
