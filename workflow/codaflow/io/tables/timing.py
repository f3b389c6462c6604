"""When each row of a table is: which columns hold its time, and in which zone."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codaflow.io.tables import dates
from codaflow.io.tables.cells import (
    CLOCK,
    CLOCK_NAMES,
    MISSING,
    TIME_NAMES,
    is_date,
    is_number,
    key,
)
from codaflow.io.tables.dates import Instants
from codaflow.io.tables.table import Table
from codaflow.study.dates import month_number
from codaflow.study.tables import TableFile
from codaflow.study.zones import parse_zone, stated_zone

_PARTS = [
    ("year", "yr", "yyyy", "yy", "jahr", "ano", "annee", "anno"),
    ("month", "mo", "mon", "mm", "monat", "mes", "mois", "mese"),
    ("day", "dy", "dd", "da", "tag", "dia", "jour", "giorno"),
    ("hour", "hr", "hh", "stunde", "hora", "heure"),
    ("minute", "min", "mi", "mn"),
    ("second", "sec", "ss", "sc", "seconds"),
]
_DAY_OF_YEAR = ("doy", "dayofyear", "yday", "jday", "julday", "julianday", "ddd", "day")
_NUMBERED = {
    "decimalyear": "decimal_year",
    "decyear": "decimal_year",
    "yyyyyyyy": "decimal_year",
    "mjd": "mjd",
}
_CLOCK_LIKE = re.compile(
    r"\d{1,6}|\d{6}\.\d+|\d\d?[:h.]\d\d(?:[:. ].*)?|\d\d?\.\d+|\d\d? ?[apAP]\.?[mM]\.?"
).fullmatch
_FORMS = ("decimal_year", "mjd", "unix", "excel", "matlab")


@dataclass(frozen=True)
class Times:
    """Each row's time, in UTC and as written. Dates without a clock belong to no zone."""

    utc: Instants
    written: Instants
    columns: list[int]
    zone: str = "UTC"


def read_times(table: Table, entry: TableFile, instants: bool = False) -> tuple[Table, Times]:
    """The rows that hold anything, and their times. ``instants`` are never rounded to days."""
    if not table.rows:
        raise table.error(f"it has no rows of data. The first line reads: {table.listed()[:200]}.")
    columns = [table.index(name, "time") for name in entry.time] if entry.time else _find_columns(table)
    timed = [row for row, cell in enumerate(table.text(columns[0])) if cell.casefold() not in MISSING]
    for row in sorted(set(range(len(table.rows))).difference(timed)):
        if any(map(is_number, table.rows[row])):
            raise table.error(
                f"this row has no time in '{table.columns[columns[0]]}'. Add it, or remove the row.", row
            )
    if not timed:
        raise table.error(f"column '{table.columns[columns[0]]}' is empty. Set 'time' to another.")
    table = table.take(timed)
    days, clock, zones = _parse(table, columns, entry, instants)
    written = days + dates.microseconds(np.nan_to_num(clock))
    if np.isnan(clock).all():
        return table, Times(written, written, columns)
    if (column := table.find(["tzcd", "timezone", "tz", "utcoffset"])) is not None and not entry.timezone:
        zones = [own or cell for own, cell in zip(zones, table.text(column), strict=True)]
    stated = entry.timezone or _header_zone(table, columns)
    default = stated or "UTC"
    by_standard = table.step_types or table.has(["EventID", "Contributor"])  # CF and FDSN text are in UTC
    if not (stated or all(zones) or by_standard) and (written != written.astype("datetime64[D]")).any():
        table.assume("the times state no zone and are taken as UTC; if they are local, set 'timezone'")
    named = np.array([zone or default for zone in zones])
    utc = written.copy()
    for zone in np.unique(named):
        rows = np.flatnonzero(named == zone)
        utc[rows] = _to_utc(table, rows, written[rows], str(zone), entry.timezone)
    return table, Times(
        utc, written, columns, ", ".join("UTC" if zone == "Z" else zone for zone in np.unique(named))
    )


def _mostly(table: Table, column: int, test: Callable[[str], object]) -> bool:
    cells = [row[column] for row in table.rows[:50] if row[column]]
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _has_clock(cell: str) -> bool:
    return is_date(cell) and dates.split_clock(cell)[1] > 0


def _find_columns(table: Table) -> list[int]:
    everything = range(len(table.columns))
    named = [column for name in TIME_NAMES if (column := table.find([name])) is not None]
    dated = [column for column in (*named, *everything) if _mostly(table, column, is_date)]
    parts = [table.find(names) for names in _PARTS]
    year, month, day = parts[:3]
    if not (dated and dated[0] in named) and year is not None:
        if month is not None and day is not None:
            return _with_clock(table, _leading(parts))
        if (day := table.find(_DAY_OF_YEAR)) is not None:
            return _with_clock(table, [year, day])
    if dated:
        # Of a date and a full time in two columns, the full time is meant.
        full = [column for column in named if _mostly(table, column, _has_clock)]
        return _with_clock(table, (full or dated)[:1])
    if year is not None and month is not None:
        return [year, month]
    compact = re.compile(r"(?:18|19|20)\d\d(?:[.,]\d+|[01]\d[0-3]\d(?:\d\d){0,3})").fullmatch
    numbered = [column for column in (*named, table.find(_NUMBERED), year) if column is not None]
    numbered = [column for column in numbered if _mostly(table, column, is_number)]
    numbered += [column for column in everything[:3] if _mostly(table, column, compact)]
    if numbered:
        return _with_clock(table, numbered[:1])
    if named:
        return named[:1]
    raise table.error(f"the time column was not found. Set 'time' to one or more of: {table.listed()}.")


def _with_clock(table: Table, columns: list[int]) -> list[int]:
    first = table.rows[0][columns[0]]
    if len(columns) > 3 or dates.split_clock(first)[1] > 0:
        return columns
    for column, name in enumerate(table.columns):
        named = key(name).startswith(CLOCK_NAMES) or name == str(column + 1) or column == columns[-1] + 1
        if column not in columns and named and _mostly(table, column, CLOCK.fullmatch):
            return [*columns, column]
    hour = table.find([*CLOCK_NAMES, *_PARTS[3]])
    if hour is None or hour in columns or not _mostly(table, hour, _CLOCK_LIKE):
        return columns
    finer = _leading([table.find(names) for names in _PARTS[3:]])
    return [*columns, *(finer if hour in finer else [hour])]


def _leading(columns: list[int | None]) -> list[int]:
    """The columns up to the first that is absent."""
    return [column for column in columns[: [*columns, None].index(None)] if column is not None]


def _parse(
    table: Table, columns: list[int], entry: TableFile, instants: bool
) -> tuple[Instants, NDArray[np.float64], list[str]]:
    """Dates, seconds after them (NaN where there is no clock), and the zones in the cells."""
    cells = table.text(columns[0])
    clock, zones = np.full(len(cells), np.nan), [""] * len(cells)
    form, used = entry.time_format, 1
    if form and form not in _FORMS:
        return _by_pattern(table, columns, form)
    if len(columns) > 1 and all(re.fullmatch(r"\d{1,4}([.,]0+)?", cell) for cell in cells[:50]):
        days, used = _from_columns(table, columns)
    elif form or _mostly(table, columns[0], is_number):
        form = form or _NUMBERED.get(key(table.columns[columns[0]]))
        if not (form or table.separator) and all(re.fullmatch(r"[2-4]\d{4}(\.\d+)?", cell) for cell in cells):
            form = "excel"  # a workbook's dates that have lost their format
        days, form = dates.parse_numbers(cells, form, table.error)
        if form == "decimal_year" and not instants and (whole := dates.whole_days(days)) is not None:
            table.notes.append("decimal years were taken to the days they stand for")
            days = whole
    elif len(columns) == 1 and (plain := dates.parse_plain(cells)) is not None:
        return plain, np.zeros(len(cells)), zones
    else:
        texts, seconds, marks = zip(*map(dates.split_clock, cells), strict=True)
        days = dates.parse_dates(texts, entry.date_order or _header_order(table, columns[0]), table.error)
        clock, zones = np.array(seconds), list(marks)
    if len(columns) > used:
        clock, zones = _clock(table, columns[used:])
    elif (days != days.astype("datetime64[D]")).any():
        clock = np.zeros(len(cells))
    return days, clock, ["UTC"] * len(cells) if form in ("unix", "mjd") else zones


def _from_columns(table: Table, columns: list[int]) -> tuple[Instants, int]:
    """Dates from year, month and day, or from year and day of year; and how many columns that took."""
    year = np.nan_to_num(table.numbers(columns[0]), nan=9999).astype(np.int64)
    names = {
        cell.casefold(): float(month_number(cell) or 0)
        for cell in set(table.text(columns[1]))
        if cell.isalpha()
    }
    second = np.nan_to_num(table.numbers(columns[1], words=names))
    is_month = table.find(_PARTS[1]) == columns[1] or bool(names)
    if not is_month and (table.find(_DAY_OF_YEAR) == columns[1] or second.max() > 31):
        days, used = dates.from_day_of_year(year, second), 2
    else:
        day = np.nan_to_num(table.numbers(columns[2])) if len(columns) > 2 else np.ones(len(year))
        days, used = dates.from_parts(year, second.astype(np.int64), day.astype(np.int64)), 3
    if np.isnat(days).any():
        row = int(np.isnat(days).argmax())
        text = " ".join(table.rows[row][column] for column in columns[:used])
        raise table.error(
            f"'{text}' is not a date. Correct it, or set 'time' to the columns, year first.", row
        )
    return days, used


def _clock(table: Table, columns: list[int]) -> tuple[NDArray[np.float64], list[str]]:
    cells = table.text(columns[0])
    cells = [re.sub(r"^(\d+)\.0$", r"\1", cell) for cell in cells]
    if len(columns) > 1:
        parts = [table.numbers(column) for column in columns[:3]]
        cells = [":".join(f"{part:g}" for part in row) for row in zip(*parts, strict=True)]
    elif any(re.fullmatch(r"\d\d?\.\d+", cell) for cell in cells):
        raise table.error(
            f"the time of day '{cells[-1]}' may be decimal. Write it like 06:30, or set 'time_format'.",
            len(cells) - 1,
        )
    elif all(cell.isdecimal() for cell in cells):
        # Hours, or a clock whose leading zeros a spreadsheet has dropped.
        width = max(2, *map(len, cells), 6 * (key(table.columns[columns[0]]) == "hhmmss"))
        cells = [cell.zfill(width + width % 2) for cell in cells]
    read = {cell: dates.split_clock(f"2000-01-01 {cell}") for cell in dict.fromkeys(cells)}
    for cell, (_, seconds, _) in read.items():
        if np.isnan(seconds):
            raise table.error(f"cannot read the time of day '{cell[:40]}'. Correct it.", cells.index(cell))
    return np.array([read[cell][1] for cell in cells]), [read[cell][2] for cell in cells]


def _by_pattern(
    table: Table, columns: list[int], form: str
) -> tuple[Instants, NDArray[np.float64], list[str]]:
    cells = [" ".join(row[column] for column in columns) for row in table.rows]
    try:
        times = pd.to_datetime(cells, format=form, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise table.error(
            f"'time_format' is not a pattern or one of {', '.join(_FORMS)} ({error})."
        ) from None
    if times.hasnans:
        row = int(times.isna().argmax())
        raise table.error(f"the time '{cells[row][:40]}' does not fit the 'time_format' {form}.", row)
    clock = np.full(len(cells), 0.0 if re.search("%[HI]", form) else np.nan)
    zone = "UTC" if "%z" in form.lower() else ""
    return times.tz_localize(None).to_numpy("datetime64[us]"), clock, [zone] * len(cells)


def _header_order(table: Table, column: int) -> str | None:
    header = key(table.columns[column] + table.units[column])
    patterns = {"ddmmyy": "day_first", "mmddyy": "month_first", "yymm": "year_first"}
    return next((order for pattern, order in patterns.items() if pattern in header), None)


def _header_zone(table: Table, columns: list[int]) -> str | None:
    for names, values in pairwise(line.split(table.separator or " ") for line in table.preamble):
        stated = dict(zip(names, values, strict=False))
        if re.fullmatch(r"-?\d+", stated.get("utc_offset_seconds", "")):  # Open-Meteo
            return f"UTC{int(stated['utc_offset_seconds']) / 3600:+g}"
    own = [text for column in columns for text in (table.columns[column], table.units[column])]
    # The time at which a file was exported says nothing of its rows.
    remarks = [
        line
        for line in table.preamble
        if re.search(r"(?i)time|zone|zeit|\btz\b|UTC|GMT|LST", line)
        and not re.search(r"(?<![-+\d])\d\d?:\d\d", line)
    ]
    brackets = [found for text in own for found in re.findall(r"\(((?!YY|HH|ISO|MJD|DOY)[A-Z]{3,4})\)", text)]
    return stated_zone(own) or next(iter(brackets), None) or stated_zone(remarks)


def _to_utc(
    table: Table, rows: NDArray[np.intp], local: Instants, name: str, fallback: str | None
) -> Instants:
    try:
        zone = parse_zone(name)
    except ValueError:
        if fallback is None:
            raise table.error(
                f"its times are in '{name}', which does not name one time zone. "
                "Set 'timezone', as in Asia/Kathmandu or +05:45."
            ) from None
        zone = parse_zone(fallback)
    index = pd.DatetimeIndex(local)
    # When clocks go back, an hour is written twice: the earlier row of each pair is summer time.
    summer = ~index.duplicated(keep="first" if local[0] <= local[-1] else "last")
    placed = index.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if placed.hasnans:
        row = int(placed.isna().argmax())
        raise table.error(
            f"{index[row]} does not exist in {name}, where clocks went forward. If the logger kept "
            "winter time, set 'timezone' to its offset, as in +01:00.",
            int(rows[row]),
        )
    return placed.tz_convert(None).to_numpy("datetime64[us]")
