"""A dv/v series as the analyses of events see it, and what they share in fitting it. Times are in days."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from codaflow.core.timeseries import Array
from codaflow.models.inputs import observations
from codaflow.models.profiles import range_below
from codaflow.models.timeline import Windows

CHI2_95 = 3.841  # the rise in χ² that bounds one parameter's 95 % interval


@dataclass(frozen=True)
class Record(Windows):
    """The windows of a series that have a value, smoothing included, and those values."""

    dvv: Array
    interval: float
    error: Array | None = None  # the part that is new in each stack

    @classmethod
    def of(cls, series: xr.Dataset) -> Record:
        """The values that count, from a dataset as ``load_dvv`` gives it."""
        observed = observations({"dv/v": series})
        known = np.isfinite(observed.dvv[0])
        middle = observed.time[known] + observed.interval / 2
        half = observed.smooth / 2
        error = series["dvv_random_error"].values[known] if "dvv_random_error" in series else None
        return cls(middle - half, middle + half, observed.dvv[0, known], observed.interval, error)

    def __getitem__(self, index: Any) -> Record:
        error = None if self.error is None else self.error[index]
        return Record(self.start[index], self.end[index], self.dvv[index], self.interval, error)

    def within(self, first: float, last: float) -> Record:
        """The values that hold nothing from outside these times."""
        return self[np.searchsorted(self.start, first - 1e-8) : np.searchsorted(self.end, last + 1e-8)]


def interval_below(points: Array, chi2: Array) -> tuple[float, float]:
    """The 95 % interval on a logarithmic grid. An end of the grid means that the data set no bound."""
    low, high = range_below(np.log(points), np.sqrt(chi2 - chi2.min()), np.sqrt(CHI2_95))
    return float(np.exp(low)), float(np.exp(high))
