"""Dates and clocks as people write them. The order of day and month is decided from the whole column."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from codaflow.core.times import DAY, DAY_US
from codaflow.io.tables.table import to_number
from codaflow.study.dates import month_number

Instants = NDArray[np.datetime64]
Refuse = Callable[[str, int], Exception]  # from the problem and its row

FIRST_YEAR, LAST_YEAR = 1000, 2200

_UNREADABLE = "cannot read the time '{}'. Correct it, or set 'time_format'."
_ORDERS = {"day_first": [2, 1, 0], "month_first": [2, 0, 1], "year_first": [0, 1, 2]}
_COUNTED_DAYS = {"mjd": 40587, "excel": 25569, "matlab": 719529}  # their count at 1970-01-01
_ZONE = r"(?P<zone>(?:[a-z]{1,4})?(?:[-+]\d{1,2}(?::?\d\d)?)?)"
_CLOCK_FIRST = r"(?:\d{1,2}(?::\d{1,2}){1,2}(?:[.,]\d+)?|\d{1,2}(?= ?[ap]\.?m))"
_CLOCK_OTHER = r"(?:\d\d[.h-]\d\d(?:[.-]\d\d(?:\.\d+)?)?|\d\d(?:\d\d){0,2}(?:\.\d+)?)"
_END = rf" ?(?:(?P<half>[ap])\.?m\.?)? ?{_ZONE}"
_WITH_CLOCK = [
    re.compile(rf"(?P<date>.*?\d[日]?)(?:[T_]|,? +|:)(?P<clock>{_CLOCK_FIRST}){_END}", re.I),
    re.compile(
        rf"(?P<date>\d+[-/.]\w+[-/.]\d+|\d{{8}}|\d{{4}}-\d{{3}})[T_ ](?P<clock>{_CLOCK_OTHER}){_END}", re.I
    ),
]
_PLAIN = re.compile(r"(?:19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.I)


def from_parts(year: NDArray[np.int64], month: NDArray[np.int64], day: NDArray[np.int64]) -> Instants:
    """Midnights, NaT where there is no such date. Years of two digits run from 1950 to 2049."""
    year = np.where(year < 100, year + np.where(year < 50, 2000, 1900), year)
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day <= 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0)
    valid &= days.astype("datetime64[M]") == months
    return np.where(valid, days, np.datetime64("NaT", "D")).astype("datetime64[us]")


def from_day_of_year(year: NDArray[np.int64], day: NDArray[np.float64]) -> Instants:
    start = from_parts(year, np.ones_like(year), np.ones_like(year))
    times = start + microseconds((np.clip(day, 0, 400) - 1) * DAY)
    return np.where(
        times.astype("datetime64[Y]") == start.astype("datetime64[Y]"), times, np.datetime64("NaT", "us")
    )


def microseconds(seconds: NDArray[np.float64]) -> NDArray[np.timedelta64]:
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def parse_plain(cells: Sequence[str]) -> Instants | None:
    """A column of ISO times without zones, which is most large tables, at numpy's speed."""
    try:
        return np.array(cells, dtype="datetime64[us]") if all(map(_PLAIN.fullmatch, cells)) else None
    except ValueError:
        return None


def split_clock(text: str) -> tuple[str, float, str]:
    """A cell as its date, its seconds after midnight (NaN without a clock) and its zone."""
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _WITH_CLOCK)), None)
    if match is None:
        return text, np.nan, ""
    clock = match["clock"].replace(",", ".")
    if ":" in clock:
        parts = clock.split(":")
    else:
        digits = re.sub(r"\D", "", clock)
        parts = [digits[:2], digits[2:4] or "0", f"{digits[4:6] or 0}.{digits[6:]}"]
    hour, minute, second = [*map(float, parts), 0.0, 0.0][:3]
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    seconds = hour * 3600 + minute * 60 + second
    if minute >= 60 or second >= 61 or (hour >= 24 and seconds > DAY):
        return text, np.nan, ""
    return match["date"], seconds, match["zone"]


def parse_dates(cells: Sequence[str], order: str | None, refuse: Refuse) -> Instants:
    """Midnights of dates without a clock."""
    distinct = list(dict.fromkeys(cells))
    fields = [_fields(text, order) for text in distinct]
    if None in fields:
        text = distinct[fields.index(None)]
        raise refuse(_UNREADABLE.format(text[:40]), cells.index(text))
    numbers = np.array([field[:3] for field in fields if field], dtype=np.int64)
    settled = np.array([field[3] for field in fields if field], dtype=bool)
    readings = {}
    for name, places in _ORDERS.items():
        if order in (None, name):
            readings[name] = from_parts(*np.where(settled[:, None], numbers, numbers[:, places]).T)
    valid = {name: days for name, days in readings.items() if not np.isnat(days).any()}
    if not valid:
        name = min(readings, key=lambda name: np.isnat(readings[name]).sum())
        at = int(np.isnat(readings[name]).argmax())
        how = "" if settled[at] else f" when the column is read {name.replace('_', ' ')} ('date_order')"
        raise refuse(f"'{distinct[at]}' is not a date{how}. Correct it.", cells.index(distinct[at]))
    if "year_first" in valid and len(valid) > 1 and len(distinct) > 2:
        # Mistaking the day for a two-digit year puts neighbouring days years apart.
        gaps = {name: np.median(np.diff(np.sort(days))) for name, days in valid.items()}
        others = min(gap for name, gap in gaps.items() if name != "year_first")
        if gaps["year_first"] > 10 * others:
            del valid["year_first"]
        elif others > 10 * gaps["year_first"]:
            valid = {"year_first": valid["year_first"]}
    days, *rivals = valid.values()
    for rival in rivals:
        if (rival != days).any():
            at = int((rival != days).argmax())
            raise refuse(
                f"the date '{distinct[at]}' is ambiguous: {days[at].astype('datetime64[D]')} or "
                f"{rival[at].astype('datetime64[D]')}. Set 'date_order' to {' or '.join(valid)}.",
                cells.index(distinct[at]),
            )
    place = {text: at for at, text in enumerate(distinct)}
    return days[[place[text] for text in cells]]


def _fields(text: str, order: str | None) -> tuple[int, int, int, bool] | None:
    """A date's three numbers, and whether they are known to be year, month and day."""
    text = re.sub(r"(?i)(?<=\d)(?:st|nd|rd|th)\b|[年月日]", " ", _WEEKDAY.sub("", text))
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    digits = [part for part in parts if part.isdecimal()]
    if len(digits) == len(parts) == 1 and len(digits[0]) == 8:
        return int(digits[0][:4]), int(digits[0][4:6]), int(digits[0][6:]), True
    if len(parts) not in (2, 3) or any(len(part) > 4 for part in digits):
        return None
    numbers, long = [int(part) for part in digits], [len(part) == 4 for part in digits]
    if len(digits) == len(parts) - 1:
        month = month_number(next(part for part in parts if not part.isdecimal()))
        if month is None or long == [False]:
            return None
        year, day = numbers if len(numbers) == 2 else (numbers[0], 1)
        return (year, month, day, True) if long[0] or order == "year_first" else (day, month, year, True)
    if len(digits) == len(parts) == 3:
        return numbers[0], numbers[1], numbers[2], long[0]
    if len(digits) != len(parts) or not any(long):
        return None
    if long[0] and len(digits[1]) == 3:
        day_of = from_day_of_year(np.array(numbers[:1]), np.array(numbers[1:], dtype=float))[0].item()
        return day_of and (day_of.year, day_of.month, day_of.day, True)
    return max(numbers), min(numbers), 1, True


def parse_numbers(cells: Sequence[str], form: str | None, refuse: Refuse) -> tuple[Instants, str]:
    """Times that are plain numbers, and the form in which they were read."""
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = to_number(cell, "," in cell)
        except ValueError:
            raise refuse(_UNREADABLE.format(cell[:40]), row) from None
    form = form or _guess_form(cells, values)
    if form is None:
        raise refuse(
            f"the time '{cells[0]}' can be read in more ways than one. Set 'time_format' to decimal_year, "
            "mjd, unix, excel, matlab or a pattern such as '%y%m%d'.",
            0,
        )
    if form == "digits":
        times = _from_digits(values, len(f"{np.median(values):.0f}"))
    elif form == "decimal_year":
        times = _from_decimal_years(values)
    else:
        in_seconds = values / 1000 if np.median(values) > 1e11 else values
        seconds = in_seconds if form == "unix" else (values - _COUNTED_DAYS[form]) * DAY
        seconds = np.where(np.abs(seconds) < 1e10, np.round(seconds, 3), np.nan)
        times = np.datetime64(0, "us") + microseconds(seconds)
    if np.isnat(times).any():
        row = int(np.isnat(times).argmax())
        raise refuse(f"'{cells[row]}' is not a date. Correct it, or set 'time_format'.", row)
    return times, form


def _guess_form(cells: Sequence[str], values: NDArray[np.float64]) -> str | None:
    middle = float(np.median(values))
    width = len(f"{middle:.0f}")
    if 1800 <= middle <= LAST_YEAR:
        year_and_day = all(re.fullmatch(r"\d{4}\.(?!000)([0-2]\d\d|3[0-6]\d)", cell) for cell in cells)
        return None if year_and_day else "decimal_year"
    if (
        width in (6, 7, 8, 10, 12, 14)
        and 1850 <= middle / 10 ** (width - 4) <= 2100
        and not (values % 1).any()
    ):
        # 200101 is a month, or a day of 2020.
        return "digits" if width != 6 or ((values % 100 <= 12).all() and len(set(values)) > 12) else None
    return "unix" if 3e8 < middle < 3e9 or 1e12 < middle < 3e12 else None


def _from_digits(values: NDArray[np.float64], width: int) -> Instants:
    whole = values.astype(np.int64)
    if width == 7:
        return from_day_of_year(whole // 1000, (whole % 1000).astype(float))
    day, clock = np.divmod((whole * 100 + 1 if width == 6 else whole) * 10 ** (14 - max(width, 8)), 10**6)
    hour, minute, second = clock // 10_000, clock // 100 % 100, clock % 100
    seconds = np.where(
        (hour <= 24) & (minute < 60) & (second <= 60), hour * 3600 + minute * 60 + second, np.nan
    )
    year = np.where(day >= 10**7, day // 10_000, 9999)
    return from_parts(year, day // 100 % 100, day % 100) + microseconds(seconds)


def _from_decimal_years(values: NDArray[np.float64]) -> Instants:
    year = np.clip(values, 100, 9999).astype(np.int64)
    one = np.ones_like(year)
    start = from_parts(year, one, one)
    length = (from_parts(year + 1, one, one) - start) / np.timedelta64(1, "s")
    return start + microseconds(np.round((values - year) * length))


def whole_days(times: Instants) -> Instants | None:
    """The days that decimal years stand for, if the rows are days apart; rounding has blurred them."""
    days = times.astype("datetime64[us]").astype(np.int64) / DAY_US
    gaps = np.diff(np.unique(days))
    if not len(gaps) or gaps.min() < 0.6 or np.median(np.abs(gaps - np.round(gaps))) > 0.15:
        return None
    # Authors put a day at its start or at its noon.
    phase = np.angle(np.exp(2j * np.pi * (days - 0.25)).mean()) / (2 * np.pi) + 0.25
    rounded = np.round(days - phase)
    if len(np.unique(rounded)) <= len(gaps):
        return None
    return rounded.astype(np.int64).astype("datetime64[D]").astype("datetime64[us]")
