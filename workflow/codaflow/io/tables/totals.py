"""Rain whose rows do not each hold their own amount: running totals, rolling sums and late readings.

Each function gives the amounts, in mm, and tells the user what it did.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from codaflow.core.times import DAY_US, iso
from codaflow.core.timeseries import Array
from codaflow.io.tables.cells import is_number
from codaflow.io.tables.columns import STAMP_SHARES
from codaflow.io.tables.counter import HOUR_US, Counter, Mask, read_counter
from codaflow.io.tables.regular import Ticks, check_size, intervals, row_lengths
from codaflow.io.tables.table import Table
from codaflow.study.tables import Series
from codaflow.study.values import duration_text

_PERIOD_NAME = re.compile(r"(?i)period|days|span|durat|dauer|tage|jours|d[ií]as|accum")
_LARGEST_TIP_MM = 1.05  # of a tipping bucket, with room for rounding


@dataclass(frozen=True)
class Amounts:
    """Rain in intervals, or at instants if ``spans`` is None. ``shared`` marks parts of a longer reading."""

    starts: Ticks
    spans: Ticks | None
    values: Array
    shared: Mask


def from_running_total(
    table: Table,
    utc: Ticks,
    local: Ticks,
    totals: Array,
    series: Series,
    stamp: str | None,
    check: Callable[[Array, Array], None],
) -> Amounts:
    """What a counter gained between its readings. Rows without a reading, or with a fault, are bridged.

    ``check`` gets each row's gain, and the hours in which it was gained.
    """
    read = np.flatnonzero(np.isfinite(totals))
    # The written time runs backwards when summer time ends.
    counter = read_counter(np.maximum.accumulate(local[read]), totals[read])
    _describe(table, counter, local[read], totals[read])
    share = _stamp_share(table, counter, local[read], stamp)
    gains, resets = np.full(len(totals), np.nan), np.zeros(len(totals), bool)
    gains[read], resets[read] = counter.gains, counter.resets
    rows = np.union1d(read[~counter.faults], [0, len(totals) - 1])
    hours = np.ones(len(totals))
    hours[rows[1:]] = np.diff(utc[rows]) / HOUR_US
    hours[0] = hours[rows[:2][-1]]
    check(gains, hours)
    gains, resets, step = gains[rows], resets[rows], round(series.step * 1e6)

    starts, spans = intervals(utc[rows], local[rows], share, True)
    if counter.period == "hour":  # however many extra reports there are
        starts, spans = reading_times(table, utc[rows], stamp) - HOUR_US, np.full(len(rows), HOUR_US)
    ends = starts if spans is None else starts + spans
    gaps = np.diff(ends, prepend=starts[0])
    if spans is None:  # an event logger writes a row when it rains
        parts = np.maximum(-(-gaps // step), 1)
        at_end = np.ones(len(rows), bool)
        _warn_of_unused_stamp(table, stamp)
        _warn_of_seldom_readings(table, gains, parts > 1, local[rows])
    else:
        parts = np.maximum(np.round(gaps / spans).astype(np.int64), 1)
        one_tip = 1.01 * np.min(gains[gains > 0], initial=np.inf)
        at_end = resets | ((gains <= one_tip) & (one_tip < 1))
    shared = (parts > 1) & (gaps > step) & (gains > 0) & ~at_end
    unfilled = series.fill == "none" and row_lengths(utc[rows]) is not None
    left_out = shared & (unfilled or gaps > 1e6 * (series.max_gap or np.inf))
    for marks, done in (
        (shared & ~left_out, "It is spread evenly, and marked as filled"),
        (left_out, "Those steps are gaps; with 'fill', and within 'max_gap', it is spread over them"),
    ):
        if marks.any():
            table.assume(
                f"WARNING: the running total gained {gains[marks].sum():.4g} mm while it was not read, "
                f"{_when(marks, local[rows])}. {done}"
            )
    gains[left_out] = np.nan

    check_size(int(parts.sum()))
    row = np.repeat(np.arange(len(rows)), parts)
    later = np.cumsum(parts)[row] - 1 - np.arange(len(row))  # parts of the same reading that follow
    lengths = (gaps // parts)[row]
    # What fell between the last reading and a reset is unknown.
    earlier = np.where(resets | np.isnan(gains), np.nan, 0.0)
    values = np.where(at_end[row], np.where(later == 0, gains[row], earlier[row]), (gains / parts)[row])
    ends = ends[row] - later * lengths
    if spans is None:
        return Amounts(ends, None, values, shared[row])
    return Amounts(ends - lengths, np.maximum(lengths, 1), values, (shared & ~left_out)[row])


def reading_times(table: Table, utc: Ticks, stamp: str | None) -> Ticks:
    """When totals with a time of day were read: at the end of each row's interval."""
    lengths = row_lengths(utc)
    if lengths is None:
        _warn_of_unused_stamp(table, stamp)
        return utc
    return utc + ((1 - STAMP_SHARES[stamp or "end"]) * lengths).astype(np.int64)


def _warn_of_unused_stamp(table: Table, stamp: str | None) -> None:
    """The next of irregular rows may come after a long dry spell, so it does not end this row's interval."""
    if stamp in ("start", "centre"):
        table.assume(
            f"WARNING: 'stamp: {stamp}' is not used: the rows are irregular in time, so their intervals have "
            "no known length. Each total is taken as read at its row's time. If it was read later, write "
            "that time in the table. Then remove 'stamp'"
        )


def _warn_of_seldom_readings(table: Table, gains: Array, waited: Mask, times: Ticks) -> None:
    """A logger that writes when it rains starts with one tip. More suggests a gauge that is read by hand."""
    late = waited & (gains > _LARGEST_TIP_MM)
    if late.any():
        table.assume(
            f"WARNING: the running total gained {gains[late].sum():.4g} mm after more than a step without a "
            f"row, {_when(late, times)}. The rows are irregular, so this rain is counted at their times, "
            "although it may have fallen earlier. If so, set a longer 'step'"
        )


def _stamp_share(table: Table, counter: Counter, times: Ticks, stamp: str | None) -> float:
    """How far through its row's interval the time of a total lies. The total is read at the end."""
    if stamp is not None or (times % DAY_US).any():
        return STAMP_SHARES[stamp or "end"]
    days = times.astype("datetime64[us]")
    on_the_first = counter.resets & (days == days.astype("datetime64[M]"))
    if counter.period == "month" and (counter.gains[on_the_first] > 0).any():
        table.assume("each total is taken to include the rain of its own date; if not, set 'stamp: end'")
        return 0.0
    table.assume(
        "each total is taken as read at the start of its date, so its rise is the rain before that date; "
        "if it includes the rain of its own date, set 'stamp: start'"
    )
    return 1.0


def _describe(table: Table, counter: Counter, times: Ticks, totals: Array) -> None:
    resets, emptied = counter.resets & ~counter.wraps, counter.emptied & ~counter.wraps
    if counter.period == "storm":
        table.assume(
            "WARNING: the running total is taken to start afresh with each storm. If a zero is a fault "
            "of the logger, rain is counted twice: empty that cell"
        )
    elif counter.period:
        table.assume(f"the running total is taken to start afresh each {counter.period}")
    elif resets.any():
        table.assume(
            f"WARNING: the running total is taken to start again from zero {_when(resets, times)}. "
            "Rain that fell just before such a reset is not counted"
        )
    if counter.wraps.any():
        row = int(counter.wraps.argmax())
        table.assume(
            f"WARNING: the running total falls from near its highest reading to near zero "
            f"{_when(counter.wraps, times)} ({totals[row - 1]:.5g} to {totals[row]:.5g} mm), as when a "
            "counter rolls over at its maximum, or a full gauge is emptied. The rain of such a row is "
            "unknown or too small. If it rolls over, add the maximum to all readings after each such fall"
        )
    if counter.faults.any():
        table.assume(
            f"the running total leaves its curve and comes back to it {_when(counter.faults, times)}; "
            "those readings are not used"
        )
    if emptied.any():
        row = int(emptied.argmax())
        table.assume(
            f"WARNING: the running total goes on from another level {_when(emptied, times)} "
            f"({totals[row - 1]:.5g} to {totals[row]:.5g} mm), as when a gauge is emptied. "
            "The rain of such a row is unknown"
        )
    if counter.jumps.any():
        table.assume(
            f"WARNING: the running total jumps by {counter.gains[counter.jumps][0]:.4g} mm "
            f"{_when(counter.jumps, times)}, far more than at any other time. This is counted as rain. "
            "If the gauge was refilled or replaced, correct the table"
        )
    if counter.jitter >= 0.01:
        table.assume(f"the running total jitters, so a rise counts once it exceeds {counter.jitter:.2g} mm")
    if counter.evaporates:
        table.assume(
            f"WARNING: the running total sinks on dry days, by {counter.sunk:.3g} mm in all, as when water "
            "evaporates. Rain counts from the lower level, but what is lost on wet days is missing"
        )
    elif counter.sunk > 0.1 * np.nansum(counter.gains) + 0.01:
        table.assume(
            f"WARNING: the running total sinks on some days, by {counter.sunk:.3g} mm in all, and rain "
            "counts only above its earlier level. If the column is no running total, remove 'cumulative'"
        )


def _when(marks: Mask, times: Ticks) -> str:
    first = iso(times[marks][0].astype("datetime64[us]"))[:16].replace("T", " ")
    return f"at {first}" if marks.sum() == 1 else f"in {marks.sum():,} rows, first at {first}"


def from_rolling_sum(table: Table, ends: Ticks, sums: Array, seconds: float) -> Amounts:
    """The rows that lie one window apart, and so count each drop once."""
    window = round(seconds * 1e6)
    spacing = np.median(np.diff(ends)) if len(ends) > 1 else window
    if spacing > 1.05 * window:
        raise table.error(f"its rows are more than {duration_text(seconds)} apart. Remove 'rolling'.")
    number = (ends + window // 2) // window
    away = np.abs(ends - number * window)
    rows = np.lexsort((away, number))
    rows = rows[np.unique(number[rows], return_index=True)[1]]
    values = np.where(away[rows] <= spacing / 2, sums[rows], np.nan)
    table.notes.append(f"of the rolling sums, one in each {duration_text(seconds)} was used")
    return Amounts((number[rows] - 1) * window, np.full(len(rows), window), values, np.zeros(len(rows), bool))


def share_late_readings(table: Table, skipped: list[int], amounts: Amounts) -> Amounts:
    """Spread a daily reading over the days before it, if a column says that it covers them.

    ``table`` has a row for each amount. ``skipped`` are its columns of time and of rain.
    """
    if amounts.spans is None or (amounts.spans != DAY_US).any():
        return amounts
    day = (amounts.starts - amounts.starts.min()) // DAY_US
    read = np.flatnonzero(np.isfinite(amounts.values))
    waited = np.ones(len(day), np.int64)  # days since the last reading
    waited[read[1:]] = np.diff(day[read])
    others = [column for column in range(len(table.columns)) if column not in skipped]
    for column in others:
        covered = _days_covered(table, column, waited, amounts.values)
        if covered is not None:
            table.assume(
                f"'{table.columns[column]}' says that readings cover several days, "
                f"{_when(covered > 1, amounts.starts)}. Each is spread evenly, and marked as filled"
            )
            return _spread(table, column, amounts, day, covered)
    _warn_of_late_readings(table, others, amounts, waited)
    return amounts


def _days_covered(table: Table, column: int, waited: Ticks, rain: Array) -> Ticks | None:
    """A column's numbers, if they count the days or hours since the last reading."""
    cells = table.text(column)
    named = bool(_PERIOD_NAME.search(table.columns[column]))
    distinct = set(cells)
    if len(distinct) > 40 or not (named or (waited > 1).any()):
        return None
    numbers = {cell: float(cell) for cell in distinct if re.fullmatch(r"\d{1,3}(\.0*)?", cell)}
    if any(is_number(cell) and cell[0] != "-" for cell in distinct - numbers.keys()):
        return None
    counts = np.array([numbers.get(cell, 0) for cell in cells], np.int64)
    if not (counts % (DAY_US // HOUR_US)).any():
        counts //= DAY_US // HOUR_US
    covered = np.where(np.isfinite(rain), np.maximum(counts, 1), 1)
    late = np.flatnonzero(covered > 1)
    fits = covered[late] == waited[late]
    if named:  # the days between may also be written as dry
        rained = np.cumsum(np.append(0, rain > 0))
        dry_before = rained[late] == rained[np.maximum(late + 1 - covered[late], 0)]
        fits |= dry_before & (rain[late] > 0)
    return covered if len(late) and fits.mean() >= (0.8 if named else 1) else None


def _spread(table: Table, column: int, amounts: Amounts, day: Ticks, covered: Ticks) -> Amounts:
    before = max(int((covered - 1 - day).max()), 0)
    day = day + before
    values, shared = np.full(day.max() + 1, np.nan), np.zeros(day.max() + 1, bool)
    values[day] = amounts.values
    for row in np.flatnonzero(covered > 1):
        days = slice(day[row] + 1 - covered[row], day[row] + 1)
        if (values[days][:-1] > 0).any():
            table.assume(f"WARNING: some periods in '{table.columns[column]}' overlap, and are not spread")
        else:
            values[days], shared[days] = amounts.values[row] / covered[row], True
    starts = amounts.starts.min() + (np.arange(len(values)) - before) * DAY_US
    return Amounts(starts, np.full(len(values), DAY_US), values, shared)


def _warn_of_late_readings(table: Table, others: list[int], amounts: Amounts, waited: Ticks) -> None:
    """Without a count of days, a flag or their size may show that readings after a gap include it."""
    rain, late = amounts.values, waited > 1
    if (column := table.find(["mdpr"])) in others and table.has_numbers(column):
        table.assume("WARNING: the rain of readings over several days is in 'MDPR', and is not counted")
    if not (late & (rain > 0)).any():
        return
    advice = "If they include the rain of the gap, 'fill' counts it twice, unless it is zero"
    for column in others:
        cells = np.array(table.text(column))
        flags = set(cells[late & (rain > 0)]) - set(cells[~late & (rain > 0)][1:]) - {""}
        if len(set(cells)) <= 8 and any(not is_number(flag) for flag in flags):
            table.assume(f"WARNING: '{table.columns[column]}' marks readings that follow a gap. {advice}")
            return
    after, usual = rain[late & (waited <= 7)], rain[~late & np.isfinite(rain)]
    if len(after) < 5:
        return
    if after.mean() - usual.mean() > max(usual.mean() / 2, 4 * usual.std() / np.sqrt(len(after))):
        table.assume(
            f"WARNING: readings that follow a gap hold {after.mean():.3g} mm on average, and the "
            f"others {usual.mean():.3g} mm. {advice}"
        )
