"""An event's magnitude, in a catalogue that may have a column for each type."""

import re

import numpy as np

from codaflow.core.errors import InputError, listing
from codaflow.core.timeseries import Array
from codaflow.io.tables.cells import key, split_unit, words
from codaflow.io.tables.table import Table
from codaflow.study.tables import Events

NOT_THE_VALUE = re.compile(r"err|unc|sig|std|dev|n?st[as]|count|type|stress|min|max", re.I)

_WORD = "(?:mag(?:nitud[eo]?)?)"
# The best first. A name may have the word for magnitude before or after the type.
_TYPES = ("", "mw[a-z]?|moment", "ml[a-z]?|local", "m", "mb[a-z]{0,2}", "ms(?:20|z)?", "m[cdjnv]|m?jma")
_LARGEST = 9.8


def read_magnitudes(table: Table, events: Events, time_columns: list[int]) -> Array:
    """Those of the named or the best column. Unless one is named, the next best fill its empty cells."""
    columns = _columns(table, time_columns)
    named = (events.columns or {}).get("magnitude")
    if not (named or columns):
        return np.full(len(table.rows), np.nan)
    best = table.index(named, "columns.magnitude") if named else columns[0]
    values = _read(table, best, events)
    for column in columns:
        try:
            other = _read(table, column, events)
        except InputError:  # it only has the name of one, as ms for milliseconds
            continue
        # Some catalogues write 0 or -1 where a type was not determined.
        lacking = (np.isnan(values) & np.isfinite(other)) | ((values <= 0) & (other > values + 2))
        if not lacking.any():
            continue
        seen = (
            f"{lacking.sum():,} event(s) have no '{table.columns[best]}', but a '{table.columns[column]}' "
            f"of up to {other[lacking].max():g}"
        )
        if named:
            table.assume(f"WARNING: {seen}. That is not used, because 'columns' names the magnitude")
        else:
            table.assume(f"{seen}, which is taken as their magnitude; 'columns' can name one type")
            values = np.where(lacking, other, values)
    if len(columns) > 1 and not named:
        table.notes.append(f"magnitudes are from the first of: {listing(table.columns[c] for c in columns)}")
    return values


def _columns(table: Table, time_columns: list[int]) -> list[int]:
    """Those that are named like a magnitude, the best first."""
    ranks = {}
    for column, name in enumerate(table.columns):
        if column in time_columns or not table.has_numbers(column):
            continue
        keys = {key(name), key(split_unit(name)[0])} - {""}
        for rank, kind in enumerate(_TYPES):
            if any(re.fullmatch(f"{_WORD}?(?:{kind}){_WORD}?", text) for text in keys):
                ranks[column] = rank
                break
        else:
            if {"magnitude", "mag", "mw", "ml"} & set(words(name)) and not NOT_THE_VALUE.search(name):
                ranks[column] = len(_TYPES)
    return sorted(ranks, key=lambda column: ranks[column])


def _read(table: Table, column: int, events: Events) -> Array:
    values = table.numbers(column, events.decimal, events.missing)
    if (odd := np.abs(values) > _LARGEST).any():
        raise table.error(
            f"there is no magnitude {values[odd][0]:g}. If it marks a missing value, add 'missing: "
            f"[{values[odd][0]:g}]'; or name the right column under 'columns'.",
            int(odd.argmax()),
        )
    return values
