"""From rows at any times to a regular axis, and the rules that fill its gaps.

Times are int64 microseconds since 1970. Intervals start at multiples of the step.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.core.times import DAY_US
from codaflow.core.timeseries import Array, TimeSeries

Ticks = NDArray[np.int64]

MAX_STEPS = 10_000_000
SEASON_DAYS = 15


def check_size(size: int) -> None:
    if size > MAX_STEPS:
        raise InputError(
            f"its times span {size:,} steps, and the limit is {MAX_STEPS:,}. "
            "Look for a wrong year, or set a longer 'step'."
        )


def row_lengths(times: Ticks) -> Ticks | None:
    """The interval that each of these sorted rows stands for, or None if they are irregular.

    It is the usual spacing near the row, so that a missing row is a gap and a logger may change its rate.
    """
    gaps = np.diff(times)
    if len(gaps) == 0:
        return None
    if len(gaps) < 3 and gaps.min() > 1.05 * DAY_US:
        return None
    window = pd.Series(gaps).rolling(25, center=True, min_periods=1)
    usual = window.quantile(0.5, interpolation="lower").to_numpy().astype(np.int64)
    multiples = gaps / usual
    if np.mean(np.abs(multiples - 1) < 0.05) < (0.8 if np.median(usual) > 1.05 * DAY_US else 0.5):
        # Many rows may be absent from a table that still keeps to one step.
        least = gaps.min()
        keeps_step = 60e6 < least <= DAY_US and not (gaps % least).any() and np.mean(gaps == least) > 0.1
        return np.full(len(times), least) if keeps_step else None
    return np.append(usual, usual[-1])


def calendar_months(times: Ticks) -> tuple[Ticks, Ticks] | None:
    """The start and length of each row's month, if the table has a row a month."""
    months, gaps = times.astype("datetime64[us]").astype("datetime64[M]"), np.diff(times)
    if len(gaps) < 2 or gaps.min() < 28 * DAY_US or np.median(np.diff(months).astype(int)) != 1:
        return None
    if (len(gaps) > 2 and np.ptp(gaps) == 0) or not np.diff(months).all():
        return None  # every 30 days
    starts = months.astype("datetime64[us]")
    return starts.astype(np.int64), ((months + 1).astype("datetime64[us]") - starts).astype(np.int64)


def intervals(utc: Ticks, local: Ticks, stamp: float, total: bool) -> tuple[Ticks, Ticks | None]:
    """Where each row's interval starts, and its length. ``stamp`` is how far through it the time lies."""
    if months := calendar_months(local - (stamp == 1)):
        return months
    lengths = row_lengths(utc)
    if lengths is None and (local % DAY_US).any():
        return utc - (stamp == 1), None
    if lengths is None:
        lengths = np.full(len(utc), DAY_US)
    if stamp == 1:
        lengths = np.append(lengths[0], lengths[:-1])
    daily = lengths >= 0.95 * DAY_US
    # In a daily table, a stretch with every other row absent is not a change of step.
    longest = DAY_US if np.median(lengths) < 1.05 * DAY_US else np.inf
    lengths = np.where(daily, np.minimum(np.round(lengths / DAY_US) * DAY_US, longest), lengths).astype(
        np.int64
    )
    before = (stamp * lengths).astype(np.int64)
    # A row of a day or more keeps its calendar day, whatever the zone: the one that holds most of it.
    nudge = DAY_US // 2 - (stamp != 0.5) if total or stamp else 0
    return np.where(daily, (local - before + nudge) // DAY_US * DAY_US, utc - before), lengths


def gather(starts: Ticks, lengths: Ticks | None, values: Array, step: int, total: bool) -> TimeSeries:
    """Sum or average rows into steps. A row counts in the step that holds its middle.

    A row longer than a step is shared among those it covers. Rows without lengths cover their step.
    A sum holds what was measured in the ``coverage`` of its step.
    """
    spans = np.zeros_like(starts) if lengths is None else lengths
    parts = np.maximum(np.round(spans / step).astype(np.int64), 1)
    check_size(int(parts.sum()))
    row = np.repeat(np.arange(len(starts)), parts)
    part = np.arange(len(row)) - np.repeat(np.cumsum(parts) - parts, parts)
    length = spans[row] // parts[row]
    place = (starts[row] + part * length + np.maximum(length - 1, 0) // 2) // step
    first, size = int(place.min()), int(np.ptp(place)) + 1
    check_size(size)
    known = np.isfinite(values[row])
    row, length, place = row[known], length[known], place[known] - first
    count = np.bincount(place, minlength=size)
    time = np.bincount(place, length, size)
    weights = 1 / parts[row] if total else np.ones(len(row)) if lengths is None else length
    sums = np.bincount(place, values[row] * weights, size)
    with np.errstate(invalid="ignore", divide="ignore"):
        result = np.where(count > 0, sums if total else sums / np.bincount(place, weights, size), np.nan)
        # A step that lacks less than half a row is whole: clocks jitter, and rows need not divide it.
        whole = (count > 0) & ((lengths is None) | (time + 0.5 * time / count > step))
    return TimeSeries(
        "", first * step / DAY_US, step / DAY_US, result, "", coverage=np.where(whole, 1.0, time / step)
    )


def fill_gaps(values: Array, times: Ticks, rule: str, longest: float | None = None) -> Array:
    """Fill NaN by a rule, but not in runs of more than ``longest`` steps."""
    known = np.isfinite(values)
    place = np.arange(len(values))
    before = np.maximum.accumulate(np.where(known, place, -1))
    after = np.minimum.accumulate(np.where(known, place, len(values))[::-1])[::-1]
    if rule == "zero":
        guess = np.zeros(len(values))
    elif rule == "none" or not known.any():
        return values
    elif rule == "mean":
        guess = np.full(len(values), values[known].mean())
    elif rule == "linear":
        guess = np.interp(place, place[known], values[known], left=np.nan, right=np.nan)
    elif rule == "previous":
        guess = np.where(before >= 0, values[before], np.nan)
    else:
        guess = _seasonal_mean(values, times)
    return np.where(known | (after - before - 1 > (np.inf if longest is None else longest)), values, guess)


def _seasonal_mean(values: Array, times: Ticks) -> Array:
    days = times.astype("datetime64[us]").astype("datetime64[D]")
    day = np.minimum((days - days.astype("datetime64[Y]")).astype(np.int64), 364)
    known = np.isfinite(values)
    sums, counts = (
        sum(
            np.roll(np.bincount(day[known], weights, 365), shift)
            for shift in range(-SEASON_DAYS, SEASON_DAYS + 1)
        )
        for weights in (values[known], None)
    )
    with np.errstate(invalid="ignore"):
        return np.asarray(np.divide(sums, counts))[day]
