"""From pandas and xarray objects, a user's or the workflow's, to the arrays that a fit works on."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.core.errors import InputError
from codaflow.core.times import DAY, to_days, to_time
from codaflow.core.timeseries import Array, TimeSeries
from codaflow.models.terms.base import Catalogue

MAX_STEPS = 5_000_000


@dataclass(frozen=True)
class Observations:
    """dv/v and its error as (measurement, time), NaN where missing. Times and lengths are in days."""

    names: list[str]
    time: Array
    dvv: Array
    error: Array
    interval: float
    smooth: float
    lapse_times: Array
    trailing: bool = False


def observations(measurements: Mapping[str, Any]) -> Observations:
    """Each measurement is a series, or a table or dataset with ``dvv`` and perhaps ``dvv_error``."""
    times, values, errors, lengths, lapse_times = [], [], [], [], []
    for name, given in measurements.items():
        is_table = isinstance(given, xr.Dataset | pd.DataFrame)
        if is_table and "dvv" not in given:
            raise InputError(
                f"the measurement '{name}' has no 'dvv'. Name the column 'dvv', or pass only that column."
            )
        time, dvv = _timed(given["dvv"] if is_table else given, name)
        error = _timed(given["dvv_error"], name)[1] if is_table and "dvv_error" in given else np.nan * dvv
        if np.nanmax(np.abs(dvv), initial=0) >= 1:
            raise InputError(
                f"the measurement '{name}' exceeds 100 %. If it is in percent, divide it by 100."
            )
        interval = given.attrs.get("stack_seconds") or _usual_step(time, name)
        smooth = float(max(given.attrs.get("smooth_seconds", 0), interval))
        lengths.append((float(interval), smooth, bool(given.attrs.get("causal")) and smooth > interval))
        lapse_times.append((given.attrs.get("coda_start", np.nan) + given.attrs.get("coda_end", np.nan)) / 2)
        times.append(time)
        values.append(dvv)
        errors.append(error)
    if len(set(lengths)) > 1:
        raise InputError("measurements that are fitted together need the same stack length and smoothing.")
    time = np.unique(np.concatenate(times))
    dvv, error = np.full((2, len(times), len(time)), np.nan)
    for row, own in enumerate(times):
        at = np.searchsorted(time, own)
        dvv[row, at], error[row, at] = values[row], errors[row]
    interval, smooth, trailing = lengths[0]
    return Observations(
        list(measurements), time, dvv, error, interval / DAY, smooth / DAY, np.array(lapse_times), trailing
    )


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
    time = _days(series.index if isinstance(series, pd.Series) else series[series.dims[0]], name)
    order = np.argsort(time)
    time, values = time[order], np.asarray(series, dtype=float)[order]
    if (np.diff(time) == 0).any():
        raise InputError(
            f"'{name}' has {to_time(time[np.diff(time).argmin()])} twice. Keep one value for each time."
        )
    return time, np.where(np.isfinite(values), values, np.nan)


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
