"""A series of the study file, from its tables to a regular UTC axis."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.core.errors import InputError, listing, prefix_errors
from codaflow.core.projection import flat_map
from codaflow.core.times import DAY_US, iso
from codaflow.core.timeseries import Array, TimeSeries
from codaflow.io.tables import gauges, gnss, legend, rain_checks
from codaflow.io.tables.amounts import SummedColumn, read_amounts
from codaflow.io.tables.cells import split_unit
from codaflow.io.tables.columns import one_per_time, read_values, stamp_share, unit_of, value_column
from codaflow.io.tables.plausible import Column
from codaflow.io.tables.quantity import Quantity, identify, is_rain, reanalysis_unit
from codaflow.io.tables.reader import Reader, table_of
from codaflow.io.tables.regular import (
    Ticks,
    calendar_months,
    check_size,
    fill_gaps,
    gather,
    intervals,
    row_lengths,
)
from codaflow.io.tables.table import Table
from codaflow.io.tables.timing import read_times
from codaflow.io.tables.units import Unit
from codaflow.study.tables import Gauge, Series
from codaflow.study.values import duration_text

_TRACE = {"t": 0.0, "tr": 0.0, "trace": 0.0}
_KM_PER_DEGREE = 111.2


@dataclass(frozen=True)
class _Record:
    """One source on the series' step: ``value``, and for GNSS its three components."""

    variables: dict[str, TimeSeries]
    quantity: Quantity
    report: dict[str, Any]
    assumptions: list[str]
    shared: NDArray[np.bool_]  # the steps that hold a part of a longer reading


def read_series(
    series: Series, name: str = "", reader: Reader = table_of
) -> tuple[xr.Dataset, dict[str, Any]]:
    """``value(time)`` and ``filled(time)``, with ``time`` at each interval's start; and what was read."""
    step = round(series.step * 1e6)
    records = [_read_record(source, series, name, step, reader) for source in series.sources()]
    kinds = {(record.quantity.total, record.quantity.units) for record in records}
    if len(kinds) > 1:
        found = listing(f"{r.report['column']} in {r.quantity.units or 'no unit'}" for r in records)
        raise InputError(f"the gauges measure different quantities: {found}. Give each its 'unit'.")
    total, units = kinds.pop()
    own = [record.variables["value"] for record in records]
    firsts = [round(one.start / one.step) for one in own]
    first, size = min(firsts), max(round(one.end / one.step) for one in own) - min(firsts)
    check_size(size)
    ticks = (first + np.arange(size)) * step
    dataset = xr.Dataset(
        coords={"time": ("time", ticks.astype("datetime64[us]"), {"long_name": "start of the interval"})}
    )
    label = name if series.gauges else split_unit(records[0].report["column"])[0].strip("_")
    for variable in records[0].variables:
        measured, covered = np.full((len(records), size), np.nan), np.zeros((len(records), size))
        for row, (record, at) in enumerate(zip(records, firsts, strict=True)):
            part = record.variables[variable]
            place = row, slice(at - first, at - first + len(part.values))
            measured[place], covered[place] = part.values, part.coverage
        values, gap = _complete(measured, covered, ticks, series, total)
        dataset[variable] = (
            "time",
            values,
            {"units": units, "long_name": label if variable == "value" else variable},
        )
        if variable == "value":
            for record, at in zip(records, firsts, strict=True):
                gap[at - first + np.flatnonzero(record.shared)] = True
            missing, filled = gap, gap & np.isfinite(values)
            dataset["filled"] = ("time", filled, {"long_name": "not wholly measured, and filled by a rule"})
    if dataset["value"].isnull().all():
        raise InputError(
            f"{records[0].report['file']}: no step of {duration_text(series.step)} has enough rows. "
            "Set a shorter 'step', a lower 'min_coverage', or 'fill'."
        )
    dataset.attrs = {
        "start": iso(dataset["time"].values[0]),
        "end": iso(dataset["time"].values[-1]),
        "step_seconds": series.step,
        "steps": size,
        "unit": units,
        "aggregation": "sum" if total else "mean",
        "share_missing": float(missing.mean()),
        "share_filled": float(filled.mean()),
        "fill": series.fill,
    }
    summary = {"total": float(dataset["value"].sum())} if total else {"mean": float(dataset["value"].mean())}
    report = {**dataset.attrs, **summary, "sources": [record.report for record in records]}
    report["assumptions"] = list(dict.fromkeys(text for record in records for text in record.assumptions))
    if records[0].quantity.is_rain:
        report["yearly_total"] = rain_checks.describe_total(dataset["value"].values, series.step)
    if series.combine == "thiessen":
        dataset.attrs["thiessen"] = json.dumps(_polygons(series))
    return dataset, report


def _polygons(series: Series) -> list[dict[str, Any]]:
    """Each gauge's place and polygon in km east and north, and its weight, for when all report."""
    places, area = _geometry(series)
    assert places is not None
    area = gauges.surrounding_box(places) if area is None else area
    in_degrees = all(None not in (gauge.latitude, gauge.longitude) for gauge in series.sources())
    km = _KM_PER_DEGREE if in_degrees else 1e-3
    parts = places, gauges.thiessen_cells(places, area), gauges.thiessen_weights(places, area)
    return [
        {"place": (km * place).tolist(), "cell": (km * cell).tolist(), "weight": weight}
        for place, cell, weight in zip(*parts, strict=True)
    ]


def _complete(values: Array, covered: Array, ticks: Ticks, series: Series, total: bool) -> tuple[Array, Any]:
    """The gauges combined and their gaps filled, and where the result was not wholly measured."""
    least = (1.0 if total else 0.5) if series.min_coverage is None else series.min_coverage
    places, area = _geometry(series)
    usable = (covered >= least) & (covered > 0)
    with np.errstate(invalid="ignore"):
        # A sum that is accepted with rows missing gets them at the rate of the others, never as dry.
        measured = gauges.combine(
            np.where(usable, values / covered if total else values, np.nan), places, area
        )
    gap = np.isnan(measured)
    result = fill_gaps(measured, ticks, series.fill, series.max_gap and series.max_gap / series.step)
    if not total:
        return result, gap
    # The rule fills only the part of a step that is missing: rain that was measured stays.
    best = covered.argmax(axis=0), np.arange(len(ticks))
    result = np.where(gap, np.nan_to_num(values[best]) + (1 - covered[best]) * result, result)
    return result, gap | (usable & (covered < 1)).any(axis=0)


def _geometry(series: Series) -> tuple[Array | None, Array | None]:
    if series.combine != "thiessen":
        return None, None
    sources = series.sources()
    area = None if series.area is None else np.array(series.area)
    degrees = np.array([(gauge.latitude, gauge.longitude) for gauge in sources], dtype=float)
    if np.isnan(degrees).any():
        return np.array([(gauge.x, gauge.y) for gauge in sources], dtype=float), area
    centre = np.array([degrees[:, 0].mean(), degrees[0, 1]])
    return flat_map(degrees, centre), None if area is None else flat_map(area, centre)


def _traces(table: Table, column: int, source: Gauge, rain: bool) -> dict[str, float]:
    """The cells that stand for too little rain to measure."""
    codes = [*(source.trace or ()), *legend.trace_codes(table, column)]
    cells = table.matching(column, map(str, codes)) if codes else set()
    if cells and not source.trace:
        table.assume(f"{min(cells)} is a trace of rain, as the file's legend says, and is read as zero")
    return dict.fromkeys((cell.casefold() for cell in cells), 0.0) | (_TRACE if rain else {})


def _check_state(in_file: Column, values: Array, quantity: Quantity, name: str) -> None:
    """``values`` are converted."""
    in_file.check_fill(False, quantity.units, name)
    if quantity.units == "degC":
        in_file.check_temperature(values, name)
    elif quantity.units == "1":
        in_file.check_humidity(values, name)


def _read_record(source: Gauge, series: Series, name: str, step: int, reader: Reader) -> _Record:
    table, times = read_times(gnss.name_columns(reader(source, source.column)), source)
    found = None if series.gauges else gnss.find_components(table, series)
    if found:
        columns, asked = found
        column, values = columns[asked], gnss.read_components(table, columns, source)
        places = {"value": asked, **{component: at for at, component in enumerate(gnss.COMPONENTS)}}
    else:
        column, places = value_column(table, times, source.column), {"value": 0}
        rain = series.aggregation == "sum" or is_rain(table.columns[column], name)
        values = read_values(table, column, source, _traces(table, column, source, bool(rain)))[:, None]
    written, scale = unit_of(table, column, source.unit, scale=source.scale), source.scale or 1.0
    rows, values = one_per_time(table, times, values, source.repeated)
    table = table.take(rows)
    in_file = Column(table, column, source, values[:, 0])
    values = values * scale
    utc, local = times.utc[rows].astype(np.int64), times.written[rows].astype(np.int64)
    quantity, lengths = Quantity(False, "m", Unit("length")), row_lengths(utc)
    if not found:
        resampled = abs(float(np.median(DAY_US if lengths is None else lengths)) / step - 1) > 0.05
        aggregation = "sum" if source.cumulative or source.rolling else series.aggregation
        written = reanalysis_unit(table, column, written, source, calendar_months(local) is not None)
        # A counter's zero is arbitrary, so it may be negative.
        judged = np.abs(values[:, 0]) if source.cumulative else values[:, 0]
        quantity = identify(table, column, name, written, judged, aggregation, resampled, scale)
    values = values * quantity.unit.factor + quantity.unit.offset
    if quantity.total:
        summed = SummedColumn(table, column, times.columns, utc, local, values[:, 0], quantity, written)
        amounts = read_amounts(summed, in_file, source, series, name)
        starts, spans, values = amounts.starts, amounts.spans, amounts.values[:, None]
    else:
        starts, spans = intervals(utc, local, stamp_share(table, column, source), False)
        if not found:
            _check_state(in_file, values[:, 0], quantity, name)
    own_step = None if spans is None else float(np.median(spans)) / 1e6
    if own_step and own_step > 1.5 * series.step:
        if not quantity.total and series.fill == "linear":
            spans = None
        else:
            how = "is spread evenly over" if quantity.total else "holds throughout"
            table.assume(f"the rows are longer than the step: each value {how} its row's interval")
    with prefix_errors(table.name):
        variables = {
            key: gather(starts, spans, values[:, at], step, quantity.total) for key, at in places.items()
        }
    shared = np.zeros(len(variables["value"].values), bool)
    if quantity.total:
        shared = gather(starts, spans, amounts.shared.astype(float), step, True).values > 0
    if (
        quantity.is_rain
        and source.missing != []
        and not rain_checks.is_other_flux(table.columns[column], name)
    ):
        rain_checks.check_climate(table, table.columns[column], variables["value"].values, series.step)
    report = {
        "file": table.name,
        "column": table.columns[column],
        "time_columns": [table.columns[at] for at in times.columns],
        "timezone": times.zone,
        "unit": written,
        "rows": len(rows),
        "values": int(np.isfinite(values[:, places["value"]]).sum()),
        "first": iso(times.utc.min()),
        "last": iso(times.utc.max()),
        "step_seconds": own_step,
        "notes": table.notes,
    }
    return _Record(variables, quantity, report, table.assumptions, shared)
