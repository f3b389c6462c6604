"""Whether a column's values can be true: fill values, and what is physically possible."""

import re

import numpy as np
from numpy.typing import NDArray

from codaflow.core.timeseries import Array
from codaflow.io.tables.table import Table
from codaflow.study.tables import TimedColumn

Whole = NDArray[np.intp]

# Codes for "missing" that some tables use and that could also be true values.
_DOUBTFUL = (-99.0, -99.9, -99.99, -88.8, -7999.0, -6999.0, -32767.0, -32768.0, 32767.0, 6999.0, 7999.0)
_NINES = (99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0)
_HOT = re.compile(r"fumar|vent|lava|magma|gas|steam|bore|well|geotherm|spring|crater|reservoir", re.I)
_AIR = re.compile(r"(?<![a-z])(air|t2m|2m|tavg|tmean|tmax|tmin|tas)(?![a-z])", re.I)
_VARIED = 10  # distinct values, below which a column may be a count or a switch
_STUCK_ROWS = 20
_FAR = " and far from all others, like a code for a missing value"
_COMMON = ", like a code for a missing value or a stuck sensor"


class Column:
    """A column's numbers as the file has them, so that a message can give the code to list."""

    def __init__(self, table: Table, column: int, entry: TimedColumn, values: Array) -> None:
        self._table, self._label, self._values = table, table.columns[column], values
        self._missing = entry.missing

    def check_codes(self) -> None:
        """A code such as -99.9 far from all the others is refused until explained."""
        values = self._values
        coded = np.isin(values, _DOUBTFUL + _NINES)
        rest = values[np.isfinite(values) & ~coded]
        if len(rest) > 1:
            # Real extremes lie above the rest, as a storm does, far more often than below.
            odd = coded & (
                (values < rest.min() - np.ptp(rest) / 2) | (values > rest.max() + 2 * np.ptp(rest))
            )
            odd |= coded & (values < 0) & (rest.min() >= 0)
            if odd.any():
                self._doubt(int(odd.argmax()), "looks like a code for a missing value", refuse=True)

    def check_fill(self, total: bool = False, units: str = "1", name: str = "") -> None:
        """One value that comes far too often. The rows must be in the order of time.

        Anything but a temperature may truly rest at zero, or at the value with which it starts.
        """
        temperature = units == "degC" or (not units and "temp" in f"{self._label} {name}".casefold())
        rows = np.flatnonzero(np.isfinite(self._values))
        values = self._values[rows]
        distinct, counts = np.unique(values, return_counts=True)
        if len(distinct) <= _VARIED or self._missing == []:
            return
        found = _far_and_repeated(distinct, counts, total) or (
            None if total else _too_common(values, distinct, counts)
        )
        if found is None:
            return
        value, seen, sure = found
        held = values == value
        at_rest = held[:_STUCK_ROWS].all()
        # Snow and streams sink to a floor, and a percentage rises to 100.
        floor = value == distinct[0] and seen == _COMMON and (value == 0 or not sure)
        if not temperature and (floor or value == distinct[-1] == 100 or (value == 0 and (total or at_rest))):
            return
        sure &= temperature or (seen == _FAR and value != 0 and not at_rest)
        self._doubt(int(rows[held.argmax()]), f"is in {held.sum():,} of {len(rows):,} rows{seen}", sure)

    def check_temperature(self, celsius: Array, name: str) -> None:
        names = f"{self._label} {name}"
        highest = 1500 if _HOT.search(names) else 65 if _AIR.search(names) else 100
        # A series with its mean removed is as far from these limits as one in °C.
        self._refuse_outside(celsius, -100, highest, "°C")

    def check_rain(self, millimetres: Array, hours: Array | float) -> None:
        # A quarter above the envelope of the world's greatest falls: about 1,900 mm in a day.
        self._refuse_outside(
            millimetres, -np.inf, 1.25 * 422 * np.maximum(hours, 0.25) ** 0.475, "mm of rain"
        )

    def check_humidity(self, fractions: Array, name: str) -> None:
        if re.search("humid|moist|feucht", f"{self._label} {name}", re.I):
            self._refuse_outside(100 * fractions, -110, 110, "%")

    def _refuse_outside(self, values: Array, lowest: float, highest: Array | float, unit: str) -> None:
        if self._missing != [] and (outside := (values < lowest) | (values > highest)).any():
            row = int(outside.argmax())
            raise self._table.error(
                f"{self._values[row]:g} in column '{self._label}' would be {values[row]:.5g} {unit}, "
                "which is not plausible. Correct 'unit', or set 'scale' (0.1 for tenths). If it marks a "
                f"missing value, add 'missing: [{self._listed(row)}]'; if it is real, 'missing: []'.",
                row,
            )

    def _listed(self, row: int) -> str:
        return ", ".join([*(self._missing or ()), f"{self._values[row]:.9g}"])

    def _doubt(self, row: int, seen: str, refuse: bool) -> None:
        """A user who has listed other codes has looked at the table, and so is only warned."""
        text = f"{self._values[row]:g} in column '{self._label}' {seen}. Add 'missing: [{self._listed(row)}]'"
        if refuse and self._missing is None:
            raise self._table.error(f"{text}, or 'missing: []' if it is real.", row)
        if self._missing != []:
            self._table.assume(f"WARNING: {text} unless it is real")


def _far_and_repeated(distinct: Array, counts: Whole, total: bool) -> tuple[float, str, bool] | None:
    """The lowest or highest value if it stands apart, what was seen, and whether that is beyond doubt."""
    for end, rest in ((-1, distinct[:-1]), (0, distinct[1:])):
        apart = np.abs(rest - distinct[end]).min() / np.ptp(rest)
        if counts[end] >= 3 and apart > (1 if total else 0.25):
            return distinct[end], _FAR, counts[end] >= 10 or apart > 1
    return None


def _too_common(values: Array, distinct: Array, counts: Whole) -> tuple[float, str, bool] | None:
    """A fill value among the true ones is reached by jumps. A stuck sensor is only held for too long.

    A curve that slows to a halt and moves off as gently, as interpolated values do, is neither.
    """
    top = int(counts.argmax())
    if counts[top] < max(_STUCK_ROWS, 4 * np.partition(counts, -2)[-2]):
        return None
    held, steps = values == distinct[top], np.abs(np.diff(values))
    jumps, usual = steps[held[1:] != held[:-1]], steps[~held[1:] & ~held[:-1] & (steps > 0)]
    if len(jumps) >= 2 and len(usual) > 0 and jumps.mean() < 0.1 * usual.mean():
        return None
    return distinct[top], _COMMON, len(usual) > 0 and jumps.mean() > 2 * usual.mean()
