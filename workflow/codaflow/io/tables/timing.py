"""When each row of a table is: which columns hold its time, and in which zone."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codaflow.core.times import DAY
from codaflow.io.tables import dates, swapped_dates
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
# Names that mean a part of the time only just after the part before it, and the part's largest value.
_NEXT_PARTS = [
    ((), 0),
    (("m", "mm", "mth"), 12),
    (("d",), 31),
    (("h", "hours", "hrs", "ora", "std"), 24),
    (("m", "mm", "mins", "minutes", "minuto", "minuti", "minuten"), 59),
    (("s", "se", "secs", "seg", "segundo", "sek", "sekunde", "seconde", "secondo", "secondi"), 61),
]
_DAY_NUMBER = re.compile(r"[2-5]\d{4}(?:[.,]\d+)?").fullmatch  # of a spreadsheet, from 1954 to 2064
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
    columns = [table.index(name, "time") for name in entry.time] if entry.time else []
    columns = columns or _find_columns(table, getattr(entry, "column", None))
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


def _find_parts(table: Table, value: str | None) -> list[int | None]:
    """The columns of year, month, day, hour, minute and second. ``value`` names a column that is none.

    Their order tells what a name cannot: mm may be the month, the minute, or millimetres of rain.
    """
    parts = [table.find(names) for names in _PARTS]
    if parts[0] is None and [key(name) for name in table.columns[:3]] == ["y", "m", "d"]:
        parts[0] = 0
    twins = [at for at, name in enumerate(table.columns) if key(name) == "mm"]
    if len(twins) == 2 and parts[1] in twins and (year := parts[0]) is not None:
        parts[1], other = sorted(twins, key=lambda at: abs(at - year))
        if parts[4] is None and parts[3] == other + 1:  # the smallest part stands first
            parts[4] = other
    for part, (names, largest) in enumerate(_NEXT_PARTS[1:], 1):
        before = parts[part - 1]
        if parts[part] is not None or before is None or before + 1 == len(table.columns):
            continue
        name = table.columns[before + 1]
        cells = set(table.text(before + 1)) - {""}
        form = r"\d\d?([.,]\d*)?" if part == 5 else r"\d\d?([.,]0*)?"
        fits = all(re.fullmatch(form, cell) and float(cell.replace(",", ".")) <= largest for cell in cells)
        is_value = name == value or (before + 2 == len(table.columns) and value is None and part < 5)
        if key(name) in names and cells and fits and not is_value:
            parts[part] = before + 1
    return parts


def _find_columns(table: Table, value: str | None) -> list[int]:
    everything = range(len(table.columns))
    named = [column for name in TIME_NAMES if (column := table.find([name])) is not None]
    dated = [column for column in (*named, *everything) if _mostly(table, column, is_date)]
    parts = _find_parts(table, value)
    year, month, day = parts[:3]
    if not (dated and dated[0] in named) and year is not None:
        if month is not None and day is not None:
            return _with_clock(table, _leading(parts), parts)
        if (day := table.find(_DAY_OF_YEAR)) is not None:
            return _with_clock(table, [year, day], parts)
    if dated:
        # Of a date and a full time in two columns, the full time is meant.
        full = [column for column in named if _mostly(table, column, _has_clock)]
        return _with_clock(table, (full or dated)[:1], parts)
    if year is not None and month is not None:
        return [year, month]
    compact = re.compile(r"(?:18|19|20)\d\d(?:[.,]\d+|[01]\d[0-3]\d(?:\d\d){0,3})").fullmatch
    numbered = [column for column in (*named, table.find(_NUMBERED), year) if column is not None]
    numbered = [column for column in numbered if _mostly(table, column, is_number)]
    numbered += [column for column in everything[:3] if _mostly(table, column, compact)]
    if numbered:
        return _with_clock(table, numbered[:1], parts)
    if named:
        return named[:1]
    raise table.error(f"the time column was not found. Set 'time' to one or more of: {table.listed()}.")


def _with_clock(table: Table, columns: list[int], parts: list[int | None]) -> list[int]:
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
    finer = _leading(parts[3:])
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
    if form in (None, "excel"):
        cells = _day_numbers_as_text(cells)
    if len(columns) > 1 and all(
        re.fullmatch(r"(\d{1,4}|\d[ ,']\d{3})([.,]0+)?", cell) for cell in cells[:50]
    ):
        days, used = _from_columns(table, columns)
    elif form not in (None, "excel") or 2 * sum(map(is_number, cells[:50])) > len(cells[:50]):
        form = form or _NUMBERED.get(key(table.columns[columns[0]])) or _spreadsheet_form(table, cells)
        days, form = dates.parse_numbers(cells, form, table.error)
        if form == "decimal_year" and not instants and (whole := dates.whole_days(days)) is not None:
            table.notes.append("decimal years were taken to the days they stand for")
            days = whole
    elif len(columns) == 1 and (plain := dates.parse_plain(cells)) is not None:
        return _unswapped(table, plain, cells), np.zeros(len(cells)), zones
    else:
        texts, seconds, marks = zip(*map(dates.split_clock, cells), strict=True)
        days = dates.parse_dates(texts, entry.date_order or _header_order(table, columns[0]), table.error)
        clock, zones = np.array(seconds), list(marks)
    if used == 1 and form in (None, "excel"):
        days = _unswapped(table, days, cells)
    if len(columns) > used:
        clock, zones = _clock(table, columns[used:], form == "excel")
    elif (days != days.astype("datetime64[D]")).any():
        clock = np.zeros(len(cells))
    return days, clock, ["UTC"] * len(cells) if form in ("unix", "mjd") else zones


def _spreadsheet_form(table: Table, cells: list[str]) -> str | None:
    """Dates that have lost their format. In text, those after 2036 are more likely modified Julian days."""
    if not all(_DAY_NUMBER(cell) and cell < "5" for cell in cells):
        return None
    if table.separator:
        first = dates.parse_numbers(cells[:1], "excel", table.error)[0][0].astype("datetime64[D]")
        table.assume(
            f"the times are taken as a spreadsheet's day numbers, so that {cells[0]} is {first}; "
            "'time_format' can say excel or mjd"
        )
    return "excel"


def _day_numbers_as_text(cells: list[str]) -> list[str]:
    """A spreadsheet keeps as text the dates that it cannot read, among the day numbers of the others."""
    numbered = [cell for cell in cells if _DAY_NUMBER(cell)]
    if not numbered or not any(map(is_date, set(cells).difference(numbered))):
        return cells
    times = dates.parse_numbers(numbered, "excel", lambda problem, _: ValueError(problem))[0]
    unit = "D" if (times == times.astype("datetime64[D]")).all() else "s"
    texts = dict(zip(numbered, times.astype(f"datetime64[{unit}]").astype(str).tolist(), strict=True))
    return [texts.get(cell, cell) for cell in cells]


def _unswapped(table: Table, times: Instants, cells: list[str]) -> Instants:
    """The times, with day and month changed back if a program has swapped them where it could."""
    mended, sure = swapped_dates.find_swap(times, cells)
    if mended is None:
        return times
    row = int((mended != times).argmax())
    written, meant = (np.datetime_as_string(days[row], "D") for days in (times, mended))
    seen = (
        "day and month seem to be swapped for days 1 to 12, as when a spreadsheet reads dates in the wrong "
        f"order: {written} in line {table.lines[row]}"
    )
    if sure:
        table.assume(f"WARNING: {seen} is read as {meant}. A 'time_format' reads all dates as it says")
        return mended
    table.assume(f"WARNING: {seen} may mean {meant}. If so, set 'time_format', as in %Y-%d-%m")
    return times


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


def _clock(table: Table, columns: list[int], spreadsheet: bool) -> tuple[NDArray[np.float64], list[str]]:
    """Seconds after midnight, and zones. Beside its day numbers, a ``spreadsheet`` gives parts of a day."""
    cells = table.text(columns[0])
    if spreadsheet and len(columns) == 1 and all(re.fullmatch(r"0([.,]\d+)?", cell) for cell in cells):
        return np.round(table.numbers(columns[0]) * DAY), [""] * len(cells)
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
    if "%d" in form and "%M" in form and not re.search("%[mbB]", form):
        raise table.error(f"the 'time_format' {form} has no month. Write %m for it; %M is the minute.")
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
