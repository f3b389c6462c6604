"""What all kinds of table share: choosing a column, its unit, and one value for each time."""

import math
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codaflow.core.errors import listing
from codaflow.core.times import iso
from codaflow.core.timeseries import Array
from codaflow.io.tables import legend
from codaflow.io.tables.plausible import Column
from codaflow.io.tables.table import Table
from codaflow.io.tables.timing import Times
from codaflow.io.tables.units import misspelt, parse_unit, whole_unit
from codaflow.study.tables import TimedColumn

_UNIT_ENDINGS = [
    re.compile(r"(?<!\d)[_ /]((?:[mck]?m)(?:[_/]s)?|inch(?:es)?|ft|deg_?[cf]|°[cf]|pct|percent|%)$", re.I),
    re.compile(r"(?:rain|precip|prcp).*[_ ](in)$", re.I),
    re.compile(r"temp.*[_ ]([cfk])$", re.I),
]

STAMP_SHARES = {"start": 0.0, "centre": 0.5, "end": 1.0}


def value_column(table: Table, times: Times, name: str | None) -> int:
    """The named column, or the only one with numbers."""
    if name is not None:
        return table.index(name)
    others = [column for column in range(len(table.columns)) if column not in times.columns]
    numeric = [column for column in others if table.has_numbers(column)]
    if len(numeric) == 1 or len(others) == 1:
        return (numeric or others)[0]
    if not others:
        raise table.error(f"it has times, but no column of values. Its columns are: {table.listed()}.")
    if not numeric:
        first = listing(f"{table.columns[column]} ('{table.rows[0][column][:20]}')" for column in others)
        raise table.error(
            f"no column holds a number: they are empty or hold text. The first row has {first}."
        )
    raise table.error(f"which column is meant? Set 'column' to one of: {table.listed()}.")


def unit_of(
    table: Table, column: int, given: str | None, setting: str = "unit", scale: float | None = None
) -> str:
    """The unit of a column's values times ``scale``: the one given, or else the file's.

    They may not contradict each other, but 'mm' may be given where the legend says tenths of a mm.
    """
    label, size = table.columns[column], abs(scale or 1.0)
    plain = table.unit(column) or _unit_elsewhere(table, column)
    written = plain if parse_unit(plain) else legend.stated_unit(table, column) or plain
    ours, theirs = parse_unit(given or ""), parse_unit(written)
    if given and ours is None:
        if near := misspelt(given):
            raise table.error(f"'{setting}' is '{given}', which is not a known unit. Did you mean '{near}'?")
        if theirs and not given.startswith(written):
            raise table.error(
                f"column '{label}' is in {written}, but '{setting}' is '{given}', which is not a known unit. "
                "Remove it, or correct it."
            )
        return given
    if theirs is None:
        return given or written
    if ours is None:
        if theirs.part != 1 and math.isclose(size, theirs.part):
            return whole_unit(written)
        if written != plain and size != 1:
            table.assume(f"the file gives '{label}' in {written}, and 'scale' is taken to convert that")
            return plain
        return written
    assert given
    if (ours.kind, ours.offset) == (theirs.kind, theirs.offset):
        if size != 1 and math.isclose(ours.factor * size, theirs.factor):
            return given
        if ours.factor == theirs.factor:
            return given if ours.period else written
        in_legend = written != plain and size == 1 and not ours.period
        if in_legend and math.isclose(ours.factor * theirs.part, theirs.factor):
            table.assume(
                f"the file gives '{label}' in {written}, so its values were divided by {1 / theirs.part:g}"
            )
            return written
    raise table.error(
        f"column '{label}' is in {written}, but '{setting}' says {given}. "
        f"'{setting}' is the unit of the file's values: remove it, or correct the file's header."
    )


def _unit_elsewhere(table: Table, column: int) -> str:
    """A unit at the end of a name (rain_mm, Depth/km), or in a list of the columns above the table."""
    name = table.columns[column]
    for pattern in _UNIT_ENDINGS:
        if match := pattern.search(name):
            return match[1].replace("_s", "/s")
    for line in table.preamble:
        if line.startswith(f"{name} ") and (match := re.search(r"\(([^()]+)\)$", line)):
            return match[1]
    return ""


def read_values(
    table: Table, column: int, entry: TimedColumn, words: Mapping[str, float] | None = None
) -> Array:
    """A column's numbers, once none of them looks like a usual code for a missing value."""
    values = table.numbers(column, entry.decimal, entry.missing, words)
    if np.isnan(values).all():
        others = [name for at, name in enumerate(table.columns) if at != column and table.has_numbers(at)]
        fix = f" Set 'column' to one of: {listing(others, 80)}." if others else ""
        raise table.error(
            f"column '{table.columns[column]}' holds no value: every cell is empty or missing.{fix}"
        )
    Column(table, column, entry, values).check_codes()
    return values


def one_per_time(
    table: Table, times: Times, values: Array, repeated: str | None
) -> tuple[NDArray[np.intp], Array]:
    """A row for each distinct time, in order, and its values (one column for each of ``values``)."""
    _, rows, group = np.unique(times.utc, return_index=True, return_inverse=True)
    if len(rows) == len(values):
        return rows, values[rows]
    groups = pd.DataFrame(values).groupby(group)
    differs = np.flatnonzero((groups.max() > groups.min()).any(axis=1))
    if len(differs) and repeated is None:
        clash = np.flatnonzero(group == differs[0])
        raise table.error(
            f"lines {', '.join(str(table.lines[row]) for row in clash[:4])} give different values for "
            f"{iso(times.written[clash[0]])[:-1]}. If they are of different places, choose one with 'where' "
            "or give a series 'at: stations'; "
            "if clocks went back, set 'timezone'; or set 'repeated' to first, last or mean."
        )
    table.notes.append(f"{len(values) - len(rows)} repeated row(s) used once")
    return rows, groups.agg(repeated or "first").to_numpy()


def stamp_share(table: Table, column: int, entry: TimedColumn, unsettled: bool = False) -> float:
    """How far through its interval each row's time lies. ``unsettled`` is whether the default is a guess."""
    logger = any(line.startswith("TOA5") for line in table.preamble)
    stated = "end" if logger else table.stamps.get(table.columns[column])
    if entry.stamp is None and stated not in (None, "", "start"):
        why = "as a TOA5 logger writes it" if logger else "as the file's attributes say"
        table.assume(f"each row's time is taken as the {stated} of its interval, {why}")
    elif entry.stamp is None and unsettled and not stated:
        table.assume(
            "each row's time is taken as the start of its interval; if it is the end, set 'stamp: end'"
        )
    return STAMP_SHARES[entry.stamp or stated or "start"]
