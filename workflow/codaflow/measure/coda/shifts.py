"""Shifts of a whole correlation, of any size that its lags hold.

A template slides along a correlation. Both are first levelled, so that every lag counts alike: otherwise one
strong arrival would match any other, and a change of the noise's direction would pass for a shift.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.correlate.spectra import band_shape, fast_length, forward, inverse, running_mean
from codaflow.measure.coda.conditioning import unit_rows
from codaflow.measure.coda.stretching import stretch_rows

Array = NDArray[np.float64]

_SAMPLES_PER_PERIOD = 6  # of the shifts, in the band's shortest period
_LEVELLING_CELLS = 10  # the length of the levelling, in units of 1 / bandwidth
_LEAST_OVERLAP = 0.15  # the share of the template that must lie within the lags
_MOST_STRETCHES = 8  # on each side of zero
_BY_CHANCE = 1e-5  # how often unrelated noise may pass for a match
_BEST_MATCH = 0.98  # a higher coefficient is no further evidence
_BATCH_ROWS = 256
_SPARE_SAMPLES = 8  # of zeros, beyond the largest shift
_TINY = np.float32(1e-30)


class Matches(NamedTuple):
    """The best match of each row with a template, each as (row,). A score is in standard deviations."""

    shift: Array  # s, by which the row is later than the template
    score: Array
    near_score: Array  # the best score among the shifts that count as near to zero
    turned_score: Array  # the best score without a shift, at any constant phase
    needed: Array  # the score that unrelated noise hardly reaches at shifts up to this one

    @property
    def is_clear(self) -> NDArray[np.bool_]:
        """(row,) Whether the match is no chance."""
        return self.score > self.needed


class ShiftScanner:
    """Compares correlations on the axis ``lag`` (s) with a template, at every shift, within a ``band`` (Hz).

    Args:
        last_lag: The template is used up to this lag on both sides, in s.
        max_stretch: The largest stretch u by which a correlation may differ from the template as well.
    """

    def __init__(self, lag: Array, band: tuple[float, float], last_lag: float, max_stretch: float) -> None:
        self._lag = lag
        self._band = band
        rate = (len(lag) - 1) / (lag[-1] - lag[0])
        self._length = fast_length(2 * len(lag))
        self._gain = band_shape(np.fft.rfftfreq(self._length, 1 / rate), band, rate / 2)
        self._levelling_samples = min(round(_LEVELLING_CELLS * rate / (band[1] - band[0])), len(lag) // 4)
        self._in_template = np.abs(lag) <= last_lag

        # The shifts are as fine as the band needs, whatever the sampling rate.
        duration = self._length / rate
        self._points = fast_length(math.ceil(_SAMPLES_PER_PERIOD * band[1] * duration))
        self._bins = min(self._points, self._length) // 2
        self._interval = duration / self._points
        steps = np.arange(self._points) - self._points // 2
        first, last = lag[self._in_template][[0, -1]]
        shifts = steps * self._interval
        overlap = np.minimum(last, lag[-1] - shifts) - np.maximum(first, lag[0] - shifts)
        is_possible = overlap >= _LEAST_OVERLAP * (last - first)
        self._steps = steps[is_possible]
        self._shifts = shifts[is_possible]
        self._overlap = (overlap[is_possible] / (last - first)).astype(np.float32)

        # From one trial to the next, the template's end moves by a period at the middle of the band.
        trials = min(math.ceil(np.mean(band) * last_lag * max_stretch), _MOST_STRETCHES)
        self._stretches = np.linspace(-max_stretch, max_stretch, 2 * trials + 1)

    def levelled(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        """``values`` (row, lag) within the band, and divided by their moving RMS."""
        lags = len(self._lag)
        in_band = inverse(forward(unit_rows(values), self._length) * self._gain, self._length)[:, :lags]
        coverage = running_mean(np.ones(lags, np.float32), self._levelling_samples)
        power = np.maximum(running_mean(in_band**2, self._levelling_samples) / coverage, 0)
        # Zeros that a correction has drawn in must stay small.
        water_level = 1e-4 * power.mean(axis=1, keepdims=True)
        return (in_band / np.sqrt(power + water_level + _TINY)).astype(np.float32)

    def matches(
        self, rows: NDArray[np.float32], template: NDArray[np.float32], near: float, stretch: bool = True
    ) -> Matches:
        """Of ``levelled`` ``rows`` (row, lag) with a levelled ``template`` (lag,).

        Shifts of up to ``near`` s count as near. With ``stretch``, a row that has no clear match there is
        compared with the stretched templates too.
        """
        batches = []
        stretched = None
        for first in range(0, len(rows), _BATCH_ROWS):
            spectra = forward(rows[first : first + _BATCH_ROWS], self._length)[:, : self._bins]
            scores = self._scores(spectra, template)
            best = self._best(scores, near)
            is_open = ~best.is_clear | (np.abs(best.shift) > near)
            if stretch and is_open.any():
                if stretched is None:
                    copies = np.tile(template, (len(self._stretches), 1))
                    stretched = stretch_rows(copies, self._lag, self._stretches)
                for trial in stretched:
                    scores[is_open] = np.maximum(scores[is_open], self._scores(spectra[is_open], trial))
                best = self._best(scores, near)
            batches.append(best)
        return Matches._make(np.concatenate(columns) for columns in zip(*batches, strict=True))

    def _scores(self, spectra: NDArray[np.complex64], template: NDArray[np.float32]) -> NDArray[np.float32]:
        """The scores (row, shift + 1) of ``spectra`` (row, bin). The last column is the turned score."""
        part = np.where(self._in_template, template, np.float32(0))
        # A levelled row has a power of 1 at every lag.
        norm = np.sqrt(np.vdot(part, part) * np.float32(self._in_template.sum())) + _TINY
        products = spectra * (forward(part, self._length)[: self._bins].conj() * self._length / norm)
        coefficients = inverse(products, self._points)[:, self._steps] / self._overlap
        envelope_at_zero = 2 * np.abs(products.sum(axis=1))

        # Nearly all shifts match by chance only. A tone matches at all of them, and so raises the scatter.
        root = np.sqrt(self._overlap)
        scatter = math.sqrt(math.pi / 2) * np.mean(np.abs(coefficients) * root, axis=1) + _TINY
        evidence = np.column_stack([_fisher(coefficients * root), _fisher(envelope_at_zero)])
        return evidence / scatter[:, None]

    def _best(self, all_scores: NDArray[np.float32], near: float) -> Matches:
        """The peak of what ``_scores`` gave, refined by a parabola."""
        scores = all_scores[:, :-1]
        peak = scores.argmax(axis=1).clip(1, scores.shape[1] - 2)
        below, middle, above = (scores[np.arange(len(scores)), peak + step] for step in (-1, 0, 1))
        offset = (above - below) / np.maximum(2 * (2 * middle - below - above), 1e-6)
        shift = self._shifts[peak] + offset.clip(-1, 1) * self._interval
        tries = 1 + 2 * np.abs(shift) * self._band[1]
        return Matches(
            shift=shift,
            score=middle.astype(float),
            near_score=scores[:, np.abs(self._shifts) <= near].max(axis=1).astype(float),
            turned_score=all_scores[:, -1].astype(float),
            needed=np.sqrt(2 * np.log(tries / _BY_CHANCE)),
        )


def _fisher(coefficient: NDArray[np.float32]) -> NDArray[np.float32]:
    """Fisher's transform, after which a correlation coefficient scatters alike at any size."""
    return np.arctanh(np.clip(coefficient, -_BEST_MATCH, _BEST_MATCH))


def shift_rows(
    values: NDArray[np.float32], rate: float, seconds: Array, room: float = 0
) -> NDArray[np.float32]:
    """``values`` (row, lag) at ``rate`` Hz, moved to later lags by ``seconds`` (row). Zeros are drawn in.

    Shifts of up to ``room`` seconds do not affect the other rows' rounding.
    """
    lags = values.shape[1]
    largest_shift = np.abs(seconds).max(initial=room)
    length = fast_length(lags + math.ceil(largest_shift * rate) + _SPARE_SAMPLES)
    omega = (2 * np.pi * np.fft.rfftfreq(length, 1 / rate)).astype(np.float32)
    shifted = np.empty_like(values)
    for first in range(0, len(values), _BATCH_ROWS):
        batch = slice(first, first + _BATCH_ROWS)
        phase = -seconds[batch, None].astype(np.float32) * omega
        rotation = np.empty(phase.shape, np.complex64)
        rotation.real = np.cos(phase)
        rotation.imag = np.sin(phase)
        shifted[batch] = inverse(forward(values[batch], length) * rotation, length)[:, :lags]
    return shifted
