"""A table of text cells, whichever kind of file it came from, and its columns as numbers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import InputError, listing
from codaflow.io.tables.cells import MISSING, clean, is_number, key, split_unit
from codaflow.io.tables.units import parse_unit

Row = tuple[str, ...]

MISSING_NUMBERS = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)

# 1,234 or 1.234: a decimal mark or a thousands mark.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# What another code page looks like as Windows-1252.
_GARBLED = re.compile("[\\xa1-\\xff]{2}|[‚ƒ„†‡ˆ‰‹›Œ™˜\\ufffd]")
# A lone letter after a number is more often a quality flag than a unit.
_WITH_UNIT = re.compile(
    r"(.*\d) ?(%|[mck]m|in|inch|inches|ft|mm/h|mm/d|(?:°|deg) ?[CF]|[hk]?Pa|mbar|(?<= )m)"
)


@dataclass(frozen=True)
class Table:
    """Columns are addressed by their index; ``lines`` holds each row's line number in the file."""

    name: str
    columns: list[str]
    units: list[str]
    rows: list[Row]
    lines: list[int]
    preamble: list[str] = field(default_factory=list)
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    # By column, from a netCDF file's attributes.
    stamps: dict[str, str] = field(default_factory=dict)
    step_types: dict[str, str] = field(default_factory=dict)

    def assume(self, text: str) -> None:
        """Note a choice that neither the file nor the study settles. The run's summary repeats it."""
        if text not in self.assumptions:
            self.assumptions.append(text)
            self.notes.append(text)

    def error(self, problem: str, row: int | None = None) -> InputError:
        return InputError(f"{self.name}: {'' if row is None else f'line {self.lines[row]}: '}{problem}")

    def find(self, names: Iterable[str]) -> int | None:
        """The column with the first of these usual names (given as keys), whatever its unit."""
        known = [(key(column), key(split_unit(column)[0])) for column in self.columns]
        return next((index for name in names for index, keys in enumerate(known) if name in keys), None)

    def has(self, names: Iterable[str]) -> bool:
        return all(self.find([key(name)]) is not None for name in names)

    def index(self, name: str, setting: str = "column") -> int:
        """The column that a user named."""
        for form in (str, str.casefold, key, lambda text: key(split_unit(text)[0])):
            wanted = form(clean(name))
            found = [index for index, column in enumerate(self.columns) if wanted and form(column) == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                which = listing(f"{index + 1} ({self.columns[index]})" for index in found)
                raise self.error(
                    f"'{name}' fits several columns. Set '{setting}' to the number of one: {which}."
                )
        if name.isdecimal() and 1 <= int(name) <= len(self.columns):
            return int(name) - 1
        garbled = _GARBLED.search(" ".join(self.columns))
        fix = " If these names look wrong, the file's encoding is unknown: save it as UTF-8." * bool(garbled)
        raise self.error(f"there is no column '{name}'. Set '{setting}' to one of: {self.listed()}.{fix}")

    def has_numbers(self, column: int) -> bool:
        """With or without a unit in the cell."""
        return any(
            is_number(match[1] if (match := _WITH_UNIT.fullmatch(row[column])) else row[column])
            for row in self.rows
        )

    def listed(self) -> str:
        return listing(self.columns, 80)

    def text(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def unit(self, column: int) -> str:
        """The unit that the cells, a unit row or the header state."""
        cells = dict.fromkeys(self.text(column))
        if suffixes := {match[2] for match in map(_WITH_UNIT.fullmatch, cells) if match}:
            if len({parse_unit(suffix) or suffix for suffix in suffixes}) > 1:
                raise self.error(
                    f"column '{self.columns[column]}' mixes the units {listing(sorted(suffixes))}. Use one."
                )
            return min(suffixes)
        own = self.units[column]
        return split_unit(self.columns[column])[1] if own.casefold() in MISSING else own

    def take(self, rows: Iterable[int]) -> "Table":
        kept = list(rows)
        return replace(self, rows=[self.rows[row] for row in kept], lines=[self.lines[row] for row in kept])

    def matching(self, column: int, values: Iterable[str]) -> set[str]:
        """The column's cells that mean one of these values, however they are written."""
        allowed = {_comparable(value) for value in values}
        return {cell for cell in set(self.text(column)) if _comparable(cell) in allowed}

    def where(self, wanted: Mapping[str, Sequence[str]]) -> "Table":
        """Only the rows in which each named column holds one of the given values."""
        table = self
        for name, values in wanted.items():
            cells = table.text(self.index(name, "where"))
            fitting = table.matching(self.index(name, "where"), values)
            if not fitting:
                raise self.error(
                    f"no row has {listing(values)} in column '{name}'. "
                    f"Set 'where' to one of: {listing(dict.fromkeys(cells))}."
                )
            table = table.take(row for row, cell in enumerate(cells) if cell in fitting)
        return table

    def numbers(
        self,
        column: int,
        decimal: str | None = None,
        missing: Iterable[str] | None = None,
        words: Mapping[str, float] | None = None,
        codes: Iterable[float] = MISSING_NUMBERS,
    ) -> NDArray[np.float64]:
        """A column's values, NaN where missing. ``words`` is text that stands for a number."""
        cells = self.text(column)
        marks = {clean(mark).casefold() for mark in missing or ()}
        values: dict[str, float] = {}
        written = {}
        for cell in dict.fromkeys(cells):
            plain = cell.casefold()
            if plain in marks or plain in MISSING:
                values[cell] = np.nan
            elif words and plain in words:
                values[cell] = words[plain]
            else:
                written[cell] = match[1] if (match := _WITH_UNIT.fullmatch(cell)) else cell
        comma = (decimal or self._decimal(column, written)) == "comma"
        for cell, number in written.items():
            try:
                values[cell] = to_number(number, comma)
            except ValueError:
                fix = f"if it marks a missing value add 'missing: [\"{cell[:40]}\"]'"
                fix = "set 'decimal' to point or comma" if is_number(number) else fix
                raise self.error(
                    f"'{cell[:40]}' in column '{self.columns[column]}' is not a number like the others. "
                    f"Correct it, or {fix}.",
                    cells.index(cell),
                ) from None
        numbers = np.array([values[cell] for cell in cells], dtype=float)
        stated = [to_number(mark, "," in mark) for mark in marks if is_number(mark)]
        numbers[np.abs(numbers) >= 1e20] = np.nan  # the fill values of netCDF and GRIB
        for code in (*codes, *stated):
            # In single precision, -9999.9 is written -9999.900391.
            numbers[np.abs(numbers - code) <= 1e-7 * abs(code)] = np.nan
        return numbers

    def _decimal(self, column: int, numbers: Mapping[str, str]) -> str:
        if mark := _decimal_mark(numbers.values()):
            return mark
        doubtful = next((cell for cell, number in numbers.items() if _EITHER.fullmatch(number)), None)
        if doubtful is None:
            return "point"
        others = _decimal_mark(cell for row in self.rows[:1000] for cell in row)
        if "." in doubtful and others != "comma":
            return "point"
        if "," in doubtful and (others == "comma" or (others is None and self.separator == ";")):
            return "comma"
        raise self.error(
            f"'{doubtful}' in column '{self.columns[column]}' may have a decimal mark or a thousands mark. "
            "Set 'decimal' to point or comma.",
            self.text(column).index(doubtful),
        )


def to_number(cell: str, comma: bool = False) -> float:
    """A number with a decimal point or comma, and perhaps thousands marks or a percent sign."""
    if not is_number(cell):
        raise ValueError(cell)
    decimal, thousands = ",." if comma else ".,"
    whole, _, part = cell.rstrip(" %").partition(decimal)
    if thousands in whole and not re.fullmatch(r"[-+]?[1-9]\d{0,2}(?:[.,]\d{3})+", whole):
        raise ValueError(cell)
    for mark in (thousands, " ", "'"):
        whole = whole.replace(mark, "")
    return float((f"{whole}.{part}" if part else whole).lower().replace("d", "e"))


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first number that can be read in only one way."""
    for cell in cells:
        marks = [char for char in cell if char in ".,"]
        if marks and is_number(cell) and not _EITHER.fullmatch(cell):
            only_thousands = marks.count(marks[-1]) > 1
            return "comma" if (marks[-1] == ",") != only_thousands else "point"
    return None


def _comparable(cell: str) -> str | float:
    try:
        return to_number(cell)
    except ValueError:
        return clean(cell).casefold()
