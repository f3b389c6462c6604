"""The products of an array's rows with their templates: the scores, and all that their errors need.

Everything here is linear in a row, or is a variance. So it is found for each row, and stacked afterwards.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.core.statistics import ratio
from codaflow.measure.coda.stretching import Resampler, stretch_slope, upsample
from codaflow.measure.methods.likelihood_noise import (
    Array,
    ArrayNoise,
    CodaSpace,
    LagSpectra,
    half_cosine,
    product,
)
from codaflow.measure.methods.likelihood_references import NO_FOLD, Folds, WienerFilter
from codaflow.measure.uncertainty.residuals import REPLICATES, replicate_of

_LEAST_HALF = 0.05  # of the information, in each half of a contrast
_FADE_PERIODS = 3  # of the band's lowest frequency
_BEYOND_BAND = 1.4  # times its highest frequency: the correlations hold nothing above
_ROWS_AT_ONCE = 256


class RowScores(NamedTuple):
    """Each is (row,) unless stated, and is that of one correlation window. Its unit is the template's."""

    scores: Array
    """(row, stretch): the product with the template at each trial stretch. It is zero at the pick."""
    information: Array
    """How fast the reference's own score falls with the stretch."""
    amplitude: Array
    """That, times the row's amplitude over the reference's."""
    left: Array
    """The score of the aligned row."""
    replicates: Array
    """(row, replicate): that score in each set of bands, after the fitted stretch is taken out."""
    contrasts: Array
    """(row, 2): that score at the positive lags less the negative, and at the late lags less the early."""
    variances: Array
    """(row, 4): of the score, of the replicates together, and of the two contrasts."""

    @classmethod
    def zeros(cls, rows: int, stretches: int) -> RowScores:
        """To be filled in."""
        shapes = (stretches,), (), (), (), (REPLICATES,), (2,), (4,)
        return cls._make(np.zeros((rows, *shape), np.float32) for shape in shapes)


class Axes:
    """What all templates of an array share.

    ``in_coda`` (pair, lag) marks each pair's coda on the axis of ``spectra``, ``last_lags`` (pair,) are the
    ends of their correlations in s, and ``grid`` has the trial stretches u.

    Attributes:
        comb: (replicate, frequency) Marks the bands of each replicate.
        fade: (pair, lag) Takes the correlations smoothly to zero at their ends.
        coda_taper: (pair, lag) Does the same for their codas.
    """

    def __init__(
        self,
        pairs: Sequence[Pair],
        spectra: LagSpectra,
        in_coda: NDArray[np.bool_],
        last_lags: NDArray[np.float64],
        coda_length: float,
        grid: NDArray[np.float64],
    ) -> None:
        self.pairs = pairs
        self.spectra = spectra
        self.in_coda = in_coda
        self.last_lags = last_lags
        self.grid = grid
        self.comb = np.eye(REPLICATES)[
            replicate_of(spectra.frequency, coda_length)
        ].T  # (replicate, frequency)

        lag = spectra.lag
        # Where a correlation is cut, its strong frequencies would leak into the weak ones.
        coda_ends = np.where(in_coda, np.abs(lag), 0).max(axis=1, keepdims=True)
        least_fade = min(_FADE_PERIODS / spectra.band[0], coda_length / 4)
        fade_length = np.maximum(last_lags[:, None] - coda_ends, least_fade)
        self.fade = half_cosine((last_lags[:, None] - np.abs(lag)) / fade_length)
        coda_starts = np.where(in_coda, np.abs(lag), np.inf).min(axis=1, keepdims=True)
        from_end = np.minimum(np.abs(lag) - coda_starts, coda_ends - np.abs(lag)) + lag[1] - lag[0]
        self.coda_taper = half_cosine(from_end / least_fade)

        # A template has sharp ends. Their highest frequencies meet no data, but would ring when stretched.
        nyquist = spectra.frequency[-1]
        passed = np.clip(_BEYOND_BAND * spectra.band[1], 0.6 * nyquist, 0.9 * nyquist)
        self._low_pass = half_cosine((nyquist - spectra.frequency) / (nyquist - passed))
        self._resample = Resampler(lag, np.exp(grid)[:, None] * lag)

    def scores(self, values: Array, template: Array) -> Array:
        """(row, stretch) The product of ``values`` (row, pair, lag) with each stretched ``template``."""
        scores = np.zeros((len(values), len(self.grid)), np.float32)
        for number, fine in enumerate(upsample(self.spectra.filtered(template, self._low_pass))):
            if template[number].any():
                scores += values[:, number] @ self._resample(fine).T
        return scores


class Expected:
    """What a reference's ``folds`` let us expect of the rows in each of the folds ``left_out`` (set,).

    Attributes:
        is_known: (pair,) Whether the reference has the pair, and the autocorrelations of both its channels.
        mean: (pair, lag) The whole reference, with less weight where it is noisy.
        references: (set, pair, lag) The reference without each fold.
        changes: (set, pair, lag) Their change for a unit of stretch, with the same weights, and in the band.
    """

    def __init__(self, axes: Axes, folds: Folds, left_out: NDArray[np.intp]) -> None:
        self.left_out = left_out
        held = {pair for pair, windows in zip(axes.pairs, folds.windows.sum(axis=0), strict=True) if windows}
        needed = [{pair, Pair(pair.first, pair.first), Pair(pair.second, pair.second)} for pair in axes.pairs]
        self.is_known = np.array([pairs <= held for pairs in needed])

        spectra = axes.spectra
        folds = folds._replace(means=folds.means * axes.fade)
        references, windows = folds.without(np.r_[NO_FOLD, left_out])
        weighted = WienerFilter(folds, axes.pairs, axes.in_coda, spectra)(references, windows)
        self.mean = weighted[0]
        self.references = references[1:]
        self.changes = spectra.filtered(stretch_slope(weighted[1:], spectra.lag), spectra.in_band)


class Templates:
    """The templates of one reference, for rows in which the same pairs are ``present`` (pair,).

    There is one for each of the folds that are ``left_out`` (set,). The noise is that of the channels that
    these pairs have, so a gap in one channel leaves the best template for the others.
    """

    def __init__(
        self, axes: Axes, expected: Expected, present: NDArray[np.bool_], left_out: NDArray[np.intp]
    ) -> None:
        self._axes = axes
        self._left_out = left_out
        channels = {channel for pair in compress(axes.pairs, present) for channel in pair}
        self._used = np.array([set(pair) <= channels for pair in axes.pairs]) & expected.is_known
        pairs = list(compress(axes.pairs, self._used))
        self._is_auto = np.array([pair.kind == "auto" for pair in pairs])
        self._in_coda = (axes.in_coda & present[:, None])[self._used]

        chosen = np.ix_(np.searchsorted(expected.left_out, left_out), self._used)
        self._references = expected.references[chosen]
        self._changes = expected.changes[chosen]
        self._noise = ArrayNoise(pairs, expected.mean[self._used], axes.last_lags[self._used], axes.spectra)
        self._templates = self._noise.templates(self._changes, CodaSpace(self._in_coda, self._references))
        self._relative_variances: Array | None = None

    def fill(
        self, result: RowScores, rows: NDArray[np.intp], fold: int, values: Array, aligned: Array
    ) -> None:
        """Score these ``rows`` of one ``fold``. ``values`` and ``aligned`` (row, pair, lag) have all rows."""
        number = int(np.flatnonzero(self._left_out == fold)[0])
        template, change = self._templates[number], self._changes[number]
        space = CodaSpace(self._in_coda, self._references[number])
        information = max(float(product(template, change)), 1e-30)
        probes = np.concatenate(
            [self._replicates(template, change, space), self._halves(template, change, space)]
        )
        if self._relative_variances is None:  # they hardly differ between the folds
            of_probes = product(probes, self._noise(probes)) / information
            self._relative_variances = np.r_[1, of_probes[:REPLICATES].sum(), of_probes[REPLICATES:]]

        coda = self._references[number] * space.window
        energy = np.vecdot(coda, coda)
        by_amplitude = ratio(coda, energy[:, None] * np.count_nonzero(energy)).astype(np.float32)
        probes = np.concatenate([probes, [template, by_amplitude]]).reshape(len(probes) + 2, -1)
        result.scores[rows] = self._axes.scores(values[np.ix_(rows, self._used)], template)
        result.information[rows] = information
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            batch = rows[first : first + _ROWS_AT_ONCE]
            codas = aligned[np.ix_(batch, self._used)]
            products = codas.reshape(len(batch), -1) @ probes.T
            result.replicates[batch] = products[:, :REPLICATES]
            result.contrasts[batch] = products[:, REPLICATES:-2]
            result.left[batch] = products[:, -2]
            result.amplitude[batch] = information * products[:, -1]
            level = self._noise_level(space(codas), template)
            result.variances[batch] = information * level[:, None] * self._relative_variances

    def _replicates(self, template: Array, change: Array, space: CodaSpace) -> Array:
        """(replicate, pair, lag) The template in each set of bands.

        They are blind to a stretch, and to one that grows with frequency, since neither is an error.
        """
        spectra = self._axes.spectra

        def blind_to(wave: Array, its_template: Array, probes: Array) -> Array:
            size = product(its_template, wave)
            if not size > 0:
                return probes
            return probes - (product(probes, wave) / size)[..., None, None] * its_template

        probes = blind_to(change, template, space(spectra.filtered(template, self._axes.comb[:, None])))
        offset = spectra.frequency.clip(*spectra.band) - np.mean(spectra.band)
        trend_template = blind_to(change, template, space(spectra.filtered(template, offset)))
        return blind_to(spectra.filtered(change, offset), trend_template, probes)

    def _halves(self, template: Array, change: Array, space: CodaSpace) -> Array:
        """(2, pair, lag) The templates of one half's stretch less the other's: by side, and by lapse time."""
        lag = self._axes.spectra.lag
        share_at_lag = np.abs(template * change).sum(axis=0) + 1e-30
        is_late = np.abs(lag) > np.average(np.abs(lag), weights=share_at_lag)
        has_sides = ~self._is_auto[:, None]
        information = product(template, change)
        contrasts = np.zeros((2, *template.shape), np.float32)
        for number, masks in enumerate([(has_sides & (lag > 0), has_sides & (lag < 0)), (is_late, ~is_late)]):
            halves = space(np.array([np.where(mask, template, 0) for mask in masks]))
            shares = ratio(product(halves, change), information)
            if shares.min() > _LEAST_HALF:
                contrasts[number] = halves[0] / shares[0] - halves[1] / shares[1]
        return contrasts

    def _noise_level(self, residuals: Array, template: Array) -> Array:
        """(row,) The power of ``residuals`` (row, pair, lag) over N's, at the template's frequencies."""
        spectra = self._axes.spectra
        weight = np.abs(spectra.forward(template)) ** 2
        taper = self._axes.coda_taper[self._used] * self._in_coda
        expected = np.vecdot(weight, self._noise.power) @ np.vecdot(taper, taper)
        return product(np.abs(spectra.forward(residuals * taper)) ** 2, weight) / max(expected, 1e-30)


def zero_crossing(
    scores: NDArray[np.floating], grid: NDArray[np.float64], start: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The peak of the likelihood that is reached uphill from each ``start`` (row,), and its curvature.

    ``scores`` (row, stretch) is the likelihood's slope at the u of ``grid``. Both results are (row,), and are
    NaN without a start, or if the likelihood rises to the edge of the grid.
    """
    rows = np.arange(len(scores))
    step = grid[1] - grid[0]
    nearest = np.rint((np.nan_to_num(start) - grid[0]) / step).astype(int).clip(0, len(grid) - 1)
    steps_on = np.arange(len(grid) - 1) - nearest[:, None]
    is_uphill = (steps_on >= 0) == (scores[rows, nearest] > 0)[:, None]
    is_peak = (scores[:, :-1] > 0) & (scores[:, 1:] <= 0) & is_uphill
    before = np.where(is_peak, np.abs(steps_on), len(grid)).argmin(axis=1)
    is_found = is_peak[rows, before] & np.isfinite(start)
    fall = np.where(is_found, scores[rows, before] - scores[rows, before + 1], np.nan).astype(float)
    return grid[before] + step * scores[rows, before] / fall, fall / step
