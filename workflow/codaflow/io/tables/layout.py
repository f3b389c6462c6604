"""Finding the table in a file's rows: which rows are its data, and which are remarks or another table."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from codaflow.core.errors import InputError, listing
from codaflow.io.tables.cells import CLOCK, CLOCK_NAMES, TIME_NAMES, is_value, key, split_unit
from codaflow.io.tables.header import Shape, header_rows, is_comment, names_and_units
from codaflow.io.tables.table import Row, Table

Line = tuple[int, Row]

MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_BLOCKS = 10
SAMPLE = 3_000  # lines in which the header must lie


def arrange(name: str, lines: Iterable[Line], separator: str = "", wanted: Collection[str] = ()) -> Table:
    """The table in numbered rows of cells. ``wanted`` columns help to tell the header from other text."""
    tables: list[Table] = []
    rest: Iterator[Line] | None = (line for line in lines if any(line[1]))
    while rest and len(tables) < MAX_BLOCKS:
        table, rest = _next_table(name, rest, separator, wanted)
        tables.append(table)
    fitting = [table for table in tables if table.rows and table.has(wanted)] or tables[:1]
    if len(fitting) > 1 or rest:
        starts = listing(table.lines[0] for table in fitting if table.lines)
        raise InputError(
            f"{name}: it holds several tables with different headers, whose rows start at lines {starts}. "
            "Give them the same columns, or put each in its own file."
        )
    if len(tables) > 1:
        fitting[0].notes.append(f"of {len(tables)} tables in the file, only one was read")
    return replace(fitting[0], preamble=tables[0].preamble)


def too_many_rows() -> str:
    return f"it has over {MAX_ROWS:,} rows, the limit for a table. Keep the part you need."


def _next_table(
    name: str, rest: Iterator[Line], separator: str, wanted: Collection[str]
) -> tuple[Table, Iterator[Line] | None]:
    """The first table, and the lines from the header of a second one on."""
    sample = list(islice(rest, SAMPLE))
    if any(len(row) > MAX_COLUMNS for _, row in sample):
        raise InputError(f"{name}: it has over {MAX_COLUMNS:,} columns, the limit for a table.")
    shape = Shape([row for _, row in sample if not is_comment(row)], separator == " ")
    if not sample:
        raise InputError(f"{name}: the file is empty.")
    heads, first = header_rows([row for _, row in sample], shape)
    if first == SAMPLE:
        raise InputError(
            f"{name}: there is no row of data in its first {SAMPLE:,} lines, the limit for a header. "
            "Remove the text above the table."
        )
    header, units, above = [str(number + 1) for number in range(shape.width)], [""] * shape.width, first
    if heads:
        best, header, units = names_and_units([sample[at][1] for at in heads], shape, wanted)
        above = heads[best]
    preamble = [(separator or " ").join(row).strip(separator + " ") for _, row in sample[:above]]
    table = Table(name, header, units, [], [], preamble, separator)
    body = chain(sample[first:], rest)
    other = _read_rows(table, body, shape, {sample[at][1] for at in heads})
    for index, column in enumerate(header):
        header[index] = " ".join(column.split()) or str(index + 1)
    return table, other and chain([other], body)


def _read_rows(table: Table, lines: Iterator[Line], shape: Shape, headers: set[Row]) -> Line | None:
    """Add rows up to the end, or up to the header of another table, which is returned."""
    width = len(table.columns)
    own = [key(column) for column in table.columns]
    leading = {key(split_unit(shape.cell(tuple(table.columns)))[0]), *TIME_NAMES} - {"", "data", "t"}
    remarks, other = [], None
    for number, row in lines:
        if not shape.cell(row)[:1].isdecimal() or not row[0][:1].isalnum():
            if row in headers or is_comment(row):
                continue
            if not shape.is_data(row) and _is_remark(row, shape):
                names = [key(split_unit(cell)[0]) for cell in row if cell]
                if len(names) > 1 and leading.intersection(names) and list(map(key, row)) != own:
                    other = number, row
                    break
                remarks.append(number)
                continue
        if len(row) != width:
            row = _fit(table, number, row, shape)
        table.rows.append(row)
        table.lines.append(number)
        if len(table.rows) > MAX_ROWS:
            raise table.error(too_many_rows())
    if remarks:
        table.notes.append(f"{len(remarks)} row(s) of text skipped, the first at line {remarks[0]}")
    return other


def _is_remark(row: Row, shape: Shape) -> bool:
    first = next(cell for cell in row if cell)
    if re.match(r"(?i)(?:totals?|sum|summe|mean|average|min|max|count|source|notes?|end)\b", first):
        return True
    return not any(map(is_value, row)) or (shape.spaced and len(row) != shape.width)


def _fit(table: Table, number: int, row: Row, shape: Shape) -> Row:
    """A row with as many cells as the header has names."""
    width, cells = len(table.columns), list(row)
    comment = next((at for at, cell in enumerate(cells) if cell.startswith("#") and at >= width), None)
    cells = cells[:comment]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    at = shape.anchor
    beside = "".join(table.columns[at + 1 : at + 2])
    if beside.isdecimal() or key(beside).startswith(CLOCK_NAMES):
        at += 1  # the clock has its own column, which an AM or PM joins
    while shape.spaced and len(cells) > max(width, at + 1):
        if not (CLOCK.fullmatch(cells[at + 1]) or cells[at + 1].upper() in ("AM", "PM", "UTC")):
            break
        cells[at : at + 2] = [f"{cells[at]} {cells[at + 1]}"]
    if shape.spaced and len(cells) > width and not any(map(is_value, cells[-2:])):
        cells[width - 1 :] = [" ".join(cells[width - 1 :])]  # a place name
    lone = len(cells) == shape.anchor + 1
    if len(cells) > width or (shape.spaced and len(cells) < width and not lone):
        fix = (
            "Write NaN in empty cells, or save the table with commas."
            if shape.spaced
            else f"Put quotes around cells that hold {table.separator!r}, and name every column."
        )
        raise InputError(f"{table.name}: line {number}: {len(cells)} cells under {width} column names. {fix}")
    return (*cells, *[""] * (width - len(cells)))
