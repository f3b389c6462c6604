"""Whether a column can be amounts of rain: by its shape in time, and by its total."""

import re

import numpy as np

from codaflow.core.times import DAY, DAY_US
from codaflow.core.timeseries import Array
from codaflow.io.tables.counter import HOUR_US, regular_resets
from codaflow.io.tables.regular import MAX_STEPS, Ticks, row_lengths
from codaflow.io.tables.table import Table
from codaflow.study.values import duration_text

YEAR_DAYS = 365.25

_WET_MM, _DRY_MM = 6000, 50  # in a year; few places lie beyond these
_SMALL_MM = 2.0
_WINDOW_HOURS = (1, 2, 3, 6, 12, 24, 48, 72, 96, 120, 168, 240, 336, 720)
_OTHER_FLUX = re.compile(r"(?i)evap|(?<![a-z])p?et[0o]?(?![a-z])|snow|melt|recharge")
_OWN_RAIN = "to false if each row holds its own rain"


def is_other_flux(*names: str) -> bool:
    """Evaporation, snow and melt are summed like rain, but have neither its shape nor its totals."""
    return any(map(_OTHER_FLUX.search, names))


def check_amounts(table: Table, label: str, times: Ticks, values: Array, showers: bool) -> None:
    """Refuse a column whose rows share their rain, which would be summed again. If unsure, warn.

    ``values`` are in mm. ``showers`` is whether they should come and go as rain does.
    """
    known = np.isfinite(values)
    times, values = np.maximum.accumulate(times[known]), values[known]
    change = np.diff(values)
    if not (change > 0).any():
        return
    _refuse_running_total(table, label, times, values)
    if not showers or values.min() < -0.1 * values.max():
        return
    check_rolling_sum(table, label, times, values)
    if _is_like_a_running_sum(times, values):
        table.assume(
            f"WARNING: column '{label}' is shaped like a running sum: what it gains stays for about "
            f"{_rows_lasted(values):.0f} rows. If so, its rain is counted that many times. Set 'cumulative' "
            f"to true for a running total, also one for each storm, or {_OWN_RAIN}; or set 'rolling'"
        )
    lengths = row_lengths(times)
    if lengths is not None:
        gaps = np.diff(times)
        extra = (gaps[:-1] + gaps[1:] < 1.05 * lengths[1:-1]) & (values[1:-1] > 0)
        if extra.any():
            table.assume(
                f"WARNING: {extra.sum():,} row(s) with rain lie between the regular ones, and are added "
                "to them. If the next regular row includes that rain, remove them, or choose rows with "
                f"'where'. Set 'cumulative' {_OWN_RAIN}"
            )


def _rows_lasted(values: Array) -> float:
    """For how many rows a rise stays in the column: 1 to 3 for hourly or daily rain."""
    return float(values.sum() / np.maximum(np.diff(values), 0).sum())


def _is_like_a_running_sum(times: Ticks, values: Array) -> bool:
    """Rain passes within hours, seldom repeats a value, and eases about as often as it grows."""
    lasted = _rows_lasted(values)
    hours = lasted * np.median(np.diff(times)) / HOUR_US
    both_wet = (values[1:] > 0) & (values[:-1] > 0)
    change = np.diff(values)[both_wet]
    if (np.diff(values) > 0).sum() < 3 or not len(change):
        return False
    stays = hours >= 8 and (lasted >= 6 or (lasted >= 2.5 and np.mean(change == 0) >= 0.5))
    # A total for each storm grows or stays until it is zero again. Small amounts repeat by chance.
    kept = (change > 0) | ((change == 0) & (values[1:][both_wet] > _SMALL_MM))
    eased = (change < 0).sum()
    return bool(stays or (change > 0).sum() >= 8 + 4 * eased or kept.sum() >= 6 + 8 * eased)


def _refuse_running_total(table: Table, label: str, times: Ticks, values: Array) -> None:
    """It hardly ever falls, or only at regular times, or only in small dips."""
    change = np.diff(values)
    rises, falls = int((change > 0).sum()), int((change < 0).sum())
    resets, period = regular_resets(times, values)
    # An amount that falls at one time of day has seldom stayed the same, or grown, for hours before.
    held = int(((change >= 0) & (values[:-1] > 0)).sum()) >= 5 * falls
    held = held and (period == "day" or rises >= 2 * falls)  # a wet season starts and ends once a year
    on_time = (resets[1:] & (change < 0)).sum() >= 0.85 * falls
    resetting = period == "hour" or (on_time and period and held)
    never_falls = rises >= 10 + 10 * falls and rises + falls < 0.8 * len(values)

    lag = int(np.clip(_rows_lasted(values) / 4, 1, max(len(values) // 10, 1)))
    trend = values[lag:] - values[:-lag]
    grows = lag >= 4 and (trend > 0).sum() >= 10 + 3 * (trend < 0).sum()
    too_wet = values.sum() > _wettest((times[-1] - times[0]) / DAY_US)
    if resetting or never_falls or (grows and too_wet):
        when = period and f" that resets each {period}"
        raise table.error(
            f"column '{label}' looks like a running total{when}. Set 'cumulative' to true, or {_OWN_RAIN}."
        )


def check_rolling_sum(table: Table, label: str, times: Ticks, values: Array) -> None:
    """Refuse sums over the last day or more. Shorter ones may be even showers, and are only warned of."""
    known = np.isfinite(values)
    times, values = np.maximum.accumulate(times[known]), values[known]
    rises, falls = (np.diff(values) > 0).sum(), (np.diff(values) < 0).sum()
    if rises < 2 or falls < rises / 2:
        return
    spacing = max(float(np.median(np.diff(times))), 1.0)
    place = np.round((times - times[0]) / spacing).astype(np.int64)
    if place.max() > MAX_STEPS:
        return
    regular = np.full(place.max() + 1, np.nan)
    regular[place] = values
    # Each rise stays for a window, or for a few where showers overlap.
    lasted = _rows_lasted(values)
    shortest, longest = max(2, lasted / 8), min(lasted / 0.9, len(regular) / 2)
    windows = {hours: round(hours * HOUR_US / spacing) for hours in _WINDOW_HOURS}
    fitting = [
        hours
        for hours, rows in windows.items()
        if shortest <= rows <= longest and (_echoes(regular, rows) or _adds_up_alike(regular, rows))
    ]
    if not fitting:
        return
    hours = max(fitting)
    window = duration_text(hours * DAY / 24)
    text = (
        f"column '{label}' looks like a rolling sum over {window}, so that its rows share their rain. "
        f"Set 'rolling: {window}' in place of 'cumulative', or set 'cumulative' {_OWN_RAIN}"
    )
    # A day's rain that was shared among its hours changes only once a day.
    times_of_day = np.unique(times[1:][np.diff(values) != 0] % DAY_US)
    if hours >= 24 and len(times_of_day) > 2:
        raise table.error(f"{text}.")
    table.assume(f"WARNING: {text}")


def _echoes(values: Array, rows: int) -> bool:
    """Whether each rise is taken back so many rows later. In a rolling sum, the correlation is near -0.5."""
    change = np.nan_to_num(np.diff(values))
    return bool(change[rows:] @ change[:-rows] < -0.35 * (change @ change))


def _adds_up_alike(values: Array, rows: int) -> bool:
    """Whether rows that lie so far apart add up to the same rain in a wet spell, whichever is the first."""
    wet = values > 1e-6
    edges = np.flatnonzero(np.diff(wet, prepend=False, append=False))
    alike: list[float] = []
    others: list[float] = []
    for first, stop in edges.reshape(-1, 2):
        if first == 0 or stop == len(values) or np.isnan(values[[first - 1, stop]]).any():
            continue
        spell = values[first:stop]
        sums = np.bincount(np.arange(len(spell)) % rows, spell, rows)
        (alike if np.ptp(sums) <= 0.02 * spell.mean() else others).append(spell.sum())
    return len(alike) >= 2 and sum(alike) > 3 * sum(others)


def _wettest(days: float) -> float:
    """The rain, in mm, that few places get in so many days. A short record may be one wet season or storm."""
    years = max(days, 1) / YEAR_DAYS
    return float(_WET_MM * max(years, years**0.6))


def describe_total(values: Array, step_seconds: float) -> str:
    """A series' rain in a year, or in all if it is shorter than that."""
    total, days = np.nansum(values), np.isfinite(values).sum() * step_seconds / DAY
    if days >= 365:
        return f"{total * YEAR_DAYS / days:,.0f} mm a year, over {days:,.0f} days with a value"
    return f"{total:,.1f} mm in {days:.3g} day(s) with a value, or {total * YEAR_DAYS / days:,.0f} mm a year"


def check_climate(table: Table, label: str, values: Array, step_seconds: float) -> None:
    """Warn of rain that is far from any climate, whatever the cause. ``values`` are mm in each step."""
    known = values[np.isfinite(values)]
    days = len(known) * step_seconds / DAY
    if not len(known) or known.min() < -0.01 * known.max():  # its mean was removed
        return
    if known.sum() > _wettest(days):
        seen = "more than almost any place gets. Is it in tenths ('scale'), or a running sum ('cumulative')?"
    elif days >= 300 and known.sum() < _DRY_MM * days / YEAR_DAYS:
        seen = "as little as in a desert. Is it in metres or inches ('unit')?"
    else:
        return
    table.assume(
        f"WARNING: column '{label}' gives {describe_total(values, step_seconds)}. That is {seen} "
        "If it is real, set 'missing: []'"
    )
