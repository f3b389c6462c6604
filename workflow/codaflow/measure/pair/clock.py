"""Clock errors: a shift of the whole correlation, where a change of velocity moves its sides apart."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.core.statistics import weighted_mean
from codaflow.core.times import DAY
from codaflow.measure.coda.conditioning import coda_mask, moving_stack, unit_rows
from codaflow.measure.coda.delays import LagWindows, default_window, measure_delays
from codaflow.measure.coda.overlap import Overlap
from codaflow.measure.coda.own_noise import OwnNoise, noise_in_mean
from codaflow.measure.coda.regression import RegressionSums
from codaflow.measure.coda.shifts import shift_rows
from codaflow.measure.coda.stretching import Resampler, Stretcher, pick, upsample
from codaflow.measure.pair.clock_fit import fitted_shifts
from codaflow.measure.pair.large_shifts import first_rows
from codaflow.results import store
from codaflow.results.correlogram import Correlogram
from codaflow.results.files import PathLike, write_csv
from codaflow.study.measurements import CodaMeasurement

Array = NDArray[np.float64]

_BATCH_TRIALS = 400  # shifted and stretched references in one matrix product
_REFERENCE_ROWS = 500  # a search gains nothing from a reference of more
_SHIFTS_PER_PERIOD = 6  # trials, in the shortest period of the band
_STRETCHES_PER_PERIOD = 3  # the same, for the movement of the coda's end
_SHORTEST_RUN = 3  # rows of a first reference
_MOST_RUNS = 20
_FIT_COHERENCE = 0.5  # of min_coherence. A fit stays near its neighbours' shift, so chance helps it less.
_LONG_STACK = 10 * DAY  # s; it averages over the noise's directions, which bias a day's direct waves
_LARGE_CHANGE = 1.5  # s; the mean of errors that differ by more would be far from the true zero lag
_MOST_SEARCHES = 3  # after the first
_MORE_MATCHES = 1.2  # the search is repeated while it matches this many times as many rows
_SIGN = "for stations A-B, how far B's clock is ahead of A's, relative to the reference"


class Clock(NamedTuple):
    """Seconds by which the second station's clock is ahead, and their standard error; NaN if unknown.

    Both have one value for each row or time. The fields' names are stored in the results.
    """

    clock_error: NDArray[np.floating]
    clock_uncertainty: NDArray[np.floating]

    def on_axis(self, rows: NDArray[np.intp], times: int) -> Clock:
        """The values placed at ``rows`` of a time axis of length ``times``, with NaN elsewhere."""
        placed = np.full((2, times), np.nan)
        placed[:, rows] = self
        return Clock(*placed)


def has_long_stacks(data: Correlogram) -> bool:
    """Whether each row is a stack of many days, as other programs store them."""
    return data.stack_seconds * data.stack_intervals >= _LONG_STACK


class ClockFinder:
    """Finds one pair's clock error from both sides of its ``coda`` (s), and undoes it.

    ``in_reference`` marks the rows whose mean error is zero, and ``grid`` holds the trial stretches u.
    A reference (lag) that is ``given`` is already corrected, and none of the rows is part of it.
    ``data`` has already lost its ``large_shift`` (row), in s. All shifts given and returned include it.

    Long stacks are few, and their codas alone give a poor drift. So their direct waves are used too.
    """

    def __init__(
        self,
        data: Correlogram,
        in_reference: NDArray[np.bool_],
        coda: tuple[float, float],
        grid: NDArray[np.float64],
        settings: CodaMeasurement,
        given: NDArray[np.float32] | None,
        large_shift: Array,
    ) -> None:
        self._large_shift = large_shift
        self._data = data
        self._in_reference = in_reference
        self.has_long_stacks = has_long_stacks(data)
        self._coda = (0.0, coda[1]) if self.has_long_stacks else coda
        self._grid = grid
        self._given = given
        self._stack_width = settings.smooth / data.stack_seconds
        self._min_coherence = settings.min_coherence
        self._max_error = settings.clock_reach(data.band)
        self._causal = settings.causal

    def search(self) -> Array:
        """Each row's shift in s, to a small part of a period, from a search over shift and stretch."""
        data = self._data
        in_coda = coda_mask(data.lag, self._coda, "both")
        stacks = self._stacked(data.values)
        codas = unit_rows(stacks.compress(in_coda, axis=1))
        if self._given is not None:
            return self._large_shift_of_stacks() + self._best_shifts(codas, in_coda, self._given)[0]

        # A drift smears the mean of all rows, so the first reference is the steadiest short run of them.
        rows = np.flatnonzero(self._in_reference) if self._causal else np.arange(len(codas))
        runs = np.array_split(rows, np.clip(len(rows) // _SHORTEST_RUN, 1, _MOST_RUNS))
        steadiest = max(runs, key=lambda run: float(np.linalg.norm(codas[run].mean(axis=0))))
        reference = weighted_mean(data.values[steadiest], data.count[steadiest])
        shift, is_matched = self._best_shifts(codas, in_coda, reference)

        # Each further reference is the mean of the corrected rows that have matched so far. A row that is
        # only guessed stays out: its own noise in the reference would confirm the guess.
        for _ in range(_MOST_SEARCHES):
            matched = rows[is_matched[rows]]
            if not len(matched):
                break
            shift -= shift[rows].mean()
            sample = matched[:: 1 + len(matched) // _REFERENCE_ROWS]
            corrected = shift_rows(data.values[sample], data.sampling_rate, -shift[sample])
            reference = weighted_mean(corrected, data.count[sample])
            shift, is_matched = self._best_shifts(codas, in_coda, reference)
            if is_matched[rows].sum() < _MORE_MATCHES * len(matched):
                break

        if is_matched[rows].any():
            weight = np.zeros(len(shift))
            weight[rows] = data.count[rows]
            shift, coherence = self._fitted(stacks, in_coda, shift, weight)
            is_matched |= coherence > _FIT_COHERENCE * self._min_coherence
            shift = self._between_matches(shift, is_matched)
        return self._about_zero(self._large_shift_of_stacks() + shift)

    def _large_shift_of_stacks(self) -> Array:
        """(row,) In s. A drift goes through the moving stack, like the rest of the shift; a jump does not."""
        steps = np.diff(self._large_shift, prepend=self._large_shift[0])
        quarter_period = 0.25 / np.mean(self._data.band)
        jumps = np.cumsum(np.where(np.abs(steps) > quarter_period, steps, 0))
        return jumps + self._stacked((self._large_shift - jumps).astype(np.float32))

    def _fitted(
        self, stacks: NDArray[np.float32], in_coda: NDArray[np.bool_], shift: Array, weight: Array
    ) -> tuple[Array, Array]:
        """``fitted_shifts`` from the ``shift`` (s) of a search, and references of rows with ``weight``."""
        data = self._data
        room = 3 * self._max_error if self._causal else 0
        corrected = shift_rows(stacks, data.sampling_rate, -shift, room)
        stretcher = Stretcher(data.lag, in_coda, self._grid)
        similarity = stretcher.similarity(stretcher.codas(corrected), weighted_mean(corrected, weight))
        u = self._grid[similarity.argmax(axis=1)]
        stack_reach = max(self._stack_width - 1, 0) / (1 if self._causal else 2)
        return fitted_shifts(data, stacks, in_coda, shift, u, weight, stack_reach + data.stack_intervals)

    def _about_zero(self, shift: Array) -> Array:
        """``shift`` (s) less its mean in the reference; or, if it changes much there, less its start."""
        in_reference = shift[self._in_reference]
        half_period = 0.5 / math.sqrt(math.prod(self._data.band))
        if np.ptp(in_reference) > max(_LARGE_CHANGE, half_period):
            return shift - np.median(shift[first_rows(self._in_reference)])
        return shift - np.average(in_reference, weights=self._data.count[self._in_reference])

    def refine(self, shift: Array) -> tuple[Array, Clock]:
        """The shift (s) by which to correct each row, and its clock error, which is NaN where it is guessed.

        The error is the ``shift`` (s) from ``search``, plus the intercept of the delays that remain.
        """
        data = self._undone(shift)
        window = default_window(data.band, self._coda)
        windows = LagWindows.within(data.lag, self._coda, "both", window, window / 2)
        stacks = self._stacked(data.values)
        reference, own_noise = self._given, None
        if reference is None:
            reference = weighted_mean(data.values[self._in_reference], data.count[self._in_reference])
            own_noise = self._own_noise(data, shift, stacks, reference)
        index = np.zeros(len(stacks), np.intp)
        delays = measure_delays(stacks, reference[None], index, own_noise, windows, data.band, self._grid)
        intercept, uncertainty = RegressionSums.of(delays, windows.redundancy).intercept()
        is_known = np.isfinite(intercept) & (delays.coherence >= self._min_coherence)
        error = shift + intercept
        if self.has_long_stacks and self._given is None:
            # The search has left out the neighbours, which may overlap. The intercept would be drawn to them.
            error = shift
        clock = Clock(np.where(is_known, error, np.nan), np.where(is_known, uncertainty, np.nan))
        return np.where(is_known, error, shift), clock

    def _own_noise(
        self, data: Correlogram, shift: Array, stacks: NDArray[np.float32], reference: NDArray[np.float32]
    ) -> OwnNoise:
        """Of the corrected rows in their mean. It would draw each to the shift that the search found."""
        in_coda = coda_mask(data.lag, self._coda, "both")
        stretcher = Stretcher(data.lag, in_coda, self._grid)
        picks = pick(stretcher.similarity(stretcher.codas(stacks), reference), self._grid)
        windows = np.where(self._in_reference, data.count, 0)
        return noise_in_mean(
            data.values,
            data.lag,
            in_coda,
            windows / windows.sum(),
            picks,
            self._stacked,
            Overlap.of(data, shift),
            keep_in_place=True,
        )

    def _undone(self, shift: Array) -> Correlogram:
        """The correlogram with each row moved back by its ``shift`` (s)."""
        data = self._data
        # With ``causal``, a later row's shift must not change the length of the transform.
        room = 3 * self._max_error if self._causal else 0
        return replace(
            data, values=shift_rows(data.values, data.sampling_rate, self._large_shift - shift, room)
        )

    def _stacked(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        """Any array (row, ...) through the measurement's moving stack."""
        flat = values.reshape(len(values), -1)
        stacks, _ = moving_stack(flat, self._data.rows, self._data.count, self._stack_width, self._causal)
        return stacks.reshape(values.shape)

    def _best_shifts(
        self, codas: NDArray[np.float32], in_coda: NDArray[np.bool_], reference: NDArray[np.float32]
    ) -> tuple[Array, NDArray[np.bool_]]:
        """Each row's shift (s) against the reference, refined by a parabola; and whether the row matched.

        A row that matches nowhere, or best upside down, takes the shift of its neighbours.
        """
        trials_per_second = _SHIFTS_PER_PERIOD * self._data.band[1]
        steps = math.ceil(trials_per_second * self._max_error) + 1
        trials = np.arange(-steps, steps + 1) / trials_per_second
        highest, lowest = self._similarity_range(codas, in_coda, reference, trials)

        peak = highest.argmax(axis=1)
        inner = peak.clip(1, len(trials) - 2)
        below, middle, above = (highest[np.arange(len(codas)), inner + step] for step in (-1, 0, 1))
        offset = (above - below) / np.maximum(2 * (2 * middle - below - above), 1e-6)
        shift = trials[inner] + offset / trials_per_second

        upside_down = -lowest.min(axis=1)
        is_matched = (peak == inner) & (middle >= np.maximum(self._min_coherence, upside_down))
        return self._between_matches(shift, is_matched), is_matched

    def _between_matches(self, shift: Array, is_matched: NDArray[np.bool_]) -> Array:
        """``shift`` (row), where a row that has not matched takes that of its neighbours."""
        if not is_matched.any():
            return np.zeros(len(shift))
        if self._causal:
            # The last shift that was matched, and zero before the first.
            return np.r_[0, shift[is_matched]][np.cumsum(is_matched)]
        return np.interp(self._data.rows, self._data.rows[is_matched], shift[is_matched])

    def _similarity_range(
        self,
        codas: NDArray[np.float32],
        in_coda: NDArray[np.bool_],
        reference: NDArray[np.float32],
        shifts: Array,
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The highest and the lowest coefficient (row, shift) over all stretches of the reference."""
        lag = self._data.lag
        steps = math.ceil(_STRETCHES_PER_PERIOD * self._data.band[1] * self._coda[1] * self._grid[-1])
        factors = np.exp(np.linspace(self._grid[0], self._grid[-1], 2 * steps + 1))
        batches = min(len(factors), math.ceil(len(factors) * len(shifts) / _BATCH_TRIALS))
        fine_reference = upsample(reference)
        highest = np.full((len(codas), len(shifts)), -1, np.float32)
        lowest = np.ones_like(highest)
        for batch in np.array_split(factors, batches):
            trial_lags = batch[:, None, None] * (lag[in_coda] - shifts[:, None])  # (stretch, shift, lag)
            trials = Resampler(lag, trial_lags)(fine_reference)
            trials = unit_rows(trials).reshape(-1, codas.shape[1])
            similarity = (codas @ trials.T).reshape(len(codas), len(batch), -1)
            np.maximum(highest, similarity.max(axis=1), out=highest)
            np.minimum(lowest, similarity.min(axis=1), out=lowest)
        return highest, lowest


def write_clock(file: store.Writer, clock: Clock, dims: tuple[str, ...] = ("time",)) -> None:
    """Adds the clock error and its standard error, in s, on the dimensions ``dims``."""
    file.add("clock_error", dims, clock.clock_error, units="s", long_name=_SIGN)
    file.add("clock_uncertainty", dims, clock.clock_uncertainty, units="s", long_name="its standard error")


def write_station_clocks(file: store.Writer, pairs: Mapping[str, Clock]) -> None:
    """Adds the clock errors (station pair, time), from those (time) of the named component ``pairs``.

    Each is the mean of its component pairs' errors, weighted by 1 / variance.
    """
    sums: dict[str, Array] = {}
    for name, (error, uncertainty) in pairs.items():
        stations = "-".join(Pair.named(name).stations)
        terms = np.nan_to_num([error / uncertainty**2, 1 / uncertainty**2])
        sums[stations] = sums.get(stations, 0) + terms
    if not sums:
        return
    weighted_error, weight = np.array(list(sums.values()), np.float32).transpose(1, 0, 2)
    weight[weight == 0] = np.nan
    file.add("station_pair", "station_pair", np.array(list(sums), str))
    write_clock(file, Clock(weighted_error / weight, weight**-0.5), ("station_pair", "time"))


def tabulate_clocks(result: PathLike, table: PathLike) -> None:
    """Writes a CSV ``table`` with a row for each station pair and time at which the clock error is known."""
    with store.read(result) as file:
        clocks = {name: file[name] for name in Clock._fields}
        pair, time = np.nonzero(np.isfinite(clocks["clock_error"]))
        labels = {"station_pair": file["station_pair"][pair], "time": file["time"][time]}
    columns = {name: values[pair, time] for name, values in clocks.items()}
    write_csv(table, labels | columns)
