"""Running totals of rain: telling them from amounts, and their differences."""

import numpy as np
from numpy.typing import NDArray

from codaflow.core.times import DAY_US
from codaflow.core.timeseries import Array
from codaflow.io.tables.regular import Ticks, row_lengths
from codaflow.io.tables.table import Table


def refuse_running_total(table: Table, column: int, local: Ticks, values: Array) -> None:
    """A total that hardly ever falls, or only at one hour or date, would be summed a second time."""
    known = values[np.isfinite(values)]
    rises, falls = int((np.diff(known) > 0).sum()), int((np.diff(known) < 0).sum())
    period = regular_resets(local, values)[1]
    # An amount that falls at one time of day has seldom stayed the same, or grown, for hours before.
    held = int(((np.diff(known) >= 0) & (known[:-1] > 0)).sum()) >= 5 * falls
    held = held and (period == "day" or rises >= 2 * falls)  # a wet season starts and ends once a year
    if (period and held) or (rises >= 10 + 10 * falls and rises + falls < 0.8 * len(known)):
        resetting = period and f" that resets each {period}"
        raise table.error(
            f"column '{table.columns[column]}' looks like a running total{resetting}. "
            "Set 'cumulative' to true, or to false if each row holds its own rain."
        )


def regular_resets(local: Ticks, totals: Array) -> tuple[NDArray[np.bool_], str]:
    """The rows at which a total starts afresh, if it does so each day, month or year; and which of those."""
    before = np.append(np.nan, totals[:-1])
    # Packed numbers, as in a reanalysis, jitter in their last digits.
    fell = totals < before - 1e-3 * np.nanmax(np.abs(totals), initial=0)
    times = local.astype("datetime64[us]")
    for period, code, length in (("day", "D", 1), ("month", "M", 28), ("year", "Y", 365)):
        if fell.sum() < 2 or np.median(np.diff(local)) > length * DAY_US / 4:
            continue
        phase = (times - times.astype(f"datetime64[{code}]")).astype(np.int64)
        phases, counts = np.unique(phase[fell], return_counts=True)
        resets = phase == phases[counts.argmax()]
        if counts.max() >= 0.9 * fell.sum() and counts.max() >= 0.7 * (resets & (before > 0)).sum():
            return resets, period
    return np.zeros(len(totals), bool), ""


def increments(times: Ticks, totals: Array, resets: NDArray[np.bool_]) -> Array:
    """What a running total gained since the row before. Unknown after an absent row, or a small fall."""
    before = np.append(np.nan, totals[:-1])
    gained = np.where(totals >= before, totals - before, np.where(totals <= before / 2, totals, np.nan))
    if resets.any():
        gained[(totals < before) & (before - totals <= 1e-3 * np.nanmax(totals))] = 0
    if (lengths := row_lengths(times)) is not None:
        gained[1:][np.diff(times) > 1.5 * lengths[:-1]] = np.nan
    return np.where(resets, totals, gained)
