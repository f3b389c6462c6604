"""From pandas and xarray objects, a user's or the workflow's, to the arrays that a fit works on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.core.times import DAY, to_days, to_time
from codaflow.core.timeseries import Array, TimeSeries
from codaflow.models.terms.base import Catalogue
from codaflow.results.dvv import Dvv, flags_of_column
from codaflow.results.flags import Flag
from codaflow.results.gain import Gain, doubted_gain

MAX_STEPS = 5_000_000


@dataclass(frozen=True)
class Observations:
    """dv/v and its error as (measurement, time), NaN where missing. Times and lengths are in days.

    ``dvv`` has only the values that count. ``doubtful`` (measurement, time) marks those that are left out.
    ``low_gains`` has the measurements whose changes come out too small.
    """

    names: list[str]
    time: Array
    dvv: Array
    error: Array
    doubtful: NDArray[np.bool_]
    interval: float
    smooth: float
    lapse_times: Array
    trailing: bool = False
    low_gains: Mapping[str, Gain] = field(default_factory=dict)


def observations(measurements: Mapping[str, Any]) -> Observations:
    """Each measurement is a series, or a table or dataset with ``dvv``, and perhaps ``dvv_error`` and
    ``flag``. They are put on one time axis."""
    times, series, lengths, lapse_times = [], [], [], []
    for name, given in measurements.items():
        time, measurement = _dvv(given, name)
        interval = given.attrs.get("stack_seconds") or _usual_step(time, name)
        smooth = float(max(given.attrs.get("smooth_seconds", 0), interval))
        if "method" in given.attrs and given.attrs.get("smooth_seconds") and "step_seconds" in given.attrs:
            # A moving stack of long stacks reaches to the end of the last of them.
            smooth += interval - given.attrs["step_seconds"]
        trailing = bool(given.attrs.get("causal")) and smooth > interval
        lengths.append((float(interval), smooth, trailing))
        lapse_times.append((given.attrs.get("coda_start", np.nan) + given.attrs.get("coda_end", np.nan)) / 2)
        times.append(time)
        series.append(measurement)
    if len(set(lengths)) > 1:
        raise InputError("measurements that are fitted together need the same stack length and smoothing.")

    all_times = np.unique(np.concatenate(times))
    dvv, error = np.full((2, len(series), len(all_times)), np.nan)
    doubtful = np.zeros(dvv.shape, bool)
    for row, (time, measurement) in enumerate(zip(times, series, strict=True)):
        columns = np.searchsorted(all_times, time)
        dvv[row, columns] = measurement.values
        error[row, columns] = measurement.error
        doubtful[row, columns] = measurement.doubtful
    error[doubtful] = np.nan
    interval, smooth, trailing = lengths[0]
    gains = {name: doubted_gain(given.attrs) for name, given in measurements.items()}
    return Observations(
        names=list(measurements),
        time=all_times,
        dvv=dvv,
        error=error,
        doubtful=doubtful,
        interval=interval / DAY,
        smooth=smooth / DAY,
        lapse_times=np.array(lapse_times),
        trailing=trailing,
        low_gains={name: gain for name, gain in gains.items() if gain},
    )


def _dvv(given: Any, name: str) -> tuple[Array, Dvv]:
    """One measurement's times in days, in order, and its values at those times."""
    is_table = isinstance(given, xr.Dataset | pd.DataFrame)
    if is_table and "dvv" not in given:
        raise InputError(
            f"the measurement '{name}' has no 'dvv'. Name the column 'dvv', or pass only that column."
        )
    time, measured = _timed(given["dvv"] if is_table else given, name)
    if np.nanmax(np.abs(measured), initial=0) >= 1:
        raise InputError(f"the measurement '{name}' exceeds 100 %. If it is in percent, divide it by 100.")
    error = np.full(len(time), np.nan)
    if is_table and "dvv_error" in given:
        error = _timed(given["dvv_error"], name)[1]
    flag = np.full(len(time), Flag.GOOD)
    if is_table and "flag" in given and given["flag"].shape == given["dvv"].shape:
        in_given_order = flags_of_column(given["flag"], np.asarray(given["dvv"], float))
        flag = in_given_order[np.argsort(_times_of(given["dvv"], name))]
    return time, Dvv(measured, error, flag)


def forcing(name: str, given: Any) -> TimeSeries:
    """A series on regular steps; absent steps are gaps."""
    if isinstance(given, xr.Dataset) and "value" not in given:
        raise InputError(f"the series '{name}' has several components. Name a series of one column.")
    column = given["value"] if isinstance(given, xr.Dataset) else given
    time, values = _timed(column, name)
    step = (given.attrs.get("step_seconds") or _usual_step(time, name)) / DAY
    position = (time - time[0]) / step
    index = np.round(position).astype(int)
    if np.abs(position - index).max() > 1e-3 or index[-1] > MAX_STEPS:
        raise InputError(f"the series '{name}' is not on regular steps. Resample it, to days for example.")
    regular = np.full(index[-1] + 1, np.nan)
    regular[index] = values
    units, aggregation = column.attrs.get("units", ""), given.attrs.get("aggregation", "")
    return TimeSeries(name, time[0], step, regular, units, aggregation=aggregation)


def catalogue(name: str, given: Any) -> Catalogue:
    """A list of times, or a table or dataset with ``time`` and perhaps ``pgv`` and ``drop``."""
    if not isinstance(given, xr.Dataset | pd.DataFrame | Mapping):
        given = {"time": [given] if np.ndim(given) == 0 else given}
    if "time" not in given:
        raise InputError(f"the events '{name}' have no 'time'. Name the column of times 'time'.")
    time = _days(given["time"], name)
    order = np.argsort(time, kind="stable")
    pgv, drop = (np.asarray(given[key], float) if key in given else np.nan * time for key in ("pgv", "drop"))
    return Catalogue(time[order], pgv[order], drop[order])


def _timed(series: Any, name: str) -> tuple[Array, Array]:
    if not isinstance(series, pd.Series | xr.DataArray) or series.ndim != 1 or not len(series):
        raise InputError(f"'{name}' must be a pandas or xarray series against time, with at least one value.")
    time = _times_of(series, name)
    order = np.argsort(time)
    time, values = time[order], np.asarray(series, dtype=float)[order]
    if (np.diff(time) == 0).any():
        raise InputError(
            f"'{name}' has {to_time(time[np.diff(time).argmin()])} twice. Keep one value for each time."
        )
    return time, np.where(np.isfinite(values), values, np.nan)


def _times_of(series: Any, name: str) -> Array:
    return _days(series.index if isinstance(series, pd.Series) else series[series.dims[0]], name)


def _days(times: Any, name: str) -> Array:
    values = np.asarray(times)
    if values.dtype.kind != "M" and values.size:
        try:
            if values.dtype.kind in "iuf":
                raise ValueError
            values = pd.to_datetime(values, utc=True, format="ISO8601").tz_localize(None).to_numpy()
        except (ValueError, TypeError):
            raise InputError(f"the times of '{name}' must be dates, or text such as 2015-04-25.") from None
    if values.size and np.isnat(values).any():
        raise InputError(f"'{name}' has a row without a time. Remove it.")
    return to_days(values)


def _usual_step(time: Array, name: str) -> float:
    """The commonest spacing, in seconds."""
    if len(time) < 2:
        raise InputError(f"'{name}' has only one value, which is too few.")
    steps, counts = np.unique(np.round(np.diff(time) * DAY, 3), return_counts=True)
    return float(steps[counts.argmax()])
