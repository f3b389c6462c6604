"""What a page is made of, and how it writes numbers. All text is plain: the template escapes it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

MOST_ROWS = 300
# A unit, how many of it make a day, and the days from which it is used.
_TIME_UNITS = (("year", 1 / 365.25, 730), ("day", 1, 1), ("hour", 24, 0.04), ("minute", 1440, -math.inf))


@dataclass
class Table:
    """The first ``shown`` rows are open, those up to ``MOST_ROWS`` are folded, and ``file`` has them all."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    file: str = ""
    note: str = ""
    shown: int = 14
    marked: Sequence[int] = ()  # rows that call for attention
    keys: Sequence[str] = ()  # for each row, the key in the result files, which is shown under its first cell
    doubt: str = ""  # why none of its numbers may be trusted

    def __post_init__(self) -> None:
        """A column without an entry is left out."""
        kept = [at for at in range(len(self.header)) if any(row[at] for row in self.rows)]
        if len(kept) < len(self.header):
            self.header = [self.header[at] for at in kept]
            self.rows = [[row[at] for at in kept] for row in self.rows]


@dataclass
class Bullets:
    """A list of short paragraphs."""

    lines: Sequence[str]


@dataclass
class Picture:
    """A figure, with its image as a data address."""

    name: str
    caption: str
    source: str
    width: int
    height: int


@dataclass
class Topic:
    """A heading over paragraphs, tables and pictures. Its warnings also stand at the top of the page.

    ``due`` is the time (ISO 8601) from which a reader is told that it is out of date.
    """

    title: str
    parts: list[str | Bullets | Table | Picture] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    due: str | None = None
    note: str = ""  # in small print, at its end


def number(value: Any, factor: float = 1.0, digits: int = 3) -> str:
    """A dash stands for what is not known."""
    if value is None or not math.isfinite(value):
        return "–"
    scaled = value * factor
    is_whole = 10**digits - 0.5 <= abs(scaled) < 1e7 or isinstance(value, int)
    return (f"{scaled:,.0f}" if is_whole else f"{scaled + 0.0:.{digits}g}").replace("-", "−")


def span(low: Any, high: Any, factor: float = 1.0) -> str:
    """With as many digits as it takes to tell the ends apart. Equal ends are given once."""
    if "–" in (number(low), number(high)):
        return "–"
    if low == high:
        return number(low, factor)
    digits = digits_for(low, high)
    return f"{number(low, factor, digits)} to {number(high, factor, digits)}"


def digits_for(low: Any, high: Any) -> int:
    if low is None or high is None or not high > low or not math.isfinite(high - low):
        return 3
    return min(max(3, math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))) + 2), 6)


def days_in_words(days: float | None, low: float | None = None, high: float | None = None) -> str:
    """A duration in the unit that suits it, with its interval if ``low`` is given. None is never."""
    if days is None:
        return "never"
    unit, factor = next((unit, factor) for unit, factor, least in _TIME_UNITS if days >= least)
    digits = digits_for(low, high) if number(low, factor) == number(high, factor) else 3
    value = number(days, factor, digits)
    text = f"{value} {unit}" if value == "1" else f"{value} {unit}s"
    if low is None or low == high:
        return text
    last = "never" if high is None else number(high, factor, digits)
    return f"{text} ({number(low, factor, digits)} to {last})"


def day(time: Any) -> str:
    return str(time)[:10] if time else "–"
