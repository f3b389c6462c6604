"""The dt/t, stretching factors and dv/v of MSNoise.

- Version 1 writes text: ``DTT/01/005_DAYS/ZZ/<date>.txt`` and ``STR/01/005_DAYS/ZZ/<pair>.csv``. A date is
  the last day of its stack.
- Version 2 writes netCDF: ``_output/5D_1D/ZZ/<pair>.nc``, and ``_output/5D_1D/dvv_CC_ZZ.nc`` for all pairs.
  Its ``times`` are the ends of the stacks.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from codaflow.core.errors import listing
from codaflow.core.times import DAY
from codaflow.io.tables.cells import key
from codaflow.io.tables.netcdf import open_netcdf, read_netcdf
from codaflow.io.tables.programs.convention import (
    Convention,
    Reading,
    follow,
    table_from,
    trailing,
    with_defaults,
)
from codaflow.io.tables.reader import read_table
from codaflow.io.tables.table import Table
from codaflow.study.tables import TableMeasurement

_DTT = "MSNoise's dt/t, which is minus dv/v"
_MARKS = {"DTT", "STR", "DVV", "n_pairs", "dvv_unit", "mov_stack"}  # variables and attributes of version 2
_SECONDS = {"w": 7 * DAY, "d": DAY, "h": 3600, "min": 60, "t": 60, "s": 1, "sec": 1}
_DURATION = rf"(\d+(?:\.\d+)?)({'|'.join(_SECONDS)})"


def read_file(content: bytes, entry: TableMeasurement) -> Reading | None:
    """None unless it is a netCDF file of version 2."""
    if not content.startswith((b"CDF", b"\x89HDF")):
        return None
    path, where = Path(str(entry.file)), dict(entry.where or {})
    with open_netcdf(path) as dataset:
        attributes, names = dict(dataset.attrs), set(map(str, dataset.variables))
        if "times" not in names or not _MARKS & {*names, *attributes}:
            return None
        if "keys" in dataset.dims:
            values = dataset["DTT" if "DTT" in names else "STR"].transpose("keys", "times")
            columns = dict(zip(values["keys"].values.astype(str), values.values, strict=True))
            table = table_from(path.name, {"times": values["times"].values, **columns})
            # As a plain netCDF file, it has one column of values, and a row for each key.
            column = None if key(entry.column or "") == key(str(values.name)) else entry.column
            entry = entry.model_copy(update={"column": where.pop("keys", [column])[0]})
            table = table.where(where)
        else:
            table = read_netcdf(path, [entry.column] if entry.column else [], where)
    reading = interpret(table, entry, attributes)
    if reading is None:
        raise table.error(f"it holds neither dv/v, dt/t nor stretching factors, but {table.listed()}.")
    return reading


def read_days(entry: TableMeasurement) -> Reading:
    """A folder of version 1, with a file of dt/t for each day."""
    folder = Path(str(entry.file))
    tables = [read_table(file) for file in entry.files()]
    columns, rows, lines = tables[0].columns, [], []
    for table in tables:
        # MSNoise changes the order of the columns when it adds to a file.
        if set(table.columns) != set(columns):
            raise table.error(f"its columns are not those of {tables[0].name}: {listing(columns)}.")
        order = [table.columns.index(name) for name in columns]
        rows += [tuple(row[column] for column in order) for row in table.rows]
        lines += table.lines
    table = replace(tables[0], name=folder.name, rows=rows, lines=lines).where(entry.where or {})
    reading = interpret(table, entry)
    if reading is None:
        raise table.error(f"a folder is read only for MSNoise's M or M0. Its files have {table.listed()}.")
    return reading


def interpret(
    table: Table, entry: TableMeasurement, attributes: Mapping[str, Any] | None = None
) -> Reading | None:
    """None unless the columns are MSNoise's. ``attributes`` are those of a netCDF file."""
    convention = _convention(table, entry, attributes)
    if convention is None:
        return None
    if entry.error and convention.zero and key(entry.error) == "error":
        raise table.error(
            "MSNoise's 'Error' is the width of the similarity's peak, and no error of dv/v. Remove 'error'."
        )
    table = _one_pair(table, entry)
    if entry.smooth and entry.stamp != "centre":
        entry = with_defaults(entry, causal=True)
    # Only version 2 writes its keys in lower case.
    if "times" in table.columns or {"ea", "em0"} <= set(table.columns):
        entry = _stacks_of_version_2(table, entry, attributes or {})
    else:
        entry = _stacks_of_version_1(table, entry)
    return follow(table, entry, convention)


def _convention(
    table: Table, entry: TableMeasurement, attributes: Mapping[str, Any] | None
) -> Convention | None:
    def named(*keys: str) -> str | None:
        """The first of these columns; or the user's choice, if it is among them."""
        columns = [column for name in keys if (column := table.find([name])) is not None]
        if entry.column:
            columns = [column for column in columns if column == table.index(entry.column)]
        return table.columns[columns[0]] if columns else None

    def name_of(name: str) -> str | None:
        column = table.find([name])
        return None if column is None else table.columns[column]

    if not entry.column and name_of("dvv") and attributes is None:
        return None
    for slope, error in (("m", "em"), ("m0", "em0")):
        column = named(slope)
        if column and (name_of(error) or name_of("pairs") or table.has(["m", "m0"])):
            return _slope(table, entry, column, name_of(error), name_of("mcoh"))
    column = named("delta")
    if column and name_of("coeff") and _median(table, column, entry) > 0.5:
        meaning = "MSNoise's stretching factors near 1, which are 1 + dv/v"
        return Convention(column, meaning, "fraction", zero=1, coherence=name_of("coeff"))
    if name_of("times") and (name_of("npairs") or {"dvv_unit", "mov_stack"} & set(attributes or ())):
        return Convention(entry.column or "mean", "MSNoise's dv/v", (attributes or {}).get("dvv_unit"))
    # The wavelet method's DTT has a row for each frequency. Early versions call the mean dt/t DVV.
    column = named("dtt", "dvv") if attributes is not None else None
    return Convention(column, _DTT, "fraction", -1, 0, name_of("err"), name_of("coh")) if column else None


def _slope(
    table: Table, entry: TableMeasurement, column: str, error: str | None, coherence: str | None
) -> Convention:
    if error and _median(table, error, entry) < 0:
        # 'msnoise plot dvv' saves a pair with its slope and its error times -100.
        return Convention(column, "the dv/v of MSNoise's plot", "percent", coherence=coherence)
    return Convention(column, _DTT, "fraction", -1, error=error, coherence=coherence)


def _median(table: Table, column: str, entry: TableMeasurement) -> float:
    values = table.numbers(table.index(column), entry.decimal, entry.missing)
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan


def _one_pair(table: Table, entry: TableMeasurement) -> Table:
    column = table.find(["pairs"])
    pairs = [] if column is None else list(dict.fromkeys(table.text(column)))
    if len(pairs) < 2 or entry.repeated:
        return table
    if "ALL" not in pairs:
        raise table.error(
            f"it holds several pairs: {listing(pairs)}. Choose one, as in 'where: {{Pairs: {pairs[0]}}}', "
            "or average them with 'repeated: mean'."
        )
    table.assume("the rows of the pair ALL are used; 'where' can choose another pair")
    return table.where({"Pairs": ["ALL"]})


def _stacks_of_version_1(table: Table, entry: TableMeasurement) -> TableMeasurement:
    if entry.stack or entry.smooth or entry.stamp:
        return entry
    path = Path(str(entry.file))
    lengths = re.findall(r"(\d{3})_DAYS", str(path)) or re.findall(r"-m(\d+)-f\d+$", path.stem)
    if lengths:
        return trailing(entry, int(lengths[-1]) * DAY, DAY)
    table.assume("no moving stack is assumed; if MSNoise had one, set 'smooth' to its length")
    return entry


def _stacks_of_version_2(
    table: Table, entry: TableMeasurement, attributes: Mapping[str, Any]
) -> TableMeasurement:
    entry = with_defaults(entry, time=["times"] if "times" in table.columns else None, timezone="UTC")
    if entry.stamp in ("start", "centre"):
        table.assume(f"MSNoise 2 stamps a stack at its end, but 'stamp' says {entry.stamp}")
        return entry
    entry = with_defaults(entry, stamp="end")
    for name in (str(attributes.get("mov_stack", "")), *reversed(Path(str(entry.file)).parts[-3:-1])):
        match = re.fullmatch(f"{_DURATION}_{_DURATION}", name.lower())
        if match:
            length, step = float(match[1]) * _SECONDS[match[2]], float(match[3]) * _SECONDS[match[4]]
            table.notes.append(f"each row's time is the end of a stack of MSNoise's {name}")
            return trailing(entry, length, step)
    if not (entry.stack or entry.smooth):
        table.assume(
            "each row's time is taken as the end of its stack, as in MSNoise 2; "
            "if that was a moving stack, set 'smooth' to its length"
        )
    return entry
