"""The tables of many stations: a file for each, a column for each, a long table, or a grid."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError
from codaflow.core.geometry import Position
from codaflow.io.tables.cells import key
from codaflow.io.tables.grid import grid_axes, grid_point
from codaflow.io.tables.reader import Reader, table_of
from codaflow.io.tables.stations import STATION, SUMMARY, may_be_a_code
from codaflow.io.tables.table import Table
from codaflow.io.tables.timing import read_times
from codaflow.io.tables.units import parse_unit
from codaflow.results.stations import EACH_STATION, files_by_station, station_in
from codaflow.study.tables import TableFile


class StationTables:
    """Finds the stations of a series or a measurement, and gives each one's settings and table.

    A file that holds several stations is read once. ``positions`` are needed only for a grid.
    """

    def __init__(self, entry: Any, positions: Mapping[str, Position]) -> None:
        self._entry, self._positions = entry, positions
        self._whole: Table | None = None  # the one table of all stations
        self._rows: dict[str, list[int]] = {}  # of a long table
        self._axes: tuple[str, str] | None = None  # of a grid
        self.stations = self._find_stations()

    @property
    def is_grid(self) -> bool:
        """Whether the stations are those with coordinates, and not those that a table names."""
        return self._axes is not None

    def _find_stations(self) -> list[str]:
        entry = self._entry
        patterns = [source.file for source in getattr(entry, "gauges", None) or () if source.file]
        for pattern in filter(None, [entry.file, *patterns]):
            if EACH_STATION in pattern:
                return list(files_by_station(pattern))
        if getattr(entry, "gauges", None):
            raise InputError("with 'gauges', write {station} in a gauge's 'file'.")
        where = entry.where or {}
        splitting = [name for name, values in where.items() if EACH_STATION in values[0]]
        is_wide = EACH_STATION in (entry.column or "")
        if not (splitting or is_wide) and (axes := grid_axes(Path(entry.file))):
            self._axes = axes
            return self._placed_stations()
        fixed = {name: values for name, values in where.items() if name not in splitting}
        self._whole = table_of(entry.model_copy(update={"where": fixed}), None if is_wide else entry.column)
        if is_wide:
            return _without_sums(self._whole, self._stations_of_columns(self._whole))
        self._rows = _rows_by_station(self._whole, {name: where[name][0] for name in splitting})
        return _without_sums(self._whole, sorted(self._rows))

    def _placed_stations(self) -> list[str]:
        stations = sorted(name for name, position in self._positions.items() if position.geographic)
        if not stations:
            raise InputError(
                "a grid is read at each station's latitude and longitude, and none is known. "
                "Name a table of them in 'waveforms: {inventory: stations.csv}'."
            )
        return stations

    def _stations_of_columns(self, table: Table) -> list[str]:
        table, times = read_times(table, self._entry)
        columns = [name for at, name in enumerate(table.columns) if at not in times.columns]
        errors = getattr(self._entry, "error", None) or ""
        columns = [name for name in columns if not (EACH_STATION in errors and station_in(name, errors))]
        stations = sorted(filter(None, (station_in(name, self._entry.column) for name in columns)))
        if not stations:
            raise table.error(f"no column is named like '{self._entry.column}'. It has: {table.listed()}.")
        return stations

    def entry_at(self, station: str) -> Any:
        """The settings of one station."""
        entry = _filled_in(self._entry, station)
        if self._axes:
            point = grid_point(Path(entry.file), self._axes, self._positions[station])
            return entry.model_copy(update={"where": {**(entry.where or {}), **point}})
        return entry

    def reader_at(self, station: str) -> Reader:
        """A function that takes the place of ``table_of`` for one station."""

        def read(source: TableFile, column: str | None) -> Table:
            if self._whole is None:
                return _with_unit_set_off(table_of(source, column), column)
            table = self._whole.take(self._rows[station]) if self._rows else self._whole
            table = replace(table, notes=list(table.notes), assumptions=list(table.assumptions))
            return _with_unit_set_off(table, column)

        return read


def _without_sums(table: Table, names: list[str]) -> list[str]:
    """The names without those such as "Total". A mean may be wanted, and SUM may be a code: they stay."""
    stations = []
    for name in names:
        summary = SUMMARY.fullmatch(name) if len(names) > 1 else None
        if summary and summary["sum"] and not may_be_a_code(name):
            table.assume(f"'{name}' is taken for the sum of the stations, and is left out")
            continue
        if summary:
            table.assume(
                f"WARNING: '{name}' is taken for a station. If it sums up the others, they count twice: "
                "remove it from the table"
            )
        stations.append(name)
    return stations


def _rows_by_station(table: Table, patterns: Mapping[str, str]) -> dict[str, list[int]]:
    """``patterns`` has the column of stations, if the study names it, with what its cells look like."""
    name, pattern = next(iter(patterns.items()), (None, EACH_STATION))
    column = table.find(STATION) if name is None else table.index(name, "where")
    if column is None:
        raise table.error(
            "it has no column of stations. Name that column, as in 'where: {site: \"{station}\"}'; or write "
            f"{{station}} in 'file' or in 'column'. Its columns are: {table.listed()}."
        )
    network = table.find(["network", "net"]) if name is None else None
    rows_of_cells: dict[tuple[str, str], list[int]] = {}
    for number, row in enumerate(table.rows):
        rows_of_cells.setdefault(("" if network is None else row[network], row[column]), []).append(number)
    rows = {}
    for (code, cell), numbers in rows_of_cells.items():
        if not cell:
            raise table.error("this row names no station. Add it, or remove the row.", numbers[0])
        if station := station_in(cell, pattern):
            rows[f"{code}.{station}" if code else station] = numbers
    return rows


def _filled_in(value: Any, station: str) -> Any:
    """Settings, with a station's name wherever they say ``{station}``."""
    if isinstance(value, TableFile):
        return value.model_copy(update={name: _filled_in(item, station) for name, item in value})
    if isinstance(value, dict):
        return {name: _filled_in(item, station) for name, item in value.items()}
    if isinstance(value, list):
        return [_filled_in(item, station) for item in value]
    return value.replace(EACH_STATION, station) if isinstance(value, str) else value


def _with_unit_set_off(table: Table, column: str | None) -> Table:
    """Some of a network's files may say ``temp_degC`` where the others say ``temp``.

    That column becomes ``temp (degC)``, so that it is found, and its unit is checked against the study's.
    """
    if column is None or table.has([column]):
        return table
    columns = list(table.columns)
    for at, written in enumerate(columns):
        name, _, unit = written.rpartition("_")
        if key(name) == key(column) and parse_unit(unit):
            columns[at] = f"{name} ({unit})"
    return replace(table, columns=columns)
