"""Telling a table's header and its units from titles, comments and data."""

import re
from collections import Counter
from collections.abc import Collection

from codaflow.io.tables.cells import MISSING, TIME_NAMES, is_date, is_value, key, split_unit
from codaflow.io.tables.table import Row
from codaflow.io.tables.units import is_unit

_COMMENT = re.compile(r"(?:[#%!*]+|//)\s*")
_RULE = re.compile(r"[-=_:]+|(?:\d+[sdn])+")  # a line under the header, or the widths of a USGS file
_USUAL_NAMES = {*TIME_NAMES, "year", "station", "latitude"}


class Shape:
    """What a row of data looks like, learnt from the rows themselves."""

    def __init__(self, rows: list[Row], spaced: bool) -> None:
        rows = rows[:400] + rows[400::20]
        valued = [row for row in rows if any(map(is_value, row))]
        dated = Counter(at for row in valued for at, cell in enumerate(row) if is_date(cell))
        counts = Counter(at for row in valued for at, cell in enumerate(row) if is_value(cell))
        self.dated = bool(dated) and 2 * max(dated.values()) >= len(valued)
        anchors = dated if self.dated else counts
        most = max(anchors.values(), default=0)
        self.anchor = min((at for at, count in anchors.items() if count >= 0.9 * most), default=0)
        data = [row for row in valued if self.is_data(row)] or rows[-1:] or [()]
        self.width = Counter(len(row) for row in data[::-1]).most_common(1)[0][0]
        self.values = [at for at, count in counts.items() if 2 * count > len(data)]
        self.filled = sorted(sum(map(bool, row)) for row in data)[len(data) // 2]
        self.spaced = spaced

    def cell(self, row: Row) -> str:
        return row[self.anchor] if self.anchor < len(row) else ""

    def is_data(self, row: Row) -> bool:
        return not is_comment(row) and (is_date if self.dated else is_value)(self.cell(row))

    def is_surely_data(self, row: Row) -> bool:
        """More than a line such as ``Elevation,38`` above the table."""
        if not self.is_data(row) or not (self.dated or len(row) == self.width):
            return False
        if self.dated and sum(map(is_value, row)) > 1 and self.anchor == 0:
            return True
        return all(at < len(row) and is_value(row[at]) for at in self.values) and len(self.values) > 1

    def may_be_header(self, row: Row) -> bool:
        row = _uncomment(row)
        if is_value(self.cell(row)):
            return False
        timed = key(self.cell(row)) in TIME_NAMES
        if timed and len(row) >= self.width:
            return True  # gauges may be named by numbers
        numbers = sum(is_value(row[at]) for at in self.values if at < len(row))
        return not numbers and (timed or 2 * sum(map(bool, row)) >= self.filled or _is_unit_row(row))


def header_rows(rows: list[Row], shape: Shape) -> tuple[list[int], int]:
    """The rows that may be the header, and the first row of data."""
    first, longest, start, length = len(rows), 0, 0, 0
    for at, row in enumerate(rows):
        if shape.is_data(row):
            start, length = (start if length else at), length + 1
            if length >= longest:
                first, longest = start, length
        elif not is_comment(row):
            length = 0
    # Remarks and repeated headers break the data into runs, and the longest need not be the first.
    first = next((at for at in range(first) if shape.is_surely_data(rows[at])), first)
    heads: list[int] = []
    for at in range(first - 1, -1, -1):
        if shape.is_data(rows[at]) and len(rows[at]) >= min(shape.width, 2):
            if any(_is_named(rows[head], shape) for head in heads):
                break
            heads, first = [], at  # what lay between was a remark within the data
        elif shape.may_be_header(rows[at]):
            heads.insert(0, at)
        elif not heads and not is_comment(rows[at]) and len(rows[at]) == shape.width:
            first = at  # a row with a damaged time, which must not vanish
    if not any(len(_uncomment(rows[at])) >= shape.width - 2 * shape.spaced for at in heads):
        heads = [at for at in heads if _is_named(rows[at], shape)]
    return heads, first


def names_and_units(
    rows: list[Row], shape: Shape, wanted: Collection[str]
) -> tuple[int, list[str], list[str]]:
    """Which of the rows above the data is the header, its names, and their units."""
    names = [_uncomment(row) for row in rows]
    keys = {key(split_unit(column)[0]) for column in wanted}
    ranks = [_rank(name, is_comment(row), shape, keys) for name, row in zip(names, rows, strict=True)]
    best = ranks.index(max(ranks))
    header = _join_units(list(names[best])) if shape.spaced else list(names[best])
    if len(header) > shape.width == sum(map(bool, header)):
        header = [name for name in header if name]  # aligned with several tabs
    if len(header) == shape.width - 1 and shape.anchor == 1 and key(header[0]) in TIME_NAMES:
        header.insert(0, "")  # R does not name its row numbers
    below = [row for row in names[best + 1 :] if not _RULE.fullmatch("".join(row))]
    higher = [row for row in names[:best] if len(row) >= len(header)]
    near = [row for row in (*below, *higher[::-1]) if _is_unit_row(row)]
    near += [row for row in below if len(row) == len(header) and row in rows]
    units = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for cell in near[0]] if near else []
    if shape.spaced:
        units = [unit for unit in units if unit]
        # The time, in the first column, often has no unit.
        units = [""] * (len(header) - len(units)) + units if 0 <= len(header) - len(units) <= 1 else []
    return best, header, (units + [""] * len(header))[: len(header)]


def _is_named(row: Row, shape: Shape) -> bool:
    """Whether a row has enough words to be more than a remark."""
    filled = [cell for cell in _uncomment(row) if cell]
    if shape.spaced and len(filled) > 1 and key(filled[0]) in _USUAL_NAMES:
        return True  # place names make the rows seem wider
    return len(filled) >= max(min(2, shape.width), shape.filled - 2) and not _is_unit_row(row)


def _rank(row: Row, comment: bool, shape: Shape, wanted: set[str]) -> tuple[int, ...]:
    row = tuple(_join_units(list(row))) if shape.spaced else row
    keys = {key(split_unit(cell)[0]) for cell in row} - {""}
    fits = shape.width - 2 * shape.spaced <= len(row) <= shape.width + 1
    return fits, bool(keys & wanted), not _is_unit_row(row), bool(keys & _USUAL_NAMES), not comment, len(keys)


def is_comment(row: Row) -> bool:
    return bool(row) and bool(_COMMENT.match(row[0])) and row[0].casefold() not in MISSING


def _uncomment(row: Row) -> Row:
    if not is_comment(row):
        return row
    return (_COMMENT.sub("", row[0], count=1), *row[1:])


def _is_unit_row(row: Row) -> bool:
    units = sum(is_unit(cell) or bool(re.fullmatch(r"[(\[].*[)\]]", cell)) for cell in row)
    names = sum(key(cell) in _USUAL_NAMES for cell in row)
    return units > names


def _join_units(names: list[str]) -> list[str]:
    """Where spaces separate, ``rain (mm)`` is still one name."""
    joined: list[str] = []
    for name in filter(None, names):
        if joined and (name[0] in "([" or joined[-1].count("(") > joined[-1].count(")")):
            joined[-1] += f" {name}"
        else:
            joined.append(name)
    return joined
