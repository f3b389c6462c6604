"""Which data a model is fitted to, with what weights, and at which times it is computed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import InputError, listing
from codaflow.core.times import DAY, day_name, to_days
from codaflow.core.timeseries import SLACK, Array, TimeSeries
from codaflow.models.inputs import MAX_STEPS, Observations
from codaflow.models.result import Fit
from codaflow.models.terms.base import named
from codaflow.models.timeline import Windows
from codaflow.results.dvv import left_out_notes
from codaflow.study.models import Model, Period
from codaflow.study.parameters import Forced
from codaflow.study.terms import Regressor
from codaflow.study.values import duration_text

UNFORCED_SHARE = 0.1  # of the values, which may be left out because a forcing starts late or ends early
LAGGED_SHARE = 0.5  # the same, together with those that a lag takes


@dataclass(frozen=True)
class Selection:
    """Arrays are (measurement, time), over all times at which the model is computed."""

    names: list[str]
    time: Array
    windows: Windows
    dvv: Array
    """What is to be explained: the measurement less ``subtracted``."""
    error: Array
    subtracted: Array | None
    weights: Array
    """In proportion to 1/error with a mean square of 1, and 0 for what is not fitted."""
    outside_fit: NDArray[np.bool_]
    """(time), true beyond the days that ``fit`` names."""
    is_weighted: bool
    span: tuple[float, float]
    notes: list[str]

    @property
    def used(self) -> NDArray[np.bool_]:
        return self.weights > 0


def select(
    model: Model, data: Observations, earlier: Mapping[str, Fit], forcings: Mapping[str, TimeSeries]
) -> Selection:
    """The values that the model's ``fit`` takes, on the times of its ``fit`` and ``predict`` together."""
    time, before = _extended(data, model.predict)
    dvv, error = np.full((2, len(data.names), len(time)), np.nan)
    measured = slice(before, before + len(data.time))
    dvv[:, measured], error[:, measured] = data.dvv, data.error
    to_fit = _within(time, data.interval, model.fit) & (time >= data.time[0]) & (time <= data.time[-1])
    wanted = np.flatnonzero(to_fit | _within(time, data.interval, model.predict))
    kept = slice(wanted.min(initial=len(time)), wanted.max(initial=0) + 1)
    time, to_fit, dvv, error = time[kept], to_fit[kept], dvv[:, kept], error[:, kept]

    doubtful_counts = data.doubtful[:, _within(data.time, data.interval, model.fit)].sum(axis=1).tolist()
    notes, subtracted = [], None
    for name, count in zip(data.names, doubtful_counts, strict=True):
        notes += left_out_notes(count, f"'{name}'")
    if model.subtract:
        subtracted = np.zeros(dvv.shape)
        for part in model.subtract:
            other = named(earlier, part.model, "earlier models")
            subtracted += part.weight * other.prediction(data.names, time, part.terms)
        lost = np.isfinite(dvv) & np.isnan(subtracted)
        if lost.any():
            notes.append(
                f"{lost.sum()} value(s) are left out, because the subtracted models do not reach them."
            )
        dvv = dvv - subtracted

    used = np.isfinite(dvv) & to_fit
    for name, is_used, given, count in zip(data.names, used, data.dvv, doubtful_counts, strict=True):
        if not is_used.any() and count:
            raise InputError(
                f"'{name}' has no value to fit: {count:,} are flagged low_coherence, and so are left out. "
                "See its verdict, and its min_coherence."
            )
        if not is_used.any():
            known = data.time[np.isfinite(given)]
            held = f"from {day_name(known[0])} to {day_name(known[-1])}" if len(known) else "nowhere"
            raise InputError(
                f"'{name}' has no value to fit; it has values {held}. Check it, and the key 'fit'."
            )
    for name, series in forcings.items():
        used, remarks = _within_reach(used, Windows(time, time + data.interval), series, _lags(model, name))
        notes += remarks
    if np.ptp(dvv[used]) == 0 and used.sum() > 1:
        raise InputError(f"all values of {listing(data.names)} are the same, so there is nothing to explain.")

    is_weighted = bool(model.weighted and (used & (error > 0)).any())
    weights, remarks = weights_of(error, used, is_weighted)
    notes += remarks
    fitted = time[used.any(axis=0)]
    span = (fitted[0], fitted[-1] + data.interval)
    windows = _windows(time, data)
    return Selection(
        data.names, time, windows, dvv, error, subtracted, weights, ~to_fit, is_weighted, span, notes
    )


def coarse_forcing_warnings(data: Observations, forcings: Mapping[str, TimeSeries]) -> list[str]:
    """A sentence for each series that hides changes which dv/v of less than a day could follow."""
    stack = duration_text(round(data.interval * DAY))
    return [
        f"The series '{name}' has steps of {duration_text(round(series.step * DAY))}, but dv/v has {stack}. "
        f"Any shorter rows of its table were summed or averaged. "
        f"To keep them, give the series 'step: {stack}'."
        for name, series in forcings.items()
        if data.smooth < 1 - SLACK and series.step > 1.5 * data.smooth
    ]


def _lags(model: Model, forcing: str) -> tuple[float, float]:
    """The least and the greatest lag, in days, with which any term may read a series."""
    lags = []
    for term in model.terms.values():
        if isinstance(term, Forced) and forcing in term.forcings():
            lag = term.parameters().get("lag") if isinstance(term, Regressor) else None
            lags += [lag.low, lag.high] if lag else [0.0]
    return min(lags), max(lags)


def _within_reach(
    used: NDArray[np.bool_], intervals: Windows, series: TimeSeries, lags: tuple[float, float]
) -> tuple[NDArray[np.bool_], list[str]]:
    """The used values (measurement, time) for which a series has the forcing, and a note on the others."""
    known = np.flatnonzero(np.isfinite(series.values))
    if not len(known):
        return used, []
    first, last = series.edges[[known[0], known[-1] + 1]]

    def beyond(least_lag: float, greatest_lag: float) -> NDArray[np.bool_]:
        is_early = intervals.start - greatest_lag < first - SLACK
        return used & (is_early | (intervals.end - least_lag > last + SLACK))

    lost, unforced = beyond(*lags), beyond(*lags) & beyond(0, 0)
    # More than a few are a mistake, which the term that needs the series explains.
    is_mistake = unforced.sum(axis=1) > UNFORCED_SHARE * used.sum(axis=1)
    is_mistake |= lost.sum(axis=1) > LAGGED_SHARE * used.sum(axis=1)
    if not lost.any() or is_mistake.any():
        return used, []
    note = (
        f"{lost.sum()} value(s) are left out, because the series '{series.label}' runs only from "
        f"{day_name(first)} to {day_name(last - SLACK)}"
    )
    if any(lags):
        note += f", and is read with a lag of up to {max(np.abs(lags)):g} days"
    return used & ~lost, [f"{note}."]


def weights_of(error: Array, used: NDArray[Any], is_weighted: bool) -> tuple[Array, list[str]]:
    """The weights, and notes on the errors that were changed for them."""
    weights, has_error, notes = used.astype(float), used & (error > 0), []
    if is_weighted:
        usual = np.median(error[has_error])
        if lacking := (used & ~has_error).sum():
            notes.append(f"{lacking} value(s) have no error, and are given the median error.")
        # A value that defines the reference can have an error of almost 0, and would be fitted alone.
        if small := (error[has_error] < usual / 10).sum():
            notes.append(f"{small} error(s) are raised to a tenth of the median.")
        weights /= np.where(has_error, np.maximum(error, usual / 10), usual)
        weights /= np.sqrt(np.mean(weights[used] ** 2))
    return weights, notes


def _windows(time: Array, data: Observations) -> Windows:
    """A moving stack holds only what was recorded, so it is cut short where it ends in a gap."""
    margin = (data.smooth - data.interval) / 2
    middle = time - margin * data.trailing
    start, end = middle - margin, middle + data.interval + margin
    known = data.time[(np.isfinite(data.dvv) | data.doubtful).any(axis=0)]
    measured = np.isin(time, known)
    first = known[np.searchsorted(known + data.interval, start[measured] + SLACK)]
    last = known[np.searchsorted(known, end[measured] - SLACK) - 1] + data.interval
    start[measured], end[measured] = np.maximum(start[measured], first), np.minimum(end[measured], last)
    return Windows(start, end)


def _ends(period: Period) -> tuple[float, float]:
    first = to_days(period.start) if period.start else -np.inf
    return first, to_days(period.end) + 1 if period.end else np.inf


def _within(time: Array, interval: float, period: Period) -> NDArray[np.bool_]:
    first, last = _ends(period)
    return (time >= first - SLACK) & (time + interval <= last + SLACK)


def _extended(data: Observations, period: Period) -> tuple[Array, int]:
    """The measurement's times, continued to hold the period, and how many were put in front."""
    first, last = _ends(period)
    before = max(int((data.time[0] - first + SLACK) / data.interval), 0) if period.start else 0
    after = max(int((last - data.time[-1] + SLACK) / data.interval) - 1, 0) if period.end else 0
    if before + after > MAX_STEPS:
        raise InputError(f"'predict' adds more than {MAX_STEPS:,} intervals. Shorten it.")
    earlier = data.time[0] - data.interval * np.arange(before, 0, -1)
    later = data.time[-1] + data.interval * np.arange(1, after + 1)
    return np.concatenate([earlier, data.time, later]), before
