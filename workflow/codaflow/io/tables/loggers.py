"""Loggers that describe each column in a block of its own, above rows without a header."""

import re

from codaflow.io.tables.cells import clean
from codaflow.io.tables.table import Table
from codaflow.io.tables.units import is_unit

_DATA = re.compile(r"(?im)^\[Data\] *$")
_CHANNEL = re.compile(r"(?im)^\[Channel (\d+)[^\]\n]*\]([^\[]*)")


def parse_blocks(text: str, name: str) -> Table | None:
    """The table after ``[Data]``, with a column for each ``[Channel n]``. None for any other text."""
    if not (start := _DATA.search(text[:100_000])):
        return None
    above, channels = text[: start.start()], dict[str, dict[str, str]]()
    for number, block in _CHANNEL.findall(above):
        pairs = re.findall(r"(?m)^\s*(\w[^=\n]*?)\s*=(.*)$", block)
        channels.setdefault(number, {}).update({key.casefold(): value.strip() for key, value in pairs})
    if not channels:
        return None
    names = [keys.get("identification", f"channel {number}") for number, keys in channels.items()]
    units = [keys.get("unit") or _range_unit(keys.get("range", "")) for keys in channels.values()]
    table = Table(name, ["date", "time", *names], ["", "", *units], [], [], above.splitlines(), " ")
    for number, line in enumerate(text[start.end() :].split("\n"), above.count("\n") + 1):
        cells = tuple(map(clean, line.split()))
        if len(cells) == len(table.columns) and cells[0][0].isdecimal():
            table.rows.append(cells)
            table.lines.append(number)
        elif cells and cells[0][0].isdecimal() and (table.rows or len(cells) > 1):  # not the count of rows
            raise table.error(f"line {number}: {len(cells)} cells, but the columns are {table.listed()}.")
    return table


def _range_unit(text: str) -> str:
    unit = re.sub(r"^[-+\d.,\s]+", "", text)
    return unit if is_unit(unit) or unit.isalpha() else ""
