"""From a column that is summed, such as rain, to the amount in each interval."""

from dataclasses import dataclass

import numpy as np

from codaflow.core.times import DAY_US
from codaflow.core.timeseries import Array
from codaflow.io.tables import rain_checks, totals
from codaflow.io.tables.columns import stamp_share
from codaflow.io.tables.counter import HOUR_US
from codaflow.io.tables.plausible import Column
from codaflow.io.tables.quantity import Quantity
from codaflow.io.tables.regular import Ticks, intervals, row_lengths
from codaflow.io.tables.table import Table
from codaflow.io.tables.totals import Amounts
from codaflow.study.tables import Series, Source


@dataclass(frozen=True)
class SummedColumn:
    """A table's rows in the order of time. ``values`` are converted from the unit as ``written``."""

    table: Table
    column: int
    time_columns: list[int]
    utc: Ticks
    local: Ticks
    values: Array
    quantity: Quantity
    written: str


def read_amounts(summed: SummedColumn, in_file: Column, source: Source, series: Series, name: str) -> Amounts:
    """The amounts, once the column's shape and size fit what the study says that it is."""
    table, utc, local, values = summed.table, summed.utc, summed.local, summed.values
    label, quantity = table.columns[summed.column], summed.quantity
    clocked = bool((local % DAY_US).any())

    def check_size(amounts: Array, hours: Array | float) -> None:
        if quantity.units == "mm":
            in_file.check_rain(amounts, hours)

    if source.rolling:
        in_file.check_fill(True, quantity.units, name)
        check_size(values, source.rolling / 3600)
        if clocked:
            ends = totals.reading_times(table, utc, source.stamp)
        else:  # a sum that has only a date includes that day
            ends = utc if source.stamp == "end" else utc + DAY_US
        return totals.from_rolling_sum(table, ends, values, source.rolling)
    if source.cumulative:
        rain_checks.check_rolling_sum(table, label, local, values)
        return totals.from_running_total(table, utc, local, values, series, source.stamp, check_size)

    if source.cumulative is None and not quantity.unit.period:
        showers = quantity.is_rain and not rain_checks.is_other_flux(label, name)
        rain_checks.check_amounts(table, label, local, values, showers)
    unsettled = clocked and row_lengths(utc) is not None and not table.step_types
    starts, spans = intervals(utc, local, stamp_share(table, summed.column, source, unsettled), True)
    if quantity.unit.period:
        if spans is None:
            raise table.error(f"a rate in {summed.written} cannot be summed: the rows are irregular in time.")
        values = values * spans / (quantity.unit.period * 1e6)
    in_file.check_fill(True, quantity.units, name)
    check_size(values, 24.0 * 31 if spans is None else spans / HOUR_US)
    amounts = Amounts(starts, spans, values, np.zeros(len(values), bool))
    return totals.share_late_readings(table, [*summed.time_columns, summed.column], amounts)
