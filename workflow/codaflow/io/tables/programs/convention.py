"""How a program writes dv/v, and the keys of a measurement that follow from that."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.io.tables.columns import unit_of
from codaflow.io.tables.table import Table
from codaflow.io.tables.units import parse_unit
from codaflow.study.tables import TableMeasurement

Reading = tuple[Table, TableMeasurement]


@dataclass(frozen=True)
class Convention:
    """dv/v is ``sign * (value - zero)``, in ``unit``. ``meaning`` says so in words, for messages."""

    column: str
    meaning: str
    unit: str | None
    sign: float = 1.0
    zero: float = 0.0
    error: str | None = None
    coherence: str | None = None


def follow(table: Table, entry: TableMeasurement, convention: Convention) -> Reading:
    """The table, and the entry with the keys that the user left out. A given ``scale`` is obeyed."""
    column = table.index(convention.column)
    stated = unit_of(table, column, None)
    written = stated if parse_unit(stated) else convention.unit
    holds = f"column '{table.columns[column]}' holds {convention.meaning}"
    if entry.scale is None and entry.unit and written and _size(entry.unit) != _size(written):
        raise table.error(f"{holds}. Its unit is {written}, but 'unit' says {entry.unit}. Remove 'unit'.")
    unit = entry.unit or (None if written == stated else written)
    if entry.scale is not None:
        usual = convention.sign * _size(written or unit)
        if not math.isclose(entry.scale * _size(unit or written), usual):
            table.assume(f"{holds}, but 'scale' and 'unit' say otherwise; remove them, unless you changed it")
    elif convention.sign < 0:
        table.assume(f"{holds}, so its sign was reversed")
    if convention.zero:
        table = without_zero(table, column, entry, convention.zero)
    table.notes.append(f"read as {convention.meaning}")
    keys = {"column": convention.column, "error": convention.error, "coherence": convention.coherence}
    return table, with_defaults(entry, **keys, unit=unit, scale=None if convention.sign > 0 else -1.0)


def with_defaults(entry: TableMeasurement, **keys: Any) -> TableMeasurement:
    """The entry with these values for the keys that it lacks."""
    return entry.model_copy(update={key: value for key, value in keys.items() if getattr(entry, key) is None})


def trailing(entry: TableMeasurement, length: float, step: float) -> TableMeasurement:
    """For stacks of ``length`` (s) that end with each row's ``step``, unless the user describes them."""
    if entry.stack or entry.smooth:
        return entry
    if length <= step:
        return with_defaults(entry, stack=length)
    return with_defaults(entry, stack=step, smooth=length, causal=True)


def without_zero(table: Table, column: int, entry: TableMeasurement, zero: float) -> Table:
    """The table with ``zero`` taken from each value of a column."""
    values = table.numbers(column, entry.decimal, entry.missing) - zero
    mark = "," if entry.decimal == "comma" else "."
    cells = [cell.replace(".", mark) for cell in _cells(values)]
    rows = [(*row[:column], cell, *row[column + 1 :]) for row, cell in zip(table.rows, cells, strict=True)]
    return replace(table, rows=rows)


def table_from(name: str, columns: dict[str, NDArray[Any]]) -> Table:
    """A table of arrays that are equally long. Times are in UTC."""
    rows = list(zip(*map(_cells, columns.values()), strict=True))
    return Table(name, list(columns), [""] * len(columns), rows, list(range(1, len(rows) + 1)))


def _cells(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind == "M":
        return [f"{time}Z" for time in np.datetime_as_string(values, "s")]
    if values.dtype.kind == "f":
        # With an exponent, no decimal mark can be taken for a thousands mark.
        return [f"{value:.12e}" for value in values.tolist()]
    return [str(value) for value in values.tolist()]


def _size(unit: str | None) -> float:
    """What a value of 1 is as a fraction."""
    known = parse_unit(unit or "")
    return known.factor if known else 1.0
