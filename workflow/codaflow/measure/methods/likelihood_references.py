"""An array's references, in folds, so that no row is compared with a reference that it is part of."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.core.statistics import ratio
from codaflow.correlate.spectra import running_mean
from codaflow.measure.coda.conditioning import unit_rows
from codaflow.measure.methods.likelihood_noise import Array, LagSpectra
from codaflow.measure.pair.references import LIKENESS_POWER, Spans
from codaflow.study.measurements import MultipleReferences

FOLDS = 8
NO_FOLD = -1  # of a row that is in no reference
_FOLDS_OF_MANY = 4  # for multiple references, each of which needs a template for each fold
_BANDS = 4  # in which the reference's noise is told from its signal
_SMOOTHED_SHARE = 1 / 12  # of the lags, over which the reference's power is averaged
# Noise scatters about its mean power. Taken for signal, it would give the likelihood false peaks.
_NOISE_MARGIN = 1.5
_LEAST_WEIGHT = 0.005  # a reference of pure noise still gives a template


class Folds(NamedTuple):
    """A reference, as the means of sets of rows that take turns in time."""

    means: Array
    """(fold, pair, lag), after each row's stretch is removed."""
    windows: NDArray[np.float64]
    """(fold, pair)"""
    offsets: NDArray[np.float64] | None = None
    """(fold,) The stretch of the whole reference against the one without each fold, once it is known."""

    @classmethod
    def of(cls, aligned: Array, windows: NDArray[np.float64], fold: NDArray[np.intp], folds: int) -> Folds:
        """From rows (row, pair, lag), their ``windows`` (row, pair), and the ``fold`` (row,) of each."""
        means = np.zeros((folds, *aligned.shape[1:]), np.float32)
        totals = np.zeros((folds, aligned.shape[1]))
        for number in range(folds):
            is_in = fold == number
            totals[number] = windows[is_in].sum(axis=0)
            shares = ratio(windows[is_in], totals[number]).astype(np.float32)
            means[number] = np.einsum("rp,rpl->pl", shares, aligned[is_in])
        return cls(means, totals)

    def packed(self) -> list[Array]:
        """For each pair, its means, its windows and the offsets as one flat array."""
        offsets = np.zeros(len(self.means)) if self.offsets is None else self.offsets
        numbers = np.stack(np.broadcast_arrays(self.windows, offsets[:, None]), axis=2)
        table = np.concatenate([self.means, numbers], axis=2, dtype=np.float32)
        return [of_pair.ravel() for of_pair in table.swapaxes(0, 1)]

    @classmethod
    def unpacked(cls, packed: Sequence[Array]) -> Folds:
        """What ``packed`` was called on."""
        table = np.stack([of_pair.reshape(FOLDS, -1) for of_pair in packed], axis=1)
        return cls(table[..., :-2], table[..., -2].astype(float), table[:, 0, -1].astype(float))

    def without(self, left_out: NDArray[np.intp]) -> tuple[Array, NDArray[np.float64]]:
        """The mean (set, pair, lag) without each fold in ``left_out`` (set,), and its windows (set, pair).

        A pair that has rows in that fold alone keeps them.
        """
        is_kept = np.arange(len(self.means)) != left_out[:, None]
        windows = np.where(is_kept[:, :, None], self.windows, 0)
        windows = np.where(windows.any(axis=1, keepdims=True), windows, self.windows)
        totals = windows.sum(axis=1)
        shares = ratio(windows, totals[:, None]).astype(np.float32)
        return np.einsum("sfp,fpl->spl", shares, self.means), totals

    def mean(self) -> Array:
        """(pair, lag) Of all folds."""
        return self.without(np.array([NO_FOLD]))[0][0]


def folds_of_rows(in_reference: NDArray[np.bool_]) -> NDArray[np.intp]:
    """(row,) The fold of each row in a single reference.

    They are counted from its end, since a later part of the record sees only its last rows.
    """
    later_rows = np.cumsum(in_reference[::-1])[::-1] - 1
    return np.where(in_reference, later_rows % FOLDS, NO_FOLD)


def moving_references(
    aligned: Array,
    windows: NDArray[np.float64],
    rows: NDArray[np.intp],
    in_coda: NDArray[np.bool_],
    settings: MultipleReferences,
    stack_seconds: float,
) -> Iterator[tuple[Folds, NDArray[np.intp], NDArray[np.intp]]]:
    """Each of the multiple references, with the numbers of the rows that it serves, and their folds.

    ``aligned`` (row, pair, lag) is at the places ``rows`` of the time axis, and has ``windows`` (row, pair).
    As in stretching, a reference is the sum of all spans, each weighted by its likeness to the nearest.
    """
    step = settings.step or settings.window / 2
    spans = Spans(rows, windows.sum(axis=1), settings.window / stack_seconds, step / stack_seconds)
    fold = np.arange(len(rows)) % _FOLDS_OF_MANY
    of_spans = [Folds.of(aligned[span], windows[span], fold[span], _FOLDS_OF_MANY) for span in spans.slices]
    span_means = np.array([folds.means for folds in of_spans])  # (span, fold, pair, lag)
    span_windows = np.array([folds.windows for folds in of_spans])
    codas = unit_rows(np.array([np.where(in_coda, folds.mean(), 0) for folds in of_spans]))
    has_pair = span_windows.any(axis=1).astype(float)  # (span, pair)
    flat = codas.reshape(len(codas), -1)
    likeness = ratio(flat @ flat.T, has_pair @ has_pair.T).clip(0, 1) ** LIKENESS_POWER
    for index in np.unique(spans.nearest):
        weights = likeness[index, :, None, None] * span_windows
        totals = weights.sum(axis=0)
        means = np.einsum("sfp,sfpl->fpl", ratio(weights, totals).astype(np.float32), span_means)
        served = np.flatnonzero(spans.nearest == index)
        yield Folds(means, totals), served, fold[served]


class WienerFilter:
    """Weights a reference by the share of its power that is no noise, at each lag and in a few bands.

    The noise is the scatter between the ``folds`` at the lags ``in_coda`` (pair, lag). The ``pairs`` of the
    same two stations decay alike, and share their weights.
    """

    def __init__(
        self, folds: Folds, pairs: Sequence[Pair], in_coda: NDArray[np.bool_], spectra: LagSpectra
    ) -> None:
        self._spectra = spectra
        low, high = spectra.band
        centres = np.linspace(low, high, _BANDS)
        # Triangles that add up to 1 at every frequency: (band, 1, 1, frequency).
        self._bands = np.array([np.interp(spectra.frequency, centres, peak) for peak in np.eye(_BANDS)])
        self._bands = self._bands[:, None, None]
        stations = [pair.stations for pair in pairs]
        same_link = np.array([[mine == other for other in stations] for mine in stations], np.float32)
        same_link *= folds.windows.any(axis=0)
        self._link_mean = same_link / np.maximum(same_link.sum(axis=1, keepdims=True), 1)

        scatter = spectra.filtered(folds.means - folds.mean(), self._bands)  # (band, fold, pair, lag)
        power = np.vecdot(scatter**2, in_coda.astype(np.float32)) / in_coda.sum(axis=1)
        freedom = np.count_nonzero(folds.windows, axis=0) - 1
        self._window_noise = ratio((power * folds.windows).sum(axis=1), freedom)  # (band, pair)

    def __call__(self, references: Array, windows: NDArray[np.float64]) -> Array:
        """``references`` (set, pair, lag), which are means of ``windows`` (set, pair), with their weights."""
        by_band = self._spectra.filtered(references, self._bands)  # (band, set, pair, lag)
        lags = references.shape[-1]
        width = round(_SMOOTHED_SHARE * lags)
        power = running_mean(by_band**2, width) / running_mean(np.ones(lags), width)
        noise = ratio(self._window_noise[:, None], windows)[..., None].astype(np.float32)
        # A reference of one row has no scatter, and keeps its full weight.
        noise = np.maximum(noise, 1e-8 * power.max(axis=-1, keepdims=True) + 1e-30)
        power_over_noise = self._link_mean @ (power / noise)
        weights = np.maximum(1 - _NOISE_MARGIN / np.maximum(power_over_noise, 1), _LEAST_WEIGHT)
        return (weights * by_band).sum(axis=0)
