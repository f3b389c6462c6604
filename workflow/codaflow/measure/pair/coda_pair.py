"""One pair's correlogram as every method takes it, and what a method gives back."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.core.statistics import weighted_mean
from codaflow.measure.coda.band_pass import band_passed
from codaflow.measure.coda.conditioning import Equaliser, coda_mask, moving_stack
from codaflow.measure.coda.denoising import svd_wiener
from codaflow.measure.coda.overlap import Overlap, shared_rows
from codaflow.measure.coda.own_noise import OwnNoise, coda_lengths, noise_in_mean
from codaflow.measure.coda.shifts import shift_rows
from codaflow.measure.coda.stretching import Stretcher, pick
from codaflow.measure.pair.clock import Clock, ClockFinder
from codaflow.measure.pair.large_shifts import large_shifts
from codaflow.measure.pair.reference_state import ReferenceState
from codaflow.measure.series import Estimates
from codaflow.results import store
from codaflow.results.correlogram import Correlogram
from codaflow.study.coda_references import MovingReference
from codaflow.study.measurements import CodaMeasurement, FixedReference, MultipleReferences

log = logging.getLogger(__name__)

_SPARE_SAMPLES = 32  # beyond the last lag that is needed, so that interpolation is exact up to it


class References(NamedTuple):
    """What a pair's rows are compared with."""

    values: NDArray[np.float32]
    """(reference, lag)"""
    index: NDArray[np.intp]  # type: ignore[assignment]
    """(row,) The number of each row's reference. It never falls from one row to the next."""
    own: NDArray[np.float64]
    """(row,) The factor with which the row itself is part of that reference."""

    def groups(self) -> list[tuple[NDArray[np.float32], slice]]:
        """Each reference (lag,), with the rows that are compared with it."""
        edges = np.searchsorted(self.index, np.arange(len(self.values) + 1))
        return [(values, slice(edges[at], edges[at + 1])) for at, values in enumerate(self.values)]


class PairResult(NamedTuple):
    """What a method found for one pair. The arrays have a value for each row of the pair's data."""

    estimates: Estimates
    """The picks. Their errors are measured later."""
    clock: Clock | None
    """The clock error between the two stations, if the method measured it."""
    write: Callable[[store.Writer], None]
    """Adds the method's own variables to the pair's file."""
    references: References | None = None
    """None if the method used the pair's single reference."""
    weight: NDArray[np.float64] | None = None
    """Each pick's weight among the pairs. None if the method weights the pairs by their windows."""
    own_noise: OwnNoise | None = None
    """What the method took out of each stack's match with its reference. None if no row is in that."""
    level_variance: NDArray[np.float64] | None = None
    """What a moving reference that has lost its zero adds to the variance of u. None for any other."""


class CodaPair:
    """A correlogram, made ready for a method.

    It has no rows if there are no data for the reference. A part of the record that comes after the
    reference period is given the ``reference_state`` instead.

    Attributes:
        source: The correlogram as it was given, but for any correction of the clock.
        data: The same in the measurement's band, and cut to the lags that the measurement needs.
        clock_shift: (row,) By how many seconds a correction has moved each row back. None without one.
        is_filtered: Whether ``data`` went through the measurement's band-pass.
        coda: The first and last lag of this pair's coda, in s.
        sides: ``both``, ``positive`` or ``negative``.
        in_coda: (lag,) Which lags of ``data`` are compared.
        in_reference: (row,) Which rows are in the single reference.
        typical: The rows that tell what the coda is like. With ``causal``, they end with the reference.
        width: The length of the moving stack, in intervals.
        shared_rows: Over how many rows a stack shares data with its neighbours.
        longest_lag: The last lag that is searched for tones, in s. It is the same for all pairs.
        spectrum: (frequency,) The power that ``equalise`` gives to every row. Empty without ``equalise``.
    """

    def __init__(
        self,
        correlogram: Correlogram,
        settings: CodaMeasurement,
        reference_state: ReferenceState | None = None,
    ) -> None:
        self._settings = settings
        self.reference_state = reference_state
        self.is_causal = settings.causal
        self.has_two_clocks = correlogram.pair.kind == "cross_station"
        self.width = settings.smooth / correlogram.stack_seconds
        self.coda = _coda_of(correlogram, settings)
        # An autocorrelation's two sides are the same.
        self.sides = "positive" if correlogram.pair.kind == "auto" else settings.sides

        self.in_reference = _rows_in_reference(correlogram, settings)
        if not (reference_state or self.in_reference.any()):
            log.warning("%s has no data for a reference, and is left out.", correlogram.pair.name)
            correlogram = correlogram.select(slice(0))
            self.in_reference = self.in_reference[:0]
        self.typical = slice(None)
        if settings.causal:
            self.typical = slice(np.flatnonzero(self.in_reference).max(initial=0) + 1)

        self.source = correlogram
        self.clock_shift: NDArray[np.float64] | None = None
        self.shared_rows = shared_rows(correlogram.rows, self.width, correlogram.stack_intervals)
        self._denoised: tuple[Correlogram, NDArray[np.float32]] | None = None
        self.is_filtered = settings.band is not None or not correlogram.is_band_passed
        self.spectrum = reference_state.spectrum if reference_state else np.empty(0, np.float32)
        self._uncut = self._filtered(correlogram)
        self.data = self._cut(self._uncut)
        self.in_coda = coda_mask(self.data.lag, self.coda, self.sides)
        self.longest_lag = float(np.abs(correlogram.lag).max())
        if not settings.coda_velocity:
            self.longest_lag = min(self.longest_lag, 4 * self.coda[1])

    def _filtered(self, data: Correlogram) -> Correlogram:
        """In the measurement's band, and equalised if that is asked for."""
        settings = self._settings
        if self.is_filtered:
            data = band_passed(data, settings.band or data.band, self.coda[0])
        if settings.equalise and len(data.rows):
            smoothing_hz = max(np.ptp(data.band) / 6, 4 / (settings.coda[1] - settings.coda[0]))
            equaliser = Equaliser(len(data.lag), data.sampling_rate, smoothing_hz)
            if not self.reference_state:
                self.spectrum = equaliser.mean_spectrum(data.values[self.typical])
            data = replace(data, values=equaliser.equalised(data.values, self.spectrum))
        return data

    def _cut(self, data: Correlogram) -> Correlogram:
        """Without the lags that no stretch and no clock error can bring into the coda."""
        settings = self._settings
        # Multiple references are stretched against each other by up to twice the limit, and then again.
        stretches = 3 if isinstance(settings.reference, MultipleReferences | MovingReference) else 1
        reach = self.coda[1] / (1 - settings.max_change) ** stretches
        if settings.correct_clock:
            reach += settings.clock_reach(data.band)
        kept = np.abs(data.lag) <= reach + _SPARE_SAMPLES / data.sampling_rate
        return replace(data, lag=data.lag[kept], values=np.ascontiguousarray(data.values[:, kept]))

    def grid(self, shared: bool = False) -> NDArray[np.float64]:
        """Trial stretches u, evenly spaced through zero, that reach ``max_change`` either way.

        A ``shared`` grid is the same for all pairs, wherever their codas end.
        """
        settings = self._settings
        last_lag = self.source.lag[-1] if shared and settings.coda_velocity else self.coda[1]
        steps = settings.stretch_steps(self.data.band[1], last_lag)
        limit = -math.log1p(-settings.max_change)
        return np.arange(-steps, steps + 1.0) * (limit / steps)

    def clock_finder(self) -> ClockFinder | None:
        """None unless the clock is to be corrected, and the pair has two."""
        if not (self._settings.correct_clock and self.has_two_clocks and len(self.data.rows)):
            return None
        uncut, settings = self._uncut, self._settings
        reference = on_all_lags = None
        if self.reference_state:
            reference = self.reference_state.reference
            on_all_lags = np.interp(uncut.lag, self.data.lag, reference, 0, 0).astype(np.float32)
        large = large_shifts(uncut, self.coda, self.in_reference, on_all_lags, self.stacked, settings)
        data = self._cut(self._shifted_back(uncut, large)) if large.any() else self.data
        return ClockFinder(data, self.in_reference, self.coda, self.grid(), settings, reference, large)

    def undo_clock(self, shift: NDArray[np.float64]) -> None:
        """Move each row of ``data`` and of ``source`` back by its ``shift`` (row), in s."""
        corrected = self._shifted_back(self._uncut, shift)
        self.source = corrected if self.source is self._uncut else self._shifted_back(self.source, shift)
        self.data = self._cut(corrected)
        self.clock_shift = shift

    def _shifted_back(self, data: Correlogram, shift: NDArray[np.float64]) -> Correlogram:
        # With ``causal``, a later row's shift must not change the length of the transform.
        room = np.abs(data.lag).max() + 3 * self._settings.clock_reach(data.band) if self.is_causal else 0
        return replace(data, values=shift_rows(data.values, data.sampling_rate, -shift, room))

    def stacks(self) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        """The rows (row, lag) after any moving stack, and the windows (row,) in each."""
        return self._moving_stack(self.data.values)

    def measured(self) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        """The same after any denoising. The errors come from ``stacks``, whose noise is still there."""
        if not (self._settings.denoise and len(self.data.rows)):
            return self.stacks()
        # The filter is slow. It is run again only if a clock's correction has replaced the data.
        if self._denoised is None or self._denoised[0] is not self.data:
            self._denoised = self.data, svd_wiener(self.data.values, self.stacked)
        return self._denoised[1], self.windows()

    def windows(self) -> NDArray[np.float64]:
        """(row,) The correlation windows in each stack."""
        return self._moving_stack(self.data.count[:, None])[1]

    def stacked(self, values: NDArray[Any]) -> NDArray[Any]:
        """Any other array (row, ...) through the same moving stack."""
        flat = values.reshape(len(values), -1)
        return self._moving_stack(flat)[0].reshape(values.shape)

    def _moving_stack(self, values: NDArray[Any]) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        return moving_stack(values, self.data.rows, self.data.count, self.width, self._settings.causal)

    def reference(self) -> NDArray[np.float32]:
        """(lag,) The single reference: the mean of all rows, or of those in the reference period."""
        if self.reference_state:
            return self.reference_state.reference
        return weighted_mean(self.data.values[self.in_reference], self.data.count[self.in_reference])

    def single_reference(self) -> References:
        """The single reference, with each row's share in it."""
        windows = np.where(self.in_reference, self.data.count, 0)
        total = self.reference_state.windows if self.reference_state else windows.sum()
        return References(self.reference()[None], np.zeros(len(windows), np.intp), windows / total)

    def single_similarity(
        self, grid: NDArray[np.float64], keep_in_place: bool = False
    ) -> tuple[NDArray[np.float32], OwnNoise | None]:
        """The similarity (row, stretch) of the measured stacks to the single reference, at the u of ``grid``.

        The stacks' own noise is taken out of it, and is given too. It is None if no row is in the reference.
        For ``keep_in_place``, see ``noise_in_mean``.
        """
        data, reference = self.data, self.single_reference()
        stacks, _ = self.measured()
        stretcher = Stretcher(data.lag, self.in_coda, grid)
        similarity = stretcher.similarity(stretcher.codas(stacks), reference.values[0])
        if self.reference_state or not len(data.rows):
            return similarity, None
        picks = pick(similarity, grid)
        own_noise = noise_in_mean(
            data.values,
            data.lag,
            self.in_coda,
            reference.own,
            picks,
            self.stacked,
            Overlap.of(data, self.clock_shift),
            keep_in_place,
        )
        lengths = coda_lengths(stacks, reference.values, reference.index, self.in_coda)
        return similarity - own_noise.similarity(data.lag, self.in_coda, grid, lengths), own_noise

    def lone_factor(self, references: References, own_noise: OwnNoise | None) -> NDArray[np.float64]:
        """(row,) The factor of each stack in its reference, as far as its noise could not be taken out.

        That is so where there are no other rows to tell the noise by. A stack that was chosen as the
        reference by itself is right by definition, and has zero.
        """
        is_left_in = references.own > 0
        if own_noise is not None:
            is_left_in &= ~own_noise.values.any(axis=1)
        if not (is_left_in.any() and self.in_reference.all()):
            return np.zeros(len(is_left_in))
        return self.stacked(np.where(is_left_in, references.own, 0) / self.data.count) * self.windows()


def _rows_in_reference(correlogram: Correlogram, settings: CodaMeasurement) -> NDArray[np.bool_]:
    period = settings.reference
    if not isinstance(period, FixedReference):
        return np.ones(len(correlogram.rows), bool)
    times = correlogram.time[correlogram.rows]
    return (times >= np.datetime64(period.start)) & (times < np.datetime64(period.stop))


def _coda_of(correlogram: Correlogram, settings: CodaMeasurement) -> tuple[float, float]:
    """The pair's own window in s: with ``coda_velocity`` (m/s), it is counted from the direct arrival."""
    if not settings.coda_velocity:
        return settings.coda
    arrival = correlogram.geometry.get("distance", math.nan) / settings.coda_velocity
    if not arrival + settings.coda[1] <= correlogram.lag[-1] + 1e-9:
        raise InputError(
            f"coda_velocity: {correlogram.pair.name} has no coordinates, or its coda ends beyond max_lag."
        )
    return settings.coda[0] + arrival, settings.coda[1] + arrival
