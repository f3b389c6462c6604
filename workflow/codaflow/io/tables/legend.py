"""What the text above a table says of a column: its unit, and its code for a trace of rain."""

import re

from codaflow.io.tables.table import Table
from codaflow.io.tables.units import is_unit

_BRACKETS = re.compile(r"[(\[](?:in )?([^()\[\]]+)[)\]]")
_AFTER_IN = re.compile(r"(?i)(?:\bin|\bunits? *[:=]) +(?=([^,;()\[\]]+))")
_UNIT_LINE = re.compile(r"(?i)\W*(?:units?|einheit|unité|unidad)(?: of measure\w*)? *[:=,;\t|][\s,;]*(.+)")
_TRACE = re.compile(
    r"(?i)(-\d+(?:\.\d+)?)[^\d()]{1,14}(?:trace|<|less than)|trace[^\d()]{1,14}(-\d+(?:\.\d+)?)"
)


def entries(table: Table, column: int) -> list[str]:
    """What follows the column's name in lines such as ``RD = rain in 0.1 mm``."""
    name = re.escape(table.columns[column])
    start = re.compile(rf"\W*{name}(?:\s*[:=,;|\t]|\s+-\s|\s\s|\s*(?=[(\[])|\s(?=(?:is )?in ))(.*)", re.I)
    return [match[1] for line in table.preamble if (match := start.match(line[:1000]))]


def stated_unit(table: Table, column: int) -> str:
    """A known unit within the column's name or its entry, or on a line ``Unit: mm`` above a lone column."""
    texts = [table.columns[column], *entries(table, column)]
    if unit := next((unit for text in texts for unit in _units_in(text)), ""):
        return unit
    lines = [match[1].strip() for line in table.preamble if (match := _UNIT_LINE.fullmatch(line[:200]))]
    numeric = [at for at in range(len(table.columns)) if re.fullmatch(r"-?[\d.,]{1,7}", table.rows[0][at])]
    return lines[0] if len(lines) == 1 and is_unit(lines[0]) and set(numeric) <= {column} else ""


def trace_codes(table: Table, column: int) -> list[float]:
    return [float(m[1] or m[2]) for text in entries(table, column) for m in _TRACE.finditer(text)]


def _units_in(text: str) -> list[str]:
    found = [unit for unit in _BRACKETS.findall(text) if len(unit) > 1 or unit in "m%"]
    for words in map(str.split, _AFTER_IN.findall(text)):
        found += [" ".join(words[:count]).rstrip(".") for count in range(min(len(words), 5), 0, -1)]
    return [unit for unit in found if is_unit(unit)]
