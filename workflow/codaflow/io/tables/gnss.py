"""East, north and up of a GNSS station: NGL .tenv3, PBO .pos, or any table that names them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from codaflow.io.tables.cells import key
from codaflow.io.tables.columns import read_values, unit_of
from codaflow.io.tables.table import Table
from codaflow.io.tables.units import parse_unit
from codaflow.study.tables import Series, Source

COMPONENTS = ("east", "north", "up")

_NAMES = {
    "east": ("east", "de", "deast", "e", "ew", "easting", "eastm", "eastmm", "em", "emm"),
    "north": ("north", "dn", "dnorth", "n", "ns", "northing", "northm", "northmm", "nm", "nmm"),
    "up": ("up", "du", "dup", "u", "ud", "vertical", "upm", "upmm", "um", "umm", "height"),
}
_TENV3 = "site YYMMMDD yyyy.yyyy MJD week d reflon e0(m) east(m) n0(m) north(m) u0(m) up(m)"


def name_columns(table: Table) -> Table:
    """The table with the names and units that its format implies."""
    first = table.rows[0] if table.rows else ()
    if len(first) in (20, 23) and table.columns[0] == "1" and first[1][2:5].isalpha():
        names = _TENV3.split()
        return replace(table, columns=names + table.columns[len(names) :])
    if table.find(["jjjjjjjjj", "jjjjjjjjjj"]) is not None:
        metres = [key(name) in ("dn", "de", "du", "sn", "se", "su", "height") for name in table.columns]
        return replace(table, units=["m" if metre else "" for metre in metres])
    return table


def find_components(table: Table, series: Series) -> tuple[list[int], int] | None:
    """The columns of east, north and up, and which of them is asked for. None if none is."""
    if series.east and series.north and series.up:
        columns = [table.index(getattr(series, name), name) for name in COMPONENTS]
    else:
        columns = [column for name in COMPONENTS if (column := table.find(_NAMES[name])) is not None]
    if len(columns) < 3:
        return None
    asked = series.column or "up"
    if key(asked) in COMPONENTS:
        return columns, COMPONENTS.index(key(asked))
    return (columns, columns.index(table.index(asked))) if table.index(asked) in columns else None


def read_components(table: Table, columns: list[int], source: Source) -> NDArray[np.float64]:
    """Positions in metres, a column for each component."""
    positions = []
    for name, column in zip(COMPONENTS, columns, strict=True):
        unit = parse_unit(unit_of(table, column, source.unit, scale=source.scale))
        if unit is None or unit.kind != "length":
            raise table.error(f"column '{table.columns[column]}' needs a unit. Set 'unit' to m or mm.")
        values = read_values(table, column, source) * unit.factor
        # NGL splits a position into whole metres and a rest; the whole part changes after a large jump.
        if (whole := table.find([f"{name[0]}0"])) is not None and table.find(["reflon"]) is not None:
            metres = table.numbers(whole, codes=())
            values += metres - metres[0]
        positions.append(values)
    return np.column_stack(positions)
