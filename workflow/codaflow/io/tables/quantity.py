"""What a column measures: rain, which is summed in mm, or a state, which is averaged."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codaflow.io.tables.cells import words
from codaflow.io.tables.table import Table
from codaflow.io.tables.units import Unit, misspelt, parse_unit
from codaflow.study.tables import Source

# The starts of words, and then whole words.
_RAIN = re.compile(
    "(rain|prec|nieder|regen|pluie|pluvio|lluvia|pioggia|evap).*"
    "|ppt|prcp|pcp|rsk|rr|tp|pr|pet|snowfall|snowmelt|melt|recharge"
)
_STATE = re.compile(
    "(level|lvl|depth|head|stage|height|elev|snow|well|displ|moist).*"
    "|east|north|up|vertical|gnss|gps|swe|snwd|gwl|lake|tide|soil"
)


@dataclass(frozen=True)
class Quantity:
    """``total`` values add up over time. ``unit`` converts to ``units``."""

    total: bool
    units: str
    unit: Unit

    @property
    def is_rain(self) -> bool:
        """A sum without a unit is taken to be in mm."""
        return self.total and self.units in ("mm", "")


def is_rain(*names: str) -> bool | None:
    """What the names say, unless they say nothing or disagree."""
    said = set()
    for parts in map(words, names):
        if any(map(_RAIN.fullmatch, parts)):
            said.add(True)
        elif any(map(_STATE.fullmatch, parts)):
            said.add(False)
    return said.pop() if len(said) == 1 else None


def reanalysis_unit(table: Table, column: int, written: str, source: Source, monthly: bool) -> str:
    """ERA5's monthly means give an amount per day, but state only its length, such as m."""
    label, unit = table.columns[column], parse_unit(written)
    kind = table.step_types.get(label)
    by_hand = 28 <= abs(source.scale or 1) <= 31
    if kind is None or unit is None or unit.kind != "length" or unit.period or by_hand:
        return written
    if kind == "avgad":
        table.assume(
            f"'{label}' is a monthly mean of daily amounts, as its GRIB_stepType says: {written} per day"
        )
        return f"{written.removesuffix(' of water equivalent')}/day"
    if monthly and not source.unit and (kind == "avgas" or (label == "tp" and unit.factor == 1)):
        raise table.error(
            f"'{label}' has a row a month, and a reanalysis then gives the mean amount per day or per hour. "
            "Set 'unit' to m/day or m/h, or to m if each row is the month's total."
        )
    return written


def identify(
    table: Table,
    column: int,
    name: str,
    written: str,
    values: NDArray[np.float64],
    aggregation: str | None,
    resampled: bool,
    scale: float = 1.0,
) -> Quantity:
    """From a column's unit as ``written``, its name and its series' name, and last from its values."""
    unit, label = parse_unit(written), table.columns[column]
    total = aggregation == "sum" if aggregation else is_rain(label, name)
    if unit is None:
        if total and written and not aggregation:
            raise table.error(
                f"'{written}' is not a known unit of rain. Set 'unit' to mm, inch or mm/h; or, to keep "
                f"the unit of column '{label}', set 'aggregation' to sum or mean."
            )
        if not written:
            taken = "the rain is taken to be in mm" if total else "the values are not converted"
            table.assume(f"no unit is stated, so {taken}; 'unit' can state it")
        elif near := misspelt(written):
            table.assume(f"WARNING: '{written}' is not converted. If it means {near}, set 'unit: {near}'")
        else:
            table.notes.append(f"the values stay in '{written}', a unit that is not converted")
        return Quantity(bool(total), written, Unit("other"))
    if unit.kind != "length":
        if unit.kind == "temperature":
            _check_temperature(table, label, written, values * unit.factor + unit.offset)
        return Quantity(aggregation == "sum", "degC" if unit.kind == "temperature" else "1", unit)
    if total is None and unit.period:
        total = unit.period > 1 and unit.factor < 1  # m/s and km/h are speeds
    if total is None:
        known = values[np.isfinite(values)]
        total = unit.factor in (1e-4, 1e-3, 0.0254) and not (known < 0).any()
        if total and resampled and np.mean(known == 0) < 0.1:
            raise table.error(
                f"column '{label}' may be rain or a level. Set 'aggregation' to sum for rain, else to mean."
            )
        table.assume(
            f"'{label}' is taken for {'rain' if total else 'a level'}; 'aggregation' can say otherwise"
        )
    if total:
        _check_rain(table, label, values, scale)
        return Quantity(True, "mm", Unit("length", unit.factor * 1000, period=unit.period))
    return Quantity(False, written, Unit("other")) if unit.period else Quantity(False, "m", unit)


def _check_temperature(table: Table, label: str, written: str, celsius: NDArray[np.float64]) -> None:
    middle = np.nanmedian(celsius)
    if middle < -150 or (240 < middle < 320 and np.nanmin(celsius) > 200):
        raise table.error(
            f"read as {written}, column '{label}' would be about {middle:.0f} °C. Correct 'unit': "
            "K for absolute temperatures, degC for those with the mean removed."
        )


def _check_rain(table: Table, label: str, values: NDArray[np.float64], scale: float) -> None:
    negative = np.unique(values[values < -1e-9 * np.nanmax(np.abs(values))])  # not a model's rounding
    if 0 < len(negative) <= 2 and (values == 0).any():
        code = f"{negative[0] / scale:g}"  # as in the file
        raise table.error(
            f"rain cannot be {code}. If that marks a missing value in column '{label}', "
            f"add 'missing: [{code}]'; if it marks a trace of rain, 'trace: [{code}]'.",
            int(np.argmax(values == negative[0])),
        )
    if len(negative):
        table.assume("some values are negative, as in rain with its mean removed; they are kept")
