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
from codaflow.correlate.spectra import fast_length, forward, inverse
from codaflow.measure.coda.conditioning import coda_mask, moving_stack, unit_rows
from codaflow.measure.coda.delays import LagWindows, default_window, measure_delays
from codaflow.measure.coda.regression import RegressionSums
from codaflow.measure.coda.stretching import Resampler, upsample
from codaflow.results import store
from codaflow.results.correlogram import Correlogram
from codaflow.results.files import PathLike, write_csv
from codaflow.study.measurements import CodaMeasurement

Array = NDArray[np.float64]

_TRIALS = 400  # shifted and stretched references in one matrix product
_REFERENCE_ROWS = 500  # a search gains nothing from a reference of more
_SIGN = "for stations A-B, how far B's clock is ahead of A's, relative to the reference"


class Clock(NamedTuple):
    """Seconds by which the second station's clock is ahead, and their standard error; NaN if unknown."""

    clock_error: NDArray[np.floating]
    clock_uncertainty: NDArray[np.floating]

    def on_axis(self, rows: NDArray[np.intp], times: int) -> Clock:
        whole = np.full((2, times), np.nan)
        whole[:, rows] = self
        return Clock(*whole)


def shift_rows(
    values: NDArray[np.float32], rate: float, seconds: Array, room: float = 0
) -> NDArray[np.float32]:
    """Each row moved to later lags by its own time, with zeros drawn in.

    Shifts of up to ``room`` seconds do not affect the other rows' rounding.
    """
    length = fast_length(values.shape[1] + math.ceil(np.abs(seconds).max(initial=room) * rate) + 8)
    omega = (-2 * np.pi * np.fft.rfftfreq(length, 1 / rate)).astype(np.float32)
    shifted = np.empty_like(values)
    for first in range(0, len(values), 256):
        part = slice(first, first + 256)
        phase = seconds[part, None].astype(np.float32) * omega
        turn = np.empty(phase.shape, np.complex64)
        turn.real, turn.imag = np.cos(phase), np.sin(phase)
        shifted[part] = inverse(forward(values[part], length) * turn, length)[:, : values.shape[1]]
    return shifted


class ClockFinder:
    """Finds one pair's clock error from both sides of its coda, and undoes it.

    A reference that is ``given`` is already corrected, and none of the rows is part of it.
    """

    def __init__(
        self,
        data: Correlogram,
        in_reference: NDArray[np.bool_],
        coda: tuple[float, float],
        grid: NDArray[np.float64],
        settings: CodaMeasurement,
        given: NDArray[np.float32] | None = None,
    ) -> None:
        self._given = given
        self._data, self._in_reference, self._coda, self._grid = data, in_reference, coda, grid
        self._width, self._min_coherence = settings.smooth / data.stack_seconds, settings.min_coherence
        self._limit, self._causal = settings.max_clock_error, settings.causal

    def search(self) -> Array:
        """Each row's shift, to a small part of a period, from a search over shift and stretch at once."""
        data = self._data
        in_coda = coda_mask(data.lag, self._coda, "both")
        codas = unit_rows(self._stacked(data.values.compress(in_coda, axis=1)))
        if self._given is not None:
            return self._best_shifts(codas, in_coda, self._given)
        used = np.flatnonzero(self._in_reference) if self._causal else np.arange(len(codas))
        # A drift smears the mean of all rows, so the first reference is the steadiest short run of them.
        runs = np.array_split(used, np.clip(len(used) // 3, 1, 20))
        steadiest = max(runs, key=lambda run: float(np.linalg.norm(codas[run].mean(axis=0))))
        reference = weighted_mean(data.values[steadiest], data.count[steadiest])
        shift = self._best_shifts(codas, in_coda, reference)
        shift -= shift[used].mean()
        some = used[:: 1 + len(used) // _REFERENCE_ROWS]
        reference = weighted_mean(
            shift_rows(data.values[some], data.sampling_rate, -shift[some]), data.count[some]
        )
        return self._from_reference(self._best_shifts(codas, in_coda, reference))

    def refine(self, shift: Array) -> tuple[Correlogram, Clock]:
        """The corrected correlogram, and the error with the intercept of the remaining delays added."""
        data = self.undo(shift)
        window = default_window(data.band, self._coda)
        windows = LagWindows.within(data.lag, self._coda, "both", window, window / 2)
        if (reference := self._given) is None:
            reference = weighted_mean(data.values[self._in_reference], data.count[self._in_reference])
        delays = measure_delays(self._stacked(data.values), reference, windows, data.band, self._grid)
        rest, uncertainty = RegressionSums.of(delays, windows.redundancy).intercept()
        known = np.isfinite(rest) & (delays.coherence >= self._min_coherence)
        clock = Clock(np.where(known, shift + rest, np.nan), np.where(known, uncertainty, np.nan))
        return self.undo(np.where(known, shift + rest, shift)), clock

    def undo(self, shift: Array) -> Correlogram:
        data, room = self._data, 3 * self._limit if self._causal else 0
        return replace(data, values=shift_rows(data.values, data.sampling_rate, -shift, room))

    def _stacked(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        return moving_stack(values, self._data.rows, self._data.count, self._width, self._causal)[0]

    def _from_reference(self, shift: Array) -> Array:
        return shift - np.average(shift[self._in_reference], weights=self._data.count[self._in_reference])

    def _best_shifts(
        self, codas: NDArray[np.float32], in_coda: NDArray[np.bool_], reference: NDArray[np.float32]
    ) -> Array:
        """A row that matches nowhere, or best upside down, takes the shift of its neighbours."""
        lag, high, rows = self._data.lag, self._data.band[1], np.arange(len(codas))
        steps = math.ceil(6 * high * self._limit) + 1
        shifts, fine = np.arange(-steps, steps + 1) / (6 * high), upsample(reference)
        stretches = math.ceil(3 * high * self._coda[1] * self._grid[-1])
        best = np.full((len(codas), len(shifts)), -1, np.float32)
        worst = np.ones_like(best)
        factors = np.exp(np.linspace(self._grid[0], self._grid[-1], 2 * stretches + 1))
        for some in np.array_split(
            factors, min(len(factors), math.ceil(len(factors) * len(shifts) / _TRIALS))
        ):
            bank = Resampler(lag, some[:, None, None] * (lag[in_coda] - shifts[:, None]))(fine)
            trials = unit_rows(bank).reshape(-1, codas.shape[1])
            similarity = (codas @ trials.T).reshape(len(codas), len(some), -1)
            np.maximum(best, similarity.max(axis=1), out=best)
            np.minimum(worst, similarity.min(axis=1), out=worst)
        peak = best.argmax(axis=1)
        inner = peak.clip(1, len(shifts) - 2)
        below, middle, above = (best[rows, inner + step] for step in (-1, 0, 1))
        offset = (above - below) / np.maximum(2 * (2 * middle - below - above), 1e-6)
        sound = (peak == inner) & (middle >= np.maximum(self._min_coherence, -worst.min(axis=1)))
        if not sound.any():
            return np.zeros(len(codas))
        found = shifts[inner] + offset / (6 * high)
        if self._causal:
            return np.r_[0, found[sound]][np.cumsum(sound)]
        return np.interp(self._data.rows, self._data.rows[sound], found[sound])


def write_clock(file: store.Writer, clock: Clock, dims: tuple[str, ...] = ("time",)) -> None:
    file.add("clock_error", dims, clock.clock_error, units="s", long_name=_SIGN)
    file.add("clock_uncertainty", dims, clock.clock_uncertainty, units="s", long_name="its standard error")


def write_station_clocks(file: store.Writer, pairs: Mapping[str, Clock]) -> None:
    """Each station pair's clock error: the weighted mean of its component pairs'."""
    sums: dict[str, Array] = {}
    for name, (error, uncertainty) in pairs.items():
        stations = "-".join(Pair.named(name).stations)
        sums[stations] = sums.get(stations, 0) + np.nan_to_num([error / uncertainty**2, 1 / uncertainty**2])
    if sums:
        weighted, weight = np.array(list(sums.values()), np.float32).transpose(1, 0, 2)
        weight[weight == 0] = np.nan
        file.add("station_pair", "station_pair", np.array(list(sums), str))
        write_clock(file, Clock(weighted / weight, weight**-0.5), ("station_pair", "time"))


def tabulate_clocks(result: PathLike, table: PathLike) -> None:
    """A row for each station pair and time at which its clock error is known."""
    with store.read(result) as file:
        columns = {name: file[name] for name in Clock._fields}
        pair, time = np.nonzero(np.isfinite(columns["clock_error"]))
        labels = {"station_pair": file["station_pair"][pair], "time": file["time"][time]}
    write_csv(table, labels | {name: values[pair, time] for name, values in columns.items()})
