"""The package's one type of time series: values with gaps on a regular time axis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.core.times import DAY, to_days, to_time

Array = NDArray[np.float64]

DVV = "dv/v"  # in place of a unit: a fraction in files, and percent in figures
FEWEST_VALUES = 8
SLACK = 1e-6  # days: rounding in times, far below any interval


@dataclass(frozen=True)
class TimeSeries:
    """``values[k]`` is the mean of the interval that starts at ``start + k * step``, in days from 1970.

    With an ``aggregation`` of "sum", it is the interval's total. ``coverage`` is the share of each interval
    that was measured. ``truth`` is what a synthetic study put in; its zero is arbitrary.
    """

    label: str
    start: float
    step: float
    values: Array
    units: str = DVV
    error: Array | None = None
    coherence: Array | None = None
    truth: Array | None = None
    coverage: Array | None = None
    aggregation: str = ""

    @classmethod
    def from_times(cls, label: str, time: Any, seconds: float, values: Any, units: str = DVV) -> TimeSeries:
        """From the evenly spaced starts of intervals that are ``seconds`` long, as result files hold them."""
        days, length = to_days(time), seconds / DAY
        step = float(days[-1] - days[0]) / (len(days) - 1) if len(days) > 1 else length
        # A published value may average more than its step, and belongs in the middle of what it averages.
        return cls(label, float(days[0]) + (length - step) / 2, step, np.asarray(values, float), units)

    @property
    def end(self) -> float:
        return self.start + self.step * len(self.values)

    @property
    def edges(self) -> Array:
        return self.start + self.step * np.arange(len(self.values) + 1)

    @property
    def time(self) -> NDArray[np.datetime64]:
        """The start of each interval."""
        return to_time(self.days - self.step / 2)

    @property
    def days(self) -> Array:
        """The middle of each interval."""
        return self.start + self.step * (np.arange(len(self.values)) + 0.5)

    @property
    def known(self) -> NDArray[np.bool_]:
        return np.isfinite(self.values)

    @property
    def extent(self) -> float:
        """Days from the start of the first value to the end of the last."""
        held = np.flatnonzero(self.known)
        return float((held[-1] + 1 - held[0]) * self.step) if len(held) else 0.0

    @property
    def varies(self) -> bool:
        held = self.values[self.known]
        return len(held) >= FEWEST_VALUES and bool(np.ptp(held) > 1e-9 * np.abs(held).max())

    def step_at(self, day: float) -> int:
        return int(np.floor((day - self.start) / self.step))

    def steps_in(self, first: float, last: float) -> slice:
        return slice(max(self.step_at(first + SLACK), 0), self.step_at(last - SLACK) + 1)

    def holding(self, values: Array) -> TimeSeries:
        return replace(self, values=values, error=None, coherence=None, truth=None, coverage=None)

    def true(self) -> TimeSeries | None:
        """The truth as a series of its own, with the same gaps."""
        return None if self.truth is None else self.holding(np.where(self.known, self.truth, np.nan))

    def treated(self, treat: Callable[[TimeSeries], TimeSeries]) -> TimeSeries:
        """The same done to the values and to the truth."""
        true = self.true()
        return replace(treat(self), truth=treat(true).values if true else None)

    def smoothed(self, days: float) -> TimeSeries:
        """The centred running mean of the values that there are. Gaps stay gaps."""
        if days <= self.step:
            return self
        places, known = np.arange(len(self.values) + 1), self.known
        middles, half = places[:-1] + 0.5, days / self.step / 2

        def summed(amounts: Array) -> Array:
            running = np.r_[0, np.cumsum(np.where(known, amounts, 0))]
            return np.interp(middles + half, places, running) - np.interp(middles - half, places, running)

        count = np.where(known, summed(np.ones(len(known))), np.nan)
        return self.holding(summed(self.values) / count)

    def highpassed(self, days: float) -> TimeSeries:
        if not days:
            return self
        if days < 2 * self.step:
            raise InputError(f"highpass: it is under two steps of '{self.label}', and would leave nothing.")
        return self.holding(self.values - self.smoothed(days).values)

    def detrended(self) -> TimeSeries:
        if self.known.sum() < 2:
            return self
        days = self.days - self.start
        line = np.polyfit(days[self.known], self.values[self.known], 1)
        return self.holding(self.values - np.polyval(line, days))

    def on(self, axis: TimeSeries, margin: int = 0) -> Array:
        """The mean over each interval of another series, whose axis is longer by ``margin`` at both ends.

        Intervals are shared out by their overlap; one that is less than half covered is a gap.
        """
        wanted = axis.start + axis.step * np.arange(-margin, len(axis.values) + margin + 1)
        places = np.round((wanted - self.start) / self.step, 5)
        totals, covered = (
            np.diff(np.interp(places, np.arange(len(amounts) + 1), np.r_[0, np.cumsum(amounts)]))
            for amounts in (np.nan_to_num(self.values), self.known)
        )
        return totals / np.where(covered >= 0.499 * axis.step / self.step, covered, np.nan)
