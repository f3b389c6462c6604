"""A rain counter: a rising curve with resets and faults, and the rain between its readings.

Readings are in mm, in the order of time, and none is missing. Times are microseconds since 1970.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from codaflow.core.times import DAY_US
from codaflow.core.timeseries import Array
from codaflow.io.tables.regular import Ticks

Mask = NDArray[np.bool_]

HOUR_US = DAY_US // 24

# A period's numpy code, its least length, and how far a reset may stray: by summer time, or a leap day.
_PERIODS = {
    "hour": ("h", HOUR_US, 0),
    "day": ("D", DAY_US, HOUR_US),
    "month": ("M", 28 * DAY_US, DAY_US),
    "year": ("Y", 365 * DAY_US, 2 * DAY_US),
    "week": ("W", 7 * DAY_US, HOUR_US),  # last, since two months may also start on the same weekday
}
_DIP_MM = 3.0  # a little more than the tenth of an inch in which storage gauges are read
_JUMP_MM = 25.0
_BRIEF_ROWS = 3
_SEARCHED_ROWS = 50_000  # for the end of a fault


@dataclass(frozen=True)
class Counter:
    """The rain since the last sound reading (NaN if unknown), and what was found at each reading."""

    gains: Array
    period: str  # of the regular resets, if there are any; or "storm"
    resets: Mask  # counted from zero again
    faults: Mask  # left the curve, which came back
    emptied: Mask  # went on from another level
    wraps: Mask  # the resets and emptyings that look like rolling over at a maximum
    jumps: Mask  # counted as rain, although far above all other rises
    jitter: float
    sunk: float  # the sum of the small falls from one day to the next
    evaporates: bool  # it sinks on most dry days


def read_counter(times: Ticks, totals: Array) -> Counter:
    """Tell a counter's rain from its resets, faults and jitter."""
    regular, period = regular_resets(times, totals)
    storm_ends = _storm_ends(totals)
    if (storm_ends & ~regular).any():  # a few may keep to a schedule by chance
        regular, period = storm_ends, "storm"
    jitter = _jitter(totals, regular)
    faults = _faults(times, totals, regular, jitter)
    sound = np.flatnonzero(~faults)
    times, totals, regular = times[sound], totals[sound], regular[sound]

    change = np.diff(totals, prepend=totals[0])
    halved = totals <= -change
    soon = sliding_window_view(np.pad(totals, (0, _BRIEF_ROWS), "edge"), _BRIEF_ROWS + 1).max(axis=1)
    dipped = ~halved & ((change >= -_DIP_MM) | (soon >= totals - change))
    broken = ~regular & (change < -jitter) & ~dipped
    resets = regular | (broken & halved & (totals <= _likely_rain(change) + jitter))
    if totals.min() > _DIP_MM and np.mean(change <= jitter) > 0.5:
        # It rests above zero, so it is a bucket that is emptied on a schedule. What is left is no rain.
        resets &= ~regular
    emptied = (broken | regular) & ~resets
    jumps = _jumps(times, change) & ~regular
    # A bucket is refilled soon after it was emptied, and a logger shows zero until it has a reading.
    from_zero = (change > _JUMP_MM) & (np.cumsum(np.abs(totals)) == totals) & (np.arange(len(totals)) > 0)
    from_zero &= (change > 2 * change[~from_zero].max()) & (period != "storm")
    refilled = (jumps & _recently(broken)) | from_zero
    emptied |= refilled

    firsts = np.union1d(0, np.flatnonzero(resets | emptied))
    runs = [slice(first, stop) for first, stop in pairwise([*firsts, len(totals)])]
    # The change in each day on which the counter reached no new height.
    dry_days = np.concatenate([_dry_days(times[run], totals[run]) for run in runs])
    falls, rises = (change < 0) & dipped, change > 0
    evaporates = (dry_days < 0).sum() >= 5 + 4 * (dry_days > 0).sum() or falls.sum() >= 20 + 2 * rises.sum()
    memory = max(round(DAY_US / np.median(np.diff(times))), _BRIEF_ROWS) if evaporates else None
    gains = np.concatenate([_gains(totals[run], jitter, memory) for run in runs])
    gains[resets] = np.maximum(totals[resets], 0)
    sunk = -float(dry_days[dry_days < (0 if evaporates else -jitter)].sum())

    all_gains = np.full(len(faults), np.nan)
    all_gains[sound] = gains
    marks = np.zeros((4, len(faults)), bool)
    marks[:, sound] = resets, emptied, _wraps(times, totals, broken, regular), jumps & ~refilled
    resets, emptied, wraps, jumps = marks
    return Counter(all_gains, period, resets, faults, emptied, wraps, jumps, jitter, sunk, bool(evaporates))


def regular_resets(times: Ticks, totals: Array) -> tuple[Mask, str]:
    """The readings that start afresh, if a total does so at regular times; and that period."""
    before = np.append(np.nan, totals[:-1])
    # Packed numbers, as in a reanalysis, jitter in their last digits.
    least = 1e-3 * np.abs(totals).max()
    fell = totals < before - least
    undone = np.append(totals[1:], np.nan) == before
    drops = np.flatnonzero(fell & (totals <= before / 2) & ~undone)
    if len(drops) < 2:
        return np.zeros(len(totals), bool), ""
    spacing = np.median(np.diff(times))
    for period, (code, length, slack) in _PERIODS.items():
        if period != "hour" and spacing > length / 4:
            continue
        resets = _on_schedule(times, drops, code, slack)
        wet = before > least
        if resets[drops].mean() < 0.6 or (resets & fell).sum() < max(2, 0.4 * (resets & wet).sum()):
            continue
        if period == "hour":
            # Only the extra reports within an hour show that a value is a total.
            grew = wet & ~resets & (totals > before)
            if grew.sum() < 3 + 10 * (fell & ~resets).sum():
                continue
        else:
            # A reset that was left out would count the whole total again.
            most = 2 * np.diff(totals).max()
            still = (totals == before) & (before == np.append(np.nan, before[:-1]))
            resets &= fell | ~wet | (~still & (totals <= most))
        return resets, period
    return np.zeros(len(totals), bool), ""


def _storm_ends(totals: Array) -> Mask:
    """The falls to zero, if the total rests at zero in dry weather, and never for long above it."""
    before = np.append(np.nan, totals[:-1])
    ends = (totals == 0) & (before > 0)
    rests = ends.sum() >= max(2, 0.9 * np.sum(totals < before)) and np.mean(totals == 0) >= 0.2
    held = (totals == before) & (totals > 0)
    lingers = np.convolve(held, np.ones(_BRIEF_ROWS + 1)).max() > _BRIEF_ROWS
    # A counter that shows zero during a fault comes back with its whole total.
    last_level = pd.Series(np.where(ends, before, np.nan)).ffill().to_numpy()
    restarts = (totals > 0) & (before == 0) & np.isfinite(last_level)
    lower = (totals < last_level)[restarts]
    afresh = lower.sum() >= 2 or lower.all()
    return np.asarray(ends & (rests and afresh and not lingers))


def _on_schedule(times: Ticks, drops: NDArray[np.intp], code: str, slack: int) -> Mask:
    """The first reading of each period. Periods start at the time at which most ``drops`` can have been."""
    periods = times[[0, -1]].astype("datetime64[us]").astype(f"datetime64[{code}]")
    starts = np.arange(periods[0] - 1, periods[1] + 3).astype("datetime64[us]").astype(np.int64)
    earliest, latest = times[drops - 1] + 1, times[drops]

    def offsets(bounds: Ticks) -> tuple[NDArray[np.intp], Ticks]:
        """The bound that is nearest to each drop, and how far it must move to explain that drop."""
        after = np.clip(np.searchsorted(bounds, earliest), 1, len(bounds) - 1)
        nearest = after - (earliest - bounds[after - 1] < bounds[after] - latest)
        return nearest, np.clip(bounds[nearest], earliest, latest) - bounds[nearest]

    ends = np.append(latest, earliest)
    phases, counts = np.unique(ends - starts[np.searchsorted(starts, ends, "right") - 1], return_counts=True)
    common = phases[np.argsort(-counts, kind="stable")[:20]]
    bounds = starts + max(common, key=lambda phase: np.sum(offsets(starts + phase)[1] == 0))
    seen, moved = offsets(bounds)
    near = np.abs(moved) <= slack
    # Where rain hides a reset, it is at the same time of day as the nearest one that was seen.
    closest = np.interp(np.arange(len(bounds)), seen[near], np.arange(near.sum())).round().astype(int)
    bounds = bounds + moved[near][closest]
    inside = (bounds > 2 * times[0] - times[1]) & (bounds <= times[-1])
    resets = np.zeros(len(times), bool)
    resets[np.searchsorted(times, bounds[inside])] = True
    return resets


def _jitter(totals: Array, resets: Mask) -> float:
    """How far readings differ without rain. It is zero unless small falls are common."""
    falls = -np.diff(totals)[~resets[1:]]
    small = falls[(falls > 0) & (falls <= _DIP_MM)]
    if len(small) < max(5, 0.15 * len(falls)):
        return 0.0
    return 2 * float(np.quantile(small, 0.9))


def _faults(times: Ticks, totals: Array, resets: Mask, jitter: float) -> Mask:
    """Readings that leave the curve by a jump, down or up, and come back to it by another."""
    faults = np.zeros(len(totals), bool)
    change = np.diff(totals, prepend=totals[0])
    usual = np.median(change[change > jitter]) if (change > jitter).any() else 0.0
    largest = change[totals != change].max(initial=0) or np.inf  # of those that do not start from zero
    bounds = np.concatenate([[0], np.flatnonzero(resets), [len(totals)]])
    for row in np.flatnonzero((change < -jitter) & ~resets).tolist():
        if faults[row] or faults[row - 1]:
            continue
        level, fall = totals[row - 1], -change[row]
        at = np.searchsorted(bounds, row, "right")
        first, stop = max(bounds[at - 1], row - _SEARCHED_ROWS), min(bounds[at], row + _SEARCHED_ROWS)
        margin = min(max(jitter, 0.1 * fall), 0.5 * fall)
        found = []

        back = row + int(np.argmax(totals[row:stop] >= level - margin))
        if back > row and change[back] >= 0.8 * fall:
            # A small total may also have been reset, and then been reached again by one shower.
            unlike_a_reset = totals[row] > level / 2 or resets.any() or fall > 5 * usual
            mostly_return = totals[back] - level < fall or change[back] > 2 * largest
            if mostly_return and (unlike_a_reset or _brief(times, row, back)):
                found.append((row, back))

        rise = row - int(np.argmax(totals[first:row][::-1] <= totals[row] + margin))
        spike = rise < row and change[rise] >= 0.8 * fall and totals[row] - totals[rise - 1] < fall / 2
        if spike and totals[row] > jitter and _brief(times, rise, row):
            found.append((rise, row))

        if found:
            start, end = min(found, key=lambda rows: rows[1] - rows[0])
            faults[start:end] = True
    return faults


def _brief(times: Ticks, first: int, stop: int) -> bool:
    return stop - first <= _BRIEF_ROWS or times[stop] - times[first] <= DAY_US / 2


def _likely_rain(change: Array) -> Array:
    """The most rain that each reading may well hold: a usual rise, or twice that of its neighbours."""
    rises = np.maximum(change, 0)
    padded = np.pad(rises, 1)
    usual = np.median(rises[rises > 0]) if rises.any() else 0.0
    return np.asarray(np.maximum(usual, 2 * np.minimum(padded[:-2], padded[2:])))


def _jumps(times: Ticks, change: Array) -> Mask:
    """Lone rises that are far above all others."""
    if np.count_nonzero(change > 0) < 10:
        return np.zeros(len(change), bool)
    gaps = np.diff(times, prepend=times[0])
    rises = np.maximum(change, 0) / np.maximum(gaps / np.median(gaps[1:]), 1)
    padded = np.pad(rises, 1)
    lone = (rises > _JUMP_MM) & (rises > 5 * (padded[:-2] + padded[2:]))
    lone &= rises > 5 * np.median(rises[rises > 0])
    return np.asarray(lone & (rises > 3 * rises[~lone].max()))


def _wraps(times: Ticks, totals: Array, broken: Mask, regular: Mask) -> Mask:
    """The falls that one row's rain would explain, if the counter rolled over just above its highest reading.

    There are none unless most falls are like that, or if all are at the start of a month.
    """
    change = np.diff(totals, prepend=totals[0])
    falls = broken | (regular & (change < 0))
    by_chance = (falls.sum() <= 3) & (totals > 0)  # so few falls may only seem to keep to a schedule
    rain = change + totals.max()  # of a row in which it rolled over
    wraps = falls & (broken | by_chance) & (rain <= min(1.5 * change.max(), totals.max() / 3))
    if falls.sum() == 1:  # any lone fall is from the highest reading, but it rolls over only in rain
        raining = (rain > 0) | (np.roll(change, 1) > 0) | (np.roll(change, -1) > 0)
        wraps &= raining & (rain <= change.max())
    by_calendar = (pd.to_datetime(times[falls], unit="us").day <= 2).all()
    return np.asarray(wraps & (wraps.sum() > falls.sum() / 2) & ~by_calendar)


def _recently(marks: Mask) -> Mask:
    return np.asarray(np.convolve(marks, np.ones(_BRIEF_ROWS + 1))[: len(marks)] > 0)


def _dry_days(times: Ticks, totals: Array) -> Array:
    daily = totals[np.unique(times // DAY_US, return_index=True)[1]]
    return np.asarray(np.diff(daily)[np.diff(np.maximum.accumulate(daily)) == 0])


def _gains(totals: Array, jitter: float, memory: int | None) -> Array:
    """The rises above the level that was reached, once they exceed ``jitter``. The first is unknown.

    With ``memory``, the level sinks to the highest of so many readings before.
    """
    if not (jitter or memory):
        return np.diff(np.maximum.accumulate(totals), prepend=np.nan)
    highest = pd.Series(totals).rolling(memory or len(totals), min_periods=1).max().tolist()
    gains, level = [np.nan], totals[0]
    for total, ceiling in zip(totals[1:].tolist(), highest, strict=False):
        level = min(level, ceiling)
        gains.append(total - level if total > level + jitter else 0.0)
        level += gains[-1]
    return np.array(gains)
