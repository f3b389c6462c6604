"""A dv/v series that was measured elsewhere, in the layout of those measured here."""

from datetime import date
from typing import Any

import numpy as np
import xarray as xr

from codaflow.core.errors import prefix_errors
from codaflow.core.times import DAY_US, iso
from codaflow.core.timeseries import Array
from codaflow.io.tables.columns import one_per_time, read_values, stamp_share, unit_of
from codaflow.io.tables.plausible import Column
from codaflow.io.tables.programs import dvv_table
from codaflow.io.tables.reader import Reader, table_of
from codaflow.io.tables.regular import Ticks, check_size, row_lengths
from codaflow.io.tables.table import Table
from codaflow.io.tables.units import parse_unit
from codaflow.results import store
from codaflow.study.tables import TableMeasurement

LARGEST_CHANGE = 0.5

_VARIABLES = {
    "dvv": "relative velocity change",
    "dvv_error": "standard error of dv/v",
    "coherence": "coherence",
    "count": "rows of the table in the interval",
}


def read_measurement(
    entry: TableMeasurement,
    start: date | str | None = None,
    end: date | str | None = None,
    reader: Reader = table_of,
) -> tuple[xr.Dataset, dict[str, Any]]:
    """dv/v as a fraction on a regular axis, between two days (both included); and what was read."""
    table, times, column, entry = dvv_table(entry, reader)
    rows, values = one_per_time(table, times, _read_columns(table, column, entry), entry.repeated)
    Column(
        table.take(rows), column, entry, table.numbers(column, entry.decimal, entry.missing)[rows]
    ).check_fill()
    ticks = times.utc[rows].astype(np.int64)
    lengths = row_lengths(ticks)
    own = None if lengths is None else int(np.median(lengths))
    stack = round(entry.stack * 1e6) if entry.stack else own
    stamp = stamp_share(table, column, entry)
    # A date without a clock is the middle day of its stack, not that day's first instant.
    middle_day = stamp == 0.5 and not (ticks % DAY_US).any()
    ticks = ticks - round(stamp * ((stack or DAY_US) - DAY_US * middle_day))
    measured = np.isfinite(values[:, 0])
    first = np.datetime64(start or date.min, "us").astype(np.int64)
    inside = (ticks >= first) & (ticks < np.datetime64(end or date.max, "us").astype(np.int64) + DAY_US)
    if not (measured & inside).any():
        held = times.utc[rows][measured]
        raise table.error(
            f"its values run from {iso(held[0])} to {iso(held[-1])}, "
            "and none is between the study's 'start' and 'end'. Change those."
        )
    ticks, values = ticks[inside], values[inside]
    if entry.step:
        step = round(entry.step * 1e6)
        ticks, stack = ticks // step * step, max(step, stack or 0)
        table.notes.append("rows were averaged into the intervals of 'step' in which they start")
    else:
        step = _own_step(table, ticks, own)
    with prefix_errors(table.name):
        dataset = _on_axis(ticks, values, step)
    summary = {
        "start": iso(dataset["time"].values[0]),
        "end": iso(dataset["time"].values[-1]),
        "step_seconds": step / 1e6,
        "stack_seconds": (stack or step) / 1e6,
        "smooth_seconds": entry.smooth or 0.0,
        "share_missing": float(dataset["dvv"].isnull().mean()),
    }
    coda = {"coda_start": entry.coda[0], "coda_end": entry.coda[1]} if entry.coda else {}
    dataset.attrs = {**summary, **coda, "sign": store.DVV_SIGN}
    if entry.causal:
        dataset.attrs["causal"] = 1
    source = {
        "file": table.name,
        "column": table.columns[column],
        "unit": unit_of(table, column, entry.unit, scale=entry.scale),
    }
    counts = {"values": int(dataset["count"].sum()), "outside_the_study": int((measured & ~inside).sum())}
    return dataset, {
        **source,
        "timezone": times.zone,
        **summary,
        **counts,
        "notes": table.notes,
        "assumptions": table.assumptions,
    }


def _read_columns(table: Table, column: int, entry: TableMeasurement) -> Array:
    """dv/v and its error as fractions, and the coherence."""
    unit = parse_unit(unit_of(table, column, entry.unit, scale=entry.scale))
    if unit is None or unit.kind != "share":
        raise table.error(
            f"column '{table.columns[column]}' states no unit. Set 'unit' to percent or fraction."
        )
    scale = 1.0 if entry.scale is None else entry.scale
    values = np.full((len(table.rows), 3), np.nan)
    values[:, 0] = read_values(table, column, entry) * unit.factor * scale
    if (large := np.abs(values[:, 0]) > LARGEST_CHANGE).any():
        raise table.error(
            f"dv/v would be {100 * values[large, 0][0]:.4g} %. Check 'unit' (percent or fraction), "
            "or name the value under 'missing'.",
            int(large.argmax()),
        )
    # A table that codaflow wrote needs no keys for these.
    error, coherence = (table.find([name]) for name in ("dvverror", "coherence"))
    if table.find(["dvv"]) != column:
        error = coherence = None
    error = table.index(entry.error, "error") if entry.error else error
    coherence = table.index(entry.coherence, "coherence") if entry.coherence else coherence
    if error is not None:
        own = parse_unit(unit_of(table, error, None))
        factor = own.factor if own and own.kind == "share" else unit.factor
        values[:, 1] = table.numbers(error, entry.decimal, entry.missing) * factor * abs(scale)
        if (negative := values[:, 1] < 0).any():
            raise table.error(f"the error in '{table.columns[error]}' is negative.", int(negative.argmax()))
        if (zero := values[:, 1] == 0).any():
            values[zero, 1] = np.nan
            table.notes.append(f"{zero.sum()} error(s) of zero taken as unknown")
    if coherence is not None:
        values[:, 2] = table.numbers(coherence, entry.decimal, entry.missing)
    return values


def _own_step(table: Table, ticks: Ticks, usual: int | None) -> int:
    """The longest step on which every row keeps its time."""
    if len(ticks) == 1:
        return usual or DAY_US
    step = int(np.gcd.reduce(np.diff(ticks)))
    if step < DAY_US and np.ptp(ticks) // step > 50 * len(ticks):
        raise table.error(
            "its times are not evenly spaced. Set 'step' (such as 1d) to average the rows within each step."
        )
    return step


def _on_axis(ticks: Ticks, values: Array, step: int) -> xr.Dataset:
    place = (ticks - ticks[0]) // step
    size = int(place[-1]) + 1
    check_size(size)
    known = np.isfinite(values[:, 0])
    # A coherence without a dv/v shows that data came and did not match. Programs write 0 where none came.
    is_unmatched = ~known & (values[:, 2] > 0)
    unmatched_sum = np.bincount(place[is_unmatched], values[is_unmatched, 2], size)
    unmatched_count = np.bincount(place[is_unmatched], minlength=size)
    place, (dvv, error, coherence) = place[known], values[known].T
    count = np.bincount(place, minlength=size)
    with np.errstate(invalid="ignore"):
        columns = [
            np.bincount(place, dvv, size) / count,
            np.sqrt(np.bincount(place, error**2, size)) / count,
            np.where(count > 0, np.bincount(place, coherence, size) / count, unmatched_sum / unmatched_count),
            count.astype(np.int32),
        ]
    time = (ticks[0] + step * np.arange(size)).astype("datetime64[us]")
    return xr.Dataset(
        {
            name: ("time", column, {"units": "1", "long_name": label})
            for (name, label), column in zip(_VARIABLES.items(), columns, strict=True)
        },
        coords={"time": ("time", time, {"long_name": "start of the interval"})},
    )
